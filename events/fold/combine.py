"""Positions over other bounds than one journal's day: several journals, or one session."""

from collections.abc import Iterator

from msgspec import structs

from ..journal.records import HeldPosition, PositionsCarried
from ..rows import PositionRow
from ..state.model import Position
from .day import DayBooks, DayState
from .marks import Marks
from .views import position_rows


def combined_positions(days: list[DayBooks], session: str | None = None) -> Iterator[PositionRow]:
    """Fills of several journals are valued in the order of their times.

    One session's positions start from flat, as opening positions belong to no session.
    """
    if not days:
        return iter(())
    if len(days) == 1 and session is None:
        return position_rows(days[0])
    total = DayBooks(DayState(days[0].day))
    for day in days:
        _add(total, day, session)
    if session is None:
        total.openings.carry(PositionsCarried(0, None, True, _openings(days)))
    if len(days) > 1:
        total.executions.sort(key=lambda execution: execution.time)
    books = [book for day in days for book in day.books if session in (None, book.session)]
    complete = not any(book.incomplete_because() for book in books)
    complete &= not any(any(day.openings.incomplete_because()) for day in days)
    return (structs.replace(row, complete=complete) for row in position_rows(total, Marks(days)))


def _add(total: DayBooks, day: DayBooks, session: str | None) -> None:
    def position(index: int) -> Position:
        source = day.positions[index]
        target = total.position(source.firm, source.symbol, source.currency)
        target.isin = target.isin or source.isin
        return target

    books = [book for book in day.books if session in (None, book.session)]
    for order in (order for book in books for order in book.orders if order.side is not None):
        target = position(order.position)
        target.open_buy += order.open if order.side == "buy" else 0
        target.open_sell += 0 if order.side == "buy" else order.open
    wanted = {book.index for book in books}
    for fill in (fill for fill in day.executions if fill.book in wanted and fill.side is not None):
        target = position(fill.position)
        total.executions.append(structs.replace(fill, position=target.index))
        shares = 0 if fill.broken else fill.quantity
        target.bought += shares if fill.side == "buy" else 0
        target.sold += 0 if fill.side == "buy" else shares


def _openings(days: list[DayBooks]) -> list[HeldPosition]:
    totals: dict[tuple[str | None, str, str | None], tuple[HeldPosition, Position]] = {}
    for day in days:
        for source in (each for each in day.positions if each.opening_net):
            held = day.openings.handed_on(source, source.opening_net, source.opening_cost)
            key = (held.firm, held.symbol, held.currency)
            _, total = totals.setdefault(key, (held, Position(0, *key, held.isin)))
            total.add_opening(held.net, int(held.cost))
    return [
        structs.replace(held, net=total.opening_net, cost=total.opening_cost)
        for held, total in totals.values()
    ]
