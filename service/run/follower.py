"""Keeps the books level with a journal that another process writes, even one that loses its tail."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from itertools import islice
from typing import TypeVar

from ...events.fold.emit import EncodingSink
from ...events.journal.batches import NO_CHECKSUM, JournalDamaged
from ...recovery.journal import Catalog
from ...recovery.replay import Fold
from ..errors import JournalUnavailable
from ..journals.history import still_holds
from ..journals.queries import collector_paused
from ..journals.snapshots import SnapshotFolder
from ..logs import log
from .live import Live, LostTail

RETRY_SECONDS = 0.5
CHECK_SECONDS = 1.0
_BATCHES_PER_READ = 64

Result = TypeVar("Result")


class Follower:
    def __init__(self, live: Live) -> None:
        self._live = live
        self._problems: dict[str, str] = {}
        """By task, so that one that works cannot hide another's failure."""
        self._checked_at = float("-inf")

    async def keep_up(self) -> Fold:
        """Returns books that hold all that was committed before the call, however long that takes."""
        return await self.patiently("reading", self._read)

    async def patiently(self, task: str, step: Callable[[], Awaitable[Result]]) -> Result:
        while True:
            try:
                result = await step()
            except JournalUnavailable as error:
                if str(error) not in self._problems.values():
                    log.error("the journal cannot be reached; trying again", reason=str(error))
                self._problems[task] = str(error)
                self._publish_problems()
                await asyncio.sleep(RETRY_SECONDS)
            else:
                if self._problems.pop(task, None) and not self._problems:
                    log.info("the journal can be reached again")
                self._publish_problems()
                return result

    def _publish_problems(self) -> None:
        self._live.problem = next(iter(self._problems.values()), None)
        self._live.journal.note_reading("reading" not in self._problems)

    async def _read(self) -> Fold:
        live = self._live
        catalog = await asyncio.to_thread(live.journal.catalog)
        fold = live.fold
        if fold is None or _has_gone_back(catalog, fold.catalog):
            fold = await self._load()
        else:
            try:
                await self._catch_up(fold, fold.aim_at(catalog))
            except JournalDamaged:
                if await asyncio.to_thread(self._journal_holds_books):
                    raise
                fold = await self._load()
        # A journal at rest is never fetched from, which would hide that it cannot be.
        if self._problems or time.monotonic() - self._checked_at >= CHECK_SECONDS:
            await asyncio.to_thread(live.journal.check_reader)
            self._checked_at = time.monotonic()
        if live.lost_tail and live.lost_tail.is_told_in(fold):
            live.lost_tail = None
        return fold

    async def _catch_up(self, fold: Fold, head: int) -> None:
        live = self._live
        while fold.head < head:
            batches = await asyncio.to_thread(
                lambda: list(islice(live.journal.read(fold.head, head), _BATCHES_PER_READ))
            )
            if not batches:
                raise JournalUnavailable(f"batch {fold.head + 1} cannot be read yet")
            for batch in batches:
                if batch.previous != live.checksum:
                    raise JournalDamaged(f"batch {batch.number} is not chained to the batch before it")
                sink = EncodingSink() if live.listeners else None
                fold.apply(batch, sink)
                live.announce(fold.head, batch.checksum, sink.encoded if sink else [])
                await asyncio.sleep(0)

    def _journal_holds_books(self) -> bool:
        live = self._live
        return still_holds(live.journal, live.journal.catalog(), live.head, live.checksum or NO_CHECKSUM)

    async def _load(self) -> Fold:
        live = self._live
        live.fold = None
        fold, lost = await asyncio.to_thread(load_books, live)
        if lost is not None:
            log.error("the journal has lost its tail; the books go back to it", had=lost.head, has=fold.head)
            live.lost_tail = lost
        if lost is not None or live.checksum is None:
            live.start_at(fold.head, fold.catalog.checksum)
        live.fold = fold
        await self._catch_up(fold, fold.catalog.head)
        return fold


def load_books(live: Live) -> tuple[Fold, LostTail | None]:
    """After a step down they resume where listeners left off, if the journal still reaches there."""
    # Listed first, since each is written after its batch. Where there is a standby, brokers hold the journal.
    snapshots = live.snapshots.listing() if live.journal.has_standby and live.role != "reader" else []
    catalog = live.journal.catalog()
    ahead = [(day, batch) for day, batch in snapshots if batch > catalog.head]
    head, lost = catalog.head, None
    if live.checksum is None:
        lost = LostTail(max(batch for _, batch in ahead), None, time.time_ns()) if ahead else None
    elif still_holds(live.journal, catalog, live.head, live.checksum):
        head = live.head
    else:
        lost = LostTail(live.head, live.checksum, live.head_time)

    sweeper = _Sweeper(live.snapshots.folder)
    fold = Fold(live.journal, sweeper if lost and snapshots else live.snapshots, catalog, head)
    fold.pinned = set(catalog.latest_days(live.config.sessions))
    with collector_paused():
        for day in sorted(fold.pinned) if live.config.sessions else sorted(catalog.days)[-1:]:
            fold.day(day)
    fold.snapshots = live.snapshots
    for day, batch in ahead:
        sweeper.passed_over(day, batch, "it is ahead of the journal")
    return fold, lost


def _has_gone_back(catalog: Catalog, before: Catalog) -> bool:
    return catalog.head <= before.head and catalog.checksum != before.checksum


class _Sweeper(SnapshotFolder):
    """Snapshots of lost batches must go, or their higher numbers would crowd out the next ones."""

    def passed_over(self, day: str, batch: int, reason: str) -> None:
        log.warning("deleting a snapshot", path=str(self.path(day, batch)), reason=reason)
        with suppress(OSError):
            self.path(day, batch).unlink()
