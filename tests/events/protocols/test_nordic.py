import pytest

from ordertrail.events.journal.records import Instrument
from tests.support.desk import Desk

from .support import (
    accepted,
    codec_of,
    decoded,
    enter_order,
    executed,
    replace_order,
    replaced,
    unanswered,
    venue,
)
from .tables import nordic

NORDIC = "ouch-nordic-4"
OMITTED = {"side": None, "shares": None, "symbol": None, "firm": None}


@pytest.fixture
def desk():
    return Desk(NORDIC)


@pytest.mark.parametrize(
    ("direction", "build", "options"),
    [
        ("outbound", nordic.accepted, nordic.ACCEPTED_OPTIONS),
        ("outbound", nordic.replaced, nordic.REPLACED_OPTIONS),
        ("inbound", nordic.enter_order, nordic.ENTER_OPTIONS),
        ("inbound", nordic.replace_order, nordic.REPLACE_OPTIONS),
    ],
)
def test_each_bit_alone_selects_its_field(direction, build, options):
    codec = codec_of(NORDIC, direction)
    for position, option in enumerate(options):
        bit_fields = [0, 0, 0, 0]
        bit_fields[position // 8] = 2 ** (position % 8)
        message, fields = build(bit_fields, option)
        assert decoded(codec, message) == fields
        assert codec.encode(codec.decode(message)) == message


def test_a_field_under_a_bit_for_future_use_is_passed_over():
    message, fields = nordic.accepted([1, 0, 0, 128], nordic.SIDE, (b"new",))
    assert decoded(codec_of(NORDIC, "outbound"), message) == fields


def test_what_an_accepted_omits_comes_from_our_enter_order(desk):
    desk.send(enter_order(side="sell"))
    desk.receive(accepted(**OMITTED, price="10.01"), executed())
    assert desk.only("order", "firm", "symbol", "side", "price") == ("ABCD", "1001", "sell", "10.0100")
    assert desk.only("position", "net", "open_sell", "complete") == (-100, 400, True)


def test_what_the_venue_does_say_outranks_our_enter_order(desk):
    desk.send(enter_order(firm=""))
    desk.receive(accepted(**OMITTED | {"shares": 400, "firm": "DFLT"}))
    assert desk.only("position", "firm", "symbol", "open_buy") == ("DFLT", "1001", 400)


@pytest.mark.parametrize("omitted", ["side", "symbol"])
def test_without_our_enter_order_a_side_or_book_is_never_guessed(desk, omitted):
    desk.receive(accepted(**{omitted: None}), executed())
    assert desk.only("order")[omitted] is desk.only("execution")[omitted] is None
    assert not any(position["bought"] or position["sold"] for position in desk.rows("position"))
    assert desk.only("session", "complete") == (False,)


def test_without_our_enter_order_the_open_quantity_is_unknown_but_fills_count(desk):
    desk.receive(accepted(shares=None), executed(), venue("canceled", shares=50))
    assert desk.only("order", "open", "executed", "status") == (None, 100, "partially_filled")
    assert (desk.only("position")["net"], desk.anomalies()) == (100, [])


def test_a_firm_that_no_message_names_is_the_configured_one():
    desk = Desk(NORDIC, firm="HOME")
    desk.receive(accepted(firm=None))
    assert desk.only("order", "firm") == ("HOME",)


def test_a_replaced_keeps_the_side_book_and_firm_that_it_omits(desk):
    desk.receive(accepted(side="sell"), replaced("1", "2", **OMITTED | {"shares": 300}), executed("2"))
    assert desk.only("order", "firm", "symbol", "side", "open") == ("ABCD", "1001", "sell", 200)
    assert desk.only("position", "net", "open_sell", "complete") == (-100, 200, True)


def test_a_replaced_without_a_quantity_takes_our_total_less_a_fill_in_flight(desk):
    desk.receive(accepted())
    desk.send(replace_order("1", "2", shares=600))
    desk.receive(executed(shares=100), replaced("1", "2", **OMITTED))
    assert desk.only("order", "open", "executed") == (500, 100)


def test_broken_and_self_matched_shares_still_count_against_our_total(desk):
    desk.receive(
        accepted(),
        executed(shares=100),
        venue("broken_trade", match=1),
        venue("canceled", shares=30, reason="self_match_prevention"),
        venue("canceled", shares=5, reason="user_requested"),
    )
    desk.send(replace_order("1", "2", shares=600))
    desk.receive(replaced("1", "2", **OMITTED))
    assert desk.only("order", "open", "executed") == (470, 0)


def test_a_replaced_without_a_quantity_does_not_keep_the_old_one(desk):
    desk.receive(accepted(), replaced("1", "2", shares=None))
    assert desk.only("order", "open", "status") == (None, "open")
    assert desk.only("position", "open_buy") == (0,)


def test_a_replaced_that_names_the_book_at_last_places_the_earlier_fills(desk):
    desk.receive(accepted(**OMITTED), executed(), replaced("1", "2", shares=400))
    assert desk.only("position", "symbol", "net", "open_buy", "complete") == ("1001", 100, 400, True)


def test_replace_pending_answers_our_request_and_changes_nothing_until_the_replaced(desk):
    desk.receive(accepted())
    desk.send(replace_order("1", "2", shares=300))
    desk.receive(venue("replace_pending", "2", previous_token="1"), executed("1"))
    assert desk.types()[-2:] == ["replace_pending", "order_executed"]
    assert (desk.only("order", "tokens", "open"), unanswered(desk)) == ((["1"], 400), 0)
    desk.receive(replaced("1", "2", **OMITTED))
    assert (desk.only("order", "tokens", "open"), desk.anomalies()) == ((["1", "2"], 200), [])


def test_the_instrument_table_names_a_book_and_an_unlisted_one_keeps_its_id():
    desk = Desk(NORDIC, instruments={"1001": Instrument("VOLV B", "SEK", "SE0000115446")})
    desk.send(enter_order("1"))
    desk.receive(accepted("1", **OMITTED), replaced("1", "2", **OMITTED | {"shares": 500}), executed("2"))
    desk.receive(accepted("3", symbol="2002"), executed("3", match=2))
    positions = [(p["symbol"], p["currency"], p["isin"], p["net"]) for p in desk.rows("position")]
    assert positions == [("2002", None, None, 100), ("VOLV B", "SEK", "SE0000115446", 100)]


def test_a_refresh_request_is_an_event_of_its_own(desk):
    desk.receive({"type": "mmo_refresh_request", "timestamp": 0, "firm": "ABCD", "symbol": 1001})
    assert desk.types() == ["mmo_refresh_requested"]
    assert desk.rows("order") == []


def test_an_enter_order_that_is_journaled_after_its_answers_still_places_the_fills(desk):
    desk.receive(accepted(**OMITTED), executed())
    desk.send(enter_order(side="sell"))
    assert desk.only("position", "firm", "symbol", "net", "complete") == ("ABCD", "1001", -100, True)
