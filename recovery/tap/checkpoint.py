"""Where a tap stands in each connection, so that it can go on from the journal alone.

A checkpoint is journaled after the records that it accounts for. A crash can leave some records
after the last one, so the tap reads a little of the capture again. TCP's numbers drop what came
before the checkpoint, and the journal's own later records drop the rest.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import msgspec
from msgspec import Struct

from ...events.journal.records import Noted, Received, Sent, SessionRecord
from ..capture.model import Bookmark, PossibleLoss
from ..capture.segments import Endpoint
from ..journal import Catalog, JournalReader

NOTE = "tap"
_BATCHES_PER_READ = 64
_DAYS_SEARCHED = 2
"""A crash may fall between a day's first record and its first checkpoint."""

Place = tuple[str, str]
"""A trading day, and a venue session's id."""


class SavedDirection(Struct, array_like=True):
    origin: int | None
    next: int | None
    """None until the stream has a start."""
    bookmark: Bookmark


class SavedLogin(Struct, array_like=True):
    venue_session: str | None
    place: Place | None
    next: int | None
    """The number of its next message, if that is known."""
    least: int
    cause: str
    ended: bool
    heard: int
    possible_loss: PossibleLoss | None


class SavedLine(Struct, array_like=True):
    venue: Endpoint
    client: Endpoint
    began: int
    latest: int
    closed: int | None
    down: SavedDirection
    up: SavedDirection
    login: SavedLogin | None


class Checkpoint(Struct, array_like=True):
    """It is stored: add a field only at the end and with a default."""

    time: int
    """Of the last frame that was read."""
    lines: list[SavedLine] = []
    skipped_at: int | None = None
    """When files were missed, if nothing has shown yet what they held."""
    wire_id: str | None = None
    """Soup: the venue's id for a session that was opened before any login showed it."""
    heard_since_loss: list[int] | None = None
    """CTCI: see `CtciRecording`."""

    def note(self, session: str, venue_session: str) -> Noted:
        return Noted(session, venue_session, self.time, NOTE, {"at": msgspec.msgpack.encode(self)})


@dataclass(slots=True)
class Resume:
    """What the journal tells of where a tap left off."""

    checkpoint: Checkpoint | None = None
    place: Place | None = None
    """Where the checkpoint was journaled."""
    later: Counter[bytes] = field(default_factory=Counter)
    """The messages journaled after it that have no number by which to tell a repeat."""
    later_through: int = 0
    """The time of the last of them."""
    since: str = ""
    """Days before this one have been archived, though the capture may still hold them."""


def find_resume(journal: JournalReader, catalog: Catalog, session: str) -> Resume:
    resume = Resume(since=catalog.bounds.since)
    days = sorted((day for day, entry in catalog.days.items() if session in entry.sessions), reverse=True)
    for day in days[:_DAYS_SEARCHED]:
        for record in _newest_first(journal, catalog, day, session):
            if isinstance(record, Noted) and record.kind == NOTE:
                resume.checkpoint = msgspec.msgpack.decode(record.details["at"], type=Checkpoint)
                resume.place = day, record.venue_session
                return resume
            if day == days[0] and (messages := _without_numbers(record)):
                resume.later.update(messages)
                resume.later_through = max(resume.later_through, record.time)
    return resume


def _without_numbers(record: SessionRecord) -> list[bytes]:
    if isinstance(record, Sent):
        return [record.message]
    return record.messages if isinstance(record, Received) and not record.first else []


def _newest_first(
    journal: JournalReader, catalog: Catalog, day: str, session: str
) -> Iterator[SessionRecord]:
    entry = catalog.days[day]
    for last in range(entry.last, entry.first - 1, -_BATCHES_PER_READ):
        after = max(entry.first - 1, last - _BATCHES_PER_READ)
        for batch in reversed(list(journal.read(after, last, day))):
            for record in reversed(batch.records()):
                if isinstance(record, SessionRecord) and record.session == session:
                    yield record
