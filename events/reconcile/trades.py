"""A trade as either side of a reconciliation states it."""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from ..fold.day import DayBooks
from ..state.model import Side

Amendment = Literal["void", "cancel", "correct"]
"""`void` says that the trade no longer stands, and may be its only row. The other two act on another row."""


class Trade(Struct, gc=False):
    """None, and 0 for a quantity or price, is what the source does not say."""

    exec_id: str | None
    symbol: str | None
    side: Side | None
    quantity: int
    price: int
    day: str | None = None
    line: int | None = None
    source: str | None = None
    firm: str | None = None
    order_id: str | None = None
    session: str | None = None
    venue_session: str | None = None
    time: int | None = None
    broken: bool = False
    amendment: Amendment | None = None
    name: str | None = None
    """What later rows call this one, if not its id."""
    target: str | None = None
    """The name of the row that this one cancels or corrects, if it has a field for that."""
    key: str | None = None
    """The id as it is compared."""
    buys: bool | None = None
    """The side as it is compared: a short sale is a sell."""

    def __post_init__(self) -> None:
        self.key = id_key(self.exec_id)
        self.buys = None if self.side is None else self.side == "buy"


class Unreadable(Struct, gc=False):
    line: int
    source: str
    cause: str
    exec_id: str | None = None
    symbol: str | None = None


def id_key(exec_id: str | None) -> str | None:
    if exec_id is None or (exec_id.isdigit() and exec_id[0] != "0"):
        return exec_id
    return exec_id.upper().lstrip("0") or "0"


def journal_trades(day: DayBooks) -> Iterator[Trade]:
    for fill in day.executions:
        position, book = day.positions[fill.position], day.books[fill.book]
        yield Trade(
            None if fill.match is None else str(fill.match),
            position.symbol,
            fill.side,
            fill.quantity,
            fill.price,
            day.day,
            firm=position.firm,
            order_id=fill.order_id,
            session=book.session,
            venue_session=book.venue_session,
            time=fill.time,
            broken=fill.broken,
        )
