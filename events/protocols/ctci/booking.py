"""Applies each output once, in the order of places, for its own firm and on its own day."""

from contextlib import suppress

from ...state import rollover
from ..common import delivery
from ..common.session import SessionBook
from . import applications
from .applications.names import has_several_firms, table
from .notices import Notice, NumberGap, Reject, SuperProcessed, SuperReceived, read_echo, read_notice
from .numbering.copies import Judgement
from .outputs import Output, digest_of, read_output
from .overnight import LACKING, MAY_LACK, OF_AN_EARLIER_DAY, UNDATED
from .senders import resembles_application
from .sending import settle_undelivered
from .station import (
    MAY_BE_COPY,
    Station,
    call_unclear,
    is_format_1,
    is_text,
    review_waits,
    station_of,
    stations_of,
)

BLANK = b"\0"
"""Holds a place that has nothing to book."""

_CARRIED = "a message of the day before is about an order that has been carried over since"
_UNKNOWN_FIRM = "a message that names no firm was rerouted from a station whose firm we do not know"
_UNTYPED = "a report came from what looks like a subscriber, and the header has no type to tell"
_GARBLED = "an ADMIN message cannot be read, and may be a report"


def apply(book: SessionBook, message: bytes) -> None:
    station, place = station_of(book, book.channel), book.sequence or 0
    if message == BLANK:
        book.state.messages -= 1
        return
    output = read_output(message, station.profile)
    undelivered = station.undelivered.pop(place, None)
    digest, firm = digest_of(output), _firm(book, station, output)
    is_copy = _is_copy(book, station, output, digest, firm)
    station.late.discard(place)
    station.unmarked_copies.discard(place)
    station.bodies[digest] = True
    if undelivered is not None:
        # Even if it is a copy: the proof is noted at whichever place came first.
        settle_undelivered(book, *undelivered)
    elif is_copy or _hand_back(book, station, output, message):
        book.state.messages -= 1
    else:
        _watch_date(book, station, output)
        _note_stand_in(book, station, output, digest, firm)
        _apply_body(book, station, output, firm)


def take_back(book: SessionBook, station: Station, place: int, message: bytes) -> None:
    """Books a message that a later day has received for this one."""
    if place == LACKING:
        call_unclear(book, MAY_LACK)
    elif place not in station.overnight.taken_back:
        station.overnight.taken_back.add(place)
        book.state.messages += 1
        # It has no place in this day.
        station.unmarked_copies.add(0)
        delivery.deliver(book, [(0, message)])
        if book.state.superseded:
            rollover.expire_orders(book)


def _firm(book: SessionBook, station: Station, output: Output) -> str | None:
    """That of the station that it was addressed to."""
    if output.rerouted_from is None or not has_several_firms(book):
        return station.firm
    for other in stations_of(book).values():
        if other.name == output.rerouted_from:
            return other.firm
    fields = _fields(book, station, output)
    if fields and "firm" not in fields and "market_maker" not in fields.get("type", ""):
        book.call_incomplete(_UNKNOWN_FIRM)
    return station.firm


def _is_copy(book: SessionBook, station: Station, output: Output, digest: int, firm: str | None) -> bool:
    place, is_booked = book.sequence or 0, station.bodies.get(digest, False)
    if is_format_1(book):
        return is_booked and (output.is_copy or place in station.late or place in station.unmarked_copies)
    marked = table(book, "possible_duplicates")
    if output.possible_duplicate:
        others = (each for each in stations_of(book).values() if each.firm == firm)
        return _key(digest, firm) in marked or is_booked or any(each.bodies.get(digest) for each in others)
    if (
        marked
        and (first := marked.get(_key(digest, firm)))
        and (first[0] != book.channel or first[1] > place)
    ):
        # Its marked copy has overtaken it.
        marked[_key(digest, firm)] = None
        return True
    if not is_booked:
        return False
    judgement = _judge(station, output, digest, place)
    if judgement is Judgement.NEW and output.resend_of is None and place not in station.late:
        return False
    fields = _fields(book, station, output)
    if fields.get("exec_id") or fields.get("type") == "accepted" or read_echo(output.body):
        # No two such messages read the same.
        return True
    if judgement is not Judgement.NEW and applications.cancels_closed_order(book, fields):
        # Copy or not, it changes nothing.
        return True
    if fields and judgement is Judgement.COPY and place not in station.late:
        station.copies.await_proof()
        review_waits(book, station)
    if fields and judgement in (Judgement.LIKELY_COPY, Judgement.LIKELY_NEW):
        call_unclear(book, MAY_BE_COPY)
    station.copies.earlier_twins |= (
        bool(fields) and judgement is Judgement.NEW and place < station.start.place
    )
    return judgement in (Judgement.COPY, Judgement.LIKELY_COPY)


