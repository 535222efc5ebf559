"""`import` and `decode` of CTCI streams and captures."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from hashlib import blake2b
from typing import Any

from ...events.journal.records import Ended, Received, Record, Sent
from ...events.protocols import protocol_named
from ...events.protocols.ctci.envelope import Envelope, describe_control
from ...events.protocols.ctci.outputs import DEFAULT_PROFILE, read_output
from ...events.protocols.ctci.station import stations_of
from ...events.times import time_text
from ...events.wording import counted
from ...recovery.capture.ctci import START_BYTES, CtciRecording, CtciStream, joined
from ...recovery.capture.model import Chunk, Connection
from ..errors import UnusableInput
from .model import Decoded, Findings, Held, Target
from .sources import check_has_messages


def _envelopes(chunks: Iterable[Chunk], notes: list[str]) -> Iterator[tuple[Chunk, Envelope | None]]:
    """None stands for bytes that are missing or cannot be read."""
    streams: defaultdict[tuple[Connection, bool], CtciStream] = defaultdict(CtciStream)
    last_chunks: dict[CtciStream, Chunk] = {}
    read = since_envelope = 0
    for chunk in chunks:
        stream = streams[chunk.connection, chunk.from_venue]
        check_has_messages(chunk.connection.source, since_envelope, "ctci")
        since_envelope += len(chunk.data) if chunk.time is None else 0
        last_chunks[stream] = chunk
        for envelope in stream.feed(chunk):
            if envelope is not None:
                read, since_envelope = read + len(envelope.data) + START_BYTES, 0
            yield chunk, envelope
    skipped = sum(stream.skipped for stream in streams.values())
    if not read or skipped > read:
        sources = ", ".join(dict.fromkeys(connection.source for connection, _ in streams))
        raise UnusableInput(f"{sources or 'the input'} is not ctci: most of it is not envelopes")
    if skipped:
        notes.append(f"skipped {counted(skipped, 'byte that is', 'bytes that are')} not in a whole envelope")
    if cut := sum(len(stream.unfinished) for stream in streams.values()):
        notes.append(f"the last message is cut short after {counted(cut, 'byte')}")
    # On an earlier connection, the numbers of the next one show what a cut hid.
    last = next((each for each, chunk in reversed(last_chunks.items()) if chunk.from_venue), None)
    if last is not None and last.may_end_in_message():
        yield last_chunks[last], None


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


class CtciImport:
    def __init__(self, target: Target, held: Held, found: Findings) -> None:
        self._target = target
        self._held = held
        self._found = found
        self._recording = CtciRecording(target.session, target.day)
        self._time = target.port.time_of(target.day)
        self._last_is_new = False

    def records(self, chunks: Iterable[Chunk]) -> Iterator[Record]:
        target, last = self._target, None
        for record in joined(self._new_records(chunks)):
            if last is None and target.day not in self._held.books:
                yield target.port.opened(target.day, record.time)
            last = record
            yield record
        if last is not None:
            yield from self._recording.give_up(last.time)
            # CTCI has no message that ends a day, so a file's end is all that we will ever see of it.
            yield Ended(target.session, target.day, last.time)

    def closing_records(self, held: Held) -> Iterable[Record]:
        """Once the books hold the others. A loss at the end counts unless the journal had more."""
        book = held.books.get(self._target.day)
        if any(time is None or time >= self._time for _, time, _ in self._found.unread):
            self._recording.lose()
        return self._recording.decide(book, self._time) if book and self._last_is_new else ()

    def _new_records(self, chunks: Iterable[Chunk]) -> Iterator[Record]:
        known, recording = _Known(self._target, self._held), self._recording
        connections: set[Connection] = set()
        for chunk, envelope in _envelopes(chunks, self._found.notes):
            if chunk.from_venue:
                recording.interrupted |= chunk.connection not in connections
                connections.add(chunk.connection)
                if envelope is None:
                    recording.lose()
                else:
                    recording.hear(envelope)
            if envelope is None or not envelope.channel:
                continue
            stamped = 0 if chunk.time else self._target.port.time_of(recording.day, envelope.data)
            self._time = chunk.time or max(self._time, stamped)
            is_new = known.is_new(chunk.from_venue, envelope.channel, envelope.data)
            self._last_is_new = is_new if chunk.from_venue else self._last_is_new
            if is_new:
                yield from recording.records(envelope, chunk.from_venue, self._time)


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
