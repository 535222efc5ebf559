"""A tap on a Soup port: losses, reconnects, restarts, days and silence."""

import gc
import tracemalloc
from functools import cache

import pytest

from ordertrail.events.journal.records import Ended, Received, Sent
from ordertrail.events.protocols import PROTOCOL_NAMES, protocol_named
from ordertrail.events.times import HOUR, SECOND
from tests.recovery.tap.rig import Rig
from tests.service.importing import wire
from tests.service.importing.wire import (
    OPENING,
    PASSWORD,
    Talk,
    day_of,
    line,
    login_request,
    packet,
    sequenced,
)

DAY = day_of()
OUCH = protocol_named("ouch-4.2")
ENTER = OUCH.inbound.encode(
    {"type": "enter_order", "token": "MINE", "side": "B", "shares": 100, "symbol": "AAPL", "price": "10"}
)
WHOLE = [("DAY1", 200, True)]


def again(talk, port=40001, **options):
    return Talk(client=("192.0.2.2", port), start=talk.time, **options)


@cache
def all_fills():
    rig, talk = Rig(), Talk()
    rig.see(talk.login() + talk.each(DAY))
    assert len(rig.fills()) > 10
    return rig.fills()


@pytest.fixture
def begun():
    """Fifty messages into the day."""
    rig, talk = Rig(), Talk()
    rig.see(talk.login() + talk.each(DAY[:50]))
    return rig, talk


@pytest.mark.parametrize("protocol", [name for name in PROTOCOL_NAMES if name != "ctci"])
def test_a_restart_after_any_segment_needs_nothing_that_came_before(protocol):
    frame = packet if protocol_named(protocol).transport == "soupbintcp" else line
    messages, rig, talk = day_of(protocol)[:25], Rig(protocol), Talk()
    rig.see(talk.login(frame=frame) + talk.each(messages[:1], frame))
    for each in talk.venue(sequenced(messages[1:], frame), size=37):
        rig.wait(1)
        rig.see([each])
        rig.restart()
    assert [message for record in rig.records(Received) for message in record.messages] == messages
    assert rig.sessions() == [("DAY1", 25, True)]


@pytest.mark.parametrize("durable", range(1, 14))
def test_a_crash_between_any_two_records_doubles_nothing(durable):
    rig, talk = Rig(), Talk()
    frames = talk.login()
    for start in (0, 3, 6):
        frames += talk.each(DAY[start : start + 3]) + talk.client(packet(b"U", ENTER))
    rig.room = durable
    rig.see(frames[:8])
    rig.see(frames[8:])
    rig.restart()
    rig.see(frames[:9])
    rig.restart()
    rig.see(frames)
    assert [record.message for record in rig.records(Sent)] == [ENTER] * 3
    assert rig.sessions() == [("DAY1", 9, True)]


def test_heartbeats_that_were_read_may_leave_the_ring(begun):
    rig, talk = begun
    rig.see(talk.venue(packet(b"H")))
    rig.wait(1)
    rig.restart()
    rig.see(talk.each(DAY[50:]), skipped=True)
    rig.wait(10)
    assert (rig.sessions(), rig.alerts()) == (WHOLE, [])


@pytest.mark.parametrize(("protocol", "frame"), [("ouch-4.2", packet), ("rash-1.1", line)])
def test_a_checkpoint_inside_the_clients_login_holds_none_of_the_password(protocol, frame):
    rig, talk = Rig(protocol), Talk()
    rig.see(talk.login(frame=frame) + talk.each(day_of(protocol)[:5], frame))
    second = again(talk)
    rig.see(
        second.handshake()
        + second.client(login_request(frame)[:25])
        + talk.each(day_of(protocol)[5:6], frame)
    )
    assert not any(PASSWORD[:4] in batch.data for batch in rig.batches)
    assert PASSWORD.decode() not in repr(rig.logs)


def test_the_clients_order_is_pending(begun):
    rig, talk = begun
    rig.see(talk.client(packet(b"U", ENTER)))
    assert rig.days()[0].books[0].tokens["MINE"].status == "pending"


