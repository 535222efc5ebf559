"""What the switch missed."""

import pytest

from ordertrail.events.sequencing.fingerprints import fingerprint_of
from ordertrail.events.times import SECOND
from ordertrail.recovery.machine import SendConflict
from ordertrail.service.simulator.ctci_station import Habits
from tests.recovery.ctci.rig import Rig, first
from tests.support.ctci import order, super_message

SYSTEM_CHECK = super_message("SYSTEM CHECK")


def numbers(rig, category):
    return [message.number for message in rig.inputs(category)]


def statuses(rig):
    return rig.column("order", "status")


def number_gap(rig, *missing):
    rig.station.emit(("SWITCH", "P", ["STATUS", "NUMBER GAP", " ".join(f"{n:04d}" for n in missing)]))


def test_an_order_is_written_with_its_number_only_once_it_is_durable():
    rig = Rig().run()
    rig.committing = False
    rig.send(order(1) + b"\r\n", key="k")
    assert rig.run(2).inputs("ORDER") == []
    rig.committing = True
    rig.run()
    assert [each.data for _, each in rig.written if b"ORDER b" in each.data] == [order(1) + b"\r\n0002"]
    assert rig.recorder.book("port").outbox.keys == {"k": (2, fingerprint_of(order(1) + b"\r\n"))}


@pytest.mark.parametrize("from_snapshot", [False, True])
def test_numbering_continues_after_a_crash_and_only_what_is_asked_for_goes_again(from_snapshot):
    rig = Rig().run()
    rig.lose_input = first(1, b"AZ 2")
    rig.send(order(1), SYSTEM_CHECK, order(2))
    rig.restart(from_snapshot)
    rig.run().send(order(3))
    assert numbers(rig, "ORDER") == [2, 5, 5, 7]
    assert statuses(rig) == ["open"] * len(rig.market.entered) == ["open"] * 3


def test_a_lost_last_order_is_revealed_by_a_probe_and_goes_again_unchanged():
    rig = Rig().run()
    rig.lose_input = first(1, b"AZ 1")
    rig.send(order(1))
    lost, again = rig.run(20).inputs("ORDER")
    assert (lost, statuses(rig)) == (again, ["open"])


def test_a_resend_that_is_lost_goes_once_more():
    rig = Rig().run()
    rig.lose_input = first(2, b"AZ 1")
    rig.send(order(1))
    assert (statuses(rig.run(20)), numbers(rig, "ORDER")) == (["open"], [2, 2, 2])


def test_a_lost_super_is_replaced_by_an_admin_under_its_number():
    rig = Rig().run()
    rig.lose_input = first(1, b"SUPER")
    rig.send(SYSTEM_CHECK, order(1))
    assert [(each.category, each.number) for each in rig.inputs()[1:]] == [
        ("SUPER", 2),
        ("ORDER", 3),
        ("ADMIN", 2),
    ]
    assert rig.station.gaps == []


def test_an_order_past_the_resend_age_is_replaced_by_an_admin_and_closed():
    rig = Rig().run()
    rig.lose_input = lambda message: True
    rig.send(order(1))
    rig.reachable = False
    rig.cut()
    rig.run(31)
    rig.reachable, rig.lose_input = True, lambda message: False
    rig.run(5)
    assert (numbers(rig, "ORDER"), 2 in numbers(rig, "ADMIN")) == ([2], True)
    assert (statuses(rig), rig.market.entered, rig.station.gaps) == (["rejected"], [], [])


@pytest.mark.parametrize("lost_probes", [0, 1, 3])
@pytest.mark.parametrize("cause", ["operator", "retrieval"])
def test_a_super_never_hides_a_lost_order(cause, lost_probes):
    rig = Rig().run()
    lost_order, lost_probe = first(1, b"AZ 1"), first(lost_probes, b"ADMIN")
    rig.lose_input = lambda message: lost_order(message) or lost_probe(message)
    rig.send(order(1))
    if cause == "operator":
        rig.send(SYSTEM_CHECK)
    else:
        rig.fills(1, lost=True)
        rig.fills(1)
    rig.run(3)
    assert len(rig.requests()) == 1
    assert (statuses(rig), len(rig.market.entered)) == (["open"], 1)


