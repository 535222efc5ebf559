"""Cuts delimited text and workbooks into rows of text cells."""

import csv
import io
from collections.abc import Iterator
from datetime import date, time
from pathlib import Path

from msgspec import Struct

from ..errors import UnusableInput
from .decoding import tidy

SEPARATORS = ",;\t|"
MAX_LINES_IN_A_ROW = 20
MAX_CELLS_IN_A_SHEET = 100_000_000

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_EXACT_FLOATS = 1e15


class Row(Struct, gc=False):
    line: int
    cells: list[str]
    source: str


def is_workbook(data: bytes) -> bool:
    return data.startswith(_WORKBOOK_STARTS)


def text_rows(lines: list[str], separator: str) -> Iterator[Row]:
    """Leaves out rows that hold nothing."""
    taken = 0
    for index, line in enumerate(lines):
        if index < taken:
            continue
        if '"' in line:
            cells, count = _quoted_cells(lines, index, separator)
            taken = index + count
            line = "\n".join(lines[index:taken])
        else:
            cells = line.split(separator)
        simple = line.isascii() and line.replace("\t", "").isprintable()
        cells = list(map(str.strip if simple else tidy, cells))
        if any(cells):
            yield Row(index + 1, cells, line)


def workbook_sheets(path: Path, data: bytes) -> dict[str, list[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    sheets = {}
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for entry in workbook.sheets_metadata:
            if entry.typ == SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_name(entry.name)
                if sheet.total_height * sheet.total_width > MAX_CELLS_IN_A_SHEET:
                    raise UnusableInput(f"{path}: sheet {entry.name!r} has over {MAX_CELLS_IN_A_SHEET} cells")
                grid = (list(map(_cell_text, values)) for values in sheet.to_python(skip_empty_area=False))
                sheets[entry.name] = [
                    Row(line, cells, " | ".join(cells)) for line, cells in enumerate(grid, 1) if any(cells)
                ]
    except CalamineError as error:
        raise UnusableInput(f"{path} is not a workbook that can be read: {error}") from error
    return sheets


def _quoted_cells(lines: list[str], index: int, separator: str) -> tuple[list[str], int]:
    """The cells, and how many lines they take. A stray quote must not swallow the rows below it."""
    text = lines[index]
    if text.count('"') % 2:
        for count, following in enumerate(lines[index + 1 : index + MAX_LINES_IN_A_ROW], 2):
            text += "\n" + following
            if text.count('"') % 2 == 0:
                cells = _split(text, separator)
                inside = [cell.count(separator) for cell in cells if "\n" in cell]
                if inside and max(inside) < max(len(cells) - 1, 1):
                    return cells, count
                break
    return _split(lines[index], separator), 1


def _split(text: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [text.replace("\n", " ")]


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < _EXACT_FLOATS:
            return str(int(value))
        text = f"{value:.15g}"
        # With a fourth decimal, nothing can take the point for a thousands mark.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value).upper() if isinstance(value, bool) else tidy(str(value))
