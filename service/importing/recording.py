"""The records that add a venue session's logins to the journal: only what is new, in the venue's order."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from heapq import merge
from operator import itemgetter

from ...events.journal.records import Ended, GapAbandoned, Hole, Record, Sent, Unnumbered
from ...recovery.soup.progress import VenueSession
from .logins import Login, Stretch
from .model import Held, Target


class Recording:
    """Made before any record is applied, as it copies what it needs from the books."""

    def __init__(self, logins: list[Login], venue_session: str, target: Target, held: Held) -> None:
        book = held.books.get(venue_session)
        self._logins = logins
        self._key = (target.session, venue_session)
        self._venue = VenueSession.of(book) if book else VenueSession(*self._key, target.day)
        self._opened = (
            None if book else target.opened(venue_session, min(login.stretches[0].time for login in logins))
        )
        self._holes = set(book.state.holes if book else ())
        self._unnumbered = Counter(book.state.unnumbered if book else {})
        self._ended = bool(book and book.state.ended)
        self._saw_the_end = self._ended and not self._holes
        self._journaled_sends: Counter[bytes] = Counter()
        if any(True for login in logins for _ in login.sent):
            sends = (record for record in held.records(venue_session) if isinstance(record, Sent))
            self._journaled_sends.update(record.message for record in sends)

    def records(self) -> Iterator[Record]:
        if self._opened is not None:
            yield self._opened
        sends = self._sends()
        send = next(sends, None)
        for record in self._venue_records():
            while send is not None and send.time <= record.time:
                yield send
                send = next(sends, None)
            yield record
        if send is not None:
            yield send
            yield from sends

    def _sends(self) -> Iterator[Sent]:
        for time, messages in merge(*(login.sent for login in self._logins), key=itemgetter(0)):
            for message in messages:
                if self._journaled_sends.get(message):
                    self._journaled_sends[message] -= 1
                else:
                    yield Sent(*self._key, time, 0, message)

    def _venue_records(self) -> Iterator[Record]:
        venue = self._venue
        copies: dict[Login, Counter[bytes]] = {login: Counter() for login in self._logins}
        for login, stretch in self._in_venue_order():
            if stretch.first is not None:
                yield from venue.expect(stretch.first, stretch.time)
                yield from self._give_up(stretch.first, stretch.time)
                for time, first, messages in stretch.runs(stretch.first):
                    yield from venue.take(first, messages, time)
            else:
                yield from self._unnumbered_records(stretch, copies[login])
        time = max(login.latest for login in self._logins)
        yield from self._give_up(venue.end, time)
        yield from self._closing_records(time)

    def _in_venue_order(self) -> list[tuple[Login, Stretch]]:
        """An unnumbered stretch goes before the first numbered one that may follow it."""
        stretches = [(login, stretch) for login in self._logins for stretch in login.stretches]
        starts = sorted((each.first, each.stamp) for _, each in stretches if each.first and each.count)

        def place(stretch: Stretch) -> tuple[float, bool, int]:
            if stretch.first is not None:
                return stretch.first, True, -stretch.count
            later = starts[bisect_left(starts, (stretch.least + stretch.count, 0)) :]
            before = next((first for first, stamp in later if stamp >= stretch.stamp), float("inf"))
            return before, False, stretch.stamp

        return sorted(stretches, key=lambda pair: place(pair[1]))

    def _give_up(self, before: int, time: int) -> Iterator[GapAbandoned]:
        """No later record can fill these gaps, so what lies behind them need not wait."""
        while self._venue.wanted() < before:
            yield self._venue.give_up_first_gap(time)

    def _unnumbered_records(self, stretch: Stretch, copies: Counter[bytes]) -> Iterator[Record]:
        """A message is new when its connection has more copies of it than anything before did."""
        hole_told = False
        for time, position, messages in stretch.runs(stretch.least):
            fresh = []
            for message in messages:
                copies[message] += 1
                if copies[message] > self._unnumbered[message]:
                    self._unnumbered[message] += 1
                    fresh.append(message)
            if fresh and not hole_told:
                hole_told = True
                yield from self._give_up(self._venue.end, time)
                yield from self._hole(self._venue.held.first_missing(stretch.least), stretch, time)
            if fresh:
                counted = stretch.least == 1 and len(fresh) == len(messages)
                yield Unnumbered(*self._key, time, fresh, position if counted else 0)

    def _closing_records(self, time: int) -> Iterator[Record]:
        venue = self._venue
        ends = [login.stretches[-1] for login in self._logins if login.ended]
        # A mirror that ends before what we hold has not shown the true end.
        true_ends = [last for last in ends if last.first is None or last.first + last.count >= venue.end]
        if not self._saw_the_end and all(last.first is None for last in true_ends):
            for last in (login.stretches[-1] for login in self._logins):
                if last.first is None and not last.count and last.least >= venue.end:
                    yield from self._hole(last.least, last, time)
        if true_ends and not self._ended:
            yield Ended(*self._key, time)

    def _hole(self, first: int, stretch: Stretch, time: int) -> Iterator[Hole]:
        if first not in self._holes:
            self._holes.add(first)
            yield Hole(*self._key, time, first, stretch.cause)
