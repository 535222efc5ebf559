"""One port in two journals, as after moving to a new journal in mid-day."""

import pytest

from tests.service.importing.wire import stream
from tests.support.desk import DAY
from tests.support.ouch import trade
from tests.support.processes import ordertrail, rows

MORNING, AFTERNOON = trade("A", "B", 100, "10", 1), trade("B", "B", 50, "10", 2)


@pytest.fixture
def journal(tmp_path):
    def imported(name, *messages, session="port"):
        (tmp_path / "day").write_bytes(stream(messages))
        options = ("--protocol", "ouch-4.2", "--session", session, "--day", DAY, "--journal", tmp_path / name)
        ordertrail("import", tmp_path / "day", *options)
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
