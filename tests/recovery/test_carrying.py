import pytest

from ordertrail.events.journal import records
from ordertrail.events.times import EASTERN, HOUR, midnight
from ordertrail.recovery import carrying
from ordertrail.recovery.recorder import Recorder
from ordertrail.recovery.replay import Fold, load_day
from ordertrail.recovery.unknown_fills import answers, unanswered
from tests.support.desk import DAY
from tests.support.ouch import broken, corrected, executed, system, trade

NEXT, LAST = "2026-03-18", "2026-03-23"
HELD = ("symbol", "opening", "net", "avg_cost", "complete")


@pytest.fixture
def desk(desk):
    """Three shares that cost 32, and a short."""
    desk.recorder.carry_positions = True
    desk.receive(*trade("A", "B", 1, "10", 1), *trade("B", "B", 2, "11", 2))
    desk.receive(*trade("C", "S", 100, "5", 3, symbol="WXYZ"), system("E"))
    return desk


def two_more_days(desk):
    desk.open("DAY2", NEXT)
    desk.receive(system("E"))
    desk.recorder.set_marks("2026-03-20", {"ABCD": 1}, desk.time)
    desk.open("DAY3", LAST)


def test_the_exact_cost_carries_over_idle_days_and_the_weekend(desk):
    two_more_days(desk)
    desk.receive(*trade("A", "S", 3, "12", 1))
    assert desk.values("position", *HELD, "realized") == [
        ("ABCD", 3, 0, None, True, "4.0000"),
        ("WXYZ", -100, -100, "5.0000", True, "0.0000"),
    ]


def test_later_days_follow_a_change_and_still_fold_alone(desk, monkeypatch):
    monkeypatch.setattr(carrying, "POSITIONS_PER_RECORD", 1)
    two_more_days(desk)
    desk.adjust("break", 3, day=DAY)
    desk.adjust("correct", 2, day=DAY, quantity=3)
    assert desk.values("position", *HELD) == [("ABCD", 4, 4, "10.7500", True)]
    desk.journal.batches[:] = [batch if batch.day == LAST else None for batch in desk.journal.batches]
    desk.journal.read = lambda after, through, day: filter(None, desk.journal.batches[after:through])
    assert [position.net for position in load_day(desk.journal, desk.journal.catalog(), LAST).positions] == [
        4,
        0,
    ]


def test_days_after_an_incomplete_one_say_so_until_it_is_whole(desk):
    desk.record(records.GapOpened, desk.next)
    missing = records.Received("port", "DAY1", desk.time, desk.next, [executed("A", 1, "10", 9)])
    two_more_days(desk)
    assert desk.only("session")["incomplete_because"] == [f"the positions carried from {NEXT} are incomplete"]
    desk.recorder.submit(DAY, missing)
    desk.commit()
    assert desk.values("position", "net", "complete") == [(4, True), (-100, True)]


def test_an_opening_file_outranks_what_is_carried_and_an_absent_one_is_not_missed(desk):
    desk.recorder.expects_opening_file = True
    desk.open("DAY2", NEXT)
    desk.recorder.lack_opening_file(NEXT, "no such file", desk.time, is_absent=True)
    desk.commit()
    assert (desk.values("position", "net", "complete"), desk.rows("alert")) == ([(3, True), (-100, True)], [])
    desk.opening(("FIRM", "ABCD", 7, "9"))
    desk.adjust("break", 1, day=DAY)
    assert desk.values("position", *HELD) == [("ABCD", 7, 7, "9.0000", True)]


@pytest.mark.parametrize("commits_before_the_crash", [1, 2])
def test_the_next_writer_finishes_what_a_crash_cut_short(desk, commits_before_the_crash):
    two_more_days(desk)
    desk.recorder.submit(
        DAY, records.Adjusted("port", "DAY1", 1, kind="break", exec_id="3", by="a", reason="b")
    )
    for _ in range(commits_before_the_crash):
        commit = desk.recorder.prepare()
        desk.journal.append(commit.batches, commit.catalog)
        desk.recorder.apply(commit)
    desk.recorder = Recorder(Fold(desk.journal, None, desk.journal.catalog()))
    assert desk.values("position", "symbol", "complete") == [("ABCD", False), ("WXYZ", False)]
    desk.commit()
    assert desk.values("position", "symbol", "complete") == [("ABCD", True)]


