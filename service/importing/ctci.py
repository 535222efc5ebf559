"""CTCI streams and captures. Each message bears its own numbers, so the fold places it as it does live."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from hashlib import blake2b
from typing import Any

from ...events.journal.records import Ended, GapAbandoned, Noted, Received, Record, Sent
from ...events.protocols import protocol_named
from ...events.protocols.ctci.envelope import BadEnvelope, Deframer, Envelope, describe_control
from ...events.protocols.ctci.outputs import DEFAULT_PROFILE, read_output, stamp
from ...events.protocols.ctci.station import LOGON_NOTE, stations_of
from ...events.times import EASTERN, midnight, time_text
from ...events.wording import counted
from ...recovery.ctci.days import EVERY_GAP
from ..errors import UnusableInput
from .ctci_ports import ENVELOPE
from .model import Chunk, Connection, Decoded, Held, Target

_START_BYTES = 16
"""As much of an envelope as shows that it is one."""
_MOST_IN_RECORD = 1_000


class _Direction:
    """Unlike a live session, it looks for the next envelope after a bad one."""

    def __init__(self) -> None:
        self.skipped = 0
        self._deframer = Deframer()
        self._rest: bytes | None = None
        """What may be the start of an envelope, while we look for one."""

    @property
    def unfinished(self) -> int:
        return len(self._deframer.unfinished if self._rest is None else self._rest)

    def lose_step(self) -> None:
        self.skipped += self.unfinished
        self._deframer, self._rest = Deframer(), b""

    def feed(self, data: bytes) -> Iterator[Envelope]:
        while data:
            if self._rest is not None:
                data = self._rest + data
                found = ENVELOPE.search(data)
                start = found.start() if found else max(0, len(data) - _START_BYTES)
                self.skipped += start
                data, self._rest = (data[start:], None) if found else (b"", data[start:])
            try:
                yield from self._deframer.feed(data)
                return
            except BadEnvelope:
                data = self._deframer.unfinished[1:]
                self.skipped += 1
                self._deframer, self._rest = Deframer(), b""


def _envelopes(chunks: Iterable[Chunk], notes: list[str]) -> Iterator[tuple[Chunk, Envelope | None]]:
    """None stands for a break in the switch's output: a new connection, or bytes that the capture lacks."""
    directions: defaultdict[tuple[Connection, bool], _Direction] = defaultdict(_Direction)
    sources: dict[str, None] = {}
    read = 0
    for chunk in chunks:
        key = (chunk.connection, chunk.from_venue)
        sources[chunk.connection.source] = None
        if chunk.from_venue and (chunk.missing or key not in directions):
            yield chunk, None
        if chunk.missing:
            directions[key].lose_step()
        for envelope in directions[key].feed(chunk.data):
            read += len(envelope.data) + _START_BYTES
            yield chunk, envelope
    skipped = sum(direction.skipped for direction in directions.values())
    if not read or skipped > read:
        raise UnusableInput(f"{', '.join(sources) or 'the input'} is not ctci: most of it is not envelopes")
    if skipped:
        notes.append(f"skipped {counted(skipped, 'byte that is', 'bytes that are')} not in a whole envelope")
    if cut := sum(direction.unfinished for direction in directions.values()):
        notes.append(f"the last message is cut short after {counted(cut, 'byte')}")


