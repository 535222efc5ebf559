"""Orders, executions and positions as the fold keeps them.

They point at each other by index or id, never by reference, so that a snapshot is a plain dump
and the garbage collector need not track them.
"""

from typing import Literal

from msgspec import Struct

Side = Literal["buy", "sell", "sell_short", "sell_short_exempt"]
Status = Literal["pending", "open", "partially_filled", "filled", "canceled", "rejected", "expired"]
Match = int | str | None
"""A match number, CTCI's execution reference, or None where the venue gives neither."""

LIVE: frozenset[Status] = frozenset(("pending", "open", "partially_filled"))


class Order(Struct, array_like=True, gc=False):
    """A whole replace chain."""

    order_id: str
    token: str
    """The newest token."""
    position: int
    side: Side | None
    price: int | None
    open: int = 0
    status: Status = "open"
    executed: int = 0
    value: int = 0
    chain: list[str] | None = None
    """All tokens, oldest first, once there are several."""

    def tokens(self) -> list[str]:
        return self.chain or [self.order_id]


class Execution(Struct, array_like=True, gc=False):
    book: int
    order_id: str
    token: str
    match: Match
    position: int
    side: Side | None
    quantity: int
    price: int
    time: int
    broken: bool = False
    uncorrected: tuple[int, int] | None = None
    """Its first quantity and price, if they were corrected."""


class Position(Struct, array_like=True, gc=False):
    """One firm's day in one symbol. A null symbol gathers what cannot be placed, and is never listed."""

    index: int
    firm: str | None
    symbol: str | None
    currency: str | None
    isin: str | None = None
    bought: int = 0
    sold: int = 0
    open_buy: int = 0
    open_sell: int = 0
    opening_net: int = 0
    opening_price: int = 0
    watched: bool = False
    """Whether a risk limit covers it."""
    revision: int = 0
    """Rises whenever its past changes, as by a break, so that its P&L is worked out again."""

    @property
    def net(self) -> int:
        return self.opening_net + self.bought - self.sold
