from itertools import pairwise

import pytest

from ordertrail.events.journal.records import Opened, Received
from ordertrail.events.times import HOUR
from tests.recovery.soup_rig import PASSWORD, Rig
from tests.support.desk import DAY
from tests.support.ouch import accepted, executed, system

DAY_OF_MESSAGES = [system("S"), *(accepted(f"T{number}") for number in range(2, 121))]


def messages(first, last):
    return DAY_OF_MESSAGES[first - 1 : last]


def holding_100(**options):
    rig = Rig(**options)
    rig.log_in()
    rig.feed("S", *messages(1, 100))
    rig.restart()
    return rig


def test_the_login_is_laid_out_as_specified_and_never_asks_for_zero():
    rig = Rig()
    rig.ask()
    assert rig.written == [b"\x00\x2fLUSER  S3cretWord" + b" " * 10 + b" " * 19 + b"1"]


@pytest.mark.parametrize(("transport", "width"), [("souptcp", 10), ("souptcp-3", 20)])
def test_the_souptcp_login_is_a_line(transport, width):
    rig = Rig(transport=transport)
    rig.ask()
    assert rig.written == [b"LUSER  S3cretWord" + b" " * 10 + b"1".rjust(width) + b"\n"]


def test_debug_packets_unsequenced_data_and_either_padding_are_taken():
    rig = Rig()
    rig.ask()
    rig.feed("+", b"hello")
    rig.feed("A", b"DAY1".ljust(10) + b"1".ljust(20))
    rig.feed("U", b"uncounted")
    rig.feed("S", system("S"))
    assert rig.sessions("venue_session", "messages") == [("DAY1", 1)]


def test_it_resumes_by_name_from_the_journal_and_goes_on():
    rig = holding_100()
    assert rig.log_in(sequence=101) == ("one:1", "DAY1", 101)
    rig.feed("S", *messages(101, 120))
    assert rig.sessions("messages", "complete", "anomalies") == [(120, True, 0)]


def test_a_lower_answer_is_skipped_after_comparing():
    rig = holding_100()
    rig.log_in(sequence=95)
    rig.feed("S", *messages(95, 120))
    assert rig.sessions("messages", "complete", "anomalies") == [(120, True, 0)]
    assert [event["sequence"] for event in rig.events] == list(range(1, 121))


def test_a_repeat_with_other_bytes_is_an_alarm():
    rig = holding_100()
    rig.log_in(sequence=95)
    rig.feed("S", *messages(95, 96), accepted("OTHER"), *messages(98, 120))
    assert [event["type"] for event in rig.events[100:102]] == ["anomaly", "alert"]
    assert "message 97" in rig.events[100]["anomaly"]["text"]
    assert rig.sessions("messages", "complete") == [(120, False)]
    assert any(line.startswith("error the venue repeated") for line in rig.logs)


def test_a_higher_answer_is_a_gap_until_the_mirror_fills_it():
    rig = holding_100(addresses=["one:1", "two:1"])
    rig.log_in(sequence=110)
    assert rig.events[-1]["gap"] == {"first": 101, "last": 109, "channel": 0, "abandoned": False}
    rig.feed("S", *messages(110, 115))
    assert rig.sessions("messages", "complete") == [(106, False)]
    assert rig.log_in(sequence=101) == ("two:1", "DAY1", 101)
    rig.feed("S", *messages(101, 120))
    assert rig.sessions("messages", "complete", "anomalies") == [(120, True, 0)]
    assert [event["sequence"] for event in rig.events if "sequence" in event] == list(range(1, 121))


def test_a_gap_that_no_mirror_fills_is_given_up_after_a_minute_and_asked_for_again_later():
    rig = holding_100()
    while "gap_abandoned" not in [event["type"] for event in rig.events]:
        if rig.machine.status().state != "connected":
            assert rig.log_in(sequence=110)[2] == 101
            rig.feed("S", *messages(110, 120))
        rig.wait(0.25, heartbeats=True)
    assert 60 <= rig.now.steady / 1e9 <= 61
    assert rig.events[-1]["sequence"] == 120
    rig.cut()
    assert rig.log_in(sequence=101)[2] == 101
    rig.feed("S", *messages(101, 120))
    assert rig.sessions("messages", "complete") == [(120, True)]


