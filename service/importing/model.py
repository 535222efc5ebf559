"""What an import is given and what it finds in the journal, and the rows of `decode`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from msgspec import Struct

from ...events.journal.records import Instrument, Record, SessionRecord
from ...events.protocols.common.session import SessionBook
from ...recovery.capture.port import Port
from ...recovery.replay import Fold


@dataclass(slots=True)
class Findings:
    notes: list[str]
    """What the user should know."""
    unread: list[tuple[str, int | None, str]] = field(default_factory=list)
    """Where files could not be read on: the file, the time of the frame before if it has times, and why."""


class Decoded(Struct):
    """A row of `decode`."""

    sequence: int | None
    direction: Literal["from_venue", "to_venue"]
    captured: str | None
    type: str
    fields: dict[str, Any]
    connection: str | None = None


@dataclass(frozen=True, slots=True)
class Target:
    """Where an import goes."""

    protocol: str
    session: str
    day: str
    firm: str | None = None
    instruments: dict[str, Instrument] = field(default_factory=dict)
    venue_session: str | None = None
    """For a connection whose login the capture lacks."""
    night: bool = False

    @property
    def port(self) -> Port:
        return Port(self.protocol, self.session, self.firm, self.instruments, self.night)


class Held:
    """What the journal already has of the target's session and day. Without a fold, nothing."""

    def __init__(self, target: Target, fold: Fold | None = None) -> None:
        self._target = target
        self._fold = fold
        books = fold.day(target.day).books if fold else []
        self.books: dict[str, SessionBook] = {
            book.venue_session: book for book in books if book.session == target.session
        }
        """By venue session, oldest first."""

    def records(self, venue_session: str) -> Iterator[Record]:
        """Read from the journal anew on each call."""
        if self._fold is None or venue_session not in self.books:
            return
        wanted = (self._target.session, venue_session)
        entry = self._fold.catalog.days[self._target.day]
        for batch in self._fold.journal.read(entry.first - 1, entry.last, self._target.day):
            for record in batch.records():
                if isinstance(record, SessionRecord) and (record.session, record.venue_session) == wanted:
                    yield record
