import pytest

from ordertrail.events.fold.day import DayBooks
from ordertrail.events.journal.records import GapAbandoned, Instrument
from ordertrail.recovery.snapshot import pack_snapshot, unpack_snapshot
from tests.support.desk import Desk

from .support import accepted, enter_order, examples, executed, ours, replaced, unanswered, venue

NORDIC = "ouch-nordic-5"
MONDAY, TUESDAY, WEDNESDAY = "2026-03-23", "2026-03-24", "2026-03-25"
LASTING = {"time_in_force": "good_till_cancel"}


def restated(token, reference, date=20_260_323, **fields):
    return accepted(token, original_entry_date=date, original_order_reference=reference, **fields)


def not_restated(reference, date=20_260_323):
    original = {"original_entry_date": date, "original_order_reference": reference}
    return {"type": "good_till_cancel_canceled", "timestamp": 0, **original}


def on_tuesday(*monday):
    desk = Desk(NORDIC)
    desk.open("MON", MONDAY)
    desk.receive(*monday)
    desk.open("TUE", TUESDAY)
    return desk


def open_orders(desk):
    """As the rows have them, which must be how a subscriber has them."""
    told = {e["order"]["order_id"]: e["order"] for e in desk.events if "order" in e and e["day"] == desk.day}
    by_rows, by_events = (
        {row["order_id"]: row["open"] for row in rows if row["open"]}
        for rows in (desk.rows("order"), told.values())
    )
    assert by_rows == by_events
    return by_rows


def test_order_books_take_their_names_from_the_instruments_and_the_firm_from_tag_11_or_the_session():
    desk = Desk(NORDIC, firm="HOME", instruments={"1001": Instrument("VOLV B", "SEK")})
    desk.receive(
        accepted("1", firm=None), accepted("2", symbol="7"), replaced("2", "3", symbol="7", firm=None)
    )
    rows = [(row["firm"], row["symbol"], row["currency"]) for row in desk.rows("order")]
    assert rows == [("HOME", "VOLV B", "SEK"), ("ABCD", "7", None)]


def test_an_unknown_tag_is_kept_in_hex_and_tag_28_is_no_index():
    desk = Desk(NORDIC)
    fixed = desk.protocol.outbound.encode(accepted())[:55]
    desk.receive(fixed + b"\x00\x0a" + b"\x03\x63\xab\xcd" + b"\x05\x1c\x00\x00\x00\x03")
    assert desk.events[-1]["message"]["other_tags"] == {"99": "abcd"}
    assert desk.only("order", "order_id", "open", "executed") == ("1", 500, 0)


@pytest.mark.parametrize(
    ("kind", "fields", "event"),
    [
        ("purestream_status", {"cumulative_rate": 100, "status": "off"}, "purestream_status"),
        ("restated", {"display_shares": 100, "display_price": "9.99"}, "order_restated"),
        ("order_pending", {}, "order_pending"),
    ],
)
def test_a_notice_changes_no_order(kind, fields, event):
    desk = Desk(NORDIC)
    desk.receive(accepted(), venue(kind, **fields))
    assert desk.only("order", "status", "open", "price") == ("open", 500, "10.0000")
    assert (desk.types()[-1], desk.events[-1]["order"]["order_id"]) == (event, "1")


def test_order_pending_may_come_before_the_accepted():
    desk = Desk(NORDIC)
    desk.send(enter_order("1"))
    desk.receive(venue("order_pending", "1"), venue("order_pending", "2"))
    assert (desk.only("order", "status"), unanswered(desk)) == (("pending",), 1)
    desk.receive(accepted("1"), accepted("2"))
    assert (open_orders(desk), desk.anomalies()) == ({"1": 500, "2": 500}, [])


def test_an_instruction_and_a_query_are_answered_and_are_no_orders():
    desk = Desk(NORDIC)
    terms = {"symbol": "1001", "instruction": "E", "add_or_remove": "A"}
    desk.send(ours("market_maker_instruction", "1", **terms))
    desk.send(ours("market_maker_instruction", "2", **terms))
    desk.send({"type": "account_query"})
    assert unanswered(desk) == 3
    desk.receive(
        venue("market_maker_instruction_response", "1", **terms),
        venue("rejected", "2"),
        {"type": "account_query_response", "timestamp": 0, "next_token": 3},
    )
    assert desk.types()[-3:] == ["instruction_answered", "request_rejected", "account_query_answered"]
    assert (unanswered(desk), desk.rows("order")) == (0, [])


@pytest.mark.parametrize("name", examples(NORDIC, "outbound"))
def test_a_message_cut_short_makes_the_day_incomplete_only_if_it_could_change_an_order(name):
    desk, message = Desk(NORDIC), examples(NORDIC, "outbound")[name].message
    desk.receive(message[:9])
    assert desk.only("session", "complete") == (message[:1] not in b"AUCEBJG",)


@pytest.mark.parametrize("shares", [400, 500], ids=["what is open", "the total"])
@pytest.mark.parametrize("token", ["5", "1"], ids=["its own ref", "another ref"])
def test_a_restated_order_is_open_once_and_its_earlier_volume_is_no_fill(token, shares):
    desk = on_tuesday(accepted("5", order_reference=77, **LASTING), executed("5"), accepted("6"))
    assert open_orders(desk) == {"5": 400}
    desk.receive(restated(token, 77, shares=shares, cumulative_shares=100))
    assert (open_orders(desk), desk.rows("execution")) == ({token: 400}, [])
    desk.receive(executed(token, shares=150))
    assert desk.only("order", "open", "executed", "quantity") == (250, 250, 500)
    assert desk.only("position", "net", "open_buy") == (150, 250)
    assert desk.anomalies() == []


