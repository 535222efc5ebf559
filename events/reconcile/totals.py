"""What each side says was traded, by symbol."""

from collections import defaultdict
from collections.abc import Iterable

from msgspec import Struct

from .positions import Holding
from .trades import Trade


class Totals(Struct, gc=False):
    bought: int = 0
    sold: int = 0
    net: int = 0
    value: int = 0


def trade_totals(trades: Iterable[Trade]) -> dict[str, Totals]:
    """A trade with no known side counts in the value alone."""
    by_symbol: defaultdict[str, Totals] = defaultdict(Totals)
    for trade in trades:
        if not trade.broken:
            totals = by_symbol[trade.symbol or ""]
            totals.value += trade.quantity * trade.price
            if trade.buys:
                totals.bought += trade.quantity
            elif trade.side:
                totals.sold += trade.quantity
    for totals in by_symbol.values():
        totals.net = totals.bought - totals.sold
    return dict(by_symbol)


def holding_totals(holdings: Iterable[Holding]) -> dict[str, Totals]:
    by_symbol: defaultdict[str, Totals] = defaultdict(Totals)
    for held in holdings:
        by_symbol[held.symbol].net += held.net
    return dict(by_symbol)
