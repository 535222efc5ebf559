"""A temporary file that holds what was read until all of it has been checked.

Files are therefore read once, may be pipes, and cannot change between the check and the import.
"""

import os
import tempfile
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import msgspec

from ..errors import UnusableInput

BUFFER_BYTES = 256 * 1024

T = TypeVar("T")


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="ordertrail-", buffering=0)  # noqa: SIM115
        self._size = 0
        self._buffers: dict[Tape[Any], list[msgspec.Raw]] = {}
        self._buffered = 0

    def close(self) -> None:
        self._file.close()

    def add(self, tape: "Tape[Any]", item: object) -> None:
        packed = msgspec.msgpack.encode(item)
        self._buffers.setdefault(tape, []).append(msgspec.Raw(packed))
        self._buffered += len(packed)
        if self._buffered >= BUFFER_BYTES:
            self.flush()

    def flush(self) -> None:
        for tape, items in self._buffers.items():
            page = msgspec.msgpack.encode(items)
            tape.pages.append((self._size, len(page)))
            self._write(memoryview(page))
        self._buffers, self._buffered = {}, 0

    def page(self, offset: int, size: int) -> bytes:
        return os.pread(self._file.fileno(), size, offset)

    def _write(self, data: memoryview) -> None:
        self._size += len(data)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise UnusableInput(
                f"cannot write a temporary file in {tempfile.gettempdir()}: {error.strerror}; "
                "set TMPDIR to a folder with room for the messages"
            ) from error


class Tape(Generic[T]):
    """A list in the spool. It can be read any number of times."""

    def __init__(self, spool: Spool, decoder: "msgspec.msgpack.Decoder[list[T]]") -> None:
        self.pages: list[tuple[int, int]] = []
        self._spool = spool
        self._decoder = decoder

    def append(self, item: T) -> None:
        self._spool.add(self, item)

    def __iter__(self) -> Iterator[T]:
        self._spool.flush()
        for offset, size in self.pages:
            yield from self._decoder.decode(self._spool.page(offset, size))
