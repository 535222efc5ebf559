"""Deaf stations, and stations that do not check our numbers."""

import pytest

from ordertrail.events.times import HOUR, SECOND
from ordertrail.service.simulator.ctci_station import Habits
from tests.recovery.ctci.rig import Rig, first
from tests.support.ctci import order, super_message

NEXT_DAY = "2026-03-18"
ACES_ORDER = b"\r\nAZ 1\r\nOTHER c KSEC\r\n\r\nBUY\r\n700 KMGB 10.5\r\nDAY"


@pytest.mark.parametrize("seconds_before", [0, 1])
def test_a_station_that_another_program_closed_is_woken(seconds_before):
    rig = Rig().run(seconds_before)
    rig.station.close()
    rig.fills(3)
    assert rig.run(25).has_all_fills()
    assert (rig.requests(), rig.rows("alert")) == (["GOOD MORNING"], [])


def test_our_own_good_night_stands_through_a_reconnection_and_ends_with_the_day():
    rig = Rig().run()
    rig.send(super_message("GOOD NIGHT"))
    rig.run(2).cut()
    assert rig.run(60).requests() == ["GOOD NIGHT"]
    rig.next_morning().fills(2)
    assert (rig.run().booked(NEXT_DAY), rig.requests()) == ([1, 2], ["GOOD MORNING"])
    assert rig.books().complete()


@pytest.mark.parametrize("cause", ["order", "restart"])
def test_an_order_or_a_restart_ends_our_own_good_night(cause):
    rig = Rig().run()
    rig.send(super_message("GOOD NIGHT"))
    rig.run().fills(1)
    rig.send(order(1)) if cause == "order" else rig.restart()
    assert rig.run(2).has_all_fills()


def test_a_station_that_stays_deaf_raises_one_alert_and_is_incomplete_until_it_speaks():
    rig = Rig()
    rig.station.close()
    rig.lose_input = lambda message: b"GOOD" in message
    rig.fills(1)
    assert (rig.run(70).column("alert", "kind"), rig.books().complete()) == (["station_deaf"], False)
    assert rig.requests().count("GOOD MORNING") == 3
    rig.lose_input = lambda message: False
    assert rig.run(20).has_all_fills()


def test_a_deaf_station_whose_16_gaps_refuse_good_morning_is_reset():
    rig = Rig().run()
    rig.station.close()
    rig.station.gaps = list(range(9000, 9016))
    rig.fills(1)
    assert rig.run(60).has_all_fills()


def test_a_channel_that_the_switch_has_no_station_on_is_deaf():
    rig = Rig()
    rig.switch.states[1] = 0
    assert (rig.run(15).column("alert", "kind"), rig.books().complete()) == (["station_deaf"], False)


def test_a_reset_while_a_number_gap_message_may_be_missing_leaves_no_order_pending_in_silence():
    rig = Rig().run()
    rig.lose_input = lambda message: b"AZ 1" in message or b"RTVL" in message
    rig.lose_output = first(1, b"NUMBER GAP")
    rig.send(order(1))
    rig.run(2).send(super_message("RESET ORDER SEQ", "ANY"), force=True)
    assert rig.run().column("anomaly", "kind") == ["fate_unknown"]


def test_a_day_is_incomplete_if_any_one_station_was_not_heard_to_its_end():
    rig = Rig(stations={1: "ABCDN1", 2: "ABCDN2"}).run()
    rig.wall += 9 * HOUR
    rig.fills(1)
    assert not rig.run().next_morning().run().books().complete()


@pytest.mark.parametrize("message", [order(1), ACES_ORDER])
@pytest.mark.parametrize("how", ["never checks", "suspended"])
def test_an_order_that_is_lost_unchecked_is_of_unknown_fate_and_goes_once(how, message):
    rig = Rig(Habits(checks_input=how == "suspended"), resend_age=3 * SECOND).run()
    if how == "suspended":
        rig.send(super_message("SUSPEND SEQ CHECK"))
    rig.lose_input = first(1, b"AZ 1")
    rig.send(message, order(2))
    assert rig.run(2).rows("anomaly") == []
    assert rig.run(10).column("anomaly", "kind") == ["fate_unknown"]
    assert rig.column("order", "status") == ["pending", "open"]
    assert [each.data for each in rig.inputs()].count("AZ 1") == 1


def test_an_unanswered_order_on_a_station_that_checks_has_arrived_and_raises_nothing():
    rig = Rig(resend_age=3 * SECOND).run()
    rig.market.handle = lambda message, time: []
    rig.send(ACES_ORDER)
    assert rig.run(30).rows("anomaly") == rig.rows("alert") == []
    numbers = [each.number for each in rig.inputs()]
    assert len(numbers) - len(set(numbers)) == 1
