"""Reads the committed part of the journal topic: its end, any batch by number, and pages from there."""

import asyncio
import time
from collections import OrderedDict, deque
from collections.abc import AsyncIterator
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.consumer.fetcher import READ_COMMITTED, PartitionRecords
from aiokafka.protocol.admin import DeleteRecordsRequest
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest, OffsetResetStrategy
from aiokafka.record.memory_records import MemoryRecords

from ....events.journal.batches import JournalDamaged, unpack_batch
from ....recovery.journal import Catalog
from ...errors import UnusableInput
from ...logs import log
from .cluster import RETRY_SECONDS, Cluster
from .failures import check
from .layout import CLAIM_KEY, Entry, Summary, Tail, entry_of, tail_at

PAGE_BYTES = 4 * 1024 * 1024
_PROBE_BYTES = 16 * 1024
"""A broker sends its first lot of records whole, whatever the limit."""
_OFFSETS_REMEMBERED = 4_096
_OFFSETS_WORTH_A_SEARCH = 8
_WARNINGS_PER_MINUTE = 10


class StartGone(UnusableInput):
    """Records that were wanted have been deleted. `check_start` tells whether they were all archived."""


class Log:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._topic = cluster.target.journal_topic
        self._looking = asyncio.Lock()
        self._warned: deque[tuple[int, float]] = deque(maxlen=_WARNINGS_PER_MINUTE)
        """Of foreign records: the offset, and when."""
        self.start = 0
        """The topic's first offset, as `check_start` found it."""
        self.end = 0
        """The offset up to which `tail` has looked. Every transaction before it has ended."""
        self._tail = tail_at(Catalog(), None)
        self._last: Entry | None = None
        """The record that `_tail` ends with."""
        self._whole = Catalog()
        self._offsets: OrderedDict[int, int] = OrderedDict()

    @property
    def catalog(self) -> Catalog:
        """As `tail` last found it."""
        return self._tail.catalog

    async def check_start(self) -> None:
        """A restored topic may begin at any offset, so what counts is that only archived batches are gone."""
        start = await self.first_offset()
        if start != self.start:
            self.start = start
            self._offsets.clear()
            if self._last is not None and self._last.offset < start:
                self._last = None
        if start:
            first = await self._first_batch(start, await self.stable_end())
            if first is None or (first[0] > 1 and first[0] > await self._archived_batches() + 1):
                raise self._start_gone(start)

    async def stores_archived(self) -> bool:
        await self.check_start()
        archived = await self._archived_batches()
        first = await self._first_batch(self.start, self.end)
        return first is not None and first[0] <= archived

    async def delete_archived(self) -> None:
        """Deletes what lies before the first batch that the catalog keeps."""
        if await self.stores_archived():
            # Not by a search, which a batch that someone has sent again could lead too far.
            async for entry in self._entries(self.start, self.end, PAGE_BYTES):
                if entry.batch is not None and entry.number > self.catalog.bounds.start:
                    await self._delete_before(entry.offset)
                    break

    async def _delete_before(self, offset: int) -> None:
        timeout = int(1000 * self._cluster.target.request_timeout)
        request = DeleteRecordsRequest([(self._topic, [(0, offset)])], timeout)

        async def attempt() -> None:
            ((_, ((_, _, code, *_),), *_),) = (await self._cluster.ask_leader(self._topic, request)).topics
            check(code, f"to delete the archived records of {self._topic}")

        await self._cluster.retrying(attempt)
        await self.check_start()

    async def _archived_batches(self) -> int:
        try:
            return (await self.tail()).catalog.bounds.start
        except JournalDamaged:
            return 0

    async def tail(self, end: int | None = None) -> Tail:
        """As of the last commit, or of the offset `end`. One request when nothing has changed.

        If the brokers have lost the end of the topic, this is less than it was.
        """
        if end is None:
            end = await self.stable_end()
        async with self._looking:
            if end < self.end:
                # Most likely another caller has looked meanwhile.
                end = await self.stable_end()
            if end == self.end:
                return self._tail
            if end > self.end and await self._still_holds(self._last):
                tail, last = await self._tail_between(max(self.start, self.end), end, self._tail, self._last)
            else:
                self._offsets.clear()
                self._whole = Catalog()
                tail, last = await self._tail_between(self.start, end, tail_at(Catalog(), None), None)
            # In this order: another thread that sees the catalog must see an end that covers it.
            self.end = end
            self._tail, self._last = tail, last
            return tail

    async def stable_end(self) -> int:
        """The offset before which every transaction has ended."""
        return await self._boundary(OffsetResetStrategy.LATEST)

    async def try_a_fetch(self) -> None:
        """Of the last offset seen, which is nearly always a small marker."""
        if self.end > self.start:
            await self._fetch(self.end - 1, 1)

    async def wait_for(self, offset: int) -> None:
        """Until readers see the record at `offset`, a little after its commit. It has no deadline."""
        pause = 0.001
        while await self.stable_end() <= offset:
            await asyncio.sleep(pause)
            pause = min(1.5 * pause, RETRY_SECONDS)

    async def offset_before(self, number: int) -> int:
        """An offset from which the batch comes soon. `tail` must have seen it."""
        if number in self._offsets:
            return self._offsets[number]
        if number - 1 in self._offsets:
            return self._offsets[number - 1] + 1
        # Each batch takes up an offset, which bounds where this one can be.
        low = self.start + max(0, number - 1 - self.catalog.bounds.start)
        high = self.end - (self.catalog.head - number)
        while high - low > _OFFSETS_WORTH_A_SEARCH:
            middle = (low + high) // 2
            found = await self._first_batch(middle, high)
            if found is None:
                high = middle
            elif found[0] > number:
                high = min(middle, found[1] - (found[0] - number) + 1)
            elif found[0] < number:
                low = found[1] + (number - found[0])
            else:
                return found[1]
        return low

    async def page(self, offset: int, size: int) -> tuple[list[tuple[int, int, bytes]], int]:
        """Some batches from `offset` on, each as number, offset and bytes, and the offset to go on from."""
        entries, following = await self._entries_from(offset, size)
        return [
            (each.number, each.offset, each.batch) for each in entries if each.batch is not None
        ], following

    async def _first_batch(self, offset: int, end: int) -> tuple[int, int] | None:
        async for entry in self._entries(offset, end):
            if entry.batch is not None:
                return entry.number, entry.offset
        return None

    async def _still_holds(self, entry: Entry | None) -> bool:
        """A topic that lost its end may have grown past it again since the last look."""
        return entry is None or entry in (await self._entries_from(entry.offset, 1))[0]

    async def _tail_between(
        self, start: int, end: int, tail: Tail, last: Entry | None
    ) -> tuple[Tail, Entry | None]:
        """What `tail` and its last record become with the records from `start` to `end`."""
        closing, unsummed = await self._last_commit(start, end, tail.catalog.head)
        if closing is not None:
            if found := await self._tail_from(closing):
                start, tail, last = closing.offset + 1, found, closing
            else:
                unsummed = True
        # A mirror can stop inside a commit, or drop headers. The catalog then follows from the batches.
        if unsummed:
            async for entry in self._entries(start, end, PAGE_BYTES):
                if entry.batch is not None and entry.number > tail.catalog.head:
                    batch = unpack_batch(entry.batch, f"batch {entry.number}, at offset {entry.offset},")
                    tail, last = tail.after([batch], tail.catalog.after(batch)), entry
        return tail, last

    async def _last_commit(self, start: int, end: int, head: int) -> tuple[Entry | None, bool]:
        """The record that ends the last commit past batch `head`, and whether any later batch follows.

        It looks back in growing steps, since markers, claims, aborted and foreign records may end the log.
        """
        step = 4
        while True:
            first, highest = max(start, end - step), head
            closing, preceded = None, False
            async for entry in self._entries(first, end):
                # A record that someone has sent again is told by the higher number before it.
                if entry.ends_commit and entry.number >= highest:
                    closing, preceded = entry, highest > 0
                highest = max(highest, entry.number)
            if preceded or first == start:
                return closing, highest > (closing.number if closing else head)
            step *= 4

    async def _tail_from(self, entry: Entry) -> Tail | None:
        """None if the whole catalog that a summary builds on is not to be found."""
        summary = entry.summary
        if summary is None:
            return tail_at(entry.catalog, entry.offset) if entry.catalog else None
        if summary.completing(self._whole) is None:
            self._whole = await self._whole_catalog(summary, entry.offset) or Catalog()
        catalog = summary.completing(self._whole)
        return Tail(catalog, summary) if catalog else None

    async def _whole_catalog(self, summary: Summary, end: int) -> Catalog | None:
        """It is where the summary says, except in a mirror. There a binary search finds it.

        The summaries after it all name the same offset, and those before it name another.
        """
        named, low, high = summary.catalog_offset, self.start, end
        middle = named if named is not None and low <= named < high else (low + high) // 2
        while low < high:
            found = await anext(
                (each async for each in self._entries(middle, high) if each.ends_commit), None
            )
            if found and found.catalog and summary.completing(found.catalog):
                return found.catalog
            if found is None or (found.summary and found.summary.catalog_offset == named):
                high = middle
            else:
                low = found.offset + 1
            middle = (low + high) // 2
        return None

    async def _entries(self, offset: int, end: int, size: int = _PROBE_BYTES) -> AsyncIterator[Entry]:
        while offset < end:
            entries, offset = await self._entries_from(offset, size)
            for entry in entries:
                if entry.offset < end:
                    yield entry

    async def _entries_from(self, offset: int, size: int) -> tuple[list[Entry], int]:
        records, following = await self._fetch(offset, size)
        entries = []
        for record in records:
            if entry := entry_of(record):
                entries.append(entry)
                self._note(entry)
            elif record.key != CLAIM_KEY:
                self._warn_of_foreign(record.offset)
        return entries, following

    def _note(self, entry: Entry) -> None:
        """A batch's offset is remembered, since the next read usually starts near it."""
        # Of two copies the first counts, as the next batch may lie between them.
        if entry.batch is not None and entry.offset <= self._offsets.get(entry.number, entry.offset):
            self._offsets[entry.number] = entry.offset
            self._offsets.move_to_end(entry.number)
            if len(self._offsets) > _OFFSETS_REMEMBERED:
                self._offsets.popitem(last=False)

    def _warn_of_foreign(self, offset: int) -> None:
        now = time.monotonic()
        flooded = len(self._warned) == _WARNINGS_PER_MINUTE and now - self._warned[0][1] < 60
        if not flooded and all(offset != known for known, _ in self._warned):
            self._warned.append((offset, now))
            log.warning(
                "skipping a record that was not written by ordertrail", topic=self._topic, offset=offset
            )

    async def _fetch(self, offset: int, size: int) -> tuple[list[Any], int]:
        """Committed records, perhaps none, and a later offset. Something must be at `offset`."""
        request = FetchRequest(0, 1, size, READ_COMMITTED, [(self._topic, [(0, offset, size)])])

        async def attempt() -> tuple[list[Any], int]:
            response = await self._cluster.ask_leader(self._topic, request)
            # Version 11 of the response, which every broker since 2.3 has.
            ((_, ((_, code, *_, aborted, _, data),)),) = response.topics
            if code == errors.OffsetOutOfRangeError.errno and offset < await self.first_offset():
                raise self._start_gone(await self.first_offset())
            check(code, f"the topic {self._topic}")
            records, following = self._committed(data or b"", aborted, offset)
            if following <= offset:
                raise errors.LeaderNotAvailableError(f"offset {offset} of the topic {self._topic}")
            return records, following

        return await self._cluster.retrying(attempt)

    def _committed(self, data: bytes, aborted: Any, offset: int) -> tuple[list[Any], int]:
        records = PartitionRecords(
            TopicPartition(self._topic, 0),
            MemoryRecords(data),
            aborted,
            offset,
            key_deserializer=None,
            value_deserializer=None,
            check_crcs=True,
            isolation_level=READ_COMMITTED,
        )
        try:
            return list(records), records.next_fetch_offset
        except errors.CorruptRecordException as error:
            raise JournalDamaged(f"offset {records.next_fetch_offset} fails Kafka's own checksum") from error

    async def first_offset(self) -> int:
        return await self._boundary(OffsetResetStrategy.EARLIEST)

    def _start_gone(self, start: int) -> StartGone:
        return StartGone(
            f"the start of the journal is gone: the first {start} offsets of {self._topic} were deleted"
        )

    async def _boundary(self, which: int) -> int:
        request = OffsetRequest(-1, READ_COMMITTED, [(self._topic, [(0, which)])])

        async def attempt() -> int:
            ((_, ((_, code, _, offset),)),) = (await self._cluster.ask_leader(self._topic, request)).topics
            check(code, f"the topic {self._topic}")
            return int(offset)

        return await self._cluster.retrying(attempt)
