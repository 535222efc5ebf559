"""What the venue says to a client's messages."""

from decimal import Decimal

import pytest

from ordertrail.service.simulator.answers import Malformed, answer
from ordertrail.service.simulator.clocks import counting_clock
from ordertrail.service.simulator.dialects import DIALECTS
from ordertrail.service.simulator.soup import SoupPort

WITH_REPLACE = ["ouch-4.2", "ouch-5.0", "ouch-nordic-4", "ouch-nordic-5"]


class Client:
    def __init__(self, protocol="ouch-4.2"):
        self.port = SoupPort(protocol, "DAY1", counting_clock())
        self.market = self.port.market
        self.answers = []

    def ask(self, kind, **fields):
        """Returns the types of the answers."""
        before = len(self.market.messages)
        answer(self.market, self.port.dialect.ask(type=kind, **fields))
        self.answers = list(map(self.port.dialect.protocol.outbound.decode, self.market.messages[before:]))
        return [each["type"] for each in self.answers]

    def enter(self, token="1", kind="enter_order", **fields):
        symbol = self.port.dialect.listings[0].symbol
        return self.ask(
            kind, token=token, **{"side": "B", "shares": 500, "symbol": symbol, "price": "10"} | fields
        )

    def replace(self, previous="1", token="2", shares=500):
        return self.ask("replace_order", previous_token=previous, token=token, shares=shares, price="11")

    def fill(self, token, shares):
        self.market.fill(self.market.live[token], shares, Decimal(10))

    def said(self, field):
        value = self.answers[-1][field]
        return getattr(value, "label", value)


@pytest.mark.parametrize("protocol", DIALECTS)
def test_repeats_of_an_order_and_its_cancels_do_no_harm(protocol):
    client = Client(protocol)
    assert client.enter() == ["accepted"]
    assert client.said("firm") == "SIMU"
    assert client.enter() == []
    for keep, removed in ((300, 200), (0, 300)):
        assert client.ask("cancel_order", token="1", shares=keep) == ["canceled"]
        assert client.said("shares") == removed
        assert client.ask("cancel_order", token="1", shares=keep) == []
    assert client.enter() == []
    assert [(row["symbol"], row["status"]) for row in client.port.order_rows()] == [
        (client.port.dialect.listings[0].symbol, "canceled")
    ]


@pytest.mark.parametrize("protocol", WITH_REPLACE)
def test_a_replace_of_a_dead_order_or_with_a_used_token_is_ignored(protocol):
    client = Client(protocol)
    client.enter("1")
    client.enter("2")
    assert client.replace("1", "2") == []
    client.fill("1", 500)
    assert client.replace("1", "3") == []


@pytest.mark.parametrize("protocol", WITH_REPLACE)
def test_an_invalid_replace_cancels_the_order_and_leaves_its_token_free(protocol):
    client = Client(protocol)
    client.enter()
    assert client.replace(shares=1_000_000) == ["canceled"]
    assert (client.said("token"), client.said("shares")) == ("1", 500)
    assert client.enter("2") == ["accepted"]


@pytest.mark.parametrize("protocol", WITH_REPLACE)
def test_a_replace_of_a_cross_order_is_rejected_and_uses_up_its_token(protocol):
    client = Client(protocol)
    client.enter(cross_type="C")
    assert client.replace() == ["rejected"]
    assert client.said("token") == "2"
    assert client.enter("2") == []
    assert client.market.live["1"].open == 500


@pytest.mark.parametrize("protocol", WITH_REPLACE)
def test_a_replace_counts_what_the_chain_has_executed(protocol):
    client = Client(protocol)
    client.enter()
    client.fill("1", 100)
    assert client.replace() == ["replaced"]
    assert (client.said("shares"), client.said("price")) == (400, "11.0000")
    assert client.replace() == []


def test_a_replace_down_to_what_is_executed_ends_the_order():
    client = Client()
    client.enter()
    client.fill("1", 100)
    assert client.replace(shares=100) == ["replaced"]
    assert client.answers[0]["order_state"].code == "D"


def test_a_cross_order_cannot_be_reduced_and_its_cancel_waits():
    client = Client()
    client.enter(cross_type="C")
    assert client.ask("cancel_order", token="1", shares=100) == ["cancel_reject"]
    assert client.ask("cancel_order", token="1") == ["cancel_pending"]
    assert client.ask("cancel_order", token="1") == []


