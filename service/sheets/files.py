"""Reads a file's bytes within limits, and refuses the kinds of file that hold no table."""

import gzip
import io
import os
import re
import zlib
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from ..errors import UnusableInput
from .limits import MAX_LINE_BYTES, Limits, Oversized, size_text

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LARGE = 64 * MAX_LINE_BYTES
_UNPACKED_AT_ANY_RATIO, _MAX_RATIO = 256 << 20, 100
"""Real records pack far less tightly, and unpacking 1 GiB only to refuse it takes seconds."""
_FIX_START = b"8=FIX"
_OTHER_KINDS = {
    "a PDF document": rb"%PDF-",
    "a web page (HTML)": rb"(?is)(<\?xml[^>]*>\s*)?<(!doctype html|html|head|meta|body|table|style)\b",
    "an OFX download": rb"OFXHEADER",
    "an XML document": rb"(?s)<[?!]|<[A-Za-z][\w:.-]*(\s+[\w:]+=|/?>\s*<|>[^<]*</)",
    "a JSON document": rb'(\[\s*)?\{\s*"',
}
_LINE_ENDS = re.compile(rb"[\r\n]|8=FIX")


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOK_STARTS)


def read_bytes(path: Path, limits: Limits) -> bytes:
    """Unpacks gzip."""
    content = io.BytesIO()
    try:
        for block in _checked(path, _blocks(path, limits), limits):
            content.write(block)
            if content.tell() == _LARGE and path.is_file():
                # Taking memory is slower than counting, so a large file is first checked to its end.
                deque(_checked(path, _blocks(path, limits), limits), maxlen=0)
    except (OSError, EOFError, zlib.error) as error:
        raise UnusableInput(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error
    data = content.getvalue()
    if not data or data.isspace():
        raise UnusableInput(f"{path} is empty")
    return data


def _blocks(path: Path, limits: Limits) -> Iterator[bytes]:
    with path.open("rb") as file:
        stored = os.fstat(file.fileno()).st_size
        if stored > limits.size:
            raise Oversized(path, size_text(limits.size))
        source = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        size = 0
        while block := source.read(MAX_LINE_BYTES):
            size += len(block)
            if stored and size > max(_UNPACKED_AT_ANY_RATIO, stored * _MAX_RATIO):
                limit = f"for a gzip that unpacks to over {_MAX_RATIO} times its size"
                raise Oversized(path, f"{size_text(_UNPACKED_AT_ANY_RATIO)} {limit}")
            yield block


def _checked(path: Path, blocks: Iterator[bytes], limits: Limits) -> Iterator[bytes]:
    size = lines = unended = 0
    is_text = True
    for block in blocks:
        if not size:
            is_text = not is_workbook(block)
            _refuse_other_kinds(path, block)
        size += len(block)
        if size > limits.size:
            raise Oversized(path, size_text(limits.size))
        if is_text:
            # A FIX stream needs no line ends, so each of its messages counts as a line.
            end = next((end for end in (b"\n", b"\r", _FIX_START) if end in block), b"\n")
            first = _LINE_ENDS.search(block) if end in block else None
            if unended + (first.start() if first else len(block)) > MAX_LINE_BYTES:
                raise Oversized(path, f"{size_text(MAX_LINE_BYTES)} in one line")
            unended = len(block) - 1 - max(block.rfind(end), block.rfind(_FIX_START, -65_536))
            lines += block.count(end)
            if lines > limits.lines:
                raise Oversized(path, f"{limits.lines:,} lines")
        yield block


def _refuse_other_kinds(path: Path, block: bytes) -> None:
    head = block[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    for kind, start in _OTHER_KINDS.items():
        if re.match(start, head) and _FIX_START not in block:
            raise UnusableInput(
                f"{path} is {kind}, which is not read; export it as CSV or Excel (xlsx) instead"
            )
