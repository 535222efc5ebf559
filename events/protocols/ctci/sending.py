"""The fold of our inputs, and of what the switch says about their numbers."""

from contextlib import suppress

from ...journal.records import Sent
from ...state import requests
from ..common.session import SessionBook
from . import applications
from .inputs import LAST_NUMBER, Input, lines_of, number_after, read_input
from .ledger import Category, Entry, Ledger
from .notices import INVALID, Echo, Notice, NumberGap, Reject, read_echo
from .numbering.retrievals import UNKNOWN
from .station import Station, is_format_1, station_of
from .supers import RETRIEVALS, Super, read_super

MOST_STRIKES = 3
NOT_DELIVERED = "NOT DELIVERED"


def apply_sent(book: SessionBook, text: bytes) -> None:
    sent = book.sent
    assert sent is not None
    station = station_of(book, sent.channel)
    # Ours end with a trailer, or with a line end if they were withdrawn.
    message = read_input(lines_of(text), not text.endswith(b"\n")) if sent.number else read_captured(text)
    if message.number is None:
        _apply_to_books(book, station, message)
        if sent.number:
            _reject_unanswered(book, sent.number, ["STATUS", f"REJ-{NOT_DELIVERED}", *lines_of(text[:-2])])
    elif message.category == "SUPER":
        _send_super(book, station, message, sent)
    elif _is_resend(station.ledger, message, message.number, sent):
        _send_again(station.ledger, message, message.number, sent)
    else:
        _send_new(book, station, message, message.number, sent)


def read_captured(text: bytes) -> Input:
    """The trailer is optional, and a last line such as `100 ABCD MKT` looks like one."""
    message = read_input(lines_of(text))
    if message.category not in ("ADMIN", "SUPER") and message.number is not None:
        for reading in (message, read_input(lines_of(text), trailer=False)):
            with suppress(ValueError):
                applications.describe_input(reading)
                return reading
    return message


def take_notice(book: SessionBook, station: Station, notice: Notice, place: int, is_copy: bool) -> list[int]:
    """Acts on arrival, since filling an output gap may need input to flow. Returns the resends found."""
    if isinstance(notice, Echo):
        return _take_echo(station, notice, place)
    if isinstance(notice, NumberGap) or (isinstance(notice, Reject) and notice.is_about_sequence):
        station.ledger.has_checked = station.ledger.has_checked if is_copy else True
    if isinstance(notice, NumberGap):
        _take_number_gap(book, station.ledger, notice.numbers, None if is_copy else place)
    elif isinstance(notice, Reject):
        _take_reject(book, station, notice, place)
    for entry in map(station.ledger.entries.get, station.ledger.wanted):
        if entry is not None and entry.category == "super":
            station.copies.hear_request_missed(entry.probe)
    return []


def is_answered_entry(book: SessionBook, entry: Entry) -> bool:
    return entry.is_entry and not _is_unanswered(book, entry.sent_number)


def _is_unanswered(book: SessionBook, sent_number: int) -> bool:
    waiting = book.outbox.by_order.values()
    return any(request.number == sent_number for requests_ in waiting for request in requests_)


def settle_undelivered(book: SessionBook, sent_number: int, reject: list[str]) -> None:
    """SEQ NO REPEATED may be about a second copy, with the answer to the first in a gap that we gave up."""
    gaps = book.stream(book.channel).gaps
    may_be_answered = NOT_DELIVERED not in reject[1] and any(gap.first < (book.sequence or 0) for gap in gaps)
    if may_be_answered and _is_unanswered(book, sent_number):
        requests.abandon(book, [sent_number])
    else:
        _reject_unanswered(book, sent_number, reject)


def _reject_unanswered(book: SessionBook, sent_number: int, reject: list[str]) -> None:
    """A message that has had an answer did arrive, whatever the switch says of a copy.

    A market maker's reports are never answered. They are booked when sent, so they must be taken back.
    """
    if _is_unanswered(book, sent_number) or any(line.startswith("OTHER ACESP") for line in reject):
        _put_first(book, sent_number)
        applications.apply_output(book, reject, station_of(book, book.channel).firm, sent_number)
    else:
        book.publish("switch_message")


def _put_first(book: SessionBook, sent_number: int) -> None:
    """A reject answers the oldest request of its kind, but ours can overtake an earlier one's answer."""
    for waiting in book.outbox.by_order.values():
        waiting.sort(key=lambda request: request.number != sent_number)


def settle_resends(book: SessionBook, station: Station) -> None:
    """An order that has been answered since it went again has filled its gap."""
    ledger = station.ledger
    for number in [number for number, is_due in ledger.wanted.items() if not is_due]:
        entry = ledger.entries[number]
        if not entry.replaced and is_answered_entry(book, entry):
            _mark_arrived(ledger, number, station.numbering.place)


