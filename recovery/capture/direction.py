"""One direction of a TCP connection: its bytes in order, each once, and with what is missing named."""

from collections import deque
from collections.abc import Iterator
from heapq import heappop, heappush

from ...events.times import MILLISECOND
from .model import Chunk, Connection
from .segments import SYN, Segment

_SEGMENT_OVERHEAD = 200
_MAX_WINDOW = 2**30
_NEAR = 64 * 1024 * 1024
"""How far a repeat may lie behind, and how far ahead an acknowledgement alone is believed."""
_ACKNOWLEDGEMENT_GRAIN = 100 * MILLISECOND
_FIN = 1
"""A FIN takes a sequence number, so an acknowledgement of one more than we have shows no loss."""


class Direction:
    """Offsets count from the first sequence number seen, and go on across its wrap."""

    def __init__(self, connection: Connection, from_venue: bool) -> None:
        self.connection = connection
        self.from_venue = from_venue
        self.origin: int | None = None
        self.started = False
        self.next = 0
        self.time = 0
        self.waiting: list[tuple[int, int, bytes]] = []
        self.waiting_bytes = 0
        self.acknowledged: deque[tuple[int, int]] = deque()
        """Times at which the receiver had more than we have, each with how much."""
        self._sent = self._received = 0
        """How far the sender is known to have come, and the receiver."""

    def offset(self, sequence: int) -> int:
        if self.origin is None:
            self.origin = sequence
        return self.next + (sequence - self.origin - self.next + 2**31) % 2**32 - 2**31

    def is_foreign(self, sequence: int) -> bool:
        """Whether no segment of this connection could have the number."""
        return self.origin is not None and not -_NEAR < self.offset(sequence) < self.next + _MAX_WINDOW

    def start(self, offset: int) -> None:
        self.started, self.next = True, offset

    def add(self, segment: Segment) -> list[Chunk]:
        offset = self.offset(segment.sequence + (1 if segment.flags & SYN else 0))
        if segment.flags & SYN and not self.started:
            self.start(offset)
        self._sent = max(self._sent, offset + segment.size)
        if segment.data:
            heappush(self.waiting, (offset, segment.time, segment.data))
            self.waiting_bytes += len(segment.data) + _SEGMENT_OVERHEAD
        return self._release()

    def acknowledge(self, sequence: int, time: int) -> None:
        # Programs that make up captures often leave the field at zero.
        if not (self.started and sequence):
            return
        offset = self.offset(sequence)
        if max(self.next + _FIN, self._received) < offset < max(self.next, self._sent) + _NEAR:
            self._received = offset
            if self.acknowledged and time - self.acknowledged[-1][0] < _ACKNOWLEDGEMENT_GRAIN:
                time = self.acknowledged.pop()[0]
            self.acknowledged.append((time, offset))

    def give_up(self, settled: int, to_the_end: bool) -> Iterator[Chunk]:
        """Stops waiting for what was acknowledged by then: it is never sent again.

        Only `to_the_end` also for bytes that nothing waits behind.
        """
        while self.acknowledged and self.acknowledged[0][0] <= settled:
            time, offset = self.acknowledged.popleft()
            while self.waiting and self.waiting[0][0] <= offset:
                yield from self._skip_to(self.waiting[0][0], time)
            if to_the_end and offset > self.next + _FIN:
                yield from self._skip_to(offset, time)

    def skip(self) -> list[Chunk]:
        """Stops waiting for the first of the missing bytes."""
        return self._skip_to(*self.waiting[0][:2])

    def finish(self) -> Iterator[Chunk]:
        while self.waiting:
            yield from self.skip()
        end = self._received if self._received > max(self.next, self._sent) + _FIN else self._sent
        if self.started and end > self.next:
            yield from self._skip_to(end, self.acknowledged[-1][0] if self.acknowledged else self.time)

    def _skip_to(self, offset: int, time: int) -> list[Chunk]:
        lost = []
        if self.started:
            self.time = max(self.time, min(time, self.waiting[0][1]) if self.waiting else time)
            lost.append(Chunk(self.connection, self.from_venue, self.time, b"", offset - self.next))
        self.start(offset)
        return lost + self._release()

    def _release(self) -> list[Chunk]:
        chunks = []
        while self.started and self.waiting and self.waiting[0][0] <= self.next:
            offset, time, data = heappop(self.waiting)
            self.waiting_bytes -= len(data) + _SEGMENT_OVERHEAD
            if fresh := data[self.next - offset :]:
                self.next += len(fresh)
                self.time = max(self.time, time)
                chunks.append(Chunk(self.connection, self.from_venue, self.time, fresh))
        return chunks
