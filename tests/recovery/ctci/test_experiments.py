"""Numbers that have several readings: four digits, wraps, and a first contact late in the day."""

import pytest

from ordertrail.events.times import SECOND
from ordertrail.service.simulator.ctci_station import Habits
from tests.recovery.ctci.rig import Rig, first
from tests.recovery.ctci.test_retrieval import with_gap
from tests.support.ctci import aces_fill, fill

NEXT_DAY = "2026-03-18"


def running_on(first_retrieval, older=0, **habits):
    """The day's first message has this retrieval number, and the switch keeps `older` from before."""
    start = (first_retrieval - older - 1) % 65_535 + 1
    rig = Rig(Habits(first_retrieval=start, retrievals_run_on=True, **habits), retrievals_per_second=1000)
    return rig.earlier_days(older)


@pytest.mark.parametrize("habit", ["acknowledges_first", "names_first_original", "resend_keeps_number"])
@pytest.mark.parametrize("first_retrieval", [3_457, 20_001, 63_457])
def test_four_digits_are_settled_by_retrieving_an_echo(first_retrieval, habit):
    rig = running_on(first_retrieval, digits=4, **{habit: True}).run()
    assert with_gap(rig, 40).run(1).has_all_fills()
    assert rig.rows("alert") == rig.rows("anomaly") == []


@pytest.mark.parametrize("names_first_original", [False, True])
@pytest.mark.parametrize("lost", [b"", b"RSND", b"SUPER MSG", b"PROBE", b"RTVL"])
def test_nothing_is_booked_from_a_wrong_reading_whatever_is_lost(lost, names_first_original):
    rig = running_on(13_457, 10_000, digits=4, names_first_original=names_first_original).run()
    rig.lose_output = rig.lose_input = first(1 if lost else 0, lost)
    assert with_gap(rig, 40).run(20).has_all_fills()
    assert "RTVL OUT 03457 01" in rig.requests()


def test_an_old_fill_stays_out_though_its_resend_is_lost_over_and_over():
    rig = running_on(13_457, 10_000, digits=4).run()
    losses = iter([True, False, True, True])
    rig.lose_output = lambda message: b"0B3000900000" in message and next(losses, False)
    assert with_gap(rig, 3).run(30).has_all_fills()
    assert next(losses, None) is None


def test_a_wrong_reading_that_hits_an_old_resend_books_nothing_under_the_number_that_it_names():
    rig = Rig(Habits(digits=4, first_retrieval=3_457, names_first_original=True))
    rig.report(aces_fill(), lost=True, resend_of=3_458)
    rig.station.retrieval, rig.station.sequence = 13_456, 0
    assert with_gap(rig.run()).run(2).column("position", "bought") == [200]
    assert rig.has_all_fills()


def test_a_fill_that_reads_like_one_which_an_experiment_brought_is_booked():
    rig = Rig(Habits(digits=4, first_retrieval=3_457)).report(aces_fill(), lost=True)
    rig.station.retrieval, rig.station.sequence = 13_456, 0
    with_gap(rig.run()).run().report(aces_fill(), lost=True)
    assert (rig.run(11).column("position", "bought"), rig.books().complete()) == ([900], True)


@pytest.mark.parametrize("from_snapshot", [False, True])
def test_an_experiment_goes_on_after_a_crash(from_snapshot):
    rig = running_on(23_457, digits=4).run()
    rig.lose_input = lambda message: b"RTVL OUT 1" in message
    with_gap(rig, 40).run().restart(from_snapshot)
    rig.lose_input = lambda message: False
    assert rig.run(2).has_all_fills()


def test_a_switch_that_never_echoes_has_digits_that_match_its_count_taken_as_whole():
    rig = with_gap(Rig(Habits(digits=4, address="OTHER")).run(), 40)
    assert rig.run(5).has_all_fills()


@pytest.mark.parametrize("digits", [4, 6])
def test_a_first_contact_after_the_wrap_retrieves_the_whole_day(digits):
    rig = Rig(Habits(digits=digits), retrievals_per_second=1000)
    rig.fills(10_020, lost=True)
    assert rig.run(2).has_all_fills()


@pytest.mark.parametrize(
    ("first_retrieval", "digits", "missed", "booked"),
    [(30_001, 6, 10_020, 21), (30_001, 4, 10_020, 21), (1, 6, 9_999, 0), (1, 4, 9_999, 0)],
)
def test_a_first_contact_that_may_follow_a_wrap_is_incomplete(first_retrieval, digits, missed, booked):
    rig = running_on(first_retrieval, digits=digits)
    rig.fills(missed, lost=True)
    assert rig.run(2).booked() == list(range(missed + 1 - booked, missed + 1))
    assert (rig.column("alert", "kind"), rig.books().complete()) == (["numbering_unclear"], False)


