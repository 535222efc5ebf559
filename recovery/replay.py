"""Books and events from a journal."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

from ..events.fold.day import DayBooks, DayState
from ..events.fold.emit import EventSink, end_cursor, event_id_prefix, parse_event_id
from ..events.journal.batches import Batch, JournalDamaged
from ..events.rows import Event
from .journal import Catalog, Elsewhere, JournalReader, SnapshotReader
from .snapshot import Snapshot, SnapshotUnusable

MAX_DAYS_HELD = 4
"""A day that was dropped is loaded again when a batch needs it."""
LATE_BATCHES = 1_000
"""A past day that got a late batch is held for this many more, or each of a series would replay it."""

T = TypeVar("T")


class UnknownCursor(Exception):
    def __init__(self, cursor: str, because: str = "") -> None:
        super().__init__(f"this journal has no event with the id {cursor[:60]!r}{because and ': '}{because}")
        self.because = because


def load_day(
    journal: JournalReader,
    catalog: Catalog,
    day: str,
    snapshots: SnapshotReader | None = None,
    *,
    through: int | None = None,
    until: int | None = None,
    sink: EventSink | None = None,
    left_out: Collection[tuple[str, str]] = (),
) -> DayBooks:
    """The day's books after batch `through`, or as of the time `until`. No other day is folded."""
    entry = catalog.days.get(day)
    if entry is None:
        catalog.bounds.check_day(day)
        return DayBooks(DayState(day), until)
    last = entry.last if through is None else min(entry.last, through)
    state = None
    if snapshots is not None and until is None and sink is None and not left_out:
        state = newest_snapshot(journal, snapshots, day, last)
    books = DayBooks(state or DayState(day), until)
    books.left_out.update(left_out)
    for batch in journal.read(max(books.state.batch, entry.first - 1), last, day):
        books.apply(batch, sink)
    if last == entry.last and books.state.batch != last:
        raise JournalDamaged(f"{day} should end with batch {last}, which is missing")
    return books


def newest_snapshot(
    journal: JournalReader, snapshots: SnapshotReader, day: str, through: int
) -> DayState | None:
    numbers = sorted((each for each in snapshots.batches(day) if each <= through), reverse=True)
    states = (from_snapshot(journal, snapshots, day, number, Snapshot.state) for number in numbers)
    return next(filter(None, states), None)


def from_snapshot(
    journal: JournalReader,
    snapshots: SnapshotReader | None,
    day: str,
    number: int,
    read: Callable[[Snapshot], T],
) -> T | None:
    """What `read` takes from the day's snapshot after this batch, if there is a sound one."""
    if (
        snapshots is None
        or number not in snapshots.batches(day)
        or (data := snapshots.load(day, number)) is None
    ):
        return None
    batch = next(journal.read(max(0, number - 1), number), None)
    try:
        return read(Snapshot(data).taken_after(day, number, batch.checksum if batch else b""))
    except SnapshotUnusable as error:
        snapshots.passed_over(day, number, str(error))
        return None


class Fold:
    """Follows a journal from a batch onwards, holding the books of the days that are in use."""

    def __init__(
        self,
        journal: JournalReader,
        snapshots: SnapshotReader | None,
        catalog: Catalog,
        head: int | None = None,
    ) -> None:
        self.journal = journal
        self.snapshots = snapshots
        self.catalog = catalog
        """It may be ahead of `head`."""
        self.head = catalog.head if head is None else head
        self.days: dict[str, DayBooks] = {}
        self.pinned: set[str] = set()
        """Days that do not count towards the limit on days held."""

    def day(self, day: str) -> DayBooks:
        books = self.days.pop(day, None)
        if books is None:
            books = load_day(self.journal, self.catalog, day, self.snapshots, through=self.head)
        self.days[day] = books
        for unused in [each for each in self.days if each not in self.pinned][:-MAX_DAYS_HELD]:
            del self.days[unused]
        return books

    def apply(self, batch: Batch, sink: EventSink | None = None) -> None:
        if batch.number != self.head + 1:
            raise JournalDamaged(f"batch {batch.number} follows batch {self.head}")
        books = self.day(batch.day) if self.catalog.bounds.holds(batch.day) else None
        if batch.number > self.catalog.head:
            self.catalog = self.catalog.after(batch)
        if books is not None:
            books.apply(batch, sink)
        self.head = batch.number
        for earlier in [books for day, books in self.days.items() if day < batch.day]:
            is_past = earlier.day not in self.pinned and all(book.state.superseded for book in earlier.books)
            if is_past and (batch.number - earlier.state.batch > LATE_BATCHES or batch.opened_sessions()):
                del self.days[earlier.day]

    def aim_at(self, catalog: Catalog) -> int:
        """Takes note of any archiving that a fresh catalog shows. Returns the batch to fold up to."""
        if catalog.bounds != self.catalog.bounds:
            self.catalog = catalog
            self.days = {day: books for day, books in self.days.items() if day in catalog.days}
        return catalog.settled

    def events(self, through: int, raw: bool = False) -> Iterator[list[Event]]:
        """Folds up to batch `through`, and gives each batch's events."""
        sink = EventSink(raw)
        for batch in self.journal.read(self.head, through):
            self.apply(batch, sink)
            yield sink.take()
        if self.head < through:
            raise JournalDamaged(f"batch {self.head + 1} is missing")

    def events_of(self, day: str) -> Iterator[list[Event]]:
        """One day's events after `head`. No other day is folded, so the fold is spent afterwards."""
        entry = self.catalog.days.get(day)
        if entry is not None:
            books, sink = self.day(day), EventSink()
            for batch in self.journal.read(max(self.head, entry.first - 1), entry.last, day):
                books.apply(batch, sink)
                yield sink.take()


def resume(
    journal: JournalReader, snapshots: SnapshotReader | None, cursor: str | None, raw: bool = False
) -> tuple[Fold, list[Event]]:
    """A fold that has just passed the event `cursor`, and the rest of that batch's events.

    With no cursor, the fold is at the journal's start.
    """
    catalog = journal.catalog()
    if cursor is None:
        return Fold(journal, snapshots, catalog, catalog.bounds.start), []
    number = batch_of(journal, catalog, cursor)
    _, index = parse_event_id(cursor)
    if index is None:
        return Fold(journal, snapshots, catalog, number), []
    fold = Fold(journal, snapshots, catalog, number - 1)
    events = next(fold.events(number, raw))
    if index >= len(events) or events[index].id != cursor:
        raise UnknownCursor(cursor)
    return fold, events[index + 1 :]


def batch_of(journal: JournalReader, catalog: Catalog, cursor: str) -> int:
    """The number of the batch that gave an event."""
    try:
        number, index = parse_event_id(cursor)
    except ValueError:
        raise UnknownCursor(cursor) from None
    bounds = catalog.bounds
    if cursor == end_cursor(bounds.start, bounds.start_checksum):
        return number
    try:
        bounds.check_batch(max(number, 1))
        batch = next(journal.read(number - 1, number), None) if 0 < number <= catalog.head else None
        if batch is None or not cursor.startswith(event_id_prefix(number, batch.checksum)):
            is_later = bounds.before is not None and number > catalog.head
            raise UnknownCursor(cursor, f"later days are in {bounds.source}" if is_later else "")
        if index is not None:
            bounds.check_day(batch.day)
    except Elsewhere as error:
        raise UnknownCursor(cursor, str(error)) from None
    return number
