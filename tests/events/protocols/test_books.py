"""The same story gives the same books, whichever protocol tells it."""

import pytest

from tests.support.desk import Desk

from .support import (
    PROTOCOLS,
    accepted,
    enter_order,
    examples,
    executed,
    ours,
    replace_order,
    replaced,
    unanswered,
    venue,
)

WITH_REPLACE = ("ouch-4.2", "ouch-5.0", "ouch-nordic-4", "ouch-nordic-5")
MODERN_US = ("ouch-4.2", "ouch-5.0")
WITH_CORRECTIONS = ("ouch-4.2", "rash-1.1")


def on(protocols):
    return pytest.mark.parametrize("desk", protocols, indirect=True)


@pytest.fixture
def desk(request):
    return Desk(request.param)


@on(PROTOCOLS)
def test_an_order_is_filled_reduced_and_has_a_fill_broken(desk):
    desk.receive(
        accepted(side="sell"),
        executed(shares=100, price="10.25", match=7),
        executed(shares=50, price="10.50", match=8),
        venue("canceled", shares=200),
        venue("broken_trade", match=8),
    )
    assert desk.only("order", "firm", "symbol", "side", "price") == ("ABCD", "1001", "sell", "10.0000")
    assert desk.only("order", "status", "open", "executed") == ("partially_filled", 150, 100)
    assert [(e["exec_id"], e["status"]) for e in desk.rows("execution")] == [("7", "active"), ("8", "broken")]
    assert desk.only("position", "net", "avg_cost", "open_sell") == (-100, "10.2500", 150)
    assert desk.anomalies() == []


@on(PROTOCOLS)
def test_our_order_is_pending_until_it_is_accepted(desk):
    desk.send(enter_order())
    assert desk.only("order", "status", "open", "price", "firm") == ("pending", 500, "10.0000", "ABCD")
    assert unanswered(desk) == 1
    desk.receive(accepted(shares=400, price="9.99"))
    assert desk.only("order", "status", "open", "price") == ("open", 400, "9.9900")
    assert unanswered(desk) == 0


@on([protocol for protocol in PROTOCOLS if protocol != "ouch-nordic-5"])
def test_a_reject_ends_our_order_and_tells_why(desk):
    desk.send(enter_order())
    desk.receive(venue("rejected", reason="halted"))
    assert desk.only("order", "status", "open") == ("rejected", 0)
    assert desk.events[-1]["message"]["reason"]["label"] == "halted"
    assert unanswered(desk) == 0


@on(PROTOCOLS)
def test_a_reduction_answers_a_request_to_reduce_but_not_one_to_cancel(desk):
    desk.receive(accepted())
    desk.send(ours("cancel_order", shares=300))
    desk.receive(venue("canceled", shares=200))
    assert unanswered(desk) == 0
    desk.send(ours("cancel_order"))
    desk.receive(venue("canceled", shares=100))
    assert unanswered(desk) == 1
    desk.receive(venue("canceled", shares=200))
    assert (unanswered(desk), desk.only("order")["status"]) == (0, "canceled")


@on(PROTOCOLS)
def test_end_of_day_ends_the_session(desk):
    desk.receive({"type": "system_event", "timestamp": 0, "event": "start_of_day"})
    assert desk.only("session", "ended") == (False,)
    desk.receive({"type": "system_event", "timestamp": 0, "event": "end_of_day"})
    assert desk.only("session", "ended") == (True,)


@on(PROTOCOLS)
def test_an_unknown_code_is_kept_raw_and_an_unknown_type_is_an_anomaly(desk):
    desk.receive(accepted(), executed(liquidity="~"))
    assert desk.events[-1]["message"]["liquidity"] == {"code": "~", "label": None}
    message = bytearray(examples(desk.protocol.name, "outbound")["executed"].message)
    for letter in b"~7":
        message[desk.protocol.type_at] = letter
        desk.receive(bytes(message))
    assert desk.anomalies() == ["unknown_message"] * 2
    assert desk.only("position", "net") == (100,)


@pytest.mark.parametrize(
    ("desk", "price"),
    [
        ("ouch-4.2", "214748.3647"),
        ("ouch-5.0", "214748.3647"),
        ("ouch-5.0", "200000"),
        ("ouch-5.0", "0"),
        ("ouch-nordic-4", "214748.3647"),
        ("ouch-nordic-4", "0"),
        ("ouch-nordic-5", "214748.3647"),
        ("ouch-nordic-5", "0"),
        ("ouch-4.2", "199999.9901"),
        ("ouch-4.2", "429496.7295"),
        ("ouch-5.0", "199999.9901"),
        ("ouch-5.0", "429496.7295"),
        ("ouch-5.0", "1844674407370955.1615"),
        ("rash-1.1", "200000.0001"),
        ("rash-1.1", "0"),
    ],
    indirect=["desk"],
)
def test_a_market_price_is_null(desk, price):
    desk.send(enter_order(price=price))
    desk.receive(accepted(price=price))
    assert [(e["order"]["price"], e["message"]["price"]) for e in desk.events] == [(None, None)] * 2


