import msgspec
import pytest

from ordertrail.events.fold.day import DayBooks
from ordertrail.events.fold.emit import end_cursor
from ordertrail.events.journal import records
from ordertrail.events.journal.batches import JournalDamaged, pack_batch
from ordertrail.recovery import recorder
from ordertrail.recovery.replay import UnknownCursor, load_day, resume
from ordertrail.recovery.snapshot import pack_snapshot, unpack_snapshot
from ordertrail.recovery.verify import verify_journal
from ordertrail.service.journals.snapshots import SnapshotFolder
from tests.support.desk import DAY, Desk
from tests.support.ouch import accepted, broken, enter, executed, replaced, trade

NEXT_DAY = "2026-03-18"


@pytest.fixture
def two_days(desk):
    desk.receive(accepted("A"), executed("A", 10, "10", 1), replaced("A", "B", shares=90))
    desk.send(enter("C"))
    desk.open("DAY2", NEXT_DAY)
    desk.receive(*trade("A", "B", 100, "10", 1))
    desk.receive(broken("A", 1), accepted("B"))
    return desk


def events_after(journal, cursor):
    fold, rest = resume(journal, None, cursor)
    return msgspec.to_builtins(
        [*rest, *(event for group in fold.events(fold.catalog.head) for event in group)]
    )


def test_every_cursor_resumes_with_exactly_the_events_after_it(two_days):
    assert events_after(two_days.journal, None) == two_days.events
    for index, event in enumerate(two_days.events):
        assert events_after(two_days.journal, event["id"]) == two_days.events[index + 1 :]


def test_the_end_of_a_batch_is_a_cursor(two_days):
    batch = two_days.journal.batches[-2]
    assert events_after(two_days.journal, end_cursor(batch.number, batch.checksum)) == two_days.events[-2:]


def test_a_cursor_of_another_journal_or_past_a_batch_is_unknown(two_days):
    other = Desk()
    other.receive(accepted("Z"))
    ours = two_days.events[0]["id"]
    for cursor in (other.events[0]["id"], ours + "9", ours[:-1] + "00", "999" + ours, "", "1-2", "start "):
        with pytest.raises(UnknownCursor):
            resume(two_days.journal, None, cursor)


def test_reading_a_day_touches_no_batch_of_an_earlier_one(two_days):
    journal, expected = two_days.journal, two_days.books.state
    journal.batches = [None if batch.day == DAY else batch for batch in journal.batches]
    assert load_day(journal, journal.catalog(), NEXT_DAY).state == expected


def test_an_earlier_day_leaves_memory_when_its_ports_have_moved_on(two_days):
    assert list(two_days.recorder.fold.days) == [NEXT_DAY]


def test_late_batches_among_todays_replay_their_day_once_and_it_then_leaves_again(two_days, monkeypatch):
    monkeypatch.setattr("ordertrail.recovery.replay.LATE_BATCHES", 3)
    fold, loaded = two_days.recorder.fold, []
    for number in range(4, 9):
        two_days.recorder.submit(DAY, records.Received("port", "DAY1", 0, number, [accepted(f"L{number}")]))
        two_days.receive(accepted(f"T{number}"))
        loaded.append(fold.days[DAY])
    assert all(books is loaded[0] for books in loaded)
    for number in range(3):
        two_days.receive(accepted(f"U{number}"))
    assert list(fold.days) == [NEXT_DAY]


