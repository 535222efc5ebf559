"""Which trading day a CTCI session is in. Each day is one venue session, with the date for its id.

The switch has no end-of-session message. A day ends when a trailer or our own clock shows a later date.
"""

from collections.abc import Iterable
from datetime import date, timedelta

from msgspec import structs

from ...events.journal.records import Ended, GapAbandoned, Record
from ...events.protocols.common.session import SessionBook
from ...events.protocols.ctci.inputs import number_after
from ...events.protocols.ctci.notes import HandedBack, Note, OfDayBefore, Setup, noted
from ...events.protocols.ctci.numbering.day_start import DayBefore
from ...events.protocols.ctci.outputs import read_output
from ...events.protocols.ctci.station import stations_of
from ...events.times import HOUR, SECOND
from ..machine import Append
from .settings import StationSettings

EVERY_GAP = 2**62
CLOSE = 37 * HOUR // 2
"""Nothing is delivered after 18:30."""
RECENT = 300 * SECOND
MOST_DAYS_AHEAD = 7

_SATURDAY = 5


def is_plausible(day: str, today: str) -> bool:
    """One garbled trailer must not move the session years ahead, from where it would never return."""
    try:
        return (date.fromisoformat(day) - date.fromisoformat(today)).days <= MOST_DAYS_AHEAD
    except ValueError:
        return False


def closing_records(book: SessionBook, time: int) -> list[Record]:
    """The day has ended well if we heard each station until it was over, or nothing more could come."""
    stations = stations_of(book)
    records: list[Record] = [
        GapAbandoned(book.session, book.venue_session, time, EVERY_GAP, channel) for channel in stations
    ]
    late_enough = min(time - RECENT, book.midnight + CLOSE)
    if stations and all(each.heard >= late_enough or each.ledger.closed for each in stations.values()):
        records.append(Ended(book.session, book.venue_session, time))
    return records


def setup_of(channel: int, station: StationSettings, before: DayBefore | None = None) -> Setup:
    last = before.readings[0] if before and len(before.readings) == 1 else None
    return Setup(channel, station.profile, last, None, station.name or station.address, station.firm, before)


def running_on(channel: int, station: StationSettings, last_output: bytes) -> Setup:
    """If the switch's count runs on over midnight, it does not mean that we missed that many."""
    sequence = read_output(last_output, station.profile).sequence
    return structs.replace(setup_of(channel, station), running_on=sequence and number_after(sequence))


def day_before(book: SessionBook, channel: int, today: str, unfolded: Iterable[bytes]) -> DayBefore:
    """How that day ended. `unfolded` are its last messages, which are still on their way to the books."""
    first, last = date.fromisoformat(book.day.day), date.fromisoformat(today)
    between = (first + timedelta(days) for days in range(1, (last - first).days))
    before = DayBefore(book.day.day, is_adjacent=all(day.weekday() >= _SATURDAY for day in between))
    station = stations_of(book).get(channel)
    if station is None:
        return before
    before.closed = station.ledger.closed
    numbering, landmark = structs.replace(station.numbering), station.trials.landmark
    if landmark is not None and landmark.place >= numbering.floor:
        for message in unfolded:
            output = read_output(message, station.profile)
            if not numbering.notice_kept_number(output):
                numbering.locate(output, is_news=False, lacks_first=False, awaits_resends=False)
        before.sequence, before.readings = numbering.sequence, numbering.readings
        before.landmarks = numbering.readings_at(landmark.place)
        before.landmark_digest = landmark.digest
    return before


def handing_back(book: SessionBook, time: int) -> list[Append]:
    """The day before comes first, so a crash between the two only makes it come again, which it ignores."""
    notes: list[tuple[str, Note]] = []
    for channel, station in stations_of(book).items():
        pending, before = station.overnight.to_hand_back, station.start.before
        if before is not None and pending:
            notes += [(before.day, OfDayBefore(channel, *each)) for each in pending.items()]
            notes.append((book.day.day, HandedBack(channel, list(pending))))
    return [Append(day, noted(book.session, day, time, note)) for day, note in notes]