def test_an_acknowledged_segment_may_come_two_seconds_late(begun):
    rig, talk = begun
    late, *rest = talk.each(DAY[50:])
    rig.see(rest + talk.client(b""))
    rig.wait(2)
    rig.see([late])
    rig.wait(10)
    assert (rig.sessions(), rig.alerts()) == (WHOLE, [])


def test_every_missed_segment_is_given_up_within_5_seconds_and_a_rewind_closes_the_holes(begun):
    rig, talk = begun
    frames = talk.each(DAY[50:])
    rig.see([each for index, each in enumerate(frames) if index not in (3, 40, 149)] + talk.client(b""))
    rig.wait(4)
    assert rig.sessions() == [("DAY1", 197, False)]
    rig.restart()
    second = again(talk)
    rig.see(second.login() + second.each(DAY))
    assert (rig.sessions(), rig.fills()) == (WHOLE, all_fills())


def test_a_missed_last_segment_is_known_from_the_acknowledgement_alone(begun):
    rig, talk = begun
    talk.each(DAY[50:52])
    rig.see(talk.client(b""))
    rig.wait(4)
    assert (rig.sessions(), rig.alerts()) == ([("DAY1", 50, False)], ["gap_abandoned"])


def test_without_acknowledgements_a_retransmission_gets_15_seconds(begun):
    rig, talk = begun
    rig.see(talk.each(DAY[50:])[1:])
    rig.wait(14)
    assert rig.sessions() == [("DAY1", 50, True)]
    rig.wait(2)
    assert rig.sessions() == [("DAY1", 199, False)]


def test_a_short_rewind_on_a_mirror_numbers_all_that_followed_the_hole(begun):
    rig, talk = begun
    rig.see(talk.each(DAY[50:150])[2:] + talk.client(b""))
    rig.wait(4)
    mirror = again(talk, venue=("192.0.2.9", 15000))
    rig.see(mirror.login(45) + mirror.each(DAY[44:60]) + mirror.close())
    assert rig.sessions() == [("DAY1", 150, True)]
    talk.time = mirror.time
    rig.see(talk.each(DAY[150:]))
    assert (rig.sessions(), rig.fills()) == (WHOLE, all_fills())


def test_a_loss_on_one_of_two_mirrors_is_no_gap(begun):
    rig, talk = begun
    mirror = again(talk, venue=("192.0.2.9", 15000))
    rig.see(mirror.login() + mirror.each(DAY))
    rig.see(talk.each(DAY[50:])[5:] + talk.client(b""))
    rig.wait(4)
    assert (rig.sessions(), rig.fills(), rig.alerts()) == (WHOLE, all_fills(), [])


@pytest.mark.parametrize("client_port", [40000, 40001])
def test_a_cut_inside_a_message_that_the_client_asks_for_again_raises_nothing(begun, client_port):
    rig, talk = begun
    rig.see(talk.venue(sequenced(DAY[50:52])[:-5]) + talk.close())
    second = again(talk, client_port, sequence=77)
    rig.see(second.login(52) + second.each(DAY[51:]))
    rig.wait(10)
    assert (rig.sessions(), rig.alerts(), rig.tap.status().reconnects) == (WHOLE, [], 1)


def test_numbers_that_a_login_skips_are_a_gap_and_what_follows_is_booked(begun):
    rig, talk = begun
    second = again(talk)
    rig.see(second.login(61) + second.each(DAY[60:]))
    rig.wait(4)
    assert (rig.sessions(), rig.alerts()) == ([("DAY1", 190, False)], ["gap_abandoned"])


def test_files_that_left_the_ring_with_the_end_of_the_session_are_a_gap(begun):
    rig, talk = begun
    rig.restart()
    rig.see(Talk(venue=("192.0.2.7", 80), start=talk.time + HOUR).venue(b"other"), skipped=True)
    rig.wait(4)
    assert rig.sessions() == [("DAY1", 50, False)]


