"""Messages that read the same, and stations that share a line."""

import pytest

from ordertrail.events.times import SECOND
from ordertrail.service.simulator.ctci_station import Habits
from tests.recovery.ctci.rig import Rig, first
from tests.support.ctci import aces_fill, fill, order

TWO = {1: "ABCDN2", 2: "WXYZN2"}


def outcome(rig):
    return sum(rig.column("position", "bought")), rig.books().complete()


@pytest.mark.parametrize("lost", [(False, True), (True, False), (True, True)])
@pytest.mark.parametrize("resends_lost", [0, 1, 2])
@pytest.mark.parametrize("habit", ["acknowledges_first", "names_first_original", "resend_keeps_number"])
def test_two_fills_with_one_text_are_two_and_a_lost_resend_is_no_third(lost, resends_lost, habit):
    rig = Rig(Habits(**{habit: True})).run()
    rig.lose_output = first(resends_lost, b"RSND")
    rig.report(aces_fill(), lost[0]).report(aces_fill(), lost[1])
    assert outcome(rig.run(40)) == (1400, True)


def test_a_twin_of_a_message_that_was_retrieved_earlier_is_booked():
    rig = Rig().run().report(aces_fill(), lost=True).run(11).report(aces_fill(), lost=True)
    assert outcome(rig.run(11)) == (1400, True)


def test_a_twin_that_is_lost_just_where_a_lost_requests_answer_was_due_is_not_dropped_in_silence():
    rig = Rig().run().report(aces_fill(), lost=True)
    rig.lose_input = first(1, b"RTVL")
    rig.fills(1)
    assert outcome(rig.run().report(aces_fill(), lost=True).run(20)) == (800, False)


def test_of_two_answers_to_a_request_that_a_logon_repeated_the_second_may_be_lost():
    rig = Rig().run()
    rig.switch.messages_per_second = 5
    rig.report(aces_fill(), lost=True).fills(10)
    rig.run(1).cut()
    losses = iter([False, True])
    rig.lose_output = lambda message: b"RSND" in message and next(losses, False)
    assert outcome(rig.run(20)) == (1700, True)
    assert next(losses, None) is None


def test_a_copy_is_doubted_unless_the_switch_acknowledged_its_request():
    rig = Rig(Habits(checks_input=False)).run().report(aces_fill(), lost=True)
    rig.lose_input = first(1, b"RTVL")
    rig.fills(1)
    rig.run().report(aces_fill(), lost=True).fills(20)
    assert outcome(rig.run(20)) == (2800, False)


def test_the_acknowledgement_of_the_request_beside_it_proves_no_copy():
    rig = Rig(Habits(checks_input=False)).run()
    rig.lose_input = first(1, b"RTVL")
    rig.report(aces_fill(), lost=True).report(aces_fill(1), lost=True).fills(1)
    rig.fills(3, lost=True)
    rig.fills(1)
    rig.run().report(aces_fill(), lost=True).fills(1)
    assert outcome(rig.run(30)) == (1301, False)


@pytest.mark.parametrize(("out", "expected"), [("500", (0, True)), ("100 LVS 400", (400, False))])
def test_what_may_be_a_copy_of_a_cancel_is_doubted_only_while_the_order_is_open(out, expected):
    rig = Rig().run()
    rig.send(order(1, 500))
    (reference,) = rig.books().books[0].aliases
    cancel = (["AZ 1 .SM", "B 500 KMGB 10.5", f"UR OUT {out}", reference], True, 1, "HSW001", "A")
    rig.lose_input = first(1, b"RTVL")
    rig.report(*cancel).fills(1)
    rig.run().report(*cancel).run(20)
    assert (rig.column("order", "open")[0], rig.books().complete()) == expected


def test_the_second_of_two_like_cancels_is_applied_when_it_is_resent():
    rig = Rig().run()
    rig.send(order(1, 500))
    (reference,) = rig.books().books[0].aliases
    for out, lost in (("200 LVS 300", False), ("100", False), ("100", True)):
        rig.report(["AZ 1 .SM", "B 500 KMGB 10.5", f"UR OUT {out}", reference], lost, 1, "HSW001", "A")
    assert rig.run(11).column("order", "open") == [100]


