"""Finds a table's header row, and the columns that it names."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from msgspec import Struct

from ...events.memo import Memo
from .decoding import Unclear, plain
from .grids import Row

Names = Mapping[str, Sequence[str]]
"""For each field, groups of column names in plain form, parted by spaces. An earlier group is preferred."""

_BRACKETED = re.compile(r"\(.*\)|\[.*\]|\b(in )?(USD|EUR|SEK|DKK|NOK|UTC|GMT|ET|EST|EDT)$", re.IGNORECASE)
_WORD = re.compile(r"[A-Z]+(?![^\W\d_A-Z])|[^\W\d_][^\W\d_A-Z]*")
_LONGEST_NAME = 80


class Layout(Struct, kw_only=True, forbid_unknown_fields=True):
    """What the user says of a file. Whatever is left out is found from the file."""

    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    header: bool | None = None
    columns: dict[str, str | int] = {}
    """For a field, its column's name, or its position from 1. An empty name says that it has no column."""


class Heading(NamedTuple):
    row: Row | None
    columns: dict[str, list[list[int]]]
    lacking: list[str]

    @property
    def fullness(self) -> tuple[int, int]:
        return -len(self.lacking), len(self.columns)


def heading_words(name: str) -> list[str]:
    """In plain form: `AvgPx (USD)` has avg, px and usd."""
    name = name[:_LONGEST_NAME]
    return [plain(word) for word in _WORD.findall(name.lower() if name.isupper() else name)]


class HeadingFinder:
    def __init__(self, path: Path, names: Names, required: Sequence[str], layout: Layout) -> None:
        self._path = path
        self._required = required
        self._given = layout.columns
        self._sizes = {field: len(groups) for field, groups in names.items()}
        self._places: dict[str, list[tuple[str, int]]] = {}
        for field, groups in names.items():
            for rank, group in enumerate(groups if field not in self._given else ()):
                for name in group.split():
                    self._places.setdefault(name, []).append((field, rank))
        self._claims: Memo[str, list[tuple[str, int]]] = Memo(self._claims_of)
        self.allows_header = layout.header is not False
        self.seeks_header = bool(layout.header or (self.allows_header and self.heading(None).lacking))

    def heading(self, row: Row | None) -> Heading:
        cells = row.cells if row else []
        given = {
            field: [name - 1]
            if isinstance(name, int)
            else [at for at, cell in enumerate(cells) if plain(cell) == plain(name)]
            for field, name in self._given.items()
            if name != ""
        }
        taken = {at for group in given.values() for at in group}
        columns = {field: [group] for field, group in given.items() if group}
        for at, cell in enumerate(cells):
            for field, rank in self._claims[cell] if cell and at not in taken else ():
                columns.setdefault(field, [[] for _ in range(self._sizes[field] + 1)])[rank].append(at)
        lacking = [field for field in given if field not in columns]
        lacking += [
            need for need in self._required if need not in lacking and not columns.keys() & need.split(" or ")
        ]
        return Heading(row, columns, lacking)

    def refusal(self, headings: list[Heading]) -> Unclear:
        """For a file in which no heading will do. It speaks of the one that comes closest."""
        heading = max(headings, key=lambda each: each.fullness, default=self.heading(None))
        field = heading.lacking[0].split()[0]
        if heading.row is None or not heading.columns:
            cause = f"{self._path} has no header row that names {', '.join(heading.lacking)}"
        else:
            found = ", ".join(filter(None, heading.row.cells))[:200]
            wanted = repr(self._given[field]) if field in self._given else heading.lacking[0]
            cause = f"{self._path} has no {wanted} column; line {heading.row.line} names {found!r}"
        return Unclear(cause, f"--column {field}=NAME (or its position)")

    def _claims_of(self, cell: str) -> list[tuple[str, int]]:
        """The fields that a name may stand for, each with the rank of its group."""
        name = cell[:_LONGEST_NAME]
        spellings = dict.fromkeys((plain(name), plain(_BRACKETED.sub("", name))))
        if claims := [claim for spelling in spellings for claim in self._places.get(spelling, ())]:
            return list(dict.fromkeys(claims))
        # Of two names joined, as in Symbol/CUSIP, either may tell an instrument. Price/Earnings is no price.
        parts = (self._places.get(plain(part), ()) for part in re.split("/| or | & ", name))
        is_symbol = any(field == "symbol" for claims_of_part in parts for field, _ in claims_of_part)
        return [("symbol", self._sizes["symbol"])] if is_symbol else []
