"""CTCI traffic as records. Each message bears its own numbers, so the fold places it as it does live."""

import re
from collections.abc import Iterator

from ...events.journal.records import GapAbandoned, GapOpened, Noted, Received, Record, Sent
from ...events.protocols.common.session import SessionBook
from ...events.protocols.ctci.envelope import BadEnvelope, Deframer, Envelope
from ...events.protocols.ctci.station import LOGON_NOTE
from ..ctci.days import EVERY_GAP
from .model import Bookmark, Chunk

ENVELOPE = re.compile(rb"[\0-\4].10[0-9]{8}[\0-\x3f](CMS|LG[QR]|HB[QR]|FLO|LC[QR])", re.DOTALL)
"""Length, version, time, channel and message type."""
START_BYTES = 16
"""As much of an envelope as shows that it is one."""

_MOST_IN_RECORD = 1_000


class CtciStream:
    """One direction. Unlike a live session, it looks for the next envelope after a bad one."""

    def __init__(self) -> None:
        self.skipped = 0
        self._deframer = Deframer()
        self._rest: bytes | None = None
        """What may be the start of an envelope, while we look for one."""

    @property
    def unfinished(self) -> bytes:
        return self._deframer.unfinished if self._rest is None else self._rest

    def feed(self, chunk: Chunk) -> Iterator[Envelope | None]:
        """None stands for bytes that are missing or cannot be read."""
        data = chunk.data
        if chunk.missing:
            self.skipped += len(self.unfinished)
            self._deframer, self._rest = Deframer(), b""
            yield None
        while data:
            if self._rest is not None:
                data = self._rest + data
                found = ENVELOPE.search(data)
                start = found.start() if found else max(0, len(data) - START_BYTES)
                self.skipped += start
                data, self._rest = (data[start:], None) if found else (b"", data[start:])
                if start >= START_BYTES:
                    yield None
            try:
                yield from self._deframer.feed(data)
                return
            except BadEnvelope:
                data = self._deframer.unfinished[1:]
                self.skipped += 1
                self._deframer, self._rest = Deframer(), b""

    def may_end_in_message(self) -> bool:
        """Channel 0 carries no messages, and a line end after the last envelope is no length."""
        return self._rest is None and b"" < self.unfinished[:1] <= b"\4" and self.unfinished[12:13] != b"\0"

    def bookmark(self) -> Bookmark:
        return Bookmark("ctci", self._rest is None, self.unfinished)

    def resume(self, bookmark: Bookmark) -> None:
        if bookmark.in_step:
            self._deframer.unfinished = bookmark.unfinished
        else:
            self._rest = bookmark.unfinished


class CtciRecording:
    """One day of one port."""

    def __init__(self, session: str, day: str) -> None:
        self.day = day
        self.channels: set[int] = set()
        self.interrupted = False
        """Whether the switch's output has had a break since its last message."""
        self.heard_since_loss: set[int] | None = None
        """The channels whose numbers have since shown what the last loss hid. None with no loss."""
        self._key = (session, day)

    def lose(self) -> None:
        self.interrupted, self.heard_since_loss = True, set()

    def hear(self, envelope: Envelope) -> None:
        """For each of the switch's envelopes, whether or not the journal has it."""
        self.interrupted |= not envelope.channel and envelope.type == b"LGR"
        if self.heard_since_loss is not None:
            self.heard_since_loss.add(envelope.channel)

    def records(self, envelope: Envelope, from_venue: bool, time: int) -> Iterator[Record]:
        """For a message that the journal lacks."""
        if not from_venue:
            yield Sent(*self._key, time, 0, envelope.data, envelope.channel)
            return
        if self.interrupted:
            self.interrupted = False
            yield Noted(*self._key, time, LOGON_NOTE)
        self.channels.add(envelope.channel)
        yield Received(*self._key, time, 0, [envelope.data], envelope.channel)

    def decide(self, book: SessionBook, time: int) -> Iterator[Record]:
        """Where no message has followed a loss, the next one counts as missing until it comes.

        The books must hold every record so far.
        """
        heard, self.heard_since_loss = self.heard_since_loss, None
        for channel, stream in book.state.streams.items():
            if heard is not None and channel and channel not in heard and stream.end <= stream.held.end:
                yield GapOpened(*self._key, time, stream.end, channel)
                yield GapAbandoned(*self._key, time, EVERY_GAP, channel)

    def give_up(self, time: int) -> list[Record]:
        return [GapAbandoned(*self._key, time, EVERY_GAP, channel) for channel in sorted(self.channels)]


def joined(records: Iterator[Record]) -> Iterator[Record]:
    """Messages that came together share a record."""
    run: Received | None = None
    for record in records:
        if run is not None:
            if isinstance(record, Received) and _follows(record, run):
                run.messages += record.messages
                continue
            yield run
        run = record if isinstance(record, Received) else None
        if run is None:
            yield record
    if run is not None:
        yield run


def _follows(record: Received, run: Received) -> bool:
    return (record.channel, record.time) == (run.channel, run.time) and len(run.messages) < _MOST_IN_RECORD
