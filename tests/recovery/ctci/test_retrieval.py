"""What we missed."""

import pytest

from ordertrail.events.protocols.ctci.outputs import Profile
from ordertrail.events.times import HOUR, SECOND
from ordertrail.service.simulator.ctci_station import Habits
from tests.recovery.ctci.rig import Rig, first
from tests.support.ctci import fill, super_message


def with_gap(rig, size=1):
    rig.fills(size, lost=True)
    rig.fills(1)
    return rig


@pytest.mark.parametrize(("first_retrieval", "by_trials"), [(1, 0), (40_000, 0), (65_530, 2)])
def test_first_contact_retrieves_the_day_so_far_and_nothing_older(first_retrieval, by_trials):
    rig = Rig(Habits(first_retrieval=first_retrieval))
    rig.fills(20, lost=True)
    assert rig.run().has_all_fills()
    assert rig.switch.retrieved == 20 + by_trials


def test_requests_take_15_at_most_and_lone_messages_go_in_pairs():
    rig = with_gap(with_gap(with_gap(Rig().run(), 17))).run()
    assert rig.requests() == ["RTVL OUT 00002 15", "RTVL OUT 00017 02", "NUMBER GAP 00020 00022"]
    assert rig.has_all_fills()


def test_at_most_ten_requests_go_in_any_second():
    rig = with_gap(Rig().run(), 600).run(5)
    times = [time for time, each in rig.written if b"SUPER" in each.data]
    assert len(times) == 40
    assert min(later - earlier for earlier, later in zip(times, times[10:], strict=False)) >= SECOND
    assert rig.has_all_fills()


def test_output_numbers_9998_9999_0002_miss_only_0001():
    rig = Rig().run()
    rig.station.sequence = 9997
    rig.fills(2)
    with_gap(rig).run()
    assert rig.requests() == ["RTVL OUT 00004 01"]
    assert rig.has_all_fills()


def test_a_second_gap_while_the_first_is_being_filled_causes_no_request_loop():
    rig = with_gap(Rig().run(), 20)
    rig.lose_output = first(1, b"RSND ABCDN2/000003")
    rig.exchange()
    with_gap(rig, 3).run(30)
    assert rig.has_all_fills()
    # The 23, and for the lost resend both its own place and the message in it.
    assert rig.switch.retrieved == 25


@pytest.mark.parametrize("how", ["cut", "restart", "restart from a snapshot"])
def test_an_outage_in_the_middle_of_retrieving_40_resumes_with_just_what_is_missing(how):
    rig = with_gap(Rig().run(), 40)
    rig.lose_input = lambda message: b"RTVL" in message and b"00002" not in message
    rig.run()
    rig.lose_input = lambda message: False
    rig.written.clear()
    rig.cut() if how == "cut" else rig.restart(from_snapshot="snapshot" in how)
    assert rig.run().has_all_fills()
    assert rig.requests() == ["RTVL OUT 00017 15", "RTVL OUT 00032 10"]


def test_a_quiet_station_is_probed_for_a_lost_tail():
    rig = Rig(send=False).run()
    rig.fills(2, lost=True)
    assert rig.run(9).booked() == []
    assert rig.run(2).has_all_fills()


def test_a_retrieval_that_is_never_answered_is_retried_then_given_up_and_a_late_answer_is_booked():
    rig = with_gap(Rig().run())
    rig.lose_input = lambda message: b"RTVL" in message
    assert rig.run(59).booked() == []
    assert rig.requests() == ["RTVL OUT 00002 01"] * 12
    assert rig.run(30).booked() == [2]
    assert len(rig.requests()) <= 13
    assert (rig.column("alert", "kind"), rig.column("position", "complete")) == (["gap_abandoned"], [False])
    rig.station.emit(("HSW001", "R", fill(1)), resend_of=2)
    assert (rig.run().booked(), rig.column("position", "complete")) == ([2, 1], [True])


def test_what_was_given_up_is_asked_for_once_more_after_a_logon():
    rig = with_gap(Rig(gap_timeout=SECOND).run())
    rig.lose_input = first(1, b"RTVL")
    rig.run(10).cut()
    assert rig.run().booked() == [2, 1]


def test_a_gap_that_keeps_shrinking_is_not_given_up():
    rig = with_gap(Rig(gap_timeout=3 * SECOND, retrievals_per_second=1).run(), 100)
    assert with_gap(rig).run(10).has_all_fills()
    assert rig.rows("alert") == []


def test_progress_behind_a_stuck_gap_does_not_keep_it_open():
    rig = with_gap(Rig(gap_timeout=3 * SECOND).run())
    rig.lose_input = lambda message: b"00002" in message
    for _ in range(4):
        with_gap(rig.run(1))
    assert rig.run().booked() == list(range(2, 11))