def test_an_original_that_comes_after_its_resends_resend_stood_in_for_it_is_dropped():
    rig = Rig(gap_timeout=2 * SECOND).run().report(aces_fill(), lost=True)
    rig.lose_output = lambda message: b"RSND ABCDN2/000002" in message
    rig.fills(1)
    assert outcome(rig.run(4)) == (800, False)
    rig.lose_output = lambda message: False
    rig.cut()
    assert outcome(rig.run(2)) == (800, True)


@pytest.mark.parametrize(("was_retrieving", "expected"), [(False, (1400, True)), (True, (700, False))])
def test_twins_from_before_our_first_contact_are_doubted_if_someone_retrieved_then(was_retrieving, expected):
    rig = Rig().report(aces_fill(), lost=True)
    if was_retrieving:
        rig.report(["STATUS", "SUPER MSG PROCESSED"], lost=True, originator="SWITCH", kind="S")
    assert outcome(rig.report(aces_fill(), lost=True).run()) == expected


@pytest.mark.parametrize("arrivals", ["original copy", "copy original", "copy", "copy original copy"])
def test_a_rerouted_possible_duplicate_is_booked_once_for_the_session(arrivals):
    rig = Rig(stations=TWO).run()
    for arrival in arrivals.split():
        marks = {"channel": 2, "duplicate": True, "rerouted_from": "ABCDN2"} if arrival == "copy" else {}
        rig.report(aces_fill(), **marks).run().restart(from_snapshot=True)
    assert outcome(rig.run()) == (700, True)


def test_a_copy_stands_for_one_original_only():
    rig = Rig(stations=TWO).run().report(aces_fill(), channel=2, duplicate=True, rerouted_from="ABCDN2")
    assert outcome(rig.run().report(aces_fill()).report(aces_fill()).run()) == (1400, True)


def by_firm(rig):
    return {row["firm"]: (row["bought"], row["open_buy"]) for row in rig.rows("position")}


def test_each_station_books_for_its_own_firm_and_a_rerouted_message_for_its_first_stations():
    rig = Rig(stations=TWO, firms={2: "WXYZ"}).run()
    rig.report(aces_fill(100)).report(aces_fill(100), channel=2, duplicate=True)
    rig.report(aces_fill(20), channel=2, lost=True).report(aces_fill(3), channel=2, rerouted_from="ABCDN2")
    rig.report(["QRST", *fill(1)], channel=2)
    assert by_firm(rig.run()) == {"ABCD": (103, 0), "WXYZ": (120, 0), "QRST": (100, 0)}
    assert rig.books().complete()


def test_a_message_rerouted_from_a_station_of_an_unknown_firm_is_incomplete():
    rig = Rig(stations=TWO, firms={2: "WXYZ"}).run().report(aces_fill(), rerouted_from="QRSTN1")
    assert outcome(rig.run()) == (700, False)


def test_two_firms_may_give_their_orders_one_name():
    rig = Rig(stations=TWO, firms={2: "WXYZ"}).run()
    for channel in (2, 1):
        rig.switch.markets[channel].handle = lambda message, time: []
        rig.send(b"\r\nAZ 3\r\nOTHER c KSEC\r\n\r\nBUY\r\n700 KMGB 10.5\r\nDAY", channel=channel)
    assert by_firm(rig.report(aces_fill(), channel=2).run()) == {"ABCD": (0, 700), "WXYZ": (700, 0)}


def test_a_resend_that_is_only_late_may_be_asked_for_and_that_answer_lost():
    rig = Rig().run().report(aces_fill(), lost=True)
    resends = []

    def delay_one_and_lose_the_next(message):
        if b"RSND" not in message or b"ACE001" not in message:
            return False
        resends.append(message)
        if len(resends) == 2:
            rig.machine.received(resends[0], rig.now)
        return len(resends) <= 2

    rig.lose_output = delay_one_and_lose_the_next
    rig.fills(1)
    assert outcome(rig.run(40)) == (800, True)
    assert len(resends) == 3


def test_a_later_requests_acknowledgement_does_not_prove_a_copy():
    rig = Rig(Habits(checks_input=False)).run().report(aces_fill(), lost=True)
    rig.lose_input = first(1, b"RTVL")
    rig.fills(1)
    rig.run().report(aces_fill(), lost=True).cut()
    assert outcome(rig.run(20)) == (800, False)
