"""Puts TCP segments back into byte streams: in order, each byte once, and with what is missing named."""

from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush, merge

from ...events.times import SECOND
from ..errors import UnusableInput
from .model import Chunk, Connection
from .segments import ACK, FIN, RST, SYN, Endpoint, Segment, endpoint_text

MAX_CONNECTIONS = 100_000
MAX_WAITING_BYTES = 64 * 1024 * 1024
"""Behind missing bytes, in all connections together. Past this the longest queue stops waiting."""
LATE_AFTER = 10 * SECOND
"""Bytes that the receiver has acknowledged are never sent again, so only the capture can be this late."""
OPENING_SEGMENTS = 64
"""Without a SYN, the stream starts at the lowest of this many segments."""

_SEGMENT_OVERHEAD = 200
_MAX_WINDOW = 2**30

SentByVenue = Callable[[bytes], bool | None]
"""Tells from a segment's bytes who sent it, if they show."""


class _Direction:
    """Offsets count from the first sequence number seen, and go on across its wrap."""

    def __init__(self, connection: Connection, from_venue: bool) -> None:
        self.connection = connection
        self.from_venue = from_venue
        self.origin: int | None = None
        self.started = False
        self.next = 0
        self.end = 0
        """Of what is known to have been sent."""
        self.time = 0
        self.waiting: list[tuple[int, int, bytes]] = []
        self.waiting_bytes = 0

    def offset(self, sequence: int) -> int:
        if self.origin is None:
            self.origin = sequence
        return self.next + (sequence - self.origin - self.next + 2**31) % 2**32 - 2**31

    def is_foreign(self, sequence: int) -> bool:
        """Whether no segment of this connection could have the number."""
        if self.origin is None:
            return False
        return not -MAX_WAITING_BYTES < self.offset(sequence) < self.next + _MAX_WINDOW

    def start(self, offset: int) -> None:
        self.started, self.next = True, offset

    def add(self, segment: Segment) -> Iterator[Chunk]:
        offset = self.offset(segment.sequence + (1 if segment.flags & SYN else 0))
        if segment.flags & SYN and not self.started:
            self.start(offset)
        self.end = max(self.end, offset + segment.size)
        if segment.data:
            heappush(self.waiting, (offset, segment.time, segment.data))
            self.waiting_bytes += len(segment.data) + _SEGMENT_OVERHEAD
        return self._release()

    def is_overdue(self, acknowledged: int, now: int) -> bool:
        offset, time, _ = self.waiting[0]
        return now - time > LATE_AFTER and self.offset(acknowledged) >= offset

    def skip(self) -> Iterator[Chunk]:
        """Stops waiting for the first of the missing bytes."""
        offset, time, _ = self.waiting[0]
        if self.started:
            self.time = max(self.time, time)
            yield Chunk(self.connection, self.from_venue, self.time, b"", offset - self.next)
        self.start(offset)
        yield from self._release()

    def finish(self) -> Iterator[Chunk]:
        while self.waiting:
            yield from self.skip()
        if self.started and self.end > self.next:
            yield Chunk(self.connection, self.from_venue, self.time, b"", self.end - self.next)

    def _release(self) -> Iterator[Chunk]:
        while self.started and self.waiting and self.waiting[0][0] <= self.next:
            offset, time, data = heappop(self.waiting)
            self.waiting_bytes -= len(data) + _SEGMENT_OVERHEAD
            if fresh := data[self.next - offset :]:
                self.next += len(fresh)
                self.time = max(self.time, time)
                yield Chunk(self.connection, self.from_venue, self.time, fresh)


