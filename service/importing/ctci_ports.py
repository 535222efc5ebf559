"""Picks the CTCI connections out of a capture that may hold any other traffic."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from ...recovery.capture.ctci import ENVELOPE
from ...recovery.capture.model import Chunk, Connection
from .model import Findings
from .reading import listed, read_chunks
from .sources import Advance

MAX_BYTES_BEFORE_ENVELOPE = 8 * 1024
"""Several times the longest message."""

_HEAD_CHUNKS = 16
_SWITCH_HEADER = re.compile(rb"[!-~]{1,6} [!-~]{1,6} [0-9]{4} [!-~]\r?\n")
_SENT_BY_VENUE = {b"LGR": True, b"HBR": True, b"LGQ": False, b"HBQ": False}


class CtciChunks:
    def __init__(self, paths: list[Path], ports: list[str], found: Findings, advance: Advance) -> None:
        self.venues: Counter[str] = Counter()
        """The bytes of each HOST:PORT that speaks CTCI."""
        self.head: list[Chunk] = []
        """The first chunks, CTCI or not."""
        self._chunks = read_chunks(paths, ports, _sent_by_venue, found, advance)
        self._notes = found.notes

    def __iter__(self) -> Iterator[Chunk]:
        chosen: set[Connection] = set()
        undecided: defaultdict[Connection, list[Chunk]] = defaultdict(list)
        for chunk in self._chunks:
            connection, ready = chunk.connection, [chunk]
            if len(self.head) < _HEAD_CHUNKS:
                self.head.append(chunk)
            if connection.venue and connection not in chosen:
                ready = undecided[connection]
                if sum(len(each.data) for each in ready) > MAX_BYTES_BEFORE_ENVELOPE:
                    del ready[: len(ready) // 2 + 1]
                ready.append(chunk)
                if not ENVELOPE.search(b"".join(c.data for c in ready if c.from_venue == chunk.from_venue)):
                    continue
                chosen.add(connection)
                del undecided[connection]
            if connection.venue:
                self.venues[connection.venue] += sum(len(each.data) for each in ready)
            yield from ready
        if others := {connection.venue or "" for connection in undecided}:
            self._notes.append(f"passed over what holds no CTCI messages: {listed(sorted(others))}")


def _sent_by_venue(data: bytes) -> bool | None:
    envelope = ENVELOPE.match(data)
    if envelope is None:
        return None
    return True if _SWITCH_HEADER.match(data, envelope.end()) else _SENT_BY_VENUE.get(envelope[1])
