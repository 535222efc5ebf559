"""What trade files and position statements have in common."""

from collections.abc import Callable, Iterable

from ..errors import UnusableInput
from ..sheets import Document, Row, Table
from ..sheets.decoding import plain
from ..sheets.numbers import is_figure
from .asides import CAPTION, is_caption
from .reading import Context, Reading
from .tables import Part, lines_above
from .titles import DAY_LABEL

_LINES_OF_A_PREAMBLE = 30


def take_captions(
    document: Document, part: Part, context: Context, reading: Reading, numbers_at: list[int]
) -> list[Row]:
    """Leaves in the table the rows that the user's filter passes, and gives its titles and small print."""
    table, first = part.table, part.sections[0]
    above = lines_above(document, part)
    # A sort in a spreadsheet can leave rows above their header.
    misplaced = [
        row
        for row in above
        if len(row.cells) == len(table.header) > max(numbers_at) and len(numbers_at) > 1
        if all(is_figure(row.cells[at]) and ":" not in row.cells[at] for at in numbers_at)
    ]
    width = len(table.rows[0].cells) if table.rows else 0
    for row in misplaced:
        row.cells += [""] * (width - len(row.cells))
    misplaced_lines = {row.line for row in misplaced}
    captions = [row for row in above if row.line not in misplaced_lines] + table.asides
    marker_at, number_at = first.marker_at, numbers_at[0]
    titles = {row.line for each in document.sections if each.sheet == first.sheet for row in each.titles}
    kept = misplaced
    for row in table.rows:
        cells = row.cells
        if marker_at is not None and cells[marker_at].lower() in ("notes", "note"):
            captions.append(row)
        elif cells[number_at].lstrip("-").isdigit() or any(is_figure(cells[at]) for at in numbers_at):
            kept.append(row)
        elif is_caption(row, context, captions[-1] if captions else None, row.line in titles):
            captions.append(row)
        else:
            kept.append(row)
    table.rows = kept
    counted = set(reading.aside.get(CAPTION, ()))
    for line in sorted(
        {row.line for row in captions}.union(each.line for each in part.sections[1:]) - counted
    ):
        reading.set_aside(CAPTION, line)
    for name, values in context.profile.wanted().items():
        _filter(table, _place(table, name), values, reading)
    return captions + _titles_elsewhere(document, part)


def say_how_read(part: Part, columns: dict[str, int | None], reading: Reading) -> None:
    fields = (f"{field} from {part.table.name(at)!r}" for field, at in columns.items() if at is not None)
    reading.notes.append(f"read {part.label}: {', '.join(fields)}")


def is_unlabelled_total(
    table: Table, row: Row, names_at: list[int | None], shares_of: Callable[[Row], int], above: Iterable[int]
) -> bool:
    """The last row, if it names nothing and its shares are the sum of those above."""
    if row is not table.rows[-1] or any(row.cells[at] for at in names_at if at is not None):
        return False
    shares = list(above)
    try:
        return shares_of(row) in (sum(shares), sum(map(abs, shares)))
    except ValueError:
        return False


def _titles_elsewhere(document: Document, part: Part) -> list[Row]:
    """The table's own titles, and what a table at the top of the file says of the statement's period."""
    first = part.sections[0]
    preamble = [
        row
        for section in document.sections
        if section.sheet == first.sheet and section.header and section.line < first.line
        for row in section.rows[:_LINES_OF_A_PREAMBLE]
        if row.line <= _LINES_OF_A_PREAMBLE and len(row.cells) - row.cells.count("") <= 4
        if DAY_LABEL.search(row.source[:200])
    ]
    return preamble + [row for section in part.sections for row in section.titles]


def _filter(table: Table, at: int, values: set[str], reading: Reading) -> None:
    kept = []
    for row in table.rows:
        if "".join(row.cells[at : at + 1]).upper() in values:
            kept.append(row)
        else:
            reading.set_aside("filtered", row.line)
    table.rows = kept


def _place(table: Table, name: str) -> int:
    names = [plain(title) for title in table.header]
    if plain(name) in names:
        return names.index(plain(name))
    if name.isdecimal() and int(name):
        return int(name) - 1
    raise UnusableInput(f"{table.path} has no column {name!r} to filter on")