def _is_resend(ledger: Ledger, message: Input, number: int, sent: Sent) -> bool:
    if sent.number or message.category == "ADMIN":
        return number < ledger.next
    return number in ledger.entries and ledger.entries[number].text == message.text()


def _send_again(ledger: Ledger, message: Input, number: int, sent: Sent) -> None:
    entry = ledger.entries.setdefault(number, Entry("filler", sent.time, sent.number, sends=0))
    entry.sends += 1
    entry.last_sent = sent.time
    entry.replaced |= entry.text != message.text()
    if number in ledger.wanted:
        ledger.wanted[number] = False


def _send_new(book: SessionBook, station: Station, message: Input, number: int, sent: Sent) -> None:
    if number < station.ledger.next:
        _end_series(book, station, number)
    ledger = station.ledger
    if message.category == "ADMIN" and read_echo(message.body):
        _enter(ledger, number, "probe", sent).probe = station.retrievals.count_probe()
        ledger.last_probe = number
        _wrap_after(book, station, number)
        return
    entry = _enter(ledger, number, "admin" if message.category == "ADMIN" else "application", sent)
    if ledger.checking:
        entry.text = message.text()
        ledger.last_at_risk = number
    orders = len(book.orders)
    try:
        _apply_to_books(book, station, message)
        entry.is_entry = len(book.orders) > orders
    finally:
        _wrap_after(book, station, number)


def _apply_to_books(book: SessionBook, station: Station, message: Input) -> None:
    if message.category in ("ADMIN", "SUPER"):
        book.publish("request_sent")
    else:
        applications.apply_input(book, message, station.firm)


def _send_super(book: SessionBook, station: Station, message: Input, sent: Sent) -> None:
    # It uses up the next number, whatever its trailer says.
    number = station.ledger.next
    if station.ledger.has_unconfirmed:
        _call_fate_unknown(book, station.ledger.unconfirmed())
    _enter(station.ledger, number, "super", sent).probe = station.retrievals.probes
    _wrap_after(book, station, number)
    request = read_super(message.body)
    if request.function in RETRIEVALS:
        _note_retrieval(book, station, request)
        return
    ledger = station.ledger
    if request.function in ("good_night", "good_morning"):
        ledger.closed = request.function == "good_night"
    elif request.function in ("suspend_seq_check", "allow_seq_check"):
        ledger.checking = request.function == "allow_seq_check"
        _end_series(book, station, ledger.next)
    elif request.function == "reset_order_seq":
        if book.stream(book.channel).gaps and not is_format_1(book):
            # A missing output may be the NUMBER GAP that names an order, and the reset erases that gap.
            _call_fate_unknown(book, list(ledger.entries.values()))
        _end_series(book, station, request.sequence or ledger.next)
    elif request.function == "revert_to_seq_1":
        station.numbering.reverting = True
        _end_series(book, station, 1)
    book.publish("request_sent")


def _note_retrieval(book: SessionBook, station: Station, request: Super) -> None:
    numbering, trials, probe = station.numbering, station.trials, station.retrievals.probes
    trial = trials.open
    if trial is not None and request == Super("rtvl_out", retrieval=trial.retrieval, count=trial.count):
        trials.ask(numbering.place, probe)
        return
    trials.spent_through = probe
    numbers = request.retrieval_numbers(numbering.after)
    if len(numbering.readings) != 1 or request.route or request.station:
        numbers = []
    places = [max(numbering.place_of(n, False, numbering.place + 1) or UNKNOWN, UNKNOWN) for n in numbers]
    station.retrievals.ask(places or [UNKNOWN])
    if 0 in numbers:
        station.retrievals.zero_at = places[numbers.index(0)]
    held = book.stream(book.channel).held
    lacking = [place if held.fingerprint(place) is None else UNKNOWN for place in places]
    station.copies.ask(lacking or [UNKNOWN] * (request.count or 1), numbering.place, probe)


def _enter(ledger: Ledger, number: int, category: Category, sent: Sent) -> Entry:
    entry = ledger.entries[number] = Entry(category, sent.time, sent.number, last_sent=sent.time)
    ledger.next = number_after(number)
    return entry


def _wrap_after(book: SessionBook, station: Station, number: int) -> None:
    if number == LAST_NUMBER:
        _end_series(book, station, 1)


def _end_series(book: SessionBook, station: Station, number: int) -> None:
    ledger = station.ledger
    wanted = [ledger.entries[each] for each in ledger.wanted if each in ledger.entries]
    _call_fate_unknown(
        book, list(ledger.entries.values()) if ledger.disputed else wanted + ledger.unconfirmed()
    )
    station.ledger = ledger.next_series(number)


