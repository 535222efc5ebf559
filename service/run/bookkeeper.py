"""What the writer journals beside its ports' traffic: limits, opening positions, and what people enter.

Files and past days are read on other threads, so that the ports' heartbeats never wait for them.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ...events.fold.day import DayBooks
from ...events.journal.batches import JournalDamaged
from ...events.journal.records import OpeningPosition, PositionsCarried, Record
from ...events.state.adjustments import Refused
from ...recovery import unknown_fills
from ...recovery.adjusting import Adjustment, AdjustmentReceipt, day_to_adjust, record_for
from ...recovery.journal import Elsewhere, SnapshotReader
from ...recovery.recorder import Recorder
from ...recovery.replay import Fold, load_day
from ..config.loading import Config
from ..errors import JournalUnavailable, UnusableInput
from ..journals import open_journal
from ..journals.base import Journal
from ..logs import log
from .link import now
from .sending import JOURNAL_TIMEOUT_SECONDS, OutcomeUnknown

FILE_WAIT_SECONDS = 2.0
"""How long commits wait for a day's opening positions, so that its first fills are seldom seen without."""
RETRY_SECONDS = 5.0
DAYS_PRELOADED = 6

T = TypeVar("T")


class Bookkeeper:
    def __init__(
        self,
        config: Callable[[], Config],
        durable_books: Callable[[], AbstractAsyncContextManager[Fold]],
        recorder: Recorder,
        wake: Callable[[], None],
    ) -> None:
        """`wake` tells the commit loop that the recorder has been given something."""
        self._config = config
        self._durable_books = durable_books
        self._recorder = recorder
        self._wake = wake
        self._tasks: set[asyncio.Task[None]] = set()
        self._fresh_reads: list[asyncio.Task[None]] = []
        self._reading = asyncio.Lock()
        self._entering = asyncio.Lock()
        self._awaited: dict[int, asyncio.Future[bool]] = {}
        self._is_searching = False
        self._owed: PositionsCarried | None = None
        """What the last commit has left for a later day to carry."""

    def reload(self) -> None:
        """Journals what the config says, where the live days differ from it."""
        config, recorder = self._config(), self._recorder
        recorder.carry_positions = config.carry_positions
        recorder.expects_opening_file = config.opening_positions is not None
        days = recorder.live_days(config.sessions)
        recorder.set_limits(config.limits, days, now().wall)
        for day in days:
            if config.carry_positions and not recorder.is_past(day, now().wall):
                recorder.carry_into(day, now().wall)
            self.open_day(day)
        self._search_if_asked()
        self._wake()

    def open_day(self, day: str) -> None:
        pattern = self._config().opening_positions
        if pattern is None:
            self._recorder.lack_opening_file(day, None, now().wall)
        else:
            self._fresh_reads.append(
                self._start(self._read_opening(day, Path(pattern.replace("{day}", day))))
            )

    async def files_read(self) -> None:
        if self._fresh_reads:
            reads, self._fresh_reads = self._fresh_reads, []
            await asyncio.wait(reads, timeout=FILE_WAIT_SECONDS)

    def committed(self, records: list[Record]) -> None:
        first = next(self._recorder.waiting(), None)
        self._owed = first if isinstance(first, PositionsCarried) else None
        if self._awaited:
            for record in records:
                if (future := self._awaited.pop(id(record), None)) is not None:
                    future.set_result(True)
        self._search_if_asked()

    def _search_if_asked(self) -> None:
        if not self._is_searching:
            questions = [
                each for day in self._recorder.fold.days.values() for each in unknown_fills.unanswered(day)
            ]
            if questions:
                self._is_searching = True
                self._start(self._search_earlier_days(questions))

    def give_up(self) -> None:
        for task in self._tasks:
            task.cancel()
        while self._awaited:
            self._awaited.popitem()[1].set_result(False)

    async def adjust(self, asked: Adjustment) -> AdjustmentReceipt:
        """Returns once it is durable. One at a time, so that a repeat finds the first in the books."""
        async with self._entering:
            day = day_to_adjust(self._recorder.fold.catalog, asked)
            async with self._in_memory(day):
                async with self._durable_books() as fold:
                    record = record_for(fold.day(day), asked, now().wall)
                    before = len(fold.day(day).state.adjustments)
                if record is not None:
                    self._recorder.submit(day, record)
                    await self._durable(record)
                    await self._later_days_follow()
                    books = self._recorder.fold.day(day)
                    if len(books.state.adjustments) == before and record_for(books, asked, 0):
                        raise Refused("the venue changed the fill meanwhile; look at it again")
        return AdjustmentReceipt(day, repeated=record is None)

    async def set_marks(self, day: str | None, marks: dict[str, int]) -> str:
        """Returns their day, once they are durable."""
        day = day or self._recorder.fold.catalog.latest_day()
        if day is None:
            raise UnusableInput("the journal is empty, so name the day")
        async with self._entering, self._in_memory(day):
            await self._durable(self._recorder.set_marks(day, marks, now().wall)[-1])
        return day

    @asynccontextmanager
    async def _in_memory(self, day: str) -> AsyncIterator[None]:
        """The day, and those that may carry from it. The recorder would load them in the event loop."""
        fold = self._recorder.fold
        wanted = sorted(each for each in fold.catalog.days if each >= day)
        wanted = wanted[: DAYS_PRELOADED if self._config().carry_positions else 1]
        added = set(wanted) - fold.pinned
        fold.pinned |= added
        try:
            for each in wanted:
                while each not in fold.days:
                    books = await self._beside(partial(_load, each, fold.snapshots))
                    if books.state.batch == fold.catalog.days[each].last:
                        fold.days.setdefault(each, books)
            yield
        finally:
            fold.pinned -= added - set(self._recorder.live_days(self._config().sessions))

    async def _durable(self, record: Record) -> None:
        future = self._awaited[id(record)] = asyncio.get_running_loop().create_future()
        self._wake()
        await asyncio.wait([future], timeout=JOURNAL_TIMEOUT_SECONDS)
        if not (future.done() and future.result()):
            raise OutcomeUnknown("the journal did not confirm it; make the request again")

    async def _later_days_follow(self) -> None:
        """So that whoever reads after the answer finds the change in the days that carry from it."""
        while owed := self._owed:
            await self._durable(owed)

    async def _read_opening(self, day: str, path: Path) -> None:
        async with self._reading:
            try:
                positions = await asyncio.to_thread(_opening_positions, path)
            except (UnusableInput, OSError) as error:
                log.error("opening positions were not loaded", day=day, reason=str(error))
                self._recorder.lack_opening_file(
                    day, str(error)[:1_000], now().wall, is_absent=not path.exists()
                )
            else:
                self._recorder.set_opening_positions(day, positions, now().wall)
        self._wake()

    async def _search_earlier_days(self, questions: list[unknown_fills.Question]) -> None:
        snapshots = self._recorder.fold.snapshots
        while True:
            try:
                alerts = await self._beside(
                    lambda journal: unknown_fills.answers(
                        journal, journal.catalog(), snapshots, questions, now().wall
                    )
                )
                break
            except (JournalUnavailable, JournalDamaged, Elsewhere, UnusableInput) as error:
                log.error("earlier days cannot be searched for a broken fill", reason=str(error))
                await asyncio.sleep(RETRY_SECONDS)
        for day, alert in alerts:
            self._recorder.submit(day, alert)
        stored = self._awaited[id(alerts[-1][1])] = asyncio.get_running_loop().create_future()
        self._wake()
        await asyncio.wait([stored])
        self._is_searching = False
        self._search_if_asked()

    async def _beside(self, read: Callable[[Journal], T]) -> T:
        def work() -> T:
            with open_journal(config.journal, kafka=config.kafka) as journal:
                return read(journal)

        config = self._config()
        return await asyncio.to_thread(work)

    def _start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task


def _load(day: str, snapshots: SnapshotReader | None, journal: Journal) -> DayBooks:
    return load_day(journal, journal.catalog(), day, snapshots)


def _opening_positions(path: Path) -> list[OpeningPosition]:
    from ..sheets.reference_tables import read_opening_positions

    return read_opening_positions(path)