def _judge(station: Station, output: Output, digest: int, place: int) -> Judgement:
    if place in station.unmarked_copies:
        return Judgement.LIKELY_COPY
    if station.numbering.resends_keep_numbers:
        return Judgement.NEW
    judgement = Judgement.NEW
    if output.resend_of is not None:
        judgement = station.copies.judge_resend(place, digest, station.start.place)
    if judgement is Judgement.NEW and place in station.late:
        return station.copies.judge_late(place, digest)
    return judgement


def _note_stand_in(
    book: SessionBook, station: Station, output: Output, digest: int, firm: str | None
) -> None:
    """What we are about to book may be the copy of a message that is still to come."""
    place = book.sequence or 0
    if output.possible_duplicate:
        table(book, "possible_duplicates")[_key(digest, firm)] = [book.channel, place]
    elif output.resend_of is not None and any(gap.abandoned for gap in book.stream(book.channel).gaps):
        station.copies.stand_ins.setdefault(digest, []).append(place)


def _hand_back(book: SessionBook, station: Station, output: Output, message: bytes) -> bool:
    """Tells whether it belongs to the day before."""
    place, before = book.sequence or 0, station.start.before
    day = station.overnight.day_of(place, output, before.day) if before and place else "today"
    if day == "today" or (read_notice(output.body) is not None and not _fields(book, station, output)):
        return False
    if day == "before":
        station.overnight.to_hand_back[place] = message
        if applications.is_about_carried_order(book, _fields(book, station, output)):
            book.call_incomplete(_CARRIED)
    elif _fields(book, station, output):
        station.overnight.to_hand_back[LACKING] = b""
        call_unclear(book, UNDATED)
    review_waits(book, station)
    return day == "before"


def _watch_date(book: SessionBook, station: Station, output: Output) -> None:
    """An earlier date is only a calendar that lags, as a test system's may, until one shows today's."""
    overnight = station.overnight
    if not station.start.is_live or output.day is None or not book.sequence:
        return
    overnight.has_todays_date |= output.day == book.day.day
    overnight.has_earlier_dates |= output.day < book.day.day and bool(_fields(book, station, output))
    if overnight.has_todays_date and overnight.has_earlier_dates:
        call_unclear(book, OF_AN_EARLIER_DAY)


def _apply_body(book: SessionBook, station: Station, output: Output, firm: str | None) -> None:
    if is_text(book, station, output):
        if output.kind is None and resembles_application(output.body):
            book.call_incomplete(_UNTYPED)
        if read_echo(output.body) is None:
            book.publish("admin_message")
        return
    notice = read_notice(output.body)
    if notice is not None and not _is_for_application(notice):
        _apply_notice(book, station, notice)
        return
    try:
        applications.apply_output(book, output.body, firm)
    except ValueError:
        is_garbled = resembles_application(output.body)
        if output.kind != "admin" or (is_garbled and not is_format_1(book)):
            raise
        if is_garbled:
            book.call_incomplete(_GARBLED)
        book.publish("admin_message")


def _apply_notice(book: SessionBook, station: Station, notice: Notice) -> None:
    if isinstance(notice, NumberGap | SuperReceived | Reject):
        book.publish("switch_message")
    if isinstance(notice, SuperProcessed) and (book.sequence or 0) < station.start.place:
        station.copies.earlier_supers = True
        if station.copies.earlier_twins:
            call_unclear(book, MAY_BE_COPY)


def _is_for_application(notice: Notice) -> bool:
    if not isinstance(notice, Reject):
        return False
    echoed = notice.echoed()
    return echoed is None or not (notice.is_about_sequence or echoed.category in ("ADMIN", "SUPER"))


def _fields(book: SessionBook, station: Station, output: Output) -> applications.Fields:
    """Empty unless it can change an order or a fill."""
    notice = read_notice(output.body)
    if not is_text(book, station, output) and (notice is None or _is_for_application(notice)):
        with suppress(ValueError):
            fields = applications.describe_output(output.body)
            return fields if applications.can_change_books(fields) else {}
    return {}


def _key(digest: int, firm: str | None) -> str:
    return f"{digest:x} {firm}"
