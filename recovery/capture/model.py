"""What passes between the stages: ordered bytes, and then messages."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from msgspec import Struct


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


class Cut(Struct):
    """The stream ends inside what may be a message."""

    connection: Connection
    from_venue: bool
    time: int | None
    size: int


Traffic = Messages | SessionPacket | Loss | Cut


class PossibleLoss(NamedTuple):
    """Messages may have passed unseen at this time. Only later word from the venue can rule that out."""

    time: int
    cause: str


class Bookmark(Struct, array_like=True):
    """Where the framing of one direction stands."""

    framing: str = ""
    """Blank until the bytes have told."""
    in_step: bool = False
    unfinished: bytes = b""
