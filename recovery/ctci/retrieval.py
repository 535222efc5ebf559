"""Which missing outputs to ask for, and when to stop waiting. What is missing is read from the books."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise

from ...events.protocols.ctci.station import Station
from ...events.protocols.ctci.supers import LAST_RETRIEVAL, MOST_RETRIEVED, Super
from ...events.sequencing.stream import Gap, Stream
from ...events.times import MILLISECOND

MOST_OUTSTANDING = 150
"""Answers join the end of the switch's queue. This bounds the duplicates that a deep queue can cause."""

_RATE_WINDOW = 1_050 * MILLISECOND
"""A little over a second, so that the limit also holds as the switch sees it."""


class RateLimit:
    """Shared by all stations. A request counts from when it is planned until after it is written."""

    def __init__(self, per_second: int) -> None:
        self._most = per_second
        self._written: deque[int] = deque()
        self._planned = 0

    def room(self, now: int) -> int:
        while self._written and now - self._written[0] >= _RATE_WINDOW:
            self._written.popleft()
        return self._most - self._planned - len(self._written)

    def plan(self) -> None:
        self._planned += 1

    def finish(self, now: int) -> None:
        self._planned -= 1
        self._written.append(now)


class Retriever:
    def __init__(self, retry_after: int) -> None:
        self._retry_after = retry_after
        self._outstanding: dict[int, int] = {}
        """When each place was asked for."""
        self._asked_through = 0
        """The highest place asked for on this connection."""

    def logged_on(self) -> None:
        """What was given up is then asked for once more."""
        self._outstanding.clear()
        self._asked_through = 0

    def due(self, station: Station, stream: Stream, now: int) -> list[int]:
        """The places to ask for, in order."""
        if not stream.gaps or "resend" not in station.profile.trailer:
            return []
        self._outstanding = {
            place: time
            for place, time in self._outstanding.items()
            if now - time < self._retry_after and stream.held.fingerprint(place) is None
        }
        room = MOST_OUTSTANDING - len(self._outstanding)
        first = first_retrievable(station)
        # Half of the room is kept for new places, lest some that never come hold up all the rest.
        retries = self._take(_missing(stream, first, self._asked_through, open_only=True), room // 2)
        return retries + self._take(
            _missing(stream, max(first, self._asked_through + 1), stream.end), room - len(retries)
        )

    def requests(self, station: Station, places: list[int], most: int, now: int) -> list[Super]:
        """As many of `places` as fit into `most` requests now count as asked for."""
        numbering = station.numbering
        if len(numbering.readings) != 1:
            self._mark_asked(places, now)
            return [Super("rtvl_last_out", count=min(MOST_RETRIEVED, numbering.place + 1))]
        requests = []
        for group in _grouped(places, station)[:most]:
            self._mark_asked(group, now)
            first, last = numbering.retrieval_of(group[0]), numbering.retrieval_of(group[-1])
            if group[-1] - group[0] == len(group) - 1 and (first or 0) <= (last or 0):
                requests.append(Super("rtvl_out", retrieval=first, count=len(group)))
            else:
                requests.append(Super("number_gap", retrieval=first, second_retrieval=last))
        return requests

    def _take(self, places: Iterator[int], most: int) -> list[int]:
        unasked = (place for place in places if place not in self._outstanding)
        return [place for _, place in zip(range(most), unasked, strict=False)]

    def _mark_asked(self, places: list[int], now: int) -> None:
        self._outstanding.update(dict.fromkeys(places, now))
        self._asked_through = max(self._asked_through, *places)


class GapTimers:
    """A gap's time starts again whenever it or a gap before it shrinks."""

    def __init__(self, timeout: int) -> None:
        self._timeout = timeout
        self._given_up_through = 0
        self._watched: dict[int, tuple[int, int]] = {}
        """By a gap's first place: how many it lacked, and since when."""

    def expired(self, stream: Stream, now: int) -> Gap | None:
        gaps = {
            gap.first: gap for gap in stream.gaps if not gap.abandoned and gap.last > self._given_up_through
        }
        progress_at = next(
            (
                first
                for first, (missing, _) in self._watched.items()
                if first not in gaps or gaps[first].missing < missing
            ),
            stream.end,
        )
        self._watched = {
            first: self._watched[first]
            if first < progress_at and first in self._watched
            else (gap.missing, now)
            for first, gap in gaps.items()
        }
        overdue = [first for first, (_, since) in self._watched.items() if now - since >= self._timeout]
        for first in overdue:
            # Giving up is no progress for the gaps behind it.
            del self._watched[first]
            self._given_up_through = gaps[first].last
        return gaps[overdue[-1]] if overdue else None

    def excuse(self, pause: int) -> None:
        self._watched = {first: (missing, since + pause) for first, (missing, since) in self._watched.items()}


def first_retrievable(station: Station) -> int:
    numbering = station.numbering
    if len(numbering.readings) == 1:
        return max(numbering.floor, numbering.place - LAST_RETRIEVAL + 1)
    # Only RTVL LAST OUT is safe, and the echo of the probe before it may be one of its messages.
    reach = MOST_RETRIEVED - 1 if numbering.readings else LAST_RETRIEVAL
    return max(numbering.floor, numbering.place - reach + 1)


def _missing(stream: Stream, first: int, last: int, open_only: bool = False) -> Iterator[int]:
    if open_only:
        first = max(first, next((gap.first for gap in stream.gaps if not gap.abandoned), stream.end))
    edges = [(1, 1), *((run.first, run.end) for run in stream.held.runs)]
    for (_, start), (end, _) in pairwise(edges):
        yield from range(max(start, first), min(end, last + 1))


def _grouped(places: list[int], station: Station) -> list[list[int]]:
    """Runs for RTVL OUT, which never cross the wrap, and pairs of lone places for NUMBER GAP."""
    runs: list[list[int]] = []
    for place in places:
        follows = runs and runs[-1][-1] == place - 1 and station.numbering.retrieval_of(place) != 1
        if follows and len(runs[-1]) < MOST_RETRIEVED:
            runs[-1].append(place)
        else:
            runs.append([place])
    groups: list[list[int]] = []
    lone: list[int] | None = None
    for run in runs:
        if len(run) == 1 and lone is not None:
            lone += run
            lone = None
        else:
            groups.append(run)
            lone = run if len(run) == 1 else lone
    return groups
