"""The tapped port's TCP connections: which to wait for, which to let go, and how to save them."""

from ...events.times import MILLISECOND, SECOND
from ..capture.direction import Direction
from ..capture.model import Bookmark, Chunk
from ..capture.segments import Segment
from ..capture.tcp import Line, Reassembler
from .checkpoint import SavedDirection, SavedLine
from .follower import Follower

MAX_LINES = 64
FORGET_AFTER = 300 * SECOND
"""A connection that is idle for this long while another is in use. Until then it may repeat segments."""
MAX_SAVED_BYTES = 2048
"""Of an unfinished packet. A longer one is read from the capture again."""
JOINED_WITHIN = 20 * MILLISECOND
"""The venue's segments that come this close together share a record, which is much faster."""


class Lines:
    def __init__(self, ports: list[str], follower: Follower) -> None:
        self.connections = 0
        """How many have carried bytes from the venue."""
        self.heard: Line | None = None
        """The last that did."""
        self.venue_chunks = 0
        self._reassembler = Reassembler("the tap", ports, lambda _: None)
        self._follower = follower
        self._known: set[Line] = set()
        self._spoken: set[Line] = set()
        self._finished: set[Line] = set()
        self._burst: list[Chunk] = []

    def add(self, segment: Segment, is_repeat: bool) -> None:
        chunks = self._reassembler.add(segment, is_repeat)
        if chunks:
            self._pass_on(chunks, self._reassembler.lines.get((segment.sender, segment.receiver)))

    def settle(self, acknowledged_by: int, waiting_since: int) -> None:
        """Gives up what will not come. Call `forget_gone` once the follower has made its records."""
        reassembler = self._reassembler
        lines = sorted(reassembler.lines.values(), key=lambda line: (line in self._spoken, line.latest))
        self._known.update(lines)
        newest = max((line.latest for line in self._spoken), default=0)
        for index, line in enumerate(lines):
            self._pass_on(reassembler.give_up(line, acknowledged_by, waiting_since), line)
            if index < len(lines) - MAX_LINES or line.latest < newest - FORGET_AFTER:
                self._pass_on(reassembler.forget(line), line)
        for line in sorted(self._known - self._finished, key=lambda line: (line.began, line.connection.name)):
            if self._is_gone(line) or (line.closed is not None and line.latest <= acknowledged_by):
                self._finished.add(line)
                self._pass_on(list(reassembler.finish([line])), line)
                self._end_burst()
                self._follower.finish(line.connection)
        self._end_burst()

    def forget_gone(self) -> None:
        for line in [line for line in self._known if self._is_gone(line)]:
            self._follower.forget(line.connection)
            for each in (self._known, self._spoken, self._finished):
                each.discard(line)

    def saved(self, closed_since: int) -> list[SavedLine]:
        saved = []
        for line in self._reassembler.lines.values():
            if line.wanted and (line not in self._finished or line.latest >= closed_since):
                down, up, login = self._follower.save_connection(line.connection)
                directions = self._saved(line.down, down), self._saved(line.up, up)
                saved.append(
                    SavedLine(
                        line.venue, line.client, line.began, line.latest, line.closed, *directions, login
                    )
                )
        return saved

    def restore(self, saved: SavedLine) -> None:
        line = self._reassembler.connect(saved.venue, saved.client, saved.began)
        line.latest, line.closed = saved.latest, saved.closed
        for direction, own in ((line.down, saved.down), (line.up, saved.up)):
            direction.origin, direction.time = own.origin, saved.began
            if own.next is not None:
                direction.start(own.next)
        self._follower.restore_connection(
            line.connection, saved.latest, saved.down.bookmark, saved.up.bookmark, saved.login
        )
        self._known.add(line)
        if saved.down.next:
            self._spoken.add(line)
            self.heard = line if self.heard is None or self.heard.latest <= line.latest else self.heard

    def _saved(self, direction: Direction, bookmark: Bookmark) -> SavedDirection:
        """Bytes that may be a password are left out, and so are read again."""
        position = direction.next
        if len(bookmark.unfinished) > MAX_SAVED_BYTES or not self._follower.is_message(bookmark):
            position -= len(bookmark.unfinished)
            bookmark = Bookmark(bookmark.framing, bookmark.in_step)
        return SavedDirection(direction.origin, position if direction.started else None, bookmark)

    def _is_gone(self, line: Line) -> bool:
        return self._reassembler.lines.get((line.venue, line.client)) is not line

    def _pass_on(self, chunks: list[Chunk], line: Line | None) -> None:
        for chunk in chunks:
            if self._burst and not _continues(self._burst[0], chunk):
                self._end_burst()
            self._burst.append(chunk)
            if line is not None and chunk.from_venue and chunk.data and chunk.connection is line.connection:
                self.heard = line
                self.venue_chunks += 1
                if line not in self._spoken:
                    self.connections += 1
                    self._spoken.add(line)
                    self._known.add(line)

    def _end_burst(self) -> None:
        if self._burst:
            first, data = self._burst[0], b"".join([chunk.data for chunk in self._burst])
            self._follower.add(
                Chunk(first.connection, first.from_venue, self._burst[-1].time, data, first.missing)
            )
            self._burst = []


def _continues(first: Chunk, chunk: Chunk) -> bool:
    is_plain = chunk.from_venue and first.from_venue and not (chunk.missing or first.missing)
    is_soon = (chunk.time or 0) - (first.time or 0) < JOINED_WITHIN
    return is_plain and is_soon and chunk.connection is first.connection
