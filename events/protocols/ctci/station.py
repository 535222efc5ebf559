"""All that the fold knows of a station's link. The session machine acts on this and nothing else."""

from typing import Any

import msgspec
from msgspec import Struct, field

from ..common.session import SessionBook
from .ledger import Ledger
from .numbering.copies import Copies
from .numbering.day_start import DayStart
from .numbering.places import Numbering
from .numbering.retrievals import Retrievals
from .numbering.trials import Trials
from .outputs import DEFAULT_PROFILE, Output, Profile
from .overnight import Overnight
from .senders import is_free_text

LOGON_NOTE = "logon"
MAY_BE_COPY = "a message may be a copy, or a second one with the same text"


class Station(Struct, array_like=True):
    profile: Profile = DEFAULT_PROFILE
    name: str | None = None
    firm: str | None = None
    """For its messages that name none, if that is not the session's."""
    numbering: Numbering = field(default_factory=Numbering)
    start: DayStart = field(default_factory=DayStart)
    retrievals: Retrievals = field(default_factory=Retrievals)
    copies: Copies = field(default_factory=Copies)
    trials: Trials = field(default_factory=Trials)
    overnight: Overnight = field(default_factory=Overnight)
    ledger: Ledger = field(default_factory=Ledger)
    bodies: dict[int, bool] = {}
    """The digest of each body that has come, with whether it has been applied."""
    late: set[int] = set()
    """Places whose message came after we had given it up."""
    unmarked_copies: set[int] = set()
    """Places whose message may be a copy, though neither its trailer nor its place can show that."""
    passed_over: list[int] = []
    """Places that we stopped waiting for without having read their message."""
    unreadable: int = 0
    """Messages without numbers since the last that had them."""
    undelivered: dict[int, tuple[int, list[str]]] = {}
    """By the place of the output that proves it: our message's number, and a reject for it."""
    heard: int = 0
    """When its last output came."""
    is_deaf: bool = False
    admin_code: str | None = None
    """The originator that our own ADMIN messages come back with, if that is not the station's id."""


def stations_of(book: SessionBook) -> dict[int, Station]:
    """By channel."""
    held: dict[int, Any] = book.state.memory.get("link", {})
    if not isinstance(next(iter(held.values()), None), Station | None):
        # A snapshot gives back plain lists.
        held = book.state.memory["link"] = msgspec.convert(held, dict[int, Station])
    return held


def station_of(book: SessionBook, channel: int) -> Station:
    """Only for the fold, as it adds a station that is new."""
    stations = book.state.memory["link"] = stations_of(book)
    if channel not in stations:
        stations[channel] = Station()
        book.stream(channel)
    return stations[channel]


def is_format_1(book: SessionBook) -> bool:
    """Such a batch keeps the events that it was released with, and so the simpler rules that made them."""
    return book.publisher.batch_format == 1


def is_text(book: SessionBook, station: Station, output: Output) -> bool:
    """Whether it is a subscriber's, and so only text."""
    nasdaqs = book.state.memory.get("originators", [])
    return not is_format_1(book) and is_free_text(output, nasdaqs, station.admin_code)


def call_unclear(book: SessionBook, reason: str) -> None:
    if book.call_incomplete(reason):
        book.alert("numbering_unclear", f"on channel {book.channel} {reason}")


def review_waits(book: SessionBook, station: Station) -> None:
    """Keeps the day incomplete for as long as the station is in a state that can pass."""
    waits = {
        "the numbers of its first contact are still to be tested": station.start.is_open,
        "messages of the day before are still to be handed back": bool(station.overnight.to_hand_back),
        MAY_BE_COPY: bool(station.copies.unproven),
        "the switch sends nothing, not even the echoes of our probes": station.is_deaf,
    }
    reasons = book.state.incomplete_reasons
    for text, applies in waits.items():
        reason = f"on channel {book.channel} {text}"
        if applies:
            book.call_incomplete(reason)
        elif reason in reasons:
            reasons.remove(reason)
