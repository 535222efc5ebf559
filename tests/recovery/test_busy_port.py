"""A successor's login at a port that its predecessor may still hold."""

from ordertrail.events.times import SECOND

from .soup_rig import Rig


def refused_at(rig, times):
    for _ in range(times):
        rig.ask()
        rig.feed("J", b"A")
    return [round(moment) for _, moment in rig.connects]


def test_a_successor_asks_again_when_the_port_should_be_free_and_blames_nobody():
    rig = Rig()
    rig.tell("expect_busy_port", 6 * SECOND)
    assert refused_at(rig, 2) == [0, 6]
    assert rig.machine.status().state == "waiting"
    rig.log_in()
    assert (round(rig.connects[-1][1]), rig.machine.status().state) == (22, "connected")
    assert "password" not in str(rig.logs)


def test_a_successor_with_a_wrong_password_asks_twice_more_and_then_backs_off():
    rig = Rig()
    rig.tell("expect_busy_port", 6 * SECOND)
    assert refused_at(rig, 5) == [0, 6, 22, 82, 202]
    assert rig.machine.status().state == "login_refused"
    assert "check the username and password" in rig.logs[-1]


def test_a_port_that_may_be_held_for_long_is_asked_once_a_minute():
    rig = Rig()
    rig.tell("expect_busy_port", 150 * SECOND)
    assert refused_at(rig, 4) == [0, 60, 120, 150]


def test_once_it_has_logged_in_a_refusal_is_the_passwords():
    rig = Rig()
    rig.tell("expect_busy_port", 30 * SECOND)
    rig.log_in()
    rig.cut()
    refused_at(rig, 1)
    assert rig.machine.status().state == "login_refused"
