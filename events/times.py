"""Times are integer nanoseconds since the Unix epoch; days are `YYYY-MM-DD` in the venue's zone."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from .memo import Memo

MILLISECOND = 1_000_000
SECOND = 1_000_000_000
HOUR = 3600 * SECOND
EASTERN = "America/New_York"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_STAMPS_AHEAD = 2 * HOUR


def nanoseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000


def midnight(day: str, zone: str) -> int:
    """What a venue's time-of-day stamps count from.

    Measured back from noon, so that stamps read as the wall clock on the day that clocks change.
    """
    return nanoseconds(datetime.combine(date.fromisoformat(day), time(12), ZoneInfo(zone))) - 12 * HOUR


def day_of(moment: int, zone: str) -> str:
    return datetime.fromtimestamp(moment // SECOND, ZoneInfo(zone)).date().isoformat()


def trading_day(now: int, zone: str, first_stamp: int | None) -> str:
    """The day of a venue session first seen at `now`. Stamps far ahead of the clock are yesterday's."""
    today = day_of(now, zone)
    stamp = first_stamp if first_stamp is not None and first_stamp < 24 * HOUR else 0
    if midnight(today, zone) + stamp - now >= _STAMPS_AHEAD:
        return (date.fromisoformat(today) - timedelta(days=1)).isoformat()
    return today


def time_text(moment: int) -> str:
    """RFC 3339 in UTC, with nanoseconds."""
    digits = str(moment)
    if moment < SECOND:
        digits = f"{moment // SECOND}{moment % SECOND:09d}"
    return f"{_SECONDS[digits[:-9]]}.{digits[-9:]}Z"


_SECONDS: Memo[str, str] = Memo(lambda second: f"{_EPOCH + timedelta(seconds=int(second)):%Y-%m-%dT%H:%M:%S}")
