"""A venue session as its protocol sees it: the book, its numbered streams, and the message in hand."""

import typing
from collections.abc import Callable
from typing import Any

from msgspec import Struct, field

from ...journal.batches import FORMAT
from ...rows import AlertRow, AnomalyRow, GapRow
from ...sequencing.stream import Stream
from ...state import alerts
from ...state.book import Book, BookState
from ...state.late_messages import Rank
from ...state.model import Execution, Match, Order
from ...state.trading_day import TradingDay
from ...times import stamp_origin, time_text
from ...wording import noun
from .wire_format import WireFormat

MAX_ANOMALIES_KEPT = 1_000
"""The newest are kept for display. All are counted, and all are events."""

Handler = Callable[["SessionBook", bytes], None]
"""Reads one message, whole, and only then applies a rule of the books."""
Describe = Callable[[bytes], Any]
"""A venue message's fields for its events, as a dictionary or a `Struct`."""


class UnknownFill(Struct, array_like=True):
    text: str
    token: str
    match: Match


class SessionState(BookState):
    streams: dict[int, Stream] = field(default_factory=lambda: {0: Stream()})
    messages: int = 0
    anomalies: int = 0
    recent_anomalies: list[AnomalyRow] = []
    unknown_fills: list[UnknownFill] = []
    """The recorder looks for each in the days before, and journals an alert."""
    ended: bool = False
    closed: bool = False
    """Whether the session itself has ended. After End of Day alone, a trade can still be broken."""
    superseded: bool = False
    unreadable: int = 0
    """Venue messages that we cannot read, and that could have changed an order or a position."""
    first_unreadable: int | None = None
    told_of_unreadable: bool = False
    incomplete_reasons: list[str] = []
    """They stand unless the protocol that gave one takes it back."""
    holes: list[int] = []
    """From where an unknown number of messages is missing."""
    unnumbered: dict[bytes, int] = {}
    """Messages folded without a number, so that they are not folded again when they come with one."""
    memory: dict[str, Any] = {}
    """The protocol's own, as plain lists, dictionaries, text and numbers."""


class Sink(typing.Protocol):
    """Makes the events."""

    def emit(
        self,
        event_type: str,
        book: "SessionBook",
        order: Order | None = None,
        execution: Execution | None = None,
        anomaly: AnomalyRow | None = None,
        gap: GapRow | None = None,
    ) -> None: ...

    def emit_alert(self, alert: AlertRow, book: "SessionBook | None") -> None: ...


class Publisher:
    """Where a day's events go. They are counted even while nobody wants them made."""

    def __init__(self, raised: list[AlertRow]) -> None:
        self.sink: Sink | None = None
        self.batch_format = FORMAT
        self.subjects: list[str] = []
        """For each event of the batch so far, the id of the order that it is about, or a blank."""
        self._raised = raised

    def alert(self, alert: AlertRow, book: "SessionBook | None") -> bool:
        """False where the batch is of a format that has no such kind."""
        if self.batch_format == 1 and alert.kind not in alerts.OF_FORMAT_1:
            return False
        alert.severity = alerts.SEVERITIES.get(alert.kind, alert.severity)
        self._raised.append(alert)
        self.subjects.append("")
        if self.sink is not None:
            self.sink.emit_alert(alert, book)
        return True


