"""What today's US editions changed, and what older captures and journals still hold."""

import pytest

from ordertrail.events.journal import batches
from ordertrail.events.journal.records import Limit, LimitsSet
from ordertrail.recovery.snapshot import pack_snapshot, unpack_snapshot
from tests.support.desk import Desk

from .support import accepted, codec_of, enter_order, examples, executed, venue

SHARED_LIQUIDITY = {"N": "passive_midpoint", "i": "after_hours_closing_cross", "2": "added_pre_market"}
LABELS = {
    ("ouch-4.2", "rejected", 23, "reason"): {
        "a": "risk_restricted_symbol",
        "b": "risk_short_sale_restricted",
        "c": "risk_order_type_restricted",
        "d": "risk_daily_volume_limit",
        "e": "risk_fat_finger",
        "f": "risk_midpoint",
        "r": "risk_market_impact",
        "v": "risk_aggregate_exposure",
        "w": "risk_symbol_message_rate",
        "x": "risk_port_message_rate",
        "y": "risk_duplicate_message_rate",
        "V": "retail_not_allowed",
    },
    ("ouch-4.2", "executed", 31, "liquidity"): SHARED_LIQUIDITY | {"5": "added_improving_nbbo_pre_market"},
    ("rash-1.1", "rejected", 23, "reason"): {
        "a": "risk_restricted_symbol",
        "b": "risk_short_sale_restricted",
        "c": "risk_invalid_account",
        "d": "risk_daily_volume_limit",
        "e": "risk_fat_finger",
        "l": "risk_locate_required",
        "n": "risk_value_limit",
        "o": "risk_order_type_restricted",
        "p": "risk_shares_limit",
        "q": "midpoint_peg_in_crossed_market",
        "r": "risk_market_impact",
        "s": "risk_open_exposure",
        "u": "risk_port_message_rate",
        "v": "risk_symbol_message_rate",
        "w": "risk_duplicate_message_rate",
        "x": "risk_executed_exposure",
        "y": "risk_notional_exposure",
        "V": "invalid_order_type",
    },
    ("rash-1.1", "canceled", 29, "reason"): {
        "q": "insufficient_quantity",
        "J": "rejected_by_away_market",
        "A": "administrative",
        "Z": "system",
        "H": "halted",
    },
    ("rash-1.1", "executed", 39, "liquidity"): SHARED_LIQUIDITY
    | {"o": "contra_midpoint_only", "w": "midp_filled_off_exchange", "T": "arca_auction"},
}
SHORT_AIQ_CANCEL = (
    b"D" + bytes(8) + b"\0\0\0\x01" + b"\0\0\0\x64Q" + b"\0\0\0\x64" + (100_000).to_bytes(8) + b"A"
)


@pytest.fixture
def format_1(monkeypatch):
    monkeypatch.setattr(batches, "FORMAT", 1)


@pytest.mark.parametrize(("protocol", "name", "offset", "field"), LABELS)
def test_codes_have_the_meanings_of_the_current_edition(protocol, name, offset, field):
    message, labels = examples(protocol, "outbound")[name].message, LABELS[protocol, name, offset, field]
    decode = codec_of(protocol, "outbound").decode
    found = {
        code: decode(message[:offset] + code.encode() + message[offset + 1 :])[field].label for code in labels
    }
    assert found == labels


def test_a_null_customer_type_gives_the_48_bytes_of_bx_and_psx():
    codec = codec_of("ouch-4.2", "inbound")
    short = codec.encode(enter_order(customer_type=None))
    codec.check(short)
    assert (len(short), codec.encode(enter_order())) == (48, short + b" ")


@pytest.mark.parametrize(("kind", "offset"), [("enter_order", 140), ("enter_order_with_cross", 142)])
def test_rash_sends_trade_now_only_when_it_is_given(kind, offset):
    codec = codec_of("rash-1.1", "inbound")
    plain = codec.encode(enter_order(type=kind, route="directed_to_memx"))
    assert (len(plain), plain[103:107]) == (offset, b"ISMX")
    assert codec.encode(enter_order(type=kind, route="ISMX", trade_now="yes")) == plain + b"B"
    codec.check(plain + b"B")


def tell_of_the_older_ouch_50(desk):
    desk.receive(accepted(), executed(), executed(type="trade_correction", shares=90, price="10.10"))
    desk.receive(SHORT_AIQ_CANCEL)


def test_the_older_correction_and_aiq_cancel_of_ouch_50_are_booked():
    desk = Desk("ouch-5.0")
    tell_of_the_older_ouch_50(desk)
    assert desk.only("execution", "quantity", "price") == (90, "10.1000")
    assert desk.only("order", "open", "executed") == (300, 90)
    assert desk.only("session", "anomalies", "complete") == (0, True)


def test_in_a_batch_of_format_1_they_stay_anomalies_and_the_day_says_so(format_1):
    desk = Desk("ouch-5.0")
    tell_of_the_older_ouch_50(desk)
    assert desk.types() == ["order_accepted", "order_executed", "anomaly", "anomaly"]
    assert desk.only("session", "complete") == (False,)


def alerts_of_a_huge_price(protocol):
    desk = Desk(protocol)
    desk.submit(LimitsSet(desk.time, [Limit("ABCD", open_value=10**12)]))
    desk.receive(accepted(price="400000"))
    return desk.only("order")["price"], desk.types().count("alert")


@pytest.mark.parametrize("protocol", ["ouch-4.2", "ouch-5.0", "rash-1.1"])
def test_a_price_above_the_highest_limit_uses_up_no_limit_except_in_format_1(protocol, request):
    assert alerts_of_a_huge_price(protocol) == (None, 0)
    request.getfixturevalue("format_1")
    price, alerts = alerts_of_a_huge_price(protocol)
    assert (price, alerts > 0) == ("400000.0000", True)


@pytest.mark.parametrize("protocol", ["ouch-4.2", "ouch-5.0"])
def test_the_highest_limit_is_a_limit_and_a_new_price_above_it_is_none(protocol):
    desk = Desk(protocol)
    desk.receive(accepted(price="199999.99"), venue("priority_update", price="200000.01"))
    assert [event["order"]["price"] for event in desk.events] == ["199999.9900", None]


@pytest.mark.parametrize(
    ("protocol", "price"),
    [("ouch-5.0", "1844674407370955.1615"), ("ouch-4.2", "429496.7295"), ("ouch-nordic-5", "429496.7295")],
)
def test_a_snapshot_holds_the_largest_numbers_that_the_wire_can(protocol, price):
    desk, largest = Desk(protocol), {"timestamp": 2**64 - 1, "shares": 2**32 - 1, "price": price}
    desk.submit(LimitsSet(desk.time, [Limit("ABCD", buy=10**12, open_value=10**12)]))
    desk.receive(accepted(**largest), executed(**largest))
    assert desk.only("execution", "price") == (price,)
    assert unpack_snapshot(pack_snapshot(desk.books)) == desk.books.state
