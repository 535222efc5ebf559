"""Parts a file's rows into its tables, each under its own header."""

import re
from collections.abc import Iterable

from msgspec import Struct

from .decoding import plain
from .grids import Row
from .headings import Heading, HeadingFinder, heading_words
from .numbers import is_blank, is_figure

MAX_TITLE_LINES = 200
_MAX_TITLES = 5
_MAX_TRIES = 20_000
"""Rows of words to try as headers. Later ones stay in their table, where they are unreadable rows."""

# Most rows show at one glance that they hold a number, and so are no header.
_PLAIN_NUMBER = re.compile(r'[,;\t|"] ?[-$]?[0-9][0-9.]* ?(?:[,;\t|"]|$)')
_HEADING_NOUNS = frozenset(
    plain(word)
    for word in """
    account action amount balance basis category class code commission commissions currency cusip date
    description fee fees id isin name number price proceeds qty quantity rate ref security shares side status
    symbol ticker time type value antal antall belopp beløb beløp beskrivning dato datum konto kurs kurssi
    määrä saldo summa valuta valuutta
    """.split()  # noqa: SIM905
)
_UPPER_LINE_WORDS = frozenset(
    "average avg closing exec execution fill filled limit net opening order settle settlement trade".split()  # noqa: SIM905
)


class Section(Struct):
    heading: Heading
    """Its row is None for what stands above the file's first header."""
    rows: list[Row]
    titles: list[Row] = []
    """The lines of one cell just above the header. They are also the last rows of the section before."""
    sheet: str | None = None

    @property
    def header(self) -> list[str]:
        return self.heading.row.cells if self.heading.row else []

    @property
    def line(self) -> int:
        return self.heading.row.line if self.heading.row else 1

    @property
    def marker_at(self) -> int | None:
        """The column in which each row says whether it is a header, data or a total."""
        return _marker_at(self.header)

    @property
    def title(self) -> str:
        if self.marker_at is not None:
            return "".join(self.header[1 - self.marker_at :][:1])
        title = next(filter(None, self.titles[-1].cells)) if self.titles else ""
        return title if title and not title.startswith("sep=") else self.sheet or ""


def split_sections(rows: Iterable[Row], finder: HeadingFinder, sheet: str | None = None) -> list[Section]:
    if not finder.seeks_header:
        return [_by_position(list(rows), finder, sheet)]
    sections = [Section(finder.heading(None), [], sheet=sheet)]
    body, has_number = sections[0].rows, _PLAIN_NUMBER.search
    # The header that is asked for may have a number among its names, if it comes first.
    lenient_until = MAX_TITLE_LINES
    tries = _MAX_TRIES
    for row in rows:
        lenient = row.line <= lenient_until
        if tries and (lenient or not has_number(row.source)):
            is_wordy = _is_wordy(row)
            tries -= is_wordy
            if (is_wordy or lenient) and _starts_table(row, sections, finder, is_wordy):
                body = sections[-1].rows
                lenient_until = lenient_until if sections[-1].heading.lacking else 0
                continue
        body.append(row)
    if len(sections) == 1:
        _take_widest_as_header(sections, finder)
    return sections


def _starts_table(row: Row, sections: list[Section], finder: HeadingFinder, is_wordy: bool) -> bool:
    """If so, `sections` ends with that table."""
    last = sections[-1]
    if not is_wordy:
        if finder.heading(row).lacking:
            return False
    elif joined := _with_line_above(row, last, finder):
        if not last.rows:
            last.heading = joined
            return True
        last.rows.pop()
        sections.append(Section(joined, [], _titles(last.rows), last.sheet))
        return True
    elif not _is_header(row, last, finder):
        return False
    sections.append(Section(finder.heading(row), [], _titles(last.rows), last.sheet))
    return True


def _is_header(row: Row, last: Section, finder: HeadingFinder) -> bool:
    if row.cells == last.header or _marker_at(row.cells) is not None:
        return True
    filled = _filled(row)
    if filled < 2:
        return False
    if not finder.heading(row).lacking:
        return True
    if any(cell and is_blank(cell) for cell in row.cells):
        return False
    known = sum(not _HEADING_NOUNS.isdisjoint(heading_words(cell)[-1:]) for cell in row.cells if cell)
    above = last.rows[-1] if last.rows else last.heading.row
    if above is None or row.line - above.line > 1 or _filled(above) == 1:
        return known >= 2 and filled >= 3
    return known >= 5 or (known >= 3 and 2 * known >= filled)


def _with_line_above(row: Row, last: Section, finder: HeadingFinder) -> Heading | None:
    """The heading that this row and the one above make together, if they say more than either does."""
    above = last.rows[-1] if last.rows else last.heading.row
    if above is None or above.line != row.line - 1 or not _is_wordy(above):
        return None
    if _marker_at(row.cells) is not None or _marker_at(above.cells) is not None:
        return None
    width = max(len(above.cells), len(row.cells))
    pairs = zip(*(each.cells + [""] * (width - len(each.cells)) for each in (above, row)), strict=True)
    cells = [f"{upper} {lower}".strip() for upper, lower in pairs]
    joined = finder.heading(Row(row.line, cells, f"{above.source}\n{row.source}"))
    upper, lower = finder.heading(above), finder.heading(row)
    if _filled(above) > 1 and len(joined.columns) > max(len(upper.columns), len(lower.columns), 1):
        return joined
    qualifies = any(plain(cell) in _UPPER_LINE_WORDS for cell in above.cells[_filled(above) == 1 :])
    return joined if qualifies and upper.lacking and len(lower.columns) > 1 else None


def _take_widest_as_header(sections: list[Section], finder: HeadingFinder) -> None:
    """For a header in words that we do not know. Its columns may yet be told by what they hold."""
    lead = sections[0]
    wordy = [at for at, row in enumerate(lead.rows[:MAX_TITLE_LINES]) if _is_wordy(row) and _filled(row) > 1]
    if wordy:
        at = max(wordy, key=lambda at: _filled(lead.rows[at]))
        header, rows, lead.rows = lead.rows[at], lead.rows[at + 1 :], lead.rows[:at]
        sections.append(Section(finder.heading(header), rows, _titles(lead.rows), lead.sheet))


def _by_position(rows: list[Row], finder: HeadingFinder, sheet: str | None) -> Section:
    """Where the user gives positions, a header is a first row without a digit."""
    if finder.allows_header and rows and not re.search("[0-9]", rows[0].source):
        return Section(finder.heading(rows[0]), rows[1:], sheet=sheet)
    return Section(finder.heading(None), rows, sheet=sheet)


def _titles(rows: list[Row]) -> list[Row]:
    count = 0
    while count < min(len(rows), _MAX_TITLES) and _filled(rows[-1 - count]) == 1:
        count += 1
    return rows[len(rows) - count :]


def _marker_at(cells: list[str]) -> int | None:
    return next(
        (at for at, cell in enumerate(cells[:2]) if cell.lower() == "header" and len(cells) > 2), None
    )


def _is_wordy(row: Row) -> bool:
    return not any(map(is_figure, filter(None, row.cells)))


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")
