"""Tells each file's container by its content, and reads all the files as one run of ordered bytes."""

import codecs
from collections import Counter
from collections.abc import Iterator
from heapq import merge
from itertools import chain
from pathlib import Path

from ...events.wording import counted
from ...recovery.capture import pcap
from ...recovery.capture.model import Chunk, Connection
from ...recovery.capture.segments import Segment, UnknownLink, endpoint_text, segment_of
from ...recovery.capture.tcp import Reassembler, SentByVenue
from ..errors import UnusableInput
from .model import Findings
from .sources import Advance, Source

MAX_CONNECTIONS = 100_000

_MARKED_ENCODINGS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NAMES_LISTED = 12
_GZIP_CUT = "is cut short: its gzip stream has no end"


def read_chunks(
    paths: list[Path], ports: list[str], sent_by_venue: SentByVenue, found: Findings, advance: Advance
) -> Iterator[Chunk]:
    """Packet captures are merged by time, so a connection may run through several."""
    captures: list[tuple[int, Source]] = []
    for path in dict.fromkeys(paths):
        source = Source(path, advance)
        if not source.head:
            found.notes.append(f"{source.name} is {'cut short' if source.cut else 'empty'}")
        elif pcap.is_capture(source.head):
            captures.append((_first_time(source), source))
            source.head = b""
        else:
            connection = Connection(source.name, source.name)
            yield from (Chunk(connection, True, None, block) for block in _unmarked(source))
            if source.cut:
                _note_unread(found, source, None, _GZIP_CUT)
    if captures:
        captures.sort(key=lambda capture: (capture[0], capture[1].name))
        yield from _capture_chunks(captures, ports, sent_by_venue, found)


def listed(names: list[str]) -> str:
    more = len(names) - _NAMES_LISTED
    return ", ".join(names[:_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")


def check_one_port(venues: Counter[str], ports: list[str], unit: str) -> None:
    """`venues` counts what each HOST:PORT carried. Hosts that share a port number are taken for mirrors."""
    if not ports and len({venue.rpartition(":")[2] for venue in venues}) > 1:
        found = listed([f"{venue} ({count:,} {unit})" for venue, count in sorted(venues.items())])
        raise UnusableInput(f"the capture holds several ports: {found}; choose one with --port")


def _capture_chunks(
    captures: list[tuple[int, Source]], ports: list[str], sent_by_venue: SentByVenue, found: Findings
) -> Iterator[Chunk]:
    name = captures[0][1].name + (f" (with {len(captures) - 1} more)" if len(captures) > 1 else "")
    # Each file is announced by its first time, so that it is opened only when its turn comes.
    runs: list[Iterator[int | Segment]] = [
        chain([time], _segments(source, found)) for time, source in captures
    ]
    merged = merge(*runs, key=lambda item: item if isinstance(item, int) else item.time)
    reassembler = Reassembler(name, ports, sent_by_venue)
    chunks = _reassembled(reassembler, (item for item in merged if not isinstance(item, int)), name)
    first = next(chunks, None)
    if first is not None:
        yield first
        yield from chunks
    elif others := {endpoint_text(line.venue) for line in reassembler.lines.values() if not line.wanted}:
        raise UnusableInput(
            f"{name} holds nothing on port {', '.join(ports)}; it holds {listed(sorted(others))}"
        )
    else:
        found.notes.append(f"{name} holds no TCP data")


def _reassembled(reassembler: Reassembler, segments: Iterator[Segment], name: str) -> Iterator[Chunk]:
    for segment in segments:
        yield from reassembler.add(segment)
        if len(reassembler.lines) > MAX_CONNECTIONS:
            raise UnusableInput(
                f"{name} holds over {MAX_CONNECTIONS:,} TCP connections; filter it first, "
                "as with: tcpdump -r FILE -w OUT tcp port PORT"
            )
    yield from reassembler.finish(reassembler.lines.values())


def _first_time(source: Source) -> int:
    return next((time for time, _, _ in pcap.FrameReader().feed(source.head)), 0)


def _segments(source: Source, found: Findings) -> Iterator[Segment]:
    unknown: Counter[int] = Counter()
    snapped = last_unknown = 0
    reader = pcap.FrameReader()
    for block in source.blocks():
        for time, link, frame in reader.feed(block):
            try:
                segment = segment_of(time, link, frame)
            except UnknownLink:
                unknown[link] += 1
                last_unknown = time
                continue
            if segment is not None:
                snapped += len(segment.data) < segment.size
                yield segment
        if reader.damage:
            break
    # A file that fails before its first frame could have held any time.
    stopped = reader.time or None
    if reader.damage:
        _note_unread(found, source, stopped, f"is damaged: {reader.damage}, and the rest was not read")
    elif source.cut or reader.unfinished:
        what = _GZIP_CUT if source.cut else "is cut short in the middle of a frame"
        _note_unread(found, source, stopped, what)
    for link, count in unknown.items():
        _note_unread(
            found,
            source,
            last_unknown,
            f"has {counted(count, 'frame')} of link type {link}, which cannot be read",
        )
    if snapped:
        found.notes.append(
            f"{source.name} has {counted(snapped, 'frame')} cut by the snap length; capture with -s 0"
        )


def _note_unread(found: Findings, source: Source, time: int | None, what: str) -> None:
    found.notes.append(f"{source.name} {what}")
    found.unread.append((source.name, time, f"a file {what}"))


def _unmarked(source: Source) -> Iterator[bytes]:
    """A log that an editor or PowerShell saved with a byte-order mark becomes plain bytes again."""
    encoding = next((name for mark, name in _MARKED_ENCODINGS.items() if source.head.startswith(mark)), None)
    if encoding is None:
        return source.blocks()
    return (
        text.encode("latin-1", "replace") for text in codecs.iterdecode(source.blocks(), encoding, "replace")
    )
