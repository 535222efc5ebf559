"""Decides which numbers a venue session's messages have.

Soup numbers are implicit: only a login tells them. A stretch without one gets its numbers from the
messages that it shares with numbered ones. One that shares none stays unnumbered, so a guess never
takes a number that a later capture will need.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ...events.sequencing.fingerprints import FINGERPRINT_BYTES, HeldNumbers, fingerprints_of
from .logins import Login, Stretch

_MOST_MATCHES = 1_000
"""Of one message in one run. Real days repeat a message a few times at most."""


class Unplaceable(NamedTuple):
    """The stretch shares messages with those held, but has too many before the one at `number`."""

    stretch: Stretch
    number: int


def number_stretches(logins: list[Login], held: HeldNumbers) -> Iterator[Stretch | Unplaceable]:
    """Gives each stretch that has numbers or can get them. Add it to `held`, as it may place another."""
    yield from (stretch for stretch in bounded(logins) if stretch.first is not None and stretch.count)
    progress = True
    while progress:
        progress = False
        for stretch in bounded(logins):
            if stretch.first is None and stretch.count and (place := _place(stretch, held)) is not None:
                first, shared = place
                if first < stretch.least:
                    yield Unplaceable(stretch, shared)
                else:
                    stretch.first, progress = first, True
                    yield stretch


def bounded(logins: list[Login]) -> Iterator[Stretch]:
    """Sets each stretch's `least` as it is reached, so a number just given counts for the next."""
    for login in logins:
        least = 1
        for stretch in login.stretches:
            stretch.least = max(stretch.least, least)
            yield stretch
            least = (stretch.first or stretch.least) + stretch.count


def is_among(message: bytes, held: HeldNumbers) -> bool:
    wanted = bytearray(fingerprints_of([message]))
    return any(True for run in held.runs for _ in _find(wanted, run.fingerprints, 0))


def _place(stretch: Stretch, held: HeldNumbers) -> tuple[int, int] | None:
    """Its first number, and the number of a message that it shares.

    Where equal messages allow several places, the lowest that fits: it repeats none of them. A place
    that does not fit still counts if two messages agree, since that is a contradiction and not chance.
    """
    places = sorted(set(_shared(stretch, held)), key=lambda place: (place[0] < stretch.least, place))
    for first, shared in places:
        if first >= stretch.least and all(ours == theirs for ours, theirs in _overlaps(stretch, first, held)):
            return first, shared
    return next((place for place in places if _agreeing(stretch, place[0], held) > 1), None)


def _shared(stretch: Stretch, held: HeldNumbers) -> Iterator[tuple[int, int]]:
    """Two runs overlap only if one holds the other's first message, so few need be looked for.

    The middle and the last are tried too, in case the first is the one that differs.
    """
    own = stretch.fingerprints
    for run in held.runs:
        start = max(run.first, stretch.least)
        end_before, count_before = stretch.compared.get(run.first, (start, 0))
        if run.end <= start or (end_before, count_before) == (run.end, stretch.count):
            continue
        stretch.compared[run.first] = run.end, stretch.count
        for index in {0, stretch.count // 2, stretch.count - 1}:
            for at in _find(_part(own, index, 1), run.fingerprints, max(start, end_before) - run.first):
                yield run.first + at - index, run.first + at
        for index in _find(_part(run.fingerprints, start - run.first, 1), own, count_before):
            yield start - index, start


def _find(wanted: bytearray, among: bytearray, start: int) -> Iterator[int]:
    at = start * FINGERPRINT_BYTES - 1
    for _ in range(_MOST_MATCHES):
        if (at := among.find(wanted, at + 1)) < 0:
            return
        if at % FINGERPRINT_BYTES == 0:
            yield at // FINGERPRINT_BYTES


def _overlaps(stretch: Stretch, first: int, held: HeldNumbers) -> Iterator[tuple[bytearray, bytearray]]:
    for run in held.runs:
        start, end = max(first, run.first), min(first + stretch.count, run.end)
        if start < end:
            ours = _part(stretch.fingerprints, start - first, end - start)
            yield ours, _part(run.fingerprints, start - run.first, end - start)


def _agreeing(stretch: Stretch, first: int, held: HeldNumbers) -> int:
    return sum(
        _part(ours, index, 1) == _part(theirs, index, 1)
        for ours, theirs in _overlaps(stretch, first, held)
        for index in range(len(ours) // FINGERPRINT_BYTES)
    )


def _part(fingerprints: bytearray, index: int, count: int) -> bytearray:
    return fingerprints[index * FINGERPRINT_BYTES : (index + count) * FINGERPRINT_BYTES]
