"""Applies a file's own cancels and corrections, before anything is matched.

Only a marked row acts on another. It finds its trade by id and side, since both sides of a
self-trade share the id. Ids restart daily, so it reaches back to an earlier day only when it
names its trade in a field for that purpose, or repeats all of its terms.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise, product

from msgspec import Struct

from .trades import Trade

_ANY = "*"
_Key = tuple[object, ...]
"""A name, whether it buys, a symbol, a quantity with a price, and a day."""


class Resolved(Struct):
    trades: list[Trade]
    """Canceled ones stay, as broken. A cancel that found nothing stays too, still as a cancel."""
    applied: int


Moments = Mapping[int, tuple[str, float]]
"""For a line, a key that sorts by time."""


def put_in_order_of_time(rows: list[Trade], moments_of: Callable[[set[int]], Moments]) -> None:
    """Moves only the rows whose order matters: marked ones, and those that bear the ids which they name."""
    names = {name for row in rows if row.amendment for name in (row.target, row.name, row.key)} - {None}
    places = [at for at, row in enumerate(rows if names else []) if row.key in names or row.target in names]
    if not places:
        return
    moved = [rows[at] for at in places]
    moments = moments_of({row.line or 0 for row in moved})
    if all(row.line in moments for row in moved):
        steps = list(pairwise(moments[row.line or 0] for row in moved))
        # Rows of the same moment follow the direction in which the file runs.
        is_newest_first = sum(a > b for a, b in steps) > sum(a < b for a, b in steps)
        moved = sorted(moved[::-1] if is_newest_first else moved, key=lambda row: moments[row.line or 0])
    chains: defaultdict[object, list[int]] = defaultdict(list)
    for at, row in zip(places, moved, strict=True):
        rows[at] = row
        chains[row.target or row.key, row.buys, row.day].append(at)
    # Corrections often bear their trade's own time. That they stand above it then shows the direction.
    for places in chains.values():
        chain = [rows[at] for at in places]
        if chain[0].amendment == "correct" and [row.amendment for row in chain].count(None) == 1:
            if chain[-1].amendment is None and len({moments.get(row.line or 0) for row in chain[:-1]}) == 1:
                chain.reverse()
            for at, row in zip(places, sorted(chain, key=lambda row: row.amendment is not None), strict=True):
                rows[at] = row


def resolve(rows: list[Trade], *, terms_must_agree: bool) -> Resolved:
    """FIX and DROP name the trade to bust, and their terms do not count. In a table they do."""
    amending = [row for row in rows if row.amendment]
    if not amending:
        return Resolved(rows, 0)
    ledger = _Ledger(amending, terms_must_agree)
    early = []
    for row in rows:
        if row.amendment is None or not ledger.apply(row):
            if row.amendment == "cancel" or row.target:
                early.append(row)
            else:
                ledger.stand_alone(row)
    # A file need not be in order of time. A chain may run either way, or begin before the file does.
    early = [row for row in early if not ledger.apply(row)]
    for row in [row for row in reversed(early) if not ledger.apply(row)][::-1]:
        if not ledger.apply(row):
            ledger.stand_alone(row)
    return Resolved([row for row in rows if id(row) not in ledger.absorbed], len(ledger.absorbed))


class _Ledger:
    def __init__(self, amending: list[Trade], terms_must_agree: bool) -> None:
        self.absorbed: set[int] = set()
        self._terms_must_agree = terms_must_agree
        self._wanted = {key for row in amending for key in self._searches(row)}
        self._names = {key[0] for key in self._wanted}
        self._terms = {key[3] for key in self._wanted if key[0] == _ANY}
        self._rows: defaultdict[_Key, deque[Trade]] = defaultdict(deque)
        self._canceled: set[int] = set()

    def stand_alone(self, row: Trade) -> None:
        row.broken = row.broken or row.amendment in ("void", "cancel")
        if row.amendment != "cancel":
            self._index(row, row)

    def apply(self, row: Trade) -> bool:
        trade = next(filter(None, (self._standing(key, row) for key in self._searches(row))), None)
        if trade is None:
            return False
        self.absorbed.add(id(row))
        trade.source = f"{trade.source}\n{row.source}"
        if row.amendment == "correct":
            trade.quantity, trade.price = row.quantity, row.price
            trade.symbol, trade.broken = row.symbol or trade.symbol, False
            self._index(row, trade)
        else:
            trade.broken = True
            self._canceled.add(id(trade))
        return True

    def _searches(self, row: Trade) -> Iterator[_Key]:
        """From the closest fit to the loosest."""
        name = row.target or row.name or row.key
        symbol, terms = row.symbol or _ANY, (row.quantity, row.price)
        by_terms = self._terms_must_agree and row.amendment != "correct" and all(terms)
        sides: list[object] = [_ANY if row.buys is None else row.buys]
        if row.buys is not None and by_terms and (row.amendment == "cancel" or row.target):
            sides.append(not row.buys)
        names = [name] if name else []
        # A reversal may have an id of its own.
        if by_terms and not row.target and (row.amendment == "cancel" or not name):
            names.append(_ANY)
        for each in names:
            for day in [row.day, _ANY] if by_terms or row.target else [row.day]:
                for side in sides:
                    if all(terms) and row.amendment != "correct":
                        yield (each, side, symbol, terms, day)
                    if not by_terms:
                        yield (each, side, symbol, _ANY, day)

    def _index(self, row: Trade, trade: Trade) -> None:
        """Lets later rows find `trade` by what `row` says of it."""
        name, terms = row.name or row.key, (row.quantity, row.price)
        if name not in self._names and terms not in self._terms:
            return
        fields = (name, row.buys, row.symbol, terms, row.day)
        for key in self._wanted.intersection(product(*((field, _ANY) for field in fields))):
            self._rows[key].append(trade)

    def _standing(self, key: _Key, row: Trade) -> Trade | None:
        """The first such trade of the same day, or the latest of an earlier one."""
        trades = self._rows.get(key)
        end = -1 if key[-1] == _ANY else 0
        while trades and id(trades[end]) in self._canceled:
            del trades[end]
        if not trades or (row.day and (trades[end].day or "") > row.day):
            return None
        return trades[end]
