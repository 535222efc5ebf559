"""The one source of randomness and time in a run, and its record of what happened."""

from collections import Counter
from random import Random

from ordertrail.events.times import EASTERN, HOUR, SECOND, midnight
from ordertrail.recovery.machine import Now

# The second and third are followed by a change of clocks in New York.
FIRST_DAYS = ("2026-03-17", "2026-03-07", "2026-10-31")
PATIENT = 1000 * HOUR
"""A time-out that no run reaches."""


class Violation(Exception):
    def __init__(self, invariant, detail):
        super().__init__(f"{invariant}: {detail}")
        self.invariant = invariant


def require(condition, invariant, detail):
    if not condition:
        raise Violation(invariant, detail)


class Chance(Random):
    def __init__(self, seed, trace=None):
        super().__init__(seed)
        self.now = Now(midnight(self.choice(FIRST_DAYS), EASTERN) + 10 * HOUR, 0)
        self.healed = False
        self.faults = Counter()
        self.is_traced = trace is not None
        self._trace = trace
        self._strengths = {}

    def advance(self, nanoseconds):
        self.now = Now(self.now.wall + nanoseconds, self.now.steady + nanoseconds)

    def maybe(self, probability):
        return self.random() < probability

    def fault(self, name, probability):
        """Each run leaves some faults out and makes others frequent, which reaches more states."""
        if self.healed:
            return False
        if name not in self._strengths:
            self._strengths[name] = self.choice((0, 1, 1, 3))
        happens = self.random() < probability * self._strengths[name]
        if happens:
            self.count(name)
        return happens

    def count(self, fault):
        self.faults[fault] += 1
        self.note("fault", fault)

    def note(self, *words):
        if self._trace:
            self._trace(f"{self.now.steady / SECOND:10.3f}", *words)
