"""The fold: one trading day's books, from that day's records alone."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from msgspec import field

from ..journal import records
from ..journal.batches import Batch, JournalDamaged
from ..protocols import protocol_named
from ..protocols.common import delivery
from ..protocols.common.session import Publisher, SessionBook, SessionState
from ..rows import AdjustmentRow, AlertRow, Event
from ..state import adjustments, late_rules, requests, rollover
from ..state.fills import index_fill
from ..state.trading_day import TradingDay, TradingDayState
from ..symbols import plain_symbol
from ..times import time_text
from .emit import EventSink
from .order_index import OrderIndex
from .order_rows import adjustment_row, limit_fields

_DATED_BY_OUR_CLOCK = (
    records.Sent,
    records.SendsAbandoned,
    records.Ended,
    records.Superseded,
    records.LimitsSet,
    records.HaltSet,
    records.AlertRaised,
    records.Adjusted,
    records.MarksSet,
)


class DayState(TradingDayState):
    """All of a day's books that a snapshot holds."""

    batch: int = 0
    """The number of the last batch folded."""
    batch_in_day: int = 0
    checksum: bytes = b""
    sessions: list[SessionState] = []
    time: int = 0
    """When a port was last heard of."""
    alerts: list[AlertRow] = []
    adjustments: list[AdjustmentRow] = []
    index: OrderIndex = field(default_factory=OrderIndex)


