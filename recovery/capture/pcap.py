"""The frames of pcap and pcapng files, from bytes that come in any pieces.

Read here rather than with dpkt, whose pcapng reader rounds times through floats and takes the first
interface's link type and clock for every frame.
"""

import struct
from collections.abc import Callable
from typing import NamedTuple

from ...events.times import SECOND

MAX_BLOCK = 16 * 1024 * 1024
HEADER_BYTES = 24
"""Of a pcap file, and the least that a pcapng section has."""

_PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_SECTION = b"\x0a\x0d\x0d\x0a"
_MAGIC_NUMBERS = {int.from_bytes(magic) for magic in (*_PCAP_MAGICS, _SECTION)}
_SECTION_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OBSOLETE_PACKET, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 2, 3, 6
_RESOLUTION_OPTION, _OFFSET_OPTION = 9, 14
_LATEST = 2**62
"""The year 2116. A later time would not fit the journal once a wait is added to it."""

Frame = tuple[int, int, bytes]
"""Capture time, link type and bytes."""


class _Damage(Exception):
    pass


class _Interface(NamedTuple):
    link: int
    ticks_per_second: int
    offset: int


def is_capture(head: bytes) -> bool:
    return head[:4] in _PCAP_MAGICS or (head[:4] == _SECTION and head[8:12] in _SECTION_ORDERS)


class FrameReader:
    """One capture may follow another, as from `cat` or from a pipe whose writer came back."""

    def __init__(self) -> None:
        self.unfinished = b""
        self.damage: str | None = None
        """Why nothing more can be read."""
        self.time = 0
        """The last frame's."""
        self._read: Callable[[bytes, int, list[Frame]], int] = self._read_header
        self._order = "<"
        self._interfaces: list[_Interface] = []

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that are whole, up to any damage."""
        frames: list[Frame] = []
        buffer, at = self.unfinished + data, 0
        try:
            while self.damage is None:
                step = self._read
                before, at = at, step(buffer, at, frames)
                if at == before and step == self._read:
                    break
        except _Damage as error:
            self.damage = str(error)
        except (struct.error, LookupError):
            self.damage = "a block cannot be read"
        self.unfinished = b"" if self.damage else buffer[at:]
        self.time = frames[-1][0] if frames else self.time
        return frames

    def _read_header(self, buffer: bytes, at: int, frames: list[Frame]) -> int:
        head = buffer[at : at + HEADER_BYTES]
        if len(head) < HEADER_BYTES:
            return at
        if not is_capture(head):
            raise _Damage("it has no pcap or pcapng header")
        if head[:4] == _SECTION:
            self._order = _SECTION_ORDERS[head[8:12]]
            end = at + _checked(struct.unpack_from(f"{self._order}4xI", head)[0], HEADER_BYTES)
            if end > len(buffer):
                return at
            self._read, self._interfaces = self._read_blocks, []
            return end
        self._order, tick = _PCAP_MAGICS[head[:4]]
        # The upper bits say whether frames end with a checksum.
        link = struct.unpack(f"{self._order}20xI", head)[0] & 0xFFFF
        self._read, self._interfaces = self._read_records, [_Interface(link, SECOND // tick, 0)]
        return at + HEADER_BYTES

    def _read_records(self, buffer: bytes, at: int, frames: list[Frame]) -> int:
        link, ticks_per_second, _ = self._interfaces[0]
        tick, read = SECOND // ticks_per_second, struct.Struct(f"{self._order}III4x").unpack_from
        while at + 16 <= len(buffer):
            seconds, ticks, size = read(buffer, at)
            if seconds in _MAGIC_NUMBERS and is_capture(buffer[at : at + 12]):
                self._read = self._read_header
                break
            # A crash can leave a file's tail as zeros, which would read as frames without end.
            end = at + 16 + _checked(size, 0 if seconds else 1)
            if end > len(buffer):
                break
            frames.append((seconds * SECOND + ticks * tick, link, buffer[at + 16 : end]))
            at = end
        return at

    def _read_blocks(self, buffer: bytes, at: int, frames: list[Frame]) -> int:
        order = self._order
        read_start = struct.Struct(f"{order}II").unpack_from
        packets = {_ENHANCED_PACKET: f"{order}IIII", _OBSOLETE_PACKET: f"{order}H2xIII"}
        while at + 12 <= len(buffer):
            kind, size = read_start(buffer, at)
            if kind in _MAGIC_NUMBERS:
                self._read = self._read_header
                break
            end = at + _checked(size, 12)
            if end > len(buffer):
                break
            body = buffer[at + 8 : end - 4]
            if kind in packets:
                index, high, low, captured = struct.unpack_from(packets[kind], body)
                link, ticks_per_second, offset = self._interfaces[index]
                time = min(max(0, (high << 32 | low) * SECOND // ticks_per_second + offset), _LATEST)
                frames.append((time, link, body[20 : 20 + captured]))
            elif kind == _SIMPLE_PACKET:
                frames.append((frames[-1][0] if frames else self.time, self._interfaces[0].link, body[4:]))
            elif kind == _INTERFACE:
                self._interfaces.append(_read_interface(body, order))
            at = end
        return at


def _checked(size: int, least: int) -> int:
    if not least <= size <= MAX_BLOCK:
        raise _Damage(f"a frame has the impossible length {size:,} (the limit is {MAX_BLOCK >> 20} MiB)")
    return size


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