def test_a_switch_that_never_echoes_delays_a_retrieval_but_does_not_stop_it():
    rig = Rig()
    rig.station.checking, rig.lose_input = False, lambda message: b"ADMIN" in message
    rig.run().send(order(1))
    rig.run(4)
    rig.fills(1, lost=True)
    rig.fills(1)
    assert rig.run(4).has_all_fills()
    assert statuses(rig) == ["open"]


def without_echoes():
    rig = Rig()
    emit = rig.station.emit
    rig.station.emit = lambda answer, *rest, **more: "PROBE" in answer[2][-1] or emit(answer, *rest, **more)
    return rig


def test_a_switch_that_has_never_echoed_holds_the_first_order_for_a_second_at_most():
    rig = without_echoes().run()
    rig.send(order(1))
    assert statuses(rig.run(0.5)) == []
    assert statuses(rig.run(0.5)) == ["open"]


def test_a_switch_known_not_to_echo_gets_one_probe_between_a_lost_order_and_a_super():
    rig = without_echoes().run(41)
    rig.lose_input = first(1, b"AZ 1")
    rig.written.clear()
    rig.send(order(1), SYSTEM_CHECK)
    assert statuses(rig.run(0.6)) == ["open"]
    assert [each.category for each in rig.inputs()] == ["ORDER", "ADMIN", "ORDER", "SUPER"]


def test_while_echoes_are_overdue_orders_flow_and_retrieval_waits():
    rig = Rig().run()
    rig.lose_output = lambda message: b"PROBE" in message
    rig.send(order(1))
    rig.fills(1, lost=True)
    rig.fills(1)
    rig.run().send(order(2))
    assert len(rig.run(20).market.entered) == 2
    assert not any("RTVL" in request for request in rig.requests())
    rig.lose_output = lambda message: False
    assert rig.run(10).has_all_fills()


def test_an_operators_super_that_goes_without_an_echo_leaves_the_order_before_it_in_doubt():
    rig = Rig().run()
    rig.lose_input = lambda message: b"SUPER" not in message
    rig.send(order(1), SYSTEM_CHECK)
    assert (rig.run(5).requests(), rig.column("anomaly", "kind")) == (["SYSTEM CHECK"], ["fate_unknown"])


