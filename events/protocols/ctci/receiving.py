"""The fold of the switch's output: each message into its place, and each body applied once.

A resend has a place of its own and names another. If the one that it names is missing, the message
goes there. Its own place is then only held open by a blank.
"""

from hashlib import blake2b

from ...journal.records import Received
from ...wording import noun
from ..common import delivery
from ..common.session import SessionBook
from . import applications
from .applications.names import note_switch_day
from .notices import Echo, Notice, NumberGap, Reject, SuperReceived, read_notice
from .outputs import Output, read_output, trailer_day
from .sending import settle_resends, settle_undelivered, take_notice
from .station import Station, station_of

BLANK = b"\0"


def receive(book: SessionBook, record: Received) -> None:
    station = station_of(book, record.channel)
    station.heard = record.time
    if record.messages and (day := trailer_day(record.messages[-1])):
        note_switch_day(book, day)
    placer = _Placer(book, station)
    for message in record.messages:
        placer.take(message)
    placer.flush()
    settle_resends(book, station)


def apply(book: SessionBook, message: bytes) -> None:
    """Called in the order of places."""
    station = station_of(book, book.channel)
    if message == BLANK:
        book.state.messages -= 1
        return
    output = read_output(message, station.profile)
    undelivered = station.undelivered.pop(book.sequence or 0, None)
    may_be_copy = station.unmarked_copies.pop(book.sequence or 0, False)
    digest = _digest(output)
    if undelivered is not None:
        # Even if it is a copy: the proof is noted at whichever place came first.
        station.bodies[digest] = True
        settle_undelivered(book, *undelivered)
    elif station.bodies.get(digest) and (output.is_copy or may_be_copy):
        book.state.messages -= 1
    else:
        station.bodies[digest] = True
        _apply_body(book, output)


def _apply_body(book: SessionBook, output: Output) -> None:
    notice = read_notice(output.body)
    if notice is not None and not _is_for_application(notice):
        _publish_notice(book, notice)
        return
    try:
        applications.apply_output(book, output.body)
    except ValueError:
        if output.kind != "admin":
            raise
        book.publish("admin_message")


def _is_for_application(notice: Notice) -> bool:
    if not isinstance(notice, Reject):
        return False
    echoed = notice.echoed()
    return echoed is None or not (notice.is_about_sequence or echoed.category in ("ADMIN", "SUPER"))


def _publish_notice(book: SessionBook, notice: Notice) -> None:
    if isinstance(notice, NumberGap | SuperReceived | Reject):
        book.publish("switch_message")


def _digest(output: Output) -> int:
    return int.from_bytes(blake2b("\n".join(output.body).encode("latin-1"), digest_size=8).digest())


