"""Cuts delimited text into rows of text cells."""

import csv
from collections.abc import Iterator

from msgspec import Struct

from .decoding import tidy

SEPARATORS = ",;\t|"
MAX_LINES_IN_A_ROW = 20


class Row(Struct, gc=False):
    line: int
    cells: list[str]
    source: str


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
        if not (line.isascii() and line.replace("\t", "").isprintable()):
            cells = list(map(tidy, cells))
        elif " " in line or "\t" in line:
            cells = list(map(str.strip, cells))
        if any(cells):
            yield Row(index + 1, cells, line)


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
