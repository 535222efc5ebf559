"""Ties what Nasdaq's risk system said of the day to our own books.

Nasdaq counts every trade of a firm, wherever it was entered, and we only those in this journal. So a
check that does not agree is a reason to look, and no proof of a break.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ....money import SCALE, money_text
from ....state.model import Execution
from ....wording import noun
from ...common.session import SessionBook

_NOT_STANDING = ("broken", "canceled", "declined", "errored", "inhibited", "killed", "no_was", "purged")


class VenueCheck(NamedTuple):
    kind: str
    firm: str | None
    theirs: str
    ours: str
    agrees: bool
    text: str


def venue_totals(book: SessionBook) -> list[tuple[str, str]]:
    return [
        (f"{each.kind}_{'agrees' if each.agrees else 'differs'}", each.text) for each in venue_checks(book)
    ]


def venue_checks(book: SessionBook) -> list[VenueCheck]:
    """Empty unless a TCAK or a recap came."""
    memory = book.state.memory
    checks: list[VenueCheck] = []
    for firm, report in memory.get("risk_reports", {}).items():
        checks += _amounts_traded(book, firm, report)
    for key, recap in memory.get("recaps", {}).items():
        code, _, firm = key.partition(" ")
        checks.append(_recap_is_whole(code, firm or None, recap))
        standing = [t[2:] for t in recap["trades"] if t[0] not in _NOT_STANDING and not t[1]]
        if code == "TCRC":
            checks.append(_trade_count(book, firm or None, len(standing)))
        elif code == "TTFR":
            checks += _trades(book, standing)
    return checks


def _amounts_traded(book: SessionBook, firm: str, report: list[int]) -> Iterator[VenueCheck]:
    bought, sold, time, folded = report
    # Times are whole seconds, so within the report's second only the order of arrival tells.
    executions = book.day.executions
    earlier = executions[:folded] + [fill for fill in executions[folded:] if fill.time < time]
    fills = _fills(book, firm, earlier)
    for side, theirs in (("buy", bought), ("sell", sold)):
        mine = [fill for fill in fills if (fill.side == "buy") == (side == "buy")]
        ours = sum(fill.quantity * fill.price for fill in mine)
        text = f"{firm}'s {side} amount is {theirs // SCALE} in TCAK, and {money_text(ours)} in our books"
        # Nasdaq's amounts are whole dollars, and it is not stated how they are rounded.
        agrees = abs(theirs - ours) < SCALE
        yield VenueCheck(f"{side}_amount_traded", firm, money_text(theirs), money_text(ours), agrees, text)


def _recap_is_whole(code: str, firm: str | None, recap: dict[str, Any]) -> VenueCheck:
    held = len(recap["trades"])
    stated = held if recap["sum"] is None else recap["sum"]
    text = f"the {code} recap counts {stated} {noun(stated, 'trade')} and we hold {held} of its entries"
    text += "" if recap["ended"] else "; its last message has not come"
    return VenueCheck("recap_whole", firm, str(stated), str(held), recap["ended"] and stated == held, text)


def _trade_count(book: SessionBook, firm: str | None, theirs: int) -> VenueCheck:
    ours = len(_fills(book, firm, book.day.executions))
    text = f"the TCRC recap has {theirs} {noun(theirs, 'standing trade')} of the day, and our books {ours}"
    return VenueCheck("recap_trade_count", firm, str(theirs), str(ours), theirs == ours, text)


def _trades(book: SessionBook, standing: list[list[Any]]) -> Iterator[VenueCheck]:
    """A clearing firm's recap covers all of its correspondents; only those that our books know are tied."""
    for firm in sorted({trade[0] for trade in standing} & {p.firm for p in book.positions if p.firm}):
        theirs = Counter(tuple(trade[1:]) for trade in standing if trade[0] == firm)
        ours = Counter(
            (
                book.positions[fill.position].symbol,
                fill.side == "buy",
                fill.quantity,
                fill.quantity * fill.price,
            )
            for fill in _fills(book, firm, book.day.executions)
        )
        text = (
            f"{(theirs - ours).total()} of {firm}'s trades are only in the TTFR recap, "
            f"and {(ours - theirs).total()} only in our books"
        )
        yield VenueCheck("recap_trades", firm, str(theirs.total()), str(ours.total()), theirs == ours, text)


def _fills(book: SessionBook, firm: str | None, executions: list[Execution]) -> list[Execution]:
    """The firm's standing fills in dollars."""
    positions = {p.index for p in book.positions if p.firm == firm and p.currency == book.protocol.currency}
    return [fill for fill in executions if fill.position in positions and not fill.broken]
