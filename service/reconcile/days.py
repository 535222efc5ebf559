"""Which trading day a table's row belongs to."""

import re
from collections import Counter
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from ...events.memo import Memo
from ...events.reconcile.amendments import Moments
from ...events.times import EASTERN, SECOND, nanoseconds
from ..sheets import Names, Row, Table, Unclear
from ..sheets.dates import Moment, MomentReader, dates_in, seconds_in, settle_order, zone_in
from ..sheets.decoding import plain
from .columns import Sense, holds
from .reading import Context, Reading
from .titles import TitleDays

NAMES: Names = {
    "date": (
        "tradedate tradingday tradeday tradedt trddate td affarsdag handelsdag kauppapaiva",
        "executiondate execdate filldate transactiondate businessdate asofdate positiondate",
        "date day asof datum dato",
    ),
    "time": (
        "executiontime exectime tradetime filltime transacttime transactiontime tradedatetime executedat",
        "datetime timestamp time tid",
    ),
}

_MINUTE = 60 * SECOND
_NIGHT_ENDS = time(4)
"""Nasdaq's US day runs from 04:00 to 20:00, which in UTC ends as late as 01:00."""
_NEVER_THE_DAY = (
    "settle settl stl sett value valuta likvid oppgjor valor afvikling maksu selvitys delivery exp"
    " expiry expiration maturity acquired acquisition orig original cancel makulering mitatointi ex record"
    " pay payable payment due"
)
_OF_THE_TRADE = Sense("trade execution executed filled transaction activity deal avslut handel kauppa")
_AFTER_THE_TRADE = Sense(
    "process posted posting booking booked bokforing bogforing kirjaus report run generated updated modified"
)
_OF_THE_BOOKING = Sense(f"order placed entry entered submitted created {_AFTER_THE_TRADE.words}")
_OF_A_LOT = Sense("open opened purchase bought trade last holding since dividend earnings price pricing")
_ANY_DATE = Sense("date day dt time dag datum dato paiva pvm", _NEVER_THE_DAY)
_SETTLEMENT_INITIALS = ("sd", "vd")
_AS_OF = re.compile(r"\bas of (.{6,20})", re.IGNORECASE)
_LONGEST_WEEKEND = timedelta(days=4)
_DAYS_NEAR = 400
_DAY_FIRST, _MONTH_FIRST = MomentReader("dmy"), MomentReader("mdy")


