"""How well this process can write and read. It outlives each producer and each election.

Any thread may use it.
"""

import time

from .target import Target

MOST_LOT_BYTES = 900_000
"""Records are sent in lots of up to this size, which is under the brokers' default limit."""
LEAST_LOT_BYTES = 16 * 1024
MOST_TIMEOUTS_PER_LOT = 6
LONGEST_STALL_SECONDS = 30.0
"""A writer gives way after two time-outs without progress, or after this."""
STALLS_OF_REST = 3
"""One that gave way then ranks low this many times as long, so that each of the others gets a turn."""


class Health:
    def __init__(self, target: Target) -> None:
        self.can_read = True
        self.lot_bytes = MOST_LOT_BYTES
        """As much as the brokers take well within a time-out."""
        self.progressed_at = float("-inf")
        self._timeout = target.request_timeout
        self._longest_stall = min(2 * target.request_timeout, LONGEST_STALL_SECONDS)
        self._stalled_since: float | None = None
        self._resting_until = float("-inf")

    def patience_for(self, size: int) -> float:
        """A journal batch cannot be split into lots, so it gets a time-out for each that it would fill."""
        return self._timeout * min(max(1.0, size / self.lot_bytes), MOST_TIMEOUTS_PER_LOT)

    def note_lot(self, size: int, seconds: float) -> None:
        """Of a request that was answered, or given up, after so long."""
        if seconds > self._timeout / 2 and size > LEAST_LOT_BYTES:
            fitting = int(size * self._timeout / 4 / seconds)
            self.lot_bytes = max(LEAST_LOT_BYTES, min(self.lot_bytes, fitting))
        elif seconds < self._timeout / 8 and size > self.lot_bytes / 2:
            self.lot_bytes = min(2 * self.lot_bytes, MOST_LOT_BYTES)

    def begin_work(self) -> None:
        """A commit or a takeover is tried, perhaps once more."""
        if self._stalled_since is None:
            self._stalled_since = time.monotonic()

    def note_progress(self, seconds: float) -> None:
        """A request took this long and worked. Failed ones still count, so retries cannot hide a stall."""
        self.progressed_at = time.monotonic()
        if (since := self._stalled_since) is not None:
            self._stalled_since = min(since + seconds, self.progressed_at)

    def note_pause(self, seconds: float) -> None:
        """A quota's pause is the brokers' own wish, and another writer would meet it too."""
        if self._stalled_since is not None:
            self._stalled_since = time.monotonic() + seconds

    def end_work(self) -> None:
        self._stalled_since = None

    def stalled_seconds(self) -> float:
        since = self._stalled_since
        return 0.0 if since is None else max(0.0, time.monotonic() - since)

    def is_fit(self, in_touch_since: float) -> bool:
        """A stall counts only while the election is heard: an outage of all brokers is nobody's fault."""
        now = time.monotonic()
        stalled = min(self.stalled_seconds(), now - in_touch_since) >= self._longest_stall
        return self.can_read and not stalled and now >= self._resting_until

    def give_way(self) -> None:
        if self.stalled_seconds() >= self._longest_stall:
            self._resting_until = time.monotonic() + STALLS_OF_REST * self._longest_stall
        self.end_work()

    def prove_writing(self) -> None:
        self._resting_until = float("-inf")
        self.end_work()
