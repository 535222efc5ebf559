"""The journal's one writer, without the I/O: records in, chained batches out, and the books kept up.

A driver repeats three steps: `prepare` a commit, store it, and `apply` it. Where events are stored
in the same transaction, it applies before it stores, and shows nothing in between.

A commit never reaches past the start of a venue session. What a new session inherits is therefore
read from books that hold everything before it.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from msgspec import Struct, structs

from ..events.fold.day import DayBooks
from ..events.fold.emit import EventSink
from ..events.journal import records
from ..events.journal.batches import Batch, pack_batch
from ..events.journal.records import Record
from ..events.protocols.common.session import SessionBook
from ..events.sequencing.fingerprints import FINGERPRINT_BYTES
from ..events.state.rollover import orders_to_carry
from ..events.times import EASTERN, day_of
from .carrying import Carrier
from .guard import halts
from .journal import Catalog
from .replay import Fold

BATCH_BYTES = 256 * 1024
"""A batch ends once it passes this, so it stays well under Kafka's limit on a record."""
COMMIT_BYTES = 512 * 1024
"""Bounds how long one fold keeps the event loop."""
BACKLOG_BYTES = 8 * 1024 * 1024
"""With this much waiting, sessions stop taking messages."""
FILE_BEING_READ = "the file is being read"

_ITEMS_PER_RECORD = 1_000
_EARLIER_SESSIONS_KEPT = 8
_KEYS_KEPT = 1_000
_MESSAGE_OVERHEAD = 8
_MOVES_POSITIONS = (records.Received, records.Unnumbered, records.Adjusted, records.OpeningPositionsSet)


class Commit(Struct):
    batches: list[Batch]
    records: list[Record]
    """The submitted records that it holds."""
    catalog: Catalog
    """The journal's, once this is stored."""


