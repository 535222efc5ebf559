"""Appendix A, and the turn of the day."""

from itertools import pairwise

import pytest

from ordertrail.events.times import HOUR, SECOND
from ordertrail.recovery.machine import CannotSend, Disconnect, Write
from ordertrail.service.simulator.ctci_station import Habits
from tests.recovery.ctci.rig import Rig
from tests.support.ctci import enveloped, fill, order, output

NEXT_DAY = "2026-03-18"


def answers(rig, data):
    rig.machine.received(data, rig.now)
    return [action.data[12:-2] for action in rig.machine.take_actions() if isinstance(action, Write)]


def test_logon_is_the_specifications_92_bytes():
    rig = Rig(stations={1: "ABCDN1", 63: "ABCDN2"})
    rig.machine.connected(rig.now)
    states = b"\1\1" + bytes(61) + b"\1"
    assert rig.machine.take_actions() == [Write(b"\0\x5c1010000000\0LGQABCD      " + states + b"UU")]


@pytest.mark.parametrize("send", [True, False])
def test_first_message_on_each_station_after_every_logon_is_a_self_addressed_admin(send):
    rig = Rig(stations={1: "ABCDN1", 2: "ABCDN2"}, send=send)
    rig.fills(3, lost=True)
    for _ in range(2):
        rig.written.clear()
        rig.run(2)
        for channel in (1, 2):
            opening = next(each.data for _, each in rig.written if each.channel == channel)
            assert opening.startswith(b"\r\n\r\nADMIN ABCDN%d\r\n\r\n" % channel)
        assert rig.has_all_fills()
        rig.fills(2, lost=True)
        rig.cut()


def test_63_stations_keep_their_own_numbers():
    rig = Rig(stations={channel: f"ABCD{channel:02d}" for channel in range(1, 64)}).run()
    for channel in range(1, 64):
        rig.fills(1, lost=True, channel=channel)
        rig.fills(1, channel=channel)
    rig.run(8)
    assert sorted(rig.booked()) == list(range(1, 127))
    assert rig.requests() == ["RTVL OUT 00002 01"] * 63


def test_heartbeats_keep_an_idle_line_up():
    rig = Rig(probe_after=3600 * SECOND).run(100)
    times = [time for time, each in rig.written if each.type in (b"LGQ", b"HBQ")]
    assert max(later - earlier for earlier, later in pairwise(times)) <= 10 * SECOND
    assert len(rig.attempts) == 1


def test_a_silent_switch_loses_the_connection():
    rig = Rig().run()
    rig.line.output = lambda now: b""
    assert len(rig.run(19).attempts) == 1
    assert len(rig.run(2).attempts) == 2


def test_state_queries_are_answered_with_their_comment():
    rig = Rig().run()
    assert answers(rig, enveloped(0, b"LCQ\1\0comment!")) == [b"\0LCR\1\1comment!"]
    assert answers(rig, enveloped(0, b"LCQ\7\0" + bytes(8))) == [b"\0LCR\7\0" + bytes(8)]


def test_a_full_journal_stops_the_switch_by_flow_control():
    rig = Rig().run()
    rig.machine.set_paused(True, rig.now)
    rig.run()
    rig.fills(2)
    rig.run(70)
    assert (rig.booked(), len(rig.attempts)) == ([], 1)
    rig.machine.set_paused(False, rig.now)
    assert rig.run().has_all_fills()
    assert [each.data for _, each in rig.written if each.type == b"FLO"] == [b"\1\2", b"\1\1"]


def test_an_order_is_journaled_but_not_written_while_the_switch_is_not_ready():
    rig = Rig().run()
    rig.switch.set_state(1, 2)
    rig.run().send(order(1))
    rig.run(12)
    assert (rig.column("order", "status"), rig.inputs("ORDER")) == (["pending"], [])
    rig.switch.states[1] = 1
    rig.run(10)
    assert "LCQ" in rig.controls()
    assert rig.column("order", "status") == ["open"]


def test_an_order_that_flow_control_kept_past_the_resend_age_is_never_written():
    rig = Rig().run()
    rig.switch.set_state(1, 2)
    rig.run().send(order(1))
    rig.run(31).switch.set_state(1, 1)
    rig.run(3)
    assert (rig.column("order", "status"), rig.inputs("ORDER")) == (["rejected"], [])


@pytest.mark.parametrize(
    "bad", [b"\0\5" + bytes(3), (1043).to_bytes(2), enveloped(1, b"CMSx")[:-1] + b"V", enveloped(64, b"CMSx")]
)
def test_a_bad_envelope_ends_the_connection_and_what_came_before_it_is_kept(bad):
    rig = Rig().run()
    rig.machine.received(enveloped(1, b"CMS" + output(2, 2, fill(1))) + bad, rig.now)
    actions = rig.machine.take_actions()
    assert actions[0].record.messages == [output(2, 2, fill(1))]
    assert Disconnect() in actions


def test_envelopes_may_come_a_byte_at_a_time():
    rig = Rig().run()
    for byte in enveloped(1, b"CMS" + output(2, 2, fill(1))):
        rig.machine.received(bytes([byte]), rig.now)
    assert rig.run().booked() == [1]


