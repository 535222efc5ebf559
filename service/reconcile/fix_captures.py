"""Trade capture reports (35=AE), put in the terms of execution reports."""

from collections.abc import Collection

from ...events.reconcile.trades import Trade, id_key
from ..sheets.numbers import read_id
from .fix_messages import Fields, fields_of, groups

_BY_TRANSACTION_TYPE = {"0": "F", "N": "F", "1": "H", "C": "H", "2": "G", "R": "G", "4": "H", "5": "H"}
_BY_REPORT_TYPE = {"0": "F", "2": "F", "4": "G", "5": "G", "6": "H", "7": "H"}
_BY_EXEC_TYPE = {"G": "G", "5": "G", "H": "H", "4": "H"}
_PARTY_TAGS = ("448", "1", "109", "76")
_SIDE_TAGS = frozenset(("54", "37", "11", *_PARTY_TAGS))


def exec_type(fields: Fields) -> str:
    """F for a trade, G for a correction and H for a bust. Raises ValueError."""
    said = {_BY_EXEC_TYPE.get(fields.get("150", ""), "F")}
    for tag, meanings in (("487", _BY_TRANSACTION_TYPE), ("856", _BY_REPORT_TYPE)):
        if (value := fields.get(tag, "0")) not in meanings:
            raise ValueError(f"a trade capture report with {tag}={value[:20]} may or may not stand")
        said.add(meanings[value])
    if fields.get("939", "0") != "0" or fields.get("150") == "8":
        raise ValueError("the trade capture report was rejected or is pending, and may or may not stand")
    return max(said)


def our_sides(
    pairs: list[str], fields: Fields, firms: Collection[str], wanted: dict[str, set[str]]
) -> list[Fields]:
    """The report as each of our sides sees it. Raises ValueError if it does not show which are ours."""
    entries = groups(pairs, "54")
    if len(entries) < 2:
        return [fields]
    sides = [fields_of(entry) for entry in entries]
    names = {*firms, fields.get("56"), fields.get("49")}
    pairs_of = [[pair.strip().upper().partition("=") for pair in entry] for entry in entries]
    tests = [
        [any(value in wanted.get(tag, ()) for tag, _, value in entry) for entry in pairs_of],
        [any(tag in _PARTY_TAGS and value in firms for tag, _, value in entry) for entry in pairs_of],
        [bool(side.get("11") or side.get("37", "NONE") not in ("NONE", "N/A", "0", "")) for side in sides],
        [any(tag in _PARTY_TAGS and value in names for tag, _, value in entry) for entry in pairs_of],
    ]
    # That both sides have an order or a party to the session does not make both ours.
    ours = next((test for rank, test in enumerate(tests) if any(test) and (rank < 2 or not all(test))), None)
    if ours is None:
        raise ValueError("the report has both sides; say which is ours, as in --where 1=ACCOUNT or 448=FIRM")
    shared = {tag: value for tag, value in fields.items() if tag not in _SIDE_TAGS}
    return [
        shared | side | {tag: value for tag, _, value in entry if value in wanted.get(tag, ())}
        for side, entry, is_ours in zip(sides, pairs_of, ours, strict=True)
        if is_ours
    ]


def link_to_first_reports(captures: list[tuple[Trade, Fields]]) -> None:
    """Gives each cancel and replace the id of the trade that its chain of reports (572 to 571) began with."""
    by_report = {fields["571"]: (trade, fields) for trade, fields in reversed(captures) if fields.get("571")}
    by_trade_id = {
        fields["1003"]: trade for trade, fields in captures if fields.get("1003") and not trade.amendment
    }
    firsts: dict[int, Trade] = {}
    for trade, fields in captures:
        if not trade.amendment:
            continue
        first, link, chain = trade, fields, {id(trade)}
        while (
            first.amendment
            and id(first) not in firsts
            and (name := link.get("572") or link.get("571")) in by_report
        ):
            if id(by_report[name or ""][0]) in chain:
                break
            first, link = by_report[name or ""]
            chain.add(id(first))
        first = firsts.get(id(first), first)
        if first.amendment:
            first = by_trade_id.get(link.get("1126") or link.get("1003", ""), first)
        firsts |= dict.fromkeys(chain, first)
        named = link.get("19") or link.get("17") or link.get("1003") or link.get("572")
        trade.exec_id = first.exec_id if not first.amendment else read_id(named or "") or first.exec_id
        trade.key = trade.name = trade.target = id_key(trade.exec_id)
        # A reversal may state the opposite side, and a cancel none.
        if fields.get("487") == "4" and not first.amendment:
            trade.side, trade.buys = first.side, first.buys
