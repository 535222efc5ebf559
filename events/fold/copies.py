"""One venue session in two journals, as after moving to a new journal in mid-day."""

from ..protocols.common.session import SessionBook
from .day import DayBooks


def are_copies(one: SessionBook, other: SessionBook) -> bool:
    """A capture without its login has a blank id, and may be any of the port's venue sessions."""
    ids = {one.venue_session, other.venue_session} - {""}
    return one.session == other.session and len(ids) <= 1


def holds(day: DayBooks, book: SessionBook, other_day: DayBooks, other: SessionBook) -> bool:
    """Whether `book` has every message and adjustment that `other` has."""
    for channel, stream in other.state.streams.items():
        own = book.state.streams.get(channel)
        for run in stream.held.runs:
            if own is None or own.held.fingerprints(run.first, run.end - run.first) != run.fingerprints:
                return False
    unnumbered = book.state.unnumbered
    return all(unnumbered.get(message, 0) >= count for message, count in other.state.unnumbered.items()) and (
        _adjustments(other_day, other) <= _adjustments(day, book)
    )


def _adjustments(day: DayBooks, book: SessionBook) -> set[tuple[str, str, int, str]]:
    return {
        (row.kind, row.exec_id, row.quantity, row.price)
        for row in day.state.adjustments
        if (row.session, row.venue_session) == (book.session, book.venue_session)
    }