def test_retries_alternate_for_30_seconds_and_then_try_the_disaster_site():
    rig = Rig(addresses=["a", "b", "dr1", "dr2"])
    rig.reachable = False
    rig.run(46)
    assert [address for _, address in rig.attempts] == [*"abababababa", "dr1", "dr2", *"aba"]
    assert [second for second, _ in rig.attempts] == list(range(0, 46, 3))


def test_the_first_retry_after_a_lost_connection_is_immediate_but_a_flapping_line_is_not_hammered():
    rig = Rig().run()
    for _ in range(5):
        rig.cut()
        while rig.exchange():
            pass
        if rig.line is None:
            break
    assert len(rig.attempts) == 2


def test_sending_needs_a_connection_a_known_channel_and_at_most_1024_characters():
    rig = Rig(stations={1: "ABCDN1", 2: "ABCDN2"})
    with pytest.raises(CannotSend, match="not connected"):
        rig.send(order(1), channel=1)
    rig.run()
    with pytest.raises(ValueError, match="one of 1, 2"):
        rig.send(order(1))
    longest = b"\r\n\r\nADMIN ABCDN1\r\n\r\n".ljust(1018, b"x")
    with pytest.raises(ValueError, match="1025 characters"):
        rig.send(longest + b"x", channel=1)
    rig.send(longest, channel=1)
    assert len(rig.written[-1][1].data) == 1024


def start_next_day(rig):
    rig.station.sequence, rig.station.expected = 0, 1


def test_a_new_day_restarts_the_numbers_and_leaves_the_old_one_complete():
    rig = Rig()
    rig.wall += 9 * HOUR
    rig.run().send(order(1))
    rig.fills(2)
    rig.run().cut()
    rig.wall += 12 * HOUR
    start_next_day(rig)
    rig.fills(2, lost=True)
    rig.written.clear()
    rig.run()
    assert rig.inputs()[0].number == 1
    assert (rig.booked(), rig.booked(NEXT_DAY)) == ([1, 2], [3, 4])
    assert rig.column("order", "status") == ["expired"]
    assert rig.column("session", "complete") == rig.column("session", "complete", NEXT_DAY) == [True]


def test_a_day_that_we_left_at_noon_is_incomplete():
    rig = Rig().run()
    rig.wall += 24 * HOUR
    start_next_day(rig)
    rig.restart()
    assert rig.run().column("session", "complete") == [False]


def test_the_trailers_date_turns_the_day_before_our_clock_does():
    rig = Rig().run()
    rig.switch.stations[1]._clock = lambda: rig.wall + 24 * HOUR
    start_next_day(rig)
    rig.fills(1)
    rig.run()
    assert (rig.booked(NEXT_DAY), rig.inputs()[-1].number) == ([1], 1)
    assert rig.column("session", "complete") == [True]


def test_a_count_that_runs_on_over_midnight_does_not_bring_yesterdays_fills_back():
    rig = Rig()
    rig.wall += 14 * HOUR - 2 * SECOND
    rig.fills(3)
    rig.run(10).fills(1)
    rig.run(10)
    assert (rig.booked(), rig.booked(NEXT_DAY)) == ([1, 2, 3], [4])
    assert rig.column("session", "complete") == rig.column("session", "complete", NEXT_DAY) == [True]


@pytest.mark.parametrize("date", ["311299", "991326"])
def test_a_wild_trailer_date_does_not_turn_the_day(date):
    rig = Rig().run()
    rig.machine.received(enveloped(1, b"CMS" + output(2, 2, fill(1), date=date)), rig.now)
    assert rig.run().booked() == [1]


def test_a_count_that_ran_on_while_the_line_was_down_does_not_bring_yesterdays_fills_back():
    rig = Rig(Habits(first_retrieval=5))
    rig.fills(3)
    rig.run().cut()
    rig.wall += 24 * HOUR
    rig.station.expected = 1
    rig.fills(1, lost=True)
    assert rig.run().booked(NEXT_DAY) == [4]
    assert rig.column("alert", "kind", NEXT_DAY) == ["numbering_unclear"]


def test_a_message_dated_the_day_before_goes_to_that_day_after_a_restart_too():
    rig = Rig()
    rig.fills(2)
    rig.run()
    rig.station._clock = lambda: rig.wall - 24 * HOUR
    rig.wall += 24 * HOUR
    rig.run().restart()
    rig.run().fills(1)
    assert (rig.run().booked(), rig.booked(NEXT_DAY)) == ([1, 2, 3], [])


def test_orders_take_the_date_of_a_switch_whose_calendar_lags():
    rig = Rig()
    rig.station._clock = lambda: rig.wall - 10 * 24 * HOUR
    rig.market.handle = lambda message, time: [("ACE001", "R", ["AZ0004/030726", "BUY 400 KR 21", "UR HERE"])]
    rig.run().send(b"\r\nAZ 4\r\nOTHER c KSEC\r\n\r\nBUY\r\n400 KR 21.00\r\nDAY")
    assert [(row["order_id"], row["status"]) for row in rig.rows("order")] == [("AZ0004/030726", "open")]
