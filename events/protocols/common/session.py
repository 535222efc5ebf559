"""One venue session's orders, and the few moves from which every rule of the books is built.

The rules themselves are in `orders`, `fills`, `strays` and `requests`. A protocol reads a message
and calls them; none of them asks which protocol it serves.
"""

from typing import TYPE_CHECKING, Any, Literal

from msgspec import Struct, field

from ...journal.records import Opened, Sent
from ...rows import AlertRow, AnomalyRow
from ...sequencing.stream import Stream
from ...state.model import Execution, Match, Order, Position, Side
from ...state.outbox import Outbox
from ...times import midnight, time_text

if TYPE_CHECKING:
    from ...fold.day import DayBooks
    from .protocol import Protocol

MAX_ANOMALIES_KEPT = 1_000
"""The newest are kept for display. All are counted, and all are events."""


class Remark(Struct, array_like=True, gc=False):
    """What the venue said about a token, kept because it may have to be applied later or again."""

    kind: Literal["start", "fill", "cancel", "modify", "price", "close", "break", "correction"]
    shares: int | None = None
    match: Match = None
    side: Side | None = None
    price: int | None = None
    place: tuple[int, int] = (0, 0)
    """Its time and sequence number."""


class SessionState(Struct):
    """All of a book that a snapshot holds. The rest is indexes."""

    opened: Opened
    orders: list[Order] = []
    streams: dict[int, Stream] = field(default_factory=lambda: {0: Stream()})
    outbox: Outbox = field(default_factory=Outbox)
    messages: int = 0
    anomalies: int = 0
    recent_anomalies: list[AnomalyRow] = []
    ended: bool = False
    superseded: bool = False
    unplaced_fills: int = 0
    """Active fills whose symbol or side is unknown."""
    incomplete_reasons: list[str] = []
    """Lasting reasons why the session cannot be called complete."""
    holes: list[int] = []
    unnumbered: dict[bytes, int] = {}
    """Messages folded without a number, so that they are not folded again when they come with one."""
    remarks: dict[str, list[Remark]] = {}
    """About tokens whose orders we do not know."""
    mending: bool = False
    """Whether messages are given up and may yet come. The next three fields serve `mending`."""
    history: dict[str, list[Remark]] = {}
    changes: dict[int | str, list[tuple[str, Remark]]] = {}
    unsettled: list[int | str] = []
    unaccepted: set[str] = set()
    """Orders of ours whose Accepted has not come."""
    headless: set[str] = set()
    """Chains that we know only from a replace onwards."""
    unsized: set[str] = set()
    """Live orders whose open shares the venue did not tell."""
    lasting: set[str] = set()
    """Good-till-cancel orders."""
    carried: set[str] = set()
    aliases: dict[str, str] = {}
    """Other names for tokens, such as CTCI's order references. They carry over with their orders."""
    memory: dict[str, Any] = {}
    """The protocol's own, as plain lists, dictionaries, text and numbers."""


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


