"""Which missing outputs to ask for, and when to stop waiting. What is missing is read from the books."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ...events.protocols.ctci.station import Station
from ...events.protocols.ctci.supers import LAST_RETRIEVAL, MOST_RETRIEVED, Super
from ...events.sequencing.stream import Gap, Stream
from ...events.times import MILLISECOND

MOST_OUTSTANDING = 450
"""Answers join the end of the switch's queue. This bounds how long they keep the line from other messages."""
MOST_EXTENSIONS = 10
"""A deep queue extends a gap's time by at most this many timeouts, as a busy switch may never answer."""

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


class _Asked(NamedTuple):
    time: int
    probe: int
    """The one before the request."""


class Retriever:
    """The switch's queue may be deep, so a request has failed only once a later probe's echo has come."""

    def __init__(self, retry_after: int) -> None:
        self._retry_after = retry_after
        self._outstanding: dict[int, _Asked] = {}
        """By place."""
        self._asked_through = 0
        """The highest place asked for on this connection."""

    def logged_on(self) -> None:
        """What was given up is then asked for once more."""
        self._outstanding.clear()
        self._asked_through = 0

    @property
    def is_waiting(self) -> bool:
        return bool(self._outstanding)

    def review(self, station: Station, stream: Stream, now: int, is_quiet: bool) -> None:
        """Forgets what was answered, or has failed. Where no probe is echoed, a quiet line must show that."""
        judged = station.retrievals.echoed or (station.retrievals.probes + 1) * is_quiet
        self._outstanding = {
            place: asked
            for place, asked in self._outstanding.items()
            if (asked.probe >= judged or now - asked.time < self._retry_after)
            and stream.held.fingerprint(place) is None
        }

    def needs_probe(self, station: Station, now: int) -> bool:
        """Whether an answer is overdue, and no probe follows its request."""
        probes = station.retrievals.probes
        waiting = self._outstanding.values()
        return any(asked.probe >= probes and now - asked.time >= self._retry_after for asked in waiting)

    def due(self, station: Station, stream: Stream) -> list[int]:
        """The places to ask for, in order."""
        if not stream.gaps:
            return []
        room = MOST_OUTSTANDING - len(self._outstanding)
        first = first_retrievable(station)
        # Half of the room is kept for new places, lest some that never come hold up all the rest.
        retries = self._take(_missing(stream, first, self._asked_through, open_only=True), room // 2)
        return retries + self._take(
            _missing(stream, max(first, self._asked_through + 1), stream.end), room - len(retries)
        )

    def requests(self, station: Station, places: list[int], most: int, now: int, probe: int) -> list[Super]:
        """As many of `places` as fit into `most` requests now count as asked for, after that probe."""
        numbering, asked = station.numbering, _Asked(now, probe)
        if len(numbering.readings) != 1:
            self._mark_asked(places, asked)
            return [Super("rtvl_last_out", count=min(MOST_RETRIEVED, numbering.place + 1))]
        requests = []
        for group in _grouped(places, station)[:most]:
            self._mark_asked(group, asked)
            first, last = numbering.retrieval_of(group[0]), numbering.retrieval_of(group[-1])
            if first == 0:
                # No request may name 0, so we take it with the one before.
                requests.append(Super("rtvl_out", retrieval=LAST_RETRIEVAL, count=2))
            elif group[-1] - group[0] == len(group) - 1 and (first or 0) <= (last or 0):
                requests.append(Super("rtvl_out", retrieval=first, count=len(group)))
            else:
                requests.append(Super("number_gap", retrieval=first, second_retrieval=last))
        return requests

    def _take(self, places: Iterator[int], most: int) -> list[int]:
        unasked = (place for place in places if place not in self._outstanding)
        return [place for _, place in zip(range(most), unasked, strict=False)]

    def _mark_asked(self, places: list[int], asked: _Asked) -> None:
        self._outstanding.update(dict.fromkeys(places, asked))
        self._asked_through = max(self._asked_through, *places)


class GapTimers:
    """A gap's time starts again whenever it or a gap before it shrinks."""

    def __init__(self, timeout: int) -> None:
        self._timeout = timeout
        self._given_up_through = 0
        self._watched: dict[int, tuple[int, int]] = {}
        """By a gap's first place: how many it lacked, and since when."""
        self._extended = 0
        """Since the last progress."""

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
        if progress_at < stream.end or not gaps:
            self._extended = 0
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

    def extend(self, pause: int) -> None:
        if self._extended < MOST_EXTENSIONS * self._timeout:
            self._extended += pause
            self.excuse(pause)

    def excuse(self, pause: int) -> None:
        self._watched = {first: (missing, since + pause) for first, (missing, since) in self._watched.items()}


def first_retrievable(station: Station) -> int:
    numbering = station.numbering
    oldest = max(numbering.floor, station.start.first)
    if len(numbering.readings) == 1:
        return max(oldest, numbering.place - LAST_RETRIEVAL + 1)
    # Only RTVL LAST OUT is safe, and the echo of the probe before it may be one of its messages.
    reach = MOST_RETRIEVED - 1 if numbering.readings else LAST_RETRIEVAL
    return max(oldest, numbering.place - reach + 1)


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
        follows = runs and runs[-1][-1] == place - 1 and station.numbering.retrieval_of(place) not in (0, 1)
        if follows and len(runs[-1]) < MOST_RETRIEVED:
            runs[-1].append(place)
        else:
            runs.append([place])
    groups: list[list[int]] = []
    lone: list[int] | None = None
    for run in runs:
        is_lone = len(run) == 1 and station.numbering.retrieval_of(run[0]) != 0
        if is_lone and lone is not None:
            lone += run
            lone = None
        else:
            groups.append(run)
            lone = run if is_lone else lone
    return groups
