"""Orders, executions and positions as the fold keeps them.

They point at each other by index or id, never by reference, so that a snapshot is a plain dump
and the garbage collector need not track them.
"""

from dataclasses import dataclass, field

from msgspec import Struct

from ..rows import Side as Side
from ..rows import Status as Status

Match = int | str | None
"""A match number, CTCI's execution reference, or None where the venue gives neither."""

LIVE: frozenset[Status] = frozenset(("pending", "open", "partially_filled"))
UNBOUNDED = 2**63 - 1


class Order(Struct, array_like=True, gc=False):
    """A whole replace chain."""

    order_id: str
    token: str
    """The newest token."""
    position: int
    side: Side | None
    price: int | None
    time: int
    """When it was first seen."""
    quantity: int | None = None
    """Its first size."""
    client_id: str | None = None
    """The first name that the firm gave it, where that is not its token."""
    status: Status = "pending"
    open: int = 0
    executed: int = 0
    value: int = 0
    chain: list[str] | None = None
    """All tokens, oldest first, once there are several."""
    later_client_ids: str | list[str] | None = None
    """Most chains have at most one, which then needs no list."""

    def tokens(self) -> list[str]:
        return self.chain or [self.order_id]

    def client_ids(self) -> list[str]:
        later = self.later_client_ids or []
        return (
            []
            if self.client_id is None
            else [self.client_id, *([later] if isinstance(later, str) else later)]
        )

    def add_client_id(self, client_id: str) -> None:
        later = self.later_client_ids
        if self.client_id is None:
            self.client_id = client_id
        elif later is None:
            self.later_client_ids = None if client_id == self.client_id else client_id
        elif isinstance(later, str):
            self.later_client_ids = later if client_id == later else [later, client_id]
        elif client_id != later[-1]:
            later.append(client_id)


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
    manual: bool = False
    """Whether a person entered it."""


# These two change with nearly every message, and Python sets a slot thrice as fast as a Struct's field.
@dataclass(slots=True)
class Gauge:
    """How much of one limit is used. While that stays from `low` to under `high`, its level stands."""

    used: int = 0
    level: int = 0
    low: int = 0
    high: int = UNBOUNDED


@dataclass(slots=True)
class Position:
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
    opening_cost: str = "0"
    """Of all those shares, as `Value.cost` counts it. It is in digits, as it passes 64 bits."""
    has_opening: bool = False
    is_traded: bool = False
    """False while only an opening position has named it."""
    account: int | None = None
    """The index of the risk account whose limits cover it."""
    net_shares: Gauge = field(default_factory=Gauge)
    needs_review: bool = False
    revision: int = 0
    """Rises whenever its past changes, as by a break, so that its P&L is worked out again."""

    @property
    def net(self) -> int:
        return self.opening_net + self.bought - self.sold

    def add_opening(self, net: int, cost: int) -> None:
        total = int(self.opening_cost) * (-1 if self.opening_net < 0 else 1) + (-cost if net < 0 else cost)
        self.opening_net += net
        self.opening_cost = str(total if self.opening_net > 0 else -total if self.opening_net else 0)
        self.has_opening = self.needs_review = True
        self.revision += 1
