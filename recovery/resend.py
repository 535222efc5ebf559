"""Which of our messages to write to an OUCH or RASH venue, where a repeat does no harm.

A message is written only once it is durable, and only while it is young. After a login, the
young unanswered ones go again in their order. The old ones are given up, but not before the
rewind has had its chance to bring their answers. While the port is halted only cancels go again,
since anything else might reach the venue for the first time.
"""

from collections import deque

from ..events.journal.records import Sent
from ..events.protocols.common.intent import is_held_by_halt
from ..events.protocols.common.session import SessionBook
from ..events.state.outbox import Request
from ..events.times import SECOND
from .machine import CurrentBook, Now

REWIND_GRACE = 5 * SECOND


class Resender:
    """For one venue session."""

    def __init__(self, last_number: int, max_age: int, now: Now) -> None:
        self._last_number = last_number
        self._durable = last_number
        self._on_their_way: deque[Sent] = deque()
        self._max_age = max_age
        self._given_up = 0
        self._unwritten_through = last_number
        """No message up to this number was written on the present connection."""
        self._review_at = now.steady + REWIND_GRACE

    def new(self, session: str, venue_session: str, message: bytes, key: str | None, now: Now) -> Sent:
        self._last_number += 1
        self._on_their_way.append(Sent(session, venue_session, now.wall, self._last_number, message, 0, key))
        return self._on_their_way[-1]

    def became_durable(self, sent: Sent, connected: bool, now: Now) -> bool:
        """Whether to write it now. One that an earlier venue session left in the journal's queue, never."""
        if not self._on_their_way or self._on_their_way[0] is not sent:
            return False
        self._on_their_way.popleft()
        self._durable = sent.number
        if connected and self._is_young(sent.time, now):
            return True
        self._unwritten_through = sent.number
        return False

    def logged_in(self, book: SessionBook | None, may_send: bool, now: Now) -> list[bytes]:
        """The messages to write again."""
        self._review_at = now.steady + REWIND_GRACE
        young = [r for r in self._unanswered(book) if may_send and self._is_young(r.time, now)]
        again = [r for r in young if book is None or not is_held_by_halt(book, r.message)]
        all_go = again and len(again) == len(young)
        self._unwritten_through = again[0].number - 1 if all_go else self._durable
        return [request.message for request in again]

    def disconnected(self, now: Now) -> None:
        self._unwritten_through = self._durable
        self.wait(now)

    def wait(self, now: Now) -> None:
        """Answers may be on their way."""
        self._review_at = now.steady + REWIND_GRACE

    def caught_up(self, now: Now) -> None:
        self._review_at = now.steady

    def to_give_up(self, book: CurrentBook, now: Now) -> list[int]:
        if now.steady < self._review_at or self._given_up >= self._unwritten_through:
            return []
        self._review_at = now.steady + SECOND
        waiting = [r for r in self._unanswered(book()) if r.number <= self._unwritten_through]
        old = [request.number for request in waiting if not self._is_young(request.time, now)]
        self._given_up = (
            self._unwritten_through if len(old) == len(waiting) else max(old, default=self._given_up)
        )
        return old

    def _unanswered(self, book: SessionBook | None) -> list[Request]:
        requests = book.outbox.unanswered() if book is not None else []
        return [r for r in requests if self._given_up < r.number <= self._durable and not r.abandoned]

    def _is_young(self, time: int, now: Now) -> bool:
        return now.wall - time <= self._max_age
