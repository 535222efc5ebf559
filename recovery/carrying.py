"""Writes each day's close into the next day that carries positions, and again whenever it changes."""

from collections.abc import Iterator

from msgspec import structs

from ..events.fold.summary import Close, close_of
from ..events.journal.records import PositionsCarried
from ..events.times import EASTERN, day_of
from .replay import Fold, from_snapshot, load_day
from .snapshot import Snapshot

POSITIONS_PER_RECORD = 1_000
DAYS_SUSPENDED = 5
"""Each must be in memory for the commit. Later ones follow a commit apart."""
_CLOSES_KEPT = 8


class Carrier:
    def __init__(self, fold: Fold) -> None:
        self._fold = fold
        self._closes: dict[tuple[str, int], Close] = {}

    def day_before(self, day: str) -> str | None:
        """The one whose close it would carry, or did carry before that one was archived."""
        return self._source(day) or self._fold.day(day).state.opening.carried_from

    def follower(self, day: str) -> str | None:
        """The day that opens with this one's close, if any does."""
        later = sorted(each for each in self._fold.catalog.days if each > day)
        after = next((each for each in later if not self._is_blank(each)), None)
        if after is None:
            return None
        held = self._fold.days.get(after)
        return after if (held.state.opening if held else self._close(after)).carries else None

    def records(self, day: str, now: int) -> Iterator[PositionsCarried]:
        """Those that bring the day's opening up to date: none if it is."""
        opening, source = self._fold.day(day).state.opening, self._source(day)
        if source is None and opening.carries:
            # There is no day before, or it has been archived and so cannot change.
            return
        is_first = not self._fold.catalog.bounds.archives
        close = Close([], is_first, False, True, True) if source is None else self._close(source)
        # A CTCI day ends only at midnight, hours after a night session has opened the next.
        complete = close.complete and (close.is_over or day_of(now, EASTERN) == source)
        stale = {(each.firm, each.symbol, each.currency): each for each in opening.carried}
        changes = [
            each
            for each in close.positions
            if stale.pop((each.firm, each.symbol, each.currency), None) != each
        ]
        changes += [structs.replace(each, net=0, cost="0") for each in stale.values()]
        before = (opening.carries, opening.carried_from, opening.carried_complete)
        if changes or before != (True, source, complete):
            for start in range(0, len(changes) or 1, POSITIONS_PER_RECORD):
                is_last = start + POSITIONS_PER_RECORD >= len(changes)
                part = changes[start : start + POSITIONS_PER_RECORD]
                yield PositionsCarried(now, source, complete and is_last, part)

    def suspensions(self, day: str) -> Iterator[tuple[str, PositionsCarried]]:
        """For the commit that changes `day`: later days are incomplete until they have caught up."""
        for _ in range(DAYS_SUSPENDED):
            if (follower := self.follower(day)) is None:
                return
            day, state = follower, self._fold.day(follower).state
            if state.opening.carried_complete:
                yield day, PositionsCarried(state.time, state.opening.carried_from, False, [])

    def _source(self, day: str) -> str | None:
        earlier = sorted((each for each in self._fold.catalog.days if each < day), reverse=True)
        return next((each for each in earlier if not self._is_blank(each)), None)

    def _is_blank(self, day: str) -> bool:
        return not self._fold.catalog.days[day].sessions and self._close(day).is_blank

    def _close(self, day: str) -> Close:
        fold = self._fold
        if day in fold.days:
            return close_of(fold.days[day])
        key = (day, fold.catalog.days[day].last)
        if key not in self._closes:
            if len(self._closes) >= _CLOSES_KEPT:
                self._closes.clear()
            summary = from_snapshot(fold.journal, fold.snapshots, *key, Snapshot.summary)
            self._closes[key] = (
                summary.close
                if summary
                else close_of(load_day(fold.journal, fold.catalog, day, fold.snapshots))
            )
        return self._closes[key]
