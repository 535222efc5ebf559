"""Journal topics that are not as their writer left them: written to by others, mirrored, compressed."""

import copy

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete

from ordertrail.events.journal.batches import JournalDamaged
from ordertrail.service.journals.history import still_holds
from tests.support.processes import ordertrail, rows, wait_until

from .journals import (
    Chain,
    administer,
    committed_records,
    create_topic,
    mirrored,
    recorded_day,
    send_records,
    topic_of,
)

pytestmark = pytest.mark.kafka

FOREIGN = [
    (None, b"hello", []),
    (b"1", b"a test", []),
    (b"3", b"OTJ", []),
    (b"999", None, [("summary", b"none")]),
    (b"catalog", b"\x80", []),
    (b"catalog", b"\xff\xfe", []),
    (b"9" * 5000, b"x", []),
]


@pytest.fixture
def chain():
    return Chain()


@pytest.fixture
def writer(open_kafka, kafka_location):
    journal = open_kafka(kafka_location, write=True)
    journal.acquire()
    return journal


@pytest.fixture
def nine_days(writer, kafka_location, chain):
    """The records of a journal with several whole catalogs."""
    for day in range(1, 10):
        for count in (1, 3):
            writer.append(*chain.commit(count, f"2026-04-{day:02}"))
    writer.append(*chain.commit(2, "2026-04-09"))
    records = committed_records(kafka_location)
    assert [key for key, _, _ in records].count(b"catalog") > 2
    return records


def assert_read_from_anywhere(open_kafka, location, chain):
    assert chain.is_held_by(open_kafka(location))
    for after in range(0, len(chain.batches), 4):
        assert list(open_kafka(location).read(after, after + 3)) == chain.batches[after : after + 3]


def test_foreign_records_are_skipped_wherever_they_lie(open_kafka, kafka_location, writer, chain, capfd):
    follower = open_kafka(kafka_location)
    for _ in range(3):
        send_records(kafka_location, FOREIGN)
        assert chain.is_held_by(follower)
        writer.append(*chain.commit(2))
    send_records(kafka_location, FOREIGN)
    assert_read_from_anywhere(open_kafka, kafka_location, chain)
    assert "not written by ordertrail" in capfd.readouterr().err

    writer.close()
    successor = open_kafka(kafka_location, write=True)
    successor.acquire()
    successor.append(*chain.commit())
    assert chain.is_held_by(follower)


def test_a_command_warns_of_a_foreign_record_once_and_answers(kafka_location, tmp_path):
    source = recorded_day(tmp_path / "day.db", 100)
    ordertrail("copy", source, kafka_location)
    send_records(kafka_location, FOREIGN[:1])
    (warning,) = ordertrail("verify", "--journal", kafka_location).stderr.splitlines()
    assert "skipping a record" in warning
    assert topic_of(kafka_location, "journal") in warning
    assert rows("events", kafka_location) == rows("events", source)


def test_an_old_batch_that_is_sent_again_changes_nothing(
    open_kafka, kafka_location, writer, chain, nine_days
):
    old = next(record for record in nine_days if record[0] == b"5")
    send_records(kafka_location, [old])
    assert_read_from_anywhere(open_kafka, kafka_location, chain)
    writer.append(*chain.commit(1, "2026-04-09"))
    assert_read_from_anywhere(open_kafka, kafka_location, chain)


@pytest.mark.parametrize(
    ("number", "spoil", "cause"),
    [
        (6, None, "batch 7, at offset .*, follows batch 5"),
        (6, lambda data: b"a test message", "batch 7, at offset .*, follows batch 5"),
        (6, lambda data: data[:-1] + b"?", "batch 6, .* does not match its checksum"),
        (38, lambda data: b"?" + data[1:], "batch 38, .* is not a journal batch"),
    ],
)
def test_a_missing_or_damaged_batch_is_damage(open_kafka, kafka_location, nine_days, number, spoil, cause):
    records = [
        (key, spoil(value) if key == b"%d" % number else value, headers)
        for key, value, headers in nine_days
        if spoil or key != b"%d" % number
    ]
    journal = open_kafka(mirrored(kafka_location, records))
    with pytest.raises(JournalDamaged, match=cause):
        list(journal.read(0, journal.catalog().head))


