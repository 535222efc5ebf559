"""The frames of pcap and pcapng files.

Read here rather than with dpkt, whose pcapng reader rounds times through floats and takes the first
interface's link type and clock for every frame.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from ...events.times import SECOND

MAX_BLOCK = 16 * 1024 * 1024

_PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_SECTION = b"\x0a\x0d\x0d\x0a"
_SECTION_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OBSOLETE_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_RESOLUTION_OPTION, _OFFSET_OPTION = 9, 14

Frame = tuple[int, int, bytes]
"""Capture time, link type and bytes."""


class BrokenCapture(Exception):
    """The file cannot be read past this point. The text completes a sentence that starts with its name."""


class _Interface(NamedTuple):
    link: int
    ticks_per_second: int
    offset: int


class _Reader:
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._buffer = b""
        self._at = 0

    def at_end(self) -> bool:
        if self._at == len(self._buffer):
            self._buffer, self._at = next(self._blocks, b""), 0
        return not self._buffer

    def take(self, size: int) -> bytes:
        if not 0 <= size <= MAX_BLOCK:
            raise BrokenCapture("is damaged: a frame has an impossible length, and the rest was not read")
        while self._at + size > len(self._buffer):
            more = next(self._blocks, b"")
            if not more:
                raise BrokenCapture("is cut short in the middle of a frame")
            self._buffer, self._at = self._buffer[self._at :] + more, 0
        self._at += size
        return self._buffer[self._at - size : self._at]


def is_capture(head: bytes) -> bool:
    return head[:4] in _PCAP_MAGICS or (head[:4] == _SECTION and head[8:12] in _SECTION_ORDERS)


def frames(blocks: Iterator[bytes]) -> Iterator[Frame]:
    """Gives every whole frame before it raises BrokenCapture."""
    reader = _Reader(blocks)
    magic = reader.take(4)
    try:
        yield from _pcapng_frames(reader) if magic == _SECTION else _pcap_frames(reader, magic)
    except (struct.error, LookupError) as error:
        raise BrokenCapture("is damaged: a block cannot be read, and the rest was not read") from error


def _pcap_frames(reader: _Reader, magic: bytes) -> Iterator[Frame]:
    order, tick = _PCAP_MAGICS[magic]
    # The upper bits say whether frames end with a checksum.
    link = struct.unpack(f"{order}16xI", reader.take(20))[0] & 0xFFFF
    read_header = struct.Struct(f"{order}III4x").unpack
    while not reader.at_end():
        seconds, ticks, size = read_header(reader.take(16))
        yield seconds * SECOND + ticks * tick, link, reader.take(size)


def _pcapng_frames(reader: _Reader) -> Iterator[Frame]:
    order = _read_section(reader)
    interfaces: list[_Interface] = []
    time = 0
    while not reader.at_end():
        raw_kind = reader.take(4)
        if raw_kind == _SECTION:
            order, interfaces = _read_section(reader), []
            continue
        kind, size = struct.unpack(f"{order}II", raw_kind + reader.take(4))
        body = reader.take(size - 8)[:-4]
        if kind in (_ENHANCED_PACKET, _OBSOLETE_PACKET):
            layout = "IIII" if kind == _ENHANCED_PACKET else "H2xIII"
            index, high, low, captured = struct.unpack_from(order + layout, body)
            link, ticks_per_second, offset = interfaces[index]
            time = min(max(0, (high << 32 | low) * SECOND // ticks_per_second + offset), 2**63 - 1)
            yield time, link, body[20 : 20 + captured]
        elif kind == _SIMPLE_PACKET:
            yield time, interfaces[0].link, body[4:]
        elif kind == _INTERFACE:
            interfaces.append(_read_interface(body, order))


def _read_section(reader: _Reader) -> str:
    """Returns the section's byte order."""
    header = reader.take(8)
    order = _SECTION_ORDERS[header[4:]]
    reader.take(struct.unpack_from(f"{order}I", header)[0] - 12)
    return order


def _read_interface(body: bytes, order: str) -> _Interface:
    ticks_per_second, offset, at = 1_000_000, 0, 8
    while at + 4 <= len(body):
        code, size = struct.unpack_from(f"{order}HH", body, at)
        if code == _RESOLUTION_OPTION:
            ticks_per_second = (2 if body[at + 4] & 0x80 else 10) ** (body[at + 4] & 0x7F)
        elif code == _OFFSET_OPTION:
            offset = struct.unpack_from(f"{order}q", body, at + 4)[0] * SECOND
        at += 4 + size + -size % 4
    return _Interface(struct.unpack_from(f"{order}H", body)[0], ticks_per_second, offset)
