"""What service/journals/base.py promises, asked of both back ends."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from ordertrail.recovery.journal import Catalog
from ordertrail.service.errors import JournalUnavailable, UnusableInput
from ordertrail.service.journals import open_journal
from tests.kafka.journals import Chain


@pytest.fixture(params=["sqlite", pytest.param("kafka", marks=pytest.mark.kafka)])
def location(request, tmp_path):
    return request.getfixturevalue("kafka_location") if request.param == "kafka" else str(tmp_path / "j.db")


@pytest.fixture
def opened(location):
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(open_journal(location, **options))


@pytest.fixture
def writer(opened):
    journal = opened(write=True)
    assert journal.acquire()
    return journal


def test_reading_a_journal_that_does_not_exist_is_refused_and_creates_none(opened):
    for _ in range(2):
        with pytest.raises(UnusableInput, match="there is no journal"):
            opened().catalog()


def test_a_new_journal_is_empty(writer, opened):
    assert writer.catalog() == opened().catalog() == Catalog()
    assert list(writer.read(0, 0)) == []


def test_every_reader_sees_a_commit_as_soon_as_append_returns(writer, opened):
    chain, follower = Chain(), opened()
    for count in [1, 3, 1, 2] * 5:
        before = chain.catalog.head
        commit = chain.commit(count)
        writer.append(*commit)
        assert follower.catalog() == writer.catalog() == commit.catalog
        assert list(follower.read(before, before + count)) == commit.batches
    assert chain.is_held_by(opened())


def test_any_range_can_be_read_by_a_reader_that_has_seen_nothing(writer, opened):
    chain = Chain()
    for count in [1, 1, 7, 1, 30] * 6:
        writer.append(*chain.commit(count))
    head = chain.catalog.head
    for after in [*range(0, head, 13), head - 2, head - 1, head]:
        through = min(head, after + 3)
        assert list(opened().read(after, through)) == chain.batches[after:through]


def test_a_day_is_read_without_the_days_that_lie_between_its_batches(writer, opened):
    chain = Chain()
    days = [f"2026-03-{number:02}" for number in range(1, 13)]
    for day in [*days, days[0], days[5], days[-1]]:
        writer.append(*chain.commit(2, day))
        assert opened().catalog() == chain.catalog
    reader = opened()
    for day in [*days, "2026-04-01"]:
        assert list(reader.read(0, chain.catalog.head, day)) == [b for b in chain.batches if b.day == day]
    assert list(reader.read(1, 25, days[0])) == [chain.batches[1], chain.batches[24]]


def test_large_batches_and_commits_come_back_whole(writer, opened):
    chain = Chain()
    writer.append(*chain.commit(20, size=300_000))
    writer.append(*chain.commit(1, size=2_000_000))
    assert chain.is_held_by(opened())


def test_a_commit_that_is_appended_again_is_stored_once(writer, opened):
    chain = Chain()
    commit = chain.commit(2)
    writer.append(*commit)
    writer.append(*commit)
    writer.append(*chain.commit())
    assert chain.is_held_by(opened())


def test_a_second_writer_is_refused_and_the_first_goes_on(writer, opened):
    chain = Chain()
    writer.append(*chain.commit())
    with pytest.raises(UnusableInput, match="another process is writing"):
        opened(write=True).acquire()
    writer.check_writer()
    writer.append(*chain.commit())
    assert chain.is_held_by(opened())


def test_only_the_writer_can_append(writer, opened):
    commit = Chain().commit()
    with pytest.raises(JournalUnavailable, match="not the writer"):
        opened(write=True).append(*commit)
    writer.release()
    with pytest.raises(JournalUnavailable, match="not the writer"):
        writer.append(*commit)
    assert opened().catalog() == Catalog()


def test_writers_take_turns_and_each_finds_all_earlier_commits(writer, opened):
    chain, other = Chain(), opened(write=True)
    for number, (leaving, coming) in enumerate([(writer, other), (other, writer)] * 3, 1):
        leaving.append(*chain.commit(day=f"2026-03-{number:02}"))
        leaving.release()
        assert coming.acquire()
        assert coming.catalog() == chain.catalog
    writer.close()
    assert other.acquire()
    assert chain.is_held_by(other)


def test_other_threads_read_while_one_writes(writer):
    chain, done = Chain(), threading.Event()

    def follow():
        seen, last_look = [], False
        while not last_look:
            last_look = done.is_set()
            seen += writer.read(len(seen), writer.catalog().head)
        return seen

    with ThreadPoolExecutor() as pool:
        followers = [pool.submit(follow) for _ in range(2)]
        try:
            for _ in range(25):
                writer.append(*chain.commit())
        finally:
            done.set()
        assert [follower.result() for follower in followers] == [chain.batches] * 2


def test_a_closed_journal_says_that_it_is_unavailable(writer):
    writer.close()
    with pytest.raises(JournalUnavailable):
        writer.catalog()
    with pytest.raises(JournalUnavailable):
        writer.append(*Chain().commit())
