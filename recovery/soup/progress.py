"""How far one venue session has come, counting what is on its way into the journal."""

from ...events.journal.records import Differed, GapAbandoned, GapOpened, Received, Record
from ...events.protocols.common.session import SessionBook
from ...events.sequencing.fingerprints import HeldNumbers, fingerprint_of


class VenueSession:
    def __init__(self, session: str, venue_id: str, day: str, first_seen: int = 0) -> None:
        self.session = session
        self.id = venue_id
        self.wire_id = venue_id
        """The venue's own. It differs for a session imported from a capture that had no login."""
        self.day = day
        self.held = HeldNumbers()
        self.end = 1
        """One past the highest number known to exist."""
        self.given_up_through = 0
        self.first_seen = first_seen
        self.ended = self.closed = False
        self._differed: set[int] = set()

    @classmethod
    def of(cls, book: SessionBook) -> "VenueSession":
        venue = cls(book.session, book.venue_session, book.day.day, book.state.opened.time)
        stream = book.stream(0)
        venue.held = stream.held.copy()
        venue.end = stream.end
        venue.given_up_through = max((gap.last for gap in stream.gaps if gap.abandoned), default=0)
        venue.ended, venue.closed = book.state.ended, book.state.closed
        return venue

    def is_shown_by(self, offered_id: str, number: int, message: bytes, day: str) -> bool:
        """Whether a connection that starts with this message, seemingly of `day`, carries this session."""
        known = self.held.fingerprint(number)
        if offered_id == self.wire_id:
            return day <= self.day or known == fingerprint_of(message)
        return not self.wire_id and (day == self.day if known is None else known == fingerprint_of(message))

    def wanted(self) -> int:
        """The first number that we still wait for."""
        return self.held.first_missing(self.given_up_through + 1)

    def has_open_gap(self) -> bool:
        return self.wanted() < self.end

    def expect(self, first: int, time: int) -> list[Record]:
        """The venue will go on from `first`."""
        if first <= self.end:
            return []
        self.end = first
        return [GapOpened(self.session, self.id, time, first - 1)]

    def take(self, first: int, messages: list[bytes], time: int) -> list[Record]:
        """Records for what is new, and for each repeat that differs from what we hold."""
        fresh, differing = self.held.take(first, messages)
        self.end = max(self.end, first + len(messages))
        found: list[Record] = [
            Differed(self.session, self.id, time, number, message)
            for number, message in differing
            if number not in self._differed
        ]
        self._differed.update(number for number, _ in differing)
        for number, run in fresh:
            found.append(
                Received(
                    self.session, self.id, time, number, run, 0, self.held.fingerprints(number, len(run))
                )
            )
        return found

    def give_up_first_gap(self, time: int) -> GapAbandoned:
        first = self.wanted()
        self.given_up_through = next((run.first for run in self.held.runs if run.first > first), self.end) - 1
        return GapAbandoned(self.session, self.id, time, self.given_up_through)
