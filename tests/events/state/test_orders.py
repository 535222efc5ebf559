from ordertrail.events.fold.emit import MAX_TOKENS
from ordertrail.events.journal import records
from tests.support.desk import Desk
from tests.support.ouch import (
    accepted,
    broken,
    canceled,
    executed,
    modified,
    rejected,
    replaced,
    repriced,
    system,
)


def test_a_replaced_chain_is_one_order_whose_shares_are_what_is_open(desk):
    desk.receive(
        accepted("A", shares=500),
        executed("A", 100, "10", 1),
        replaced("A", "B", shares=400, price="10.5"),
        executed("B", 400, "10.5", 2),
    )
    assert desk.only("order", "order_id", "tokens", "executed", "open", "status", "avg_price") == (
        *("A", ["A", "B"], 500, 0, "filled", "10.4000"),
    )
    assert desk.anomalies() == []
    assert [event["order"]["status"] for event in desk.events] == [
        *("open", "partially_filled", "partially_filled", "filled"),
    ]


def test_cancels_are_decrements_and_the_last_one_closes_the_order(desk):
    desk.receive(accepted("A", shares=500), canceled("A", 200))
    assert desk.only("order", "open", "status") == (300, "open")
    assert desk.only("position", "open_buy") == (300,)
    desk.receive(canceled("A", 300))
    assert desk.only("order", "open", "status") == (0, "canceled")
    assert desk.only("position", "open_buy") == (0,)


def test_an_order_that_is_dead_on_arrival_is_canceled(desk):
    desk.receive(accepted("A", order_state="D"), accepted("B"), replaced("B", "C", order_state="D"))
    assert [(row["status"], row["open"]) for row in desk.rows("order")] == [("canceled", 0)] * 2


def test_a_modify_sets_side_and_open_shares_and_a_priority_update_sets_the_price(desk):
    desk.receive(accepted("A", "S", 500), modified("A", "T", 200), repriced("A", "9.99"))
    assert desk.only("order", "side", "open", "price") == ("sell_short", 200, "9.9900")
    assert desk.only("position", "open_sell") == (200,)


def test_a_reject_of_an_unknown_token_is_an_order_with_no_terms(desk):
    desk.receive(rejected("A"))
    assert desk.only("order", "status", "open", "executed", "firm", "symbol", "side", "price") == (
        *("rejected", 0, 0, None, None, None, None),
    )
    assert desk.rows("position") == []


def test_tokens_keep_their_case_and_inner_spaces(desk):
    desk.receive(accepted("a 1"), accepted("A 1"), accepted(" A 1"), canceled("A 1", 100))
    assert [(row["order_id"], row["open"]) for row in desk.rows("order")] == [
        ("a 1", 100),
        ("A 1", 0),
        (" A 1", 100),
    ]


def test_a_market_order_has_no_price(desk):
    desk.receive(accepted("A", price="214748.3647"))
    assert desk.only("order", "price", "open") == (None, 100)


def test_a_cancel_that_names_a_replaced_token_changes_nothing(desk):
    desk.receive(accepted("A"), replaced("A", "B"), canceled("A", 100))
    assert desk.only("order", "open", "status") == (100, "open")
    assert desk.anomalies() == ["replaced_token"]


def test_a_cancel_of_more_than_is_open_stops_at_zero(desk):
    desk.receive(accepted("A"), canceled("A", 150))
    assert desk.only("order", "open", "status") == (0, "canceled")
    assert desk.anomalies() == ["overcancel"]


def test_a_token_accepted_again_as_another_order_takes_the_later_fills(desk):
    desk.receive(accepted("A"), accepted("A"), accepted("A", symbol="WXYZ"), executed("A", 100, "10", 1))
    assert desk.anomalies() == ["repeated_accept", "reused_token"]
    assert desk.only("execution", "symbol") == ("WXYZ",)


def test_an_unreadable_message_uses_its_number_and_is_an_anomaly(desk):
    desk.receive(b"?what", accepted("A")[:30], b"", accepted("B") + b"extra")
    assert desk.anomalies() == ["unknown_message", "undecodable", "undecodable"]
    assert desk.events[0]["raw"] == b"?what".hex()
    assert desk.only("order", "order_id") == ("B",)
    assert desk.only("session", "messages", "complete") == (4, False)


def test_an_unknown_code_is_kept_without_a_label(desk):
    desk.receive(accepted("A"), canceled("A", 100, reason="~"))
    assert desk.events[-1]["message"]["reason"] == {"code": "~", "label": None}
    assert desk.anomalies() == []


def test_a_blank_firm_is_the_sessions_own():
    desk = Desk(firm="OURS")
    desk.receive(accepted("A", firm=""))
    assert desk.only("order", "firm") == ("OURS",)


def test_an_event_holds_a_bounded_part_of_a_long_chain_and_the_row_holds_it_all(desk):
    desk.receive(accepted("T0"), *(replaced(f"T{n}", f"T{n + 1}") for n in range(1000)))
    last = desk.events[-1]["order"]
    assert (len(last["tokens"]), last["tokens"][0], last["tokens"][-1]) == (MAX_TOKENS, "T0", "T1000")
    assert last["replaces"] == 1000
    assert len(desk.only("order")["tokens"]) == 1001


def test_a_new_venue_session_expires_open_orders_and_reuses_tokens_and_matches(desk):
    desk.receive(accepted("A"), executed("A", 10, "10", 1))
    desk.open("DAY2")
    desk.receive(accepted("A", shares=300), executed("A", 10, "10", 1))
    assert [(row["venue_session"], row["status"], row["open"]) for row in desk.rows("order")] == [
        ("DAY1", "expired", 0),
        ("DAY2", "partially_filled", 290),
    ]
    assert [row["complete"] for row in desk.rows("session")] == [False, True]
    assert desk.only("position", "bought", "open_buy", "complete") == (20, 290, False)


def test_a_session_that_we_saw_end_stays_complete_and_the_next_day_starts_flat(desk):
    desk.receive(accepted("A"), executed("A", 10, "10", 1), system("E"), broken("A", 1))
    desk.open("DAY2", "2026-03-18")
    desk.receive(accepted("B"))
    desk.record(records.Ended)
    assert desk.rows("session", "2026-03-17")[0]["complete"]
    assert [(e["type"], e["day"]) for e in desk.events[-2:]] == [
        ("order_expired", "2026-03-17"),
        ("order_accepted", "2026-03-18"),
    ]
    assert desk.only("position", "bought", "open_buy") == (0, 100)
