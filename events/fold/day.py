"""The fold: one trading day's books, from that day's records alone."""

from functools import partial
from typing import Any

from ..journal import records
from ..journal.batches import Batch, JournalDamaged
from ..protocols import protocol_named
from ..protocols.common import delivery
from ..protocols.common.session import Publisher, SessionBook, SessionState
from ..rows import AlertRow
from ..state import late_rules, requests, rollover
from ..state.fills import index_fill
from ..state.trading_day import TradingDay, TradingDayState
from ..times import time_text
from .emit import EventSink

_DATED_BY_OUR_CLOCK = (
    records.Sent,
    records.SendsAbandoned,
    records.Ended,
    records.Superseded,
    records.LimitsSet,
    records.AlertRaised,
)


class DayState(TradingDayState):
    """All of a day's books that a snapshot holds."""

    batch: int = 0
    """The number of the last batch folded."""
    batch_in_day: int = 0
    checksum: bytes = b""
    sessions: list[SessionState] = []
    alerts: list[AlertRow] = []


class DayBooks(TradingDay):
    state: DayState

    def __init__(self, state: DayState, until: int | None = None) -> None:
        """With `until`, whatever happened later is passed over."""
        super().__init__(state)
        self.until = until
        self.publisher = Publisher(state.alerts)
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
        return not any(book.incomplete_because() for book in self.books)

    def apply(self, batch: Batch, sink: EventSink | None = None) -> None:
        state, publisher = self.state, self.publisher
        if batch.number_in_day != state.batch_in_day + 1:
            raise JournalDamaged(f"a batch of {self.day} is missing before batch {batch.number}")
        publisher.sink, publisher.batch_format, publisher.subjects = sink, batch.format, []
        if sink is not None:
            sink.begin(batch, publisher.subjects)
        for record in batch.records():
            self.apply_record(record)
        publisher.sink = None
        state.batch, state.batch_in_day, state.checksum = batch.number, batch.number_in_day, batch.checksum

    def apply_record(self, record: records.Record) -> None:
        if self.until is not None and record.time > self.until and isinstance(record, _DATED_BY_OUR_CLOCK):
            return
        match record:
            case records.Opened():
                self._open(record)
            case records.SessionRecord():
                self._apply_to_session(record)
            case records.LimitsSet():
                orders = (order for book in self.books for order in book.orders)
                self.risk.set_limits(record.limits, self.executions, orders)
                self.risk.review_all(partial(self._alert, record.time))
            case records.OpeningPositionsSet():
                self.set_opening(record.positions, record.more)
                self.risk.review_all(partial(self._alert, record.time))
            case records.AlertRaised():
                self._alert(record.time, record.kind, record.text, session=record.session)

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
        session = SessionState(record)
        session.outbox.keys.update(record.keys)
        self.state.sessions.append(session)
        self._add_book(session)

    def _add_book(self, state: SessionState) -> None:
        protocol = protocol_named(state.opened.protocol)
        reading = (protocol, protocol.handlers, protocol.describe)
        book = SessionBook(self, len(self.books), state, *reading, self.publisher, self.until)
        self.books.append(book)
        self._books[book.session, book.venue_session] = book

    def _apply_to_session(self, record: records.SessionRecord) -> None:
        book = self.book(record.session, record.venue_session)
        if book is None:
            raise JournalDamaged(f"a record names session {record.session}, which {self.day} never opened")
        book.record_time = record.time
        book.channel = getattr(record, "channel", 0)
        _apply_to_book(book, record)
        if book.late.expected or book.late.merged:
            late_rules.finish_record(book)
            if not book.lacks_messages():
                book.late.expect_no_more()
        if book.state.superseded and isinstance(record, records.Received | records.Unnumbered):
            rollover.expire_orders(book)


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
            book.state.ended = True
        case records.Superseded():
            book.state.superseded = True
            rollover.expire_orders(book)
