"""One day of one journal, opened for reading."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime, time
from functools import cached_property
from itertools import combinations, product
from typing import TypeVar

from ...events.fold.copies import are_copies, holds
from ...events.fold.day import DayBooks
from ...events.fold.summary import Summary
from ...events.journal.records import Opened
from ...events.protocols import protocol_named
from ...events.rows import Event
from ...events.symbols import plain_symbol
from ...events.times import EASTERN, HOUR, SECOND, evening_of, midnight, nanoseconds
from ...recovery.journal import Catalog
from ...recovery.replay import from_snapshot, load_day
from ...recovery.snapshot import Snapshot
from ...recovery.steps import finish
from ...recovery.story import search_books, search_snapshot, story
from ..errors import UnusableInput
from . import open_journal
from .base import Journal
from .snapshots import SnapshotFolder

T = TypeVar("T")


@dataclass
class OpenDay:
    journal: Journal
    catalog: Catalog
    day: str
    at: str | None
    use_snapshots: bool

    @cached_property
    def books(self) -> DayBooks:
        return read_day(self.journal, self.catalog, self.day, self.at, self.use_snapshots)

    def summary(self) -> Summary | None:
        """If a snapshot has it, which spares loading the books."""
        return self._from_snapshot(Snapshot.summary)

    def story(self, name: str) -> list[Event]:
        """The events of every chain that has this token, client order id or other name."""
        last = self.catalog.days[self.day].last
        search = self._from_snapshot(lambda snapshot: search_snapshot(snapshot, self.day, last, name))
        with collector_paused():
            if search is not None:
                return story(self.journal, self.catalog, search)
            return story(self.journal, self.catalog, finish(search_books(self.books, name)), self.books.until)

    def _from_snapshot(self, read: Callable[[Snapshot], T]) -> T | None:
        if self.at is not None or not self.use_snapshots:
            return None
        snapshots = SnapshotFolder(self.journal.snapshot_folder)
        return from_snapshot(self.journal, snapshots, self.day, self.catalog.days[self.day].last, read)


@contextmanager
def open_days(
    locations: Sequence[str], day: str | None, at: str | None = None, use_snapshots: bool = True
) -> Iterator[list[OpenDay]]:
    """The same day in each journal: by default the latest that any of them has. Empty journals give none."""
    with ExitStack() as stack:
        journals = [stack.enter_context(open_journal(location)) for location in locations]
        catalogs = [journal.catalog() for journal in journals]
        heads = [(catalog.checksum, catalog.bounds.before) for catalog in catalogs if catalog.head]
        if len(set(heads)) < len(heads):
            raise UnusableInput(
                "two of the --journal flags name the same journal, which would be counted twice"
            )
        known = sorted({each for catalog in catalogs for each in catalog.days})
        if wanted := day or max(known, default=None):
            _check_not_elsewhere(journals, catalogs, wanted)
        if day is not None and day not in known:
            span = f"; its days run from {known[0]} to {known[-1]}" if known else "; it is empty"
            raise UnusableInput(f"the journal has nothing for {day}{span}")
        day = day or (known[-1] if known else None)
        days = [
            OpenDay(journal, catalog, day, at, use_snapshots)
            for journal, catalog in zip(journals, catalogs, strict=True)
            if day is not None and day in catalog.days
        ]
        _count_copies_once(days)
        for journal, catalog in zip(journals, catalogs, strict=True):
            if days and days[0].day not in catalog.days and _carries_into(journal, catalog, days[0].day):
                _call_opening_unknown(
                    days[0], f"{journal.location} carries positions, and has nothing for {day}"
                )
        yield days


def _count_copies_once(days: list[OpenDay]) -> None:
    """Leaves out each venue session that another of the journals holds all of."""
    left_out: list[set[tuple[str, str]]] = [set() for _ in days]
    reopened: set[int] = set()
    conflicts: dict[int, str] = {}
    for (first, one), (second, other) in combinations(enumerate(days), 2):
        if set(one.catalog.days[one.day].sessions).isdisjoint(other.catalog.days[other.day].sessions):
            continue
        for book, rival in product(one.books.books, other.books.books):
            if not are_copies(book, rival):
                continue
            if holds(one.books, book, other.books, rival):
                left_out[second].add((rival.session, rival.venue_session))
            elif holds(other.books, rival, one.books, book):
                left_out[first].add((book.session, book.venue_session))
            else:
                raise UnusableInput(
                    f"{one.journal.location} and {other.journal.location} both have session "
                    f"{book.session} on {one.day}, and neither holds all of the other's copy; "
                    "read them one at a time"
                )
            if _openings(one.books) and _openings(one.books) == _openings(other.books):
                reopened.add(second)
            elif _openings(one.books) and _openings(other.books):
                conflicts[first] = f"those of {one.journal.location} and {other.journal.location} differ"
    for index, (each, sessions) in enumerate(zip(days, left_out, strict=True)):
        if sessions:
            each.books = load_day(
                each.journal, each.catalog, each.day, until=each.books.until, left_out=sessions
            )
        if index in reopened:
            each.books.openings.set_rows([], more=False, is_literal=False)
        if index in conflicts:
            _call_opening_unknown(each, conflicts[index])


def _carries_into(journal: Journal, catalog: Catalog, day: str) -> bool:
    """Whether the journal would open this day with positions, if it had it."""
    earlier = [each for each, entry in catalog.days.items() if each < day and entry.sessions]
    if not earlier or not catalog.bounds.holds(day):
        return False
    books = read_day(journal, catalog, max(earlier), None, use_snapshots=True)
    return books.state.opening.carries and any(position.net for position in books.positions)


def _call_opening_unknown(day: OpenDay, cause: str) -> None:
    day.books.state.opening.missing = cause
    # A snapshot's summary would not show it.
    day.use_snapshots = False


def _openings(books: DayBooks) -> set[tuple[str | None, str, int]]:
    opened = (each for each in books.positions if each.opening_net)
    return {(each.firm, plain_symbol(each.symbol or ""), each.opening_net) for each in opened}


def _check_not_elsewhere(journals: list[Journal], catalogs: list[Catalog], day: str) -> None:
    """Or a total would quietly lack one journal's share. Its archive may be among those given."""
    parts = [
        (bounds, {journal.name, bounds.source, *(each.location for each in bounds.archives)} - {""})
        for journal, bounds in zip(journals, (catalog.bounds for catalog in catalogs), strict=True)
    ]
    for bounds, names in parts:
        if not any(other.holds(day) and names & its_names for other, its_names in parts):
            bounds.check_day(day)


