from ordertrail.events.journal import records
from tests.support.ouch import (
    accepted,
    cancel,
    canceled,
    enter,
    executed,
    modified,
    rejected,
    replace,
    replaced,
)


def unanswered(desk):
    return [request.number for request in desk.books.books[-1].outbox.unanswered()]


def test_a_sent_order_is_pending_exposure_until_the_venue_names_its_terms(desk):
    desk.send(enter("A", shares=300, firm=""))
    assert desk.only("order", "status", "open") == ("pending", 300)
    assert desk.only("position", "open_buy") == (300,)
    desk.receive(accepted("A", shares=300, price="9.99"))
    assert desk.only("order", "status", "firm", "price") == ("open", "FIRM", "9.9900")
    assert desk.only("position", "firm", "open_buy") == ("FIRM", 300)
    assert desk.types() == ["order_sent", "order_accepted"]
    assert unanswered(desk) == []


def test_a_rejected_order_keeps_its_terms_and_loses_its_exposure(desk):
    desk.send(enter("A"))
    desk.receive(rejected("A"))
    assert desk.only("order", "status", "open", "symbol") == ("rejected", 0, "ABCD")
    assert unanswered(desk) == []


def test_a_rejected_replace_leaves_the_chain_as_it_was(desk):
    desk.receive(accepted("A"))
    desk.send(replace("A", "B", 200))
    desk.receive(rejected("B"))
    assert desk.only("order", "tokens", "status", "open") == (["A"], "open", 100)
    assert desk.types()[-1] == "replace_rejected"
    assert unanswered(desk) == []


def test_a_cancel_or_replace_is_answered_once_its_order_closes(desk):
    desk.receive(accepted("A"))
    desk.send(replace("A", "B"))
    desk.send(cancel("B"))
    assert unanswered(desk) == [1, 2]
    desk.receive(executed("A", 100, "10", 1))
    desk.send(cancel("A"))
    assert unanswered(desk) == []


def test_a_replace_answers_itself_and_not_the_requests_queued_behind_it(desk):
    desk.receive(accepted("A"))
    for message in (replace("A", "B"), replace("B", "C"), cancel("C")):
        desk.send(message)
    desk.receive(replaced("A", "B"))
    assert unanswered(desk) == [2, 3]
    desk.receive(replaced("B", "C"))
    assert unanswered(desk) == [3]


def test_a_reduction_does_not_answer_a_request_to_cancel_everything(desk):
    desk.receive(accepted("A"))
    desk.send(cancel("A", 60))
    desk.send(cancel("A"))
    desk.receive(canceled("A", 40))
    assert unanswered(desk) == [2]


def test_only_a_message_that_is_still_unanswered_has_an_unknown_fate(desk):
    desk.send(enter("A"))
    desk.send(enter("B"))
    desk.receive(accepted("A"))
    desk.record(records.SendsAbandoned, [1, 2])
    assert desk.only("anomaly", "kind", "token") == ("fate_unknown", "B")


def test_the_next_venue_session_ends_what_was_pending(desk):
    desk.send(enter("A"))
    desk.open("DAY2")
    assert desk.only("order", "status") == ("expired",)
    assert desk.anomalies() == ["fate_unknown"]
    assert unanswered(desk) == []


def test_only_a_reduction_that_goes_far_enough_answers_a_partial_cancel(desk):
    desk.receive(accepted("A", shares=500))
    desk.send(cancel("A", 100))
    desk.receive(canceled("A", 50, reason="Q"))
    assert unanswered(desk) == [1]
    desk.receive(canceled("A", 350))
    assert unanswered(desk) == []


def test_a_reduction_that_the_venue_ignored_is_not_left_to_undo_a_later_modification(desk):
    desk.receive(accepted("A"))
    desk.send(cancel("A", 200))
    desk.send({"type": "modify_order", "token": "A", "side": "B", "shares": 500})
    desk.receive(modified("A", "B", 500))
    assert unanswered(desk) == []


def test_an_order_sent_anew_after_its_fate_was_unknown_is_awaited_again(desk):
    desk.send(enter("A"))
    desk.record(records.SendsAbandoned, [1])
    assert desk.books.books[0].outbox.has_given_up(1)
    desk.send(enter("A"))
    assert unanswered(desk) == [2]
    assert desk.only("position", "open_buy") == (100,)
