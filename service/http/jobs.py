"""The worker process: reads the journal for whatever the live books and the recent events cannot answer.

Jobs come on standard input and answers go to standard output, each as MessagePack behind its length.
"""

import os
import struct
import sys
import threading
from contextlib import suppress
from functools import cached_property
from queue import SimpleQueue
from typing import Any

import msgspec
from msgspec import Struct

from ...events.fold.day import DayBooks
from ...events.fold.emit import encoded
from ...events.fold.views import Filter
from ...events.journal.batches import JournalDamaged
from ...events.rows import Event
from ...recovery.journal import Catalog, Elsewhere
from ...recovery.replay import Fold, UnknownCursor, batch_of
from ...recovery.steps import finish
from ...recovery.story import Search, story
from ..errors import JournalUnavailable, UnusableInput
from ..journals import open_journal
from ..journals.base import Journal
from ..journals.history import still_holds
from ..journals.queries import OpenDay, collector_paused, read_day
from ..journals.snapshots import SnapshotFolder
from .frames import Window
from .pages import Page, Query, Shelf, page_of, scan

LENGTH = struct.Struct(">I")
WINDOW_BYTES = 2 * 1024 * 1024
FOLDS_KEPT = 4
"""Subscribers at this many places in the journal can catch up without loading a day twice."""

_BATCHES_PER_READ = 2_000


class NotFound(Exception):
    """The journal has no such day or order."""


class Rows(Struct, tag=True):
    kind: str
    day: str
    query: Query


class Story(Struct, tag=True):
    day: str
    query: Query
    search: Search | None = None
    """From the live books. It spares loading the day first."""


class Replay(Struct, tag=True):
    """The window that follows batch `after`."""

    after: int


class CheckCursor(Struct, tag=True):
    """None if the cursor's batch is this journal's, or else what is known of it. It costs no replay."""

    cursor: str


Job = Rows | Story | Replay | CheckCursor
FAILURES: dict[str, type[Exception]] = {
    failure.__name__: failure
    for failure in (NotFound, Elsewhere, UnusableInput, JournalUnavailable, JournalDamaged)
}


class Answer(Struct):
    result: msgspec.Raw = msgspec.Raw(msgspec.msgpack.encode(None))
    failure: str | None = None
    cause: str = ""


class Reader:
    def __init__(self, location: str) -> None:
        self._location = location
        self._folds: dict[int, Fold] = {}
        self._days: dict[bool, tuple[tuple[str, str | None, int], DayBooks]] = {}
        self._seen: Catalog | None = None

    @cached_property
    def _journal(self) -> Journal:
        return open_journal(self._location)

    def answer(self, job: Job) -> Answer:
        try:
            return Answer(msgspec.Raw(msgspec.msgpack.encode(self._do(job, self._catalog()))))
        except tuple(FAILURES.values()) as error:
            name = next(name for name, failure in FAILURES.items() if isinstance(error, failure))
            return Answer(failure=name, cause=str(error))

    def _catalog(self) -> Catalog:
        """What is kept goes if the journal has lost its tail."""
        catalog, seen, unchanged = self._journal.catalog(), self._seen, False
        with suppress(UnusableInput):
            unchanged = seen is not None and still_holds(self._journal, catalog, seen.head, seen.checksum)
        if not unchanged:
            self._folds.clear()
            self._days.clear()
        self._seen = catalog
        return catalog

    def _do(self, job: Job, catalog: Catalog) -> Any:
        match job:
            case Rows():
                return finish(scan(job.kind, self._books(catalog, job.day, job.query.at), job.query))
            case Story():
                return self._story(catalog, job)
            case Replay():
                return self._replay(catalog, job.after)
            case CheckCursor():
                try:
                    batch_of(self._journal, catalog, job.cursor)
                except UnknownCursor as error:
                    return error.because
                return None

    def _books(self, catalog: Catalog, day: str, at: str | None) -> DayBooks:
        """The last whole day and the last moment are kept, as a console asks for both again and again.

        A day that has grown since costs only its new batches.
        """
        catalog.bounds.check_day(day)
        entry, is_whole = catalog.days[day], at is None
        # What a time of day means depends on the day's ports.
        wanted = (day, at, len(entry.sessions))
        kept, books = self._days.pop(is_whole, (None, None))
        if books is not None and kept == wanted:
            with collector_paused():
                for batch in self._journal.read(books.state.batch, entry.last, day):
                    books.apply(batch)
        if books is None or kept != wanted or books.state.batch != entry.last:
            del books  # Or both would be in memory at once.
            books = read_day(self._journal, catalog, day, at, use_snapshots=True)
        self._days[is_whole] = wanted, books
        return books

    def _story(self, catalog: Catalog, job: Story) -> Page:
        query, token = job.query, job.query.token or ""
        catalog.bounds.check_day(job.day)
        if job.search is None:
            events = OpenDay(self._journal, catalog, job.day, query.at, use_snapshots=True).story(token)
        else:
            with collector_paused():
                events = story(self._journal, catalog, job.search)
        events = list(filter(Filter(session=query.session).passes, events))
        if not events:
            raise NotFound(f"{job.day} has no order with the token {token!r}")
        return finish(page_of([Shelf(events, lambda _: True)], Event, query))

    def _replay(self, catalog: Catalog, after: int) -> Window:
        if after >= catalog.settled:
            raise JournalUnavailable(f"batch {after + 1} cannot be read yet")
        window = Window(after, after)
        snapshots = SnapshotFolder(self._journal.snapshot_folder)
        fold = self._folds.pop(after, None) or Fold(self._journal, snapshots, catalog, after)
        fold.catalog = catalog
        for events in fold.events(min(catalog.settled, after + _BATCHES_PER_READ)):
            window.extend(fold.head, map(encoded, events))
            if window.size >= WINDOW_BYTES:
                break
        self._folds[fold.head] = fold
        if len(self._folds) > FOLDS_KEPT:
            del self._folds[next(iter(self._folds))]
        return window


def _take_jobs(jobs: SimpleQueue[bytes]) -> None:
    """Standard input closes when the service ends, however it ends. This process then ends too, mid-job."""
    while len(length := sys.stdin.buffer.read(LENGTH.size)) == LENGTH.size:
        jobs.put(sys.stdin.buffer.read(LENGTH.unpack(length)[0]))
    os._exit(0)


def main(location: str) -> None:
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_take_jobs, args=(jobs,), daemon=True).start()
    reader = Reader(location)
    while True:
        answer = msgspec.msgpack.encode(reader.answer(msgspec.msgpack.decode(jobs.get(), type=Job)))
        sys.stdout.buffer.writelines([LENGTH.pack(len(answer)), answer])
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main(sys.argv[1])
