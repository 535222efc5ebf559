"""Positions from a CSV, TSV or Excel statement."""

from pathlib import Path

from ...events.reconcile.positions import Holding
from ...events.reconcile.trades import Unreadable
from ..sheets import Names, holdings, read_table, vocabulary
from . import days
from .reading import Context, Reading
from .rows import is_unlabelled_total, keep_detail, symbol_column, wanted_rows

_NAMES: Names = {
    "symbol": vocabulary.SYMBOL,
    **holdings.NAMES,
    "net": holdings.AT_THE_CLOSE,
    "firm": vocabulary.FIRM,
    "price": ("avgcost averagecost avgprice averageprice price closeprice markprice marketvalue cost",),
    "date": ("date day asof asofdate positiondate businessdate statementdate reportdate datum", "tradedate"),
    "level": ("levelofdetail",),
}


def read_statement(path: Path, context: Context) -> Reading:
    table = read_table(path, _NAMES, ["symbol", holdings.REQUIRED], context.profile)
    reading = Reading("position statement")
    wanted_rows(table, context, reading)
    for at in table.candidates("level"):
        keep_detail(table, at, {"SUMMARY"}, reading)
    symbol_at, firm_at = symbol_column(table, context), table.column("firm")
    read_net = holdings.net_reader(table, [*table.candidates("price")])
    read_day = days.day_reader(table, context)
    for row in table.rows:
        nets = (held.net for held in reading.holdings)
        if table.is_total(row, symbol_at) or is_unlabelled_total(table, row, [symbol_at], read_net, nets):
            reading.set_aside("total", row.line)
            continue
        symbol = context.symbols[table.text(row.cells[symbol_at])]
        try:
            table.check_width(row)
            if not symbol:
                raise ValueError("the symbol is empty")
            firm = None if firm_at is None else row.cells[firm_at].upper() or None
            reading.holdings.append(Holding(firm, symbol, read_net(row), read_day(row), row.line, row.source))
        except ValueError as error:
            reading.unreadable.append(Unreadable(row.line, row.source, str(error), None, symbol or None))
    return reading
