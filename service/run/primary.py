"""The service while it is the journal's writer: sessions feed the recorder, and one loop commits."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from ...events.fold.emit import EncodedEvent, EncodingSink
from ...events.journal.records import Adjusted, AlertRaised, Opened, Received, Record, SessionRecord
from ...events.times import SECOND
from ...recovery.recorder import Commit, Recorder
from ...recovery.replay import Fold
from ...recovery.soup.session import SoupMachine
from ..config.tap import TapSessionConfig
from ..errors import JournalUnavailable, UnusableInput
from ..logs import log
from .alert_log import AlertLog
from .bookkeeper import Bookkeeper
from .commit_size import CommitSize
from .link import Link, now
from .live import Live
from .sending import Sender
from .tap_link import TapLink

IDLE_CHECK_SECONDS = 1.0
RETRY_SECONDS = 0.5
STALL_SECONDS = 3.0
"""A commit that makes no progress for longer is reported as a problem."""
DRAIN_SECONDS = 3.0


class Primary:
    def __init__(self, live: Live, fold: Fold) -> None:
        self.live = live
        self.recorder = Recorder(fold)
        self.links: dict[str, Link] = {}
        self.sender = Sender(
            self.recorder, self.links, lambda: live.problem, self._submit, lambda: live.config.limits
        )
        self._commit_size = CommitSize()
        self._work = asyncio.Event()
        self.bookkeeper = Bookkeeper(lambda: live.config, live.books, self.recorder, self._work.set)
        self._stall_check: asyncio.TimerHandle
        self._paused = False
        self._stopping = False
        self._waiting_since: float | None = None
        self._committing_since: float | None = None
        self.recorder.forget_other_days(live.config.sessions)
        for name, session in live.config.sessions.items():
            held = self.recorder.book(name)
            if held and held.protocol.name != session.protocol and not held.state.ended:
                raise UnusableInput(f"the journal has {name} as {held.protocol.name}; use another name")
            if isinstance(session, TapSessionConfig):
                self.links[name] = TapLink(name, session, self.recorder, self._submit)
                continue
            machine = session.machine(name, partial(self.recorder.book, name), now())
            if held and live.role == "standby" and isinstance(machine, SoupMachine):
                machine.expect_busy_port(int(live.journal.handover_seconds * SECOND), now())
            self.links[name] = Link(name, machine, self._submit, live.journal.surely_writer)

    async def run(self) -> None:
        """Until it is cancelled, or raises WriterDisplaced."""
        # The election may have been lost while the books caught up.
        await self._until_it_works(self.live.journal.check_writer)
        self.reload()
        committing = asyncio.create_task(self._commit_loop())
        links = [asyncio.create_task(link.run()) for link in self.links.values()]
        try:
            done, _ = await asyncio.wait([committing, *links], return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in links:
                task.cancel()
            await asyncio.wait(links)
            # What is not stored in time is no loss: the venue sends it again.
            self._stopping = True
            self._work.set()
            await asyncio.wait([committing], timeout=DRAIN_SECONDS)
            committing.cancel()
            await asyncio.gather(committing, return_exceptions=True)
            self.sender.give_up()
            self.bookkeeper.give_up()

    def reload(self) -> None:
        """Journals the config's limits and the opening positions, where they have changed."""
        self.bookkeeper.reload()

    def raise_alert(self, kind: str, text: str) -> None:
        """In the latest day, which the journal must have."""
        days = self.recorder.live_days(self.links) or self.recorder.fold.catalog.days
        self._submit(max(days), AlertRaised(now().wall, kind, text))

    def lag_seconds(self) -> float:
        since = self._committing_since or self._waiting_since
        return time.monotonic() - since if since else 0.0

    def _submit(self, day: str, record: Record) -> None:
        self.recorder.submit(day, record)
        self._waiting_since = self._waiting_since or time.monotonic()
        self._work.set()
        if self.recorder.full and not self._paused:
            asyncio.get_running_loop().call_soon(self._apply_backpressure)

    def _apply_backpressure(self) -> None:
        if self._paused != self.recorder.full:
            self._paused = self.recorder.full
            for link in self.links.values():
                link.tell(partial(link.machine.set_paused, self._paused))

    async def _commit_loop(self) -> None:
        while not (self._stopping and self.recorder.idle):
            if not self.recorder.idle:
                await self._commit()
                continue
            self._work.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(IDLE_CHECK_SECONDS):
                    await self._work.wait()
            if not self._work.is_set():
                await self._until_it_works(self.live.journal.check_writer)

    async def _commit(self) -> None:
        live = self.live
        await self.bookkeeper.files_read()
        commit = self.recorder.prepare(self._commit_size.limit)
        alert_log = AlertLog(
            map(self.recorder.fold.day, dict.fromkeys(batch.day for batch in commit.batches))
        )
        self.sender.committing(commit.records)
        self._committing_since = self._waiting_since
        self._waiting_since = None if self.recorder.idle else self._waiting_since
        self._apply_backpressure()
        if not commit.batches:
            events = []
        elif live.journal.publishes_events:
            events = await self._fold_then_store(commit)
        else:
            await self._store(commit, [])
            sink = EncodingSink() if live.listeners else None
            self.recorder.apply(commit, sink)
            events = sink.encoded if sink else []
        self._committing_since = None
        live.announce(commit.catalog.head, commit.catalog.checksum, events)
        for record in commit.records:
            self._became_durable(record)
        self.sender.committed()
        self.bookkeeper.committed(commit.records)
        alert_log.log_new(live.alerts)

    async def _fold_then_store(self, commit: Commit) -> list[EncodedEvent]:
        live = self.live
        async with live.books_lock:
            # If the commit never lands, these books are ahead of the journal for good.
            live.fold = None
            sink = EncodingSink()
            self.recorder.apply(commit, sink)
            await self._store(commit, sink.encoded)
            live.fold = self.recorder.fold
        return sink.encoded

    async def _store(self, commit: Commit, events: list[EncodedEvent]) -> None:
        started = time.monotonic()
        await self._until_it_works(partial(self.live.journal.append, commit.batches, commit.catalog, events))
        seconds = time.monotonic() - started
        self._commit_size.note(sum(len(batch.data) for batch in commit.batches), seconds)
        for observer in self.live.commit_observers:
            observer(seconds)

    async def _until_it_works(self, write: Callable[[], None]) -> None:
        loop = asyncio.get_running_loop()
        self._stall_check = loop.call_later(STALL_SECONDS, self._report_stall)
        try:
            while True:
                try:
                    await loop.run_in_executor(None, write)
                    break
                except JournalUnavailable as error:
                    self._report(str(error))
                    await asyncio.sleep(RETRY_SECONDS)
        finally:
            self._stall_check.cancel()
        if self.live.problem is not None:
            self.live.problem = None
            log.info("the journal can be written again")

    def _report_stall(self) -> None:
        if (left := STALL_SECONDS - self.live.journal.stalled_seconds()) > 0:
            self._stall_check = asyncio.get_running_loop().call_later(left, self._report_stall)
            return
        self._report(self.live.problem or f"the journal has not answered for {STALL_SECONDS:g} s")

    def _report(self, problem: str) -> None:
        if problem != self.live.problem:
            self.live.problem = problem
            log.error("the journal cannot be written; recording resumes when it can", reason=problem)

    def _became_durable(self, record: Record) -> None:
        if not isinstance(record, SessionRecord) or isinstance(record, Adjusted):
            return
        link = self.links[record.session]
        link.tell(partial(link.machine.durable, record))
        if isinstance(record, Received):
            self.live.messages[record.session] += len(record.messages)
        elif isinstance(record, Opened):
            self.recorder.forget_other_days(self.links)
            for day in self.recorder.live_days([record.session]):
                self.bookkeeper.open_day(day)
