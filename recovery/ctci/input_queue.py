"""The way of a station's inputs to the switch: numbered, journaled, and written only once durable."""

from collections import deque
from collections.abc import Callable
from typing import Literal, NamedTuple

from ...events.journal.records import Record, Sent
from ...events.protocols.ctci.envelope import Envelope
from ...events.protocols.ctci.inputs import number_after, numbered
from ...events.protocols.ctci.notes import Note
from ..machine import Now
from .retrieval import RateLimit

Purpose = Literal["message", "probe", "retrieval"]


class Port(NamedTuple):
    """What the session lends to each of its stations for one day."""

    new_record: Callable[[bytes, int, Now], Sent]
    """From a message and its channel."""
    append: Callable[[Record], None]
    note: Callable[[Note, Now], None]
    abandon: Callable[[list[int], Now], None]
    """Journals that the fate of our messages with these numbers is unknown."""
    write: Callable[[Envelope, Now], None]
    rate: RateLimit
    is_held_by_halt: Callable[[bytes], bool]


class InputQueue:
    def __init__(self, channel: int, port: Port, max_age: int) -> None:
        self.next_number = 1
        """Ahead of the books while something is being journaled."""
        self.ready = False
        """Whether the switch takes messages on this channel."""
        self._channel = channel
        self._port = port
        self._max_age = max_age
        self._journaling: dict[int, Purpose | None] = {}
        """By `Sent.number`. None is not to be written."""
        self._unwritten: deque[tuple[Sent, Purpose]] = deque()

    @property
    def is_settled(self) -> bool:
        """Whether the books hold all that we have numbered."""
        return not self._journaling

    @property
    def backlog(self) -> int:
        return len(self._unwritten)

    def put(self, text: bytes, purpose: Purpose, now: Now, number: int | None = None) -> None:
        """With `number`, it fills a gap."""
        self.put_record(self._port.new_record(text, self._channel, now), purpose, number)

    def put_record(self, sent: Sent, purpose: Purpose, number: int | None = None) -> None:
        if number is None:
            number, self.next_number = self.next_number, number_after(self.next_number)
        if purpose == "retrieval":
            self._port.rate.plan()
        sent.message = numbered(sent.message, number)
        self._journaling[sent.number] = purpose
        self._port.append(sent)

    def withdraw(self, sent: Sent) -> None:
        """Journals it without a number, which the books take as never sent."""
        sent.message += b"\r\n"
        self._journaling[sent.number] = None
        self._port.append(sent)

    def became_durable(self, sent: Sent, now: Now) -> None:
        if purpose := self._journaling.pop(sent.number, None):
            self._unwritten.append((sent, purpose))
        self.flush(now)

    def flush(self, now: Now) -> None:
        while self.ready and self._unwritten:
            sent, purpose = self._unwritten.popleft()
            if purpose == "retrieval":
                self._port.rate.finish(now.steady)
            # One that has grown too old, or that a halt has overtaken, leaves a gap, which is then filled
            # like any other. The session's own supervisory messages must go even during a halt.
            is_held = b"\nSUPER" not in sent.message and self._port.is_held_by_halt(sent.message)
            if purpose == "probe" or (now.wall - sent.time <= self._max_age and not is_held):
                self._port.write(Envelope(self._channel, b"CMS", sent.message), now)

    def disconnected(self, now: Now) -> None:
        """What was numbered for that connection goes only if the switch asks for it."""
        for purpose in [*self._journaling.values(), *(purpose for _, purpose in self._unwritten)]:
            if purpose == "retrieval":
                self._port.rate.finish(now.steady)
        self._journaling = dict.fromkeys(self._journaling)
        self._unwritten.clear()
        self.ready = False
