"""Puts each output in its place as it arrives, by the rules that `numbering` explains.

A resend has a place of its own and names another. If the one that it names is missing, the message
goes there. Its own place is then only held open by a blank.
"""

from ...journal.records import Received
from ...wording import noun
from ..common import delivery
from ..common.session import SessionBook
from .applications.names import note_switch_day
from .booking import BLANK
from .inputs import LAST_NUMBER
from .notices import Echo, Notice, SuperProcessed, SuperReceived, read_echo, read_notice
from .numbering.day_start import UNCOUNTED, Verdict
from .numbering.places import SHORT, Placed
from .numbering.retrievals import UNKNOWN
from .numbering.trials import Landmark
from .outputs import Output, digest_of, read_output, trailer_day
from .overnight import LACKING
from .senders import MOST_ORIGINATORS
from .sending import settle_resends, take_notice
from .station import Station, call_unclear, is_format_1, is_text, review_waits, station_of

_UNMARKED = "the switch does not mark its resends, so they cannot be told from new messages"


def receive(book: SessionBook, record: Received) -> None:
    station = station_of(book, record.channel)
    station.heard, station.is_deaf = record.time, False
    day = trailer_day(record.messages[-1]) if record.messages else None
    if day and (station.start.before is None or day != station.start.before.day):
        note_switch_day(book, day)
    placer = _Placer(book, station)
    for message in record.messages:
        placer.take(message)
    placer.flush()
    settle_resends(book, station)
    review_waits(book, station)


def review_day_start(book: SessionBook, station: Station) -> None:
    placer = _Placer(book, station)
    placer.review_day_start()
    placer.flush()


