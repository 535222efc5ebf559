"""Sorts TCP segments into connections, and tells which end of each is the venue."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from heapq import merge

from ...events.times import SECOND
from .direction import Direction
from .model import Chunk, Connection
from .segments import ACK, FIN, RST, SYN, Endpoint, Segment, endpoint_text

MAX_WAITING_BYTES = 64 * 1024 * 1024
"""Behind missing bytes, in all connections together. Past this the longest queue stops waiting."""
LATE_AFTER = 10 * SECOND
"""Bytes that the receiver has acknowledged are never sent again, so only the capture can be this late."""
OPENING_SEGMENTS = 64
"""Without a SYN, the stream starts at the lowest of this many segments."""

SentByVenue = Callable[[bytes], bool | None]
"""Tells from a segment's bytes who sent it, if they show."""


@dataclass(eq=False, slots=True)
class Line:
    """A connection's two directions."""

    venue: Endpoint
    client: Endpoint
    connection: Connection
    down: Direction
    """From the venue."""
    up: Direction
    wanted: bool
    began: int
    latest: int
    """The times of its first and last segments."""
    closed: int | None = None

    @property
    def waiting_bytes(self) -> int:
        return self.down.waiting_bytes + self.up.waiting_bytes


class Reassembler:
    def __init__(self, source: str, ports: list[str], sent_by_venue: SentByVenue) -> None:
        """`ports` are the venue's, each PORT or HOST:PORT. With none, every connection is taken."""
        self.lines: dict[tuple[Endpoint, Endpoint], Line] = {}
        """By venue and client."""
        self._source = source
        self._ports = ports
        self._sent_by_venue = sent_by_venue
        self._venues: set[Endpoint] = set()
        self._waiting_bytes = 0

    def add(self, segment: Segment, is_repeat: bool = False) -> list[Chunk]:
        """A repeat was seen before the lines were restored, so it can only add to one of them."""
        sender, receiver, flags = segment.sender, segment.receiver, segment.flags
        line = self.lines.get((sender, receiver)) or self.lines.get((receiver, sender))
        chunks: list[Chunk] = []
        has_place = not flags & RST and bool(segment.size or flags & (SYN | FIN))
        if line is None or (has_place and _is_new_connection(line, segment)):
            if is_repeat or not has_place:
                return chunks
            chunks += self.forget(line) if line else ()
            line = self.connect(*self._ends(segment), segment.time)
            line.wanted = not self._ports or self._is_named(line.venue)
        if not line.wanted or (is_repeat and segment.time < line.began):
            return chunks
        line.latest = max(line.latest, segment.time)
        own, other = (line.down, line.up) if sender == line.venue else (line.up, line.down)
        before = line.waiting_bytes
        if flags & ACK and not flags & RST:
            other.acknowledge(segment.acknowledged, segment.time)
            if other.acknowledged:
                chunks += other.give_up(segment.time - LATE_AFTER, to_the_end=False)
        if flags & (FIN | RST) and line.closed is None:
            line.closed = segment.time
        if has_place:
            chunks += own.add(segment)
            if not own.started and len(own.waiting) >= OPENING_SEGMENTS:
                chunks += _start(line)
        self._waiting_bytes += line.waiting_bytes - before
        while self._waiting_bytes > MAX_WAITING_BYTES:
            directions = (each for line in self.lines.values() for each in (line.down, line.up))
            longest = max(directions, key=lambda each: each.waiting_bytes)
            self._waiting_bytes -= longest.waiting_bytes
            chunks += longest.skip()
            self._waiting_bytes += longest.waiting_bytes
        return chunks

    def connect(self, venue: Endpoint, client: Endpoint, time: int) -> Line:
        name = f"{endpoint_text(client)}-{endpoint_text(venue)}"
        connection = Connection(name, self._source, endpoint_text(venue))
        directions = Direction(connection, True), Direction(connection, False)
        line = self.lines[venue, client] = Line(venue, client, connection, *directions, True, time, time)
        return line

    def give_up(self, line: Line, acknowledged_by: int, waiting_since: int) -> list[Chunk]:
        """For a capture that is still growing, where the segment that would decide may never come."""
        self._waiting_bytes -= line.waiting_bytes
        chunks = list(_start(line))
        for direction in (line.up, line.down):
            chunks += direction.give_up(acknowledged_by, to_the_end=True)
            while direction.waiting and direction.waiting[0][1] <= waiting_since:
                chunks += direction.skip()
        self._waiting_bytes += line.waiting_bytes
        return chunks

    def finish(self, lines: Iterable[Line]) -> Iterator[Chunk]:
        """All that they still hold. Iterate it to its end."""
        runs = []
        for line in lines:
            self._waiting_bytes -= line.waiting_bytes
            runs += [line.down.finish(), line.up.finish()]
        return _by_time(runs)

    def forget(self, line: Line) -> list[Chunk]:
        del self.lines[line.venue, line.client]
        self._venues.discard(line.venue)
        return list(self.finish([line]))

    def _ends(self, segment: Segment) -> tuple[Endpoint, Endpoint]:
        """The venue and the client."""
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
            from_venue = sender[1] < receiver[1]
        else:
            self._venues.add(sender if from_venue else receiver)
        return (sender, receiver) if from_venue else (receiver, sender)

    def _is_named(self, endpoint: Endpoint) -> bool:
        return str(endpoint[1]) in self._ports or endpoint_text(endpoint) in self._ports


def _is_new_connection(line: Line, segment: Segment) -> bool:
    """Clients with a fixed source port come back with the same addresses."""
    direction = line.down if segment.sender == line.venue else line.up
    if segment.flags & SYN and direction.started:
        was_closed = line.closed is not None and line.closed < segment.time
        return was_closed or direction.offset(segment.sequence + 1) != 0
    return direction.is_foreign(segment.sequence)


def _start(line: Line) -> Iterator[Chunk]:
    """Both together, so that a request still comes before its answer."""
    return _by_time([each.skip() for each in (line.up, line.down) if each.waiting and not each.started])


def _by_time(runs: Iterable[Iterable[Chunk]]) -> Iterator[Chunk]:
    return merge(*runs, key=lambda chunk: chunk.time or 0)