def read_day(journal: Journal, catalog: Catalog, day: str, at: str | None, use_snapshots: bool) -> DayBooks:
    until = None if at is None else _moment(at, journal, catalog, day)
    snapshots = SnapshotFolder(journal.snapshot_folder) if use_snapshots else None
    with collector_paused():
        return load_day(journal, catalog, day, snapshots, until=until)


@contextmanager
def collector_paused() -> Iterator[None]:
    """A fold makes no cycles, and scanning its growing tables again and again would only slow it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _moment(at: str, journal: Journal, catalog: Catalog, day: str) -> int:
    # `datetime` stops at microseconds, and event times have nanoseconds.
    whole, dot, rest = at.partition(".")
    digits = rest[: len(rest) - len(rest.lstrip("0123456789"))]
    fraction = int(digits[:9].ljust(9, "0")) if dot else 0
    whole += rest[len(digits) :]
    try:
        if at[4:5] == "-":
            moment = datetime.fromisoformat(whole.upper())
            if moment.tzinfo is None:
                raise UnusableInput(
                    f"the time {at} has a date but no offset; add Z or an offset such as -05:00"
                )
            return nanoseconds(moment) + fraction
        clock = time.fromisoformat("0" + whole if whole[1:2] == ":" else whole)
    except ValueError:
        clock = None
    if clock is None or clock.tzinfo is not None:
        raise UnusableInput(f"{at[:60]!r} is neither a time of day such as 10:30:00 nor an RFC 3339 time")
    of_day = (clock.hour * 3600 + clock.minute * 60 + clock.second) * SECOND + fraction
    ports = _ports_of(journal, catalog, day)
    zones = {protocol_named(port.protocol).zone for port in ports} or {EASTERN}
    if len(zones) > 1:
        raise UnusableInput("this day's sessions keep different time zones; give an RFC 3339 time")
    evening = evening_of(port.night for port in ports)
    is_day_before = evening is not None and of_day >= evening
    return midnight(day, zones.pop()) + of_day - (24 * HOUR if is_day_before else 0)


def _ports_of(journal: Journal, catalog: Catalog, day: str) -> list[Opened]:
    entry = catalog.days[day]
    ports: dict[str, Opened] = {}
    for batch in journal.read(entry.first - 1, entry.last, day):
        if batch.opened_sessions():
            ports |= {r.session: r for r in batch.records() if isinstance(r, Opened)}
        if len(ports) == len(entry.sessions):
            break
    return list(ports.values())