class Recorder:
    def __init__(self, fold: Fold) -> None:
        fold.catalog.bounds.check_writable()
        self.fold = fold
        self.backlog_bytes = 0
        self._queue: deque[tuple[str, Record, int]] = deque()
        self._limits: list[records.Limit] | None = None
        self.carry_positions = False
        """Whether each day that a session opens starts with the close of the day before."""
        self.expects_opening_file = False
        self._carrier = Carrier(fold)
        # The writer before may have died between a change to a day and what follows from it.
        days = sorted(fold.catalog.days)
        traded = [day for day in days if fold.catalog.days[day].sessions]
        recent = traded[-3:] if traded and fold.day(traded[-1]).state.opening.carries else []
        self._follow([*recent, *(day for day in days if fold.catalog.days[day].last == fold.catalog.head)])

    @property
    def idle(self) -> bool:
        return not self._queue

    @property
    def full(self) -> bool:
        return self.backlog_bytes >= BACKLOG_BYTES

    def waiting(self) -> Iterator[Record]:
        return (record for _, record, _ in self._queue)

    def book(self, session: str, up_to: str = "9999") -> SessionBook | None:
        """The port's newest venue session."""
        day = self.fold.catalog.latest_day(session, up_to)
        return None if day is None else self.fold.day(day).latest_book(session)

    def live_days(self, sessions: Iterable[str]) -> list[str]:
        return self.fold.catalog.latest_days(sessions)

    def forget_other_days(self, sessions: Iterable[str]) -> None:
        self.fold.pinned = set(self.live_days(sessions))
        for day in self.fold.days.keys() - self.fold.pinned:
            del self.fold.days[day]

    def set_limits(self, limits: list[records.Limit], days: Iterable[str], now: int) -> None:
        """For those of these days that are not past, and for each day that a session opens from now on."""
        # A change that is still on its way to the books may have to be undone.
        changed = self._limits is not None and self._limits != limits
        self._limits = limits
        for day in days:
            if (changed or self.fold.day(day).risk.limits != limits) and not self.is_past(day, now):
                self.submit(day, records.LimitsSet(now, limits, changed=True))

    def is_past(self, day: str, now: int) -> bool:
        """Whether its sessions have ended, or neither it nor any word of them is of today."""
        books = self.fold.day(day)
        zone = books.books[-1].protocol.zone if books.books else EASTERN
        return books.is_over() or max(day, day_of(books.state.time, zone)) < day_of(now, zone)

    def carry_into(self, day: str, now: int) -> None:
        for record in self._carrier.records(day, now):
            self.submit(day, record)

    def lack_opening_file(self, day: str, cause: str | None, now: int, *, is_absent: bool = False) -> None:
        """With no `cause` the day needs none. Nor does one that can carry, if its file `is_absent`."""
        opening = self.fold.day(day).state.opening
        if is_absent and (self.carry_positions or opening.carries) and self._carrier.day_before(day):
            cause = None
        is_left_alone = opening.rows is not None or (opening.missing is None and self.is_past(day, now))
        if cause != opening.missing and not is_left_alone:
            self.submit(day, records.OpeningPositionsMissing(now, cause))

    def set_marks(self, day: str, marks: dict[str, int], now: int) -> list[Record]:
        items = list(marks.items())
        parts = (
            items[start : start + _ITEMS_PER_RECORD] for start in range(0, len(items), _ITEMS_PER_RECORD)
        )
        submitted: list[Record] = [records.MarksSet(now, dict(part)) for part in parts]
        for record in submitted:
            self.submit(day, record)
        return submitted

    def set_opening_positions(self, day: str, positions: list[records.OpeningPosition], now: int) -> None:
        if self.fold.day(day).state.opening.rows != positions:
            for start in range(0, len(positions) or 1, _ITEMS_PER_RECORD):
                part = positions[start : start + _ITEMS_PER_RECORD]
                self.submit(day, records.OpeningPositionsSet(now, part, more=start > 0))

    def submit(self, day: str, record: Record) -> None:
        self.fold.catalog.bounds.check_day(day)
        size = _size_of(record)
        if size > BATCH_BYTES and isinstance(record, records.Received | records.Unnumbered):
            for half in _halves(record):
                self.submit(day, half)
            return
        self._queue.append((day, record, size))
        self.backlog_bytes += size

    def prepare(self, limit: int = COMMIT_BYTES) -> Commit:
        """Takes about `limit` bytes of what waits. The commit before it must have been applied."""
        taken: list[Record] = []
        entries: list[tuple[str, Record, int]] = []
        total = 0
        while self._queue and (total < limit or getattr(self._queue[0][1], "more", False)):
            self._split_first(limit)
            day, record, size = self._queue[0]
            if isinstance(record, records.Opened):
                if taken or (entries := self._last_gaps(day, record)):
                    break
                entries += [(day, each, _size_of(each)) for day, each in self._opening(day, record)]
            elif isinstance(record, records.HaltSet):
                # What was sent before it is written first, and a venue session before it has its day.
                if taken:
                    break
                entries.append((halts.home_day(self.fold, record.session) or day, record, size))
            else:
                entries.append((day, record, size))
            self._queue.popleft()
            self.backlog_bytes -= size
            total += size
            taken.append(record)
            if isinstance(record, records.Adjusted | records.PositionsCarried) and not self._carries_on(day):
                # So a writer that starts after a crash finds the changed day at the journal's head.
                break

        changed = {day for day, record, _ in entries if isinstance(record, _MOVES_POSITIONS)}
        suspended = dict(each for day in sorted(changed) for each in self._carrier.suspensions(day))
        entries[:0] = [(day, record, _size_of(record)) for day, record in suspended.items()]

        catalog = self.fold.catalog
        batches = []
        for day, group in _grouped(entries):
            in_day = catalog.days[day].batches + 1 if day in catalog.days else 1
            batches.append(pack_batch(catalog.head + 1, day, in_day, catalog.checksum, group))
            catalog = catalog.after(batches[-1])
        return Commit(batches, taken, catalog)

    def apply(self, commit: Commit, sink: EventSink | None = None) -> None:
        # The fold drops a day that is over, and it cannot be read back before the commit is stored.
        fold, pinned = self.fold, self.fold.pinned
        changed: dict[str, DayBooks] = {}
        for batch in commit.batches:
            if batch.day not in changed:
                changed[batch.day] = fold.day(batch.day)
            fold.days[batch.day] = changed[batch.day]
            fold.apply(batch, sink)
        dropped = changed.keys() - fold.days.keys()
        fold.days |= changed
        fold.pinned = pinned | changed.keys()
        try:
            self._follow(changed)
        finally:
            fold.pinned = pinned
        for day in dropped:
            del fold.days[day]

    def _follow(self, changed_days: Iterable[str]) -> None:
        """Puts first in the queue what later days carry from these."""
        for day in sorted(set(changed_days), reverse=True):
            if (follower := self._carrier.follower(day)) is not None:
                time = max(books.state.time for books in (self.fold.day(follower), *self.fold.days.values()))
                owed = [(follower, each, _size_of(each)) for each in self._carrier.records(follower, time)]
                # Whatever still waits for that day was worked out from an older close.
                stale = [
                    e for e in self._queue if e[0] == follower and isinstance(e[1], records.PositionsCarried)
                ]
                for entry in stale:
                    self._queue.remove(entry)
                self._queue.extendleft(reversed(owed))
                self.backlog_bytes += sum(entry[2] for entry in owed) - sum(entry[2] for entry in stale)

    def _carries_on(self, day: str) -> bool:
        """Whether the next record is more of what the day carries."""
        return any(e[0] == day and isinstance(e[1], records.PositionsCarried) for e in islice(self._queue, 1))

    def _split_first(self, limit: int) -> None:
        day, record, size = self._queue[0]
        if size > limit and isinstance(record, records.Received | records.Unnumbered) and record.messages[1:]:
            halves = [(day, half, _size_of(half)) for half in _halves(record)]
            self._queue.popleft()
            self._queue.extendleft(reversed(halves))
            self.backlog_bytes += sum(half_size for _, _, half_size in halves) - size
            self._split_first(limit)

    def _last_gaps(self, day: str, opened: records.Opened) -> list[tuple[str, Record, int]]:
        """Gives up the open gaps of the venue session before, so that what waits behind them is booked."""
        before = self.book(opened.session, up_to=day)
        if before is None or self.fold.day(day).book(opened.session, opened.venue_session) is not None:
            return []
        name = (before.session, before.venue_session, opened.time)
        return [
            (before.day.day, records.GapAbandoned(*name, stream.end, channel), 0)
            for channel, stream in before.state.streams.items()
            if any(not gap.abandoned for gap in stream.gaps)
        ]

    def _opening(self, day: str, opened: records.Opened) -> Iterator[tuple[str, Record]]:
        """Closes the port's venue session before, and opens this one with what it inherits."""
        books = self.fold.day(day)
        if books.book(opened.session, opened.venue_session) is not None:
            return
        before = self.book(opened.session, up_to=day)
        carried = []
        if before is not None:
            if not before.state.superseded:
                yield before.day.day, records.Superseded(before.session, before.venue_session, opened.time)
            carried = orders_to_carry(before)
            earlier = before.state.opened.earlier | {
                before.venue_session: before.stream(0).held.fingerprint(1) or 0
            }
            keys = before.outbox.keys
            opened = structs.replace(
                opened,
                earlier=dict(list(earlier.items())[-_EARLIER_SESSIONS_KEPT:]),
                keys=dict(islice(keys.items(), max(0, len(keys) - _KEYS_KEPT), None)),
            )
        if self._limits is not None and books.risk.limits != self._limits:
            earlier_limits = books.risk.limits if books.books or before is None else before.risk.limits
            changed = bool(books.books or before) and earlier_limits != self._limits
            yield day, records.LimitsSet(opened.time, self._limits, changed)
        if self.carry_positions:
            yield from ((day, record) for record in self._carrier.records(day, opened.time))
        opening = books.state.opening
        if self.expects_opening_file and opening.rows is None and opening.missing is None and not books.books:
            yield day, records.OpeningPositionsMissing(opened.time, FILE_BEING_READ, is_fault=False)
        yield from ((day, halt) for halt in halts.inherited(self.fold, day, opened))
        yield day, opened
        for start in range(0, len(carried), _ITEMS_PER_RECORD):
            part = carried[start : start + _ITEMS_PER_RECORD]
            yield day, records.Carried(opened.session, opened.venue_session, opened.time, part)


