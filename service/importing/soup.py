"""`import` of the Soup protocols: from the files' traffic to the records that the journal lacks."""

from collections import Counter
from collections.abc import Iterable, Iterator

import msgspec

from ...events.journal.records import Received, Record, Sent
from ...recovery.capture.logins import Block, Login, Sorter
from ...recovery.capture.model import PossibleLoss, Traffic
from ...recovery.capture.recording import Recording
from ...recovery.soup.progress import VenueSession
from .model import Findings, Held, Target
from .spool import Spool, Tape

_BLOCKS = msgspec.msgpack.Decoder(list[Block])


def sort_into_logins(
    traffic: Iterable[Traffic], spool: Spool, target: Target, found: Findings
) -> list[Login]:
    """Those with a message or an accepted login, oldest first, whatever the order of the files."""
    sorter = Sorter(target.port, lambda: Tape(spool, _BLOCKS), target.day)
    for item in traffic:
        sorter.add(item)
    logins = [login for login in sorter.logins if login.start is not None or login.venue_session is not None]
    kept, venues = set(logins), {login.connection.venue for login in logins} - {None}
    for login in sorter.logins:
        if login not in kept and login.possible_loss is not None and login.connection.venue in venues:
            found.unread.append((login.connection.source, *login.possible_loss))
    return sorted(
        logins, key=lambda login: (login.start or login.latest, login.latest, login.connection.name)
    )


def session_records(
    logins: list[Login], venue_session: str, target: Target, held: Held, found: Findings
) -> Iterator[Record]:
    """Call it before any record is applied, as it copies what it needs from the books."""
    book = held.books.get(venue_session)
    venue = VenueSession.of(book) if book else VenueSession(target.session, venue_session, target.day)
    sends: Counter[bytes] = Counter()
    recording = Recording(venue, book, sends)
    stretches = (stretch for login in logins for stretch in login.stretches)
    reached = max((each.first + each.count for each in stretches if each.first), default=venue.end)
    # Where the journal already goes further than the files, it matters little where they stop.
    is_overtaken = reached < venue.end
    possible_losses = [] if is_overtaken else list(_possible_losses(logins, found))
    if possible_losses or any(login.possible_loss or any(True for _ in login.sent) for login in logins):
        for record in held.records(venue_session):
            if isinstance(record, Sent):
                sends[record.message] += 1
            elif isinstance(record, Received) and record.first + len(record.messages) == venue.end:
                stamped = target.port.time_of(target.day, record.messages[-1]) if is_overtaken else 0
                recording.heard = max(record.time, stamped)

    def records() -> Iterator[Record]:
        if book is None:
            yield target.port.opened(venue_session, min(login.stretches[0].time for login in logins))
        yield from recording.records(logins)
        time = max(login.latest for login in logins)
        yield from recording.give_up(time)
        yield from recording.closing_records(logins, time, settled=time)
        for possible_loss in possible_losses:
            yield from recording.decide(possible_loss, time)

    return records()


def _possible_losses(logins: list[Login], found: Findings) -> Iterator[PossibleLoss]:
    """What has no time of its own comes after the rest of its file, or else after everything."""
    for source, time, cause in found.unread:
        own = [login for login in logins if login.connection.source == source]
        yield PossibleLoss(max(login.latest for login in own or logins) if time is None else time, cause)
