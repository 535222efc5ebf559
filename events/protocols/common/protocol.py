"""What the rest of ordertrail needs to know of a protocol."""

import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ...journal.records import Noted, Received
from ...sequencing.stream import Numbered
from . import delivery
from .session import SessionBook

Handler = Callable[[SessionBook, bytes], None]
"""Reads one message, whole, and only then applies a rule of the books."""


class Codec(typing.Protocol):
    """One direction of a protocol. Each method raises ValueError, naming the cause."""

    def decode(self, message: bytes) -> dict[str, Any]:
        """`type` is the message's name; the other keys are its fields."""

    def encode(self, fields: Mapping[str, Any]) -> bytes:
        """The reverse of `decode`. A field with a default may be left out."""

    def check(self, message: bytes) -> None:
        """Stricter than `decode`: holds the message to its specification, before we send it."""


def _ignore_note(book: SessionBook, record: Noted) -> None:
    return None


@dataclass(frozen=True, slots=True, kw_only=True)
class Protocol:
    name: str
    zone: str
    currency: str | None
    transport: str
    """The default one."""
    outbound: Codec
    """From the venue."""
    inbound: Codec
    """To the venue."""
    type_at: int
    handlers: list[Handler]
    """For venue messages, by the byte at `type_at`."""
    apply_sent: Handler
    stamp: Callable[[bytes], int | None]
    """A venue message's nanoseconds since midnight, or None. It never raises."""
    starts_day: Callable[[bytes], bool]
    """Whether a venue message is Start of Day."""
    new_token: Callable[[bytes], str | None]
    """The token that a checked inbound message would use up."""
    receive: Callable[[SessionBook, Received], None] = delivery.receive
    fold_usual: Callable[[SessionBook, Numbered], Numbered] | None = None
    """A short cut past `handlers`, for a day with no limits to watch and nothing to mend."""
    apply_note: Callable[[SessionBook, Noted], None] = _ignore_note
    describe: Callable[[SessionBook, bytes], dict[str, Any]] | None = None
    """In place of `outbound.decode` for events, where a message cannot be read without its session."""

    @property
    def is_numbered(self) -> bool:
        """Whether a record's numbers are the venue's own, so that each is journaled at most once."""
        return self.receive is delivery.receive


def handler_table(handlers: Mapping[str, Handler], type_at: int = 0) -> list[Handler]:
    def unknown(book: SessionBook, message: bytes) -> None:
        book.anomaly("unknown_message", f"a message has the unknown type {chr(message[type_at])!r}")

    return [handlers.get(chr(byte), unknown) for byte in range(256)]


def dispatch(handlers: Mapping[str, Handler], type_at: int = 0) -> Handler:
    table = handler_table(handlers, type_at)
    return lambda book, message: table[message[type_at]](book, message)