class SessionBook(Book):
    __slots__ = (
        "channel",
        "describe",
        "handlers",
        "message",
        "midnight",
        "protocol",
        "publisher",
        "record_time",
        "sequence",
        "session",
        "until",
        "venue_session",
    )

    state: SessionState

    def __init__(
        self,
        day: TradingDay,
        index: int,
        state: SessionState,
        protocol: WireFormat,
        handlers: list[Handler],
        describe: Callable[["SessionBook"], Describe],
        publisher: Publisher,
        until: int | None,
    ) -> None:
        super().__init__(day, index, state, protocol.currency, protocol.is_numbered)
        self.protocol = protocol
        self.handlers = handlers
        self.describe = describe(self)
        self.publisher = publisher
        self.until = until
        """Messages of a later time are passed over."""
        self.session = state.opened.session
        self.venue_session = state.opened.venue_session
        self.midnight = stamp_origin(day.day, protocol.zone, state.opened.night)
        """`midnight + stamp` is a stamp's time, on a night port too."""

        # What is being folded right now.
        self.record_time = state.opened.time
        self.channel = 0
        self.sequence: int | None = None
        self.message: bytes | None = None

    def now(self) -> int:
        stamp = None if self.message is None else self.protocol.stamp(self.message)
        return self.record_time if stamp is None else self.midnight + stamp

    def rank(self) -> Rank:
        return self.now(), self.sequence or 0

    @property
    def can_restate(self) -> bool:
        return self.protocol.is_numbered

    def stream(self, channel: int) -> Stream:
        if channel not in self.state.streams:
            self.state.streams[channel] = Stream()
        return self.state.streams[channel]

    def lacks_messages(self) -> bool:
        return bool(self.state.holes) or any(stream.gaps for stream in self.state.streams.values())

    def publish(
        self, event_type: str, order: Order | None = None, execution: Execution | None = None
    ) -> None:
        publisher = self.publisher
        subject = execution or order
        publisher.subjects.append("" if subject is None else subject.order_id)
        if publisher.sink is not None:
            publisher.sink.emit(event_type, self, order, execution)
        if self.outbox.by_order and order is not None:
            self.outbox.settle(event_type, order)
        if subject is not None:
            position = self.positions[subject.position]
            if position.needs_review or self.risk.unreviewed:
                self.risk.review(position, order, self.alert)

    def publish_gap(self, event_type: str, gap: GapRow) -> None:
        self.publisher.subjects.append("")
        if self.publisher.sink is not None:
            self.publisher.sink.emit(event_type, self, gap=gap)

    def anomaly(self, kind: str, text: str, token: str | None = None) -> None:
        state = self.state
        time = time_text(self.now())
        row = AnomalyRow(
            self.session, self.venue_session, self.day.day, time, kind, text, token, self.sequence
        )
        state.anomalies += 1
        state.recent_anomalies.append(row)
        del state.recent_anomalies[:-MAX_ANOMALIES_KEPT]
        order = self.tokens.get(token) if token else None
        self.publisher.subjects.append(order.order_id if order else token or "")
        if self.publisher.sink is not None:
            self.publisher.sink.emit("anomaly", self, order, anomaly=row)

    def unknown_fill(self, text: str, token: str, match: Match) -> None:
        self.anomaly("unknown_fill", text, token)
        if self.publisher.batch_format > 1 and len(self.state.unknown_fills) < MAX_ANOMALIES_KEPT:
            self.state.unknown_fills.append(UnknownFill(text, token, match))

    def alert(
        self, kind: str, text: str, firm: str | None = None, side: str | None = None, **more: Any
    ) -> bool:
        time = time_text(self.now())
        row = AlertRow(self.day.day, time, kind, firm, side, text, self.session, self.venue_session, **more)
        return self.publisher.alert(row, self)

    def cannot_read(self, kind: str, text: str) -> None:
        """An anomaly of `kind` for the message in hand. Unless it is harmless, the books may be wrong."""
        self.anomaly(kind, text)
        if self.message is None or self.protocol.is_harmless(self.message):
            return
        state = self.state
        state.unreadable += 1
        if self.sequence:
            state.first_unreadable = min(self.sequence, state.first_unreadable or self.sequence)
        if not state.told_of_unreadable:
            advice = f"check that the port speaks {self.protocol.name}, and see the anomalies"
            state.told_of_unreadable = self.alert("unreadable_messages", f"{self._unreadable()}; {advice}")

    def call_incomplete(self, reason: str) -> bool:
        """Tells whether the reason is new."""
        is_new = reason not in self.state.incomplete_reasons
        if is_new:
            self.state.incomplete_reasons.append(reason)
        return is_new

    def incomplete_because(self) -> list[str]:
        state = self.state
        missing = sum(gap.missing for stream in state.streams.values() for gap in stream.gaps)
        unplaced = state.unplaced_fills
        reasons = {
            f"{missing} {'message is' if missing == 1 else 'messages are'} missing": missing,
            "an unknown number of messages is missing": state.holes,
            f"{unplaced} {'fill has' if unplaced == 1 else 'fills have'} no known symbol or side": unplaced,
            self._unreadable(): state.unreadable,
            "the venue moved on before we saw the session end": state.superseded and not state.ended,
        }
        own = [reason for reason, applies in reasons.items() if applies]
        return [*own, *state.incomplete_reasons, *self.day.openings.incomplete_because()]

    def _unreadable(self) -> str:
        count, first = self.state.unreadable, self.state.first_unreadable
        where = "" if first is None else f", the first at sequence number {first}"
        return f"{count} {noun(count, 'message')} cannot be read{where}"
