"""All that the rest of ordertrail needs to know of a protocol."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...journal.records import Noted, Received
from . import delivery
from .intent import Intent, ouch_intent
from .layout import Messages
from .session import Describe, SessionBook
from .session import Handler as Handler
from .wire_format import Codec as Codec
from .wire_format import WireFormat


@dataclass(frozen=True, slots=True, kw_only=True)
class Protocol(WireFormat):
    handlers: list[Handler]
    """For venue messages, by the byte at `type_at`."""
    apply_sent: Handler
    receive: Callable[[SessionBook, Received], None] = delivery.receive
    apply_note: Callable[[SessionBook, Noted], None] = lambda book, note: None
    describe: Callable[[SessionBook, bytes], dict[str, Any]] | None = None
    """In place of `outbound.decode` for events, where a message cannot be read without its session."""
    intent: Callable[[SessionBook, bytes, int, bool], Intent | None] = ouch_intent
    """What a message of ours would add to exposure, given its channel and whether it is as journaled."""
    has_end_of_day: bool = True
    venue_totals: Callable[[SessionBook], Iterable[tuple[str, str]]] = lambda book: ()
    """How totals that the venue has told compare with the books: a kind and a text for each."""

    def describer(self, book: SessionBook) -> Describe:
        if self.describe is not None:
            return partial(self.describe, book)
        return self.outbound.read if isinstance(self.outbound, Messages) else self.outbound.decode


def handler_table(handlers: Mapping[str, Handler], type_at: int = 0) -> list[Handler]:
    def unknown(book: SessionBook, message: bytes) -> None:
        book.cannot_read("unknown_message", f"a message has the unknown type {chr(message[type_at])!r}")

    return [handlers.get(chr(byte), unknown) for byte in range(256)]


def dispatch(handlers: Mapping[str, Handler], type_at: int = 0) -> Handler:
    table = handler_table(handlers, type_at)
    return lambda book, message: table[message[type_at]](book, message)


def of_types(letters: str, type_at: int = 0) -> Callable[[bytes], bool]:
    types = {letter.encode() for letter in letters}
    return lambda message: message[type_at : type_at + 1] in types
