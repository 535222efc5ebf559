"""Which address comes next, and when we hang up on a line that works."""

from itertools import pairwise

import pytest

from ordertrail.events.fold import views
from tests.recovery.soup_rig import Rig
from tests.recovery.test_soup_session import holding_100, messages
from tests.support.desk import DAY

THREE = ["one:1", "two:1", "three:1"]


def working_on_two(**settings):
    rig = Rig(THREE, **settings)
    rig.ask()
    rig.cut()
    assert rig.log_in()[0] == "two:1"
    rig.feed("S", *messages(1, 10))
    return rig


def serve_without_the_gap(rig, seconds, then=lambda: None):
    """Every address lacks 101 to 109."""
    until = rig.now.steady + seconds * 1e9
    while rig.now.steady < until:
        if rig.machine.status().state == "connecting":
            rig.log_in(sequence=110)
            rig.feed("S", *messages(110, 120))
            then()
        rig.wait(0.05, heartbeats=True)


def test_after_each_cut_the_address_that_worked_comes_first_and_then_the_others():
    rig = working_on_two()
    for number in range(11, 20):
        rig.cut()
        assert rig.log_in(sequence=number) == ("two:1", "DAY1", number)
        rig.feed("S", *messages(number, number))
    tried = []
    for _ in range(4):
        rig.cut()
        tried.append(rig.ask()[0])
    assert tried == ["two:1", "three:1", "one:1", "two:1"]


def test_a_line_that_falls_silent_is_tried_once_more():
    rig = working_on_two()
    assert [rig.log_in(sequence=11)[0] for _ in range(2)] == ["two:1", "three:1"]


def test_an_address_that_takes_logins_only_to_hang_up_is_left():
    rig = working_on_two()
    tried = []
    for _ in range(5):
        rig.cut()
        tried.append(rig.log_in(sequence=11)[0])
    assert tried == ["two:1"] * 4 + ["three:1"]


def test_an_address_that_still_holds_our_cut_login_does_not_cost_a_minute():
    rig = working_on_two()
    rig.cut()
    rig.ask()
    rig.feed("J", b"A")
    assert rig.ask()[0] == "three:1"
    assert rig.now.steady < 1e9
    rig.feed("J", b"A")
    assert rig.machine.status().state == "login_refused"


@pytest.mark.parametrize("venue", ["stays", "ends the session", "hangs up"])
def test_the_hunt_for_a_gap_backs_off(venue):
    rig = holding_100()
    rig.connects.clear()
    then = {"stays": lambda: None, "ends the session": lambda: rig.feed("Z"), "hangs up": rig.cut}[venue]
    serve_without_the_gap(rig, 55, then)
    times = [time for _, time in rig.connects]
    waits = [round(b - a, 1) for a, b in pairwise(times)]
    assert waits[:5] == sorted(set(waits[:5]))
    assert waits[-1] >= 5
    assert sum(time < times[0] + 5 for time in times) <= 5


def test_with_cancel_on_disconnect_a_gap_never_costs_a_healthy_line():
    rig = holding_100(addresses=THREE, cancel_on_disconnect=True)
    rig.connects.clear()
    serve_without_the_gap(rig, 30)
    (alert,) = views.alert_rows(rig.recorder.fold.day(DAY))
    assert (alert.kind, alert.session) == ("gap_left_open", "port")
    assert "message 101" in alert.text
    assert rig.sessions("complete") == [(False,)]

    serve_without_the_gap(rig, 60)
    assert len(rig.connects) == 1
    assert rig.events[-1]["sequence"] == 120, "what waited behind the gap is booked after gap_timeout"
    assert rig.sessions("complete") == [(False,)]


def test_with_cancel_on_disconnect_a_cut_is_the_chance_to_ask_a_mirror():
    rig = holding_100(addresses=THREE, cancel_on_disconnect=True)
    serve_without_the_gap(rig, 3)
    rig.cut()
    assert rig.log_in(sequence=101) == ("two:1", "DAY1", 101)
    rig.feed("S", *messages(101, 120))
    assert rig.sessions("messages", "complete") == [(120, True)]


def test_with_cancel_on_disconnect_an_earlier_days_id_is_settled_at_the_login():
    rig = Rig(cancel_on_disconnect=True)
    rig.restart(after=15 * 3600)
    rig.log_in()
    rig.feed("S", *messages(1, 100))
    rig.restart()
    assert rig.ask() == ("one:1", "DAY1", 1)
