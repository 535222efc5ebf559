"""Rows from the books."""

from collections.abc import Iterator

from msgspec import Struct, structs

from ..money import money_text, quotient_text
from ..protocols.common.delivery import gap_row
from ..rows import (
    AdjustmentRow,
    AlertRow,
    AnomalyRow,
    ExecutionRow,
    GapRow,
    LimitRow,
    OrderRow,
    PositionRow,
    SessionRow,
)
from ..state.model import Position
from ..state.valuation import FINE
from .day import DayBooks
from .marks import Marks
from .order_rows import execution_row as execution_row
from .order_rows import order_row as order_row


class Filter(Struct, frozen=True, kw_only=True):
    """A row passes when it has each value that is given. A field that a row lacks is not checked."""

    session: str | None = None
    symbol: str | None = None
    firm: str | None = None
    status: str | None = None
    severity: str | None = None

    def passes(self, row: object) -> bool:
        return all(
            wanted is None or getattr(row, name, wanted) == wanted
            for name, wanted in zip(self.__struct_fields__, structs.astuple(self), strict=True)
        )


def order_rows(day: DayBooks) -> Iterator[OrderRow]:
    return (order_row(book, order) for book in day.books for order in book.orders)


def execution_rows(day: DayBooks) -> Iterator[ExecutionRow]:
    return (execution_row(day.books[execution.book], execution) for execution in day.executions)


def position_rows(day: DayBooks, marks: Marks | None = None) -> Iterator[PositionRow]:
    complete, marks = day.complete(), marks or Marks([day])
    for position in listed_positions(day):
        value = day.valuation.of(position)
        row = PositionRow(
            day=day.day,
            firm=position.firm,
            symbol=position.symbol or "",
            currency=position.currency,
            net=position.net,
            bought=position.bought,
            sold=position.sold,
            avg_cost=quotient_text(value.cost, abs(value.net) * FINE) if value.net else None,
            realized=quotient_text(value.realized, FINE),
            open_buy=position.open_buy,
            open_sell=position.open_sell,
            complete=complete,
            opening=position.opening_net,
            isin=position.isin,
        )
        if found := marks.of(position):
            mark, row.mark_source = found
            row.mark, row.market_value = money_text(mark), money_text(value.net * mark)
            row.unrealized = quotient_text(value.unrealized(mark), FINE)
        yield row


def listed_positions(day: DayBooks) -> Iterator[Position]:
    with_firm = {position.symbol for position in day.positions if position.firm is not None}
    for position in sorted(day.positions, key=lambda p: (p.firm or "", p.symbol or "", p.currency or "")):
        active = position.bought or position.sold or position.open_buy or position.open_sell or position.net
        # An order sent without a firm leaves an empty position behind once the venue names the firm.
        leftover = position.firm is None and position.symbol in with_firm and not active
        if position.symbol is not None and (position.is_traded or position.has_opening) and not leftover:
            yield position


def adjustment_rows(day: DayBooks) -> Iterator[AdjustmentRow]:
    return iter(day.state.adjustments)


def session_rows(day: DayBooks) -> Iterator[SessionRow]:
    for book in day.books:
        state = book.state
        reasons = book.incomplete_because()
        gaps = [gap_row(gap, channel) for channel, stream in state.streams.items() for gap in stream.gaps]
        yield SessionRow(
            session=book.session,
            venue_session=book.venue_session,
            day=day.day,
            protocol=book.protocol.name,
            messages=state.messages,
            anomalies=state.anomalies,
            complete=not reasons,
            ended=state.ended,
            unanswered=sum(map(len, state.outbox.by_order.values())),
            gaps=gaps + [GapRow(first, None, 0, True) for first in state.holes],
            incomplete_because=reasons,
            night=state.opened.night,
            halted=book.session in day.state.halted,
        )


def alert_rows(day: DayBooks) -> Iterator[AlertRow]:
    return iter(day.state.alerts)


def anomaly_rows(day: DayBooks) -> Iterator[AnomalyRow]:
    return (row for book in day.books for row in book.state.recent_anomalies)


def limit_rows(day: DayBooks) -> Iterator[LimitRow]:
    for limit, each in day.risk.measures():
        if each.limit is not None:
            amounts = (each.text(each.gauge.used), each.text(each.limit))
            yield LimitRow(day.day, limit.firm, limit.currency, each.name, each.symbol, *amounts)
