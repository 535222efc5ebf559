"""The journal contract on Kafka: reads go to the log, and writes through the election to a producer."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ....events.fold.emit import EncodedEvent
from ....events.journal.batches import Batch, JournalDamaged, unpack_batch
from ....recovery.journal import Catalog
from ....recovery.recorder import BATCH_BYTES
from ...errors import JournalUnavailable, TailLost, UnusableInput, WriterDisplaced
from ..base import Inspection, Journal
from ..kafka_settings import KafkaSettings
from .cluster import Cluster
from .election import Election
from .failures import Refused
from .health import Health
from .log import PAGE_BYTES, Log, StartGone
from .loop import LoopThread
from .producer import Producer
from .target import parse_target
from .topics import EventsTopic, inspect_topics, prepare_topics, require_journal, restore_events_topic

_STANDBY_WAIT_SECONDS = 1.0
_CLOSING_SECONDS = 2.0
"""Ample for a predecessor to close its lines, once it is due to."""


class KafkaJournal(Journal):
    """It connects on first use, so that a service can start before its brokers do."""

    publishes_events = True
    has_standby = True

    def __init__(self, location: str, settings: KafkaSettings | None, *, create: bool) -> None:
        self.location = location
        self._target = parse_target(location, settings)
        self.snapshot_folder = self._target.snapshot_folder
        release_after = self._target.release_after or 0.0
        self.handover_seconds = max(0.0, release_after - self._target.session_timeout) + _CLOSING_SECONDS
        self._create = create
        self._cluster = Cluster(self._target)
        self._log = Log(self._cluster)
        self._opened = False
        self._established = False
        """Whether this process has been a standby or the writer, and so must outlast a refusal."""
        self._events = EventsTopic(self._target.events_topic)
        self._health = Health(self._target)
        self._own_head = 0
        """The last batch that we know to have been durable, as the writer."""
        self._election: Election | None = None
        self._producer: Producer | None = None
        self._tenure = ""
        """The election's, when the producer fenced."""
        self._own_ends: set[bytes] = set()
        """The checksums at which our own commits can have left the journal. Empty unless we write."""
        self._swapping = threading.Lock()
        self._closed = False
        self._loop = LoopThread(self._disconnect)

    def catalog(self) -> Catalog:
        self._open()
        with self._outlasting_refusals():
            try:
                return self._loop.run(self._log.tail()).catalog
            except StartGone:
                self._loop.run(self._log.check_start())
                return self._loop.run(self._log.tail()).catalog

    def read(self, after: int, through: int, day: str | None = None) -> Iterator[Batch]:
        if after >= through:
            return
        catalog = self._log.catalog if through <= self._log.catalog.head else self.catalog()
        through = min(through, catalog.head)
        if day is not None:
            if day not in catalog.days:
                catalog.bounds.check_day(day)
                return
            after, through = max(after, catalog.days[day].first - 1), min(through, catalog.days[day].last)
        with self._outlasting_refusals():
            while after < through:
                catalog.bounds.check_batch(after + 1)
                try:
                    for batch in self._batches(after, through):
                        after = batch.number
                        if day in (None, batch.day):
                            yield batch
                    return
                except StartGone:
                    self._loop.run(self._log.check_start())
                    catalog = self.catalog()

    def acquire(self, *, as_standby: bool = False) -> bool:
        self._open()
        election = self._election or self._loop.run(self._stand(as_standby))
        won = self._loop.run(
            election.verdict(_STANDBY_WAIT_SECONDS if as_standby else self._election_seconds)
        )
        if election.rival is not None:
            # The writer finds a missing topic for itself.
            self._established, self._events.loss = as_standby, None
            self._health.end_work()
        if not won and as_standby:
            return False
        try:
            if not won:
                raise WriterDisplaced if election.rival else election.undecided()
            with self._outlasting_refusals():
                self._now_holds(self._take_over(election).tail.catalog)
        except WriterDisplaced:
            if as_standby:
                return False
            self.release()
            raise UnusableInput(
                f"another process is writing to {self.location} ({election.rival}); a journal has one writer"
            ) from None
        except (JournalUnavailable, Refused):
            if not as_standby:
                self.release()
            raise
        self._established = True
        return True

    def append(self, batches: Sequence[Batch], catalog: Catalog, events: Sequence[EncodedEvent] = ()) -> None:
        with self._outlasting_refusals():
            self._health.begin_work()
            producer = self._fit_producer()
            stored = producer.tail.catalog
            if batches and stored.checksum != catalog.checksum:
                if batches[0].previous != stored.checksum:
                    raise JournalDamaged(f"batch {batches[0].number} is not chained to batch {stored.head}")
                if catalog.bounds != stored.bounds:
                    raise WriterDisplaced(f"days of {self.location} have been archived meanwhile")
                self._own_ends = {stored.checksum, catalog.checksum}
                try:
                    producer.append(batches, catalog, events)
                except BaseException:
                    self._drop_producer()
                    raise
            self._now_holds(producer.tail.catalog)

    def set_catalog(self, catalog: Catalog) -> None:
        producer = self._fit_producer()
        self._own_ends.add(catalog.checksum)
        try:
            producer.set_catalog(catalog)
        except BaseException:
            self._drop_producer()
            raise
        self._now_holds(catalog)

    def stores_archived(self) -> bool:
        return self._loop.run(self._log.stores_archived())

    def free_space(self) -> None:
        self._loop.run(self._log.delete_archived())
        # Its reader still looks for the topic's start where it was.
        self._drop_producer()

    def check_writer(self) -> None:
        with self._outlasting_refusals():
            self._fit_producer()
        self._health.end_work()
        if self._election is not None and (problem := self._election.uncertain_tenure()):
            raise problem

    def surely_writer(self) -> bool:
        election = self._election
        return election is not None and election.tenure == self._tenure and not election.uncertain_tenure()

    def stalled_seconds(self) -> float:
        return self._health.stalled_seconds()

    def is_cut_off(self) -> bool:
        election, release_after = self._election, self._target.release_after
        if election is None or release_after is None or self.surely_writer():
            return False
        return time.monotonic() - max(election.heard_at, self._health.progressed_at) >= release_after

    def check_reader(self) -> None:
        with self._outlasting_refusals():
            self._loop.run(self._log.try_a_fetch())

    def note_reading(self, works: bool) -> None:
        self._health.can_read = works

    def inspect(self) -> Inspection:
        self._open()
        with self._outlasting_refusals():
            return self._loop.run(inspect_topics(self._cluster, self._events))

    def take_event_loss(self) -> str | None:
        loss, self._events.loss = self._events.loss, None
        return loss

    def release(self) -> None:
        self._own_ends = set()
        self._health.end_work()
        self._drop_producer()
        if self._election is not None and not self._closed:
            self._loop.run(self._stand_down())

    def close(self) -> None:
        with self._swapping:
            self._closed = True
        self._drop_producer()
        self._loop.close()

    @property
    def _election_seconds(self) -> float:
        return self._target.session_timeout + self._target.request_timeout

    def _open(self) -> None:
        if not self._opened:
            self._loop.run(self._cluster.first_contact())
            events_missing = False
            if self._create:
                events_missing = self._loop.run(prepare_topics(self._cluster, self._events))
            else:
                self._loop.run(require_journal(self._cluster))
            self._loop.run(self._log.check_start())
            if events_missing and self._loop.run(self._log.tail()).catalog.head:
                self._events.note_created()
            self._opened = True

    @contextmanager
    def _outlasting_refusals(self) -> Iterator[None]:
        """A login or a permission that has worked may be put right again, so a service keeps trying."""
        try:
            yield
        except Refused as error:
            if self._established:
                raise JournalUnavailable(str(error)) from error
            raise

    def _now_holds(self, catalog: Catalog) -> None:
        self._own_ends, self._own_head = {catalog.checksum}, catalog.head
        self._health.prove_writing()

    def _batches(self, after: int, through: int) -> Iterator[Batch]:
        if after >= through:
            return
        # An old batch that someone has sent again can mislead the search. Reading from the start cannot.
        for offset in dict.fromkeys([self._loop.run(self._log.offset_before(after + 1)), self._log.start]):
            damage = None
            while after < through and offset < self._log.end and not damage:
                size = min(PAGE_BYTES, (through - after) * BATCH_BYTES)
                page, offset = self._loop.run(self._log.page(offset, size))
                for number, place, data in page:
                    if after < number <= through:
                        batch = unpack_batch(data, f"batch {number}, at offset {place},")
                        if batch.number != after + 1:
                            damage = f"batch {batch.number}, at offset {place}, follows batch {after}"
                            break
                        after = number
                        yield batch
        if damage:
            raise JournalDamaged(damage)

    def _fit_producer(self) -> Producer:
        """The producer in use, or after a failure a new one, if the journal is still ours."""
        election, producer = self._election, self._producer
        if election is None or not self._own_ends:
            raise JournalUnavailable(f"this process is not the writer of {self.location}")
        if producer is not None and election.tenure == self._tenure and not producer.worn_out:
            return producer
        self._drop_producer()
        self._confirm(election)
        producer = self._take_over(election)
        found = producer.tail.catalog
        if found.checksum not in self._own_ends:
            self._drop_producer()
            if found.head <= self._own_head:
                raise TailLost(f"{self.location} no longer holds batch {self._own_head} as it was committed")
            raise WriterDisplaced(f"another process has written to {self.location}")
        return producer

    def _take_over(self, election: Election) -> Producer:
        self._health.begin_work()
        self._drop_producer()
        self._loop.run(restore_events_topic(self._cluster, self._events))
        with self._swapping:
            if self._closed:
                raise JournalUnavailable("the connection to Kafka is closed")
            producer = self._producer = Producer(self._target, self._events, self._health)
        try:
            if election.rival is not None:
                raise WriterDisplaced(f"{election.rival} has taken over {self.location}")
            self._tenure = election.tenure or ""
            producer.fence()
            # Had we been frozen just before, we have fenced our successor, who will simply start again.
            if not self.surely_writer():
                self._confirm(election)
            producer.claim()
        except BaseException:
            self._drop_producer()
            raise
        return producer

    def _confirm(self, election: Election) -> None:
        if election.rival is None and self._loop.run(election.verdict(self._target.request_timeout)):
            return
        if election.rival is None:
            raise election.undecided()
        raise WriterDisplaced(f"{election.rival} has taken over {self.location}")

    def _drop_producer(self) -> None:
        with self._swapping:
            producer, self._producer = self._producer, None
        if producer is not None:
            producer.close()

    def _interrupt(self) -> None:
        """A writer that has lost must not wait out a time-out while it holds the venue's lines."""
        if (producer := self._producer) is not None:
            producer.abandon()

    async def _stand(self, as_standby: bool) -> Election:
        self._election = Election(self._target, self._health, self._interrupt, as_standby=as_standby)
        return self._election

    async def _stand_down(self) -> None:
        election, self._election = self._election, None
        if election is not None:
            await election.leave()

    async def _disconnect(self) -> None:
        await self._cluster.close()
        await self._stand_down()
