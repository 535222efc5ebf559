"""Finds a table's header row, and the columns that it names."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from msgspec import Struct

from .decoding import Unclear, plain
from .grids import Row

Names = Mapping[str, Sequence[str]]
"""For each field, groups of column names in plain form, parted by spaces. An earlier group is preferred."""

_BRACKETED = re.compile(r"\(.*\)|\[.*\]|\b(in )?(USD|EUR|SEK|DKK|NOK|UTC|GMT|ET|EST|EDT)$", re.IGNORECASE)


class Layout(Struct, kw_only=True, forbid_unknown_fields=True):
    """What the user says of a file. Whatever is left out is found from the file."""

    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    header: bool | None = None
    columns: dict[str, str | int] = {}
    """For a field, its column's name, or its position from 1."""


class Heading(NamedTuple):
    row: Row | None
    columns: dict[str, list[list[int]]]
    lacking: list[str]


class HeadingFinder:
    def __init__(self, path: Path, names: Names, required: Sequence[str], layout: Layout) -> None:
        self._path = path
        self._names = {field: [set(group.split()) for group in groups] for field, groups in names.items()}
        self._required = required
        self._given = layout.columns
        self._header = layout.header

    def find(self, rows: list[Row]) -> Heading:
        """The first row that names all that is required, or else the one that comes closest."""
        headless = self._heading(None)
        if self._header is False:
            return headless
        headings = [self._heading(row) for row in rows]
        if not headless.lacking and not self._header:
            # Positions are given for all that is required. A header is then a row without a number.
            titles = (h for h in headings[:1] if h.row and not re.search("[0-9]", h.row.source))
            return next(titles, headless)
        return min(
            headings, key=lambda h: (len(h.lacking), -len(h.columns) if h.lacking else 0), default=headless
        )

    def best(self, headings: dict[str, Heading]) -> list[str]:
        """The keys of the headings that name the most fields. Raises Unclear if none will do."""
        scores = {key: (-len(heading.lacking), len(heading.columns)) for key, heading in headings.items()}
        best = [key for key, score in scores.items() if score == max(scores.values())]
        heading = headings[best[0]] if best else self._heading(None)
        if not heading.lacking:
            return best
        field = heading.lacking[0].split()[0]
        if heading.row is None or not heading.columns:
            cause = f"{self._path} has no header row that names {', '.join(heading.lacking)}"
        else:
            found = ", ".join(filter(None, heading.row.cells))[:200]
            wanted = repr(self._given[field]) if field in self._given else heading.lacking[0]
            cause = f"{self._path} has no {wanted} column; line {heading.row.line} names {found!r}"
        raise Unclear(cause, f"--column {field}=NAME (or its position)")

    def _heading(self, row: Row | None) -> Heading:
        cells = row.cells if row else []
        spellings = [{plain(cell), plain(_BRACKETED.sub("", cell[:80]))} for cell in cells]
        given = {
            field: [name - 1]
            if isinstance(name, int)
            else [at for at, c in enumerate(cells) if plain(c) == plain(name)]
            for field, name in self._given.items()
        }
        taken = {at for group in given.values() for at in group}
        groups = {
            field: [
                [at for at, words in enumerate(spellings) if words & group and at not in taken]
                for group in groups
            ]
            for field, groups in self._names.items()
        } | {field: [group] for field, group in given.items()}
        columns = {field: found for field, found in groups.items() if any(found)}
        lacking = [field for field in given if field not in columns]
        lacking += [
            need for need in self._required if need not in lacking and not columns.keys() & need.split(" or ")
        ]
        return Heading(row, columns, lacking)
