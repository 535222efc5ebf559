"""The day's P&L and exposure over time, for a chart.

The day is cut into intervals of one length, and each symbol has a curve: its figures at the end of each
interval in which it traded. The curves are kept between answers, so that an answer costs only the new
fills. A break, or a fill in an interval that its symbol has left, costs that one symbol's fills again.

The generators here pause after each fraction of a millisecond, and the books may change at any pause.
"""

from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple, TypeVar

from msgspec import Struct, structs

from ..money import divide, money_text, quotient_text
from ..rows import HistoryRow
from ..state.model import UNBOUNDED, Execution, Position
from ..state.valuation import FINE, Value, is_later
from ..times import HOUR, SECOND, time_text
from .day import DayBooks
from .marks import Marks
from .views import listed_positions

MAX_POINTS = 200
"""In each currency."""

_ROUND_INTERVALS = [n * unit for unit in (SECOND, 60 * SECOND) for n in (1, 2, 5, 10, 15, 30)]
_FILLS_PER_STEP = 250
_POSITIONS_PER_STEP = 64

T = TypeVar("T")


# A busy day has hundreds of thousands, and the garbage collector would stall the recorder to scan them.
class _Figures(Struct, frozen=True, gc=False):
    """P&L is in hundredths of millionths: rounded as in a position's row, so that the rows add up to it."""

    realized: int = 0
    unrealized: int = 0
    long: int = 0
    short: int = 0
    unmarked: int = 0

    def plus(self, other: "_Figures", sign: int = 1) -> "_Figures":
        return _Figures(
            self.realized + sign * other.realized,
            self.unrealized + sign * other.unrealized,
            self.long + sign * other.long,
            self.short + sign * other.short,
            self.unmarked + sign * other.unmarked,
        )

    def minus(self, other: "_Figures") -> "_Figures":
        return self.plus(other, -1)


_NOTHING = _Figures()


def _figures(value: Value, mark: int | None) -> _Figures:
    realized = divide(value.realized * 100, FINE)
    if mark is None:
        return _Figures(realized, unmarked=int(value.net != 0))
    worth = value.net * mark
    return _Figures(realized, divide(value.unrealized(mark) * 100, FINE), max(worth, 0), max(-worth, 0))


class _Curve:
    """One symbol in one currency. Its firms share a mark, so they move together."""

    def __init__(self, totals: defaultdict[int, _Figures]) -> None:
        """`totals` are the currency's: how much its figures change in each interval."""
        self.positions: list[Position] = []
        self.fills: list[Execution] = []
        self.changes: dict[int, _Figures] = {}
        """By the time at which an interval ends, in that order."""
        self._totals = totals
        self._basis: tuple[int, int] | None = None
        self._values: dict[int, Value] = {}
        self._last: Execution | None = None
        self._latest = _NOTHING
        self._counted = 0

    def catch_up(self, interval: int) -> Iterator[None]:
        basis = (interval, sum(position.revision for position in self.positions))
        if basis != self._basis:
            self._start_over(basis)
        by_end = yield from self._uncounted(interval)
        if by_end and self.changes and min(by_end) < next(reversed(self.changes)):
            self._start_over(basis)
            by_end = yield from self._uncounted(interval)
        for end in sorted(by_end):
            for some in _slices(by_end[end], _FILLS_PER_STEP):
                self._count(some)
                yield
            self._close_interval(end)
        self._counted = len(self.fills)

    def _start_over(self, basis: tuple[int, int]) -> None:
        for end, change in self.changes.items():
            self._totals[end] = self._totals[end].minus(change)
        self.changes, self._basis, self._last, self._latest, self._counted = {}, basis, None, _NOTHING, 0
        self._values = {each.index: Value.at_opening(each) for each in self.positions if each.opening_net}

    def _uncounted(self, interval: int) -> Generator[None, None, dict[int, list[Execution]]]:
        by_end: defaultdict[int, list[Execution]] = defaultdict(list)
        for some in _slices(self.fills, _FILLS_PER_STEP, self._counted):
            for fill in some:
                if not fill.broken and fill.side is not None:
                    by_end[fill.time + -fill.time % interval].append(fill)
            yield
        return by_end

    def _count(self, fills: Sequence[Execution]) -> None:
        for fill in fills:
            value = self._values.get(fill.position)
            if value is None:
                value = self._values[fill.position] = Value(0, 0, 0)
            value.trade(fill.quantity if fill.side == "buy" else -fill.quantity, fill.price)
            if self._last is None or is_later(fill, self._last):
                self._last = fill

    def _close_interval(self, end: int) -> None:
        latest = _NOTHING
        for value in self._values.values():
            latest = latest.plus(_figures(value, self._last.price if self._last else None))
        change, self._latest = latest.minus(self._latest), latest
        self.changes[end] = self.changes.get(end, _NOTHING).plus(change)
        self._totals[end] = self._totals[end].plus(change)


class _Outcome(NamedTuple):
    """Of a whole round of work. The curves themselves may be in the middle of the next."""

    ends: range
    """Of intervals: from the last before the first fill, to the last before the last fill."""
    changes: dict[str, defaultdict[int, _Figures]]
    first_ends: dict[tuple[str | None, str | None], int]
    """Where each curve begins."""
    latest_time: int


