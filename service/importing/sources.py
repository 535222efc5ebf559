"""Opens the user's files, gzipped or not, as blocks of bytes."""

import gzip
import io
import sys
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from pathlib import Path
from typing import cast

from ..errors import UnusableInput

BLOCK_BYTES = 128 * 1024
"""Every block but the last has this size, so that a file gives the same records however it is stored."""

MAX_BYTES_WITHOUT_MESSAGE = 4 * 1024 * 1024
"""In a row, in a file that is no packet capture. A week of heartbeats is less."""
STANDARD_INPUT = Path("-")

_GZIP = b"\x1f\x8b"
_OTHER_FORMATS = {
    b"BZh": "compressed with bzip2; unpack it first",
    b"\xfd7zXZ\0": "compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
    b"\x04\x22\x4d\x18": "compressed with lz4; unpack it first",
    b"PK\x03\x04": "a zip archive; unpack it first",
    b"SQLite format 3\0": "a database; a journal is named with --journal",
}

Advance = Callable[[int], None]
"""Hears how many more bytes have been read from the disk."""


class Source:
    """A file stays closed until its turn, since a rotated capture can have thousands."""

    def __init__(self, path: Path, advance: Advance) -> None:
        self.name = "standard input" if path == STANDARD_INPUT else str(path)
        self.cut = False
        """Whether its gzip stream turned out to have no end."""
        if path == STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
            raise UnusableInput("- reads standard input, and nothing is piped to it")
        if path != STANDARD_INPUT and path.is_dir():
            raise UnusableInput(f"{path} is a folder; name the files in it")
        self._blocks: Iterator[bytes] = self._read_blocks(path, advance)
        if path != STANDARD_INPUT and path.is_file():
            peek = self._read_blocks(path, lambda _: None)
            self.head = next(peek, b"")
            peek.close()
        else:
            self.head = next(self._blocks, b"")
            self._blocks = chain([self.head], self._blocks)
        for magic, what in _OTHER_FORMATS.items():
            if self.head.startswith(magic):
                raise UnusableInput(f"{self.name} is {what}")

    def blocks(self) -> Iterator[bytes]:
        """The whole content. It can be read once."""
        self.head = b""
        return self._blocks

    def _read_blocks(self, path: Path, advance: Advance) -> Generator[bytes, None, None]:
        with _opened(path) as file:
            content = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
            position, self.cut = 0, False
            while not self.cut:
                block, self.cut = _read_block(content, self.name)
                if file.seekable():
                    advance(file.tell() - position)
                    position = file.tell()
                if not block:
                    return
                yield block


def _opened(path: Path) -> AbstractContextManager[io.BufferedReader]:
    return (
        nullcontext(cast(io.BufferedReader, sys.stdin.buffer)) if path == STANDARD_INPUT else path.open("rb")
    )


def check_has_messages(source: str, bytes_without: int, protocol: str) -> None:
    """Ends the reading of a file that is something else, however large it is."""
    if bytes_without > MAX_BYTES_WITHOUT_MESSAGE:
        raise UnusableInput(
            f"{source} is not {protocol}: it passes the limit of {MAX_BYTES_WITHOUT_MESSAGE >> 20} MiB "
            "in a row without a message"
        )


def _read_block(content: io.BufferedIOBase, name: str) -> tuple[bytes, bool]:
    """In steps, because one `read` would lose what came before a cut in a gzip stream."""
    block = b""
    try:
        while len(block) < BLOCK_BYTES and (more := content.read1(BLOCK_BYTES - len(block))):
            block += more
    except EOFError:
        return block, True
    except (gzip.BadGzipFile, zlib.error) as error:
        raise UnusableInput(f"{name} is a damaged gzip file ({error})") from error
    return block, False
