"""Which address to try next, and when (appendix A).

Primary and alternate take turns, 3 s apart, for 30 s. Then each disaster-recovery address gets one
attempt, and the cycle begins again.
"""

from ...events.times import MILLISECOND, SECOND

WAIT = 3 * SECOND
HOME_SITE_TIME = 30 * SECOND
BRIEF = SECOND
"""A switch that hangs up sooner than this, time after time, must not make us spin."""
BRIEF_STEP = 250 * MILLISECOND


class Dialer:
    def __init__(self, addresses: list[str], now: int) -> None:
        self._addresses = addresses
        self._index = 0
        self._cycle_began = now
        self._brief_sessions = 0

    @property
    def address(self) -> str:
        return self._addresses[self._index]

    def after_failure(self, now: int) -> int:
        """Moves on, and returns how long to wait."""
        home = min(2, len(self._addresses))
        if self._index < home and now - self._cycle_began < HOME_SITE_TIME:
            self._index = (self._index + 1) % home
        else:
            self._index = max(home, self._index + 1) if len(self._addresses) > home else self._index + 1
            if self._index >= len(self._addresses):
                self._index, self._cycle_began = 0, now + WAIT
        return WAIT

    def after_session(self, lasted: int, now: int) -> int:
        """Begins a new cycle, and returns how long to wait."""
        self._index, self._cycle_began = 0, now
        self._brief_sessions = self._brief_sessions + 1 if lasted < BRIEF else 0
        return min(WAIT, max(0, self._brief_sessions - 1) * BRIEF_STEP)
