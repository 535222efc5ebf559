"""Commits that fail, or may have, and logs that end in an awkward place."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from ordertrail.events.journal.batches import JournalDamaged
from ordertrail.service.errors import JournalUnavailable, WriterDisplaced
from ordertrail.service.journals.kafka import producer
from ordertrail.service.journals.kafka.health import Health
from ordertrail.service.journals.kafka.target import parse_target
from ordertrail.service.journals.kafka.topics import EventsTopic
from tests.support.processes import wait_until

from .journals import Chain, topic_records

pytestmark = pytest.mark.kafka


@pytest.fixture
def chain():
    return Chain()


@pytest.fixture
def writer(open_kafka, relay, chain):
    """Behind the relay, with one commit made."""
    journal = open_kafka(relay.location, write=True)
    journal.acquire()
    journal.append(*chain.commit())
    return journal


def works(call, *arguments):
    with suppress(JournalUnavailable):
        call(*arguments)
        return True
    return False


def leave_open(writer, relay, commit):
    """The writer is closed while it waits for its commit, which ends that wait."""
    relay.loses = "request"
    with ThreadPoolExecutor() as pool:
        appending = pool.submit(writer.append, *commit)
        assert relay.lost.wait(60)
        writer.close()
        with pytest.raises(JournalUnavailable, match="closed"):
            appending.result()


def bare_producer(location):
    target = parse_target(location, None)
    return producer.Producer(target, EventsTopic(target.events_topic), Health(target))


def stored_numbers(location, isolation):
    return [int(r.key) for r in topic_records(location, "journal", isolation) if r.key.isdigit()]


@pytest.mark.parametrize(("lost", "written"), [("request", [1, 2, 2, 3]), ("answer", [1, 2, 3])])
def test_a_commit_of_unknown_outcome_is_stored_once(open_kafka, kafka_location, relay, chain, lost, written):
    writer = open_kafka(relay.location, write=True, request_timeout=3)
    wait_until(lambda: works(writer.acquire), "the writer's turn")
    writer.append(*chain.commit())
    commit = chain.commit()
    relay.loses = lost
    with pytest.raises(JournalUnavailable, match="no answer in time"):
        writer.append(*commit)
    wait_until(lambda: works(writer.append, *commit), "the same commit to work")
    writer.append(*chain.commit())

    assert stored_numbers(kafka_location, "read_uncommitted") == written
    assert chain.is_held_by(open_kafka(kafka_location))
    wait_until(lambda: chain.is_published_at(kafka_location), "each event once")


def test_a_log_that_ends_in_an_open_and_then_an_aborted_transaction_is_read_to_its_true_end(
    open_kafka, kafka_location, relay, writer, chain
):
    writer.append(*chain.commit(3))
    follower = open_kafka(kafka_location)
    assert chain.is_held_by(follower)

    doomed = Chain()
    doomed.commit(4)
    leave_open(writer, relay, doomed.commit(40, size=50_000))
    assert stored_numbers(kafka_location, "read_uncommitted")[-1] == 44
    assert chain.is_held_by(follower)
    assert chain.is_held_by(open_kafka(kafka_location))

    fence = bare_producer(kafka_location)
    with closing(fence):
        fence.fence()
    assert chain.is_held_by(follower)
    assert chain.is_held_by(open_kafka(kafka_location))

    successor = open_kafka(kafka_location, write=True)
    successor.acquire()
    assert chain.is_held_by(successor)
    successor.append(*chain.commit(50))
    assert chain.is_held_by(follower)
    for after in range(0, 54, 3):
        assert list(open_kafka(kafka_location).read(after, after + 1)) == [chain.batches[after]]
    wait_until(lambda: chain.is_published_at(kafka_location), "none of the aborted events")


def test_standbys_come_and_go_without_the_writer_noticing(open_kafka, kafka_location, writer, chain):
    for _ in range(3):
        standby = open_kafka(kafka_location, write=True)
        for _ in range(3):
            assert not standby.acquire(as_standby=True)
            writer.check_writer()
            writer.append(*chain.commit())
        standby.close()
    assert [record.key for record in topic_records(kafka_location, "journal")].count(b"claim") == 1
    assert chain.is_held_by(writer)


def test_a_writer_that_was_cut_off_while_another_came_and_went_is_displaced(
    open_kafka, kafka_location, relay, writer, chain
):
    stale = Chain()
    stale.commit()
    relay.silent = True
    other = open_kafka(kafka_location, write=True)
    wait_until(lambda: other.acquire(as_standby=True), "the takeover")
    other.append(*chain.commit(2))
    other.close()
    relay.silent = False

    with pytest.raises(WriterDisplaced, match="another process has written"):
        wait_until(lambda: works(writer.check_writer) and None, "the writer to find out")
    with pytest.raises(WriterDisplaced):
        writer.append(*stale.commit(size=1))
    writer.release()
    wait_until(lambda: writer.acquire(as_standby=True), "its next turn")
    writer.append(*chain.commit())
    assert chain.is_held_by(open_kafka(kafka_location))
    wait_until(lambda: chain.is_published_at(kafka_location), "each event once")


def test_a_writer_that_was_fenced_but_is_still_elected_goes_on(kafka_location, writer, chain):
    with closing(bare_producer(kafka_location)) as latecomer:
        latecomer.fence()
    commit = chain.commit()
    with pytest.raises(JournalUnavailable, match="this writer was fenced"):
        writer.append(*commit)
    writer.append(*commit)
    assert chain.is_held_by(writer)


def test_a_producer_is_renewed_before_its_sequence_numbers_run_out(
    kafka_location, writer, chain, monkeypatch
):
    monkeypatch.setattr(producer, "RECORDS_PER_EPOCH", 10)
    threads = threading.active_count()
    for _ in range(12):
        writer.append(*chain.commit())
    assert [record.key for record in topic_records(kafka_location, "journal")].count(b"claim") == 3
    assert chain.is_held_by(writer)
    wait_until(lambda: threading.active_count() <= threads, "the old producers to be gone")


def test_a_batch_that_does_not_follow_the_last_is_refused(writer, chain):
    other = Chain("other")
    other.commit()
    with pytest.raises(JournalDamaged, match="batch 2 is not chained"):
        writer.append(*other.commit())
    assert chain.is_held_by(writer)


def test_the_catalog_and_the_last_day_are_read_without_fetching_earlier_days(
    open_kafka, relay, writer, chain
):
    for day in range(1, 21):
        writer.append(*chain.commit(100, f"2026-04-{day:02}", size=20_000))
    writer.append(*chain.commit(3, "2026-05-01"))
    writer.close()

    relay.bytes_fetched = 0
    reader = open_kafka(relay.location)
    assert reader.catalog() == chain.catalog
    assert list(reader.read(0, chain.catalog.head, "2026-05-01")) == chain.batches[-3:]
    assert relay.bytes_fetched < sum(len(batch.data) for batch in chain.batches) / 5

    relay.requests = 0
    for _ in range(10):
        reader.catalog()
    assert relay.requests == 10
