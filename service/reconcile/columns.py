"""Finds the column of a field that no heading names outright.

One score serves every field: whether the heading speaks for or against it, whether the cells are of its
kind, and how many of them the journal has too. The journal never chooses between columns whose headings
both claim the field, since the one that agrees with us could hide a break.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from ..sheets import Row, Table
from ..sheets.headings import heading_words
from ..sheets.numbers import is_blank, is_figure, read_id, read_money, read_whole
from .reading import Context


class Sense(NamedTuple):
    """What a heading's words say. Each may be abbreviated, or be part of a Nordic compound."""

    words: str
    unless: str = ""

    def is_named_by(self, name: str) -> bool:
        return _has_any(name, self.words, abbreviated=True) and not self.is_ruled_out_by(name)

    def is_ruled_out_by(self, name: str) -> bool:
        return _has_any(name, self.unless, abbreviated=False)


_MONEY = "amount amt value proceeds principal commission comm fee fees gain loss pl pnl belop summa courtage"
_NOT_SHARES = f"{_MONEY} price px lot lots multiplier mult id no nr ref date time percent available"
SYMBOL = Sense(
    "symbol ticker stock security instrument isin cusip product produkt papper papir"
    " aktie aksje osake tunnus",
    "underlying root type class currency exchange price quantity qty",
)
QUANTITY = Sense(
    "quantity shares units volume size filled executed antal maara volym stuck anzahl aantal fjoldi",
    f"{_NOT_SHARES} order total leaves remaining left open cancel orig kokonais position",
)
NET = Sense(
    "quantity shares units position holding antal maara innehav beholdning",
    f"{_NOT_SHARES} open opening prior previous prev start beginning sod change bought sold buy sell lent"
    " borrowed pending settled long short",
)
PRICE = Sense(
    "price px kurs pris hinta preis koers",
    f"{_MONEY} limit lmt stop order strike close closing mark market current cost basis change total orig bid"
    " ask transfer xfer currency valuta vaxling veksling vaihto fx exchange quantity qty",
)
ID = Sense(
    "execid match", "order orig original date time price qty quantity broker venue status type account"
)

Evidence = Callable[[Row, str], bool]
"""Whether the journal has what a cell of the row says."""


def infer_symbol(table: Table, context: Context) -> None:
    """Of a ticker, an ISIN and a name, the one that the journal knows best."""

    def knows(row: Row, cell: str) -> bool:
        return context.knows(cell)

    named = table.candidates("symbol")
    if table.is_given("symbol") or (len(named) == 1 and table.is_first_choice("symbol", named[0])):
        return
    if not any(table.is_first_choice("symbol", at) for at in named):
        # B and S are tickers too, and an order book id is a number like any other.
        others = _ranked(table, SYMBOL, lambda cell: not is_figure(cell), knows)
        named += [at for at in others if not {row.cells[at] for row in table.sample()} <= {"B", "S", "T", ""}]
    known = {at: sum(map(context.knows, table.values(at))) for at in named}
    if any(known.values()):
        table.assign("symbol", [max(known, key=known.__getitem__)])
    elif named and not table.candidates("symbol"):
        table.assign("symbol", named[:1])


def infer_terms(table: Table, context: Context) -> None:
    """Quantity, price and id, once the symbol is known."""
    if not table.candidates("symbol"):
        return
    symbol_at = table.candidates("symbol")[0]

    def among(field: str, read: Callable[[str], object]) -> Evidence:
        return lambda row, cell: (context.symbols[row.cells[symbol_at]], read(cell)) in context.known(field)

    for field, sense, fits, evidence in (
        ("price", PRICE, is_figure, among("price", lambda cell: _number(read_money, cell))),
        ("quantity", QUANTITY, is_figure, among("quantity", lambda cell: _number(read_whole, cell))),
    ):
        _infer(table, field, lambda: _ranked(table, sense, fits, evidence))  # noqa: B023
    # A column of small numbers can meet our ids by chance, so the ids must be distinct too.
    ours = among("key", read_id)
    _infer(table, "id", lambda: [at for at in _ranked(table, ID, bool, ours) if _is_distinct(table, at)][:1])


def infer_net(table: Table, context: Context) -> None:
    """With no heading to go by, it must be the only column of whole numbers, or it may be any day's."""
    if not table.candidates("symbol") or table.candidates("long"):
        return
    symbol_at = table.candidates("symbol")[0]

    def is_whole(cell: str) -> bool:
        return _number(read_whole, cell) is not None

    def is_ours(row: Row, cell: str) -> bool:
        return (
            abs(context.nets.get(context.symbols[row.cells[symbol_at]], 0)) == _number(read_whole, cell) != 0
        )

    def places() -> list[int]:
        found = _ranked(table, NET, is_figure, is_ours)
        if found and NET.is_named_by(table.name(found[0])):
            return found
        return found if len(_ranked(table, NET, is_whole, lambda row, cell: True)) == 1 else []

    _infer(table, "net", places)


def holds(table: Table, at: int, fits: Callable[[str], object]) -> bool:
    """Whether at least half of what the column says fits."""
    cells = [row.cells[at] for row in table.sample() if not is_blank(row.cells[at])]
    return bool(cells) and 2 * sum(bool(fits(cell)) for cell in cells) >= len(cells)


def _infer(table: Table, field: str, places: Callable[[], list[int]]) -> None:
    if not table.is_given(field) and not table.candidates(field) and (found := places()):
        table.assign(field, found)


def _ranked(table: Table, sense: Sense, fits: Callable[[str], bool], evidence: Evidence) -> list[int]:
    """The free columns with the best score. If there are several and they differ, the user must choose."""
    rows, taken = table.sample(), table.named()
    free = [
        at for at in range(len(table.header)) if at not in taken and not sense.is_ruled_out_by(table.name(at))
    ]
    fitting = [at for at in free if holds(table, at, fits) or not rows]
    if by_heading := [at for at in fitting if sense.is_named_by(table.name(at))]:
        return by_heading
    shares = {}
    for at in fitting:
        said = [row for row in rows if not is_blank(row.cells[at])]
        shares[at] = sum(evidence(row, row.cells[at]) for row in said) / (len(said) or 1)
    best = max(shares.values(), default=0)
    return [at for at in fitting if shares[at] >= best / 2] if best >= 0.5 else []


def _is_distinct(table: Table, at: int) -> bool:
    cells = [row.cells[at] for row in table.sample()]
    return 2 * len(set(cells)) > len(cells)


def _number(read: Callable[[str, str], int], cell: str) -> int | None:
    try:
        return abs(read(cell, "," if re.search(r",([0-9]{1,2}|[0-9]{4,})$", cell) else "."))
    except ValueError:
        return None


def _has_any(name: str, keywords: str, abbreviated: bool) -> bool:
    return any(
        word == keyword
        or (len(keyword) > 3 and (word.startswith(keyword) or word.endswith(keyword)))
        or (abbreviated and _abbreviates(word, keyword))
        for word in heading_words(name)
        for keyword in keywords.split()
    )


def _abbreviates(word: str, keyword: str) -> bool:
    """As Symb and Quan do by stopping early, and Prc and Shrs by leaving letters out."""
    if len(word) < 3 or word[0] != keyword[0]:
        return False
    letters = iter(keyword)
    return keyword.startswith(word) or (
        not re.search("[aeiou]", word[1:]) and all(c in letters for c in word)
    )