def test_a_modify_changes_how_to_sell_but_never_to_a_buy():
    client = Client()
    client.enter(side="S")
    client.fill("1", 100)
    assert client.ask("modify_order", token="1", side="B", shares=500) == []
    assert client.ask("modify_order", token="1", side="T", shares=300) == ["modified"]
    assert (client.said("side"), client.said("shares")) == ("sell_short", 200)


@pytest.mark.parametrize(("protocol", "lifetime"), [("ouch-4.2", 0), ("rash-1.1", 0), ("ouch-5.0", "3")])
def test_immediate_or_cancel(protocol, lifetime):
    assert Client(protocol).enter(time_in_force=lifetime) == ["accepted", "canceled"]


def test_nordic_5_numbers_its_rejects_and_answers_instructions_and_queries():
    client = Client("ouch-nordic-5")
    assert (client.enter("7", shares=0), client.answers[0]["reason"].code) == (["rejected"], 5)
    assert client.enter("6") == []
    terms = {"symbol": "NOKIA", "instruction": "E", "add_or_remove": "A"}
    assert client.ask("market_maker_instruction", token="8", **terms) == ["market_maker_instruction_response"]
    assert (client.ask("account_query"), client.said("next_token")) == (["account_query_response"], "9")


def test_a_nordic_5_cancel_names_the_total_with_what_is_executed():
    client = Client("ouch-nordic-5")
    client.enter()
    client.fill("1", 100)
    assert (client.ask("cancel_order", token="1", shares=300), client.said("shares")) == (["canceled"], 200)


@pytest.mark.parametrize("protocol", [name for name in DIALECTS if name != "ouch-nordic-5"])
def test_orders_are_rejected_for_their_size_and_after_the_close(protocol):
    client = Client(protocol)
    assert client.enter("1", shares=0) == ["rejected"]
    assert client.said("reason") == "shares_over_safety_threshold"
    client.port.end_day()
    assert client.enter("2") == ["rejected"]
    assert client.said("reason").endswith("closed")


@pytest.mark.parametrize("protocol", ["ouch-4.2", "ouch-5.0", "rash-1.1"])
def test_a_price_above_the_highest_limit_is_rejected_unless_it_means_market(protocol):
    client = Client(protocol)
    assert (client.enter("1", price="250000"), client.said("reason")) == (["rejected"], "invalid_price")
    assert (client.enter("2", price=None), client.said("price")) == (["accepted"], None)


def test_a_rash_cross_order_is_echoed_with_its_cross():
    client = Client("rash-1.1")
    assert client.enter(kind="enter_order_with_cross", cross_type="C", customer_id="DESK 4") == [
        "accepted_with_cross"
    ]
    assert client.said("customer_id") == "DESK 4"


def test_ouch_5_references_must_rise_within_their_index():
    client = Client("ouch-5.0")
    assert [client.enter(token) for token in ("7", "6", "2:6")] == [["accepted"], [], ["accepted"]]
    assert client.ask("account_query") == ["account_query_response"]
    assert str(client.said("next_token")) == "8"


def test_ouch_5_mass_cancel_and_disabled_entry():
    client = Client("ouch-5.0")
    client.enter("1")
    client.enter("2", symbol="MSFT")
    assert client.ask("mass_cancel", token="3", symbol="MSFT") == ["mass_cancel_response", "canceled"]
    assert list(client.market.live) == ["1"]
    assert client.ask("disable_order_entry", token="4") == ["disable_order_entry_response"]
    assert client.enter("5") == ["rejected"]
    client.ask("enable_order_entry", token="6")
    assert client.enter("7") == ["accepted"]


@pytest.mark.parametrize("protocol", DIALECTS)
def test_a_malformed_message_changes_nothing(protocol):
    client = Client(protocol)
    symbol = client.port.dialect.listings[0].symbol
    good = client.port.dialect.ask(
        type="enter_order", token="1", side="B", shares=1, symbol=symbol, price="1"
    )
    for message in (b"", b"?" + good[1:], good[:20], good + b"xyz", good.replace(b"B", b"?", 1)):
        with pytest.raises(Malformed):
            answer(client.market, message)
    assert len(client.market.messages) == 1


def test_the_flow_fills_a_clients_order_and_does_nothing_else_to_it():
    client = Client()
    client.enter()
    order = client.market.live["1"]
    client.port.release(3000)
    assert (order.tokens, order.status) == (["1"], "filled")
