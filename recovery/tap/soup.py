"""Follows Soup connections: each step is a small import, of what came since the step before.

What `import` is told, the tap must find out: which day and venue session each login belongs to.
"""

from collections import Counter
from collections.abc import Iterator

from ...events.journal.records import Record
from ...events.protocols import protocol_named
from ...events.protocols.common.session import SessionBook
from ...events.sequencing.fingerprints import fingerprint_of
from ..capture.logins import Login, Sorter, Stretch
from ..capture.model import Bookmark, Chunk, Connection, PossibleLoss
from ..capture.numbering import bounded, number_stretches
from ..capture.port import UNNAMED, Port
from ..capture.recording import Recording
from ..capture.streams import SoupStream
from ..machine import Action, Append, Log
from ..soup.progress import VenueSession
from .checkpoint import Checkpoint, Place, Resume, SavedLogin

MAX_UNNUMBERED_STRETCHES = 32
"""So many are kept, in case another connection shows their numbers. A rewind closes older holes too."""

_PAST: Place = ("", "")


class SoupFollower:
    beats_every_second = True

    def __init__(self, port: Port, book: SessionBook | None, resume: Resume) -> None:
        self._port = port
        self._protocol = protocol_named(port.protocol)
        self._streams: dict[tuple[Connection, bool], SoupStream] = {}
        self._sorter = Sorter(port, list)
        self._places: dict[Login, tuple[str | None, Place]] = {}
        """Each with the id that the login had shown when it was placed."""
        self._earlier = dict(book.state.opened.earlier) if book else {}
        self._recording = Recording(VenueSession.of(book), book, resume.later) if book else None
        self._possible_losses: list[PossibleLoss] = []
        self._since = resume.since
        self._recorded_through = resume.checkpoint.time if resume.checkpoint else 0
        """The capture time of the last step before the venue session had ended."""
        self._gap: tuple[int, int] | None = None
        """The first number that is waited for, and since when."""
        if self._recording and resume.checkpoint and resume.place == self.place:
            venue = self._recording.venue
            venue.wire_id = resume.checkpoint.wire_id or venue.wire_id

    @property
    def place(self) -> Place | None:
        return (self._recording.venue.day, self._recording.venue.id) if self._recording else None

    @property
    def ended(self) -> bool:
        return self._recording is not None and self._recording.venue.ended

    def add(self, chunk: Chunk) -> None:
        for item in self._stream(chunk.connection, chunk.from_venue).feed(chunk):
            self._sorter.add(item)

    def finish(self, connection: Connection) -> None:
        for item in self._stream(connection, True).finish():
            self._sorter.add(item)

    def forget(self, connection: Connection) -> None:
        self._sorter.current.pop(connection, None)
        for from_venue in (True, False):
            self._streams.pop((connection, from_venue), None)

    def may_have_lost(self, possible_loss: PossibleLoss) -> None:
        if not self.ended:
            self._possible_losses.append(possible_loss)

    def miss_day(self, day: str, possible_loss: PossibleLoss) -> Iterator[Action]:
        yield from self._begin(UNNAMED, day, self._port.time_of(day))
        self._possible_losses.append(possible_loss)
        yield from self._appends(possible_loss.time, settled=0)

    def actions(self, time: int, settled: int, books_are_current: bool) -> Iterator[Action]:
        for login in self._sorter.logins:
            if login not in self._places or self._places[login][0] != login.venue_session:
                yield from self._assign(login, time)
        yield from self._appends(time, settled)
        self._trim()

    def save(self, checkpoint: Checkpoint) -> None:
        if self._recording and self._recording.venue.wire_id != self._recording.venue.id:
            checkpoint.wire_id = self._recording.venue.wire_id

    def save_connection(self, connection: Connection) -> tuple[Bookmark, Bookmark, SavedLogin | None]:
        login, saved = self._sorter.current.get(connection), None
        if login is not None:
            last = login.stretches[-1]
            place = self._places[login][1] if login in self._places else None
            numbers = (last.first, last.least + last.count, last.cause if last.first is None else "")
            saved = SavedLogin(
                login.venue_session, place, *numbers, login.ended, login.heard, login.possible_loss
            )
        return self._stream(connection, True).bookmark(), self._stream(connection, False).bookmark(), saved

    def restore_connection(
        self, connection: Connection, time: int, down: Bookmark, up: Bookmark, login: SavedLogin | None
    ) -> None:
        for from_venue, bookmark in ((True, down), (False, up)):
            self._stream(connection, from_venue).resume(bookmark, Chunk(connection, from_venue, time, b""))
        if login is not None:
            own = self._sorter.begin(connection, time)
            own.venue_session, own.ended = login.venue_session, login.ended
            own.heard, own.possible_loss = login.heard, login.possible_loss
            last = own.stretches[-1]
            last.first, last.least, last.cause = login.next, login.least, login.cause
            if login.place is not None:
                self._places[own] = login.venue_session, login.place

    def is_message(self, unfinished: Bookmark) -> bool:
        at = 0 if unfinished.framing == "lines" else 2
        kind = unfinished.unfinished[at : at + 1]
        return unfinished.in_step and bool(unfinished.framing) and kind in (b"", b"S", b"U", b"A")

    def _stream(self, connection: Connection, from_venue: bool) -> SoupStream:
        stream = self._streams.get((connection, from_venue))
        if stream is None:
            stream = self._streams[connection, from_venue] = SoupStream(self._protocol)
        return stream

    def _assign(self, login: Login, time: int) -> Iterator[Action]:
        """Finds the login's venue session, as soon as its traffic tells, and opens that if it is new."""
        self._places.pop(login, None)
        stretch = next((each for each in login.stretches if each.count), login.stretches[0])
        message = next(stretch.messages(), None)
        day = self._port.day_at(stretch.time if message else login.latest, message)
        place = self._known_place(login, stretch, message, day)
        if place is None and self._may_open(login, message):
            yield from self._appends(time, settled=time)
            yield from self._open(login, day)
            place = self.place
        if place is not None and (place != _PAST or login.venue_session is not None):
            self._places[login] = login.venue_session, place
            if place == _PAST:
                fields = {"connection": login.connection.name, "venue_session": login.venue_session}
                yield Log("warning", "passing over a login to an earlier venue session", fields)

    def _known_place(self, login: Login, stretch: Stretch, message: bytes | None, day: str) -> Place | None:
        """None for a venue session that is new, or may be."""
        if self._recording is None:
            return _PAST if day < self._since else None
        venue, offered = self._recording.venue, login.venue_session
        if self._port.day_at(login.latest) < venue.day:
            return _PAST
        opening = fingerprint_of(message) if message and stretch.first == 1 else None
        if opening is not None and opening == venue.held.fingerprint(1) and offered in (None, venue.wire_id):
            return self.place
        if offered is None:
            if login.latest < venue.first_seen:
                return _PAST
            is_ours = day <= venue.day and (not venue.ended or self._repeats(self._recording, message, day))
            return self.place if is_ours else None
        if opening is not None and opening == self._earlier.get(offered):
            return _PAST
        if message is not None:
            is_ours = venue.is_shown_by(offered, stretch.first or 0, message, day)
            if venue.ended and not venue.wire_id:
                is_ours = is_ours and self._repeats(self._recording, message, day)
        else:
            starts_anew = venue.ended and stretch.first == 1
            names_it = not (venue.wire_id or starts_anew or offered in self._earlier)
            is_ours = day == venue.day and (offered == venue.wire_id or names_it)
        if is_ours:
            venue.wire_id = offered
            return self.place
        is_earlier = offered in self._earlier and day <= venue.day and bool(venue.wire_id)
        return _PAST if is_earlier or login.stretches[0].time < venue.first_seen else None

    def _repeats(self, recording: Recording, message: bytes | None, day: str) -> bool:
        """Whether a message belongs to the session that has ended, and not to one whose login was missed."""
        if message is None:
            return False
        may_fill_gap = not recording.is_whole() and self._port.time_of(day, message) <= self._recorded_through
        return may_fill_gap or recording.has(message)

    def _may_open(self, login: Login, message: bytes | None) -> bool:
        """An id can come again on a later day, and then only a message tells whether the session is new."""
        offered, held = login.venue_session, self._recording and self._recording.venue.wire_id
        if message is not None or (login.start is not None and (offered is not None or not self.ended)):
            return True
        if offered is None:
            return bool(login.heard) and not login.ended
        is_new_id = offered != held and offered not in self._earlier
        return (is_new_id and bool(login.heard or login.possible_loss)) or (
            bool(login.possible_loss) and not login.ended
        )

    def _open(self, login: Login, day: str) -> Iterator[Action]:
        name = UNNAMED if login.venue_session is None else login.venue_session
        return self._begin(name, day, login.stretches[0].time)

    def _begin(self, name: str, day: str, time: int) -> Iterator[Action]:
        if self._recording is not None:
            before = self._recording.venue
            self._earlier[before.wire_id] = before.held.fingerprint(1) or 0
            day = max(day, before.day)
        venue = VenueSession(self._port.session, name, day, time)
        self._recording, self._gap = Recording(venue, None, Counter()), None
        yield Log("info", "new venue session", {"venue_session": name, "day": day})
        yield Append(day, self._port.opened(name, time))

    def _appends(self, time: int, settled: int) -> Iterator[Append]:
        possible_losses, self._possible_losses = self._possible_losses, []
        if self._recording is not None:
            self._recorded_through = self._recorded_through if self.ended else time
            day = self._recording.venue.day
            for record in self._records(self._recording, possible_losses, time, settled):
                yield Append(day, record)

    def _records(
        self, recording: Recording, possible_losses: list[PossibleLoss], time: int, settled: int
    ) -> Iterator[Record]:
        place = self.place
        logins = [login for login in self._sorter.logins if self._place_of(login) == place]
        if any(stretch.first is None and stretch.count for stretch in bounded(logins)):
            _number(logins, recording.venue)
        yield from recording.records(logins, may_wait=True)
        wanted = recording.venue.wanted()
        if not recording.venue.has_open_gap():
            self._gap = None
        elif self._gap is None or self._gap[0] != wanted:
            self._gap = wanted, time
        if self._gap is not None and self._gap[1] <= settled:
            yield from recording.give_up(time)
        yield from recording.closing_records(logins, time, settled)
        for possible_loss in possible_losses:
            yield from recording.decide(possible_loss, time)

    def _place_of(self, login: Login) -> Place | None:
        return self._places[login][1] if login in self._places else None

    def _trim(self) -> None:
        """Lets go of what is in the journal, and of what never will be."""
        room, kept = MAX_UNNUMBERED_STRETCHES, []
        for login in reversed(self._sorter.logins):
            is_ours = self._place_of(login) == self.place
            last, login.sent, login.start = login.stretches[-1], [], None
            for stretch in bounded([login]) if is_ours else ():
                if stretch.first is None:
                    stretch.earlier += stretch.blocks
                    stretch.blocks, stretch.recorded = [], stretch.count
            unnumbered = [each for each in login.stretches[:-1] if is_ours and each.first is None]
            unnumbered = unnumbered[max(0, len(unnumbered) - room) :]
            if last.count and (last.first is not None or not is_ours):
                following = last.first and last.first + last.count
                least = following or last.least + last.count
                last = Stretch([], last.source, login.latest, following, last.cause, least, stamp=last.stamp)
            login.stretches = [*unnumbered, last]
            held = len(unnumbered) + bool(last.count)
            if self._sorter.current.get(login.connection) is login or (
                is_ours and (login.possible_loss or 0 < held <= room)
            ):
                kept.append(login)
                room = max(0, room - held)
            else:
                self._places.pop(login, None)
        self._sorter.logins = kept[::-1]


def _number(logins: list[Login], venue: VenueSession) -> None:
    """On a copy, as the recording takes for a repeat whatever the venue session already holds."""
    known = venue.held.copy()
    for found in number_stretches(logins, known):
        if isinstance(found, Stretch):
            for _, first, messages in found.runs(found.first or 0):
                known.take(first, messages)
