import pytest

from tests.support.desk import Desk

from .support import (
    accepted,
    codec_of,
    enter_order,
    executed,
    ours,
    replace_order,
    replaced,
    unanswered,
    venue,
)

OUTBOUND = codec_of("ouch-5.0", "outbound")


@pytest.fixture
def desk():
    return Desk("ouch-5.0")


def fill_with(appendage):
    return OUTBOUND.encode(executed())[:34] + len(appendage).to_bytes(2) + appendage


def test_the_same_ref_under_two_indexes_is_two_orders(desk):
    desk.receive(accepted("1"), accepted("3:1", side="sell"), fill_with(b"\x02\x1c\x03"))
    desk.receive(fill_with(b"\x02\x1c\x00"), replaced("3:1", "3:2", side="sell", shares=50))
    desk.receive(venue("canceled", "3:2", shares=50), venue("broken_trade", "3:2", match=1))
    rows = [(order["tokens"], order["open"], order["executed"]) for order in desk.rows("order")]
    assert rows == [(["1"], 400, 100), (["3:1", "3:2"], 0, 0)]
    assert desk.anomalies() == []


def test_an_indexed_token_is_sent_as_its_ref_and_tag_28(desk):
    cancel = desk.protocol.inbound.encode(ours("cancel_order", "3:258"))
    assert cancel == b"X\x00\x00\x01\x02\x00\x00\x00\x00\x00\x03\x02\x1c\x03"
    desk.send(enter_order("3:1"))
    desk.send(replace_order("3:1", "3:2"))
    assert unanswered(desk) == 2
    desk.receive(accepted("3:1"), replaced("3:1", "3:2"))
    assert (desk.only("order")["tokens"], unanswered(desk)) == (["3:1", "3:2"], 0)


def test_orders_may_share_a_client_order_id(desk):
    desk.receive(accepted("1", client_order_id="SAME"), accepted("2", client_order_id="SAME"))
    assert [order["order_id"] for order in desk.rows("order")] == ["1", "2"]


def test_the_firm_is_the_tags_or_else_the_configured_one_and_a_replaced_keeps_it():
    desk = Desk("ouch-5.0", firm="HOME")
    desk.receive(accepted("1", firm=None), accepted("2", firm="GIVE", side="sell"))
    desk.receive(replaced("2", "3", firm=None, side="sell_short"))
    assert [(o["firm"], o["side"]) for o in desk.rows("order")] == [("HOME", "buy"), ("GIVE", "sell_short")]


def test_a_tag_that_we_cannot_name_is_kept_in_hex_and_the_fill_is_booked(desk):
    desk.receive(accepted("3:1"), fill_with(b"\x03\x63\xab\xcd" + b"\x02\x03\x07" + b"\x02\x1c\x03"))
    assert desk.events[-1]["message"]["other_tags"] == {"99": "abcd", "3": "07"}
    assert desk.only("order", "executed") == (100,)


@pytest.mark.parametrize("appendage", [b"\x00", b"\x05\x1c\x03", b"\x03\x1c\x00\x03", b"\x01\x1c"])
def test_a_fill_whose_index_cannot_be_read_is_put_on_no_order(desk, appendage):
    desk.receive(accepted("1"), fill_with(appendage))
    assert (desk.anomalies(), desk.only("order")["executed"]) == (["undecodable"], 0)


def test_a_restatement_tells_of_the_display_and_changes_no_terms(desk):
    desk.receive(accepted(), venue("restated", display_shares=100, display_price="9.99"))
    assert desk.only("order", "open", "price") == (500, "10.0000")
    assert (desk.types()[-1], desk.events[-1]["message"]["display_shares"]) == ("order_restated", 100)


@pytest.mark.parametrize(
    ("kind", "event"),
    [
        ("mass_cancel", "mass_cancel_accepted"),
        ("disable_order_entry", "order_entry_disabled"),
        ("enable_order_entry", "order_entry_enabled"),
    ],
)
def test_an_account_request_is_answered_by_its_response_or_a_reject_and_is_no_order(desk, kind, event):
    desk.receive(accepted("1"))
    desk.send(ours(kind, "2", firm="ABCD"))
    desk.send(ours(kind, "3", firm="ABCD"))
    desk.receive(venue(f"{kind}_response", "2", firm="ABCD"))
    assert (desk.types()[-1], unanswered(desk)) == (event, 1)
    desk.receive(venue("rejected", "3"))
    assert (desk.types()[-1], unanswered(desk)) == ("request_rejected", 0)
    assert desk.only("order", "order_id", "open") == ("1", 500)


def test_an_account_query_is_answered_under_its_own_index(desk):
    desk.send({"type": "account_query"})
    desk.send({"type": "account_query", "user_ref_index": 3})
    desk.receive({"type": "account_query_response", "timestamp": 0, "next_token": "3:42"})
    assert desk.events[-1]["message"]["next_token"] == "3:42"
    assert [request.message for request in desk.books.books[0].outbox.unanswered()] == [b"Q"]


def test_a_reject_answers_a_cancel_and_leaves_the_order_open(desk):
    desk.receive(accepted())
    desk.send(ours("cancel_order"))
    desk.receive(venue("rejected", reason="cancel_not_allowed"))
    assert (desk.only("order")["status"], unanswered(desk), desk.anomalies()) == ("open", 0, [])