@pytest.mark.parametrize(
    ("day", "eastern"),
    [("2026-03-06", 14), ("2026-03-08", 13), ("2026-03-09", 13), ("2026-10-30", 13), ("2026-11-02", 14)],
)
@on(PROTOCOLS)
def test_half_past_nine_follows_the_venues_clock_across_daylight_saving(desk, day, eastern):
    desk.open("OTHER", day)
    desk.receive(accepted(), executed(timestamp=34_200_123_000_000))
    hour = 9 if "nordic" in desk.protocol.name else eastern
    assert desk.only("execution")["time"] == desk.events[-1]["time"] == f"{day}T{hour:02}:30:00.123000000Z"


@on(WITH_REPLACE)
def test_a_replaced_answers_our_replace_and_continues_the_chain(desk):
    desk.receive(accepted(), executed())
    desk.send(replace_order("1", "2", shares=600))
    assert (unanswered(desk), desk.only("order")["open"]) == (1, 400)
    desk.receive(replaced("1", "2", shares=450, price="10.50"), venue("broken_trade", "2", match=1))
    assert desk.only("order", "tokens", "open", "price", "executed") == (["1", "2"], 450, "10.5000", 0)
    assert (unanswered(desk), desk.anomalies()) == (0, [])


@on(WITH_REPLACE)
def test_a_rejected_replace_leaves_the_chain_as_it_was(desk):
    desk.receive(accepted())
    desk.send(replace_order("1", "2"))
    desk.receive(venue("rejected", "2"))
    assert desk.only("order", "tokens", "open", "status") == (["1"], 500, "open")
    assert (unanswered(desk), desk.types()[-1]) == (0, "replace_rejected")


@pytest.mark.parametrize(
    ("desk", "answer", "event"),
    [
        *((protocol, "cancel_pending", "cancel_pending") for protocol in WITH_REPLACE),
        *((protocol, "cancel_reject", "cancel_rejected") for protocol in (*MODERN_US, "ouch-nordic-5")),
    ],
    indirect=["desk"],
)
def test_a_cancel_that_must_wait_is_answered_and_the_order_stays(desk, answer, event):
    desk.receive(accepted())
    desk.send(ours("cancel_order"))
    desk.receive(venue(answer))
    assert (desk.types()[-1], unanswered(desk), desk.only("order")["open"]) == (event, 0, 500)


@on(MODERN_US)
def test_order_state_dead_cancels_an_accepted_or_replaced_order(desk):
    desk.receive(accepted("1", order_state="dead"), accepted("2"), replaced("2", "3", order_state="dead"))
    assert [(order["status"], order["open"]) for order in desk.rows("order")] == [("canceled", 0)] * 2


@on(MODERN_US)
def test_a_modification_a_self_match_and_a_priority_update_change_the_order(desk):
    desk.receive(accepted(side="sell"))
    desk.send(ours("modify_order", side="sell_short", shares=300))
    desk.receive(
        venue("modified", side="sell_short", shares=300),
        venue("aiq_canceled", shares=100, shares_prevented=40, price="10.00"),
        venue("priority_update", price="10.01"),
    )
    assert desk.only("order", "side", "open", "price", "executed") == ("sell_short", 200, "10.0100", 0)
    assert unanswered(desk) == 0


@on(WITH_CORRECTIONS)
def test_a_fill_with_a_reference_price_is_booked_and_corrected_in_place(desk):
    desk.receive(
        accepted(),
        executed(type="executed_with_reference_price", reference_price="55.00"),
        executed(type="trade_correction", shares=90, price="55.10"),
    )
    assert desk.only("execution", "quantity", "price") == (90, "55.1000")
    assert desk.only("order", "open", "executed") == (400, 90)


@on(["ouch-4.2"])
def test_trade_now_is_answered_by_its_echo(desk):
    desk.receive(accepted())
    desk.send(ours("trade_now"))
    assert unanswered(desk) == 1
    desk.receive(venue("trade_now"))
    assert (unanswered(desk), desk.types()[-1]) == (0, "trade_now")


@pytest.mark.parametrize("side", "TEU")
@on(["ouch-2.0"])
def test_ouch_20_has_three_short_sales_and_no_exempt_one(desk, side):
    desk.send(enter_order(side=side))
    desk.receive(accepted(side=side))
    assert [event["order"]["side"] for event in desk.events] == ["sell_short"] * 2
    assert desk.events[-1]["message"]["side"] == {"code": side, "label": "sell_short"}


@pytest.mark.parametrize("shares", [b"-00100", b"+00100", b"1_0000", b"      ", b"10 000"])
@on(["ouch-2.0", "rash-1.1"])
def test_a_fill_whose_shares_are_not_digits_is_not_booked(desk, shares):
    fill = desk.protocol.outbound.encode(executed())
    desk.receive(accepted(), fill[:23] + shares + fill[29:])
    assert (desk.anomalies(), desk.rows("execution")) == (["undecodable"], [])


@pytest.mark.parametrize(
    ("protocol", "name", "left_off"),
    [
        ("ouch-4.2", "accepted", "bbo_weight"),
        ("ouch-4.2", "replaced", "bbo_weight"),
        ("ouch-nordic-4", "executed", "liquidity_attributes"),
        ("ouch-nordic-5", "executed", "benchmark"),
    ],
)
def test_an_older_edition_without_the_last_byte_is_booked(protocol, name, left_off):
    example = examples(protocol, "outbound")[name]
    desk = Desk(protocol)
    desk.receive(example.message[:-1])
    (event,) = (event for event in desk.events if event["type"] == f"order_{name}")
    assert event["message"].keys() == example.fields.keys() - {left_off}
