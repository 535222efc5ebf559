"""Positions from a CSV, TSV or Excel statement."""

import re
from bisect import bisect
from pathlib import Path

from ...events.reconcile.positions import Holding
from ...events.reconcile.trades import Unreadable
from ..sheets import Document, Names, Row, Table, holdings, vocabulary
from ..sheets.decoding import plain
from ..sheets.files import read_bytes
from ..sheets.limits import STATEMENTS
from ..sheets.numbers import is_blank, is_figure
from . import asides, columns, levels, tables
from .days import RowDays
from .reading import Context, Reading
from .rows import is_unlabelled_total, say_how_read, take_captions
from .tables import Part

_NAMES: Names = {
    "symbol": vocabulary.SYMBOL,
    **holdings.NAMES,
    "net": holdings.AT_THE_CLOSE,
    "firm": vocabulary.FIRM,
    "price": ("avgcost averagecost avgprice averageprice price closeprice markprice marketvalue cost",),
    "date": ("date day asof asofdate positiondate businessdate statementdate reportdate datum", "tradedate"),
    "level": ("levelofdetail",),
}
_OF_A_TRADE = re.compile(
    r"(trade|exec|execution|fill|order)(date|time|id)|buysell|bs|transactiontype|action|tif"
)
_CASH = re.compile(r"(\w+ )?cash( [&a-z ]+)?|USD|EUR|SEK|DKK|NOK|pending activity", re.IGNORECASE)
_SHORT = re.compile(r"\W*short( (positions?|holdings|stocks?|equities))?\W*$", re.IGNORECASE)
_MONEY_MARKET = re.compile(r"money market|cash reserves|insured deposit", re.IGNORECASE)


def read_statement(path: Path, context: Context) -> Reading:
    content = read_bytes(path, STATEMENTS)
    document = Document(path, content, _NAMES, ["symbol", holdings.REQUIRED], context.profile, STATEMENTS)
    reading = Reading("position statement")

    def complete(table: Table) -> list[str]:
        columns.infer_symbol(table, context)
        columns.infer_net(table, context)
        return table.lacking(["symbol", holdings.REQUIRED])

    for part in tables.choose_tables(document, context, reading, complete, _rank, tables.POSITIONS):
        _read(document, part, context, reading)
    return reading


def _rank(part: Part, usable: list[Part]) -> int:
    if part.subject is not None:
        lists_trades = part.subject in (tables.TRADES, tables.ORDERS, tables.OTHER)
        return (
            tables.NEVER
            if lists_trades
            else tables.WANTED
            if part.subject == tables.POSITIONS
            else tables.LAST_RESORT
        )
    if any(each.subject == tables.POSITIONS and each.table.header == part.table.header for each in usable):
        return tables.WANTED
    # Where every table has a name, one with a name that we do not know is about something else.
    if part.sections[0].marker_at is not None or plain(part.sections[0].title) in ("options", "futures"):
        return tables.LAST_RESORT
    has_trade_terms = any(_OF_A_TRADE.fullmatch(plain(name)) for name in part.table.header)
    return tables.LAST_RESORT if has_trade_terms else tables.WANTED


def _read(document: Document, part: Part, context: Context, reading: Reading) -> None:
    table = part.table
    shares_at = table.candidates("net") or [*table.candidates("long"), *table.candidates("short")]
    captions = take_captions(document, part, context, reading, shares_at)
    symbol_at, firm_at = table.required("symbol"), table.column("firm")
    _drop_lots(table, symbol_at, reading)
    read_net = holdings.net_reader(table, [*table.candidates("price")])
    days = RowDays(table, context, captions, at_the_close=True)
    shares = ("net", "side") if table.candidates("net") else ("long", "short")
    say_how_read(part, {field: table.column(field) for field in ("symbol", *shares, "firm")}, reading)
    days.say_where_found(reading)
    # Shares under the title Short Positions are short, with or without a sign.
    groups = sorted({row.line: bool(_SHORT.match(row.source)) for row in captions}.items())
    first = len(reading.holdings)
    for row in table.rows:
        nets = (reading.holdings[at].net for at in range(first, len(reading.holdings)))
        if table.is_total(row, symbol_at) or is_unlabelled_total(table, row, [symbol_at], read_net, nets):
            reading.set_aside("total", row.line)
            continue
        if reason := _reason_to_skip(row, symbol_at, shares_at, context):
            reading.set_aside(reason, row.line)
            continue
        symbol = context.symbols[table.text(row.cells[symbol_at])]
        try:
            table.check_width(row)
            if not symbol:
                raise ValueError("the symbol is empty")
            firm = None if firm_at is None else row.cells[firm_at].upper() or None
            net, group = read_net(row), bisect(groups, (row.line,))
            net = -abs(net) if group and groups[group - 1][1] else net
            reading.holdings.append(Holding(firm, symbol, net, days.of(row), row.line, row.source))
        except ValueError as error:
            if other_day := days.other_than_ours(row):
                reading.set_aside_as_of(other_day, row.line)
            else:
                reading.unreadable.append(Unreadable(row.line, row.source, str(error), None, symbol or None))


def _drop_lots(table: Table, symbol_at: int, reading: Reading) -> None:
    """A position's lots would count it again."""
    found = levels.row_levels(table)
    summed = {row.cells[symbol_at] for row in table.rows if found.get(row.line) == levels.SUMMARY}
    covered = {row.line for row in table.rows if row.cells[symbol_at] in summed or not row.cells[symbol_at]}
    if summed:
        levels.drop_levels(
            table, {line: found[line] for line in covered & found.keys()}, {levels.LOT}, reading
        )


def _reason_to_skip(row: Row, symbol_at: int, shares_at: list[int], context: Context) -> str | None:
    symbol = row.cells[symbol_at]
    if context.knows(symbol):
        return None
    has_shares = any(not is_blank(row.cells[at]) for at in shares_at)
    # CASH and USD are tickers too, but shares are whole.
    could_be_shares = symbol in ("CASH", "USD") and any(
        row.cells[at].lstrip("-").isdigit() for at in shares_at
    )
    is_fund = bool(re.fullmatch(r"[A-Z]{3}(XX|.Q)\**|.*\*\*", symbol)) and _MONEY_MARKET.search(row.source)
    if (_CASH.fullmatch(symbol[:80]) and not could_be_shares) or is_fund:
        return "cash"
    if has_shares or asides.is_ticker(symbol, context):
        return None
    is_label = is_blank(symbol) or " " in symbol or not any(map(is_figure, filter(None, row.cells[1:])))
    return asides.cash_activity(row.cells) or ("no shares" if is_label else None)