MIRRORS = {
    "without markers": lambda records: records,
    "with later offsets": lambda records: [(None, b"padding", [])] * 60 + records,
    "delivered twice in part": lambda records: records[:30] + records[20:],
    "without headers": lambda records: [(key, value, []) for key, value, _ in records],
    "without catalogs": lambda records: [record for record in records if record[0] != b"catalog"],
}


@pytest.mark.parametrize("kind", MIRRORS)
def test_a_mirror_holds_the_same_journal_and_a_second_site_goes_on_with_it(
    open_kafka, kafka_location, chain, nine_days, kind
):
    mirror = mirrored(kafka_location, MIRRORS[kind](nine_days))
    assert_read_from_anywhere(open_kafka, mirror, chain)
    successor = open_kafka(mirror, write=True)
    successor.acquire()
    for day in range(9, 13):
        successor.append(*chain.commit(2, f"2026-04-{day:02}"))
        assert chain.is_held_by(open_kafka(mirror))
    assert chain.is_held_by(open_kafka(mirrored(mirror, committed_records(mirror), "back")))


def test_a_mirror_that_stops_inside_a_commit_holds_the_batches_that_came(
    open_kafka, kafka_location, chain, nine_days
):
    journal = open_kafka(mirrored(kafka_location, nine_days[:-1]))
    assert list(journal.read(0, journal.catalog().head)) == chain.batches[:-1]


def test_a_topic_restored_after_its_records_were_deleted_is_whole(
    open_kafka, kafka_location, chain, nine_days
):
    mirror = mirrored(kafka_location, nine_days[:7])
    doomed = {TopicPartition(topic_of(mirror, "journal"), 0): RecordsToDelete(7)}
    administer(mirror, lambda admin: admin.delete_records(doomed))
    send_records(mirror, nine_days)
    assert_read_from_anywhere(open_kafka, mirror, chain)


def test_a_reader_notices_a_tail_that_was_lost_and_has_grown_again(open_kafka, kafka_location, writer, chain):
    writer.append(*chain.commit(2))
    other = copy.deepcopy(chain)
    kept = committed_records(kafka_location)
    writer.append(*chain.commit(2))
    writer.close()
    reader = open_kafka(kafka_location)
    assert chain.is_held_by(reader)

    topic = topic_of(kafka_location, "journal")
    administer(kafka_location, lambda admin: admin.delete_topics([topic]))
    wait_until(lambda: topic not in administer(kafka_location, lambda admin: admin.list_topics()), "its end")
    create_topic(kafka_location, "journal", {"retention.ms": "-1"})
    send_records(kafka_location, kept)
    successor = open_kafka(kafka_location, write=True)
    successor.acquire()
    for _ in range(5):
        successor.append(*other.commit(size=1))

    assert list(reader.read(2, reader.catalog().head)) == other.batches[2:]
    assert still_holds(reader, other.catalog, 2, chain.batches[1].checksum)
    assert not still_holds(reader, other.catalog, 4, chain.batches[3].checksum)


def test_a_mirrors_catalog_is_found_without_reading_its_days(
    open_kafka, kafka_location, relay, writer, chain
):
    for day in range(1, 6):
        for _ in range(30):
            writer.append(*chain.commit(1, f"2026-04-{day:02}", size=50_000))
    mirrored(kafka_location, committed_records(kafka_location))
    assert open_kafka(f"{relay.location}-mirror").catalog() == chain.catalog
    assert relay.bytes_fetched < sum(len(batch.data) for batch in chain.batches) / 5


@pytest.mark.parametrize("codec", ["gzip", "lz4", "snappy", "zstd"])
def test_topics_that_the_brokers_compress(open_kafka, kafka_location, chain, codec):
    for kind in ("journal", "events"):
        create_topic(kafka_location, kind, {"retention.ms": "-1", "compression.type": codec})
    writer = open_kafka(kafka_location, write=True)
    writer.acquire()
    for _ in range(3):
        writer.append(*chain.commit(3, size=100_000))
    assert_read_from_anywhere(open_kafka, kafka_location, chain)
    assert chain.is_published_at(kafka_location)