class SessionBook:
    def __init__(self, day: "DayBooks", index: int, protocol: "Protocol", state: SessionState) -> None:
        self.day = day
        self.index = index
        self.protocol = protocol
        self.state = state
        self.session = state.opened.session
        self.venue_session = state.opened.venue_session
        self.midnight = midnight(day.day, protocol.zone)
        self.orders = state.orders
        self.outbox = state.outbox
        self.aliases = state.aliases
        self.unsized = state.unsized
        self.good_till_cancel = state.lasting
        self.positions = day.positions
        self.known_positions: dict[tuple[str | None, str | None], Position] = {}
        self.positions_by_bytes: dict[bytes, Position] = {}
        self.tokens = _by_token(state.orders)
        # Few match numbers are shared, so only those pay for a compound key.
        self.fills: dict[Match, Execution] = {}
        self.shared_fills: dict[tuple[Match, str], list[Execution]] = {}
        # Only late messages need this one, so it is brought up to date when they come.
        self.fills_by_order: dict[str, list[Execution]] = {}
        self.fills_sorted = 0

        # What is being folded right now.
        self.observed = False
        """Whether anything needs `publish`. A plain replay skips it."""
        self.record_time = state.opened.time
        self.channel = 0
        self.sequence: int | None = None
        self.message: bytes | None = None
        self.sent: Sent | None = None
        self.touched: dict[str, None] = {}
        """Tokens whose history this delivery may have left out of order."""
        self.absorbed: set[int] = set()
        """By identity, the orders that turned out to be the tail of another chain."""

    def now(self) -> int:
        """The venue's time for a venue message, and ours for anything else."""
        stamp = None if self.message is None else self.protocol.stamp(self.message)
        return self.record_time if stamp is None else self.midnight + stamp

    def stream(self, channel: int) -> Stream:
        if channel not in self.state.streams:
            self.state.streams[channel] = Stream()
        return self.state.streams[channel]

    def position_of(self, firm: str | None, symbol: str | None) -> Position:
        """From the firm and symbol as a message names them."""
        position = self.known_positions.get((firm, symbol))
        if position is None:
            opened = self.state.opened
            instrument = opened.instruments.get(symbol or "")
            if instrument is None:
                position = self.day.position(firm or opened.firm, symbol or None, self.protocol.currency)
            else:
                currency = instrument.currency or self.protocol.currency
                position = self.day.position(firm or opened.firm, instrument.symbol, currency)
                position.isin = instrument.isin
            self.known_positions[firm, symbol] = position
        return position

    def add_order(self, order: Order) -> Order:
        self.orders.append(order)
        self.tokens[order.order_id] = order
        return order

    def resize(self, order: Order, shares: int) -> None:
        """Sets the open shares, and the exposure with them."""
        change = shares - order.open
        order.open = shares
        position = self.positions[order.position]
        if order.side == "buy":
            position.open_buy += change
        elif order.side is not None:
            position.open_sell += change
        if position.watched and order.price:
            self.day.risk.add_open_value(position, change * order.price)

    def publish(
        self, event_type: str, order: Order | None = None, execution: Execution | None = None
    ) -> None:
        """Tells subscribers, the outbox and risk of a change that has been made."""
        day = self.day
        if day.sink is not None:
            day.sink.emit(event_type, self, order, execution)
        if order is not None and self.outbox.by_order:
            self.outbox.settle(event_type, order)
        subject = execution or order
        if subject is not None and self.positions[subject.position].watched:
            day.risk.review(self.positions[subject.position], self)

    def remember(self, token: str, remark: Remark | None) -> None:
        """Adds to the token's history. Call it before the remark is applied, as it also notes the start."""
        # Other protocols change orders in ways that a remark cannot tell.
        if not self.protocol.is_numbered:
            return
        history = self.state.history.setdefault(token, [])
        order = self.tokens.get(token)
        if order is not None and token == order.token and not (history and history[0].kind == "start"):
            shares = None if order.order_id in self.unsized else order.open
            history.insert(0, Remark("start", shares, None, order.side, order.price))
        if remark is not None:
            remark.place = (self.now(), self.sequence or 0)
            history.append(remark)
        usual = remark and order and token == order.token and history[-2].place <= remark.place
        if not usual:
            self.touched[token] = None

    def remember_change(self, token: str, remark: Remark) -> None:
        """The same for a break or a correction."""
        if remark.match is not None:
            remark.place = (self.now(), self.sequence or 0)
            self.state.changes.setdefault(remark.match, []).append((token, remark))
            self.state.unsettled.append(remark.match)

    def anomaly(self, kind: str, text: str, token: str | None = None) -> None:
        state = self.state
        time = time_text(self.now())
        row = AnomalyRow(
            self.session, self.venue_session, self.day.day, time, kind, text, token, self.sequence
        )
        state.anomalies += 1
        state.recent_anomalies.append(row)
        del state.recent_anomalies[:-MAX_ANOMALIES_KEPT]
        if self.day.sink is not None:
            self.day.sink.emit("anomaly", self, self.tokens.get(token) if token else None, anomaly=row)

    def alert(
        self, kind: str, text: str, firm: str | None = None, side: str | None = None, **more: Any
    ) -> None:
        """`more` holds further fields of the alert row."""
        row = AlertRow(
            self.day.day,
            time_text(self.now()),
            kind,
            firm,
            side,
            text,
            self.session,
            self.venue_session,
            **more,
        )
        self.day.raise_alert(row, self)

    def call_incomplete(self, reason: str) -> None:
        if reason not in self.state.incomplete_reasons:
            self.state.incomplete_reasons.append(reason)

    def incomplete_because(self) -> list[str]:
        state = self.state
        missing = sum(gap.missing for stream in state.streams.values() for gap in stream.gaps)
        unplaced = state.unplaced_fills
        reasons = {
            f"{missing} {'message is' if missing == 1 else 'messages are'} missing": missing,
            "an unknown number of messages is missing": state.holes,
            f"{unplaced} {'fill has' if unplaced == 1 else 'fills have'} no known symbol or side": unplaced,
            "the venue moved on before we saw the session end": state.superseded and not state.ended,
        }
        return [reason for reason, applies in reasons.items() if applies] + state.incomplete_reasons