def test_a_snapshot_after_any_batch_with_the_tail_equals_a_replay(desk):
    desk.receive(*trade("A", "B", 100, "10", 7), *trade("B", "S", 100, "10", 7), executed("X", 5, "1", 8))
    desk.receive(replaced("C", "D"), first=8)
    desk.send(enter("E"))
    desk.receive(broken("B", 7), accepted("C"), first=6)
    desk.receive(accepted("X"), executed("D", 1, "1", 9), accepted("E"), broken("A", 7))
    desk.receive(accepted("C", "S", symbol="WXYZ"))
    desk.receive(executed("C", 1, "1", 10))
    journal = desk.journal
    for number in range(1, len(journal.batches)):
        books = DayBooks(
            unpack_snapshot(pack_snapshot(load_day(journal, journal.catalog(), DAY, through=number)))
        )
        for batch in journal.batches[number:]:
            books.apply(batch)
        assert books.state == desk.books.state


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: bytes(len(data)),
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: data[:3] + b"\0" + data[4:],
        lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:],
    ],
    ids=["zeroed", "truncated", "empty", "older version", "one bit"],
)
def test_a_damaged_snapshot_is_passed_over_with_the_same_books(two_days, tmp_path, capsys, damage):
    snapshots = SnapshotFolder(tmp_path)
    path = snapshots.save(two_days.books)
    path.write_bytes(damage(path.read_bytes()))
    journal = two_days.journal
    assert load_day(journal, journal.catalog(), NEXT_DAY, snapshots).state == two_days.books.state
    assert "passing over" in capsys.readouterr().err


def test_a_snapshot_of_another_journal_is_passed_over(desk, tmp_path):
    other = Desk()
    other.receive(accepted("THEIRS"))
    desk.receive(accepted("OURS"))
    snapshots = SnapshotFolder(tmp_path)
    snapshots.save(other.books)
    assert load_day(desk.journal, desk.journal.catalog(), DAY, snapshots).state == desk.books.state


def test_a_snapshot_is_used_and_verify_notices_when_it_is_wrong(desk, tmp_path):
    desk.receive(accepted("A"))
    snapshots = SnapshotFolder(tmp_path)
    snapshots.save(desk.books)
    verdict = verify_journal(desk.journal, snapshots)
    assert (verdict.snapshots, verdict.findings) == (1, [])
    desk.books.books[0].orders[0].open = 7
    snapshots.save(desk.books)
    assert load_day(desk.journal, desk.journal.catalog(), DAY, snapshots).books[0].orders[0].open == 7
    assert "differs from a full replay" in verify_journal(desk.journal, snapshots).findings[0]


def test_only_the_newest_snapshots_of_the_newest_days_are_kept(desk, tmp_path):
    snapshots = SnapshotFolder(tmp_path)
    for day in range(10, 20):
        desk.open(f"DAY{day}", f"2026-04-{day}")
        for token in "ABC":
            desk.receive(accepted(token))
            snapshots.save(desk.books)
    assert [day[-2:] for day, _ in snapshots.listing()] == [str(day) for day in range(13, 20) for _ in "12"]
    assert snapshots.listing()[-1][1] == desk.journal.catalog().head


def test_verify_finds_a_rewritten_batch_a_repeat_and_a_gap(desk, tmp_path):
    desk.receive(accepted("A"))
    desk.receive(accepted("A"), first=1)
    desk.receive(accepted("B"), first=5)
    assert verify_journal(desk.journal, SnapshotFolder(tmp_path)).findings == [
        "batch 3 repeats sequence numbers that the journal already held",
        "2026-03-17 session port has a gap: 3 of messages 2 to 4 are missing",
    ]
    old = desk.journal.batches[1]
    desk.journal.batches[1] = pack_batch(old.number, old.day, old.number_in_day, old.previous, [])
    assert "batch 3 is not chained" in verify_journal(desk.journal, SnapshotFolder(tmp_path)).findings[0]


@pytest.mark.parametrize("lost", [1, 2])
def test_a_missing_batch_is_damage_rather_than_smaller_books(desk, lost):
    desk.receive(accepted("A"))
    desk.receive(accepted("B"))
    del desk.journal.batches[lost]
    with pytest.raises(JournalDamaged, match="missing"):
        load_day(desk.journal, desk.journal.catalog(), DAY)


def test_a_large_run_is_stored_in_batches_that_fit_a_kafka_record(desk):
    desk.record(records.Received, 1, [b"?" * 60_000] * 100)
    assert max(len(batch.data) for batch in desk.journal.batches) <= 2 * recorder.BATCH_BYTES
    assert desk.only("session", "messages", "gaps") == (100, [])
