"""Tells by its content what kind of file this is."""

from pathlib import Path

from ...events.reconcile.checks import check_session
from ...events.reconcile.positions import Holding
from ...events.reconcile.trades import journal_trades
from ..errors import UnusableInput
from ..journals import KAFKA_SCHEME
from ..journals.queries import open_days
from ..sheets.decoding import decode
from ..sheets.files import is_workbook, read_bytes
from ..sheets.limits import STATEMENTS
from .drop_log import is_drop_log, read_drop_log
from .fix_log import is_fix_log, read_fix_log
from .reading import Context, Reading
from .statement import read_statement
from .trade_table import read_trade_table

_SQLITE = b"SQLite format 3\0"


def read_source(location: str, context: Context, positions: bool) -> Reading:
    path = Path(location)
    if location.startswith(KAFKA_SCHEME) or _is_sqlite(path):
        return _read_journal(location, context)
    if positions:
        return read_statement(path, context)
    data = read_bytes(path, STATEMENTS)
    if is_workbook(data):
        return read_trade_table(path, data, context)
    text = decode(path, data, context.profile.encoding)
    del data
    if is_fix_log(text.lines):
        return read_fix_log(text.lines, context)
    if is_drop_log(text.lines):
        return read_drop_log(text.lines, context)
    return read_trade_table(path, text, context)


def _is_sqlite(path: Path) -> bool:
    # Reading from a pipe would use up its first bytes.
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SQLITE)) == _SQLITE


def _read_journal(location: str, context: Context) -> Reading:
    if context.profile.where:
        raise UnusableInput("--where does not apply to a journal; use --session or --firm")
    try:
        with open_days([location], context.day) as (other,):
            books = other.books
    except UnusableInput as error:
        raise UnusableInput(f"{location}: {error}") from error
    reading = Reading("journal", list(journal_trades(books)))
    reading.notes.append(f"read its day {books.day}")
    reading.covers_the_day = True
    for trade in reading.trades:
        trade.symbol = trade.symbol and context.symbols[trade.symbol]
    reading.holdings = [
        Holding(p.firm, context.symbols[p.symbol], p.net, books.day) for p in books.positions if p.symbol
    ]
    reading.findings = [finding for book in books.books for finding in check_session(book) if finding.is_gap]
    for finding in reading.findings:
        finding.session += f" in {location}"
    return reading