class Reassembler:
    def __init__(self, source: str, ports: list[str], sent_by_venue: SentByVenue) -> None:
        """`ports` are the venue's, each PORT or HOST:PORT. With none, every connection is taken."""
        self.passed_over: set[str] = set()
        """The servers that `ports` left out."""
        self._source = source
        self._ports = ports
        self._sent_by_venue = sent_by_venue
        self._directions: dict[tuple[Endpoint, Endpoint], _Direction | None] = {}
        self._venues: set[Endpoint] = set()
        self._closed: set[Connection] = set()
        self._waiting_bytes = 0

    def chunks(self, segments: Iterable[Segment]) -> Iterator[Chunk]:
        for segment in segments:
            key = segment.sender, segment.receiver
            opposite = self._directions.get((segment.receiver, segment.sender))
            if opposite and opposite.waiting and segment.flags & ACK:
                while opposite.waiting and opposite.is_overdue(segment.acknowledged, segment.time):
                    yield from self._counted(opposite, opposite.skip)
            if opposite and segment.flags & (FIN | RST):
                self._closed.add(opposite.connection)
            if segment.flags & RST or not (segment.size or segment.flags & (SYN | FIN)):
                continue
            if key not in self._directions or self._is_new_connection(self._directions[key], segment):
                yield from self._connect(segment)
            if direction := self._directions[key]:
                self._waiting_bytes -= direction.waiting_bytes
                yield from direction.add(segment)
                self._waiting_bytes += direction.waiting_bytes
                if not direction.started and len(direction.waiting) >= OPENING_SEGMENTS:
                    yield from self._start(direction, self._directions[segment.receiver, segment.sender])
            while self._waiting_bytes > MAX_WAITING_BYTES:
                longest = max(filter(None, self._directions.values()), key=lambda each: each.waiting_bytes)
                yield from self._counted(longest, longest.skip)
        yield from _by_time(each.finish() for each in self._directions.values() if each)

    def _start(self, *directions: _Direction | None) -> Iterator[Chunk]:
        """Both together, so that a request still comes before its answer."""
        opening = [each for each in directions if each and each.waiting and not each.started]
        return _by_time(self._counted(each, each.skip) for each in opening)

    def _counted(self, direction: _Direction, step: Callable[[], Iterator[Chunk]]) -> Iterator[Chunk]:
        self._waiting_bytes -= direction.waiting_bytes
        yield from step()
        self._waiting_bytes += direction.waiting_bytes

    def _is_new_connection(self, direction: _Direction | None, segment: Segment) -> bool:
        """Clients with a fixed source port come back with the same addresses."""
        if direction is None or direction.origin is None:
            return False
        if segment.flags & SYN and direction.started:
            return direction.connection in self._closed or direction.offset(segment.sequence + 1) != 0
        return direction.is_foreign(segment.sequence)

    def _connect(self, segment: Segment) -> Iterator[Chunk]:
        if len(self._directions) >= 2 * MAX_CONNECTIONS:
            raise UnusableInput(
                f"{self._source} holds over {MAX_CONNECTIONS:,} TCP connections; filter it first, "
                "as with: tcpdump -r FILE -w OUT tcp port PORT"
            )
        ends = segment.sender, segment.receiver
        venue, client = ends if self._is_from_venue(segment) else ends[::-1]
        name = f"{endpoint_text(client)}-{endpoint_text(venue)}"
        connection = Connection(name, self._source, endpoint_text(venue))
        wanted = not self._ports or self._is_named(venue)
        if not wanted:
            self.passed_over.add(endpoint_text(venue))
        for key in ((venue, client), (client, venue)):
            if before := self._directions.get(key):
                yield from self._counted(before, before.finish)
            self._directions[key] = _Direction(connection, key[0] == venue) if wanted else None

    def _is_from_venue(self, segment: Segment) -> bool:
        sender, receiver = segment.sender, segment.receiver
        if segment.flags & SYN:
            from_venue: bool | None = bool(segment.flags & ACK)
        elif self._is_named(sender) != self._is_named(receiver):
            from_venue = self._is_named(sender)
        elif (sender in self._venues) != (receiver in self._venues):
            from_venue = sender in self._venues
        else:
            from_venue = self._sent_by_venue(segment.data)
        if from_venue is None:
            # Clients' ports are drawn from the top of the range.
            return sender[1] < receiver[1]
        self._venues.add(sender if from_venue else receiver)
        return from_venue

    def _is_named(self, endpoint: Endpoint) -> bool:
        return str(endpoint[1]) in self._ports or endpoint_text(endpoint) in self._ports


def _by_time(runs: Iterable[Iterator[Chunk]]) -> Iterator[Chunk]:
    return merge(*runs, key=lambda chunk: chunk.time or 0)
