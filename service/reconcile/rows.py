"""What trade files and position statements have in common."""

from collections.abc import Callable, Iterable, Iterator

from ..errors import UnusableInput
from ..sheets import Row, Table
from ..sheets.decoding import plain
from .reading import Context, Reading


def wanted_rows(table: Table, context: Context, reading: Reading) -> None:
    """Leaves in the table what the user's filter passes, and accounts for the rest."""
    if table.sheet_note:
        reading.notes.append(table.sheet_note)
    for row in table.asides:
        reading.set_aside("title, header or footer", row.line)
    filters = [(_place(table, name), values) for name, values in context.profile.wanted().items()]
    for at, values in filters:
        table.rows = list(_kept(table.rows, at, values, reading, "filtered"))


def keep_detail(table: Table, at: int, level: set[str], reading: Reading) -> None:
    """Where a report has several levels of detail, the others would count each trade again."""
    if level & {value.upper() for value in table.values(at)}:
        table.rows = list(_kept(table.rows, at, level, reading, "another level of detail"))


def symbol_column(table: Table, context: Context) -> int:
    """Of a ticker, an ISIN and a name, the one that the journal knows best."""
    candidates = table.candidates("symbol")
    if len(candidates) == 1:
        return candidates[0]
    known = {at: sum(map(context.knows, table.values(at))) for at in candidates}
    best = max(known, key=known.__getitem__)
    return best if known[best] else table.required("symbol")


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


def _kept(rows: list[Row], at: int, values: set[str], reading: Reading, reason: str) -> Iterator[Row]:
    for row in rows:
        if "".join(row.cells[at : at + 1]).upper() in values:
            yield row
        else:
            reading.set_aside(reason, row.line)


def _place(table: Table, name: str) -> int:
    names = [plain(title) for title in table.header]
    if plain(name) in names:
        return names.index(plain(name))
    if name.isdecimal() and int(name):
        return int(name) - 1
    raise UnusableInput(f"{table.path} has no column {name!r} to filter on")
