"""Turns the fold's changes into events."""

import re

import msgspec

from ..journal.batches import Batch
from ..protocols.common.delivery import UNREADABLE
from ..protocols.common.readers import fields_of
from ..protocols.common.session import SessionBook
from ..rows import AdjustmentRow, AlertRow, AnomalyRow, Event, GapRow
from ..state.model import Execution, Order
from ..times import time_text
from .order_rows import execution_row, order_row

MAX_TOKENS = 256
"""Per event. Without a limit, a long chain's events would grow with the square of its length."""
END = "end"

_CURSOR = re.compile(rf"([0-9]{{1,18}})-[0-9a-f]{{8}}-([0-9]{{1,9}}|{END})")
_encode_json = msgspec.json.Encoder().encode


class EncodedEvent(msgspec.Struct, gc=False):
    """An event as Kafka and subscribers get it."""

    id: str
    key: bytes
    json: bytes


def encoded(event: Event) -> EncodedEvent:
    subject = event.order or event.execution
    key = f"{event.session}/{subject.order_id}" if subject else event.session or ""
    return EncodedEvent(event.id, key.encode(), _encode_json(event))


def event_id_prefix(number: int, checksum: bytes) -> str:
    """Part of the batch's checksum is in each id, so that another journal's cursor is not taken for ours."""
    return f"{number}-{checksum[:4].hex()}-"


def end_cursor(number: int, checksum: bytes) -> str:
    """The place after all of a batch's events, whether or not it has any."""
    return event_id_prefix(number, checksum) + END


def parse_event_id(event_id: str) -> tuple[int, int | None]:
    """The batch's number, and the event's index in it: None for its end. Raises ValueError."""
    match = _CURSOR.fullmatch(event_id)
    if match is None:
        raise ValueError(event_id)
    return int(match[1]), None if match[2] == END else int(match[2])


class EventSink:
    """Collects in `events`. With `raw`, each event also has its message's bytes, in hex."""

    def __init__(self, raw: bool = False) -> None:
        self.events: list[Event] = []
        self.adjustment: AdjustmentRow | None = None
        """The one that is being applied."""
        self._raw = raw
        self._prefix = ""
        self._subjects: list[str] = []

    def begin(self, batch: Batch, subjects: list[str]) -> None:
        """`subjects` grows by one before each event, and so gives its index."""
        self._prefix = event_id_prefix(batch.number, batch.checksum)
        self._subjects = subjects

    def take(self) -> list[Event]:
        events, self.events = self.events, []
        return events

    def emit(
        self,
        event_type: str,
        book: SessionBook,
        order: Order | None = None,
        execution: Execution | None = None,
        anomaly: AnomalyRow | None = None,
        gap: GapRow | None = None,
    ) -> None:
        message = book.message
        try:
            if message is not None:
                fields = book.describe(message)
            else:
                fields = None if book.sent is None else book.protocol.inbound.decode(book.sent.message)
        except UNREADABLE:
            fields = None
        now = book.now()
        time = time_text(now)
        event = Event(
            self._prefix + str(len(self._subjects) - 1),
            event_type,
            book.session,
            book.venue_session,
            book.day.day,
            time,
            book.protocol.name,
            book.sequence or None,
            None if order is None else order_row(book, order, MAX_TOKENS, time if order.time == now else ""),
            None
            if execution is None
            else execution_row(book, execution, time if execution.time == now else ""),
            fields,
            None,
            anomaly,
            gap,
            None,
            self.adjustment,
        )
        if self._raw or anomaly is not None:
            message = book.sent.message if book.sent else message
            event.raw = None if message is None else message.hex()
        self.keep(event)

    def emit_alert(self, alert: AlertRow, book: SessionBook | None) -> None:
        event = Event("", "alert", alert.session, alert.venue_session, alert.day, alert.time, alert=alert)
        if book is not None:
            event.protocol, event.sequence = book.protocol.name, book.sequence or None
        self.emit_other(event)

    def emit_other(self, event: Event) -> None:
        """One that is about no order. It gets its id here."""
        event.id = f"{self._prefix}{len(self._subjects) - 1}"
        self.keep(event)

    def keep(self, event: Event) -> None:
        if isinstance(event.message, msgspec.Struct):
            event.message = fields_of(event.message)
        self.events.append(event)


class EncodingSink(EventSink):
    """Encodes each event while it is still in the processor's cache, and keeps only that."""

    def __init__(self) -> None:
        super().__init__()
        self.encoded: list[EncodedEvent] = []

    def keep(self, event: Event) -> None:
        self.encoded.append(encoded(event))


class StorySink(EventSink):
    """Keeps the events about these orders, without building the others."""

    def __init__(self, order_ids: set[str]) -> None:
        super().__init__(raw=True)
        self._order_ids = order_ids

    def emit(
        self,
        event_type: str,
        book: SessionBook,
        order: Order | None = None,
        execution: Execution | None = None,
        anomaly: AnomalyRow | None = None,
        gap: GapRow | None = None,
    ) -> None:
        if self._subjects[-1] in self._order_ids:
            super().emit(event_type, book, order, execution, anomaly, gap)

    def emit_other(self, event: Event) -> None:
        return None
