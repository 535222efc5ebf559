"""All of a day's rows but its orders and fills. They are few, so a snapshot keeps them ready."""

from msgspec import Struct

from ..journal.records import HeldPosition
from ..protocols import protocol_named
from ..rows import AdjustmentRow, AlertRow, AnomalyRow, LimitRow, PositionRow, SessionRow
from . import views
from .day import DayBooks


class Close(Struct):
    """What the next day needs of this one."""

    positions: list[HeldPosition]
    complete: bool
    """Never while an End of Day is still to come."""
    carries: bool
    """Whether this day opens with the close of the day before."""
    is_blank: bool
    """It has neither a session nor an opening, and so is no link between two days."""
    is_over: bool
    """Whether all its sessions have ended, those with no End of Day too."""


class Summary(Struct):
    positions: list[PositionRow]
    sessions: list[SessionRow]
    alerts: list[AlertRow]
    anomalies: list[AnomalyRow]
    limits: list[LimitRow]
    adjustments: list[AdjustmentRow]
    close: Close


def summary_of(day: DayBooks) -> Summary:
    return Summary(
        list(views.position_rows(day)),
        list(views.session_rows(day)),
        list(views.alert_rows(day)),
        list(views.anomaly_rows(day)),
        list(views.limit_rows(day)),
        list(views.adjustment_rows(day)),
        close_of(day),
    )


def close_of(day: DayBooks) -> Close:
    held = [
        day.openings.handed_on(each, each.net, str(day.valuation.of(each).cost))
        for each in day.positions
        if each.net and each.symbol is not None
    ]
    opening = day.state.opening
    is_blank = not day.books and opening.rows is None and not opening.carries
    unended = [book for book in day.books if not book.state.ended]
    complete = day.complete() and not any(protocol_named(b.protocol.name).has_end_of_day for b in unended)
    return Close(held, complete, opening.carries, is_blank, not unended)
