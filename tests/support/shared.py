"""The samples and captures beside the checkout. Tests that use them skip when they are absent."""

import json
from decimal import ROUND_HALF_EVEN, Decimal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared_file(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"shared/{name} is absent")
    return path


def assert_rows_match(rows, expected_name):
    """Every expected row is there with the fields that it names, and there is no other row."""
    expected = [json.loads(line) for line in shared_file(expected_name).read_text().splitlines()]
    key = next(
        k for k in (("token", "exec_id"), ("order_id",), ("firm", "symbol")) if set(k) <= set(expected[0])
    )
    found = {tuple(row[name] for name in key): row for row in rows}
    assert len(found) == len(rows) == len(expected)
    for wanted in expected:
        row = dict(found[tuple(wanted[name] for name in key)])
        for name in ("avg_cost", "realized"):
            if row.get(name) is not None:
                row[name] = str(Decimal(row[name]).quantize(Decimal("0.0001"), ROUND_HALF_EVEN))
        assert {name: row[name] for name in wanted} == wanted
