"""Times are integer nanoseconds since the Unix epoch; days are `YYYY-MM-DD` in the venue's zone."""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from .memo import Memo

MILLISECOND = 1_000_000
SECOND = 1_000_000_000
HOUR = 3600 * SECOND
EASTERN = "America/New_York"
EVENING = 20 * HOUR
"""When the US day session ends. A night port's stamps from here to midnight are of the day before."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_STAMPS_AHEAD = 2 * HOUR
_DAY = 24 * HOUR
_NIGHT_OPENS, _NIGHT_CLOSES = 21 * HOUR, 4 * HOUR


def nanoseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def midnight(day: str, zone: str) -> int:
    """What a venue's time-of-day stamps count from.

    Measured back from noon, so that stamps read as the wall clock on the day that clocks change.
    """
    return nanoseconds(datetime.combine(date.fromisoformat(day), time(12), ZoneInfo(zone))) - 12 * HOUR


class _NightMidnight(int):
    """The midnight in the middle of a night session. Adding a stamp gives that stamp's time.

    Stamps may wrap to 0 at midnight or run on past 24 h. Either way, one of 20 h or more counts from
    the midnight before. The rule lives in the sum so that a day session's messages never test for it.
    """

    def __add__(self, stamp: int) -> int:
        return int(self) + (stamp - _DAY if stamp >= EVENING else stamp)


def stamp_origin(day: str, zone: str, night: bool) -> int:
    """`origin + stamp`, in that order, is the time of a stamp of this trading day."""
    return _NightMidnight(midnight(day, zone)) if night else midnight(day, zone)


def evening_of(nights: Iterable[bool]) -> int | None:
    """From which time of day a trading day's times are of the evening before, given its sessions' kinds.

    A day session's close, at 20:00, stays its own.
    """
    kinds = set(nights)
    return None if True not in kinds else _NIGHT_OPENS if False in kinds else EVENING


def day_of(moment: int, zone: str, night: bool = False) -> str:
    """On a night port, the evening belongs to the next date."""
    local = datetime.fromtimestamp(moment // SECOND, ZoneInfo(zone))
    return (local.date() + timedelta(days=night and local.hour * HOUR >= EVENING)).isoformat()


def trading_day(now: int, zone: str, first_stamp: int | None, night: bool = False) -> str:
    """The day of a venue session first seen at `now`. Stamps far ahead of the clock are yesterday's."""
    today = day_of(now, zone, night)
    if first_stamp is None:
        return today
    # A night port may start its day before the evening, so a stamp outside the night proves nothing.
    tells = (
        first_stamp <= _NIGHT_CLOSES or EVENING <= first_stamp <= _DAY + _NIGHT_CLOSES
        if night
        else first_stamp < _DAY
    )
    if tells and stamp_origin(today, zone, night) + first_stamp - now >= _STAMPS_AHEAD:
        return (date.fromisoformat(today) - timedelta(days=1)).isoformat()
    return today


def time_text(moment: int) -> str:
    """RFC 3339 in UTC, with nanoseconds."""
    digits = str(moment)
    if moment < SECOND:
        digits = f"{moment // SECOND}{moment % SECOND:09d}"
    return f"{_SECONDS[digits[:-9]]}.{digits[-9:]}Z"


_SECONDS: Memo[str, str] = Memo(lambda second: f"{_EPOCH + timedelta(seconds=int(second)):%Y-%m-%dT%H:%M:%S}")
