"""One epoch of the journal's writer: from the fence to its first failure.

Each has an event loop to itself, so that another thread can end it at any moment.
"""

import asyncio
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

from aiokafka import errors
from aiokafka.protocol.metadata import MetadataRequest

from ....events.fold.emit import EncodedEvent
from ....events.journal.batches import Batch, JournalDamaged
from ....recovery.journal import Catalog
from ...errors import JournalUnavailable, UnusableInput
from .cluster import Cluster, deadline
from .election import this_process
from .failures import PASSING_ERRORS
from .health import Health
from .layout import CLAIM_KEY, Outgoing, batch_records, catalog_record, event_records, tail_at
from .log import Log
from .loop import LoopThread
from .target import Target
from .topics import EventsTopic
from .transactions import Place, Transactions

RECORDS_PER_EPOCH = 2**30
"""Sequence numbers have 31 bits."""
DAYS_PER_SUMMARY = 3
IDLE_SECONDS = 1.0

_WARM_SECONDS = 0.25
_QUICK_SHARE = 0.2
"""Of `request_timeout`. An idle connection that does not answer in this is replaced."""


class Producer:
    def __init__(self, target: Target, events: EventsTopic, health: Health) -> None:
        self.tail = tail_at(Catalog(), None)
        self._target = target
        self._events = events
        self._cluster = Cluster(target, health.note_pause)
        self._transactions = Transactions(self._cluster, health)
        self._log = Log(self._cluster)
        self._next_offset: int | None = None
        """Where our next journal record lands, unless something else has happened to the topic."""
        self._topics_changed = False
        self._used_at = time.monotonic()
        self._in_use = asyncio.Lock()
        self._watching: asyncio.Task[None] | None = None
        self._loop = LoopThread(self._cluster.close)

    @property
    def worn_out(self) -> bool:
        return self._topics_changed or self._transactions.sequences.total() >= RECORDS_PER_EPOCH

    def fence(self) -> None:
        """Ends whatever transaction an earlier producer left open, and bars that producer for good."""
        self._loop.run(self._transactions.fence())

    def claim(self) -> None:
        """Commits a record and reads up to it. `tail` then holds all that earlier producers committed."""
        self._loop.run(self._claim())

    def set_catalog(self, catalog: Catalog) -> None:
        """Commits a whole catalog."""
        self._loop.run(self._write_catalog(catalog))

    def append(self, batches: Sequence[Batch], catalog: Catalog, events: Sequence[EncodedEvent]) -> None:
        if len(self.tail.summary.changes.days) >= DAYS_PER_SUMMARY:
            self.set_catalog(self.tail.catalog)
        self._loop.run(self._write_batches(batches, catalog, events))

    def abandon(self) -> None:
        """Ends any call in progress, without waiting for that."""
        self._loop.stop()

    def close(self) -> None:
        self._loop.close()

    async def _claim(self) -> None:
        offset = await self._commit([(CLAIM_KEY, this_process().encode(), [])])
        self._log.start = await self._log.first_offset()
        self.tail = await self._log.tail(offset)
        self._watching = asyncio.create_task(self._watch_while_idle())

    async def _write_catalog(self, catalog: Catalog) -> None:
        async with self._in_use:
            self.tail = tail_at(catalog, await self._commit([catalog_record(catalog)]))

    async def _write_batches(
        self, batches: Sequence[Batch], catalog: Catalog, events: Sequence[EncodedEvent]
    ) -> None:
        async with self._in_use:
            tail = self.tail.after(batches, catalog)
            await self._commit(batch_records(batches, tail.summary), events)
            self.tail = tail

    async def _commit(self, records: list[Outgoing], events: Sequence[EncodedEvent] = ()) -> int:
        """Returns the offset of the last journal record, once readers can see it."""
        journal = (self._target.journal_topic, 0)
        shares: dict[Place, Iterable[Outgoing]] = {journal: records}
        if events:
            for partition, share in event_records(events, self._events.partitions).items():
                shares[self._target.events_topic, partition] = share
        await self._begin(list(shares))
        firsts = await self._transactions.send(shares)
        first = firsts.pop(journal)
        # Brokers that have lost all of this epoch's records would take the next ones without a word.
        if self._next_offset not in (None, first) and not await self._is_intact(first):
            raise JournalUnavailable(f"{self._target.journal_topic} does not end as this writer left it")
        for (_, partition), offset in firsts.items():
            self._events.note_offset(partition, offset)
        await self._transactions.commit()
        last = first + len(records) - 1
        await self._wait_until_visible(last)
        # The commit's marker takes an offset.
        self._next_offset, self._used_at = last + 2, time.monotonic()
        return last

    async def _begin(self, places: list[Place]) -> None:
        """A firewall may have dropped the connections since they were last used."""
        if time.monotonic() - self._used_at > _WARM_SECONDS:
            try:
                return await self._transactions.begin(places, _QUICK_SHARE * self._target.request_timeout)
            except JournalUnavailable:
                await self._cluster.close()
        return await self._transactions.begin(places)

    async def _wait_until_visible(self, offset: int) -> None:
        try:
            async with deadline(2 * self._target.request_timeout):
                await self._log.wait_for(offset)
        except TimeoutError:
            raise JournalUnavailable(
                f"readers cannot see a commit to {self._target.journal_topic}: "
                f"an open transaction before offset {offset} holds it back"
            ) from None

    async def _is_intact(self, end: int) -> bool:
        return (await self._log.tail(end)).catalog.checksum == self.tail.catalog.checksum

    async def _watch_while_idle(self) -> None:
        """Keeps the connections in use, and notices a deleted topic or a lost tail with nothing to write."""
        while not self._topics_changed:
            await asyncio.sleep(IDLE_SECONDS)
            async with self._in_use:
                if time.monotonic() - self._used_at >= IDLE_SECONDS:
                    with suppress(*PASSING_ERRORS, JournalUnavailable, UnusableInput):
                        async with deadline(_QUICK_SHARE * self._target.request_timeout):
                            await self._look_at_topics()
                        continue
                    await self._cluster.close()

    async def _look_at_topics(self) -> None:
        request = MetadataRequest([self._target.events_topic], allow_auto_topic_creation=False)
        for address in self._cluster.connected:
            ((code, *_),) = (await self._cluster.ask(address, request)).topics
            self._topics_changed |= code == errors.UnknownTopicOrPartitionError.errno
        end = await self._log.stable_end()
        try:
            self._topics_changed |= end != self._next_offset and not await self._is_intact(end)
        except JournalDamaged:
            self._topics_changed = True