def test_a_tap_that_starts_in_mid_session_is_incomplete_until_a_rewind():
    rig, talk = Rig(), Talk()
    rig.see(talk.venue(sequenced(DAY[80:])[7:]))
    assert rig.sessions() == [("", 119, False)]
    second = again(talk)
    rig.see(second.login() + second.each(DAY[:100]))
    rig.restart()
    rig.see(second.each(DAY[100:]))
    assert (rig.sessions(), rig.fills()) == ([("", 200, True)], all_fills())


def test_a_login_after_the_end_names_the_session_that_had_none():
    rig, talk = Rig(), Talk()
    rig.see(talk.each(DAY[80:]) + talk.venue(packet(b"Z")))
    second = again(talk)
    rig.see(second.login(201) + second.venue(packet(b"Z")))
    third = again(second, 40002)
    rig.see(third.login() + third.each(DAY))
    assert (rig.sessions(), rig.fills()) == ([("", 200, True)], all_fills())


def test_heartbeats_without_a_login_are_a_session_whose_start_was_missed():
    rig = Rig()
    rig.see(Talk().venue(packet(b"H")))
    rig.wait(4)
    assert rig.sessions() == [("", 0, False)]


@pytest.mark.parametrize("second_id", [b"DAY1", b"DAY2"])
def test_a_backlog_is_booked_under_the_days_of_its_packets_and_only_once(second_id):
    rig, first, second = Rig(), Talk(), Talk(start=OPENING + 24 * HOUR, sequence=5)
    frames = first.login() + first.each(DAY) + first.venue(packet(b"Z")) + first.close()
    other = [
        OUCH.outbound.encode({"type": "system_event", "timestamp": 7, "event": "S"}),
        *day_of(seed=2)[1:30],
    ]
    frames += second.login(session=second_id) + second.each(other)
    for _ in range(2):
        rig.see(frames)
        rig.restart()
    assert [day.day for day in rig.days()] == [wire.DAY, "2026-03-18"]
    assert rig.sessions() == [*WHOLE, (second_id.decode(), 30, True)]
    assert len(rig.records(Ended)) == 1


@pytest.mark.parametrize("is_next_session", [False, True])
def test_traffic_without_a_login_after_the_end_is_a_repeat_or_the_next_session(begun, is_next_session):
    rig, talk = begun
    rig.see(talk.venue(packet(b"Z")) + talk.close())
    rig.see(again(talk).each((day_of(seed=2) if is_next_session else DAY)[20:30]))
    assert rig.sessions() == [("DAY1", 50, True), ("", 10, False)][: 1 + is_next_session]


def test_a_night_port_books_the_evening_under_the_next_date():
    rig, talk = Rig(night=True), Talk(start=OPENING + 12 * HOUR)
    start = OUCH.outbound.encode({"type": "system_event", "timestamp": 21 * HOUR, "event": "S"})
    rig.see(talk.login() + talk.each([start]))
    assert [day.day for day in rig.days()] == ["2026-03-18"]


def test_hosts_can_be_chosen_where_two_ports_share_a_number():
    rig, ours, theirs = Rig(tap_hosts=["192.0.2.1"]), Talk(), Talk(venue=("192.0.2.9", 15000))
    rig.see(theirs.login(session=b"OTHER") + theirs.each(day_of(seed=2)) + ours.login() + ours.each(DAY))
    assert rig.sessions() == WHOLE


def test_mirrors_may_have_ports_of_their_own():
    rig, talk = Rig(tap_port=[15000, 15001]), Talk()
    rig.see(talk.login() + talk.each(DAY[:50]) + talk.close())
    mirror = again(talk, venue=("192.0.2.1", 15001))
    rig.see(mirror.login(40) + mirror.each(DAY[39:]))
    assert (rig.sessions(), rig.fills()) == (WHOLE, all_fills())


def test_silence_in_mid_session_raises_one_alert_and_ends_with_the_next_heartbeat(begun):
    rig, talk = begun
    rig.wait(14)
    assert (rig.tap.status().state, rig.alerts()) == ("connected", [])
    rig.wait(30)
    assert (rig.tap.status().state, rig.alerts()) == ("silent", ["tap_silent"])
    rig.see(talk.venue(packet(b"H")))
    assert (rig.tap.status().state, rig.sessions()) == ("connected", [("DAY1", 50, True)])


