"""Counts each share once where a table lists orders, their executions, tax lots and sums together."""

from collections import Counter

from ...events.reconcile.trades import Trade, Unreadable
from ...events.wording import noun
from ..sheets import Row, Table
from ..sheets.decoding import plain
from .reading import Reading

EXECUTION, ORDER, LOT, SUMMARY = "execution", "order", "lot", "summary"
ANOTHER_LEVEL = "another level of detail"

_LEVELS = {
    word: level
    for level, words in {
        EXECUTION: "execution exec trade fill",
        ORDER: "order",
        LOT: "lot closedlot closedlots taxlot openlot washsale",
        SUMMARY: "summary symbolsummary assetsummary",
    }.items()
    for word in words.split()
}


def row_levels(table: Table) -> dict[int, str]:
    """For each line, its level, if some column says more than that all rows are executions."""
    if table.is_given("level") and not table.candidates("level"):
        return {}
    rows = table.sample()
    for at in [*table.candidates("level"), *range(len(table.header))]:
        words = {plain(cell) for cell in {row.cells[at] for row in rows}}
        known = {_LEVELS[word] for word in words if word in _LEVELS}
        if at in table.candidates("level") or len(known) > 1:
            levels = {cell: _LEVELS.get(plain(cell)) for cell in table.values(at)}
            table.assign("level", [at])
            return {row.line: level for row in table.rows if (level := levels.get(row.cells[at]))}
    return {}


def drop_levels(table: Table, levels: dict[int, str], unwanted: set[str], reading: Reading) -> None:
    kept: list[Row] = []
    for row in table.rows:
        if levels.get(row.line) in unwanted:
            reading.set_aside(ANOTHER_LEVEL, row.line)
        else:
            kept.append(row)
    table.rows = kept


def without_covered_orders(
    trades: list[Trade], levels: dict[int, str], day: str, reading: Reading
) -> list[Trade]:
    """An order's row gives way to its executions. One that has none stands for them."""
    surplus: Counter[object] = Counter()
    below: Counter[int] = Counter()
    order = None
    for trade in trades:
        is_order = levels.get(trade.line or 0) == ORDER
        if not (is_order and trade.amendment):
            surplus[trade.symbol, trade.buys] += trade.quantity if is_order else -trade.quantity
        if is_order:
            order = trade
        elif order and (order.symbol, order.buys) == (trade.symbol, trade.buys):
            below[id(order)] += trade.quantity
    executed = {(trade.symbol, trade.buys) for trade in trades if levels.get(trade.line or 0) != ORDER}
    kept = []
    for trade in trades:
        key, shares = (trade.symbol, trade.buys), below[id(trade)]
        # A canceled order may have been filled in part, or not at all.
        is_uncovered = surplus[key] > 0 and not trade.amendment
        if levels.get(trade.line or 0) != ORDER or key not in executed or (is_uncovered and not shares):
            kept.append(trade)
        elif is_uncovered and shares < trade.quantity and trade.day in (day, None):
            size = f"{trade.quantity} {noun(trade.quantity, 'share')}"
            cause = f"the order is of {size}, and its executions add up to {shares}"
            reading.unreadable.append(
                Unreadable(trade.line or 0, trade.source or "", cause, None, trade.symbol)
            )
        else:
            reading.set_aside(ANOTHER_LEVEL, trade.line)
    return kept
