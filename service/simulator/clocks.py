"""Stamps for a simulated day."""

from itertools import count

from ...events.times import HOUR, MILLISECOND
from .market import Clock

MARKET_OPEN = 9 * HOUR + HOUR // 2
MARKET_HOURS = 6 * HOUR + HOUR // 2


def counting_clock(start: int = 0, step: int = MILLISECOND) -> Clock:
    """The same stamps on every run.

    Served live, they must not start hours ahead of the time of day, or a client takes the
    session for yesterday's. Midnight is always safe.
    """
    return count(start, step).__next__