def test_the_day_is_incomplete_until_its_first_contact_has_been_tested():
    rig = running_on(10_000)
    rig.lose_input = lambda message: b"RTVL" in message
    assert not rig.run(2).books().complete()
    rig.lose_input = lambda message: False
    assert rig.run(6).books().complete()


@pytest.mark.parametrize("retrievals_run_on", [False, True])
def test_the_day_before_shows_a_first_contact_at_the_wrap(retrievals_run_on):
    rig = Rig(Habits(retrievals_run_on=retrievals_run_on), retrievals_per_second=1000).run()
    rig.next_morning().fills(9_999, lost=True)
    assert rig.run(2).booked(NEXT_DAY) == list(range(1, 10_000))
    assert rig.books(NEXT_DAY).complete()


@pytest.mark.parametrize("digits", [4, 6])
@pytest.mark.parametrize("wraps_to", [0, 1])
@pytest.mark.parametrize(("first_retrieval", "lost"), [(65_530, 20), (65_534, 2), (65_535, 1)])
def test_a_gap_that_holds_the_wrap_is_filled_and_0_is_never_named(first_retrieval, lost, wraps_to, digits):
    rig = running_on(first_retrieval, digits=digits, wraps_to=wraps_to).run()
    assert with_gap(rig, lost).run(2).has_all_fills()
    assert not any("00000" in request for request in rig.requests())


def test_a_first_contact_that_shows_0000_may_be_number_0():
    rig = running_on(65_535, digits=4, wraps_to=0)
    assert with_gap(rig).run(30).has_all_fills()


def test_a_resend_that_kept_its_number_and_was_overtaken_is_no_lap_ahead():
    rig = Rig(Habits(digits=4, resend_keeps_number=True)).run()
    rig.fills(2)
    rig.run().report(fill(1), originator="HSW001", resend_of=rig.station.retrieval - 1).fills(1)
    rig.station.queue.reverse()
    assert with_gap(rig.run()).run(5).has_all_fills()


def test_a_lost_resend_that_kept_its_number_leaves_no_gap_for_a_0_that_never_was():
    rig = running_on(65_520, wraps_to=1, resend_keeps_number=True).run()
    rig.lose_output = lambda message: b"RSND" in message or b"SUPER MSG" in message
    with_gap(rig).run()
    rig.lose_output = first(0, b"")
    assert with_gap(rig, 30).run(30).has_all_fills()


@pytest.mark.parametrize(("wraps_to", "lost", "is_whole"), [(0, 20, True), (1, 10_019, False)])
def test_a_0_in_an_outage_is_told_from_a_lap_of_the_sequence_number(wraps_to, lost, is_whole):
    rig = running_on(65_530, digits=4, wraps_to=wraps_to).run()
    rig.fills(lost, lost=True)
    rig.cut()
    assert (rig.run(2).has_all_fills(), rig.books().complete()) == (is_whole, is_whole)


@pytest.mark.parametrize("wraps_to", [0, 1])
def test_a_wrap_before_the_first_contact_is_looked_at_before_anything_is_retrieved_across_it(wraps_to):
    rig = running_on(65_530, older=5, wraps_to=wraps_to)
    rig.fills(20, lost=True)
    assert rig.run(2).has_all_fills()


@pytest.mark.parametrize("digits", [4, 6])
def test_a_resend_that_keeps_its_number_may_come_far_behind_the_queue(digits):
    rig = with_gap(Rig(Habits(digits=digits, resend_keeps_number=True)).run(), 3)
    rig.fills(1_500)
    assert rig.run(2).has_all_fills()
    rig.lose_output = first(1, b"RSND")
    with_gap(rig, 2).run().cut()
    assert with_gap(rig).run(10).has_all_fills()


def test_a_request_whose_answer_is_behind_a_deep_queue_is_not_repeated_or_given_up():
    rig = Rig(retry_after=SECOND, gap_timeout=5 * SECOND).run()
    rig.switch.messages_per_second = 40
    with_gap(rig, 100).fills(400)
    assert rig.run(20).has_all_fills()
    assert (rig.switch.retrieved, rig.rows("alert")) == (100, [])


@pytest.mark.parametrize("outage", ["line", "channel"])
def test_a_gaps_time_runs_only_while_we_can_ask(outage):
    rig = with_gap(Rig(gap_timeout=3 * SECOND).run())
    rig.lose_input = first(1, b"RTVL")
    rig.run()
    if outage == "line":
        rig.reachable = False
        rig.cut()
    else:
        rig.switch.set_state(1, 2)
    rig.run(15).reachable = True
    rig.switch.set_state(1, 1)
    assert rig.run(10).has_all_fills()
    assert rig.rows("alert") == []
