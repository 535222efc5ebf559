"""One port in two journals, as after moving to a new journal in mid-day."""

import pytest

from tests.service.importing.wire import stream
from tests.support.desk import DAY
from tests.support.ouch import trade
from tests.support.processes import ordertrail, rows

MORNING, AFTERNOON = trade("A", "B", 100, "10", 1), trade("B", "B", 50, "10", 2)


@pytest.fixture
def journal(tmp_path):
    def imported(name, *messages, session="port", day=DAY, flags=()):
        (tmp_path / "day").write_bytes(stream(messages))
        options = ("--protocol", "ouch-4.2", "--session", session, "--day", day, "--journal", tmp_path / name)
        ordertrail("import", tmp_path / "day", *options, *flags)
        return tmp_path / name

    return imported


def test_a_copy_that_the_other_holds_counts_once_and_so_does_its_opening(journal, tmp_path):
    old, new = journal("old.db", *MORNING), journal("new.db", *MORNING, *AFTERNOON)
    journal("old.db", *trade("A", "B", 7, "10", 1), session="other")
    (tmp_path / "opening.csv").write_text("firm,symbol,net,avg_cost\nFIRM,ABCD,1000,10\n")
    for each in (old, new):
        ordertrail("load-positions", tmp_path / "opening.csv", "--day", DAY, "--journal", each)
    for first, second in ((old, new), (new, old)):
        assert [(row["net"], row["complete"]) for row in rows("positions", first, "--journal", second)] == [
            (1157, True)
        ]
    assert len(rows("executions", old, "--journal", new)) == 3


def test_copies_that_differ_are_refused_by_name(journal):
    one, other = journal("one.db", *MORNING), journal("other.db", *AFTERNOON)
    complaint = ordertrail("positions", "--journal", one, "--journal", other, status=2).stderr
    assert f"{one} and {other} both have session port" in complaint


def test_copies_with_different_openings_are_incomplete(journal, tmp_path):
    old, new = journal("old.db", *MORNING), journal("new.db", *MORNING, *AFTERNOON)
    for each, net in ((old, 1000), (new, 900)):
        (tmp_path / "opening.csv").write_text(f"firm,symbol,net,avg_cost\nFIRM,ABCD,{net},10\n")
        ordertrail("load-positions", tmp_path / "opening.csv", "--day", DAY, "--journal", each)
    assert [row["complete"] for row in rows("positions", old, "--journal", new)] == [False]


def test_a_total_that_lacks_what_an_idle_journal_carries_is_incomplete(journal):
    idle = journal("idle.db", *MORNING, flags=["--carry-positions"])
    busy = journal("busy.db", *AFTERNOON, session="other", day="2026-03-18")
    assert [(row["net"], row["complete"]) for row in rows("positions", idle, "--journal", busy)] == [
        (50, False)
    ]
    complaint = ordertrail("positions", "--journal", idle, "--journal", busy).stderr
    assert f"{idle} carries positions, and has nothing for 2026-03-18" in complaint