class RowDays:
    """By the row's best column of dates, then by its others, and in a table with none by the titles."""

    def __init__(
        self,
        table: Table,
        context: Context,
        captions: list[Row],
        *,
        at_the_close: bool,
        text_at: int | None = None,
    ) -> None:
        """`text_at` is a column whose text may say `as of` and a date."""
        self._table, self._context = table, context
        # Two spellings of one moment are no cause to stop, so the first column of each kind is taken.
        dates, times = (
            [
                at
                for at in table.candidates(field)
                if (table.is_given(field) or not _is_never_the_day(table.name(at)))
                and any(row.cells[at] for row in table.rows)
            ]
            for field in NAMES
        )
        self._time_at = next(iter(times), None)
        is_timed = self._time_at is not None and holds(table, self._time_at, _has_a_date)
        if not table.is_given("date"):
            others = [at for at in _dated_columns(table, context, at_the_close) if at not in dates]
            dates += others if dates or not is_timed else []
            dates.sort(key=lambda at: "tradedate" not in plain(table.name(at)))
            # The day of an order or a booking is no better than that of the execution's own time.
            if is_timed and dates and _OF_THE_BOOKING.is_named_by(table.name(dates[0])):
                dates = []
        self._date_at, self._spares = next(iter(dates), None), dates[1:]
        self._may_be_later = (
            self._date_at is not None
            and self._date_at not in table.candidates("date")
            and _AFTER_THE_TRADE.is_named_by(table.name(self._date_at))
        )
        self._last_booking = (date.fromisoformat(context.day) + _LONGEST_WEEKEND).isoformat()
        self._titles = None
        if not dates and not is_timed and not table.is_given("date"):
            self._titles = TitleDays(captions, table.rows, context, at_the_close)
        self._days = _Days(table, context, self._date_at, self._time_at) if dates or times else None
        has_as_of = text_at is not None and any(map(_AS_OF.search, table.values(text_at)))
        self._text_at = text_at if has_as_of else None

    def of(self, row: Row) -> str | None:
        """Raises ValueError, and gives None for a row with no date."""
        day, cells = None, row.cells
        if self._days is not None:
            date_at, time_at = self._date_at, self._time_at
            if self._text_at is not None and (said := _AS_OF.search(cells[self._text_at])):
                for text in dates_in(said[1]):
                    return self._days.of[text, ""]
            day = self._days.of[
                "" if date_at is None else cells[date_at], "" if time_at is None else cells[time_at]
            ]
            for at in self._spares if day is None else ():
                day = day or self._days.of[cells[at], ""]
            # What was booked after our day may yet have been traded on it.
            if self._may_be_later and day and self._context.day < day <= self._last_booking:
                return None
        return self._titles.of(row) if day is None and self._titles else day

    def if_readable(self, row: Row) -> str | None:
        with suppress(ValueError):
            self._table.check_width(row)
            return self.of(row)
        return None

    def other_than_ours(self, row: Row) -> str | None:
        day = self.if_readable(row)
        return None if day == self._context.day else day

    def moments(self, lines: set[int]) -> Moments:
        table = self._table
        timed = (at for at in range(len(table.header)) if not _is_never_the_day(table.name(at)))
        clocks = [at for at in timed if holds(table, at, lambda cell: ":" in cell and seconds_in(cell))]
        clocks.sort(key=lambda at: (at != self._date_at, _OF_THE_BOOKING.is_named_by(table.name(at))))
        at = next((at for at in (self._time_at, *clocks, self._date_at) if at is not None), None)
        if at is None:
            return {}
        seconds: Memo[str, float | None] = Memo(seconds_in)
        # A zone can put the evening on the next date, which the date as it is written keeps in order.
        written = self._date_at if self._date_at is not None else at
        days: Memo[str, str] = Memo(self._days.as_written if self._days else lambda cell: "")
        return {
            row.line: (days[row.cells[written]], seconds[row.cells[at]] or 0)
            for row in table.rows
            if row.line in lines
        }

    def say_where_found(self, reading: Reading) -> None:
        places = [at for at in (self._date_at, self._time_at) if at is not None]
        if self._titles is None and places:
            note = f"took each row's day from {' and '.join(repr(self._table.name(at)) for at in places)}"
        elif self._titles and self._titles.lines:
            note = f"took the day from line {', '.join(map(str, self._titles.lines[:5]))}"
        else:
            note = "found no date that tells the day"
        if note not in reading.notes:
            reading.notes.append(note)


def _dated_columns(table: Table, context: Context, at_the_close: bool) -> list[int]:
    """The columns that hold dates which may be the day, whatever they are called, the likeliest first."""
    ours, named, found = date.fromisoformat(context.day), table.named(), []
    for at in range(len(table.header) or min((len(row.cells) for row in table.sample()), default=0)):
        name = table.name(at)
        if (at in named and at not in table.candidates("time")) or _is_never_the_day(name):
            continue
        cells = {row.cells[at] for row in table.sample()} - {""}
        days = [day for cell in cells if (day := _date_in(cell, _ANY_DATE.is_named_by(name), ours))]
        if not days or 2 * len(days) < len(cells):
            continue
        # A statement is of one day. Dates that differ from row to row are those of its lots.
        if at_the_close and (len(set(days)) > 1 or _OF_A_LOT.is_named_by(name)):
            continue
        # Of two that are named alike the earlier is taken, since settlement follows the trade.
        found.append((not _OF_THE_TRADE.is_named_by(name), _OF_THE_BOOKING.is_named_by(name), min(days), at))
    return [at for *_, at in sorted(found)]


