"""Commits to store in any journal, and a plain consumer's view of the events topic."""

import asyncio
import json
from typing import NamedTuple

import msgspec
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from ordertrail.events.fold.emit import encoded
from ordertrail.events.journal.batches import pack_batch
from ordertrail.events.journal.records import Noted
from ordertrail.events.rows import Event
from ordertrail.recovery.journal import Catalog
from ordertrail.service.errors import JournalUnavailable
from ordertrail.service.journals import open_journal
from tests.support.desk import DAY, Desk
from tests.support.processes import rows, wait_until
from tests.support.venue import Venue


class Commit(NamedTuple):
    """The arguments of `append`."""

    batches: list
    catalog: Catalog
    events: list


class Chain:
    """Makes commits that follow one another, with one event for each batch."""

    def __init__(self, label="chain"):
        self.label = label
        self.catalog = Catalog()
        self.batches = []
        self.events = []

    def commit(self, count=1, day=DAY, size=0):
        for _ in range(count):
            catalog = self.catalog
            in_day = catalog.days[day].batches + 1 if day in catalog.days else 1
            record = Noted("port", "DAY1", 0, self.label, {"padding": "x" * size})
            batch = pack_batch(catalog.head + 1, day, in_day, catalog.checksum, [record])
            self.batches.append(batch)
            self.events.append(Event(f"{self.label}-{batch.number}", "note", "port", "DAY1", day, "now"))
            self.catalog = catalog.after(batch)
        return Commit(self.batches[-count:], self.catalog, list(map(encoded, self.events[-count:])))

    def is_held_by(self, journal):
        return journal.catalog() == self.catalog and list(journal.read(0, self.catalog.head)) == self.batches

    def is_published_at(self, location):
        return published_events(location) == msgspec.to_builtins(self.events)


def recorded_day(location, messages, seed=1):
    """A new SQLite journal that holds a simulated day, in several batches."""
    venue = Venue(seed=seed)
    venue.port.release(messages)
    with open_journal(str(location), write=True) as journal:
        journal.acquire()
        desk = Desk(journal=journal)
        for start in range(0, len(venue.messages), 50):
            desk.receive(*venue.messages[start : start + 50])
    return str(location)


def persist(call, *arguments):
    """Calls until the journal is available, and returns how often it was not."""
    failures = []

    def works():
        try:
            call(*arguments)
        except JournalUnavailable as error:
            failures.append(error)
            return False
        return True

    wait_until(works, "the journal to be available")
    return len(failures)


def servers_of(location):
    return location.split("/")[2]


def topic_of(location, kind):
    return f"ordertrail.{location.split('/')[3]}.{kind}"


def topic_records(location, kind, isolation="read_committed"):
    """Through aiokafka's ordinary consumer, which the journal's own reader does not use."""

    async def consume():
        topic = topic_of(location, kind)
        options = {"isolation_level": isolation, "auto_offset_reset": "earliest", "fetch_max_wait_ms": 20}
        async with AIOKafkaConsumer(topic, bootstrap_servers=servers_of(location), **options) as consumer:
            partitions = [TopicPartition(topic, number) for number in consumer.partitions_for_topic(topic)]
            records = []
            for partition, end in (await consumer.end_offsets(partitions)).items():
                while await consumer.position(partition) < end:
                    records += (await consumer.getmany(partition, timeout_ms=20)).get(partition, [])
            return records

    return asyncio.run(asyncio.wait_for(consume(), 90))


def send_records(location, records, **options):
    """To the journal topic, as another program would: each a key, a value and headers, in no transaction."""

    async def send():
        async with AIOKafkaProducer(
            bootstrap_servers=servers_of(location), acks="all", **options
        ) as producer:
            for key, value, headers in records:
                await producer.send_and_wait(
                    topic_of(location, "journal"), value, key, 0, None, list(headers)
                )

    asyncio.run(asyncio.wait_for(send(), 90))


def committed_records(location):
    return [(record.key, record.value, record.headers) for record in topic_records(location, "journal")]


def create_topic(location, kind, settings, partitions=1):
    topic = NewTopic(topic_of(location, kind), partitions, 1, topic_configs=settings)
    administer(location, lambda admin: admin.create_topics([topic]))
    wait_until(lambda: topic.name in administer(location, lambda admin: admin.list_topics()), "the topic")


def mirrored(location, records, suffix="mirror"):
    """Another journal, whose topic holds these records."""
    mirror = f"{location}-{suffix}"
    create_topic(mirror, "journal", {"retention.ms": "-1"})
    send_records(mirror, records)
    return mirror


def published_events(location):
    return [json.loads(record.value) for record in topic_records(location, "events")]


def assert_events_equal_replay(location):
    """For a journal that is at rest, with one partition of events."""
    replayed = rows("events", location)
    assert replayed
    # The commit's marker may reach the events topic a moment after the journal's.
    wait_until(lambda: len(published_events(location)) >= len(replayed), "the last events")
    assert published_events(location) == replayed


def administer(location, action):
    async def run():
        admin = AIOKafkaAdminClient(bootstrap_servers=servers_of(location))
        await admin.start()
        try:
            return await action(admin)
        finally:
            await admin.close()

    return asyncio.run(run())


def topic_settings(location, kind):
    resource = ConfigResource(ConfigResourceType.TOPIC, topic_of(location, kind))
    (response,) = administer(location, lambda admin: admin.describe_configs([resource]))
    return {name: value for name, value, *_ in response.resources[0][4]}


def change_topic(location, kind, name, value):
    """Altering resets whatever it omits, so the journal's retention is named again."""
    settings = {"retention.ms": "-1", name: value}
    resource = ConfigResource(ConfigResourceType.TOPIC, topic_of(location, kind), settings)
    administer(location, lambda admin: admin.alter_configs([resource]))
    wait_until(lambda: topic_settings(location, kind)[name] == value, f"{name} to change")
