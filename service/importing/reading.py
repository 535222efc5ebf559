"""Tells each file's container by its content, and reads all the files as one run of ordered bytes."""

import codecs
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from heapq import merge
from itertools import chain
from pathlib import Path

from ...events.wording import counted
from ..errors import UnusableInput
from . import pcap
from .model import Chunk, Connection
from .segments import Segment, UnknownLink, segment_of
from .sources import Advance, Source
from .tcp import Reassembler, SentByVenue

_MARKED_ENCODINGS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NAMES_LISTED = 12


def read_chunks(
    paths: list[Path], ports: list[str], sent_by_venue: SentByVenue, notes: list[str], advance: Advance
) -> Iterator[Chunk]:
    """Packet captures are merged by time, so a connection may run through several."""
    captures: list[tuple[int, Source]] = []
    for path in dict.fromkeys(paths):
        source = Source(path, notes, advance)
        if not source.head:
            notes.append(f"{path} is empty")
        elif pcap.is_capture(source.head):
            captures.append((_first_time(source), source))
            source.head = b""
        else:
            connection = Connection(source.name, source.name)
            yield from (Chunk(connection, True, None, block) for block in _unmarked(source))
    if captures:
        captures.sort(key=lambda capture: (capture[0], capture[1].name))
        yield from _capture_chunks(captures, ports, sent_by_venue, notes)


def listed(names: list[str]) -> str:
    more = len(names) - _NAMES_LISTED
    return ", ".join(names[:_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")


def check_one_port(venues: Counter[str], ports: list[str], unit: str) -> None:
    """`venues` counts what each HOST:PORT carried. Hosts that share a port number are taken for mirrors."""
    if not ports and len({venue.rpartition(":")[2] for venue in venues}) > 1:
        found = listed([f"{venue} ({count:,} {unit})" for venue, count in sorted(venues.items())])
        raise UnusableInput(f"the capture holds several ports: {found}; choose one with --port")


def _capture_chunks(
    captures: list[tuple[int, Source]], ports: list[str], sent_by_venue: SentByVenue, notes: list[str]
) -> Iterator[Chunk]:
    name = captures[0][1].name + (f" (with {len(captures) - 1} more)" if len(captures) > 1 else "")
    # Each file is announced by its first time, so that it is opened only when its turn comes.
    runs: list[Iterator[int | Segment]] = [
        chain([time], _segments(source, notes)) for time, source in captures
    ]
    merged = merge(*runs, key=lambda item: item if isinstance(item, int) else item.time)
    reassembler = Reassembler(name, ports, sent_by_venue)
    chunks = reassembler.chunks(item for item in merged if not isinstance(item, int))
    first = next(chunks, None)
    if first is not None:
        yield first
        yield from chunks
    elif reassembler.passed_over:
        others = listed(sorted(reassembler.passed_over))
        raise UnusableInput(f"{name} holds nothing on port {', '.join(ports)}; it holds {others}")
    else:
        notes.append(f"{name} holds no TCP data")


def _first_time(source: Source) -> int:
    with suppress(pcap.BrokenCapture):
        for time, _, _ in pcap.frames(iter([source.head])):
            return time
    return 0


def _segments(source: Source, notes: list[str]) -> Iterator[Segment]:
    unknown: Counter[int] = Counter()
    snapped = 0
    try:
        for time, link, frame in pcap.frames(source.blocks()):
            try:
                segment = segment_of(time, link, frame)
            except UnknownLink:
                unknown[link] += 1
                continue
            if segment is not None:
                snapped += len(segment.data) < segment.size
                yield segment
    except pcap.BrokenCapture as error:
        notes.append(f"{source.name} {error}")
    for link, count in unknown.items():
        notes.append(f"{source.name} has {counted(count, 'frame')} of link type {link}, which cannot be read")
    if snapped:
        notes.append(
            f"{source.name} has {counted(snapped, 'frame')} cut by the snap length; capture with -s 0"
        )


def _unmarked(source: Source) -> Iterator[bytes]:
    """A log that an editor or PowerShell saved with a byte-order mark becomes plain bytes again."""
    encoding = next((name for mark, name in _MARKED_ENCODINGS.items() if source.head.startswith(mark)), None)
    if encoding is None:
        return source.blocks()
    return (
        text.encode("latin-1", "replace") for text in codecs.iterdecode(source.blocks(), encoding, "replace")
    )