def test_a_fillers_echo_closes_the_order_even_if_a_second_filler_was_refused_first():
    rig = Rig(resend_age=SECOND // 2, retry_after=SECOND).run()
    rig.lose_input = lambda message: b"AZ 1" in message or b"RTVL" in message
    rig.lose_output = first(1, b"FILLER")
    rig.send(order(1))
    rig.run(4).lose_input = lambda message: False
    assert numbers(rig, "ADMIN").count(2) == 2
    assert statuses(rig.run(3)) == ["rejected"]


def test_a_fillers_echo_closes_the_order_even_if_a_copy_of_it_comes_first():
    rig = Rig(resend_age=SECOND // 2).run()
    rig.lose_input = lambda message: b"AZ 1" in message or b"RTVL" in message
    rig.lose_output = first(1, b"FILLER")
    rig.send(order(1))
    rig.run(2)
    filler = next(each for each in rig.inputs("ADMIN") if "FILLER" in each.body[0])
    original = rig.station.retrieval
    rig.station.emit(("ABCDN2", "A", filler.body), duplicate=True)
    rig.station.emit(("ABCDN2", "A", filler.body), resend_of=original)
    assert statuses(rig.run()) == ["rejected"]


def test_of_two_cancels_that_never_arrive_the_second_may_be_rejected_first():
    rig = Rig(resend_age=SECOND // 2).run()
    rig.send(order(1))
    (reference,) = rig.books().books[0].aliases
    cancel = f"\r\nAZ 2\r\nORDER b\r\n\r\nCXL B .SM\r\n100 KMGB 10.5\r\n\r\nRE AZ 1/031726 {reference}"
    rig.lose_input = lambda message: True
    rig.send(cancel.encode())
    rig.fills(1, lost=True)
    rig.fills(1)
    rig.run(1).send(cancel.replace("AZ 2", "AZ 3").encode())
    rig.lose_input = lambda message: False
    rig.cut()
    assert statuses(rig.run(2)) == ["open"]
    assert rig.books().books[0].outbox.unanswered() == []


def test_a_lost_number_gap_message_is_retrieved_and_obeyed():
    rig = Rig().run()
    rig.lose_input, rig.lose_output = first(1, b"AZ 1"), first(1, b"NUMBER GAP")
    rig.send(order(1), order(2))
    assert statuses(rig.run(2)) == ["open", "open"]


def test_seq_no_repeated_on_a_resend_does_not_reject_the_order():
    rig = Rig().run()
    rig.market.handle = lambda message, time: []
    rig.send(order(1))
    number_gap(rig, 2)
    rig.run(20)
    assert (numbers(rig, "ORDER"), statuses(rig)) == ([2, 2], ["pending"])
    assert rig.rows("anomaly") == rig.rows("alert") == []


@pytest.mark.parametrize("answered", [False, True])
def test_seq_no_repeated_rejects_a_first_transmission_unless_its_answer_may_be_lost(answered):
    rig = Rig(gap_timeout=2 * SECOND).run()
    rig.lose_output = lambda message: b"ACCEPTED" in message
    if not answered:
        rig.market.handle = lambda message, time: []
    rig.send(order(1))
    echo = (order(1) + b"\r\n0002").decode().split("\r\n")
    rig.station.emit(("SWITCH", "S", ["STATUS", "REJ-SEQ NO REPEATED", *echo]))
    rig.run(4)
    expected = (["pending"], ["fate_unknown"]) if answered else (["rejected"], [])
    assert (statuses(rig), rig.column("anomaly", "kind")) == expected
    rig.lose_output = lambda message: False
    assert statuses(rig.run(90)) == ["open" if answered else "rejected"]


def test_an_answered_order_never_goes_again_even_if_the_switch_asks():
    rig = Rig().run()
    rig.send(order(1))
    rig.station.gaps = [2]
    number_gap(rig, 2)
    assert (statuses(rig.run(2)), numbers(rig, "ORDER"), rig.station.gaps) == (["open"], [2], [])


def test_an_order_that_the_switch_rejected_never_goes_again():
    rig = Rig().run()
    rig.lose_input = first(1, b"AZ 1")
    rig.send(order(1))
    echo = (order(1) + b"\r\n0002").decode().split("\r\n")
    rig.station.emit(("SWITCH", "S", ["STATUS", "REJ-NOT ACCEPTING INPUTS", *echo]))
    assert (statuses(rig.run(3)), numbers(rig, "ORDER"), rig.station.gaps) == (["rejected"], [2], [])


@pytest.mark.parametrize("records_overflow", [False, True])
@pytest.mark.parametrize("lost", [15, 16, 17, 60])
def test_more_lost_orders_than_the_switch_has_gaps_for_all_arrive_once(lost, records_overflow):
    rig = Rig(Habits(records_overflow=records_overflow)).run()
    rig.send(order(1))
    rig.lose_input = first(lost, b"ORDER b")
    rig.send(*(order(number) for number in range(2, lost + 6)))
    rig.run(5).send(order(999))
    assert statuses(rig) == ["open"] * (lost + 6)
    assert len(set(rig.market.entered)) == len(rig.market.entered) == lost + 6
    assert (rig.requests(), rig.station.gaps) == ([], [])


@pytest.mark.parametrize("expected", [50, 9000])
def test_a_switch_that_is_ahead_holds_orders_alerts_and_is_reset(expected):
    rig = Rig()
    rig.station.expected = expected
    rig.lose_input = first(1, b"ADMIN")
    rig.run().send(order(1))
    rig.run(2)
    assert [each.category for each in rig.inputs()][2:6] == ["ADMIN", "SUPER", "ADMIN", "ORDER"]
    assert rig.requests() == ["RESET ORDER SEQ 0005"]
    assert (statuses(rig), rig.column("alert", "kind")) == (["open"], ["sequence_disputed"])


@pytest.mark.parametrize("sent", [5, 40])
def test_a_switch_that_has_forgotten_its_count_gets_no_order_twice(sent):
    rig = Rig().run()
    rig.market.handle = lambda message, time: rig.market.entered.append(message.data) or []
    rig.send(*(order(number) for number in range(1, sent + 1)))
    rig.run(2).station.expected = 1
    rig.cut()
    rig.run(8).send(order(999))
    assert len(rig.market.entered) == sent + 1
    assert rig.column("alert", "kind") == ["sequence_disputed"]


def test_an_order_whose_number_the_switch_had_already_used_is_rejected():
    rig = Rig().run()
    rig.station.expected = 3
    rig.send(order(1), order(2))
    assert statuses(rig.run(2)) == ["rejected", "open"]


def test_orders_lost_just_before_the_wrap_are_settled_before_it_erases_their_gaps():
    rig = Rig().run()
    rig.send(super_message("RESET ORDER SEQ", "9945"))
    rig.lose_input = first(3, b"ORDER b")
    rig.send(*(order(number) for number in range(1, 71)))
    assert statuses(rig.run(3)) == ["open"] * len(rig.market.entered) == ["open"] * 70
    sent = numbers(rig, None)
    assert (sent[sent.index(9999) + 1], rig.rows("anomaly")) == (1, [])


@pytest.mark.parametrize(
    "function", [("RESET ORDER SEQ", "ANY"), ("REVERT TO SEQ 1",), ("SUSPEND SEQ CHECK",)]
)
def test_no_order_goes_again_across_a_change_of_series(function):
    rig = Rig().run()
    rig.lose_input = lambda message: b"AZ 1" in message
    rig.send(order(1))
    rig.run(2).send(super_message(*function), force=True)
    rig.written.clear()
    number_gap(rig, 2)
    assert rig.run(20).inputs("ORDER") == []
    assert rig.column("anomaly", "kind") == ["fate_unknown"]


@pytest.mark.parametrize(
    ("function", "following"),
    [
        (("GOOD MORNING",), 3),
        (("GOOD NIGHT",), 3),
        (("SYSTEM CHECK",), 3),
        (("SUSPEND SEQ CHECK",), 3),
        (("ALLOW SEQ CHECK",), 3),
        (("RESET ORDER SEQ", "0500"), 500),
        (("RESET ORDER SEQ", "ANY"), 3),
        (("REVERT TO SEQ 1",), 1),
        (("RESTART LAST RCVD", "0700"), 3),
        (("RTVL LAST OUT 5",), 3),
        (("RTVL", "OUT 1 2"), 3),
        (("NUMBER GAP 1 2",), 3),
    ],
)
def test_each_super_function_can_be_sent_and_its_renumbering_survives_a_crash(function, following):
    rig = Rig()
    rig.fills(1)
    rig.run().machine.send(super_message(*function), rig.now)
    while not rig.requests():
        rig.exchange()
    sent = numbers(rig, None)
    rig.restart()
    rig.run().send(order(1))
    assert numbers(rig, None)[len(sent)] in (following, following + 1)
    assert statuses(rig) == ["open"]
    assert rig.has_all_fills()
    assert rig.rows("alert") == []


@pytest.mark.parametrize("function", [("GOOD NIGHT",), ("RESET ORDER SEQ", "ANY"), ("REVERT TO SEQ 1",)])
@pytest.mark.parametrize("side", ["ours", "the switch's"])
def test_destructive_functions_are_refused_while_a_gap_is_open_unless_forced(function, side):
    rig = Rig().run()
    rig.lose_input = lambda message: b"RTVL" in message or b"AZ 1" in message
    if side == "ours":
        rig.fills(1, lost=True)
        rig.fills(1)
    else:
        rig.send(order(1), order(2))
    with pytest.raises(SendConflict, match="while a gap is open"):
        rig.run().send(super_message(*function))
    rig.send(super_message(*function), force=True)
    assert " ".join(function) in rig.run().requests()


def test_an_order_still_held_back_when_the_line_drops_is_closed_and_never_sent():
    rig = Rig()
    rig.lose_input = first(1, b"ADMIN")
    rig.run().send(order(1))
    rig.cut()
    assert (statuses(rig.run(20)), rig.inputs("ORDER")) == (["rejected"], [])


def test_a_listen_only_session_fills_the_gap_of_an_earlier_runs_order_without_sending_it():
    rig = Rig(resend_age=60 * SECOND).run()
    rig.lose_input = first(1, b"AZ 1")
    rig.send(order(1))
    rig.settings = Rig(send=False).settings
    rig.restart()
    assert (statuses(rig.run()), rig.market.entered) == (["rejected"], [])
