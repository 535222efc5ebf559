"""A day that began on the evening before, against files that date its trades in each usual way."""

import pytest

from ordertrail.events.times import HOUR
from tests.support.desk import Desk
from tests.support.ouch import accepted, executed

EVENING, SMALL_HOURS, OTHER = "1,B,10,ABCD,10", "2,B,20,ABCD,10", "9,B,70,ABCD,10"


@pytest.fixture
def night(office):
    office.desk = Desk(night=True)
    office.desk.receive(
        accepted("A", timestamp=21 * HOUR),
        executed("A", 10, "10", 1, timestamp=22 * HOUR),
        executed("A", 20, "10", 2, timestamp=2 * HOUR),
    )
    return office


def table(heading, *rows):
    return f"{heading},ExecID,Side,Qty,Symbol,Price\n" + "".join(f"{when},{trade}\n" for when, trade in rows)


@pytest.mark.parametrize(
    ("heading", "evening", "small_hours", "of_another_night"),
    [
        ("Time", "2026-03-16 22:00:00", "2026-03-17 02:00:00", "2026-03-17 22:00:00"),
        ("Time", "2026-03-17T02:00:00Z", "2026-03-17T06:00:00Z", "2026-03-18T02:00:00Z"),
        ("Date,Time", "2026-03-16,22:00:00", "2026-03-17,02:00:00", "2026-03-17,23:00:00"),
        ("Date,Time", "2026-03-17,22:00:00", "2026-03-17,02:00:00", "2026-03-18,22:00:00"),
        ("Trade Date,Time", "2026-03-17,22:00:00", "2026-03-17,02:00:00", "2026-03-16,23:00:00"),
        ("Trade Date,Time", "2026-03-16,22:00:00", "2026-03-17,02:00:00", "2026-03-16,10:00:00"),
    ],
)
def test_a_table_reconciles_whether_it_gives_calendar_or_trade_dates(
    night, heading, evening, small_hours, of_another_night
):
    rows = [(evening, EVENING), (small_hours, SMALL_HOURS), (of_another_night, OTHER)]
    verdict = night.run(table(heading, *rows))
    assert verdict.clean, verdict
    assert len(night.run(table(heading, *rows[1:])).breaks) == 1


def test_a_fix_log_with_no_trade_date_is_dated_by_the_night(night):
    fills = ((1, 10, "20260317-02:00:00"), (2, 20, "20260317-06:00:00"), (9, 70, "20260318-02:00:00"))
    lines = (
        f"8=FIX.4.2|35=8|17={match}|20=0|150=1|39=1|55=ABCD|54=1|32={shares}|31=10|60={time}|10=000|\n"
        for match, shares, time in fills
    )
    verdict = night.run("".join(lines))
    assert verdict.clean, verdict
