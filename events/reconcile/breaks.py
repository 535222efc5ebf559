"""Where the two sides disagree."""

from msgspec import Struct

from ..money import money_text
from ..state.model import Side
from ..times import time_text
from .trades import Trade

_NOTHING = Trade(None, None, None, 0, 0)


class BreakRow(Struct, kw_only=True, gc=False):
    """`exec_id`, `symbol` and `side` are the journal's if it has the trade, and else the file's."""

    kind: str
    exec_id: str | None = None
    symbol: str | None = None
    side: Side | None = None
    detail: str
    fields: list[str] = []
    """All that differ. `kind` is the first."""
    tier: str | None = None
    day: str | None = None
    firm: str | None = None
    session: str | None = None
    venue_session: str | None = None
    order_id: str | None = None
    time: str | None = None
    journal_quantity: int | None = None
    journal_price: str | None = None
    journal_status: str | None = None
    file_exec_id: str | None = None
    file_symbol: str | None = None
    file_side: Side | None = None
    file_quantity: int | None = None
    file_price: str | None = None
    file_status: str | None = None
    line: int | None = None
    source: str | None = None


def break_row(
    kind: str, detail: str, ours: Trade | None, theirs: Trade | None, tier: str | None = None
) -> BreakRow:
    journal, file = ours or _NOTHING, theirs or _NOTHING
    known = ours or file
    return BreakRow(
        kind=kind,
        exec_id=known.exec_id or file.exec_id,
        symbol=known.symbol or file.symbol,
        side=known.side or file.side,
        detail=detail,
        tier=tier,
        day=known.day,
        firm=known.firm,
        session=known.session,
        venue_session=known.venue_session,
        order_id=known.order_id,
        time=None if known.time is None else time_text(known.time),
        journal_quantity=ours.quantity if ours else None,
        journal_price=money_text(journal.price) if ours else None,
        journal_status=_status(ours),
        file_exec_id=file.exec_id,
        file_symbol=file.symbol,
        file_side=file.side,
        file_quantity=theirs.quantity if theirs else None,
        file_price=money_text(file.price) if theirs else None,
        file_status=_status(theirs),
        line=file.line,
        source=file.source,
    )


def differing_fields(ours: Trade, theirs: Trade) -> dict[str, tuple[object, object]]:
    """Each with the journal's value and the file's. What one side does not say cannot differ."""
    fields: dict[str, tuple[object, object]] = {}
    if ours.symbol and theirs.symbol and ours.symbol != theirs.symbol:
        fields["symbol"] = (ours.symbol, theirs.symbol)
    if ours.side and theirs.side and ours.buys != theirs.buys:
        fields["side"] = (ours.side, theirs.side)
    if ours.quantity != theirs.quantity:
        fields["quantity"] = (ours.quantity, theirs.quantity)
    if ours.price != theirs.price:
        fields["price"] = (money_text(ours.price), money_text(theirs.price))
    return fields


def terms_text(trade: Trade) -> str:
    side = (trade.side or "trade").replace("_", " ")
    return f"{side} {trade.quantity} at {money_text(trade.price)}"


def _status(trade: Trade | None) -> str | None:
    return None if trade is None else "broken" if trade.broken else "active"
