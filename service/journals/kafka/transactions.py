"""Kafka's transaction protocol for one producer epoch. After any failure the epoch is spent."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from aiokafka import errors
from aiokafka.protocol.produce import ProduceRequest
from aiokafka.protocol.transaction import AddPartitionsToTxnRequest, EndTxnRequest, InitProducerIdRequest
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from ...errors import JournalUnavailable
from .cluster import Cluster
from .failures import PASSING_ERRORS, check, is_an_answer
from .health import Health
from .layout import Outgoing
from .target import Address

TRANSACTION_SECONDS = (3600, 900, 300, 60, 10)
"""The longest that the brokers allow is taken. A successor's fence ends a transaction, not this limit."""

_CODECS = {"none": 0, "gzip": 1, "snappy": 2, "lz4": 3, "zstd": 4}
_RECORD_FORMAT = 2
_ALL_REPLICAS = -1

T = TypeVar("T")
Place = tuple[str, int]
"""A topic and a partition."""


class Lot(NamedTuple):
    """One of Kafka's record batches."""

    place: Place
    size: int
    """Before compression."""
    data: bytes


class Transactions:
    def __init__(self, cluster: Cluster, health: Health) -> None:
        self.sequences: Counter[Place] = Counter()
        """How many records each partition has been sent."""
        self._cluster = cluster
        self._health = health
        self._target = cluster.target
        self._subject = f"the transactional id {self._target.writer_id}"
        self._identity = (-1, -1)

    async def fence(self) -> None:
        async def attempt() -> None:
            for seconds in TRANSACTION_SECONDS:
                answer = await self._ask(InitProducerIdRequest(self._target.writer_id, 1000 * seconds))
                if answer.error_code != errors.InvalidTransactionTimeout.errno:
                    break
            check(answer.error_code, self._subject)
            self._identity = answer.producer_id, answer.producer_epoch

        await self._retrying(attempt)

    async def begin(self, places: Iterable[Place], seconds: float | None = None) -> None:
        """It may be called twice."""
        topics: dict[str, list[int]] = {}
        for topic, partition in places:
            topics.setdefault(topic, []).append(partition)
        request = AddPartitionsToTxnRequest(self._target.writer_id, *self._identity, list(topics.items()))

        async def attempt() -> None:
            answers = (await self._ask(request)).errors
            codes = [(code, (topic, number)) for topic, partitions in answers for number, code in partitions]
            # One partition's failure is reported for the others as "not attempted".
            for code, place in sorted(codes, key=lambda each: each[0] == errors.OperationNotAttempted.errno):
                self._check(code, place)

        await self._retrying(attempt, seconds)

    async def send(self, shares: Mapping[Place, Iterable[Outgoing]]) -> dict[Place, int]:
        """Returns the offset at which each partition's share begins."""
        firsts: dict[Place, int] = {}
        loads = self._loads(shares)
        load = next(loads, None)
        while load is not None:
            sending = asyncio.create_task(self._send_load(load))
            # The next load is encoded while the broker stores this one.
            await asyncio.sleep(0)
            load = next(loads, None)
            firsts = await sending | firsts
        return firsts

    async def commit(self) -> None:
        request = EndTxnRequest(self._target.writer_id, *self._identity, True)

        async def attempt() -> None:
            try:
                check((await self._ask(request)).error_code, self._subject)
            except PASSING_ERRORS as error:
                if is_an_answer(error):
                    raise
                # Sent twice, the first could arrive late and end the next transaction.
                raise self._cluster.failure(error, "write to") from error

        await self._retrying(attempt)

    def _loads(self, shares: Mapping[Place, Iterable[Outgoing]]) -> Iterator[list[Lot]]:
        """Small lots travel together, though never two of one partition."""
        load: list[Lot] = []
        for place, records in shares.items():
            for lot in self._lots(place, records):
                if load and (load[-1].place == place or _size(load) + lot.size > self._health.lot_bytes):
                    yield load
                    load = []
                load.append(lot)
        if load:
            yield load

    def _lots(self, place: Place, records: Iterable[Outgoing]) -> Iterator[Lot]:
        now = time.time_ns() // 1_000_000
        builder, count = self._builder(place), 0
        for key, value, headers in records:
            # An empty lot takes a record of any size.
            while builder.append(count, now, key, value, headers) is None:
                yield self._built(place, builder, count)
                builder, count = self._builder(place), 0
            count += 1
        if count:
            yield self._built(place, builder, count)

    def _builder(self, place: Place) -> Any:
        codec = _CODECS[self._target.compression if place[0] == self._target.events_topic else "none"]
        return DefaultRecordBatchBuilder(
            _RECORD_FORMAT, codec, True, *self._identity, self.sequences[place], self._health.lot_bytes
        )

    def _built(self, place: Place, builder: Any, count: int) -> Lot:
        self.sequences[place] += count
        return Lot(place, builder.size(), bytes(builder.build()))

    async def _send_load(self, load: list[Lot]) -> dict[Place, int]:
        offsets: dict[Place, int] = {}
        size, started = _size(load), time.monotonic()
        patience = self._health.patience_for(size)

        async def send_to(leader: Address, lots: list[Lot]) -> None:
            topics: dict[str, list[tuple[int, bytes]]] = {}
            for (topic, partition), _, data in lots:
                topics.setdefault(topic, []).append((partition, data))
            request = ProduceRequest(
                self._target.writer_id, _ALL_REPLICAS, int(1000 * patience), list(topics.items())
            )
            for topic, partitions in (await self._cluster.ask(leader, request)).topics:
                for partition, code, offset, *_ in partitions:
                    self._check(code, (topic, partition))
                    offsets[topic, partition] = offset

        async def attempt() -> None:
            """A lot that arrives twice is stored once, by its sequence number."""
            by_leader: dict[Address, list[Lot]] = {}
            for lot in load:
                if lot.place not in offsets:
                    by_leader.setdefault(await self._cluster.leader(*lot.place), []).append(lot)
            sends = (send_to(leader, lots) for leader, lots in by_leader.items())
            for failure in filter(None, await asyncio.gather(*sends, return_exceptions=True)):
                raise failure

        try:
            await self._retrying(attempt, patience)
        finally:
            self._health.note_lot(size, time.monotonic() - started)
        return offsets

    def _check(self, code: int, place: Place) -> None:
        # A topic that is new may be unknown for a moment. One that has had our records was deleted.
        if code == errors.UnknownTopicOrPartitionError.errno and self.sequences[place]:
            raise JournalUnavailable(f"Kafka at {self._target.servers} no longer has the topic {place[0]}")
        check(code, f"the topic {place[0]}")

    async def _ask(self, request: Any) -> Any:
        return await self._cluster.ask(await self._cluster.coordinator(of_transactions=True), request)

    async def _retrying(self, attempt: Callable[[], Awaitable[T]], seconds: float | None = None) -> T:
        started = time.monotonic()
        result = await self._cluster.retrying(attempt, seconds, "write to")
        self._health.note_progress(time.monotonic() - started)
        return result


def _size(load: list[Lot]) -> int:
    return sum(lot.size for lot in load)