def test_restated_orders_may_swap_their_refs_and_a_new_order_may_take_an_old_one():
    desk = on_tuesday(
        accepted("1", shares=100, order_reference=71, **LASTING),
        accepted("2", shares=200, order_reference=72, **LASTING),
        accepted("3", shares=300, order_reference=73, **LASTING),
        replaced("3", "4", shares=350, order_reference=74),
    )
    desk.receive(restated("1", 72, shares=200))
    assert open_orders(desk) == {"1": 200, "20260323:1": 100, "3": 350}
    assert DayBooks(unpack_snapshot(pack_snapshot(desk.books))).books[0].tokens == desk.books.books[0].tokens
    desk.receive(restated("2", 71, shares=100), restated("4", 74, shares=350))
    desk.send(enter_order("3", shares=30))
    desk.receive(accepted("3", shares=30), executed("2", shares=10))
    assert open_orders(desk) == {"1": 200, "2": 90, "3": 30, "4": 350}
    assert (desk.only("position", "open_buy"), desk.anomalies()) == ((670,), [])
    desk.open("WED", WEDNESDAY)
    desk.receive(not_restated(72), restated("1", 71, shares=90), restated("2", 73, shares=350))
    assert (open_orders(desk), desk.anomalies()) == ({"1": 90, "2": 350}, [])


@pytest.mark.parametrize(
    "news", [accepted("5", shares=50), venue("rejected", "5"), replaced("1", "5", shares=50)]
)
def test_todays_use_of_a_ref_does_not_touch_the_carried_order_that_had_it(news):
    desk = on_tuesday(accepted("5", order_reference=77, **LASTING))
    desk.receive(accepted("1"), news)
    assert (open_orders(desk)["20260323:5"], desk.anomalies()) == (500, [])
    desk.receive(not_restated(77))
    assert "20260323:5" not in open_orders(desk)


def test_a_fill_follows_its_order_to_another_name_and_can_be_broken():
    desk = on_tuesday(accepted("1", **LASTING), replaced("1", "2"))
    desk.receive(executed("2", match=9), accepted("1", side="sell"), venue("broken_trade", "2", match=9))
    assert desk.only("execution", "order_id", "status") == ("2", "broken")
    assert (open_orders(desk), desk.anomalies()) == ({"1": 500, "2": 400}, [])


def test_an_order_that_is_not_restated_is_found_by_its_date_and_reference():
    desk = on_tuesday(accepted("5", order_reference=77, **LASTING))
    desk.receive(not_restated(77, date=20_260_313), not_restated(78))
    assert (desk.types()[-2:], open_orders(desk)) == (["order_notice"] * 2, {"5": 500})
    desk.receive(not_restated(77))
    assert (desk.only("order", "status", "open"), desk.anomalies()) == (("canceled", 0), [])


def test_todays_reference_of_one_order_may_be_the_original_one_of_another():
    desk = on_tuesday(
        accepted("1", shares=100, order_reference=1, **LASTING),
        accepted("2", shares=200, order_reference=13, **LASTING),
    )
    desk.receive(restated("7", 13, shares=200, order_reference=1), not_restated(1))
    assert (open_orders(desk), desk.anomalies()) == ({"7": 200}, [])


def test_a_restatement_of_an_order_from_before_the_journal_opens_it_and_it_lasts():
    desk = on_tuesday(accepted("1"))
    desk.receive(restated("1", 77, date=20_260_302, cumulative_shares=100))
    desk.open("WED", WEDNESDAY)
    desk.receive(restated("2", 77, date=20_260_302, cumulative_shares=100))
    assert open_orders(desk) == {"2": 500}


def test_a_restatement_without_its_tags_is_known_by_its_ref_and_terms():
    desk = on_tuesday(accepted("5", **LASTING))
    desk.receive(accepted("5", **LASTING))
    assert (open_orders(desk), desk.anomalies()) == ({"5": 500}, [])


def test_a_replace_can_change_whether_an_order_lasts():
    desk = on_tuesday(
        accepted("1", **LASTING),
        replaced("1", "2", time_in_force="day"),
        accepted("3"),
        replaced("3", "4", **LASTING),
    )
    assert desk.only("order", "tokens") == (["3", "4"],)


def test_the_largest_numbers_that_the_wire_holds_do_not_stop_the_next_session():
    desk = on_tuesday(
        accepted(timestamp=2**64 - 1, shares=2**32 - 1, **LASTING),
        executed(shares=2**32 - 2, price="429496.7295"),
    )
    assert desk.only("order", "open", "executed") == (1, 2**32 - 2)


@pytest.mark.parametrize(("token", "complete"), [("9", True), ("2", False)])
def test_a_fill_that_came_before_its_restatement_is_placed_or_else_doubted(token, complete):
    desk = on_tuesday(
        accepted("1", order_reference=71, **LASTING), accepted("2", symbol="7", order_reference=72, **LASTING)
    )
    desk.receive(executed(token, shares=100), first=2)
    desk.record(GapAbandoned, 1)
    desk.receive(restated(token, 71), first=1)
    assert desk.only("session", "complete") == (complete,)
    if complete:
        assert (open_orders(desk), desk.only("execution", "side")) == ({"9": 400, "2": 500}, ("buy",))
