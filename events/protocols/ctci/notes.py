"""What the session machine journals about a station, because no message shows it."""

import msgspec
from msgspec import Struct

from ...journal.records import Noted
from ..common.session import SessionBook
from . import booking, receiving
from .applications.names import note_several_firms
from .numbering.day_start import DayBefore
from .numbering.trials import Trial
from .outputs import DEFAULT_PROFILE, Profile
from .station import LOGON_NOTE, Station, review_waits, station_of, stations_of


class Note(Struct):
    channel: int


class Setup(Note):
    profile: Profile = DEFAULT_PROFILE
    yesterday: int | None = None
    running_on: int | None = None
    name: str | None = None
    """Only a session that can run experiments gives it."""
    firm: str | None = None
    before: DayBefore | None = None


class TrialBegun(Note):
    """Its request follows."""

    trial: Trial


class NeverEchoes(Note):
    """So its four digits cannot be tested."""


class Deaf(Note):
    seconds: int


class OfDayBefore(Note):
    """Journaled in the day before: a message that a later day has received for it."""

    place: int
    message: bytes


class HandedBack(Note):
    places: list[int]


_KINDS: dict[str, type[Note]] = {
    "station": Setup,
    "trial": TrialBegun,
    "never_echoes": NeverEchoes,
    "deaf": Deaf,
    "of_day_before": OfDayBefore,
    "handed_back": HandedBack,
}


def noted(session: str, day: str, time: int, note: Note) -> Noted:
    kind = next(kind for kind, each in _KINDS.items() if each is type(note))
    return Noted(session, day, time, kind, msgspec.to_builtins(note))


def apply_note(book: SessionBook, record: Noted) -> None:
    if record.kind == LOGON_NOTE:
        for station in stations_of(book).values():
            station.numbering.interrupted = True
    elif record.kind in _KINDS:
        note = msgspec.convert(record.details, _KINDS[record.kind])
        book.channel = note.channel
        station = station_of(book, note.channel)
        _apply(book, station, note)
        review_waits(book, station)


def _apply(book: SessionBook, station: Station, note: Note) -> None:
    match note:
        case Setup():
            _set_up(book, station, note)
        case TrialBegun():
            station.trials.begin(note.trial)
        case NeverEchoes():
            station.trials.give_up(station.numbering, station.start)
            receiving.review_day_start(book, station)
        case Deaf():
            station.is_deaf = True
            advice = "GOOD MORNING has not woken it; ask Nasdaq whether the station is open"
            book.alert(
                "station_deaf", f"channel {note.channel} has been silent for {note.seconds} s: {advice}"
            )
        case OfDayBefore():
            booking.take_back(book, station, note.place, note.message)
        case HandedBack():
            for place in note.places:
                station.overnight.to_hand_back.pop(place, None)


def _set_up(book: SessionBook, station: Station, setup: Setup) -> None:
    station.profile, station.name, station.firm = setup.profile, setup.name, setup.firm
    start = station.start
    start.is_live = setup.name is not None
    start.before = setup.before or start.before
    start.yesterday = setup.yesterday or start.yesterday
    start.running_on = setup.running_on
    if setup.firm not in (None, book.state.opened.firm):
        note_several_firms(book)
