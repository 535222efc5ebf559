"""A day's books as bytes. A snapshot is a cache: one that fails any check is passed over.

It is in sections, each with its own checksum, so that a query reads only what it needs.
"""

import struct
import zlib
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from mmap import mmap
from typing import Any, TypeVar

import msgspec
from msgspec import Struct, structs

from ..events.fold.day import DayBooks, DayState
from ..events.fold.order_index import HASH_BYTES, OrderIndex, hashes_of, positions_of
from ..events.fold.summary import Summary, summary_of
from ..events.journal.records import Opened
from ..events.state.model import Execution, Order

SNAPSHOT_FORMAT = 7
"""Raise it with any change to `DayState` or to what the fold computes."""
CHUNK = 8_192
"""Orders or fills in one section."""

_MAGIC = b"OTS"
_HEADER = struct.Struct(">3sBII")
_JSON = b"\xc1"
"""Begins a section that is in JSON. MessagePack never uses this byte."""

T = TypeVar("T")
Stored = bytes | mmap


class SnapshotUnusable(Exception):
    pass


class _Contents(Struct):
    day: str
    batch: int
    checksum: bytes
    sections: dict[str, tuple[int, int, int]]
    """Each one's offset after these contents, its length and its CRC-32."""
    order_chunks: list[int]
    """For each chunk of orders, the index of its book."""
    name_ends: list[int]
    """For each chunk of orders, where its names end in the section `names`."""
    fill_chunks: int


class Directory(Struct):
    """What the indexes in an order refer to."""

    sessions: list[tuple[Opened, dict[str, str]]]
    """Each book's first record, and its aliases."""
    positions: list[tuple[str | None, str | None]]
    """Each position's firm and symbol."""


def directory_of(books: DayBooks) -> Directory:
    sessions = [(book.state.opened, book.aliases) for book in books.books]
    return Directory(sessions, [(position.firm, position.symbol) for position in books.positions])


def pack_snapshot(books: DayBooks) -> bytes:
    state = books.state
    contents = _Contents(state.day, state.batch, state.checksum, {}, [], [], 0)
    sessions = [structs.replace(session, orders=[]) for session in state.sessions]
    sections = {
        "summary": _encode(summary_of(books)),
        "directory": _encode(directory_of(books)),
        "index": _encode(state.index),
        "state": _encode(structs.replace(state, sessions=sessions, executions=[], index=OrderIndex())),
    }
    names = bytearray()
    for book in books.books:
        for orders in _chunks(book.orders):
            sections[f"orders {len(contents.order_chunks)}"] = _encode(orders)
            names += hashes_of(_names_of(orders))
            contents.order_chunks.append(book.index)
            contents.name_ends.append(len(names) // HASH_BYTES)
    sections["names"] = bytes(names)
    for fills in _chunks(state.executions):
        sections[f"fills {contents.fill_chunks}"] = _encode(fills)
        contents.fill_chunks += 1
    offset = 0
    for name, data in sections.items():
        contents.sections[name] = (offset, len(data), zlib.crc32(data))
        offset += len(data)
    table = msgspec.msgpack.encode(contents)
    header = _HEADER.pack(_MAGIC, SNAPSHOT_FORMAT, zlib.crc32(table), len(table))
    return b"".join([header, table, *sections.values()])


class Snapshot:
    """Every method raises SnapshotUnusable."""

    def __init__(self, data: Stored) -> None:
        if len(data) < _HEADER.size or data[: len(_MAGIC)] != _MAGIC:
            raise SnapshotUnusable("it is not a snapshot")
        _, version, checksum, size = _HEADER.unpack_from(data)
        if version != SNAPSHOT_FORMAT:
            raise SnapshotUnusable(
                f"it has format {version}, and this release reads format {SNAPSHOT_FORMAT}"
            )
        self._data = data
        self._contents = _decode(self._checked(_HEADER.size, size, checksum), _Contents)
        self._start = _HEADER.size + size
        if len(data) != self._start + sum(length for _, length, _ in self._contents.sections.values()):
            raise SnapshotUnusable("it does not match its checksum")

    def taken_after(self, day: str, batch: int, checksum: bytes) -> "Snapshot":
        """Itself, if it was taken after the very batch that has this checksum."""
        if (self._contents.day, self._contents.batch, self._contents.checksum) != (day, batch, checksum):
            raise SnapshotUnusable("it belongs to another journal")
        return self

    def summary(self) -> Summary:
        return _decode(self._section("summary"), Summary)

    def directory(self) -> Directory:
        return _decode(self._section("directory"), Directory)

    def index(self) -> OrderIndex:
        return _decode(self._section("index"), OrderIndex)

    def orders_named(self, name: str) -> list[tuple[int, Order]]:
        """Those with this token or client id, each after the index of its book."""
        ends = self._contents.name_ends
        chunks = sorted({bisect_right(ends, at) for at in positions_of(name, self._section("names"))})
        return [
            (self._contents.order_chunks[chunk], order)
            for chunk in chunks
            for order in self._orders(chunk)
            if name in order.tokens() or name in order.client_ids()
        ]

    def state(self) -> DayState:
        """All of the books. The other sections are checked too, as they would be passed on unseen."""
        for name in ("summary", "directory", "names"):
            self._section(name)
        state = _decode(self._section("state"), DayState)
        state.index = self.index()
        for chunk, book in enumerate(self._contents.order_chunks):
            state.sessions[book].orders += self._orders(chunk)
        state.executions += self.fills()
        return state

    def fills(self) -> Iterator[Execution]:
        for chunk in range(self._contents.fill_chunks):
            yield from _decode(self._section(f"fills {chunk}"), list[Execution])

    def _orders(self, chunk: int) -> list[Order]:
        return _decode(self._section(f"orders {chunk}"), list[Order])

    def _section(self, name: str) -> bytes:
        offset, length, checksum = self._contents.sections[name]
        return self._checked(self._start + offset, length, checksum)

    def _checked(self, offset: int, length: int, checksum: int) -> bytes:
        data = self._data[offset : offset + length]
        if zlib.crc32(data) != checksum:
            raise SnapshotUnusable("it does not match its checksum")
        return data


def unpack_snapshot(data: Stored) -> DayState:
    return Snapshot(data).state()


def _chunks(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[start : start + CHUNK] for start in range(0, len(items), CHUNK))


def _names_of(orders: Sequence[Order]) -> list[str]:
    names = [order.order_id for order in orders]
    names += [order.client_id for order in orders if order.client_id]
    names += [token for order in orders if order.chain for token in order.chain[1:]]
    names += [each for order in orders if order.later_client_ids for each in order.client_ids()[1:]]
    return names


def _encode(value: Any) -> bytes:
    with suppress(OverflowError):
        return msgspec.msgpack.encode(value)
    # A price from the wire, times a size, can pass MessagePack's 64 bits.
    with suppress(TypeError):
        data = _JSON + msgspec.json.encode(value)
        # JSON turns bytes and keys into text, and the day's own state has some that do not turn back.
        if not isinstance(value, DayState) or _decode(data, DayState) == value:
            return data
    raise SnapshotUnusable("the books hold an amount that does not fit 64 bits")


def _decode(data: bytes, kind: type[T]) -> T:
    try:
        if data.startswith(_JSON):
            return msgspec.json.decode(data[1:], type=kind)
        return msgspec.msgpack.decode(data, type=kind)
    except msgspec.DecodeError as error:
        raise SnapshotUnusable(f"it cannot be read ({error})") from error
