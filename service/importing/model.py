"""What passes between the stages: files, ordered bytes, messages, and then records or rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from msgspec import Struct

from ...events.journal.records import Instrument, Opened, Record, SessionRecord
from ...events.protocols.common.session import SessionBook
from ...recovery.replay import Fold


@dataclass(eq=False, slots=True)
class Connection:
    """One TCP connection, or one file that is not a packet capture."""

    name: str
    source: str
    """The file or files that hold it."""
    venue: str | None = None
    """The venue's HOST:PORT."""


class Chunk(Struct, gc=False):
    """The next bytes of one direction of a connection."""

    connection: Connection
    from_venue: bool
    time: int | None
    """When they were captured, if the file tells."""
    data: bytes
    missing: int = 0
    """Bytes that the capture lacks just before `data`."""


class Messages(Struct):
    """Consecutive messages of one direction."""

    connection: Connection
    from_venue: bool
    time: int | None
    messages: list[bytes]


class SessionPacket(Struct):
    """A Soup packet that holds no message."""

    connection: Connection
    from_venue: bool
    time: int | None
    type: str
    fields: dict[str, Any] = {}


class Loss(Struct):
    """Bytes that are missing or cannot be read, and with them an unknown number of messages."""

    connection: Connection
    from_venue: bool
    time: int | None
    missing: int = 0
    unreadable: int = 0


Traffic = Messages | SessionPacket | Loss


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

    def opened(self, venue_session: str, time: int) -> Opened:
        return Opened(self.session, venue_session, time, self.protocol, self.firm, self.instruments)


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