def test_a_venue_that_has_moved_on_leaves_the_old_session_incomplete_and_starts_at_one():
    rig = holding_100()
    rig.ask()
    rig.feed("J", b"S")
    assert rig.log_in("DAY2") == ("one:1", "", 1)
    rig.feed("S", system("S"), accepted("T2", shares=700))
    assert rig.sessions("venue_session", "messages", "complete") == [("DAY1", 100, False), ("DAY2", 2, True)]
    assert {name: rig.events[-1]["order"][name] for name in ("venue_session", "tokens", "open")} == {
        "venue_session": "DAY2",
        "tokens": ["T2"],
        "open": 700,
    }


def test_each_mirror_is_asked_for_the_old_session_before_we_move_on():
    rig = holding_100(addresses=["one:1", "two:1"])
    rig.ask()
    rig.feed("J", b"S")
    assert rig.ask() == ("two:1", "DAY1", 101)


@pytest.mark.parametrize("transport", ["soupbintcp", "souptcp", "souptcp-3"])
def test_after_end_of_session_it_logs_in_blank_and_skips_what_it_has(transport):
    rig = Rig(transport=transport)
    rig.log_in()
    rig.feed("S", system("S", timestamp=1))
    rig.tell("received", rig.transport.end_of_session())
    assert rig.log_in() == ("one:1", "", 1)
    rig.feed("S", system("S", timestamp=1))
    rig.tell("received", rig.transport.end_of_session())
    rig.log_in("DAY2")
    rig.feed("S", system("S", timestamp=1))
    assert rig.sessions("venue_session", "messages", "complete") == [("DAY1", 1, True), ("DAY2", 1, True)]


def test_a_mirror_that_still_serves_the_session_before_is_left():
    rig = holding_100()
    rig.log_in("DAY2")
    rig.feed("S", system("S", timestamp=7))
    rig.restart(after=24 * 3600)
    rig.log_in("DAY1")
    rig.feed("S", *messages(1, 100))
    assert rig.address is None
    assert list(rig.journal.catalog().days) == ["2026-03-17"]
    assert rig.sessions("messages") == [(100,), (1,)]


def test_an_id_that_comes_again_on_a_later_day_is_told_apart_by_its_first_message():
    rig = holding_100()
    rig.restart(after=24 * 3600)
    assert rig.log_in() == ("one:1", "DAY1", 1)
    rig.feed("S", system("S", timestamp=4 * HOUR), accepted("T2"))
    assert rig.sessions("messages", "anomalies", day="2026-03-18") == [(2, 0)]


@pytest.mark.parametrize("is_closed", [True, False])
def test_a_later_days_mirror_that_starts_further_on_leaves_a_closed_session_complete(is_closed):
    rig = holding_100()
    rig.log_in(sequence=101)
    rig.feed("S", system("E"))
    rig.feed("Z" if is_closed else "H", b"")
    rig.restart(after=24 * 3600)
    rig.log_in(sequence=135)
    rig.feed("H", b"")
    assert rig.sessions("complete") == [(is_closed,)]


@pytest.mark.parametrize("other_has_moved_on", [True, False])
def test_a_mirror_that_cannot_show_which_day_it_serves_waits_for_the_others(other_has_moved_on):
    rig = holding_100(addresses=("stale:1", "other:1"))
    rig.restart(after=24 * 3600)
    while "2026-03-18" not in rig.journal.catalog().days:
        address, name, _ = rig.ask()
        if address == "stale:1":
            rig.accept("DAY1", 111)
            rig.feed("S", *messages(111, 120))
        elif not other_has_moved_on:
            rig.cut()
        elif name:
            rig.feed("J", b"S")
        else:
            rig.accept("DAY2")
            rig.feed("S", system("S"))
    expected = ("DAY2", True) if other_has_moved_on else ("DAY1", False)
    assert rig.sessions("venue_session", "complete", day="2026-03-18") == [expected]


