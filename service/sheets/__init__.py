"""The one place that reads users' CSV, TSV and Excel files, however they were saved."""

from collections.abc import Sequence
from pathlib import Path
from statistics import median_low

from ..errors import UnusableInput
from .decoding import Text, Unclear, decode, read_bytes
from .grids import SEPARATORS, Row, is_workbook, text_rows, workbook_sheets
from .headings import HeadingFinder, Layout, Names
from .table import Table

__all__ = ["Layout", "Names", "Row", "Table", "Text", "Unclear", "read_table"]

MAX_TITLE_LINES = 200


def read_table(
    path: Path,
    names: Names,
    required: Sequence[str],
    layout: Layout | None = None,
    content: bytes | Text | None = None,
) -> Table:
    """Each of `required` is a field, or several parted by ` or `. `content` spares reading the file again."""
    layout = layout or Layout()
    if unknown := sorted(layout.columns.keys() - names.keys()):
        raise UnusableInput(f"there is no field called {unknown[0]!r}; the fields are {', '.join(names)}")
    content = read_bytes(path) if content is None else content
    finder = HeadingFinder(path, names, required, layout)
    if isinstance(content, bytes) and is_workbook(content):
        return _from_workbook(path, workbook_sheets(path, content), finder, layout)
    text = decode(path, content, layout.encoding) if isinstance(content, bytes) else content
    top = text.lines[:MAX_TITLE_LINES]
    grids = {separator: list(text_rows(top, separator)) for separator in layout.separator or SEPARATORS}
    by_width = sorted(
        grids, key=lambda separator: -median_low([len(row.cells) for row in grids[separator]] or [0])
    )
    headings = {separator: finder.find(grids[separator]) for separator in by_width}
    separator = finder.best(headings)[0]
    table = Table(path, headings[separator], text_rows(text.lines, separator), layout)
    table.separator, table.encoding_guessed = separator, text.guessed
    return table


def _from_workbook(path: Path, sheets: dict[str, list[Row]], finder: HeadingFinder, layout: Layout) -> Table:
    if layout.sheet is not None:
        if layout.sheet not in sheets:
            raise UnusableInput(
                f"{path} has no sheet {layout.sheet!r}; it has {', '.join(map(repr, sheets))}"
            )
        sheets = {layout.sheet: sheets[layout.sheet]}
    headings = {name: finder.find(rows[:MAX_TITLE_LINES]) for name, rows in sheets.items()}
    best, *rivals = finder.best(headings)
    if rivals:
        raise Unclear(f"{path} has such a table on two sheets, {best!r} and {rivals[0]!r}", "--sheet NAME")
    table = Table(path, headings[best], sheets[best], layout)
    if unread := [repr(name) for name, rows in sheets.items() if rows and name != best]:
        table.sheet_note = f"read sheet {best!r}, and not {', '.join(unread)}"
    return table
