"""A malformed message drops the line, so we refuse it first; what is allowed must get through."""

import pytest

from .support import PROTOCOLS, codec_of, enter_order, examples, ours, replace_order
from .tables import nordic

US = ("ouch-2.0", "ouch-4.2", "ouch-5.0", "rash-1.1")
TEXT_TOKENS = ("ouch-2.0", "ouch-4.2", "ouch-nordic-4", "rash-1.1")
ASCII = ("ouch-2.0", "rash-1.1")
BINARY = ("ouch-4.2", "ouch-5.0", "ouch-nordic-4", "ouch-nordic-5")
NORDIC_5 = ("ouch-nordic-5",)
RASH, NORDIC, OUCH_50 = ("rash-1.1",), ("ouch-nordic-4",), ("ouch-5.0",)


def send(protocol, message):
    codec = codec_of(protocol, "inbound")
    raw = message if isinstance(message, bytes) else codec.encode(message)
    codec.check(raw)
    return codec.decode(raw)


def cases(*rows):
    return [(protocol, *rest) for protocols, *rest in rows for protocol in protocols]


def patched(protocol, offset, raw):
    message = examples(protocol, "inbound")["enter_order"].message
    return message[:offset] + raw + message[offset + len(raw) :]


@pytest.mark.parametrize(
    ("protocol", "message", "cause"),
    cases(
        (PROTOCOLS, {"type": "accepted"}, "type must be one of enter_order"),
        (PROTOCOLS, b"?", "unknown message type '\\?'"),
        (PROTOCOLS, {"type": "enter_order", "token": "1"}, "needs the field 'side'"),
        (PROTOCOLS, enter_order(quantity=5), "has no field 'quantity'"),
        (PROTOCOLS, enter_order(shares=0), "shares must be from 1 to"),
        (PROTOCOLS, enter_order(shares=True), "shares must be a whole number"),
        (PROTOCOLS, enter_order(shares=-1), "shares must be a whole number"),
        (PROTOCOLS, enter_order(side="Z"), "side must be one of 'B' \\(buy\\)"),
        (PROTOCOLS, enter_order(price=10.1), "price must be a decimal string"),
        (PROTOCOLS, enter_order(price="10.00001"), "price must have at most four decimals"),
        (PROTOCOLS, enter_order(price="-1"), "price is out of range"),
        (PROTOCOLS, enter_order(price="200000.0001"), "price must be from 0.0001 to"),
        (PROTOCOLS, enter_order(display="?"), "display must be one of"),
        (PROTOCOLS, enter_order(firm="abcd"), "firm must be capital letters"),
        (PROTOCOLS, enter_order(symbol=""), "symbol must be"),
        (US, enter_order(shares=1_000_000), "shares (must be from 1 to 999999|does not fit in 6 digits)"),
        (US, enter_order(symbol="A\nB"), "symbol must be printable ASCII"),
        (US, enter_order(symbol="ÅÄÖ"), "symbol must be printable ASCII"),
        (US, enter_order(capacity="\n"), "capacity must be one of"),
        (TEXT_TOKENS, enter_order(token="A" * 15), "token must be text of at most 14"),
        (TEXT_TOKENS, enter_order(token="A\nO"), "token must be letters, digits and spaces"),
        (TEXT_TOKENS, enter_order(token=""), "token must be letters, digits and spaces"),
        (BINARY, enter_order(price="199999.9901"), "price must be from 0.0001 to 199999.9900"),
        (BINARY, replace_order("1", "2", shares=0), "shares must be from 1 to"),
        (ASCII, enter_order(time_in_force=100_000), "time_in_force does not fit in 5 digits"),
        (["ouch-2.0"], patched("ouch-2.0", 16, b"   100"), "shares must be digits"),
        (["ouch-2.0"], enter_order(price=None), "price must be a decimal string"),
        (["ouch-2.0"], enter_order(price="0"), "price must be from 0.0001"),
        (["ouch-2.0"], enter_order(capacity="O"), "capacity must be one of"),
        (["ouch-2.0"], enter_order(side="sell_short_exempt"), "side must be one of"),
        (["ouch-2.0", "ouch-4.2", "ouch-5.0"], enter_order(display="Z"), "display must be one of"),
        (RASH, patched("rash-1.1", 50, b"+00100"), "minimum_quantity must be digits"),
        (RASH, enter_order(price="0"), "a price of zero needs a peg_type"),
        (RASH, enter_order(price=None, peg_type="none"), "a price of zero needs a peg_type"),
        (RASH, enter_order(peg_difference="0.01"), "without a peg_type"),
        (RASH, enter_order(discretion_peg_sign="-"), "without a discretion_peg_type"),
        (RASH, enter_order(max_floor=200, random_reserve=200), "random_reserve must be less than max_floor"),
        (RASH, enter_order(customer_id=" desk"), "customer_id must be printable ASCII"),
        (RASH, enter_order(route="A\r"), "route must be one of"),
        (RASH, enter_order(display="O"), "display must be one of"),
        (NORDIC, enter_order(side="T"), "side must be one of"),
        (NORDIC, enter_order(symbol="VOLV B"), "symbol must be a whole number"),
        (NORDIC, enter_order(capacity="5"), "capacity must be one of"),
        (NORDIC, enter_order(party_role_qualifier=0x02), "party_role_qualifier has reserved bits"),
        (NORDIC, enter_order(party_role_qualifier=0x40), "party_role_qualifier has reserved bits"),
        (NORDIC, enter_order(party_role_qualifier={"client": "algorithm"}), "must have as its client one of"),
        (NORDIC, enter_order(party_role_qualifier={"trader": "none"}), "has no part 'trader'"),
        (NORDIC, replace_order("1", "2", capacity="1"), "has no field 'capacity'"),
        (NORDIC, nordic.enter_order([0, 0, 128, 0]).message, "a bit set that is for future use"),
        (NORDIC, nordic.replace_order([0, 4, 0, 0]).message, "a bit set that is for future use"),
        (NORDIC, nordic.enter_order([1, 0, 0, 0]).message, "has 43 bytes, not 42"),
        (NORDIC_5, enter_order(token="3:1"), "token must be a whole number"),
        (NORDIC_5, enter_order(display="W"), "display must be one of"),
        (NORDIC_5, enter_order(time_in_force="5"), "time_in_force must be one of"),
        (NORDIC_5, b"Q\x00\x00", "account_query has 1 byte"),
        (OUCH_50, enter_order(time_in_force="6"), "needs an expire_time"),
        (OUCH_50, replace_order("1", "2", time_in_force="6"), "needs an expire_time"),
        (OUCH_50, enter_order(time_in_force="6", expire_time=86_400), "expire_time must be from 0 to 86399"),
        (OUCH_50, replace_order("1", "2", time_in_force="E"), "cannot be 'E'"),
        (["ouch-4.2"], ours("modify_order", side="S", shares=0), "shares must be from 1"),
        (RASH, enter_order(trade_now="Y"), "trade_now must be one of"),
        (OUCH_50, enter_order(token="ABC"), "token must be a whole number"),
        (OUCH_50, enter_order(token=2**32), "token must be a whole number"),
        (OUCH_50, enter_order(token="256:1"), "user_ref_index must be a whole number from 0 to 255"),
        (OUCH_50, enter_order(token="2:1", user_ref_index=3), "same index"),
        (OUCH_50, replace_order("1", "3:2"), "same index"),
        (OUCH_50, enter_order(time_in_force=99_999), "time_in_force must be one of"),
        (OUCH_50, enter_order(price_type="?"), "price_type must be one of"),
        (OUCH_50, enter_order(bbo_weight="0"), "enter_order cannot have bbo_weight"),
        (OUCH_50, ours("cancel_order", firm="ABCD"), "cancel_order cannot have firm"),
        (OUCH_50, b"Q\x00\x03\x02\x63X", "cannot have tag 99"),
        (OUCH_50, b"Q\x00\x04\x03\x1c\x00\x01", "user_ref_index has 1 byte, not 2"),
        (OUCH_50, b"Q\x00\x06\x02\x1c\x01\x02\x1c\x01", "the same tag twice"),
        (OUCH_50, b"Q\x00\x02\x02\x1c\x01", "does not fit its appendage"),
        (OUCH_50, b"Q\x00\x01\x00", "does not fit its appendage"),
    ),
)
def test_a_malformed_message_is_refused_with_its_cause(protocol, message, cause):
    with pytest.raises(ValueError, match=cause):
        send(protocol, message)


