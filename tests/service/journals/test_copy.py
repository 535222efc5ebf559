"""`ordertrail copy`."""

import sqlite3
from contextlib import closing

import pytest

from ordertrail.service.journals import copying, open_journal
from tests.kafka.journals import assert_events_equal_replay, recorded_day
from tests.support.processes import ordertrail, rows


@pytest.fixture
def source(tmp_path):
    return recorded_day(tmp_path / "source.db", 400)


@pytest.fixture(params=["sqlite", pytest.param("kafka", marks=pytest.mark.kafka)])
def target(request, tmp_path):
    return request.getfixturevalue("kafka_location") if request.param == "kafka" else str(tmp_path / "to.db")


def test_an_interrupted_copy_goes_on_and_comes_back_with_the_same_events(
    source, target, tmp_path, monkeypatch
):
    def interrupt(done, _):
        if done >= 4:
            raise KeyboardInterrupt

    monkeypatch.setattr(copying, "COMMIT_BYTES", 1)
    with open_journal(source) as reader, open_journal(target, write=True) as writer:
        head = reader.catalog().head
        with pytest.raises(KeyboardInterrupt):
            copying.copy_journal(reader, writer, interrupt)

    assert f"Batches copied: {head - 4}." in ordertrail("copy", source, target).stderr
    assert "Batches copied: 0." in ordertrail("copy", source, target).stderr
    ordertrail("copy", target, tmp_path / "back.db")
    assert rows("events", tmp_path / "back.db") == rows("events", source) != []
    if target.startswith("kafka://"):
        assert_events_equal_replay(target)


def test_a_different_journal_is_refused_and_left_alone(source, target, tmp_path):
    other = recorded_day(tmp_path / "other.db", 100, seed=2)
    ordertrail("copy", other, target)
    assert "holds a different journal" in ordertrail("copy", source, target, status=2).stderr
    assert rows("events", target) == rows("events", other)


def test_a_target_with_a_live_writer_is_refused_but_a_source_may_have_one(source, tmp_path):
    with open_journal(source, write=True) as writer:
        writer.acquire()
        ordertrail("copy", source, tmp_path / "to.db")
        assert "another process is writing" in ordertrail("copy", tmp_path / "to.db", source, status=2).stderr


def test_a_missing_source_leaves_no_target_behind(tmp_path):
    assert "there is no journal" in ordertrail("copy", tmp_path / "a.db", tmp_path / "b.db", status=2).stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("number", ["3", "(SELECT max(number) FROM batches)"])
def test_a_source_that_lacks_a_batch_is_reported_as_damaged(source, tmp_path, number):
    with closing(sqlite3.connect(source)) as database, database:
        database.execute(f"DELETE FROM batches WHERE number = {number}")
    assert "the journal is damaged" in ordertrail("copy", source, tmp_path / "to.db", status=1).stderr
