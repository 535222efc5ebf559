"""What a day's positions start from: a file's rows, or else the close of the day before.

A file spells a symbol in its own way, and may leave out the firm. So a row goes to the one position of
the venue's that it fits, and has a position of its own only until there is one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator

from msgspec import Struct

from ..journal.records import HeldPosition, OpeningPosition, PositionsCarried
from ..symbols import plain_symbol
from .model import Gauge, Position
from .valuation import FINE

DEFAULT_CURRENCY = "USD"
"""Of a row that names none, and that fits no position of the venue's."""


class OpeningState(Struct):
    rows: list[OpeningPosition] | None = None
    """From a file. They outrank what is carried."""
    is_literal: bool = False
    """Rows of format 1 fit only their very spelling, lest a limit's alert move an event."""
    missing: str | None = None
    """Why a file that the config names has not been loaded."""
    carries: bool = False
    carried_from: str | None = None
    carried_complete: bool = True
    carried: list[HeldPosition] = []


class Openings:
    def __init__(
        self,
        state: OpeningState,
        positions: list[Position],
        own_position: Callable[[str | None, str, str | None], Position],
    ) -> None:
        self.state = state
        self._own_position = own_position
        self._positions: defaultdict[str, list[Position]] = defaultdict(list)
        self._held: dict[str, list[HeldPosition]] = {}
        for position in positions:
            self.add(position)
        self._index()

    def add(self, position: Position) -> None:
        if position.symbol is not None:
            self._positions[plain_symbol(position.symbol)].append(position)

    def set_rows(self, rows: list[OpeningPosition], more: bool, is_literal: bool) -> None:
        self.state.rows = [*(self.state.rows or []), *rows] if more else rows
        self.state.is_literal, self.state.missing = is_literal, None
        self._place_all()

    def carry(self, record: PositionsCarried) -> None:
        state = self.state
        state.carries, state.carried_from, state.carried_complete = True, record.from_day, record.complete
        held = {(each.firm, each.symbol, each.currency): each for each in (*state.carried, *record.positions)}
        state.carried = [each for each in held.values() if each.net]
        self._place_all()

    def traded(self, position: Position) -> None:
        """The venue has named this position for the first time."""
        symbol = plain_symbol(position.symbol or "")
        if symbol in self._held:
            before = [each for each in self._positions[symbol] if each.has_opening]
            self._place(symbol)
            for left in (each for each in before if not each.has_opening and not each.is_traded):
                # A limit that the opening has crossed is not crossed anew.
                position.net_shares, left.net_shares = left.net_shares, Gauge()

    def incomplete_because(self) -> Iterator[str]:
        state = self.state
        if state.missing is not None:
            yield f"the opening positions are not loaded: {state.missing}"
        if state.rows is None and not state.carried_complete:
            yield (
                f"the positions carried from {state.carried_from} are incomplete"
                if state.carried_from
                else "the day before is archived, so its positions cannot be carried; load them from a file"
            )
        if not state.is_literal:
            shared = (symbol for symbol in self._held if len(self._positions[symbol]) > 1)
            unclear = (each.symbol for s in shared for each in self._held[s] if self._is_unclear(each, s))
            if symbol := next(unclear, None):
                yield f"it is not clear which fills in {symbol} go with its opening position; name the firms"

    def handed_on(self, position: Position, net: int, cost: str) -> HeldPosition:
        """For other books to open with. A file's row goes on waiting there for the position that it fits."""
        symbol, currency = position.symbol or "", position.currency
        own = [each for each in self._held.get(plain_symbol(symbol), ()) if each.firm == position.firm]
        is_waiting = not (position.bought or position.sold) and any(each.is_from_file for each in own)
        if is_waiting and not position.is_traded and all(each.currency is None for each in own):
            currency = None
        return HeldPosition(position.firm, symbol, currency, net, cost, position.isin, is_waiting)

    def waiting_for(self, symbol: str, currency: str) -> list[Position]:
        """The openings that an order in this symbol would join, and that none has joined yet."""
        idle = (each for each in self._positions.get(plain_symbol(symbol), ()) if not each.is_traded)
        return [each for each in idle if self.handed_on(each, 0, "0").currency in (None, currency)]

    def _index(self) -> None:
        rows = self.state.rows
        held = self.state.carried
        if rows is not None:
            held = [
                HeldPosition(
                    r.firm, r.symbol, r.currency, r.net, str(abs(r.net) * r.avg_cost * FINE), None, True
                )
                for r in rows
            ]
        self._held = {}
        for each in held:
            self._held.setdefault(plain_symbol(each.symbol), []).append(each)
        self._in_order = held

    def _place_all(self) -> None:
        self._index()
        if self.state.is_literal:
            for each in self._in_order:
                self._own_position(each.firm, each.symbol, each.currency).is_traded = True
        for symbol in dict.fromkeys([*self._positions, *self._held]):
            self._place(symbol)

    def _place(self, symbol: str) -> None:
        for position in self._positions[symbol]:
            if position.has_opening:
                position.has_opening, position.opening_net, position.opening_cost = False, 0, "0"
                position.revision += 1
        for held in self._held.get(symbol, ()):
            fits = self._fits(held, symbol)
            currency = held.currency or (DEFAULT_CURRENCY if held.is_from_file else None)
            position = fits[0] if len(fits) == 1 else self._own_position(held.firm, held.symbol, currency)
            position.add_opening(held.net, int(held.cost))
            position.isin = position.isin or held.isin

    def _fits(self, held: HeldPosition, symbol: str) -> list[Position]:
        if self.state.is_literal:
            return []
        any_firm = held.firm is None and held.is_from_file
        fits = [
            each
            for each in self._positions[symbol]
            if each.is_traded
            and (any_firm or each.firm == held.firm)
            and (held.currency is None or each.currency in (None, held.currency))
        ]
        fits = [each for each in fits if each.symbol == held.symbol] or fits
        # An order that we send without a firm is in a position of no firm until the venue names it.
        return [each for each in fits if each.firm is not None] or fits

    def _is_unclear(self, held: HeldPosition, symbol: str) -> bool:
        if not held.is_from_file:
            return False
        fits = self._fits(held, symbol)
        rivals = (each for each in self._positions[symbol] if each.firm is None and each not in fits)
        may_be_theirs = held.firm is None or not fits
        return len(fits) > 1 or (may_be_theirs and any(each.bought or each.sold for each in rivals))