def test_a_session_that_runs_past_midnight_stays_one_session():
    rig = holding_100()
    rig.restart(after=24 * 3600)
    rig.log_in()
    rig.feed("S", *messages(1, 120))
    assert rig.sessions("messages") == [(120,)]
    assert list(rig.journal.catalog().days) == ["2026-03-17"]


def test_a_session_first_seen_after_its_day_resumes_in_place_until_its_stamps_are_todays():
    rig = Rig()
    rig.restart(after=15 * 3600)
    rig.log_in()
    rig.feed("S", *messages(1, 100))
    rig.restart()
    assert rig.log_in(sequence=101)[2] == 101
    rig.feed("S", *messages(101, 110))
    rig.restart(after=3 * 3600)
    rig.log_in(sequence=111)
    rig.feed("S", accepted("NEW", timestamp=4 * HOUR))
    assert rig.log_in()[2] == 1
    rig.feed("S", system("S", timestamp=3 * HOUR))
    assert rig.sessions("messages") == [(110,)]
    assert rig.sessions("messages", day="2026-03-18") == [(1,)]


def test_a_session_imported_without_its_id_is_continued_rather_than_booked_twice():
    rig = Rig()
    rig.recorder.submit(DAY, Opened("port", "", 0, "ouch-4.2"))
    rig.recorder.submit(DAY, Received("port", "", 0, 1, messages(1, 100)))
    rig.tell("tick")
    rig.restart()
    assert rig.log_in() == ("one:1", "", 1)
    rig.feed("S", *messages(1, 120))
    assert rig.sessions("messages") == [(120,)]


def test_a_stream_cut_at_every_byte_gives_the_same_events():
    day = [system("S"), accepted("A"), executed("A", 40, "10", 1), b"", executed("A", 60, "10", 2)]

    def events(cut, reconnect):
        rig = Rig()
        rig.ask()
        stream = rig.transport.login_accepted("DAY1", 1) + b"".join(rig.transport.packet("S", m) for m in day)
        rig.tell("received", stream[:cut])
        if reconnect:
            rig.cut()
            _, _, sequence = rig.ask()
            rig.accept(sequence=sequence)
            if day[sequence - 1 :]:
                rig.feed("S", *day[sequence - 1 :])
        else:
            rig.tell("received", stream[cut:])
        return len(stream), [(event["type"], event["sequence"], event.get("order")) for event in rig.events]

    size, whole = events(0, False)
    assert [sequence for kind, sequence, _ in whole if kind != "alert"] == [1, 2, 3, 4, 5]
    for cut in range(size + 1):
        assert events(cut, False)[1] == events(cut, True)[1] == whole


def test_it_heartbeats_each_idle_second_and_leaves_a_peer_that_is_silent_for_fifteen():
    rig = Rig()
    rig.log_in()
    rig.wait(14.9)
    assert len(rig.packets("R")) == 14
    assert rig.address == "one:1"
    rig.wait(0.15)
    assert rig.address is None


def test_a_souptcp_mirror_that_stalls_after_we_ask_past_its_end_is_left_for_the_next():
    rig = Rig(["one:1", "two:1"], "souptcp")
    rig.log_in()
    rig.feed("S", system("S", timestamp=1))
    rig.cut()
    assert rig.log_in(sequence=2) == ("one:1", "DAY1", 2)
    assert rig.ask() == ("two:1", "DAY1", 2)


def test_our_own_pause_is_not_a_dead_peer():
    rig = Rig()
    rig.log_in()
    rig.tell("set_paused", True)
    rig.wait(20)
    assert (rig.reading, len(rig.packets("R")), rig.address) == (False, 20, "one:1")
    rig.tell("set_paused", False)
    rig.wait(10)
    assert (rig.reading, rig.address) == (True, "one:1")