@pytest.mark.parametrize("ending", [Talk.close, lambda talk: talk.venue(packet(b"Z"))])
def test_silence_after_a_goodbye_is_no_alert(begun, ending):
    rig, talk = begun
    rig.see(ending(talk))
    rig.wait(30)
    assert (rig.tap.status().state, rig.alerts()) == ("waiting", [])


def test_the_lag_is_the_age_of_the_last_frame_until_the_backlog_is_read(begun):
    rig, talk = begun
    rig.see(talk.each(DAY[50:60]), caught_up=False)
    assert rig.tap.status().capture_lag == (rig.now.wall - talk.time) / SECOND
    rig.see([])
    assert rig.tap.status().capture_lag == 0


def test_other_ports_and_strangers_on_ours_take_no_lasting_memory(begun):
    rig, talk = begun

    def held_after(first):
        for port in range(first, first + 400):
            other = again(talk, port, venue=("192.0.2.1", 15001))
            rig.see(other.login() + other.each(DAY[1:3])[1:] + again(talk, port).handshake())
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = held_after(2000), held_after(3000)
    finally:
        tracemalloc.stop()
    assert after - before < 20_000
    rig.see(talk.each(DAY[50:]))
    assert rig.sessions() == WHOLE


def whole_day(days_later, session):
    talk = Talk(start=OPENING + days_later * 24 * HOUR, sequence=5 + days_later)
    start = OUCH.outbound.encode({"type": "system_event", "timestamp": days_later, "event": "S"})
    return (
        talk.login(session=session) + talk.each([start, *DAY[1:30]]) + talk.venue(packet(b"Z")) + talk.close()
    )


def test_an_archived_day_that_is_still_in_the_ring_is_passed_over():
    rig = Rig()
    rig.archive_before("2026-03-18")
    rig.see(whole_day(0, b"DAY1") + whole_day(1, b"DAY2"))
    assert rig.sessions() == [("DAY2", 30, True)]


@pytest.mark.parametrize("restarts", [False, True])
def test_a_whole_day_that_left_the_ring_is_incomplete_and_so_is_what_carries_from_it(restarts):
    rig = Rig()
    rig.see(whole_day(0, b"DAY1"))
    if restarts:
        rig.restart()
    rig.recorder.carry_positions = True
    rig.see(whole_day(2, b"DAY3"), skipped=True)
    rig.wait(4)
    assert [day.day for day in rig.days()] == [wire.DAY, "2026-03-18", "2026-03-19"]
    assert rig.sessions() == [("DAY1", 30, True), ("", 0, False), ("DAY3", 30, False)]
    assert (rig.alerts(), rig.days()[-1].books[0].lacks_messages()) == (["gap_abandoned"], False)


@pytest.mark.parametrize(("first", "second"), [(0, 1), (3, 6)])
def test_a_night_or_a_weekend_may_leave_the_ring(first, second):
    rig = Rig()
    rig.see(whole_day(first, b"DAY1"))
    rig.restart()
    rig.see(whole_day(second, b"DAY2"), skipped=True)
    rig.wait(4)
    assert (rig.sessions(), rig.alerts()) == ([("DAY1", 30, True), ("DAY2", 30, True)], [])


@pytest.mark.parametrize(
    ("lost", "rest", "is_whole"),
    [
        (packet(b"H"), packet(b"Z"), True),
        (packet(b"H"), packet(b"H"), False),
        (sequenced(DAY[50:51]), packet(b"Z"), False),
    ],
)
def test_a_lost_last_heartbeat_is_settled_by_a_login_that_shows_the_end(begun, lost, rest, is_whole):
    rig, talk = begun
    talk.venue(lost)
    rig.see(talk.venue(packet(b"Z")) + talk.client(b""))
    rig.wait(4)
    assert rig.sessions() == [("DAY1", 50, False)]
    rig.restart()
    second = again(talk)
    rig.see(second.login(51 if lost == packet(b"H") else 52) + second.venue(rest))
    rig.wait(4)
    assert rig.sessions() == [("DAY1", 50, is_whole)]
