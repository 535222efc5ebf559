"""The one place that reads users' CSV, TSV and Excel files, however they were saved."""

from collections.abc import Sequence
from itertools import repeat
from pathlib import Path
from statistics import median_low

from ..errors import UnusableInput
from .decoding import Text, Unclear, decode
from .files import is_workbook, read_bytes
from .grids import SEPARATORS, Row, text_rows
from .headings import HeadingFinder, Layout, Names
from .limits import MAX_COLUMNS, MAX_LINE_BYTES, REFERENCE_TABLES, Limits, Oversized, size_text
from .sections import MAX_TITLE_LINES, Section, split_sections
from .table import Origin, Table
from .workbooks import workbook_sheets

__all__ = ["Document", "Layout", "Names", "Row", "Section", "Table", "Text", "Unclear", "read_table"]


class Document:
    """A file's tables. Each of `required` is a field, or several parted by ` or `."""

    def __init__(
        self,
        path: Path,
        content: bytes | Text,
        names: Names,
        required: Sequence[str],
        layout: Layout,
        limits: Limits,
    ) -> None:
        if unknown := sorted(layout.columns.keys() - names.keys()):
            raise UnusableInput(f"there is no field called {unknown[0]!r}; the fields are {', '.join(names)}")
        self.path = path
        self.finder = HeadingFinder(path, names, required, layout)
        self._origin = Origin(path, layout, limits)
        if isinstance(content, bytes) and is_workbook(content):
            self.sections = self._from_sheets(workbook_sheets(path, content, limits), layout.sheet)
        else:
            text = decode(path, content, layout.encoding) if isinstance(content, bytes) else content
            self.sections = self._from_text(text, layout.separator or SEPARATORS)

    def table(self, sections: list[Section]) -> Table:
        """Of sections that have the same header."""
        return Table(self._origin, sections[0].heading, [row for each in sections for row in each.rows])

    def _from_sheets(self, sheets: dict[str, list[Row]], wanted: str | None) -> list[Section]:
        if wanted is not None:
            if wanted not in sheets:
                raise UnusableInput(
                    f"{self.path} has no sheet {wanted!r}; it has {', '.join(map(repr, sheets))}"
                )
            sheets = {wanted: sheets[wanted]}
        return [each for name, rows in sheets.items() for each in split_sections(rows, self.finder, name)]

    def _from_text(self, text: Text, separators: str) -> list[Section]:
        if max(map(len, text.lines)) > MAX_LINE_BYTES:
            raise Oversized(self.path, f"{size_text(MAX_LINE_BYTES)} in one line")
        top = text.lines[:MAX_TITLE_LINES]
        separator = max(separators, key=lambda each: self._fitness(top, each))
        self._check_cells(text.lines, separator)
        self._origin = self._origin._replace(separator=separator, encoding_guessed=text.guessed)
        return split_sections(text_rows(text.lines, separator), self.finder)

    def _fitness(self, lines: list[str], separator: str) -> tuple[int, ...]:
        """A separator is better if it gives a fuller header, and then if it gives wider rows."""
        if not any(separator in line for line in lines):
            return (-MAX_COLUMNS,)
        self._check_cells(lines, separator)
        rows = list(text_rows(lines, separator))
        best = max(section.heading.fullness for section in split_sections(rows, self.finder))
        return (*best, median_low([len(row.cells) for row in rows] or [0]))

    def _check_cells(self, lines: list[str], separator: str) -> None:
        counts = list(map(str.count, lines, repeat(separator)))
        if max(counts) >= MAX_COLUMNS:
            raise Oversized(self.path, f"{MAX_COLUMNS:,} columns")
        if sum(counts) + len(counts) > self._origin.limits.cells:
            raise Oversized(self.path, f"{self._origin.limits.cells:,} cells")


def read_table(path: Path, names: Names, required: Sequence[str]) -> Table:
    """A reference table: the only table of its file or sheet, as no row of one may be passed over."""
    document = Document(path, read_bytes(path, REFERENCE_TABLES), names, required, Layout(), REFERENCE_TABLES)
    firsts: dict[str | None, Section] = {}
    for section in document.sections:
        if not section.heading.lacking:
            firsts.setdefault(section.sheet, section)
    if not firsts:
        raise document.finder.refusal([section.heading for section in document.sections])
    best, *others = sorted(firsts.values(), key=lambda section: section.heading.fullness, reverse=True)
    if others and others[0].heading.fullness == best.heading.fullness:
        raise UnusableInput(f"{path} has such a table on two sheets, {best.sheet!r} and {others[0].sheet!r}")
    below = [each for each in document.sections if each.sheet == best.sheet and each.line >= best.line]
    below = [each for each in below if each.header]
    if second := next((each for each in below if each.header != best.header), None):
        raise UnusableInput(f"{path}, line {second.line}: a second table begins, with other columns")
    return document.table(below)
