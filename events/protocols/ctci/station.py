"""All that the fold knows of a station's link. The session machine acts on this and nothing else."""

from typing import Any

import msgspec
from msgspec import Struct, field

from ...journal.records import Noted
from ..common.session import SessionBook
from .ledger import Ledger
from .numbering import Numbering
from .outputs import DEFAULT_PROFILE, Profile
from .retrievals import Retrievals

STATION_NOTE, LOGON_NOTE = "station", "logon"


class Setup(Struct):
    """The details of a station note."""

    channel: int
    profile: Profile = DEFAULT_PROFILE
    yesterday: int | None = None
    running_on: int | None = None


class Station(Struct, array_like=True):
    profile: Profile = DEFAULT_PROFILE
    numbering: Numbering = field(default_factory=Numbering)
    ledger: Ledger = field(default_factory=Ledger)
    retrievals: Retrievals = field(default_factory=Retrievals)
    bodies: dict[int, bool] = {}
    """The digest of each body that has come, with whether it has been applied."""
    unmarked_copies: dict[int, bool] = {}
    """Places whose message may be a copy, though its trailer does not say so."""
    passed_over: list[int] = []
    """Places that we stopped waiting for without having read their message."""
    unreadable: int = 0
    """Messages without numbers since the last that had them."""
    undelivered: dict[int, tuple[int, list[str]]] = {}
    """By the place of the output that proves it: our message's number, and a reject for it."""
    heard: int = 0
    """When its last output came."""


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


def apply_note(book: SessionBook, note: Noted) -> None:
    if note.kind == STATION_NOTE:
        setup = msgspec.convert(note.details, Setup)
        station = station_of(book, setup.channel)
        station.profile = setup.profile
        station.numbering.yesterday = setup.yesterday or station.numbering.yesterday
        station.numbering.running_on = setup.running_on
    elif note.kind == LOGON_NOTE:
        for station in stations_of(book).values():
            station.numbering.interrupted = True
