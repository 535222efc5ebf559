"""Lines to the brokers that are slow, rationed or forgotten, and what is sent on them."""

import socket
import time

import pytest

from ordertrail.service.errors import JournalUnavailable
from ordertrail.service.journals.kafka import connection
from tests.support.processes import wait_until

from .journals import Chain, administer, persist, topic_of
from .relay import PRODUCE

pytestmark = pytest.mark.kafka


@pytest.fixture
def chain():
    return Chain()


def test_connections_that_a_firewall_would_forget_stay_in_use(open_kafka, relay, chain):
    writer = open_kafka(relay.location, write=True)
    writer.acquire()
    writer.append(*chain.commit())
    (used,) = [each for each in relay.connections if PRODUCE in each.seen]
    committed = used.used_at
    wait_until(lambda: used.used_at > committed + 1.5, "requests while there is nothing to write")
    writer.append(*chain.commit())


def test_a_commit_does_not_fail_on_connections_that_were_dropped_in_silence(open_kafka, relay, chain):
    writer = open_kafka(relay.location, write=True)
    writer.acquire()
    writer.append(*chain.commit())
    time.sleep(0.3)
    for each in relay.connections:
        each.forgotten = PRODUCE in each.seen
    writer.append(*chain.commit())
    assert chain.is_held_by(writer)


def test_every_connection_has_tcp_keepalive(open_kafka, kafka_location, chain, monkeypatch):
    found, opened = [], connection.Connection.open

    async def open_and_look(self):
        await opened(self)
        line = self._writer.get_extra_info("socket")
        is_on = line.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        found.append((bool(is_on), line.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE)))

    monkeypatch.setattr(connection.Connection, "open", open_and_look)
    open_kafka(kafka_location, write=True).acquire()
    assert len(found) >= 3
    assert set(found) == {(True, 20)}


def test_compression_shrinks_what_is_sent_and_consumers_see_the_same(open_kafka, relay):
    sent = {}
    for codec in ("none", "gzip", "lz4", "snappy", "zstd"):
        chain, location = Chain("a-long-label-" * 50), f"{relay.location}-{codec}"
        writer = open_kafka(location, write=True, compression=codec)
        writer.acquire()
        before = relay.bytes_produced
        writer.append(*chain.commit(100))
        sent[codec] = relay.bytes_produced - before - sum(len(batch.data) for batch in chain.batches)
        wait_until(lambda c=chain, at=location: c.is_published_at(at), f"the events in {codec}")
    uncompressed = sent.pop("none")
    assert max(sent.values()) < uncompressed / 4


def test_a_deleted_journal_topic_is_named_as_the_cause(open_kafka, kafka_location, chain):
    writer = open_kafka(kafka_location, write=True)
    writer.acquire()
    reader = open_kafka(kafka_location, request_timeout=2)
    persist(reader.catalog)
    topic = topic_of(kafka_location, "journal")
    administer(kafka_location, lambda admin: admin.delete_topics([topic]))
    wait_until(lambda: topic not in administer(kafka_location, lambda admin: admin.list_topics()), "its end")

    with pytest.raises(JournalUnavailable, match=f"no longer has the topic {topic}"):
        writer.append(*chain.commit())
    with pytest.raises(JournalUnavailable, match=f"cannot read from .*UnknownTopicOrPartition.*{topic}"):
        reader.catalog()