def _call_fate_unknown(book: SessionBook, entries: list[Entry]) -> None:
    """If these were lost, the switch will never ask for them."""
    if numbers := [entry.sent_number for entry in entries if entry.text and entry.sent_number]:
        requests.abandon(book, numbers)


def _take_echo(station: Station, echo: Echo, place: int) -> list[int]:
    ledger = station.ledger
    entry = ledger.entries.get(echo.number)
    if entry is None or echo.mark != entry.time:
        return []
    if echo.purpose == "filler":
        _mark_undelivered(station, entry, place, NOT_DELIVERED)
    _mark_arrived(ledger, echo.number, place)
    ledger.confirm(echo.number)
    return station.retrievals.echo(entry.probe) if echo.purpose == "probe" else []


def _take_number_gap(book: SessionBook, ledger: Ledger, numbers: list[int], place: int | None) -> None:
    """`place` is None for a copy, which may be of any age."""
    for number in numbers:
        entry = ledger.entries.get(number)
        if not 0 < number < ledger.next:
            continue
        if entry is None or not entry.arrived_by:
            ledger.wanted[number] = True
            ledger.confirm(number)
        elif entry.category == "probe" and place is not None and place > entry.arrived_by:
            _dispute(book, ledger, f"it asks for input {number}, which it has answered")
        elif place is not None and place > entry.arrived_by:
            entry.text = None
            ledger.wanted[number] = True


def _take_reject(book: SessionBook, station: Station, reject: Reject, place: int) -> None:
    ledger, echoed = station.ledger, reject.echoed()
    entry = ledger.entries.get(echoed.number or 0) if echoed else None
    if echoed is None or echoed.number is None or entry is None or not _is_echo_of(entry, echoed):
        return
    number = echoed.number
    if not reject.is_about_sequence:
        # The books close it, so it must never go again, though its number may be asked for.
        entry.text = None
        if read_echo(echoed.body):
            ledger.wanted.pop(number, None)
            ledger.confirm(number)
    elif reject.reason.startswith(INVALID):
        _take_refusal(book, ledger, number)
    elif not entry.arrived_by or number in ledger.wanted:
        is_first_to_count = entry.sends == 1 + entry.refused
        if entry.category == "probe" and entry.sends == 1:
            if ledger.passed < ledger.repeated_probe < number:
                _dispute(book, ledger, f"it has already had input {number}")
            ledger.repeated_probe = number
        elif is_first_to_count and entry.text is not None:
            _mark_undelivered(station, entry, place, reject.reason)
        else:
            ledger.confirm(number)
        _mark_arrived(ledger, number, place)


def _take_refusal(book: SessionBook, ledger: Ledger, number: int) -> None:
    """Sixteen gaps are open, or this message would have opened more, so the switch takes nothing new."""
    entry = ledger.entries[number]
    if entry.arrived_by:
        return
    entry.refused |= entry.sends == 1
    if entry.category == "probe" and entry.sends == 1 and number > max(ledger.strike_after, ledger.passed):
        ledger.strikes += 1
        ledger.strike_after = ledger.next - 1
        if ledger.strikes > MOST_STRIKES:
            _dispute(book, ledger, "it refuses every number")
    # A switch may refuse without naming the gaps. They lie after the last message known to have arrived.
    for earlier in range(number - 1, max(ledger.passed, ledger.last_refused), -1):
        other = ledger.entries.get(earlier)
        if other is None or other.arrived_by or is_answered_entry(book, other):
            break
        ledger.wanted.setdefault(earlier, True)
    ledger.wanted[number] = True
    ledger.last_refused = max(ledger.last_refused, number)


def _is_echo_of(entry: Entry, echoed: Input) -> bool:
    """A retrieved reject may be about an earlier message with the same number."""
    if own := read_echo(echoed.body):
        return own.mark == entry.time
    if echoed.category == "SUPER" or entry.text is None:
        return echoed.category == "SUPER" and entry.category == "super"
    original = read_input(lines_of(entry.text), trailer=False)
    return original.data == echoed.data and " ".join(original.body).split() == " ".join(echoed.body).split()


def _mark_arrived(ledger: Ledger, number: int, place: int) -> None:
    ledger.entries[number].arrived_by = ledger.entries[number].arrived_by or place
    ledger.wanted.pop(number, None)


def _mark_undelivered(station: Station, entry: Entry, place: int, reason: str) -> None:
    if entry.text is not None and entry.sent_number:
        station.undelivered[place] = (entry.sent_number, ["STATUS", f"REJ-{reason}", *lines_of(entry.text)])
        entry.text = None


def _dispute(book: SessionBook, ledger: Ledger, cause: str) -> None:
    if not ledger.disputed:
        ledger.disputed = True
        text = f"the switch does not agree with our input numbers on channel {book.channel}: {cause}"
        book.alert("sequence_disputed", text)
