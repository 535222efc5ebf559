"""Decides which venue session each leg belongs to, and which numbers its messages have.

Soup numbers are implicit: only a login tells them. A stretch without one gets its numbers from a
message that it shares, byte for byte, with a stretch or a journal record that has them. One that
shares none stays unnumbered, so a guess never takes a number that a later capture will need.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from ...events.holdings import Holdings, mark_of
from ...events.records import Received, Unnumbered
from ..errors import UnusableInput
from .legs import Leg, Stretch
from .model import Held, Target

UNNAMED = ""
"""The id of a venue session whose login no capture has shown."""

_Numbers = dict[bytes, set[int]]


def group_by_venue_session(legs: list[Leg], target: Target, held: Held) -> dict[str, list[Leg]]:
    """Oldest first."""
    named = [leg.venue_session if leg.venue_session is not None else target.venue_session for leg in legs]
    ids = {each: each for each in named if each is not None}
    # A session that was imported without its login is the one that a login now names.
    first_new = next((each for each in ids if each not in held.books), None)
    if UNNAMED in held.books and first_new is not None:
        ids[first_new] = UNNAMED
    groups: dict[str, list[Leg]] = {each: [] for each in chain(held.books, ids.values())}
    for leg in legs:
        if leg.venue_session is not None:
            groups[ids[leg.venue_session]].append(leg)
    ordered: defaultdict[str, list[Leg]] = defaultdict(list)
    for leg, name in zip(legs, named, strict=True):
        ordered[_home_of(leg, groups, target, held) if name is None else ids[name]].append(leg)
    _check_one_at_a_time(ordered)
    return ordered


def number_stretches(legs: list[Leg], venue_session: str, held: Held) -> None:
    """Gives numbers to the stretches that can have them. Refuses two versions of one number."""
    stretches = [stretch for stretch in _bounded(legs) if stretch.count]
    book = held.books.get(venue_session)
    if book is None and len(stretches) == 1:
        return
    journaled = book.stream(0).holdings if book else Holdings()
    holdings = journaled.copy()
    for stretch in stretches:
        _take(stretch, holdings, journaled)
    loose = [stretch for stretch in stretches if stretch.first is None]
    if not loose or not holdings.runs:
        return
    numbers: _Numbers = {}
    wanted = {message for stretch in loose for message in stretch.messages()}
    _note_numbers(numbers, wanted, chain(_journaled_runs(held, venue_session), *map(_runs, stretches)))
    progress = True
    while progress:
        progress = False
        for stretch in _bounded(legs):
            if stretch.first is None and (first := _place(stretch, numbers, holdings)) is not None:
                stretch.first, progress = first, True
                _take(stretch, holdings, journaled)
                _note_numbers(numbers, wanted, _runs(stretch))


def _bounded(legs: list[Leg]) -> Iterator[Stretch]:
    """Sets each stretch's `least` as it is reached, so a number just given counts for the next."""
    for leg in legs:
        least = 1
        for stretch in leg.stretches:
            stretch.least = least
            yield stretch
            least = (stretch.first or least) + stretch.count


def _take(stretch: Stretch, holdings: Holdings, journaled: Holdings) -> None:
    for first, messages in _runs(stretch):
        for number, _ in holdings.take(first, messages)[1]:
            holder = "another connection or file" if journaled.mark(number) is None else "the journal"
            raise UnusableInput(
                f"message {number} of {stretch.source} differs from the one that {holder} holds under "
                "that number; another port or day needs its own --session or --day"
            )


def _place(stretch: Stretch, numbers: _Numbers, holdings: Holdings) -> int | None:
    """Where equal messages allow several places, the lowest that fits: it repeats none of them."""
    for index, message in enumerate(stretch.messages()):
        places = sorted(n - index for n in numbers.get(message, ()) if n - index >= stretch.least)
        if places:
            return next((first for first in places if _fits(stretch, first, holdings)), places[0])
        if any(number >= stretch.least for number in numbers.get(message, ())):
            raise UnusableInput(
                f"{stretch.source} differs from the messages held: it has more of them before their "
                f"number {max(numbers[message])}; another port or day needs its own --session or --day"
            )
    return None


def _fits(stretch: Stretch, first: int, holdings: Holdings) -> bool:
    numbered = enumerate(stretch.messages(), first)
    return all(holdings.mark(number) in (None, mark_of(message)) for number, message in numbered)


def _note_numbers(numbers: _Numbers, wanted: set[bytes], runs: Iterable[tuple[int, list[bytes]]]) -> None:
    for first, messages in runs:
        if not wanted.isdisjoint(messages):
            for number, message in enumerate(messages, first):
                if message in wanted:
                    numbers.setdefault(message, set()).add(number)


def _runs(stretch: Stretch) -> Iterator[tuple[int, list[bytes]]]:
    if stretch.first is not None:
        yield from ((first, messages) for _, first, messages in stretch.runs(stretch.first))


def _journaled_runs(held: Held, venue_session: str) -> Iterator[tuple[int, list[bytes]]]:
    records = held.records(venue_session)
    return ((record.first, record.messages) for record in records if isinstance(record, Received))


def _home_of(leg: Leg, groups: dict[str, list[Leg]], target: Target, held: Held) -> str:
    """The venue session of a leg with no login."""
    is_earlier = (
        not held.books and bool(groups) and all(_ends_before(leg, legs[0]) for legs in groups.values())
    )
    if len(groups) <= 1 and not is_earlier:
        return next(iter(groups), UNNAMED)
    own = {message for stretch in leg.stretches for message in stretch.messages()}
    homes = [each for each, legs in groups.items() if not own.isdisjoint(_all_messages(each, legs, held))]
    if len(homes) == 1:
        return homes[0]
    if is_earlier:
        return UNNAMED
    raise UnusableInput(
        f"{leg.connection.name} has no login, and {target.session} has several venue sessions on "
        f"{target.day}: {', '.join(map(repr, groups))}; name its own with --venue-session"
    )


def _ends_before(leg: Leg, other: Leg) -> bool:
    """After an End of Session, a login that replays none of it starts the next session."""
    return leg.ended and other.stretches[0].first == 1 and leg.latest <= other.stretches[0].time


def _all_messages(venue_session: str, legs: list[Leg], held: Held) -> Iterator[bytes]:
    for record in held.records(venue_session):
        if isinstance(record, Received | Unnumbered):
            yield from record.messages
    for leg in legs:
        for stretch in leg.stretches:
            yield from stretch.messages()


def _check_one_at_a_time(groups: dict[str, list[Leg]]) -> None:
    """Two hosts that serve different sessions at once are two ports, and not each other's mirrors."""
    busy = [
        (leg.start, leg.latest, leg.connection.venue, home)
        for home, legs in groups.items()
        for leg in legs
        if leg.connection.venue and leg.start is not None
    ]
    busy_until: dict[tuple[str, str], int] = {}
    for start, latest, venue, home in sorted(busy):
        for (other_venue, other_home), until in busy_until.items():
            if venue != other_venue and home != other_home and start < until:
                raise UnusableInput(
                    f"the capture holds several ports: {other_venue} (session {other_home!r}), "
                    f"{venue} (session {home!r}); choose one with --port ADDRESS:PORT"
                )
        busy_until[venue, home] = max(latest, busy_until.get((venue, home), 0))