def test_a_break_of_an_earlier_days_fill_is_told_once_with_that_fill(desk):
    two_more_days(desk)
    desk.receive(broken("C", 3), corrected("Z", 1, "1", 99))
    for day, alert in answers(desk.journal, desk.journal.catalog(), None, unanswered(desk.books), desk.time):
        desk.recorder.submit(day, alert)
    desk.commit()
    found, lost = desk.rows("alert")
    assert (found["kind"], found["severity"], found["session"]) == ("unknown_fill", "critical", "port")
    assert f"{DAY} has the fill 3 of token C, sell 100 WXYZ at 5.0000" in found["text"]
    assert "none of the 5 days before" in lost["text"]
    assert unanswered(desk.books) == []


def test_a_crash_does_not_stop_a_change_that_has_many_days_to_go(desk):
    for day in range(18, 24):
        desk.open(f"DAY{day}", f"2026-03-{day}")
        desk.receive(system("E"))
    desk.recorder.submit(
        DAY, records.Adjusted("port", "DAY1", 1, kind="break", exec_id="3", by="a", reason="b")
    )
    desk.recorder.submit(LAST, records.Ended("port", "DAY23", desk.time))
    for _ in range(2):
        commit = desk.recorder.prepare()
        desk.journal.append(commit.batches, commit.catalog)
        desk.recorder.apply(commit)
    desk.recorder = Recorder(Fold(desk.journal, None, desk.journal.catalog()))
    desk.commit()
    assert desk.values("position", "symbol") == [("ABCD",)]


def test_a_commit_may_go_back_to_the_day_that_it_closed_before_it_is_stored(desk):
    """As on Kafka."""
    desk.recorder.submit(NEXT, records.Opened("port", "DAY2", desk.time, "ouch-4.2"))
    desk.recorder.submit(
        DAY, records.Adjusted("port", "DAY1", 1, kind="break", exec_id="3", by="a", reason="b")
    )
    while not desk.recorder.idle:
        commit = desk.recorder.prepare()
        desk.recorder.apply(commit)
        desk.journal.append(commit.batches, commit.catalog)
    assert desk.values("position", "symbol", day=NEXT) == [("ABCD",)]


@pytest.mark.parametrize(
    ("protocol", "opens_at", "complete"), [("ouch-4.2", 21, False), ("ctci", 21, True), ("ctci", 28, False)]
)
def test_a_port_that_has_not_seen_its_day_end_leaves_the_next_one_incomplete(
    desk, protocol, opens_at, complete
):
    desk.submit(records.Opened("other", "S", desk.time, protocol))
    time = midnight(DAY, EASTERN) + opens_at * HOUR
    desk.recorder.submit(NEXT, records.Opened("port", "DAY2", time, "ouch-4.2"))
    desk.commit()
    assert desk.values("session", "complete", day=NEXT) == [(complete,)]
    desk.submit(records.Ended("other", "S", time))
    assert desk.values("session", "complete", day=NEXT) == [(True,)]


@pytest.mark.parametrize(("currency", "firm"), [("USD", None), ("SEK", "FIRM"), ("SEK", None)])
def test_a_files_row_that_was_idle_on_its_own_day_joins_the_fills_of_a_later_one(desk, currency, firm):
    desk.opening((firm, "BF B", 100, "9"))
    desk.open("DAY2", NEXT)
    desk.receive(system("E"))
    desk.open("DAY3", LAST, instruments={"BF.B": records.Instrument("BF.B", currency)})
    desk.receive(*trade("A", "S", 40, "10", 1, symbol="BF.B"))
    rows = desk.values("position", "symbol", "firm", "currency", "net", "realized", "complete")
    assert [row for row in rows if row[0].startswith("BF")] == [
        ("BF.B", "FIRM", currency, 60, "40.0000", True)
    ]