@pytest.mark.parametrize("names_first_original", [False, True])
@pytest.mark.parametrize("losses", [1, 2, 3])
def test_a_lost_resend_is_booked_once_whichever_number_its_resend_names(names_first_original, losses):
    rig = with_gap(Rig(Habits(names_first_original=names_first_original)).run())
    rig.lose_output = first(losses, b"RSND")
    assert rig.run(30).has_all_fills()
    assert rig.rows("anomaly") == rig.rows("alert") == []


def test_a_late_answer_to_one_request_is_not_taken_for_the_answer_to_the_next():
    rig = with_gap(Rig().run())
    rig.lose_input = lambda message: b"SUPER" in message
    with_gap(rig.run()).run()
    rig.station.emit(("HSW001", "R", fill(1)), resend_of=2)
    assert rig.run().booked() == [1, 2]
    rig.lose_input = lambda message: False
    assert rig.run(10).has_all_fills()


@pytest.mark.parametrize("digits", [4, 6])
@pytest.mark.parametrize("function", [("REVERT TO SEQ 1",), ("RESTART LAST RCVD", "0002")])
def test_a_loss_across_a_sequence_reset_is_retrieved(digits, function):
    rig = Rig(Habits(digits=digits)).run()
    rig.fills(5)
    rig.lose_output = first(1, b"SUPER MSG PROCESSED")
    rig.run().send(super_message(*function))
    assert with_gap(rig).run(2).has_all_fills()
    assert rig.rows("alert") == []


def with_untestable_digits():
    """It echoes no probe, so it has no message that we could know again."""
    rig = Rig(Habits(digits=4, first_retrieval=29_990, checks_input=False))
    rig.lose_input = lambda message: b"ADMIN" in message
    rig.fills(1)
    return rig.run(40)


def test_four_digits_that_cannot_be_tested_are_retrieved_with_last_out():
    rig = with_gap(with_untestable_digits(), 3).run(2)
    assert rig.has_all_fills()
    assert {request[:13] for request in rig.requests()} == {"GOOD MORNING", "RTVL LAST OUT"}


def test_four_digits_are_never_guessed_for_a_gap_beyond_last_out():
    rig = with_gap(with_untestable_digits(), 30).run(75)
    assert not any(request.startswith(("RTVL OUT", "NUMBER GAP")) for request in rig.requests())
    assert rig.booked() == [1, *range(18, 33)]
    assert (rig.column("alert", "kind"), rig.books().complete()) == (["gap_abandoned"], False)


def test_yesterdays_journal_settles_todays_four_digits():
    rig = Rig(Habits(digits=4))
    rig.fills(10_050)
    with_gap(rig.run()).run().cut()
    last = rig.station.retrieval
    rig.written.clear()
    rig.wall += 24 * HOUR
    rig.station.sequence, rig.station.expected = 0, 1
    rig.fills(20, lost=True)
    assert rig.run().booked("2026-03-18") == list(range(10_053, 10_073))
    assert rig.requests()[0] == f"RTVL OUT {last + 1} 15"


def test_an_outage_that_hides_over_10000_messages_is_counted_from_both_numbers():
    rig = Rig(Habits(digits=4), retrievals_per_second=1000).run()
    rig.fills(10_020, lost=True)
    rig.cut()
    assert rig.run(2).has_all_fills()


@pytest.mark.parametrize(
    "profile",
    [
        Profile(("type", "sequence", "destination"), "\r\n", {"report": "X", "admin": "R"}),
        Profile(("sequence", "originator"), "|"),
        Profile(()),
        Profile(trailer=("resend",)),
    ],
)
def test_a_gap_is_filled_under_any_profile(profile):
    rig = with_gap(Rig(Habits(profile)).run(), 20).run(10)
    assert rig.has_all_fills()
    assert rig.rows("anomaly") == []


def test_unmarked_resends_from_a_switch_that_sends_no_trailer_double_nothing():
    rig = Rig(Habits(Profile(trailer=())))
    rig.settings = Rig().settings
    rig.restart()
    rig.fills(2)
    with_gap(rig.run()).run(70)
    assert (sorted(rig.booked()), rig.books().complete()) == ([1, 2, 3, 4], False)


def test_unmarked_resends_from_a_switch_that_sends_one_trailer_line_double_nothing():
    rig = Rig(Habits(Profile(trailer=("retrieval",))))
    rig.settings = Rig().settings
    rig.restart()
    # An ACES execution has no reference that would show it to be a repeat.
    body = [
        "AZ0003/031726",
        "BOT",
        "700 KMGB 10.5 USD",
        "ON 10.5 USD LMT",
        "FILLS",
        "DAY",
        "",
        "0712 KSEC700",
    ]
    rig.run().station.emit(("ACE001", "R", body))
    rig.station.queue.pop()
    rig.fills(1)
    assert (rig.run(70).column("position", "bought"), rig.books().complete()) == ([800], False)


def test_nothing_is_retrieved_where_a_resend_could_not_be_told_from_a_new_fill():
    rig = with_gap(Rig(Habits(Profile(trailer=("retrieval",)))).run()).run(61)
    assert (rig.requests(), rig.booked(), rig.books().complete()) == ([], [2], False)