class _Placer:
    """Gathers messages with consecutive places, as the stream takes a run much faster than its parts."""

    def __init__(self, book: SessionBook, station: Station) -> None:
        self._book = book
        self._station = station
        self._stream = book.stream(book.channel)
        self._first = 0
        self._run: list[bytes] = []

    def take(self, message: bytes) -> None:
        station = self._station
        output = read_output(message, station.profile)
        has_numbers = "sequence" in station.profile.header or "retrieval" in station.profile.trailer
        if has_numbers and output.sequence is None and output.retrieval is None:
            self._take_unreadable(message)
            return
        digest = _digest(output)
        is_known = digest in station.bodies
        place = self._locate(output, not is_known and not output.is_copy)
        if place < 1:
            self._contradict(place, is_known)
        elif output.resend_of is None:
            self._offer(place, message, output, is_known)
        elif self._is_missing(place):
            self._take_resend(place, message, output, is_known)
        station.bodies.setdefault(digest, False)

    def flush(self) -> None:
        if self._run:
            run, self._run = self._run, []
            delivery.advance(self._book, self._stream.admit(self._first, run))

    def _locate(self, output: Output, is_news: bool) -> int:
        station = self._station
        before = station.numbering.place
        lacks_first = output.sequence == 1 and self._is_missing(1)
        place, doubt = station.numbering.locate(output, is_news, lacks_first)
        if doubt is not None:
            self._book.call_incomplete(doubt)
            self._book.alert("numbering_unclear", f"on channel {self._book.channel} {doubt}")
        if place > before:
            if place - before - 1 == station.unreadable:
                # They did come, and would be no more readable the second time.
                self._pass_over(list(range(before + 1, place)))
            station.unreadable = 0
        return place

    def _take_unreadable(self, message: bytes) -> None:
        self.flush()
        book = self._book
        self._station.unreadable += 1
        book.state.messages += 1
        book.message = message
        book.cannot_read(
            "undecodable",
            f"a message of {len(message)} {noun(len(message), 'byte')} has no readable header or trailer",
        )
        book.message = None

    def _take_resend(self, place: int, message: bytes, output: Output, is_known: bool) -> None:
        named = self._place_named(output, place)
        names_itself = named is not None and named < 1 and output.resend_of == output.retrieval
        if names_itself or (named is not None and 1 <= named < self._station.numbering.floor):
            self._offer(place, message, output, is_known)
            return
        if named is not None and named >= 1:
            self._offer(named, message, output, is_known)
        self._admit(place, BLANK)
        if not output.possible_duplicate:
            self._pass_over(self._station.retrievals.answer(named or 0))

    def _place_named(self, output: Output, place: int) -> int | None:
        numbering, retrieval = self._station.numbering, output.resend_of or 0
        if output.station and output.resend_station and output.resend_station != output.station:
            self._book.anomaly(
                "foreign_resend", f"a message of station {output.resend_station} is not booked"
            )
            return None
        if not numbering.readings:
            self._learn_from_echo(output, retrieval)
        if output.short and len(numbering.readings) == 1:
            # We ask only for what is missing, and that can lie more than 10,000 back.
            places = numbering.places_shown_as(retrieval, place)
            asked = {asked for _, asked in self._station.retrievals.asked}
            if wanted := [each for each in places if each in asked] or list(filter(self._is_missing, places)):
                is_repeat = _digest(output) in self._station.bodies and wanted[0] not in asked
                return places[0] if is_repeat else wanted[0]
        return numbering.place_of(retrieval, output.short, place)

    def _learn_from_echo(self, output: Output, retrieval: int) -> None:
        """Where trailers have no retrieval number, the resend of an echo shows how they run."""
        echo = read_notice(output.body)
        if isinstance(echo, Echo):
            entry = self._station.ledger.entries.get(echo.number)
            if entry is not None and entry.time == echo.mark and entry.arrived_by:
                self._station.numbering.learn(entry.arrived_by, retrieval, output.short)

    def _offer(self, place: int, message: bytes, output: Output, is_known: bool) -> None:
        station = self._station
        if self._is_missing(place):
            # A copy may have been applied since this place was given up. And a switch that lacks a
            # trailer line, though the profile expects it, does not mark what we retrieve.
            retrievals = station.retrievals
            may_not_mark = retrievals.is_asking_in_vain or (
                retrievals.asked and not station.numbering.readings
            )
            if place < self._stream.next or may_not_mark:
                station.unmarked_copies[place] = True
            notice = read_notice(output.body)
            resends = take_notice(self._book, station, notice, place, output.is_copy) if notice else []
            self._admit(place, message)
            self._pass_over(resends)
        elif not is_known and place in station.passed_over:
            self.flush()
            station.passed_over.remove(place)
            self._book.state.messages += 1
            delivery.deliver(self._book, [(place, message)])
        else:
            self._contradict(place, is_known)

    def _contradict(self, place: int, is_known: bool) -> None:
        if not is_known:
            delivery.report_difference(self._book, place)

    def _pass_over(self, places: list[int]) -> None:
        for place in filter(self._is_missing, places):
            self._station.passed_over.append(place)
            self._admit(place, BLANK)

    def _is_missing(self, place: int) -> bool:
        return not 0 <= place - self._first < len(self._run) and self._stream.held.fingerprint(place) is None

    def _admit(self, place: int, message: bytes) -> None:
        if place != self._first + len(self._run):
            self.flush()
            self._first = place
        self._run.append(message)