def test_each_round_of_addresses_waits_twice_as_long_up_to_five_seconds():
    rig = Rig(["one:1", "two:1"])
    for _ in range(16):
        rig.ask()
        rig.cut()
    assert [address for address, _ in rig.connects[:4]] == ["one:1", "two:1"] * 2
    times = [time for _, time in rig.connects]
    assert [round(b - a, 2) for a, b in pairwise(times)][1::2] == [0.25, 0.5, 1, 2, 4, 5, 5]
    rig.log_in()
    rig.feed("S", system("S"))
    rig.wait(2, heartbeats=True)
    for _ in range(3):
        rig.cut()
        rig.ask()
    assert round(rig.connects[-1][1] - rig.connects[-2][1], 2) == 0.25


def test_a_refused_login_backs_off_far_and_never_shows_the_password():
    rig = Rig()
    rig.ask()
    rig.feed("J", b"A")
    rig.wait(59)
    assert (len(rig.connects), rig.machine.status().state) == (1, "login_refused")
    assert "refused the login" in rig.logs[-1]
    assert PASSWORD not in str(rig.logs)


@pytest.mark.parametrize(
    ("transport", "data", "cause"),
    [
        ("soupbintcp", b"\x00\x00", "length zero"),
        ("soupbintcp", b"HTTP/1.1 400", "unknown type"),
        ("souptcp", b"\n", "length zero"),
        ("souptcp", b"S" * 70_000, "does not end within"),
    ],
    ids=["zero", "foreign", "empty line", "endless line"],
)
def test_bad_framing_keeps_what_came_before_and_drops_the_connection(transport, data, cause):
    rig = Rig(transport=transport)
    rig.log_in()
    rig.tell("received", rig.transport.packet("S", system("S", timestamp=1)) + data)
    assert rig.address is None
    assert cause in rig.logs[-1]
    assert rig.sessions("messages") == [(1,)]


def test_a_packet_that_trickles_in_for_ever_drops_the_connection():
    rig = Rig()
    rig.log_in()
    rig.tell("received", b"\xff\xffS")
    rig.wait(15.1, heartbeats=True)
    assert any("never ended" in line for line in rig.logs)


def test_what_waits_behind_a_gap_is_booked_when_the_venue_moves_on():
    rig = holding_100()
    rig.log_in(sequence=110)
    rig.feed("S", executed("T2", 100, "10", 1))
    rig.cut()
    rig.log_in("DAY2")
    rig.feed("S", system("S"))
    assert [event["type"] for event in rig.events[100:105]] == [
        *("gap_opened", "gap_abandoned", "alert", "order_executed", "order_expired"),
    ]


@pytest.mark.parametrize("packet", "HZ")
def test_a_gap_in_yesterdays_session_is_noticed_though_no_message_follows(packet):
    rig = holding_100()
    rig.restart(after=24 * 3600)
    rig.log_in(sequence=110)
    rig.feed(packet)
    assert rig.sessions("complete") == [(False,)]


def test_a_quiet_venue_that_is_behind_yesterdays_session_is_asked_from_the_first():
    rig = Rig()
    rig.restart(after=18 * 3600)
    rig.log_in()
    rig.feed("S", *messages(1, 100))
    rig.restart()
    assert rig.log_in(sequence=24)[1:] == ("DAY1", 101)
    rig.wait(6, heartbeats=True)
    assert rig.machine.status().state != "connected"
    assert rig.log_in()[1:] == ("DAY1", 1)


def test_a_session_taken_for_a_new_one_past_midnight_does_not_get_the_old_messages_too():
    rig = holding_100()
    rig.restart(after=24 * 3600)
    rig.log_in(sequence=101)
    rig.feed("S", *messages(101, 102))
    rig.log_in()
    rig.feed("S", *messages(1, 120))
    assert rig.sessions("messages", "complete", day="2026-03-18") == [(2, False)]


def test_a_login_resets_the_wait_even_in_a_session_with_no_messages():
    rig = Rig()
    for _ in range(4):
        rig.log_in()
        rig.cut()
    assert [round(b - a, 2) for (_, a), (_, b) in pairwise(rig.connects)] == [0.25] * 3
