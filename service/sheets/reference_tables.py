"""The tables that users give us: Nordic instruments, opening positions, and marks."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import TypeVar

from ...events.journal.records import Instrument, OpeningPosition
from ..errors import UnusableInput
from . import Names, Row, Table, holdings, read_table, vocabulary
from .limits import REFERENCE_TABLES, out_of_memory
from .numbers import is_blank, read_id

Key = TypeVar("Key")
Value = TypeVar("Value")

_INSTRUMENT_NAMES: Names = {
    "order book id": ("orderbookid orderbook bookid book obid orderbookcode", "id instrumentid"),
    "symbol": (vocabulary.SYMBOL[0], "shortname instrument security name"),
    "isin": ("isin isincode",),
    "currency": vocabulary.CURRENCY,
}
_OPENING_NAMES: Names = {
    "firm": vocabulary.FIRM,
    "symbol": vocabulary.SYMBOL,
    **holdings.NAMES,
    "average cost": (
        "averagecost avgcost averageprice avgprice avgpx costprice costbasisprice unitcost costpershare gav",
        "cost price",
    ),
    "currency": vocabulary.CURRENCY,
}
_MARK_NAMES: Names = {
    "symbol": vocabulary.SYMBOL,
    "price": (
        "mark markprice markpx",
        "close closeprice closingprice closepx officialclose eodprice settle settlementprice slutkurs"
        " stangningskurs sluttkurs lukkekurs paatoskurssi",
        "last lastprice lastpx lastsale lasttrade closelast pxlast senast senastekurs",
        "price px marketprice currentprice kurs kurssi pris",
    ),
}


def _within_memory(read: Callable[[Path | str], Value]) -> Callable[[Path | str], Value]:
    @wraps(read)
    def guarded(path: Path | str) -> Value:
        with suppress(MemoryError):
            return read(path)
        # Raised out here, where the rows have been freed.
        raise out_of_memory(path, REFERENCE_TABLES)

    return guarded


@_within_memory
def read_instruments(path: Path | str) -> dict[str, Instrument]:
    """By order book id."""
    table = read_table(Path(path), _INSTRUMENT_NAMES, ["order book id", "symbol"])
    book_at, symbol_at = table.required("order book id"), table.required("symbol")
    isin_at, currency_at = table.column("isin"), table.column("currency")

    def entry(row: Row) -> tuple[str, Instrument]:
        book = read_id(row.cells[book_at]) or ""
        if not re.fullmatch("[0-9]+", book):
            raise ValueError(f"the order book id {row.cells[book_at][:40]!r} is not a whole number")
        isin = _code(row, isin_at, "[A-Z]{2}[A-Z0-9]{10}", "an ISIN")
        return book, Instrument(_symbol(table, row, symbol_at), _currency(row, currency_at), isin)

    return _entries(table, symbol_at, entry, repeats_allowed=True)


@_within_memory
def read_opening_positions(path: Path | str) -> list[OpeningPosition]:
    """Firms and symbols come in capitals, as venues write them."""
    table = read_table(Path(path), _OPENING_NAMES, ["symbol", holdings.REQUIRED, "average cost"])
    symbol_at, cost_at = table.required("symbol"), table.required("average cost")
    firm_at, currency_at = table.column("firm"), table.column("currency")
    read_net = holdings.net_reader(table, [cost_at])
    read_cost = table.amounts(cost_at, [table.column("net")])

    def entry(row: Row) -> tuple[tuple[str | None, str, str | None], OpeningPosition]:
        firm = None if firm_at is None else table.text(row.cells[firm_at]).upper() or None
        key = (firm, _symbol(table, row, symbol_at).upper(), _currency(row, currency_at))
        net = read_net(row)
        blank = is_blank(row.cells[cost_at])
        cost = 0 if blank else read_cost(row.cells[cost_at])
        if net and not cost:
            raise ValueError(
                f"{table.name(cost_at)} is {'empty' if blank else '0'}, so closing these shares would count"
                " their whole price as profit or loss; give their average cost"
            )
        if cost < 0:
            raise ValueError("the average cost is negative")
        return key, OpeningPosition(*key, net, cost)

    return list(_entries(table, symbol_at, entry, repeats_allowed=False).values())


@_within_memory
def read_marks(path: Path | str) -> dict[str, int]:
    """For each symbol, in capitals, its price in millionths."""
    table = read_table(Path(path), _MARK_NAMES, ["symbol", "price"])
    symbol_at, price_at = table.required("symbol"), table.required("price")
    read_price = table.amounts(price_at)

    def entry(row: Row) -> tuple[str, int]:
        symbol, price = _symbol(table, row, symbol_at).upper(), read_price(row.cells[price_at])
        if price <= 0:
            raise ValueError(f"the price {row.cells[price_at][:40]!r} is not above 0")
        return symbol, price

    return _entries(table, symbol_at, entry, repeats_allowed=True)


def _entries(
    table: Table, symbol_at: int, read: Callable[[Row], tuple[Key, Value]], *, repeats_allowed: bool
) -> dict[Key, Value]:
    entries: dict[Key, Value] = {}
    lines: dict[Key, int] = {}
    for row in table.rows:
        if table.is_total(row, symbol_at):
            continue
        try:
            table.check_width(row)
            key, value = read(row)
            if key in entries and not (repeats_allowed and entries[key] == value):
                raise ValueError(f"{row.cells[symbol_at][:40]!r} clashes with line {lines[key]}")
        except ValueError as error:
            raise UnusableInput(f"{table.path}, line {row.line}: {error}") from None
        entries[key], lines[key] = value, row.line
    return entries


def _symbol(table: Table, row: Row, at: int) -> str:
    if not row.cells[at]:
        raise ValueError("the symbol is empty")
    return table.text(row.cells[at])


def _currency(row: Row, at: int | None) -> str | None:
    return _code(row, at, "[A-Z]{3}", "a three-letter currency code")


def _code(row: Row, at: int | None, pattern: str, what: str) -> str | None:
    if at is None or is_blank(row.cells[at]):
        return None
    if not re.fullmatch(pattern, row.cells[at].upper()):
        raise ValueError(f"{row.cells[at][:40]!r} is not {what}")
    return row.cells[at].upper()
