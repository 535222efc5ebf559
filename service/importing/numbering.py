"""Decides which venue session each login belongs to, and which numbers its messages have.

Soup numbers are implicit: only a login tells them. A stretch without one gets its numbers from a
message that it shares, byte for byte, with a stretch or a journal record that has them. One that
shares none stays unnumbered, so a guess never takes a number that a later capture will need.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

from ...events.journal.records import Received, Unnumbered
from ...events.sequencing.fingerprints import HeldNumbers, fingerprint_of
from ..errors import UnusableInput
from .logins import Login, Stretch
from .model import Held, Target

UNNAMED = ""
"""The id of a venue session whose login no capture has shown."""

_Numbers = dict[bytes, set[int]]


def group_by_venue_session(logins: list[Login], target: Target, held: Held) -> dict[str, list[Login]]:
    """Oldest first."""
    named = [
        login.venue_session if login.venue_session is not None else target.venue_session for login in logins
    ]
    ids = {each: each for each in named if each is not None}
    # A session that was imported without its login is the one that a login now names.
    first_new = next((each for each in ids if each not in held.books), None)
    if UNNAMED in held.books and first_new is not None:
        ids[first_new] = UNNAMED
    groups: dict[str, list[Login]] = {each: [] for each in chain(held.books, ids.values())}
    for login in logins:
        if login.venue_session is not None:
            groups[ids[login.venue_session]].append(login)
    ordered: defaultdict[str, list[Login]] = defaultdict(list)
    for login, name in zip(logins, named, strict=True):
        ordered[_home_of(login, groups, target, held) if name is None else ids[name]].append(login)
    _check_one_at_a_time(ordered)
    return ordered


def number_stretches(logins: list[Login], venue_session: str, held: Held) -> None:
    """Gives numbers to the stretches that can have them. Refuses two versions of one number."""
    stretches = [stretch for stretch in _bounded(logins) if stretch.count]
    book = held.books.get(venue_session)
    if book is None and len(stretches) == 1:
        return
    journaled = book.stream(0).held if book else HeldNumbers()
    known = journaled.copy()
    for stretch in stretches:
        _take(stretch, known, journaled)
    loose = [stretch for stretch in stretches if stretch.first is None]
    if not loose or not known.runs:
        return
    numbers: _Numbers = {}
    wanted = {message for stretch in loose for message in stretch.messages()}
    _note_numbers(numbers, wanted, chain(_journaled_runs(held, venue_session), *map(_runs, stretches)))
    progress = True
    while progress:
        progress = False
        for stretch in _bounded(logins):
            if stretch.first is None and (first := _place(stretch, numbers, known)) is not None:
                stretch.first, progress = first, True
                _take(stretch, known, journaled)
                _note_numbers(numbers, wanted, _runs(stretch))


def _bounded(logins: list[Login]) -> Iterator[Stretch]:
    """Sets each stretch's `least` as it is reached, so a number just given counts for the next."""
    for login in logins:
        least = 1
        for stretch in login.stretches:
            stretch.least = least
            yield stretch
            least = (stretch.first or least) + stretch.count


def _take(stretch: Stretch, held: HeldNumbers, journaled: HeldNumbers) -> None:
    for first, messages in _runs(stretch):
        for number, _ in held.take(first, messages)[1]:
            holder = "another connection or file" if journaled.fingerprint(number) is None else "the journal"
            raise UnusableInput(
                f"message {number} of {stretch.source} differs from the one that {holder} holds under "
                "that number; another port or day needs its own --session or --day"
            )


def _place(stretch: Stretch, numbers: _Numbers, held: HeldNumbers) -> int | None:
    """Where equal messages allow several places, the lowest that fits: it repeats none of them."""
    for index, message in enumerate(stretch.messages()):
        places = sorted(n - index for n in numbers.get(message, ()) if n - index >= stretch.least)
        if places:
            return next((first for first in places if _fits(stretch, first, held)), places[0])
        if any(number >= stretch.least for number in numbers.get(message, ())):
            raise UnusableInput(
                f"{stretch.source} differs from the messages held: it has more of them before their "
                f"number {max(numbers[message])}; another port or day needs its own --session or --day"
            )
    return None


def _fits(stretch: Stretch, first: int, held: HeldNumbers) -> bool:
    numbered = enumerate(stretch.messages(), first)
    return all(held.fingerprint(number) in (None, fingerprint_of(message)) for number, message in numbered)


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


def _home_of(login: Login, groups: dict[str, list[Login]], target: Target, held: Held) -> str:
    """The venue session of traffic whose login was not captured."""
    is_earlier = (
        not held.books and bool(groups) and all(_ends_before(login, logins[0]) for logins in groups.values())
    )
    if len(groups) <= 1 and not is_earlier:
        return next(iter(groups), UNNAMED)
    own = {message for stretch in login.stretches for message in stretch.messages()}
    homes = [each for each, logins in groups.items() if not own.isdisjoint(_all_messages(each, logins, held))]
    if len(homes) == 1:
        return homes[0]
    if is_earlier:
        return UNNAMED
    raise UnusableInput(
        f"{login.connection.name} has no login, and {target.session} has several venue sessions on "
        f"{target.day}: {', '.join(map(repr, groups))}; name its own with --venue-session"
    )


def _ends_before(login: Login, other: Login) -> bool:
    """After an End of Session, a login that replays none of it starts the next session."""
    return login.ended and other.stretches[0].first == 1 and login.latest <= other.stretches[0].time


def _all_messages(venue_session: str, logins: list[Login], held: Held) -> Iterator[bytes]:
    for record in held.records(venue_session):
        if isinstance(record, Received | Unnumbered):
            yield from record.messages
    for login in logins:
        for stretch in login.stretches:
            yield from stretch.messages()


def _check_one_at_a_time(groups: dict[str, list[Login]]) -> None:
    """Two hosts that serve different sessions at once are two ports, and not each other's mirrors."""
    busy = [
        (login.start, login.latest, login.connection.venue, home)
        for home, logins in groups.items()
        for login in logins
        if login.connection.venue and login.start is not None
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
