"""The records that add a venue session's logins to the journal: only what is new, in the venue's order."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from heapq import merge
from operator import itemgetter

from ...events.journal.records import Ended, GapAbandoned, Hole, Record, Sent, Unnumbered
from ...events.protocols.common.session import SessionBook
from ..soup.progress import VenueSession
from .logins import CUT_SHORT, Login, Stretch, numbered
from .model import PossibleLoss
from .numbering import is_among


class Recording:
    """Made before any record is applied, as it copies what it needs from the books."""

    def __init__(
        self, venue: VenueSession, book: SessionBook | None, journaled_sends: Counter[bytes]
    ) -> None:
        self.venue = venue
        self.heard = 0
        """When a connection with known numbers last showed that it had nothing beyond ours."""
        self._key = (venue.session, venue.id)
        self._holes = set(book.state.holes if book else ())
        self._unnumbered = Counter(book.state.unnumbered if book else {})
        self._saw_the_end = venue.ended and not self._holes
        self._journaled_sends = journaled_sends

    def records(self, logins: list[Login], may_wait: bool = False) -> Iterator[Record]:
        """With `may_wait` more traffic is to come, so gaps in the numbers are left open."""
        sends = self._sends(logins)
        send = next(sends, None)
        for record in self._venue_records(logins, may_wait):
            while send is not None and send.time <= record.time:
                yield send
                send = next(sends, None)
            yield record
        if send is not None:
            yield send
            yield from sends

    def closing_records(self, logins: list[Login], time: int, settled: int) -> Iterator[Record]:
        """Decides the logins' possible losses up to the time `settled`, and whether the session has ended."""
        ends = []
        for login in logins:
            last = login.stretches[-1]
            is_at_end = last.first is not None and last.first + last.count >= self.venue.end
            self.heard = max(self.heard, login.heard if is_at_end else 0)
            # A mirror that ends before what we hold has not shown the true end.
            if login.ended and (is_at_end or last.first is None):
                ends.append(last)
                self._saw_the_end |= is_at_end
        for login in logins:
            if login.possible_loss is not None and (login.possible_loss.time <= settled or login.ended):
                possible_loss, login.possible_loss = login.possible_loss, None
                least = login.stretches[-1].least
                # A cut hides one message only, which another connection may have brought.
                if possible_loss.cause != CUT_SHORT or least >= self.venue.end:
                    yield from self.decide(possible_loss, time, least)
        # A hole after the last message hid only heartbeats, once a connection with numbers shows the end.
        shows_the_end = any(last.first is not None for last in ends)
        empty = {first for first in self._holes if shows_the_end and first >= self.venue.end}
        if empty or (ends and not self.venue.ended):
            self.venue.ended = True
            self._holes -= empty
            yield Ended(*self._key, time, self.venue.end - 1 if empty else None)

    def decide(self, possible_loss: PossibleLoss, time: int, least: int = 1) -> Iterator[Hole]:
        """`least` is the first number that may have passed unseen."""
        if not self._saw_the_end and (self.heard <= possible_loss.time or least > self.venue.end):
            yield from self._hole(max(least, self.venue.end), possible_loss.cause, time)

    def has(self, message: bytes) -> bool:
        return bool(self._unnumbered[message]) or is_among(message, self.venue.held)

    def is_whole(self) -> bool:
        held = self.venue.held
        return held.first_missing() >= self.venue.end and all(first < held.end for first in self._holes)

    def give_up(self, time: int, before: int | None = None) -> Iterator[GapAbandoned]:
        """No later record can fill these gaps, so what lies behind them need not wait."""
        while self.venue.wanted() < (before or self.venue.end):
            yield self.venue.give_up_first_gap(time)

    def _sends(self, logins: list[Login]) -> Iterator[Sent]:
        for time, messages in merge(*(login.sent for login in logins), key=itemgetter(0)):
            for message in messages:
                if self._journaled_sends.get(message):
                    self._journaled_sends[message] -= 1
                else:
                    yield Sent(*self._key, time, 0, message)

    def _venue_records(self, logins: list[Login], may_wait: bool) -> Iterator[Record]:
        for login, stretch in _in_venue_order(logins):
            if stretch.first is None:
                yield from self._unnumbered_records(stretch, login.copies)
                continue
            yield from self.venue.expect(stretch.first, stretch.time)
            if not may_wait:
                yield from self.give_up(stretch.time, stretch.first)
            for time, first, messages in stretch.runs(stretch.first):
                yield from self.venue.take(first, messages, time)

    def _unnumbered_records(self, stretch: Stretch, copies: Counter[bytes]) -> Iterator[Record]:
        """A message is new when its connection has more copies of it than anything before did."""
        hole_told = False
        first = stretch.least + stretch.recorded
        for time, position, messages in numbered(stretch.blocks, first):
            fresh = []
            for message in messages:
                copies[message] += 1
                if copies[message] > self._unnumbered[message]:
                    self._unnumbered[message] += 1
                    fresh.append(message)
            if fresh and not hole_told:
                hole_told = True
                yield from self.give_up(time)
                yield from self._hole(self.venue.held.first_missing(stretch.least), stretch.cause, time)
            if fresh:
                counted = stretch.least == 1 and len(fresh) == len(messages)
                yield Unnumbered(*self._key, time, fresh, position if counted else 0)

    def _hole(self, first: int, cause: str, time: int) -> Iterator[Hole]:
        if first not in self._holes:
            self._holes.add(first)
            yield Hole(*self._key, time, first, cause)


def _in_venue_order(logins: list[Login]) -> list[tuple[Login, Stretch]]:
    """An unnumbered stretch goes before the first numbered one that may follow it."""
    stretches = [(login, stretch) for login in logins for stretch in login.stretches]
    starts = sorted((each.first, each.stamp) for _, each in stretches if each.first and each.count)

    def place(stretch: Stretch) -> tuple[float, bool, int]:
        if stretch.first is not None:
            return stretch.first, True, -stretch.count
        later = starts[bisect_left(starts, (stretch.least + stretch.count, 0)) :]
        before = next((first for first, stamp in later if stamp >= stretch.stamp), float("inf"))
        return before, False, stretch.stamp

    return sorted(stretches, key=lambda pair: place(pair[1]))
