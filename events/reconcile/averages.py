"""Finds the trades that one row sums up at an average price."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

from .trades import Trade

_Key = TypeVar("_Key")

MAX_SEARCHED = 12
"""Among this many trades of one symbol and side, every combination is tried."""

_GROUPINGS: tuple[Callable[[Trade], Hashable], ...] = (
    lambda trade: (trade.session, trade.venue_session, trade.order_id),
    lambda trade: (trade.session, trade.venue_session, trade.order_id, trade.price),
    lambda trade: None,
    lambda trade: trade.price,
    lambda trade: trade.side,
    lambda trade: trade.firm,
    lambda trade: trade.session,
)


def match_averages(
    parts: list[Trade], sums: list[Trade], tolerance: int
) -> Iterator[tuple[list[Trade], Trade]]:
    """Each of `sums` that two or more of `parts` add up to. No trade is used twice."""
    parts_of = _grouped(parts, _symbol_and_side)
    for key, rows in _grouped(sums, _symbol_and_side).items():
        pool = _Pool(parts_of.get(key, []), rows, tolerance)
        if key[0] is not None and key[1] is not None and len(pool.parts) > 1:
            for grouping in _GROUPINGS:
                pool.take_groups(grouping)
            pool.take_runs()
            pool.take_combinations()
            yield from pool.found


class _Pool:
    """What is left of one symbol and side."""

    def __init__(self, parts: list[Trade], rows: list[Trade], tolerance: int) -> None:
        self.parts = parts
        self.found: list[tuple[list[Trade], Trade]] = []
        self._rows = rows
        self._tolerance = tolerance

    def take_groups(self, grouping: Callable[[Trade], Hashable]) -> None:
        # Price bands keep the search short when thousands of groups have one size.
        band = self._tolerance + 1
        groups = defaultdict(list)
        for group in reversed(_grouped(self.parts if self._rows else [], grouping).values()):
            quantity, value = _totals(group)
            if len(group) > 1 and quantity:
                groups[quantity, value // quantity // band].append((group, value))
        for row in self._rows:
            for step in (0, -1, 1):
                near = groups.get((row.quantity, row.price // band + step))
                if near and self._is_average(row, near[-1][1]):
                    self.found.append((near.pop()[0], row))
                    break
        self._drop_found()

    def take_runs(self) -> None:
        """Rows that sum up the trades in turn."""
        ends, values, quantity = {}, [0], 0
        for index, part in enumerate(self.parts if self._rows else [], 1):
            quantity += part.quantity
            ends[quantity] = index
            values.append(values[-1] + part.quantity * part.price)
        start = taken = 0
        for row in self._rows:
            end = ends.get(taken + row.quantity, 0)
            if end - start > 1 and self._is_average(row, values[end] - values[start]):
                self.found.append((self.parts[start:end], row))
                start, taken = end, taken + row.quantity
        self._drop_found()

    def take_combinations(self) -> None:
        if len(self.parts) <= MAX_SEARCHED:
            for row in self._rows[:MAX_SEARCHED]:
                for group in _adding_up_to(row.quantity, self.parts):
                    if len(group) > 1 and self._is_average(row, _totals(group)[1]):
                        self.found.append((group, row))
                        self._drop_found()
                        break

    def _is_average(self, row: Trade, value: int) -> bool:
        return abs(value - row.price * row.quantity) <= self._tolerance * row.quantity

    def _drop_found(self) -> None:
        used = {id(trade) for group, row in self.found for trade in (row, *group)}
        self.parts = [part for part in self.parts if id(part) not in used]
        self._rows = [row for row in self._rows if id(row) not in used]


def _adding_up_to(quantity: int, parts: list[Trade]) -> Iterator[list[Trade]]:
    if not quantity:
        yield []
    elif sum(part.quantity for part in parts) >= quantity:
        for index, part in enumerate(parts):
            if part.quantity <= quantity:
                yield from (
                    [part, *rest] for rest in _adding_up_to(quantity - part.quantity, parts[index + 1 :])
                )


def _symbol_and_side(trade: Trade) -> tuple[str | None, bool | None]:
    return trade.symbol, trade.buys


def _grouped(trades: Iterable[Trade], key: Callable[[Trade], _Key]) -> dict[_Key, list[Trade]]:
    groups = defaultdict(list)
    for trade in trades:
        groups[key(trade)].append(trade)
    return groups


def _totals(group: list[Trade]) -> tuple[int, int]:
    return sum(trade.quantity for trade in group), sum(trade.quantity * trade.price for trade in group)
