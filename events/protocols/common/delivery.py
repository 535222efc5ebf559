"""Hands a session's messages to its protocol: in the venue's order, and each once."""

import struct
from collections.abc import Iterator
from itertools import count, repeat

from ...journal.records import Ended, Hole, Received, Sent, Unnumbered
from ...rows import GapRow
from ...sequencing.fingerprints import fingerprint_of
from ...sequencing.stream import Gap, Numbered, Progress
from ...wording import noun
from .session import Handler, SessionBook

UNREADABLE = (struct.error, IndexError, ValueError)
"""What a handler raises for a message that it cannot read, before it changes anything."""


def receive(book: SessionBook, record: Received) -> None:
    advance(book, book.stream(record.channel).admit(record.first, record.messages, record.fingerprints))
    if book.state.holes and not book.state.unnumbered:
        held = book.stream(0).held
        _close_holes(book, [first for first in book.state.holes if held.fingerprint(first) is not None])


def advance(book: SessionBook, progress: Progress) -> None:
    """Tells of the gaps that one step opened or ended, and folds the messages that it made ready."""
    book.state.messages += progress.taken
    for number, _ in progress.differing:
        report_difference(book, number)
    for gap in progress.opened:
        book.publish_gap("gap_opened", GapRow(gap.first, gap.last, book.channel, False))
    for gap in progress.abandoned:
        book.publish_gap("gap_abandoned", gap_row(gap, book.channel))
        book.alert(
            "gap_abandoned",
            f"gave up on {gap.missing} {_noun(book, gap.missing, 'message')} "
            f"between {gap.first} and {gap.last}",
        )
    for gap in progress.closed:
        book.publish_gap("gap_closed", gap_row(gap, book.channel))
    book.late.expected |= bool(progress.abandoned)
    for messages in progress.ready:
        deliver(book, _not_yet_folded(book, messages) if book.state.unnumbered else messages)


def deliver(book: SessionBook, messages: Numbered) -> None:
    if book.until is not None:
        messages = _until(book, messages, book.until)
    handlers = book.handlers
    type_at = book.protocol.type_at
    for book.sequence, message in messages:
        book.message = message
        try:
            handlers[message[type_at]](book, message)
        except UNREADABLE as error:
            book.cannot_read(
                "undecodable",
                f"a message of {len(message)} {_noun(book, len(message), 'byte')} cannot be read: {error}",
            )
    book.sequence = book.message = None


def receive_unnumbered(book: SessionBook, record: Unnumbered) -> None:
    state = book.state
    state.messages += len(record.messages)
    for message in record.messages:
        state.unnumbered[message] = state.unnumbered.get(message, 0) + 1
    numbers = count(record.counted_from) if record.counted_from else repeat(0)
    deliver(book, zip(numbers, record.messages, strict=False))


def open_hole(book: SessionBook, record: Hole) -> None:
    if record.first not in book.state.holes:
        book.state.holes.append(record.first)
        book.late.expected = True
        book.publish_gap("gap_opened", GapRow(record.first, None, 0, True))
        book.alert("gap_abandoned", f"an unknown number of messages is missing: {record.cause}")


def end_session(book: SessionBook, record: Ended) -> None:
    book.state.ended = book.state.closed = True
    if record.last is not None and not book.state.unnumbered:
        _close_holes(book, [first for first in book.state.holes if first > record.last])


def record_sent(book: SessionBook, record: Sent, apply_sent: Handler) -> None:
    outbox = book.outbox
    outbox.last_number = max(outbox.last_number, record.number)
    if record.key is not None:
        outbox.keys[record.key] = (
            record.number,
            fingerprint_of(record.message) if record.fingerprint is None else record.fingerprint,
        )
    book.sent = record
    try:
        apply_sent(book, record.message)
        is_awaited = record.number and outbox.newest_awaited == record.number
        if is_awaited and (token := book.protocol.new_token(record.message)) is not None:
            outbox.tokens[token] = (record.number, fingerprint_of(record.message))
    except UNREADABLE as error:
        book.anomaly("undecodable", f"a message to the venue cannot be read: {error}")
    book.sent = None


def report_difference(book: SessionBook, number: int) -> None:
    text = f"the venue sent message {number} again with other bytes; the first version stands"
    book.anomaly("message_differs", text)
    if book.call_incomplete("the venue contradicted a message that we hold"):
        book.alert("message_differs", text)


def gap_row(gap: Gap, channel: int) -> GapRow:
    return GapRow(gap.first, gap.last, channel, gap.abandoned)


def _noun(book: SessionBook, count: int, word: str) -> str:
    """Format 1's events had the plural for any count, and they replay as they were released."""
    return word + "s" if book.publisher.batch_format == 1 else noun(count, word)


def _close_holes(book: SessionBook, firsts: list[int]) -> None:
    for first in firsts:
        book.state.holes.remove(first)
        book.publish_gap("gap_closed", GapRow(first, None, 0, True))


def _not_yet_folded(book: SessionBook, messages: Numbered) -> Iterator[tuple[int, bytes]]:
    unnumbered = book.state.unnumbered
    for number, message in messages:
        copies = unnumbered.pop(message, 0)
        if copies > 1:
            unnumbered[message] = copies - 1
        if copies:
            book.state.messages -= 1
        else:
            yield number, message


def _until(book: SessionBook, messages: Numbered, until: int) -> Iterator[tuple[int, bytes]]:
    for number, message in messages:
        book.message = message
        if book.now() <= until:
            yield number, message
        else:
            book.state.messages -= 1