class History:
    """Of one day's books. It holds no reference to them, so that it can be dropped along with them."""

    def __init__(self, day: DayBooks) -> None:
        self._positions, self._executions, self._valuation = day.positions, day.executions, day.valuation
        self._round: Iterator[None] | None = None
        self._outcome = _Outcome(range(0), {}, {}, 0)
        self._start_over()

    def rows(self, day: DayBooks) -> Generator[None, None, list[HistoryRow]]:
        """Each currency's points in the order of time. The last is the sum of the positions' rows."""
        # A round that another caller began may have passed over fills that this one must see.
        yield from self._finish_round()
        self._round = self._round or self._catch_up()
        yield from self._finish_round()
        ends, changes, firsts, latest_time = self._outcome
        changes = {currency: totals.copy() for currency, totals in changes.items()}
        now = latest_time or min(day.state.time, day.until or UNBOUNDED)

        while not day.valuation.catch_up(_FILLS_PER_STEP):
            yield
        marks = Marks([day])
        opening: defaultdict[str, _Figures] = defaultdict(_Figures)
        closing: defaultdict[str, _Figures] = defaultdict(_Figures)
        for some in _slices(list(listed_positions(day)), _POSITIONS_PER_STEP):
            for position in some:
                if (currency := position.currency) is None:
                    continue
                mark, source = marks.of(position) or (None, None)
                closing[currency] = closing[currency].plus(_figures(day.valuation.of(position), mark))
                if position.opening_net:
                    # It counts from the day's start until its symbol's curve takes over.
                    held = _figures(Value.at_opening(position), mark if source == "loaded" else None)
                    opening[currency] = opening[currency].plus(held)
                    if (first := firsts.get((position.symbol, currency))) is not None:
                        changes[currency][first] = changes[currency][first].minus(held)
            yield

        rows, complete = [], day.complete()
        for currency in sorted(closing):
            figures = opening[currency]
            by_end: dict[int, _Figures] = changes.get(currency) or {}
            for some_ends in _slices(ends, _POSITIONS_PER_STEP):
                for end in some_ends:
                    figures = figures.plus(by_end.get(end, _NOTHING))
                    rows.append(_row(day.day, end, currency, figures, complete))
                yield
            rows.append(_row(day.day, now, currency, closing[currency], complete))
        return rows

    def _start_over(self) -> None:
        self._revision = self._valuation.revision
        self._curves: dict[tuple[str | None, str | None], _Curve] = {}
        self._curve_of: list[_Curve | None] = []
        """By the position's index."""
        self._totals: defaultdict[str, defaultdict[int, _Figures]] = defaultdict(
            lambda: defaultdict(_Figures)
        )
        self._sorted = 0
        self._span: tuple[int, int] | None = None
        """Of the venue's fills. A manual one may be entered days later, and must not squeeze the chart."""
        self._latest_time = 0

    def _finish_round(self) -> Iterator[None]:
        """Callers take turns at one round of work, so that many open consoles cost no more than one."""
        shared = self._round
        for _ in shared or ():
            yield
        if self._round is shared:
            self._round = None

    def _catch_up(self) -> Iterator[None]:
        if self._revision != self._valuation.revision:
            self._start_over()
        new = _slices(self._executions, _FILLS_PER_STEP, self._sorted)
        yield from self._add_positions()
        for fills in new:
            self._sort(fills)
            yield
        first, last = self._span or (0, 0)
        interval = _interval_for(first, last)
        for curves in _slices(list(self._curves.values()), _POSITIONS_PER_STEP):
            for curve in curves:
                yield from curve.catch_up(interval)
            yield
        self._outcome = _Outcome(
            range((first - 1) // interval * interval, last, interval) if self._span else range(0),
            {currency: totals.copy() for currency, totals in self._totals.items()},
            {key: next(iter(curve.changes)) for key, curve in self._curves.items() if curve.changes},
            self._latest_time,
        )

    def _add_positions(self) -> Iterator[None]:
        for positions in _slices(self._positions, _POSITIONS_PER_STEP, len(self._curve_of)):
            for position in positions:
                curve = None
                if position.symbol is not None and position.currency is not None:
                    key = (position.symbol, position.currency)
                    curve = self._curves.get(key) or _Curve(self._totals[position.currency])
                    self._curves[key] = curve
                    curve.positions.append(position)
                self._curve_of.append(curve)
            yield

    def _sort(self, fills: Sequence[Execution]) -> None:
        for fill in fills:
            # One that has just moved to a new position is put right by the next round.
            if fill.position < len(self._curve_of) and (curve := self._curve_of[fill.position]):
                curve.fills.append(fill)
        self._sorted += len(fills)
        self._latest_time = max(self._latest_time, *(fill.time for fill in fills))
        if times := [*(self._span or ()), *(fill.time for fill in fills if not fill.manual)]:
            self._span = min(times), max(times)


def _interval_for(first: int, last: int) -> int:
    lengths = chain(_ROUND_INTERVALS, (HOUR << doublings for doublings in count()))
    return next(length for length in lengths if last - first <= (MAX_POINTS - 2) * length)


def _slices(items: Sequence[T], size: int, start: int = 0) -> Iterator[Sequence[T]]:
    """Of the items that there are at the call."""
    end = len(items)
    return (items[first : min(first + size, end)] for first in range(start, end, size))


def _row(day: str, time: int, currency: str, figures: _Figures, complete: bool) -> HistoryRow:
    realized, unrealized, long, short, unmarked = structs.astuple(figures)
    profits = (quotient_text(realized, 100), quotient_text(unrealized, 100))
    exposures = (money_text(long), money_text(short), money_text(long + short))
    return HistoryRow(day, time_text(time), currency, *profits, *exposures, unmarked, complete)
