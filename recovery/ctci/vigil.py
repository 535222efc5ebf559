"""Two things that the switch never reports: a station that hears nothing, and an order that it never got."""

from ...events.protocols.common.session import SessionBook
from ...events.protocols.ctci.ledger import Ledger
from ...events.protocols.ctci.station import Station
from ...events.times import SECOND
from ..machine import Now

_REVIEW_EVERY = SECOND


class DeafnessWatch:
    """After anyone's GOOD NIGHT, the switch holds a station's output, echoes too, until GOOD MORNING."""

    def __init__(self, patience: int) -> None:
        self._patience = patience
        self._silent_since: int | None = None
        """When the oldest probe went that nothing at all has followed."""
        self._greeted_at: int | None = None
        """The same of a greeting."""
        self._greetings = self._echoed = 0
        self._has_told = False

    def probed(self, now: int) -> None:
        if self._silent_since is None:
            self._silent_since = now

    def reset(self) -> None:
        self._silent_since, self._greeted_at, self._has_told = None, None, False

    def silence(self, now: int) -> int:
        return 0 if self._silent_since is None else now - self._silent_since

    def should_greet(self, station: Station, now: int) -> bool:
        """Ever more rarely while no echo comes, as each greeting uses up an input number."""
        if station.retrievals.echoed > self._echoed:
            self._echoed, self._greetings = station.retrievals.echoed, 0
        return bool(self.silence(now) >= self._patience * 2**self._greetings)

    def should_tell(self, station: Station, now: int, can_greet: bool) -> bool:
        """Only an unanswered greeting shows a station to be deaf, as one that never echoes may be quiet."""
        since = self._greeted_at if can_greet else self._silent_since
        patience = self._patience * (3 if station.heard and not station.retrievals.echoed else 1)
        return since is not None and now - since >= patience and not (self._has_told or station.is_deaf)

    @property
    def has_greeted_in_vain(self) -> bool:
        return self._greetings >= 2

    def greeted(self, now: int) -> None:
        self._greetings += 1
        if self._greeted_at is None:
            self._greeted_at = now

    def told(self) -> None:
        self._has_told = True


class Unanswered:
    """A switch that checks input numbers asks for what it lacks. One that does not loses it in silence."""

    def __init__(self, channel: int, resend_age: int) -> None:
        self._channel = channel
        self._age = resend_age
        self._review_at = 0

    def overdue(self, book: SessionBook, station: Station, now: Now) -> list[tuple[int, int]]:
        """The journal number of each request that may have been lost so, and when it fell overdue."""
        ledger = station.ledger
        if now.steady < self._review_at or (ledger.checking and ledger.has_checked) or ledger.closed:
            return []
        # The answer may lie in a gap.
        has_gap = any(not gap.abandoned for gap in book.stream(self._channel).gaps)
        overdue = [
            (request.number, request.time + self._age)
            for request in ([] if has_gap else book.outbox.unanswered())
            if request.channel == self._channel and request.number and not request.abandoned
            if request.time + self._age <= now.wall
        ]
        if not overdue:
            self.rest(now)
        return overdue

    def rest(self, now: Now, longer: int = 0) -> None:
        self._review_at = now.steady + max(_REVIEW_EVERY, longer)


def last_echoed(ledger: Ledger) -> tuple[int, int] | None:
    """The number and time of the newest input that the switch has confirmed, if that is a probe."""
    entry = ledger.entries.get(ledger.passed)
    return (ledger.passed, entry.time) if entry and entry.category == "probe" and entry.arrived_by else None
