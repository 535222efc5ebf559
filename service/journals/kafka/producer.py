"""One epoch of the journal's transactional producer: from the fence to its first failure.

aiokafka's producer cannot be trusted after an error, nor stopped while a broker is down. So each
has an event loop to itself, and is dropped by ending that loop.
"""

import asyncio
import time
from collections.abc import Coroutine, Iterable, Iterator, Sequence
from itertools import chain, zip_longest
from typing import Any, TypeVar

from aiokafka import AIOKafkaProducer

from ....events.fold.emit import EncodedEvent
from ....events.journal.batches import Batch
from ....recovery.journal import Catalog
from ...errors import JournalUnavailable
from .cluster import PASSING_ERRORS, Cluster, cause_of
from .election import this_process
from .layout import CLAIM_KEY, Outgoing, batch_records, catalog_record, event_records, tail_at
from .log import Log
from .loop import LoopThread
from .target import Target
from .topics import KAFKA_BATCH_BYTES

RECORDS_PER_EPOCH = 2**30
"""aiokafka's sequence numbers turn negative after 2**31."""
DAYS_PER_SUMMARY = 3

T = TypeVar("T")
Lot = tuple[str, int, Any]
"""A topic, a partition and aiokafka's batch of records for it."""


class Producer:
    def __init__(self, target: Target, event_partitions: int) -> None:
        self.tail = tail_at(Catalog(), None)
        self._target = target
        self._event_partitions = event_partitions
        self._records_sent = 0
        self._producer: Any = None
        self._cluster = Cluster(target)
        self._log = Log(self._cluster)
        self._loop = LoopThread(self._disconnect)

    @property
    def worn_out(self) -> bool:
        return self._records_sent >= RECORDS_PER_EPOCH

    def fence(self) -> None:
        """Ends whatever transaction an earlier producer left open, and bars that producer for good."""
        self._run(self._start())

    def claim(self) -> None:
        """Commits a record and reads up to it. `tail` then holds all that earlier producers committed."""
        offset = self._commit([(CLAIM_KEY, this_process().encode(), [])])
        self.tail = self._loop.run(self._log.tail(offset))

    def append(self, batches: Sequence[Batch], catalog: Catalog, events: Sequence[EncodedEvent]) -> None:
        if len(self.tail.summary.changes.days) >= DAYS_PER_SUMMARY:
            self.tail = tail_at(self.tail.catalog, self._commit([catalog_record(self.tail.catalog)]))
        tail = self.tail.after(batches, catalog)
        self._commit(batch_records(batches, tail.summary), events)
        self.tail = tail

    def close(self) -> None:
        self._loop.close()

    def _commit(self, records: list[Outgoing], events: Sequence[EncodedEvent] = ()) -> int:
        """Returns the offset of the last journal record, once readers can see it."""
        lots = [self._lots(self._target.journal_topic, 0, records)]
        for partition, share in event_records(events, self._event_partitions).items():
            lots.append(self._lots(self._target.events_topic, partition, share))
        self._records_sent += len(records) + len(events)
        # The partitions take turns, so that one request carries a lot for each.
        return self._run(self._transaction(filter(None, chain.from_iterable(zip_longest(*lots)))))

    def _lots(self, topic: str, partition: int, records: Iterable[Outgoing]) -> Iterator[Lot]:
        now = time.time_ns() // 1_000_000
        lot = self._producer.create_batch()
        for key, value, headers in records:
            # An empty lot takes a record of any size.
            while lot.append(timestamp=now, key=key, value=value, headers=headers) is None:
                yield topic, partition, lot
                lot = self._producer.create_batch()
        if lot.record_count():
            yield topic, partition, lot

    def _run(self, coroutine: Coroutine[Any, Any, T]) -> T:
        try:
            return self._loop.run(asyncio.wait_for(coroutine, self._target.request_timeout))
        # A fenced producer fails with a bare assertion, too.
        except (*PASSING_ERRORS, AssertionError) as error:
            cause = error.__cause__ if "Unexpected error" in str(error) and error.__cause__ else error
            raise JournalUnavailable(
                f"cannot write to Kafka at {self._target.servers}: {cause_of(cause)}"
            ) from cause
        finally:
            coroutine.close()

    async def _start(self) -> None:
        target = self._target
        # Given several, aiokafka would spend its whole time-out on one that is silent.
        host, port = await self._cluster.live_broker()
        self._producer = AIOKafkaProducer(
            bootstrap_servers=f"[{host}]:{port}" if ":" in host else f"{host}:{port}",
            transactional_id=target.writer_id,
            transaction_timeout_ms=int(3000 * target.request_timeout),
            # Longer than our deadline: a commit sent twice could arrive late and end the next transaction.
            request_timeout_ms=int(2000 * target.request_timeout),
            max_batch_size=KAFKA_BATCH_BYTES,
            retry_backoff_ms=50,
            **target.client_options,
        )
        await self._producer.start()
        for topic in (target.journal_topic, target.events_topic):
            await self._producer.partitions_for(topic)

    async def _transaction(self, lots: Iterator[Lot]) -> int:
        await self._producer.begin_transaction()
        sends = []
        # Each lot is encoded only now, while the broker stores the one before.
        for topic, partition, lot in lots:
            sends.append(await self._producer.send_batch(lot, topic, partition=partition))
            if topic == self._target.journal_topic:
                last_send, last_count = sends[-1], lot.record_count()
        # aiokafka would commit even though a send had failed.
        await asyncio.gather(*sends)
        await self._producer.commit_transaction()
        last: int = last_send.result().offset + last_count - 1
        await self._log.wait_for(last)
        return last

    async def _disconnect(self) -> None:
        await self._cluster.close()
        if self._producer is not None:
            await self._producer.client.close()
