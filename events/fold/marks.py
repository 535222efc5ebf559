"""The price at which a position is valued: one that the user loaded, or else the day's last fill."""

from collections.abc import Iterable
from typing import Literal

from ..state.model import Execution, Position
from ..state.valuation import is_later
from ..symbols import plain_symbol
from .day import DayBooks


class Marks:
    def __init__(self, days: Iterable[DayBooks]) -> None:
        """`days` are one day's books in one or more journals."""
        self._loaded: dict[str, int] = {}
        self._last_fills: dict[tuple[str | None, str | None], Execution] = {}
        for day in days:
            self._loaded |= day.state.marks
            for position in day.positions:
                key, fill = (position.symbol, position.currency), day.valuation.of(position).last
                if fill is not None and is_later(fill, self._last_fills.get(key, fill)):
                    self._last_fills[key] = fill
        self._by_plain_symbol = {plain_symbol(symbol): price for symbol, price in self._loaded.items()}

    def of(self, position: Position) -> tuple[int, Literal["loaded", "last_fill"]] | None:
        symbol = position.symbol or ""
        if price := self._loaded.get(symbol) or self._by_plain_symbol.get(plain_symbol(symbol)):
            return price, "loaded"
        fill = self._last_fills.get((symbol, position.currency))
        return None if fill is None else (fill.price, "last_fill")
