"""The fold: one trading day's books, from that day's records alone."""

from typing import TYPE_CHECKING

from msgspec import Struct, field

from ..journal import records
from ..journal.batches import Batch, JournalDamaged
from ..protocols import protocol_named
from ..protocols.common import delivery
from ..protocols.common.session import SessionBook, SessionState
from ..rows import AlertRow
from ..state import requests, rollover
from ..state.fills import index_fill
from ..state.mending import mend
from ..state.model import Execution, Position
from ..state.risk import Risk, RiskState
from ..state.strays import drop_absorbed
from ..state.valuation import Valuation

if TYPE_CHECKING:
    from .emit import EventSink


class DayState(Struct):
    """All of a day's books that a snapshot holds."""

    day: str
    batch: int = 0
    """The number of the last batch folded."""
    batch_in_day: int = 0
    checksum: bytes = b""
    sessions: list[SessionState] = []
    positions: list[Position] = []
    executions: list[Execution] = []
    """In the order of folding."""
    alerts: list[AlertRow] = []
    opening: list[records.OpeningPosition] = []
    risk: RiskState = field(default_factory=RiskState)


class DayBooks:
    def __init__(self, state: DayState, until: int | None = None) -> None:
        """With `until`, whatever happened later is passed over."""
        self.state = state
        self.day = state.day
        self.until = until
        self.positions = state.positions
        self.executions = state.executions
        self.sink: EventSink | None = None
        self.placements = 0
        """Counts the fills that were placed after they were booked."""
        self.risk = Risk(self, state.risk)
        self.valuation = Valuation(self)
        self.books: list[SessionBook] = []
        self._positions = {(p.firm, p.symbol, p.currency): p for p in state.positions}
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

    def position(self, firm: str | None, symbol: str | None, currency: str | None) -> Position:
        position = self._positions.get((firm, symbol, currency))
        if position is None:
            position = Position(len(self.positions), firm, symbol, currency)
            position.watched = self.risk.covers(position)
            self.positions.append(position)
            self._positions[firm, symbol, currency] = position
        return position

    def raise_alert(self, alert: AlertRow, book: SessionBook | None) -> None:
        self.state.alerts.append(alert)
        if self.sink is not None:
            self.sink.emit_alert(alert, book)

    def apply(self, batch: Batch, sink: "EventSink | None" = None) -> None:
        state = self.state
        if batch.number_in_day != state.batch_in_day + 1:
            raise JournalDamaged(f"a batch of {self.day} is missing before batch {batch.number}")
        self.sink = sink
        if sink is not None:
            sink.begin(batch)
        for record in batch.records():
            self.apply_record(record)
        self.sink = None
        state.batch, state.batch_in_day, state.checksum = batch.number, batch.number_in_day, batch.checksum

    def apply_record(self, record: records.Record) -> None:
        if self.until is not None and record.time > self.until and isinstance(record, _DATED_BY_OUR_CLOCK):
            return
        if isinstance(record, records.Opened):
            self._open(record)
        elif isinstance(record, records.LimitsSet):
            self.risk.set_limits(record.limits, record.time)
        elif isinstance(record, records.OpeningPositionsSet):
            self._set_opening(record)
        else:
            book = self.book(record.session, record.venue_session)
            if book is None:
                raise JournalDamaged(
                    f"a record names session {record.session}, which {self.day} never opened"
                )
            book.record_time = record.time
            book.channel = getattr(record, "channel", 0)
            book.observed = self.sink is not None or self.risk.active or bool(book.outbox.by_order)
            _apply_to_book(book, record)
            if book.absorbed:
                drop_absorbed(book)
            if book.state.mending:
                mend(book)
            if book.state.superseded and isinstance(record, records.Received | records.Unnumbered):
                rollover.expire_orders(book)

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
        book = SessionBook(self, len(self.books), protocol_named(state.opened.protocol), state)
        self.books.append(book)
        self._books[book.session, book.venue_session] = book

    def _set_opening(self, record: records.OpeningPositionsSet) -> None:
        if not record.more:
            self.state.opening = []
            for position in self.positions:
                position.opening_net = position.opening_price = 0
                position.revision += 1
        self.state.opening += record.positions
        for opening in record.positions:
            position = self.position(opening.firm, opening.symbol, opening.currency)
            position.opening_net, position.opening_price = opening.net, opening.avg_cost
            position.revision += 1
        self.risk.review_all(record.time)


_DATED_BY_OUR_CLOCK = (
    records.Sent,
    records.SendsAbandoned,
    records.Ended,
    records.Superseded,
    records.LimitsSet,
)


def _apply_to_book(book: SessionBook, record: records.SessionRecord) -> None:
    match record:
        case records.Received():
            book.protocol.receive(book, record)
        case records.Sent():
            delivery.record_sent(book, record)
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
            book.protocol.apply_note(book, record)
        case records.Carried():
            rollover.carry_in(book, record.orders)
        case records.Ended():
            book.state.ended = True
        case records.Superseded():
            rollover.expire_orders(book)
