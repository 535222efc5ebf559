"""Reads the committed part of the journal topic: its end, any batch by number, and pages from there."""

import asyncio
from collections import OrderedDict
from collections.abc import AsyncIterator
from typing import Any

from aiokafka import TopicPartition, errors
from aiokafka.consumer.fetcher import READ_COMMITTED, PartitionRecords
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.offset import OffsetRequest, OffsetResetStrategy
from aiokafka.record.memory_records import MemoryRecords

from ....events.journal.batches import JournalDamaged
from ....recovery.journal import Catalog
from ...errors import JournalUnavailable, UnusableInput
from .cluster import RETRY_SECONDS, Cluster, check
from .layout import CATALOG_KEY, CLAIM_KEY, SUMMARY_HEADER, Summary, Tail, decoded, tail_at

PAGE_BYTES = 4 * 1024 * 1024
_PROBE_BYTES = 16 * 1024
"""A broker sends its first lot of records whole, whatever the limit."""
_OFFSETS_REMEMBERED = 4_096
_OFFSETS_WORTH_A_SEARCH = 8


class Log:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._topic = cluster.target.journal_topic
        self.end = 0
        """The offset up to which `tail` has looked. Every transaction before it has ended."""
        self._tail = tail_at(Catalog(), None)
        self._whole: tuple[int | None, Catalog] = (None, Catalog())
        self._offsets: OrderedDict[int, int] = OrderedDict()
        self._looking = asyncio.Lock()

    @property
    def catalog(self) -> Catalog:
        """As `tail` last found it."""
        return self._tail.catalog

    async def check_start(self) -> None:
        if start := await self._boundary(OffsetResetStrategy.EARLIEST):
            raise UnusableInput(
                f"the start of the journal is gone: the first {start} offsets of {self._topic} were deleted"
            )

    async def tail(self, end: int | None = None) -> Tail:
        """As of the last commit, or of the offset `end`. One request when nothing has changed."""
        if end is None:
            known = self.end
            end = await self._boundary(OffsetResetStrategy.LATEST)
            if end < known:
                raise JournalUnavailable(f"{self._topic} ends at offset {end}, but had reached {known}")
        async with self._looking:
            if end > self.end:
                tail = await self._last_tail(self.end, end) or self._tail
                # In this order: another thread that sees the catalog must see an end that covers it.
                self.end = end
                self._tail = tail
            return self._tail

    async def wait_for(self, offset: int) -> None:
        """Until readers see the record at `offset`, a little after its commit. It has no deadline."""
        pause = 0.001
        while await self._boundary(OffsetResetStrategy.LATEST) <= offset:
            await asyncio.sleep(pause)
            pause = min(1.5 * pause, RETRY_SECONDS)

    async def offset_before(self, number: int) -> int:
        """An offset from which the batch comes soon. `tail` must have seen it."""
        if number in self._offsets:
            return self._offsets[number]
        if number - 1 in self._offsets:
            return self._offsets[number - 1] + 1
        # Each batch takes up an offset, which bounds where this one can be.
        low, high = number - 1, self.end - (self.catalog.head - number)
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
        records, following = await self._fetch(offset, size)
        batches = [(self._note(each), each.offset, each.value) for each in records if _is_batch(each)]
        return batches, following

    async def _first_batch(self, offset: int, end: int) -> tuple[int, int] | None:
        async for record in self._records(offset, end):
            if _is_batch(record):
                return self._note(record), record.offset
        return None

    async def _last_tail(self, start: int, end: int) -> Tail | None:
        """Looks back in growing steps, since markers, claims and aborted records may end the log."""
        step = 2
        while end > start:
            first, last = max(start, end - step), None
            async for record in self._records(first, end):
                if record.key != CLAIM_KEY:
                    last = record
            if last is not None:
                return await self._tail_from(last)
            end, step = first, step * 4
        return None

    async def _tail_from(self, record: Any) -> Tail:
        if record.key == CATALOG_KEY:
            return tail_at(decoded(record.value, Catalog, record.offset), record.offset)
        summary = decoded(dict(record.headers).get(SUMMARY_HEADER), Summary, record.offset)
        self._note(record)
        offset, changes = summary.catalog_offset, summary.changes
        if offset is not None and offset != self._whole[0]:
            records, _ = await self._fetch(offset, 1)
            self._whole = offset, decoded(records[0].value if records else None, Catalog, offset)
        return Tail(Catalog(changes.head, changes.checksum, self._whole[1].days | changes.days), summary)

    def _note(self, record: Any) -> int:
        """A batch's number. Its offset is remembered, since the next read usually starts near it."""
        if not (record.key and record.key.isdigit() and len(record.key) < 20 and record.value):
            raise JournalDamaged(f"the record at offset {record.offset} was not written by ordertrail")
        number = int(record.key)
        self._offsets[number] = record.offset
        self._offsets.move_to_end(number)
        if len(self._offsets) > _OFFSETS_REMEMBERED:
            self._offsets.popitem(last=False)
        return number

    async def _records(self, offset: int, end: int) -> AsyncIterator[Any]:
        while offset < end:
            records, offset = await self._fetch(offset, _PROBE_BYTES)
            for record in records:
                if record.offset < end:
                    yield record

    async def _fetch(self, offset: int, size: int) -> tuple[list[Any], int]:
        """Committed records, perhaps none, and a later offset. Something must be at `offset`."""
        request = FetchRequest(0, 1, size, READ_COMMITTED, [(self._topic, [(0, offset, size)])])

        async def attempt() -> tuple[list[Any], int]:
            response = await self._cluster.ask_leader(self._topic, request)
            # Version 11 of the response, which every broker since 2.3 has.
            ((_, ((_, code, *_, aborted, _, data),)),) = response.topics
            if code == errors.OffsetOutOfRangeError.errno:
                await self.check_start()
            check(code, f"the topic {self._topic}")
            records, following = self._committed(data or b"", aborted, offset)
            if following <= offset:
                raise errors.KafkaError(f"the leader of {self._topic} cannot serve offset {offset} yet")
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

    async def _boundary(self, which: int) -> int:
        request = OffsetRequest(-1, READ_COMMITTED, [(self._topic, [(0, which)])])

        async def attempt() -> int:
            ((_, ((_, code, _, offset),)),) = (await self._cluster.ask_leader(self._topic, request)).topics
            check(code, f"the topic {self._topic}")
            return int(offset)

        return await self._cluster.retrying(attempt)


def _is_batch(record: Any) -> bool:
    return record.key not in (CLAIM_KEY, CATALOG_KEY)