@pytest.mark.parametrize(
    ("protocol", "message"),
    cases(
        (PROTOCOLS, enter_order()),
        (PROTOCOLS, enter_order(shares=1, price="0.0001", firm="")),
        (PROTOCOLS, enter_order(shares=999_999, price="199999.99")),
        (PROTOCOLS, ours("cancel_order")),
        (TEXT_TOKENS, enter_order(token=" aB 1")),
        (US, enter_order(symbol="BRK.B", side="sell_short")),
        (ASCII, enter_order(price="200000", time_in_force=0)),
        (BINARY, enter_order(price="214748.3647", cross_type="closing")),
        (BINARY, replace_order("1", "2", price=None)),
        (BINARY, ours("cancel_order", shares=2**32 - 1)),
        (["ouch-4.2"], enter_order(capacity="X", time_in_force=2**32 - 1)),
        (["ouch-4.2"], examples("ouch-4.2", "inbound")["enter_order"].message[:48]),
        (RASH, examples("rash-1.1", "inbound")["enter_order"].message[:139]),
        (RASH, examples("rash-1.1", "inbound")["enter_order_with_cross"].message[:141]),
        (RASH, enter_order(price=None)),
        (RASH, enter_order(price="0", peg_type="midpoint")),
        (RASH, enter_order(route="", capacity="W", max_floor=300, random_reserve=299)),
        (RASH, enter_order(route="NEWX")),
        (RASH, enter_order(type="enter_order_with_cross", display="O", cross_type="R")),
        (NORDIC, enter_order(shares=2**32 - 1, symbol=2**32 - 1)),
        (NORDIC, enter_order(price="0", peg_type="midpoint", party_role_qualifier={"client": "firm"})),
        (OUCH_50, enter_order(token=7, price="200000")),
        (OUCH_50, enter_order(price="0", price_type="market_peg", peg_offset="-0.01")),
        (OUCH_50, enter_order(price="1844674407370955.1615")),
        (OUCH_50, enter_order(time_in_force="6", expire_time=86_399)),
        (OUCH_50, enter_order(time_in_force="E", handling="retail_price_improvement_hidden_indicator")),
        (OUCH_50, ours("modify_order", side="S", shares=0)),
        (["ouch-4.2"], enter_order(display="B", cross_type="A", time_in_force=99_996)),
        *((RASH, enter_order(display=letter)) for letter in "BCcd"),
        (RASH, enter_order(type="enter_order_with_cross", intermarket_sweep="y", cross_type="E")),
        (RASH, enter_order(type="enter_order_with_cross", display="d", cross_type="A")),
        (OUCH_50, replace_order("3:1", "3:2")),
        (OUCH_50, replace_order(1, 2, user_ref_index=3)),
        (OUCH_50, b"X\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00"),
    ),
)
def test_what_the_specification_allows_is_let_through(protocol, message):
    assert send(protocol, message)["type"].startswith(
        ("enter_order", "replace_order", "cancel_order", "modify")
    )
