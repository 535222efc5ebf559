import pytest

from tests.support.desk import Desk

from .support import accepted, codec_of, decoded, enter_order, examples, executed, ours, venue
from .tables import rash

FRIDAY, MONDAY, TUESDAY = "2026-03-06", "2026-03-09", "2026-03-10"
OUTBOUND = codec_of("rash-1.1", "outbound")


def desk_on_friday():
    desk = Desk("rash-1.1")
    desk.open("FRI", FRIDAY)
    return desk


@pytest.mark.parametrize("kind", ["accepted", "accepted_with_cross"])
@pytest.mark.parametrize("time_in_force", range(99_960, 99_968))
def test_a_good_till_cancel_order_fills_on_a_later_day_after_the_clocks_change(kind, time_in_force):
    desk = desk_on_friday()
    desk.receive(accepted(type=kind, time_in_force=time_in_force), executed(shares=100, match=1))
    desk.open("MON", MONDAY)
    assert desk.only("order", "day", "status", "open", "executed") == (MONDAY, "partially_filled", 400, 100)
    desk.open("TUE", TUESDAY)
    desk.receive(executed(shares=400, match=1))
    assert desk.only("order", "status", "executed") == ("filled", 500)
    assert desk.only("position", "firm", "symbol", "net", "open_buy") == ("ABCD", "1001", 400, 0)
    times = [row["time"] for day in (FRIDAY, TUESDAY) for row in desk.rows("execution", day)]
    assert times == [f"{FRIDAY}T14:30:00.000000000Z", f"{TUESDAY}T13:30:00.000000000Z"]
    assert desk.anomalies() == []


@pytest.mark.parametrize("time_in_force", [30, 99_959, 99_968, 99_991, 99_994, 99_998, 99_999])
def test_any_other_order_expires_when_the_next_day_starts(time_in_force):
    desk = desk_on_friday()
    desk.receive(accepted(time_in_force=time_in_force))
    desk.open("MON", MONDAY)
    assert desk.rows("order") == []
    assert [order["status"] for order in desk.rows("order", FRIDAY)] == ["expired"]


def test_the_accepted_time_in_force_decides_and_not_the_one_that_we_asked_for():
    desk = desk_on_friday()
    desk.send(enter_order(time_in_force=99_960))
    desk.receive(accepted(time_in_force=99_999))
    desk.open("MON", MONDAY)
    assert desk.rows("order") == []


def test_a_carried_order_may_be_accepted_again_and_then_canceled():
    desk = desk_on_friday()
    desk.receive(accepted(time_in_force=99_964))
    desk.open("MON", MONDAY)
    desk.receive(accepted(time_in_force=99_964, shares=1000, price="5.00"))
    assert desk.only("order", "open", "price") == (1000, "5.0000")
    desk.send(ours("cancel_order"))
    desk.receive(venue("canceled", shares=1000))
    assert desk.anomalies() == []
    desk.open("TUE", TUESDAY)
    assert desk.rows("order") == []


def test_a_correction_is_read_with_its_type_first_as_the_table_prints_it():
    message, fields = rash.CORRECTION_AS_PRINTED
    assert decoded(OUTBOUND, message) == fields
    desk = Desk("rash-1.1")
    desk.receive(accepted("Desk 7a"), executed("Desk 7a", match=40_017), message)
    assert desk.only("execution", "quantity", "price") == (300, "123.4500")
    assert desk.events[-1]["time"] == "2026-03-17T13:30:00.123000000Z"


@pytest.mark.parametrize("name", ["accepted", "accepted_with_cross"])
def test_an_accepted_may_end_in_a_customer_type(name):
    message, fields = examples("rash-1.1", "outbound")[name]
    assert decoded(OUTBOUND, message + b"R") == fields | {"customer_type": "R retail"}


def test_a_market_peg_with_a_cap_keeps_the_cap_as_its_price():
    desk = Desk("rash-1.1")
    desk.receive(accepted(peg_type="market", price="11.00"))
    assert desk.only("order", "price") == ("11.0000",)


def test_an_order_with_no_price_is_sent_as_a_market_peg():
    message = codec_of("rash-1.1", "inbound").encode(enter_order(price=None))
    assert (message[30:40], message[62:63], len(message)) == (b"0000000000", b"P", 140)
