"""Where ordertrail's rows differ from the venue's own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import zip_longest

from .books import Row

_LAST_DECIMAL = Decimal("1e-8")
"""Averages are rounded to this, and the two sides round halves differently."""
_ACTIVITY = ("bought", "sold", "open_buy", "open_sell")
_UNSAID_BY_A_REJECT = ("firm", "symbol", "side", "price")


def order_differences(venue: Iterable[Row], ours: Iterable[Row]) -> list[str]:
    said = (
        {name: value for name, value in row.items() if name not in _UNSAID_BY_A_REJECT}
        if row["status"] == "rejected"
        else row
        for row in venue
    )
    return list(_differences("order", ("order_id",), said, ours))


def execution_differences(venue: Iterable[Row], ours: Iterable[Row]) -> list[str]:
    return list(_differences("execution", ("order_id", "exec_id"), venue, ours))


def position_differences(venue: Iterable[Row], ours: Iterable[Row]) -> list[str]:
    active = (row for row in ours if any(row[name] for name in _ACTIVITY))
    return list(_differences("position", ("firm", "symbol"), venue, active))


def _differences(kind: str, key: tuple[str, ...], venue: Iterable[Row], ours: Iterable[Row]) -> Iterator[str]:
    """Rows with one key, as when a later venue session reuses a token, are paired in their order."""
    sides: defaultdict[str, tuple[list[Row], list[Row]]] = defaultdict(lambda: ([], []))
    for side, rows in enumerate((venue, ours)):
        for row in rows:
            sides[" ".join(str(row[name]) for name in key)][side].append(row)
    for name, both in sides.items():
        for wanted, found in zip_longest(*both):
            if wanted is None or found is None:
                yield f"{kind} {name} is only in {'our books' if wanted is None else 'those of the venue'}"
                continue
            for field, value in wanted.items():
                if not _same(field, value, found[field]):
                    yield f"{kind} {name}: {field} is {found[field]}, and {value} at the venue"


def _same(field: str, wanted: object, found: object) -> bool:
    if field in ("avg_cost", "realized") and isinstance(wanted, str) and isinstance(found, str):
        return abs(Decimal(wanted) - Decimal(found)) <= _LAST_DECIMAL
    return wanted == found
