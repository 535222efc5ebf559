"""Keeps commits short on a slow journal, since queries and sends wait for the one in hand."""

from ...recovery.recorder import COMMIT_BYTES

TARGET_SECONDS = 1.5
LEAST_BYTES = 16 * 1024
FIRST_BYTES = 128 * 1024
"""After a quiet spell, since the journal may have become slow meanwhile."""


class CommitSize:
    def __init__(self) -> None:
        self.limit = FIRST_BYTES

    def note(self, size: int, seconds: float) -> None:
        # A small commit that is slow tells of an outage, not of the line's speed.
        if seconds > 2 * TARGET_SECONDS and size > LEAST_BYTES:
            self.limit = max(LEAST_BYTES, min(self.limit, int(size * TARGET_SECONDS / seconds)))
        elif seconds < TARGET_SECONDS / 2:
            self.limit = min(COMMIT_BYTES, max(4 * size, min(self.limit, FIRST_BYTES)))
