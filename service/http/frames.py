"""Events as server-sent frames, encoded once for all subscribers."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter

from msgspec import Struct

from ...events.fold.emit import EncodedEvent, parse_event_id

_ENTRY_OVERHEAD = 128


class Window(Struct):
    """Every event of the batches from `after + 1` to `through`."""

    after: int
    through: int
    batches: list[tuple[int, bytes]] = []
    """The number and the frames of each batch that has events."""
    size: int = 0

    def extend(self, through: int, events: Iterable[EncodedEvent]) -> None:
        for _, group in groupby(events, key=lambda event: event.id.partition("-")[0]):
            batch = list(group)
            frames = b"".join([b"id: %b\ndata: %b\n\n" % (each.id.encode(), each.json) for each in batch])
            self.batches.append((parse_event_id(batch[0].id)[0], frames))
            self.size += len(frames) + _ENTRY_OVERHEAD
        self.through = through

    def shrink_to(self, size: int) -> None:
        """Forgets the oldest batches."""
        dropped = 0
        while self.size > size:
            self.after, frames = self.batches[dropped]
            self.size -= len(frames) + _ENTRY_OVERHEAD
            dropped += 1
        del self.batches[:dropped]

    def continues(self, position: int) -> bool:
        return self.after <= position < self.through

    def read(self, position: int, enough: int) -> tuple[bytes, int]:
        """Whole batches after `position`, until there are `enough` bytes, and the position after them."""
        parts, size = [], 0
        for index in range(bisect_right(self.batches, position, key=itemgetter(0)), len(self.batches)):
            number, frames = self.batches[index]
            parts.append(frames)
            size += len(frames)
            if size >= enough:
                return b"".join(parts), number
        return b"".join(parts), self.through


def frames_after(frames: bytes, event_id: str) -> bytes | None:
    """None if the event is not among them. JSON holds no line break, so only a frame's head can match."""
    start = frames.find(b"id: %b\ndata: " % event_id.encode())
    return None if start < 0 else frames[frames.index(b"\n\n", start) + 2 :]
