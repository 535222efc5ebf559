"""Compares net positions with a statement."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from msgspec import Struct

from .breaks import BreakRow
from .matching import Outcome
from .trades import Unreadable

BY_POSITION = "position"


class Holding(Struct, gc=False):
    firm: str | None
    symbol: str
    net: int
    day: str | None = None
    line: int | None = None
    source: str | None = None


def match_positions(
    day: str, ours: list[Holding], theirs: list[Holding], unreadable: list[Unreadable]
) -> Outcome:
    """By firm if the statement names any of ours, and otherwise by symbol alone. Rows of one key add up."""
    by_firm = bool({held.firm for held in ours if held.firm} & {held.firm for held in theirs})
    nets: Counter[tuple[str, str]] = Counter()
    for held in ours:
        nets[held.symbol, held.firm or "" if by_firm else ""] += held.net
    stated = defaultdict(list)
    for held in theirs:
        stated[held.symbol, held.firm or "" if by_firm else ""].append(held)
    outcome = Outcome(matched={BY_POSITION: 0})
    in_doubt = {row.symbol for row in unreadable}
    for key in sorted(nets.keys() | stated.keys()):
        rows = stated.get(key, [])
        if nets[key] == _net(rows):
            outcome.matched[BY_POSITION] += 1
        elif rows or key[0] not in in_doubt:
            outcome.breaks.append(_break(day, key, nets.get(key), rows))
    outcome.breaks += [
        BreakRow(kind="unreadable_row", symbol=row.symbol, detail=row.cause, line=row.line, source=row.source)
        for row in unreadable
    ]
    return outcome


def _net(rows: Iterable[Holding]) -> int:
    return sum(row.net for row in rows)


def _break(day: str, key: tuple[str, str], net: int | None, rows: list[Holding]) -> BreakRow:
    if not rows:
        kind, detail = "missing_in_file", f"only the journal has a position, of {net}"
    elif net is None:
        kind, detail = "missing_in_journal", f"only the file has a position, of {_net(rows)}"
    else:
        kind, detail = "quantity", f"the position is {net} in the journal and {_net(rows)} in the file"
    return BreakRow(
        kind=kind,
        symbol=key[0],
        detail=detail,
        tier=BY_POSITION,
        day=day,
        firm=key[1] or None,
        journal_quantity=net,
        file_symbol=key[0] if rows else None,
        file_quantity=_net(rows) if rows else None,
        line=rows[0].line if rows else None,
        source="\n".join(row.source for row in rows if row.source) or None,
    )
