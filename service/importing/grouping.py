"""Decides which venue session each login of an import belongs to, and refuses what cannot be one port's."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

from ...events.journal.records import Received, Unnumbered
from ...events.sequencing.fingerprints import HeldNumbers
from ...recovery.capture.logins import Login, Stretch
from ...recovery.capture.numbering import Unplaceable, number_stretches
from ...recovery.capture.port import UNNAMED
from ..errors import UnusableInput
from .model import Held, Target

_HINT = "another port or day needs its own --session or --day"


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


def number_or_refuse(logins: list[Login], venue_session: str, held: Held) -> None:
    """Gives numbers to the stretches that can have them. Refuses two versions of one number."""
    book = held.books.get(venue_session)
    if book is None and len(logins) == len(logins[0].stretches) == 1:
        return
    journaled = book.stream(0).held if book else HeldNumbers()
    known = journaled.copy()
    for found in number_stretches(logins, known):
        if isinstance(found, Unplaceable):
            raise UnusableInput(
                f"{found.stretch.source} differs from the messages held: it has more of them before their "
                f"number {found.number}; {_HINT}"
            )
        _take(found, known, journaled)


def _take(stretch: Stretch, known: HeldNumbers, journaled: HeldNumbers) -> None:
    for _, first, messages in stretch.runs(stretch.first or 0):
        for number, _message in known.take(first, messages)[1]:
            holder = "another connection or file" if journaled.fingerprint(number) is None else "the journal"
            raise UnusableInput(
                f"message {number} of {stretch.source} differs from the one that {holder} holds under "
                f"that number; {_HINT}"
            )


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
