"""The topics' settings, and what consumers find in them."""

import json
import subprocess

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewTopic, RecordsToDelete

from ordertrail.service.errors import UnusableInput
from tests.support.processes import ordertrail, rows, wait_until

from .fixtures import require_kafka
from .journals import (
    Chain,
    administer,
    change_topic,
    published_events,
    recorded_day,
    servers_of,
    topic_of,
    topic_records,
    topic_settings,
)
from .launcher import java

pytestmark = pytest.mark.kafka

FOR_EVER = {"retention.ms": "-1"}


def test_topics_are_created_with_safe_settings(open_kafka, kafka_location):
    open_kafka(kafka_location, write=True).acquire()
    safe = {"cleanup.policy": "delete", "unclean.leader.election.enable": "false"}
    assert safe.items() <= topic_settings(kafka_location, "events").items()
    safe |= {"retention.ms": "-1", "retention.bytes": "-1"}
    assert safe.items() <= topic_settings(kafka_location, "journal").items()


@pytest.mark.parametrize(
    ("kind", "partitions", "settings", "cause"),
    [
        ("journal", 1, {"retention.ms": "604800000"}, "can expire .retention.ms is 604800000"),
        ("journal", 1, FOR_EVER | {"retention.bytes": "1000000"}, "can expire .retention.bytes"),
        ("journal", 1, FOR_EVER | {"cleanup.policy": "compact,delete"}, "can be compacted"),
        ("journal", 1, FOR_EVER | {"unclean.leader.election.enable": "true"}, "change of leader can lose"),
        ("journal", 1, FOR_EVER | {"max.message.bytes": "100000"}, "max.message.bytes"),
        ("journal", 2, FOR_EVER, "has 2 partitions"),
        ("events", 1, {"cleanup.policy": "compact"}, "can be compacted"),
    ],
)
def test_an_unsafe_topic_is_refused_with_the_cause(
    open_kafka, kafka_location, kind, partitions, settings, cause
):
    topic = NewTopic(topic_of(kafka_location, kind), partitions, 1, topic_configs=settings)
    administer(kafka_location, lambda admin: admin.create_topics([topic]))
    with pytest.raises(UnusableInput, match=f"{topic.name} is not safe.*{cause}"):
        open_kafka(kafka_location, write=True).acquire()


def test_a_topic_made_unsafe_stops_a_start_but_neither_a_takeover_nor_a_reader(open_kafka, kafka_location):
    chain, writer = Chain(), open_kafka(kafka_location, write=True)
    writer.acquire()
    writer.append(*chain.commit())
    writer.release()
    change_topic(kafka_location, "journal", "retention.ms", "604800000")
    with pytest.raises(UnusableInput, match="can expire"):
        open_kafka(kafka_location, write=True).acquire()
    writer.acquire()
    writer.append(*chain.commit())
    assert chain.is_held_by(open_kafka(kafka_location))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"replication_factor": 31}, "refuses to create the topic"),
        ({"session_timeout": 0.5}, "session_timeout of 0.5"),
    ],
)
def test_a_setting_that_the_brokers_refuse_is_named(open_kafka, kafka_location, settings, cause):
    with pytest.raises(UnusableInput, match=cause):
        open_kafka(kafka_location, write=True, **settings).acquire()


def test_a_journal_whose_start_is_gone_is_refused(open_kafka, kafka_location):
    chain, writer = Chain(), open_kafka(kafka_location, write=True)
    writer.acquire()
    writer.append(*chain.commit(9))
    follower = open_kafka(kafka_location)
    follower.catalog()
    doomed = {TopicPartition(topic_of(kafka_location, "journal"), 0): RecordsToDelete(5)}
    administer(kafka_location, lambda admin: admin.delete_records(doomed))

    assert (
        "start of the journal is gone" in ordertrail("orders", "--journal", kafka_location, status=2).stderr
    )
    with pytest.raises(UnusableInput, match="start of the journal is gone"):
        open_kafka(kafka_location, write=True).acquire()
    with pytest.raises(UnusableInput, match="start of the journal is gone"):
        list(follower.read(0, 9))


def test_kafkas_console_consumer_reads_the_events_and_its_producer_would_partition_them_alike(
    kafka_location, tmp_path
):
    require_kafka()
    source = recorded_day(tmp_path / "day.db", 300)
    ordertrail("copy", source, kafka_location, env={"ORDERTRAIL_KAFKA_EVENT_PARTITIONS": "3"})
    replayed = rows("events", source)
    wait_until(lambda: len(published_events(kafka_location)) == len(replayed), "the events")

    def console(tool, *options, text=None):
        common = [
            "--bootstrap-server",
            servers_of(kafka_location),
            "--topic",
            topic_of(kafka_location, "events"),
        ]
        command = java(f"org.apache.kafka.tools.{tool}", *common, *options)
        return subprocess.run(
            command, input=text, capture_output=True, text=True, check=True, timeout=200
        ).stdout

    options = ["--from-beginning", "--isolation-level", "read_committed", "--max-messages", len(replayed)]
    printed = console("consumer.ConsoleConsumer", *options, "--formatter-property", "print.key=true")
    found, wanted = {}, {}
    for key, value in (line.split("\t") for line in printed.splitlines() if "\t" in line):
        found.setdefault(key, []).append(json.loads(value))
    for event in replayed:
        wanted.setdefault(f"port/{event['order']['order_id']}" if "order" in event else "port", []).append(
            event
        )
    assert found == wanted

    ours = {(record.key, record.partition) for record in topic_records(kafka_location, "events")}
    console(
        "ConsoleProducer", "--reader-property", "parse.key=true", text="".join(f"{k}\tjava\n" for k in found)
    )
    records = topic_records(kafka_location, "events")
    assert {(record.key, record.partition) for record in records if record.value == b"java"} == ours
    assert {partition for _, partition in ours} == {0, 1, 2}
