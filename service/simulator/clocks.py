"""Stamps for a simulated day."""

import time
from collections.abc import Callable
from itertools import chain, count, repeat

from ...events.times import EVENING, HOUR, MILLISECOND, day_of, midnight

Clock = Callable[[], int]
"""Nanoseconds since the venue's midnight."""

LAST_STAMP = 24 * HOUR - 1
_MARKET_OPEN = 9 * HOUR + HOUR // 2
_MARKET_HOURS = 6 * HOUR + HOUR // 2


def counting_clock(start: int = 0, step: int = MILLISECOND) -> Clock:
    """The same stamps on every run.

    Served live, they must not start hours ahead of the time of day, or a client takes the
    session for yesterday's. Midnight is always safe.
    """
    stamps = count(start, step)
    return lambda: min(next(stamps), LAST_STAMP)


def market_hours_clock(messages: int) -> Clock:
    """Spreads a day that is written to a file from 09:30 to 16:00."""
    return counting_clock(_MARKET_OPEN, _MARKET_HOURS // max(messages, 1000))


def live_clock(zone: str) -> Clock:
    """The time of day. It stops at midnight, when its session should end.

    The first stamp, which is Start of Day's, is before the evening, or the day would pass for a night.
    """
    start = midnight(day_of(time.time_ns(), zone), zone)
    latest = chain([EVENING - MILLISECOND], repeat(LAST_STAMP))
    return lambda: min(max(0, time.time_ns() - start), next(latest))
