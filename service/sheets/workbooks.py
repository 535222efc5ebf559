"""Cuts a workbook into rows of text cells, in a process that a hostile file can take down alone."""

import io
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import msgspec

from ..errors import UnusableInput
from . import workbook_process
from .decoding import tidy
from .grids import Row
from .limits import Limits, Oversized, size_text

MAX_CELLS = 50_000_000
BASE_MEMORY = 512 << 20
MEMORY_FOR_A_BYTE = 16
"""A workbook that needs more than this for what it holds is mostly the empty space before a stray cell."""

_BASE_SECONDS = 3
_BYTES_IN_A_SECOND = 1 << 20
_STRAY_CELL = "delete any stray cell far below or beside the table, or save the sheet as CSV"


def workbook_sheets(path: Path, data: bytes, limits: Limits) -> dict[str, list[Row]]:
    size = _unpacked_size(path, data)
    if size > limits.size:
        raise Oversized(path, f"{size_text(limits.size)} once unpacked")
    memory, seconds = BASE_MEMORY + MEMORY_FOR_A_BYTE * size, _BASE_SECONDS + size // _BYTES_IN_A_SECOND
    cells = min(limits.cells, MAX_CELLS)
    bounds = map(str, (memory, seconds, limits.size, limits.lines, cells))
    # -P keeps our numbers.py from hiding the standard library's.
    command = [sys.executable, "-P", workbook_process.__file__, *bounds]
    done = subprocess.run(command, input=data, capture_output=True, check=False)
    match done.returncode:
        case 0:
            sheets = msgspec.msgpack.decode(done.stdout, type=workbook_process.Sheets)
            return {name: _rows(rows) for name, rows in sheets.items()}
        case workbook_process.UNREADABLE:
            cause = " ".join(done.stderr.decode(errors="replace").splitlines()[-1:])[:200]
            raise UnusableInput(f"{path} is not a workbook that can be read: {cause}")
        case workbook_process.TOO_MANY_CELLS:
            raise Oversized(path, f"{cells:,} cells, empty ones included", _STRAY_CELL)
        case workbook_process.TOO_MANY_LINES:
            raise Oversized(path, f"{limits.lines:,} lines")
        case workbook_process.TOO_MUCH_TEXT:
            raise Oversized(path, f"{size_text(limits.size)} once unpacked")
        case status if -status in (signal.SIGKILL, signal.SIGXCPU):
            raise Oversized(path, f"{seconds} s of processor time for a workbook of its size")
    limit = f"{size_text(memory)} of memory for a workbook of its size, or of {cells:,} cells"
    raise Oversized(path, limit, _STRAY_CELL)


def _unpacked_size(path: Path, data: bytes) -> int:
    if not data.startswith(b"PK"):
        return len(data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return sum(entry.file_size for entry in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise UnusableInput(f"{path} is not a workbook that can be read: {error}") from error


def _rows(rows: list[tuple[int, list[str]]]) -> list[Row]:
    for _, cells in rows:
        cells[:] = map(tidy, cells)
    return [Row(line, cells, " | ".join(cells)) for line, cells in rows if any(cells)]
