"""A day's books as bytes. A snapshot is a cache: one that fails any check is passed over."""

import struct
import zlib

import msgspec

from ..events.fold.day import DayBooks, DayState

SNAPSHOT_FORMAT = 3
"""Raise it with any change to `DayState` or to what the fold computes."""

_MAGIC = b"OTS"
_HEADER = struct.Struct(">3sBI")


class SnapshotUnusable(Exception):
    pass


def pack_snapshot(books: DayBooks) -> bytes:
    try:
        body = msgspec.msgpack.encode(books.state)
    except OverflowError as error:
        raise SnapshotUnusable("the books hold an amount that does not fit 64 bits") from error
    return _HEADER.pack(_MAGIC, SNAPSHOT_FORMAT, zlib.crc32(body)) + body


def unpack_snapshot(data: bytes) -> DayState:
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise SnapshotUnusable("it is not a snapshot")
    _, version, checksum = _HEADER.unpack_from(data)
    if version != SNAPSHOT_FORMAT:
        raise SnapshotUnusable(f"it has format {version}, and this release reads format {SNAPSHOT_FORMAT}")
    body = memoryview(data)[_HEADER.size :]
    if zlib.crc32(body) != checksum:
        raise SnapshotUnusable("it does not match its checksum")
    try:
        return msgspec.msgpack.decode(body, type=DayState)
    except msgspec.DecodeError as error:
        raise SnapshotUnusable(f"it cannot be read ({error})") from error


def checked_state(data: bytes, day: str, batch: int, checksum: bytes) -> DayState:
    """The state, if it was taken after the very batch that has this checksum."""
    state = unpack_snapshot(data)
    if (state.day, state.batch, state.checksum) != (day, batch, checksum):
        raise SnapshotUnusable("it belongs to another journal")
    return state
