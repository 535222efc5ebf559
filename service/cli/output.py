"""Prints rows as a table, JSON lines or CSV. Venue text stays text in each."""

import csv
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain, islice

import msgspec

from ..text import csv_cell, printable
from .options import Format
from .pipes import reader_left, while_read

_ROWS_PER_WRITE = 2_000
_QUOTIENTS = ("avg_price", "avg_cost", "realized")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?|")


def print_rows(
    rows: Iterable[msgspec.Struct], kind: type[msgspec.Struct], form: Format, columns: Sequence[str] = ()
) -> None:
    """A table shows just `columns`, if any are named. The other formats have every field."""
    if form is Format.JSONL:
        print_json_lines(rows)
    elif form is Format.CSV:
        print_csv(kind.__struct_fields__, (msgspec.structs.astuple(row) for row in rows))
    else:
        columns = columns or kind.__struct_fields__
        print_table(columns, ([_shown(row, column) for column in columns] for row in rows))


def print_json_lines(rows: Iterable[object]) -> None:
    encoder = msgspec.json.Encoder()
    remaining = iter(rows)
    sys.stdout.flush()
    while chunk := list(islice(remaining, _ROWS_PER_WRITE)):
        sys.stdout.buffer.write(encoder.encode_lines(chunk))
        if len(chunk) == _ROWS_PER_WRITE and reader_left():
            break
    sys.stdout.buffer.flush()


def print_csv(header: Sequence[str] | None, rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    if header:
        writer.writerow(header)
    writer.writerows([csv_cell(value) for value in row] for row in while_read(rows))
    sys.stdout.flush()


def print_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Widths come from the first rows, so that a long table streams."""
    lines = ([_table_cell(value) for value in row] for row in while_read(rows))
    first = list(islice(lines, _ROWS_PER_WRITE))
    columns = list(zip(header, *first, strict=True))
    widths = [max(map(len, column)) for column in columns]
    numeric = [all(_NUMBER.fullmatch(cell) for cell in column[1:]) and any(column[1:]) for column in columns]
    for line in chain([[name.upper().replace("_", " ") for name in header]], first, lines):
        cells = (
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        )
        sys.stdout.write("  ".join(cells).rstrip() + "\n")
    sys.stdout.flush()


def _table_cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(_table_cell, value))
    return "" if value is None else printable(str(value))


def _shown(row: msgspec.Struct, column: str) -> object:
    """Quotients are rounded in a table, so that their decimal points line up."""
    value = getattr(row, column)
    return f"{Decimal(value):.4f}" if value is not None and column in _QUOTIENTS else value