class DayBooks(TradingDay):
    state: DayState

    def __init__(self, state: DayState, until: int | None = None) -> None:
        """With `until`, whatever happened later is passed over."""
        super().__init__(state)
        self.until = until
        self.left_out: set[tuple[str, str]] = set()
        """Venue sessions to pass over, as another journal has them."""
        self.publisher = Publisher(state.alerts)
        self._sink: EventSink | None = None
        self.books: list[SessionBook] = []
        self._books: dict[tuple[str, str], SessionBook] = {}
        for session in state.sessions:
            self._add_book(session)
        for execution in state.executions:
            index_fill(self.books[execution.book], execution)

    def book(self, session: str, venue_session: str) -> SessionBook | None:
        return self._books.get((session, venue_session))

    def latest_book(self, session: str) -> SessionBook | None:
        return next((book for book in reversed(self.books) if book.session == session), None)

    def complete(self) -> bool:
        return not any(self.openings.incomplete_because()) and not any(
            book.incomplete_because() for book in self.books
        )

    def is_over(self) -> bool:
        """Whether every venue session of the day has ended."""
        return bool(self.books) and all(book.state.ended or book.state.superseded for book in self.books)

    def apply(self, batch: Batch, sink: EventSink | None = None) -> None:
        state = self.state
        if batch.number_in_day != state.batch_in_day + 1:
            raise JournalDamaged(f"a batch of {self.day} is missing before batch {batch.number}")
        self.apply_records(batch, batch.records(), sink)
        state.index.add_batch(batch.number, self.publisher.subjects)
        state.batch, state.batch_in_day, state.checksum = batch.number, batch.number_in_day, batch.checksum

    def apply_records(self, batch: Batch, some: Iterable[records.Record], sink: EventSink | None) -> None:
        publisher = self.publisher
        self._sink = publisher.sink = sink
        publisher.batch_format, publisher.subjects = batch.format, []
        if sink is not None:
            sink.begin(batch, publisher.subjects)
        for record in some:
            self.apply_record(record)
        self._sink = publisher.sink = None

    def apply_record(self, record: records.Record) -> None:
        if self.until is not None and record.time > self.until and isinstance(record, _DATED_BY_OUR_CLOCK):
            return
        match record:
            case records.SessionRecord() if (record.session, record.venue_session) in self.left_out:
                pass
            case records.Opened():
                self._open(record)
            case records.SessionRecord():
                self._apply_to_session(record)
            case records.LimitsSet():
                self._set_limits(record)
            case records.OpeningPositionsSet():
                self.openings.set_rows(record.positions, record.more, self.publisher.batch_format == 1)
                self.risk.review_all(partial(self._alert, record.time))
            case records.PositionsCarried():
                self.openings.carry(record)
                self.risk.review_all(partial(self._alert, record.time))
            case records.OpeningPositionsMissing():
                self.state.opening.missing = record.cause
                if record.cause is not None and record.is_fault:
                    text = f"{record.cause}; mend the file and send SIGHUP"
                    self._alert(record.time, "opening_positions_missing", text)
            case records.MarksSet():
                # A price under a new spelling replaces the one under the old.
                new = set(map(plain_symbol, record.marks))
                kept = {
                    each: mark for each, mark in self.state.marks.items() if plain_symbol(each) not in new
                }
                self.state.marks = kept | record.marks
            case records.HaltSet():
                if self.set_halt(record.session, record.halted):
                    kind = "sending_halted" if record.halted else "sending_resumed"
                    text = "is halted, and sends only cancels" if record.halted else "may send again"
                    self._alert(record.time, kind, f"{record.session} {text}", session=record.session)
            case records.AlertRaised():
                self._alert(record.time, record.kind, record.text, session=record.session)

    def _set_limits(self, record: records.LimitsSet) -> None:
        orders = (order for book in self.books for order in book.orders)
        self.risk.set_limits(record.limits, self.executions, orders)
        if record.changed:
            self._announce(record.time, "limits_changed", {"limits": list(map(limit_fields, record.limits))})
        self.risk.review_all(partial(self._alert, record.time))

    def _announce(
        self, time: int, event_type: str, message: dict[str, Any], session: str | None = None
    ) -> None:
        """An event that no venue message caused."""
        self.publisher.subjects.append("")
        if self._sink is not None:
            self._sink.emit_other(
                Event("", event_type, session, None, self.day, time_text(time), message=message)
            )

    def _adjust(self, book: SessionBook, record: records.Adjusted) -> None:
        try:
            effect = adjustments.effect_of(book, record)
        except adjustments.Refused:
            # A venue message that was journaled just before it has changed the fill. Its author is told.
            return
        if effect is not None:
            row = adjustment_row(book, record, effect.fill)
            self.state.adjustments.append(row)
            if self._sink is not None:
                self._sink.adjustment = row
            effect.apply()
            if self._sink is not None:
                self._sink.adjustment = None

    def _alert(
        self, time: int, kind: str, text: str, firm: str | None = None, side: str | None = None, **more: Any
    ) -> None:
        self.publisher.alert(AlertRow(self.day, time_text(time), kind, firm, side, text, **more), None)

    def _open(self, record: records.Opened) -> None:
        if self.book(record.session, record.venue_session) is not None:
            return
        before = self.latest_book(record.session)
        if before is not None:
            rollover.hand_over(before)
        self.state.time = max(self.state.time, record.time)
        session = SessionState(record)
        session.outbox.keys.update(record.keys)
        self.state.sessions.append(session)
        self._add_book(session)

    def _add_book(self, state: SessionState) -> None:
        protocol = protocol_named(state.opened.protocol)
        reading = (protocol, protocol.handlers, protocol.describer)
        book = SessionBook(self, len(self.books), state, *reading, self.publisher, self.until)
        self.books.append(book)
        self._books[book.session, book.venue_session] = book

    def _apply_to_session(self, record: records.SessionRecord) -> None:
        book = self.book(record.session, record.venue_session)
        if book is None:
            raise JournalDamaged(f"a record names session {record.session}, which {self.day} never opened")
        book.record_time = record.time
        book.channel = getattr(record, "channel", 0)
        subjects, anomalies, was_in_order = self.publisher.subjects, book.state.anomalies, _is_in_order(book)
        first_event = len(subjects)
        if isinstance(record, records.Adjusted):
            self._adjust(book, record)
        else:
            self.state.time = max(self.state.time, record.time)
            _apply_to_book(book, record)
        if book.late.expected or book.late.merged:
            late_rules.finish_record(book)
            if not book.lacks_messages():
                book.late.expect_no_more()
        if book.state.superseded and isinstance(record, records.Received | records.Unnumbered):
            rollover.expire_orders(book)
        # Where tokens start afresh each day, another order may take over a carried one's.
        may_be_renamed = (
            isinstance(record, records.Carried) and protocol_named(book.protocol.name).has_user_refs
        )
        if may_be_renamed or not (was_in_order and _is_in_order(book)):
            self.state.index.needs_replay.update(subjects[first_event:])
        elif new := book.state.anomalies - anomalies:
            rows = book.state.recent_anomalies[-new:]
            unknown = [row.token or "" for row in rows if row.kind in ("unknown_order", "unknown_fill")]
            self.state.index.needs_replay.update(unknown if len(rows) == new else subjects[first_event:])


def _is_in_order(book: SessionBook) -> bool:
    """Whether each message is booked as its record comes."""
    return book.protocol.is_numbered and not book.lacks_messages()


def _apply_to_book(book: SessionBook, record: records.SessionRecord) -> None:
    protocol = protocol_named(book.protocol.name)
    match record:
        case records.Received():
            protocol.receive(book, record)
        case records.Sent():
            delivery.record_sent(book, record, protocol.apply_sent)
        case records.Unnumbered():
            delivery.receive_unnumbered(book, record)
        case records.SendsAbandoned():
            requests.abandon(book, record.numbers)
        case records.GapOpened():
            delivery.advance(book, book.stream(record.channel).expect(record.last))
        case records.GapAbandoned():
            delivery.advance(book, book.stream(record.channel).abandon(record.last))
        case records.Hole():
            delivery.open_hole(book, record)
        case records.Differed():
            delivery.report_difference(book, record.number)
        case records.Noted():
            protocol.apply_note(book, record)
        case records.Carried():
            rollover.carry_in(book, record.orders)
        case records.Ended():
            delivery.end_session(book, record)
        case records.Superseded():
            book.state.superseded = True
            rollover.expire_orders(book)
