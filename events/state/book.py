"""One venue session's orders, and the few moves from which every rule is built.

The rules are in `orders`, `fills`, `requests`, `rollover` and `late_rules`. A protocol reads a message
and calls them; none of them asks which protocol it serves.
"""

from abc import ABC, abstractmethod
from typing import Any

from msgspec import Struct, field

from ..journal.records import Opened, Sent
from ..memo import Memo
from .late_messages import Change, LateMessages, Rank
from .model import Execution, Match, Order, Position
from .outbox import Outbox
from .trading_day import TradingDay


class BookState(Struct):
    """All of a book that a snapshot holds. The rest is indexes."""

    opened: Opened
    orders: list[Order] = []
    outbox: Outbox = field(default_factory=Outbox)
    late: LateMessages = field(default_factory=LateMessages)
    unplaced_fills: int = 0
    """Standing fills whose symbol or side is unknown."""
    unaccepted: set[str] = set()
    """Orders of ours whose Accepted has not come."""
    unsized: set[str] = set()
    """Live orders whose open shares the venue did not tell."""
    good_till_cancel: set[str] = set()
    carried: set[str] = set()
    """Orders that came from the venue session before."""
    aliases: dict[str, str] = {}
    """Other names for tokens, such as CTCI's order references. They carry over with their orders."""


class Book(ABC):
    # Past thirty attributes Python looks them up by name, and each message reads a dozen.
    __slots__ = (
        "_fills_by_order",
        "_fills_sorted",
        "aliases",
        "currency",
        "day",
        "fills",
        "good_till_cancel",
        "has_match_numbers",
        "index",
        "late",
        "named_positions",
        "orders",
        "outbox",
        "positions",
        "risk",
        "sent",
        "shared_fills",
        "state",
        "tokens",
        "unsized",
    )

    def __init__(
        self, day: TradingDay, index: int, state: BookState, currency: str | None, has_match_numbers: bool
    ) -> None:
        self.day = day
        self.index = index
        self.state = state
        self.currency = currency
        self.has_match_numbers = has_match_numbers
        self.positions = day.positions
        self.risk = day.risk
        self.orders = state.orders
        self.outbox = state.outbox
        self.late = state.late
        self.unsized = state.unsized
        self.good_till_cancel = state.good_till_cancel
        self.aliases = state.aliases
        self.sent: Sent | None = None
        """Our own message, while it is being booked."""

        self.named_positions: Memo[tuple[str | None, str | None], Position] = Memo(self._find_position)
        """By the firm and symbol as a message names them."""
        self.tokens = _by_token(state.orders)
        # Few match numbers are shared, so only those pay for a compound key.
        self.fills: dict[Match, Execution] = {}
        self.shared_fills: dict[tuple[Match, str], list[Execution]] = {}
        self._fills_by_order: dict[str, list[Execution]] = {}
        self._fills_sorted = 0

    @abstractmethod
    def now(self) -> int:
        """The venue's time for a venue message, and ours for anything else."""

    @abstractmethod
    def rank(self) -> Rank:
        """Of the message in hand."""

    @property
    @abstractmethod
    def can_restate(self) -> bool:
        """Whether `Change`s tell all that happens to an order, so that its terms follow from them."""

    @abstractmethod
    def publish(
        self, event_type: str, order: Order | None = None, execution: Execution | None = None
    ) -> None:
        """Tells subscribers, the outbox and risk of a change that has been made."""

    @abstractmethod
    def anomaly(self, kind: str, text: str, token: str | None = None) -> None: ...

    @abstractmethod
    def unknown_fill(self, text: str, token: str, match: Match) -> None:
        """The anomaly of a break or correction that finds no fill. An earlier day may have it."""

    @abstractmethod
    def alert(
        self, kind: str, text: str, firm: str | None = None, side: str | None = None, **more: Any
    ) -> bool:
        """`more` holds further fields of the alert's row. False if this batch has no such kind."""

    @abstractmethod
    def call_incomplete(self, reason: str) -> bool:
        """For good, and with no event. Tells whether the reason is new."""

    def position_of(self, firm: str | None, symbol: str | None) -> Position:
        return self.named_positions[firm, symbol]

    def add_order(self, order: Order) -> Order:
        self.orders.append(order)
        self.tokens[order.order_id] = order
        return order

    def open_shares(self, order: Order) -> int | None:
        return None if order.order_id in self.unsized else order.open

    def resize(self, order: Order, shares: int) -> None:
        """Sets the open shares, and the exposure with them."""
        change = shares - order.open
        if change:
            order.open = shares
            position = self.positions[order.position]
            if order.side == "buy":
                position.open_buy += change
            elif order.side is not None:
                position.open_sell += change
            account = position.account
            if account is not None and order.price:
                # `Risk.add_open_value`, without the call: nearly every message comes this way.
                gauge = self.risk.accounts[account].open_value
                gauge.used = used = gauge.used + change * order.price
                if not gauge.low <= used < gauge.high:
                    self.risk.unreviewed.add(account)

    def remember(self, token: str, change: Change | None) -> None:
        """Adds to the token's history, while late messages are expected."""
        if self.can_restate:
            if change is not None:
                change.rank = self.rank()
            order = self.tokens.get(token)
            self.late.remember(token, change, order, None if order is None else self.open_shares(order))

    def fills_by_order(self) -> dict[str, list[Execution]]:
        """Only late messages need this index, so it is brought up to date when they ask."""
        for execution in self.day.executions[self._fills_sorted :]:
            if execution.book == self.index:
                self._fills_by_order.setdefault(execution.order_id, []).append(execution)
        self._fills_sorted = len(self.day.executions)
        return self._fills_by_order

    def forget_fills_by_order(self) -> None:
        self._fills_by_order, self._fills_sorted = {}, 0

    def _find_position(self, names: tuple[str | None, str | None]) -> Position:
        firm, symbol = names[0] or self.state.opened.firm, names[1]
        instrument = self.state.opened.instruments.get(symbol or "")
        if instrument is None:
            return self.day.position(firm, symbol or None, self.currency)
        position = self.day.position(firm, instrument.symbol, instrument.currency or self.currency)
        position.isin = instrument.isin
        return position


def _by_token(orders: list[Order]) -> dict[str, Order]:
    """Where a token was reused, the later order has it."""
    # A dictionary that has only ever had text keys does not store their hashes, so it must visit each
    # key that it passes. In a table of a million tokens, every visit is a cache miss.
    table: dict[Any, Any] = {0: None}
    del table[0]
    for order in orders:
        if order.chain is None:
            table[order.order_id] = order
        else:
            for token in order.chain:
                table[token] = order
    return table
