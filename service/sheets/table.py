"""A table's rows, and what its columns hold."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ...events.memo import Memo
from ...events.wording import counted
from .decoding import Unclear
from .grids import Row
from .headings import Heading, Layout
from .limits import Limits, Oversized
from .numbers import UNIT, decimal_marks_in, is_blank, other_mark, read_money, read_whole, unwrapped

_TOTAL = r"(?:grand |sub-? ?)?(?:totals?|totalt|summa|summe|sum|i alt|yhteensä)"
_TOTAL_LABEL = re.compile(rf"\W*(?:(\S+) )??{_TOTAL}\b(?: for)?\W*(.*?)\W*", re.IGNORECASE)
_TOTAL_LABELS = frozenset(("Total", "TOTAL", "SubTotal", "Subtotal", "SUBTOTAL"))
_REMARK = re.compile(
    r"#(?![A-Z/0]+[!?]?$|[0-9]+$)|```|[-=_* ]{3,}$|\W*(end of|generated|exported|printed|page [0-9]"
    r"|(rows|records|trades|count)\W*[0-9]*$|(number|no\.?) of (rows|records|trades|executions|positions)\b"
    r"|EOF$|(record|row|trade) count|trailer\b|\(?[0-9]+ (rows?|records?|trades?)\b)",
    re.IGNORECASE,
)
_UNIT_OR_RULE = re.compile(rf"[-=:_ %]*|[(\[][^0-9]*[)\]]|{UNIT}", re.IGNORECASE)
_SECTION_LABELS = frozenset(("BOF", "EOF", "BOA", "EOA", "BOS", "EOS"))
_SPLIT_NUMBER = re.compile(r"(^|\0)\W?[0-9]{1,3}\0[0-9]{3}(\.[0-9]+)?\0")
_NOT_WESTERN = re.compile(r"[^\0-\x7f]{3}|[^\0-\x7fÀ-ÖØ-öø-ÿŠšŽž]")


_SAMPLE = 2_000


class Origin(NamedTuple):
    path: Path
    layout: Layout
    limits: Limits
    separator: str = ""
    encoding_guessed: bool = False


class Table:
    def __init__(self, origin: Origin, heading: Heading, rows: list[Row]) -> None:
        self.path = origin.path
        self.header = heading.row.cells if heading.row else []
        self.rows: list[Row] = []
        """Each has a cell for every column."""
        self.asides: list[Row] = []
        """Footers, rules and rows of units."""
        self._origin = origin
        self._columns = dict(heading.columns)
        self._total_labels: Memo[str, re.Match[str] | None] = Memo(
            lambda cell: _TOTAL_LABEL.fullmatch(cell[:80])
        )
        self._take(rows)

    def is_given(self, field: str) -> bool:
        """Whether the user named the field's column, or said that it has none."""
        return field in self._origin.layout.columns

    def assign(self, field: str, places: list[int]) -> None:
        """Gives the field the columns that were inferred for it, in place of those that it had."""
        self._columns[field] = [[], places]

    def lacking(self, required: Iterable[str]) -> list[str]:
        """The fields with no column, among those that the user named and those that are required."""
        given = [field for field, name in self._origin.layout.columns.items() if name != ""]
        needs = dict.fromkeys([*given, *required])
        return [need for need in needs if not any(map(self.candidates, need.split(" or ")))]

    def named(self) -> set[int]:
        """The columns that may hold some field."""
        return {at for field in self._columns for at in self.candidates(field)}

    def sample(self) -> list[Row]:
        """Rows from all over the table, enough to tell what a column holds."""
        return self.rows[:: len(self.rows) // _SAMPLE + 1]

    def candidates(self, field: str) -> list[int]:
        """Every column that may hold the field, the likeliest first."""
        return [index for group in self._columns.get(field, []) for index in group]

    def is_first_choice(self, field: str, index: int) -> bool:
        return index in self._columns[field][0]

    def column(self, field: str) -> int | None:
        """Raises Unclear if two columns have an equal claim and different contents."""
        group = next(filter(None, self._columns.get(field, [])), [])
        if len(group) < 2:
            return group[0] if group else None
        filled = [index for index in group if self.values(index)] or group
        for rival in filled[1:]:
            if any(row.cells[rival] != row.cells[filled[0]] for row in self.rows):
                raise Unclear(
                    f"{self.path} has two {field} columns, {self.name(filled[0])!r} and {self.name(rival)!r}",
                    f"--column {field}=NAME (or its position)",
                )
        return filled[0]

    def required(self, field: str) -> int:
        """For a field that `read_table` was told to require."""
        return self.column(field) or 0

    def name(self, index: int) -> str:
        return "".join(self.header[index : index + 1])[:40] or f"column {index + 1}"

    def values(self, index: int) -> set[str]:
        return {row.cells[index] for row in self.rows} - {""}

    def wholes(self, index: int, beside: Iterable[int | None] = ()) -> Callable[[str], int]:
        """A reader of the column's cells, which raises ValueError. `beside` are other columns of numbers."""
        return self._reader(read_whole, index, self._decimal_mark(index, beside, whole=True))

    def amounts(self, index: int, beside: Iterable[int | None] = ()) -> Callable[[str], int]:
        """Like `wholes`, in millionths. `beside` are columns of whole numbers."""
        return self._reader(read_money, index, self._decimal_mark(index, beside, whole=False))

    def text(self, cell: str) -> str:
        """Raises Unclear for a name that a wrong guess of the encoding may have garbled."""
        if self._origin.encoding_guessed and _NOT_WESTERN.search(cell):
            cause = f"{self.path} is not UTF-8, and {cell[:40]!r} does not read as Windows-1252 either"
            raise Unclear(cause, "--encoding NAME")
        return unwrapped(cell)

    def check_width(self, row: Row) -> None:
        """Raises ValueError if a separator inside a value has shifted the row's cells."""
        if len(row.cells) > self._width and (
            any(row.cells[self._named_width :]) or _SPLIT_NUMBER.search("\0".join(row.cells))
        ):
            cells, columns = counted(len(row.cells), "cell"), counted(self._width, "column")
            raise ValueError(f"the row has {cells}, and the table {columns}")

    def is_total(self, row: Row, symbol_at: int) -> bool:
        """Whether the row is labelled as a total. SUM is a ticker, and Total SA a company."""
        cells = row.cells
        symbol = cells[symbol_at]
        if symbol_at and not _TOTAL_LABELS.isdisjoint(cells[: min(symbol_at, 3)]):
            return True
        if label := self._total_labels[symbol]:
            return symbol != "SUM" and not (len(label[2]) in (1, 2) and symbol.isupper())
        if is_blank(symbol):
            return any(map(self._total_labels.__getitem__, cells))
        first = None if cells[0].isdigit() else self._total_labels[cells[0]]
        return first is not None and {first[1] or "", first[2]} <= {"", symbol}

    def _take(self, rows: list[Row]) -> None:
        for row in rows:
            cells = row.cells
            # Most rows begin or end with a number, and have too many cells for a remark.
            is_plain = (cells[0].isdigit() or cells[-1][-1:].isdigit()) and len(cells) - cells.count("") > 2
            if (is_plain and cells[0] not in _SECTION_LABELS) or not self._is_aside(cells):
                self.rows.append(row)
            else:
                self.asides.append(row)
        widths = Counter(len(row.cells) for row in self.rows)
        usual = max(sorted(widths), key=widths.__getitem__, default=0)
        self._named_width = max((at + 1 for at, name in enumerate(self.header) if name), default=usual)
        overflow = any(any(row.cells[len(self.header) :]) for row in self.rows if len(row.cells) == usual)
        self._width = len(self.header) if self.header and overflow else max(usual, len(self.header))
        wanted = max([self._width, *(at + 1 for field in self._columns for at in self.candidates(field))])
        if wanted * len(self.rows) > self._origin.limits.cells:
            raise Oversized(self.path, f"{self._origin.limits.cells:,} cells")
        for row in self.rows:
            if len(row.cells) < wanted:
                row.cells += [""] * (wanted - len(row.cells))
        self._width = wanted

    def _is_aside(self, cells: list[str]) -> bool:
        if cells == self.header or (cells[0] in _SECTION_LABELS and self.header[:1] == ["HEADER"]):
            return True
        if len(cells) - cells.count("") <= 2 and _REMARK.match(next(filter(None, cells))):
            return True
        return all(map(_UNIT_OR_RULE.fullmatch, cells))

    def _reader(self, read: Callable[[str, str], int], index: int, mark: str) -> Callable[[str], int]:
        def named(cell: str) -> int:
            try:
                return read(cell, mark)
            except ValueError as error:
                raise ValueError(f"{self.name(index)} {error}") from None

        return Memo(named).__getitem__

    def _decimal_mark(self, index: int, beside: Iterable[int | None], whole: bool) -> str:
        """The decimal mark for the column's cells that read either way, as 1,234 does."""
        cells = self.values(index)
        shown, ambiguous = decimal_marks_in(cells)
        decimal, separator = self._origin.layout.decimal, self._origin.separator
        if decimal or not ambiguous:
            return decimal or "."
        others = decimal_marks_in(cell for at in beside if at is not None for cell in self.values(at))
        if len(shown := shown or others[0]) == 1:
            return shown.pop()
        example, mark = min(ambiguous.items())
        if not shown and len(set(ambiguous.values())) == 1:
            if whole:
                # Shares have no fractions, so the mark parts thousands, unless every cell ends in it and 000.
                if not all(f"{mark}000" in cell for cell in cells) or (mark == "," and separator != ";"):
                    return other_mark(mark)
            elif mark not in others[1].values() and (mark == "." or separator == ";" or others[1]):
                return mark
            elif mark == separator and others[1]:
                return "."
        line = next(row.line for row in self.rows if row.cells[index] == example)
        raise Unclear(
            f"{self.path}, line {line}: the mark in {example!r} may be for decimals or for thousands",
            "--decimal point or --decimal comma",
        )