def _date_in(cell: str, is_named: bool, ours: date) -> date | None:
    """A bare number is a date only under a heading that says so, or as in 20260317."""
    days = []
    for reader in (_DAY_FIRST, _MONTH_FIRST):
        with suppress(ValueError):
            days.append(reader.read(cell).day)
    day = min(filter(None, days), key=lambda day: abs(day - ours), default=None)
    if day and re.fullmatch("[0-9]+([.,][0-9]+)?", cell):
        is_spelled_out = len(cell) in (8, 14) and cell.startswith("20") and abs(day - ours).days < _DAYS_NEAR
        return day if is_named or is_spelled_out else None
    return day


def _has_a_date(cell: str) -> bool:
    with suppress(ValueError):
        return _DAY_FIRST.read(cell).day is not None
    return False


def _is_never_the_day(name: str) -> bool:
    return plain(name) in _SETTLEMENT_INITIALS or _ANY_DATE.is_ruled_out_by(name)


class _Days:
    def __init__(self, table: Table, context: Context, date_at: int | None, time_at: int | None) -> None:
        places = [at for at in (date_at, time_at) if at is not None]
        self._table, self._context = table, context
        order, ambiguous = context.profile.date_format or "", None
        if not order:
            order, ambiguous = settle_order(table.values(places[0]))
        if ambiguous:
            # Another column, such as the settlement date, may show the order.
            beside = {cell for row in table.sample() for cell in row.cells if dates_in(cell[:10])}
            order, still_ambiguous = settle_order({ambiguous, *beside})
            if still_ambiguous:
                line = next((row.line for row in table.rows if ambiguous in row.cells[places[0]].upper()), 0)
                raise Unclear(
                    f"{table.path}, line {line}: the date {ambiguous!r} is ambiguous: day or month first",
                    "--date-format dmy or --date-format mdy",
                )
        self._moments: Memo[str, Moment] = Memo(MomentReader(order).read)
        stated = (zone_in(table.name(at)) for at in reversed(places))
        self._zone = context.file_zone or next(filter(None, stated), None)
        self._our_day = Moment(date.fromisoformat(context.day))
        self._has_dates = date_at is not None
        self._has_trade_dates = date_at in table.candidates("date") and table.is_first_choice(
            "date", date_at or 0
        )
        self._dates_the_night = context.evening is not None and self._gives_trade_dates(date_at, time_at)
        self.of: Memo[tuple[str, str], str | None] = Memo(self._day)

    def as_written(self, cell: str) -> str:
        with suppress(ValueError):
            return str(self._moments[cell].day or "")
        return ""

    def _gives_trade_dates(self, date_at: int | None, time_at: int | None) -> bool:
        """Whether an evening's rows bear the date on which their night ends, rather than the calendar's.

        The minutes in which we traded tell. Where they do not, the column's name does.
        """
        if date_at is None or time_at is None:
            return False
        ours = {trade.time // _MINUTE for trade in self._context.trades if trade.time is not None}
        evening = date.fromisoformat(self._context.day) - timedelta(days=1)
        fitting: Counter[int] = Counter()
        for row in self._table.rows:
            with suppress(ValueError):
                dated, timed = self._moments[row.cells[date_at]], self._moments[row.cells[time_at]]
                if dated.day and timed.clock and not timed.day:
                    moment = datetime.combine(evening, timed.clock, self._context.zone)
                    fitting[(dated.day - evening).days] += nanoseconds(moment) // _MINUTE in ours
        return self._has_trade_dates if fitting[0] == fitting[1] else fitting[1] > fitting[0]

    def _day(self, cells: tuple[str, str]) -> str | None:
        dated = self._moments[cells[0]]
        if self._has_trade_dates and dated == self._our_day:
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
            local = datetime.combine(day, moment.clock, zone).astimezone(self._context.zone)
            return day if self._dates_the_night else self._context.trade_date(local)
        next_night = (day - date.fromisoformat(self._context.day)).days == 1 and moment.clock < _NIGHT_ENDS
        if next_night and self._context.zone.key == EASTERN:
            raise Unclear(
                f"{self._table.path} has a trade at {day} {moment.clock:%H:%M}, which belongs to"
                f" {self._context.day} if the file keeps UTC",
                f"--zone UTC or --zone {EASTERN}",
            )
        return day if self._dates_the_night else self._context.trade_date(datetime.combine(day, moment.clock))