def _size_of(record: Record) -> int:
    """A generous guess at its stored size."""
    if isinstance(record, records.Received | records.Unnumbered):
        return 128 + sum(map(len, record.messages)) + _MESSAGE_OVERHEAD * len(record.messages)
    if isinstance(record, records.Sent | records.Differed):
        return 384 + len(record.message)
    if isinstance(record, records.PositionsCarried):
        return 128 + 128 * len(record.positions)
    if isinstance(record, records.Adjusted):
        return 1_024 + 4 * len(record.by + record.reason)
    if isinstance(record, records.MarksSet):
        return 128 + 96 * len(record.marks)
    if isinstance(record, records.Opened | records.Carried | records.OpeningPositionsSet | records.LimitsSet):
        return BATCH_BYTES
    return 256


def _halves(record: records.Received | records.Unnumbered) -> tuple[Record, Record]:
    middle = len(record.messages) // 2
    front = structs.replace(record, messages=record.messages[:middle])
    back = structs.replace(record, messages=record.messages[middle:])
    if isinstance(front, records.Received) and isinstance(back, records.Received):
        front.fingerprints, back.fingerprints = (
            front.fingerprints[: middle * FINGERPRINT_BYTES],
            back.fingerprints[middle * FINGERPRINT_BYTES :],
        )
        back.first += middle
    elif isinstance(back, records.Unnumbered) and back.counted_from:
        back.counted_from += middle
    return front, back


def _grouped(entries: list[tuple[str, Record, int]]) -> Iterator[tuple[str, list[Record]]]:
    group: list[Record] = []
    group_day, total = "", 0
    for day, record, size in entries:
        if group and (day != group_day or total >= BATCH_BYTES):
            yield group_day, group
            group, total = [], 0
        group.append(record)
        group_day = day
        total += size
    if group:
        yield group_day, group
