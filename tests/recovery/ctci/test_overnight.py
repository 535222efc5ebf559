"""A cut or a queue that spans the night: each fill is on one day, or the days say that they cannot tell."""

import pytest

from ordertrail.events.times import HOUR
from ordertrail.service.simulator.ctci_station import Habits
from tests.recovery.ctci.rig import Rig
from tests.support.ctci import aces_fill, fill
from tests.support.desk import DAY

NEXT_DAY = "2026-03-18"
STATIONS = [
    (digits, *runs_on) for digits in (4, 6) for runs_on in ((False, False), (True, False), (True, True))
]


def evening(digits, retrievals_run_on, sequence_runs_on):
    """Five fills are booked, and we have listened until after the close."""
    rig = Rig(Habits(digits=digits, retrievals_run_on=retrievals_run_on, sequence_runs_on=sequence_runs_on))
    rig.wall += 9 * HOUR
    rig.run().fills(5)
    return rig.run()


def days(rig):
    return [(rig.booked(day), rig.books(day).complete()) for day in (DAY, NEXT_DAY)]


@pytest.mark.parametrize("station", STATIONS)
def test_an_ordinary_night_raises_nothing(station):
    rig = evening(*station).next_morning().run()
    rig.fills(2)
    assert days(rig.run()) == [([1, 2, 3, 4, 5], True), ([6, 7], True)]
    assert rig.rows("alert", NEXT_DAY) == rig.rows("anomaly", NEXT_DAY) == []


@pytest.mark.parametrize("missed", [3, 6, 20])
@pytest.mark.parametrize("station", [each for each in STATIONS if not each[2]])
def test_what_came_before_the_mornings_logon_is_that_days(station, missed):
    rig = evening(*station).next_morning()
    rig.fills(missed, lost=True)
    assert days(rig.run(2)) == [([1, 2, 3, 4, 5], True), (list(range(6, 6 + missed)), True)]


@pytest.mark.parametrize("digits", [4, 6])
def test_fills_lost_in_the_evening_go_back_to_their_day_where_the_sequence_restarts(digits):
    rig = evening(digits, True, False)
    rig.fills(2, lost=True)
    rig.next_morning().fills(2, lost=True)
    assert days(rig.run(2)) == [([1, 2, 3, 4, 5, 6, 7], True), ([8, 9], True)]


def test_the_day_before_is_incomplete_if_the_switch_no_longer_has_its_last_messages():
    rig = evening(6, False, False)
    rig.fills(2, lost=True)
    last = rig.station.retrieval
    rig.next_morning().station.retrieval = last
    assert days(rig.run(2)) == [([1, 2, 3, 4, 5], False), ([], True)]


@pytest.mark.parametrize("digits", [4, 6])
def test_where_both_numbers_run_on_lost_fills_are_booked_once_and_both_days_are_incomplete(digits):
    rig = evening(digits, True, True)
    rig.fills(2, lost=True)
    rig.next_morning().run(2).fills(1)
    assert days(rig.run()) == [([1, 2, 3, 4, 5], False), ([6, 7, 8], False)]


@pytest.mark.parametrize("station", STATIONS)
def test_a_queue_that_is_delivered_in_the_morning_goes_to_its_own_day(station):
    rig = evening(*station)
    queued = rig.wall
    rig.next_morning()
    for number in (6, 7, 8):
        rig.report(fill(number), lost=number == 7, originator="HSW001", time=queued)
    rig.report(fill(9), originator="HSW001")
    assert days(rig.run(2)) == [(list(range(1, 9)), True), ([9], True)]


def test_a_lost_message_between_the_two_days_dates_leaves_both_incomplete():
    rig = evening(6, False, False)
    queued = rig.wall
    rig.next_morning().report(fill(6), time=queued).report(fill(7), lost=True).report(fill(8))
    assert days(rig.run(2)) == [([1, 2, 3, 4, 5, 6], False), ([7, 8], False)]


def test_a_queue_from_a_day_that_the_journal_lacks_leaves_the_day_incomplete():
    rig = Rig()
    assert rig.report(fill(1), time=rig.wall - 18 * HOUR).run().booked() == [1]
    assert (rig.column("alert", "kind"), rig.books().complete()) == (["numbering_unclear"], False)


def test_a_crash_between_the_two_days_records_books_a_fill_once():
    rig = evening(6, False, False)
    queued = rig.wall
    rig.next_morning().report(aces_fill(), time=queued)
    submit = rig.recorder.submit
    rig.recorder.submit = lambda day, record: (
        getattr(record, "kind", "") == "handed_back" or submit(day, record)
    )
    assert not rig.run().books(NEXT_DAY).complete()
    rig.restart()
    assert rig.run().column("position", "bought") == [1200]
    assert (rig.books().complete(), rig.books(NEXT_DAY).complete()) == (True, True)
