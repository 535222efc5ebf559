"""Which trading day a table's row belongs to."""

from collections.abc import Callable
from datetime import date, datetime, time

from ...events.memo import Memo
from ...events.times import EASTERN
from ..sheets import Names, Row, Table, Unclear
from ..sheets.dates import Moment, MomentReader, settle_order, zone_in
from .reading import Context

NAMES: Names = {
    "date": (
        "tradedate tradingday tradeday tradedt trddate affarsdag handelsdag kauppapaiva",
        "executiondate execdate filldate transactiondate businessdate asofdate positiondate",
        "date day asof datum dato",
    ),
    "time": (
        "executiontime exectime tradetime filltime transacttime transactiontime tradedatetime executedat",
        "datetime timestamp time tid",
    ),
}

_NIGHT_ENDS = time(4)
"""Nasdaq's US day runs from 04:00 to 20:00, which in UTC ends as late as 01:00."""


def day_reader(table: Table, context: Context) -> Callable[[Row], str | None]:
    """The reader raises ValueError, and gives None for a row with no date."""
    # Two spellings of one moment are no cause to stop, so the first column of each kind is taken.
    places = [next((at for at in table.candidates(field) if table.values(at)), None) for field in NAMES]
    date_at, time_at = places
    if date_at is None and time_at is None:
        return lambda row: None
    days = _Days(table, context, date_at, time_at)
    return lambda row: days.of[
        "" if date_at is None else row.cells[date_at], "" if time_at is None else row.cells[time_at]
    ]


class _Days:
    def __init__(self, table: Table, context: Context, date_at: int | None, time_at: int | None) -> None:
        profile = context.profile
        places = [at for at in (date_at, time_at) if at is not None]
        self._table, self._context = table, context
        order, doubtful = profile.date_format or "", None
        if not order:
            order, doubtful = settle_order(table.values(places[0]))
        if doubtful:
            line = next(row.line for row in table.rows if doubtful in row.cells[places[0]])
            raise Unclear(
                f"{table.path}, line {line}: the date {doubtful!r} is ambiguous: day or month first",
                "--date-format dmy or --date-format mdy",
            )
        self._moments: Memo[str, Moment] = Memo(MomentReader(order).read)
        stated = (zone_in(table.name(at)) for at in reversed(places))
        self._zone = context.file_zone or next(filter(None, stated), None)
        self._has_dates = date_at is not None
        self._has_trade_dates = date_at is not None and table.is_first_choice("date", date_at)
        self.of: Memo[tuple[str, str], str | None] = Memo(self._day)

    def _day(self, cells: tuple[str, str]) -> str | None:
        dated = self._moments[cells[0]]
        if self._has_trade_dates and dated == Moment(date.fromisoformat(self._context.day)):
            # The sender names our day as the trade's, so a time in UTC must not move it to the day before.
            return self._context.day
        try:
            timed = self._moments[cells[1]]
        except ValueError:
            # A time of day in a form of its own, such as 093001, says nothing of the date.
            if not self._has_dates and len(cells[1]) >= 8 and not cells[1].replace(".", "").isdigit():
                raise
            timed = Moment()
        if dated.day and not timed.day:
            moment = Moment(dated.day, dated.clock or timed.clock, dated.zone or timed.zone)
        else:
            moment = dated if dated.day else timed
        return None if moment.day is None else self._in_venue_zone(moment.day, moment).isoformat()

    def _in_venue_zone(self, day: date, moment: Moment) -> date:
        # Spreadsheets write a bare date as midnight.
        zone = moment.zone or self._zone
        if moment.clock is None or (moment.clock == time(0) and self._has_dates and zone is None):
            return day
        if zone is not None:
            return datetime.combine(day, moment.clock, zone).astimezone(self._context.zone).date()
        next_night = (day - date.fromisoformat(self._context.day)).days == 1 and moment.clock < _NIGHT_ENDS
        if next_night and self._context.zone.key == EASTERN:
            raise Unclear(
                f"{self._table.path} has a trade at {day} {moment.clock:%H:%M}, which belongs to"
                f" {self._context.day} if the file keeps UTC",
                f"--zone UTC or --zone {EASTERN}",
            )
        return day
