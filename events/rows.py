"""The rows and events that users see. Money is a decimal string; times are RFC 3339 in UTC."""

from typing import Any, Literal

from msgspec import Struct

Side = Literal["buy", "sell", "sell_short", "sell_short_exempt"]
Status = Literal["pending", "open", "partially_filled", "filled", "canceled", "rejected", "expired"]
Severity = Literal["info", "warning", "critical"]


class OrderRow(Struct, gc=False):
    """An order: a whole replace chain."""

    session: str
    venue_session: str
    day: str
    order_id: str
    tokens: list[str]
    firm: str | None
    symbol: str | None
    side: Side | None
    price: str | None
    status: Status
    open: int | None
    executed: int
    avg_price: str | None
    currency: str | None
    replaces: int
    time: str | None = None
    """When it was first seen."""
    quantity: int | None = None
    """Its first size."""
    client_order_id: str | None = None


class ExecutionRow(Struct, gc=False):
    """A fill, after any correction."""

    session: str
    venue_session: str
    day: str
    order_id: str
    token: str
    exec_id: str | None
    firm: str | None
    symbol: str | None
    side: Side | None
    quantity: int
    price: str
    time: str
    status: str
    currency: str | None
    source: Literal["venue", "manual"] = "venue"


class PositionRow(Struct, gc=False):
    """One firm's day in one symbol."""

    day: str
    firm: str | None
    symbol: str
    currency: str | None
    net: int
    bought: int
    sold: int
    avg_cost: str | None
    realized: str
    open_buy: int
    open_sell: int
    complete: bool
    opening: int
    isin: str | None
    mark: str | None = None
    mark_source: Literal["loaded", "last_fill"] | None = None
    market_value: str | None = None
    unrealized: str | None = None


class HistoryRow(Struct, gc=False):
    """All positions in one currency, at one time. Exposure is market value, and never negative."""

    day: str
    time: str
    currency: str
    realized: str
    unrealized: str
    long: str
    short: str
    gross: str
    unmarked: int
    """How many positions had shares and no mark. They count only towards `realized`."""
    complete: bool


class GapRow(Struct, gc=False):
    """Sequence numbers that we miss. `last` is null when their count is unknown."""

    first: int
    last: int | None
    channel: int
    abandoned: bool


class SessionRow(Struct):
    """One venue session of one port."""

    session: str
    venue_session: str
    day: str
    protocol: str
    messages: int
    anomalies: int
    complete: bool
    ended: bool
    unanswered: int
    gaps: list[GapRow]
    incomplete_because: list[str]
    night: bool = False
    halted: bool = False
    """Whether the port may send nothing but cancels."""


class AlertRow(Struct, gc=False):
    """Something that a person should look at now."""

    day: str
    time: str
    kind: str
    firm: str | None
    side: str | None
    text: str
    session: str | None = None
    venue_session: str | None = None
    symbol: str | None = None
    currency: str | None = None
    amount: str | None = None
    limit: str | None = None
    severity: Severity = "warning"


class AnomalyRow(Struct, gc=False):
    """A message that does not fit the books, or cannot be read."""

    session: str
    venue_session: str
    day: str
    time: str
    kind: str
    text: str
    token: str | None
    sequence: int | None


class LimitRow(Struct, gc=False):
    """How much of one limit is used."""

    day: str
    firm: str
    currency: str
    measure: str
    symbol: str | None
    used: str
    limit: str


class AdjustmentRow(Struct, gc=False):
    """A fill, break or correction that a person entered. The fill's terms are as it left them."""

    kind: str
    session: str
    exec_id: str
    by: str
    reason: str
    time: str
    day: str
    venue_session: str
    order_id: str
    firm: str | None
    symbol: str | None
    side: Side | None
    quantity: int
    price: str


class Event(Struct, omit_defaults=True, gc=False):
    """One change to the books. Ignore types and fields that you do not know."""

    id: str
    type: str
    session: str | None
    venue_session: str | None
    day: str
    time: str
    protocol: str | None = None
    sequence: int | None = None
    order: OrderRow | None = None
    execution: ExecutionRow | None = None
    message: dict[str, Any] | None = None
    alert: AlertRow | None = None
    anomaly: AnomalyRow | None = None
    gap: GapRow | None = None
    raw: str | None = None
    adjustment: AdjustmentRow | None = None
