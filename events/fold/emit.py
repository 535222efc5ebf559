"""Turns the fold's changes into events."""

import re
from typing import Any

import msgspec

from ..journal.batches import Batch
from ..protocols.common.delivery import UNREADABLE
from ..protocols.common.session import SessionBook
from ..rows import AlertRow, AnomalyRow, Event, GapRow
from ..state.model import Execution, Order
from ..times import time_text
from .views import execution_row, order_row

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
        self._raw = raw
        self._prefix = ""
        self._index = 0

    def begin(self, batch: Batch) -> None:
        self._prefix = event_id_prefix(batch.number, batch.checksum)
        self._index = 0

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
        event = Event(
            f"{self._prefix}{self._index}",
            event_type,
            book.session,
            book.venue_session,
            book.day.day,
            time_text(book.now()),
            book.protocol.name,
            book.sequence or None,
            None if order is None else order_row(book, order, MAX_TOKENS),
            None if execution is None else execution_row(book.day, execution),
            _described(book),
            None,
            anomaly,
            gap,
        )
        if self._raw or anomaly is not None:
            message = book.sent.message if book.sent else book.message
            event.raw = None if message is None else message.hex()
        self._keep(event)

    def emit_alert(self, alert: AlertRow, book: SessionBook | None) -> None:
        event_id = f"{self._prefix}{self._index}"
        event = Event(
            event_id, "alert", alert.session, alert.venue_session, alert.day, alert.time, alert=alert
        )
        if book is not None:
            event.protocol, event.sequence = book.protocol.name, book.sequence or None
        self._keep(event)

    def _keep(self, event: Event) -> None:
        self._index += 1
        self.events.append(event)


class EncodingSink(EventSink):
    """Encodes each event while it is still in the processor's cache, and keeps only that."""

    def __init__(self) -> None:
        super().__init__()
        self.encoded: list[EncodedEvent] = []

    def _keep(self, event: Event) -> None:
        self._index += 1
        self.encoded.append(encoded(event))


class StorySink(EventSink):
    """Keeps the events of the chains that hold any of `tokens`, without building the others."""

    def __init__(self, tokens: set[tuple[str, str, str]]) -> None:
        """Each of `tokens` is a session, a venue session and a token."""
        super().__init__(raw=True)
        self._tokens = tokens

    def emit(
        self,
        event_type: str,
        book: SessionBook,
        order: Order | None = None,
        execution: Execution | None = None,
        anomaly: AnomalyRow | None = None,
        gap: GapRow | None = None,
    ) -> None:
        subject = order or execution
        token = subject.order_id if subject else anomaly.token if anomaly else None
        if (book.session, book.venue_session, token) in self._tokens:
            super().emit(event_type, book, order, execution, anomaly, gap)
        else:
            self._index += 1

    def emit_alert(self, alert: AlertRow, book: SessionBook | None) -> None:
        self._index += 1


def _described(book: SessionBook) -> dict[str, Any] | None:
    try:
        if book.message is not None:
            describe = book.protocol.describe
            return describe(book, book.message) if describe else book.protocol.outbound.decode(book.message)
        return None if book.sent is None else book.protocol.inbound.decode(book.sent.message)
    except UNREADABLE:
        return None