class _Known:
    """What the journal already has of the day."""

    def __init__(self, target: Target, held: Held) -> None:
        book = held.books.get(target.day)
        self._profiles = (
            {channel: each.profile for channel, each in stations_of(book).items()} if book else {}
        )
        self._messages: Counter[bytes] = Counter()
        self._bodies: dict[tuple[int, int | None, int | None], bytes] = {}
        for record in held.records(target.day):
            if isinstance(record, Sent):
                self._messages[_digest(False, record.channel, record.message)] += 1
            elif isinstance(record, Received):
                for message in record.messages:
                    self._messages[_digest(True, record.channel, message)] += 1
                    self._bodies.setdefault(*self._numbers_and_body(record.channel, message))

    def is_new(self, is_output: bool, channel: int, message: bytes) -> bool:
        if not self._messages:
            return True
        digest = _digest(is_output, channel, message)
        if self._messages[digest]:
            self._messages[digest] -= 1
            return False
        if is_output:
            numbers, body = self._numbers_and_body(channel, message)
            if numbers[2] is not None and self._bodies.get(numbers, body) != body:
                raise UnusableInput(
                    f"the message with retrieval number {numbers[2]} on channel {channel} differs from the "
                    "one that the journal holds: check --session and --day"
                )
        return True

    def _numbers_and_body(
        self, channel: int, message: bytes
    ) -> tuple[tuple[int, int | None, int | None], bytes]:
        output = read_output(message, self._profiles.get(channel, DEFAULT_PROFILE))
        return (channel, output.sequence, output.retrieval), _digest(
            True, channel, repr(output.body).encode()
        )


def _digest(is_output: bool, channel: int, message: bytes) -> bytes:
    return blake2b(bytes((is_output, channel)) + message, digest_size=8).digest()


def records(chunks: Iterable[Chunk], target: Target, held: Held, notes: list[str]) -> Iterator[Record]:
    channels: set[int] = set()
    last = None
    for record in _joined(_new_records(chunks, target, held, notes)):
        if last is None and target.day not in held.books:
            yield target.opened(target.day, record.time)
        if isinstance(record, Received):
            channels.add(record.channel)
        last = record
        yield record
    if last is not None:
        for channel in sorted(channels):
            yield GapAbandoned(target.session, target.day, last.time, EVERY_GAP, channel)
        # CTCI has no message that ends a day, so a file's end is all that we will ever see of it.
        yield Ended(target.session, target.day, last.time)


def _new_records(
    chunks: Iterable[Chunk], target: Target, held: Held, notes: list[str]
) -> Iterator[Received | Sent | Noted]:
    known = _Known(target, held)
    time = day_began = midnight(target.day, EASTERN)
    interrupted = False
    for chunk, envelope in _envelopes(chunks, notes):
        if envelope is None or not envelope.channel:
            interrupted |= envelope is None or envelope.type == b"LGR"
            continue
        channel, _, message = envelope
        is_output = chunk.from_venue
        time = chunk.time or max(time, day_began + (stamp(message) or 0))
        if not known.is_new(is_output, channel, message):
            continue
        if not is_output:
            yield Sent(target.session, target.day, time, 0, message, channel)
            continue
        if interrupted:
            interrupted = False
            yield Noted(target.session, target.day, time, LOGON_NOTE)
        yield Received(target.session, target.day, time, 0, [message], channel)


def _joined(singles: Iterator[Received | Sent | Noted]) -> Iterator[Received | Sent | Noted]:
    run: Received | None = None
    for record in singles:
        if run is not None:
            follows = isinstance(record, Received) and (record.channel, record.time) == (
                run.channel,
                run.time,
            )
            if isinstance(record, Received) and follows and len(run.messages) < _MOST_IN_RECORD:
                run.messages += record.messages
                continue
            yield run
        run = record if isinstance(record, Received) else None
        if run is None:
            yield record
    if run is not None:
        yield run


def decoded(chunks: Iterable[Chunk], notes: list[str]) -> Iterator[Decoded]:
    for chunk, envelope in _envelopes(chunks, notes):
        if envelope is not None:
            is_output = chunk.from_venue
            fields = _fields_of(envelope, is_output)
            yield Decoded(
                fields.get("switch", {}).get("sequence"),
                "from_venue" if is_output else "to_venue",
                None if chunk.time is None else time_text(chunk.time),
                fields.pop("type"),
                fields,
                chunk.connection.name if chunk.connection.venue else None,
            )


def _fields_of(envelope: Envelope, is_output: bool) -> dict[str, Any]:
    if not envelope.channel:
        return describe_control(envelope)
    protocol = protocol_named("ctci")
    try:
        fields = (protocol.outbound if is_output else protocol.inbound).decode(envelope.data)
    except ValueError as error:
        fields = {"type": "undecodable", "problem": str(error), "text": envelope.data.decode("latin-1")}
    return fields | {"channel": envelope.channel}
