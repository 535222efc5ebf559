from pathlib import Path
from typing import get_args

from ordertrail.events.state.model import Status
from ordertrail.events.state.transitions import TABLE

STATUSES = get_args(Status)


def cell(status, to, anomaly):
    return ("-" if to == status else to) + (f" ({anomaly})" if anomaly else "")


def table():
    lines = [f"| | {' | '.join(STATUSES)} |", "|---" * (len(STATUSES) + 1) + "|"]
    for name, row in TABLE.items():
        lines.append(f"| **{name}** | {' | '.join(cell(each, *row[each]) for each in STATUSES)} |")
    return "\n".join(lines) + "\n"


def test_every_row_has_every_status():
    assert all(set(row) == set(STATUSES) for row in TABLE.values())


def test_the_manual_has_this_table():
    assert table() in (Path(__file__).parents[3] / "docs/books.md").read_text()
