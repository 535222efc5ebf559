"""Answers questions about the books: from memory for a live day, and from a worker for the rest."""

import asyncio
import time

from ...events.fold.day import DayBooks
from ...recovery.steps import Steps, T
from ...recovery.story import search_books
from ..errors import JournalUnavailable
from ..run.live import Live
from .jobs import NotFound, Rows, Story
from .pages import Page, Query, scan
from .workers import Workers

SLICE_SECONDS = 0.001
MAX_SCANS = 16
"""Each holds a page in memory. Others wait their turn."""
LOADING_SECONDS = 10.0

_LOADING_POLL_SECONDS = 0.02


class Books:
    def __init__(self, live: Live, workers: Workers) -> None:
        self._live = live
        self._workers = workers
        self._scans = asyncio.Semaphore(MAX_SCANS)
        self._slice = asyncio.Lock()
        self._days: list[str] = []

    async def loaded(self) -> None:
        """A request that comes right after the start waits a little, rather than fail."""
        deadline = time.monotonic() + LOADING_SECONDS
        while self._live.role == "starting" and self._live.fold is None:
            if time.monotonic() > deadline:
                raise JournalUnavailable(self._live.problem or "the books are loading")
            await asyncio.sleep(_LOADING_POLL_SECONDS)

    def days(self) -> list[str]:
        """As last seen, so that it never waits for a commit."""
        if self._live.fold is not None:
            self._days = sorted(self._live.fold.catalog.days)
        return self._days

    async def day(self, wanted: str | None) -> str | None:
        """By default the latest. None if the journal is empty."""
        await self.loaded()
        async with self._live.books() as fold:
            days = self.days()
            if wanted is not None:
                fold.catalog.bounds.check_day(wanted)
        if wanted is not None and wanted not in days:
            span = f"its days run from {days[0]} to {days[-1]}" if days else "it is empty"
            raise NotFound(f"the journal has nothing for {wanted}; {span}")
        return wanted or (days[-1] if days else None)

    async def rows(self, kind: str, day: str, query: Query) -> Page:
        async with self._live.books() as fold:
            books = fold.days.get(day) if query.at is None else None
        if books is None:
            return await self._workers.run(Rows(kind, day, query), Page)
        return await self.in_slices(books, scan(kind, books, query))

    async def story(self, day: str, query: Query) -> Page:
        async with self._live.books() as fold:
            books = fold.days.get(day) if query.at is None else None
        search = (
            None if books is None else await self.in_slices(books, search_books(books, query.token or ""))
        )
        return await self._workers.run(Story(day, query, search), Page)

    async def in_slices(self, books: DayBooks, steps: Steps[T]) -> T:
        """However many scans there are, the event loop runs one slice between two of its turns."""
        async with self._scans:
            while True:
                async with self._slice:
                    # A commit's thread needs the GIL several times, and gets it soonest from an idle loop.
                    await asyncio.sleep(SLICE_SECONDS if self._live.lag_seconds() else 0)
                    async with self._live.books() as fold:
                        # After a step down, the old books may hold what was never committed.
                        if fold.days.get(books.day) is not books:
                            raise JournalUnavailable("the books were reloaded meanwhile; try again")
                        try:
                            _run_slice(steps)
                        except StopIteration as end:
                            result: T = end.value
                            return result


def _run_slice(steps: Steps[T]) -> None:
    deadline = time.perf_counter() + SLICE_SECONDS
    next(steps)
    while time.perf_counter() < deadline:
        next(steps)