class _Placer:
    """Gathers messages with consecutive places, as the stream takes a run much faster than its parts."""

    def __init__(self, book: SessionBook, station: Station) -> None:
        self._book = book
        self._station = station
        self._numbering = station.numbering
        self._stream = book.stream(book.channel)
        self._is_format_1 = is_format_1(book)
        self._first = 0
        self._run: list[bytes] = []

    def take(self, message: bytes) -> None:
        station = self._station
        output = read_output(message, station.profile)
        has_numbers = "sequence" in station.profile.header or "retrieval" in station.profile.trailer
        if has_numbers and output.sequence is None and output.retrieval is None:
            self._take_unreadable(message)
            return
        digest = digest_of(output)
        self._note_originator(output)
        if not self._is_format_1 and self._numbering.notice_kept_number(output):
            self._take_resend(None, message, output, digest)
        elif (place := self._locate(output, digest)) < 1:
            self._contradict(place, digest)
        elif output.resend_of is None:
            self._take_original(place, message, output, digest)
        elif self._is_missing(place):
            self._take_resend(place, message, output, digest)
        station.bodies.setdefault(digest, False)
        if unclear := self._numbering.check_assumed():
            call_unclear(self._book, unclear)
        self.review_day_start()

    def flush(self) -> None:
        if self._run:
            run, self._run = self._run, []
            delivery.advance(self._book, self._stream.admit(self._first, run))

    # What the switch tells us.

    def _take_unreadable(self, message: bytes) -> None:
        self.flush()
        book, state = self._book, self._book.state
        self._station.unreadable += 1
        state.messages += 1
        if not state.unreadable and not book.protocol.is_harmless(message):
            state.first_unreadable = self._numbering.place + self._station.unreadable
        book.message = message
        size = f"{len(message)} {noun(len(message), 'byte')}"
        book.cannot_read("undecodable", f"a message of {size} has no readable header or trailer")
        book.message = None

    def _note_originator(self, output: Output) -> None:
        if output.originator and output.kind not in ("admin", None):
            nasdaqs = self._book.state.memory.setdefault("originators", [])
            if output.originator not in nasdaqs and len(nasdaqs) < MOST_ORIGINATORS:
                nasdaqs.append(output.originator)

    def _take_original(self, place: int, message: bytes, output: Output, digest: int) -> None:
        station = self._station
        if station.start.before is not None and output.day is not None:
            station.overnight.hear_original(place, output.day == station.start.before.day)
        landmark = station.trials.landmark
        if (landmark is None or not landmark.probe) and place == self._numbering.place:
            station.trials.landmark = Landmark(place, digest)
        self._offer(place, message, output, digest)

    def _take_resend(self, own: int | None, message: bytes, output: Output, digest: int) -> None:
        """`own` is its own place, unless it has kept its original's number."""
        station, trials = self._station, self._station.trials
        if own and output.resend_of != output.retrieval and (unclear := self._numbering.notice_own_number()):
            call_unclear(self._book, unclear)
        if trials.hear_resend(output, own, digest, station.copies):
            self._blank(own)
            if trials.open is not None and len(trials.answers) == trials.open.count:
                trials.conclude(self._numbering, station.start)
            return
        named = self._place_named(output, digest, own or self._numbering.place + 1)
        if named is not None and self._is_of_a_trial(named, output, digest):
            named = UNKNOWN if self._is_number_of_a_trial(output, digest) else named
            self._blank(named or None)
        elif named is not None and own and self._is_of_another_series(named, output):
            station.unmarked_copies.add(own)
            self._offer(own, message, output, digest)
            return
        elif named is not None and named >= (1 if station.start.is_open else station.start.first):
            station.copies.hear_resend(named, own, digest, self._missed_at(named))
            if own:
                # If it came late we have asked for it too, and that answer will be a copy.
                station.copies.hear_text(own, digest)
            self._offer(named, message, output, digest)
        self._blank(own)
        if not output.possible_duplicate or not self._is_format_1:
            self._pass_over(station.retrievals.answer(named or UNKNOWN))

    # What we infer.

    def _locate(self, output: Output, digest: int) -> int:
        station, numbering = self._station, self._numbering
        before = numbering.place
        if not self._is_format_1:
            numbering.notice_wrap(output)
        if before:
            is_news = digest not in station.bodies and not output.is_copy
            awaits_resends = not self._is_format_1 and bool(station.copies.due or station.trials.due)
            lacks_first = output.sequence == 1 and self._is_missing(1)
            placed = numbering.locate(output, is_news, lacks_first, awaits_resends)
        else:
            placed = self._make_first_contact(output)
        place, unclear = placed
        if unclear is not None:
            self._book.call_incomplete(unclear)
            self._book.alert("numbering_unclear", f"on channel {self._book.channel} {unclear}")
        if place > before:
            if place - before - 1 == station.unreadable:
                # They did come, and would be no more readable the second time.
                self._pass_over(list(range(before + 1, place)))
            station.unreadable = 0
        return place

    def _make_first_contact(self, output: Output) -> Placed:
        start = self._station.start
        if not start.is_live or output.sequence is None or output.retrieval is None:
            return start.presume(self._numbering, output, is_wary=not self._is_format_1)
        if verdict := start.begin(self._numbering, output):
            self._accept(verdict)
        return Placed(start.place)

    def review_day_start(self) -> None:
        start = self._station.start
        if start.is_open and isinstance(step := start.next_step(self._numbering), Verdict):
            self._accept(step)

    def _accept(self, verdict: Verdict) -> None:
        start, overnight = self._station.start, self._station.overnight
        today_from = start.place + 1 - verdict.today
        start.is_open, start.first = False, max(1, today_from - verdict.tail)
        if verdict.unclear or today_from < 1:
            call_unclear(self._book, verdict.unclear or UNCOUNTED)
        if verdict.is_tail_lost or (verdict.tail and today_from <= verdict.tail):
            overnight.to_hand_back[LACKING] = b""
        if verdict.tail and overnight.last < today_from:
            overnight.extend_to(today_from - 1)
            overnight.today_from = today_from
        overnight.is_spanned |= verdict.ran_on
        for place in range(1, start.first):
            self._blank(place)

    def _place_named(self, output: Output, digest: int, before: int) -> int | None:
        numbering, retrieval = self._numbering, output.resend_of or 0
        if output.station and output.resend_station and output.resend_station != output.station:
            self._book.anomaly(
                "foreign_resend", f"a message of station {output.resend_station} is not booked"
            )
            return None
        if not numbering.readings:
            self._learn_from_echo(output, retrieval)
        if output.short and len(numbering.readings) == 1:
            # We ask only for what is missing, and that can lie more than 10,000 back.
            places = numbering.places_shown_as(retrieval, before)
            asked = {asked for _, asked in self._station.retrievals.asked}
            wanted = [each for each in places if each in asked]
            if not self._is_format_1:
                wanted = list(filter(self._is_missing, reversed(wanted))) or wanted
            if wanted := wanted or list(filter(self._is_missing, places)):
                is_repeat = digest in self._station.bodies and wanted[0] not in asked
                return places[0] if is_repeat else wanted[0]
        return numbering.place_of(retrieval, output.short, before)

    def _is_of_another_series(self, named: int, output: Output) -> bool:
        """Then we cannot tell its original's place, and it stands in its own."""
        names_itself = named < 1 and output.resend_of == output.retrieval
        return names_itself or 1 <= named < self._numbering.floor

    def _missed_at(self, place: int) -> int:
        """The place of the message that showed this one to be missing."""
        gap = next((gap for gap in self._stream.gaps if gap.first <= place <= gap.last), None)
        return gap.last + 1 if gap else self._first if self._is_missing(place) else place

    # What we test by experiment.

    def _is_of_a_trial(self, named: int, output: Output, digest: int) -> bool:
        """Whether it is a trial's answer over again, or the resend of one that was lost."""
        numbers = self._station.trials.has_brought(digest)
        if not numbers or self._numbering.retrieval_of(named) in numbers:
            return False
        is_where_due = self._station.trials.may_have_answered_at(named, self._station.copies)
        return is_where_due or self._is_number_of_a_trial(output, digest)

    def _is_number_of_a_trial(self, output: Output, digest: int) -> bool:
        numbers = self._station.trials.has_brought(digest)
        return output.resend_of in [number % SHORT if output.short else number for number in numbers]

    def _learn_from_echo(self, output: Output, retrieval: int) -> None:
        """Where trailers have no retrieval number, the resend of an echo shows how they run."""
        echo = read_notice(output.body)
        if isinstance(echo, Echo):
            entry = self._station.ledger.entries.get(echo.number)
            if entry is not None and entry.time == echo.mark and entry.arrived_by:
                self._numbering.learn(entry.arrived_by, retrieval, output.short)

    def _hear_notice(self, notice: Notice, place: int, output: Output, digest: int) -> None:
        """An original's. The switch works in order, so it shows how far the switch has got."""
        station, trials = self._station, self._station.trials
        if not isinstance(notice, Echo):
            trials.hear_notice(isinstance(notice, SuperProcessed | SuperReceived))
            station.copies.acknowledgements += isinstance(notice, SuperProcessed)
            return
        entry = station.ledger.entries.get(notice.number)
        if entry is None or entry.time != notice.mark or notice.purpose != "probe":
            return
        if entry.arrived_by:
            if entry.sends > 1:
                station.ledger.has_checked = bool(station.ledger.has_checked)
            elif trials.open is not None and trials.open.digest == digest:
                call_unclear(self._book, _UNMARKED)
            return
        if output.originator not in (station.name, output.station):
            station.admin_code = output.originator
        trials.is_hopeless &= bool(station.retrievals.echoed)
        if trials.landmark is None or trials.landmark.probe < entry.probe:
            trials.landmark = Landmark(place, digest, entry.probe)
        station.copies.hear_echo(entry.probe, place)
        if trials.hear_echo(entry.probe, place, output.sequence, self._lacks_none_since_trial(place, output)):
            trials.conclude(self._numbering, station.start)

    def _lacks_none_since_trial(self, place: int, output: Output) -> bool:
        attempt = self._station.trials.attempt
        if attempt is None or not 0 < attempt.echo_place < place:
            return False
        # A resend that keeps its number leaves no gap in the places when it is lost.
        steps = place - attempt.echo_place
        if attempt.echo_sequence and ((output.sequence or 0) - attempt.echo_sequence - steps) % LAST_NUMBER:
            return False
        return not any(map(self._is_missing, range(attempt.echo_place + 1, place)))

    # Handing messages to the stream.

    def _offer(self, place: int, message: bytes, output: Output, digest: int) -> None:
        station = self._station
        if self._is_missing(place):
            if place < self._stream.next:
                station.late.add(place)
            if self._may_be_unmarked(output):
                station.unmarked_copies.add(place)
            station.copies.hear_text(place, digest)
            notice = (
                read_echo(output.body) if is_text(self._book, station, output) else read_notice(output.body)
            )
            if isinstance(notice, SuperProcessed):
                station.copies.hear_acknowledgement(place)
            if notice is not None and not output.is_copy:
                self._hear_notice(notice, place, output, digest)
            resends = take_notice(self._book, station, notice, place, output.is_copy) if notice else []
            self._admit(place, message)
            self._pass_over(resends)
        elif digest not in station.bodies and place in station.passed_over:
            self.flush()
            station.passed_over.remove(place)
            self._book.state.messages += 1
            delivery.deliver(self._book, [(place, message)])
        else:
            self._contradict(place, digest)

    def _may_be_unmarked(self, output: Output) -> bool:
        """A switch that lacks a trailer line which the profile expects does not mark what it resends."""
        retrievals = self._station.retrievals
        if self._is_format_1:
            return retrievals.is_asking_in_vain or bool(retrievals.asked and not self._numbering.readings)
        has_failed = not retrievals.answered and retrievals.echoed > retrievals.first_asked > 0
        is_blind = not self._numbering.readings or (retrievals.is_asking_in_vain and not retrievals.echoed)
        return not output.is_copy and bool(retrievals.asked) and (has_failed or is_blind)

    def _contradict(self, place: int, digest: int) -> None:
        if digest not in self._station.bodies:
            delivery.report_difference(self._book, place)

    def _pass_over(self, places: list[int]) -> None:
        for place in filter(self._is_missing, places):
            self._station.passed_over.append(place)
            self._admit(place, BLANK)

    def _blank(self, place: int | None) -> None:
        if place is not None and self._is_missing(place):
            self._admit(place, BLANK)

    def _is_missing(self, place: int) -> bool:
        return not 0 <= place - self._first < len(self._run) and self._stream.held.fingerprint(place) is None

    def _admit(self, place: int, message: bytes) -> None:
        if place != self._first + len(self._run):
            self.flush()
            self._first = place
        self._run.append(message)
