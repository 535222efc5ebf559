"""Which trading day a CTCI session is in. Each day is one venue session, with the date for its id.

The switch has no end-of-session message. A day ends when a trailer or our own clock shows a later date.
"""

from datetime import date

import msgspec

from ...events.journal.records import Ended, GapAbandoned, Noted, Record
from ...events.protocols.common.session import SessionBook
from ...events.protocols.ctci.station import STATION_NOTE, Setup, stations_of
from ...events.times import HOUR, SECOND

EVERY_GAP = 2**62
CLOSE = 37 * HOUR // 2
"""Nothing is delivered after 18:30."""
RECENT = 300 * SECOND
MOST_DAYS_AHEAD = 7


def is_plausible(day: str, today: str) -> bool:
    """One garbled trailer must not move the session years ahead, from where it would never return."""
    try:
        return (date.fromisoformat(day) - date.fromisoformat(today)).days <= MOST_DAYS_AHEAD
    except ValueError:
        return False


def closing_records(book: SessionBook, time: int) -> list[Record]:
    """The day has ended well if we listened until it was over, or nothing more could come."""
    stations = stations_of(book)
    records: list[Record] = [
        GapAbandoned(book.session, book.venue_session, time, EVERY_GAP, channel) for channel in stations
    ]
    heard = max((station.heard for station in stations.values()), default=0)
    said_good_night = bool(stations) and all(station.ledger.closed for station in stations.values())
    if heard >= min(time - RECENT, book.midnight + CLOSE) or said_good_night:
        records.append(Ended(book.session, book.venue_session, time))
    return records


def last_retrieval(book: SessionBook | None, channel: int) -> int | None:
    station = None if book is None else stations_of(book).get(channel)
    readings = station.numbering.readings if station else []
    return readings[0] if len(readings) == 1 else None


def station_note(session: str, day: str, time: int, setup: Setup) -> Noted:
    return Noted(session, day, time, STATION_NOTE, msgspec.to_builtins(setup))
