"""Opens the user's files, gzipped or not, as blocks of bytes."""

import gzip
import io
import zlib
from collections.abc import Callable, Generator, Iterator
from itertools import chain
from pathlib import Path

from ..errors import UnusableInput

BLOCK_BYTES = 128 * 1024
"""Every block but the last has this size, so that a file gives the same records however it is stored."""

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

    def __init__(self, path: Path, notes: list[str], advance: Advance) -> None:
        self.name = str(path)
        if path.is_dir():
            raise UnusableInput(f"{path} is a folder; name the files in it")
        self._blocks: Iterator[bytes] = _read_blocks(path, notes, advance)
        if path.is_file():
            peek = _read_blocks(path, [], lambda _: None)
            self.head = next(peek, b"")
            peek.close()
        else:
            self.head = next(self._blocks, b"")
            self._blocks = chain([self.head], self._blocks)
        for magic, what in _OTHER_FORMATS.items():
            if self.head.startswith(magic):
                raise UnusableInput(f"{path} is {what}")

    def blocks(self) -> Iterator[bytes]:
        """The whole content. It can be read once."""
        self.head = b""
        return self._blocks


def _read_blocks(path: Path, notes: list[str], advance: Advance) -> Generator[bytes, None, None]:
    with path.open("rb") as file:
        content = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(_GZIP) else file
        position, cut = 0, False
        while not cut:
            block, cut = _read_block(content, path)
            if file.seekable():
                advance(file.tell() - position)
                position = file.tell()
            if cut:
                notes.append(f"{path} is cut short: its gzip stream has no end")
            if not block:
                return
            yield block


def _read_block(content: io.BufferedIOBase, path: Path) -> tuple[bytes, bool]:
    """In steps, because one `read` would lose what came before a cut in a gzip stream."""
    block = b""
    try:
        while len(block) < BLOCK_BYTES and (more := content.read1(BLOCK_BYTES - len(block))):
            block += more
    except EOFError:
        return block, True
    except (gzip.BadGzipFile, zlib.error) as error:
        raise UnusableInput(f"{path} is a damaged gzip file ({error})") from error
    return block, False
