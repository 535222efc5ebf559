"""These orders are in the books; may this message go?"""

import pytest

from ordertrail.events.journal.records import (
    GapOpened,
    Instrument,
    Limit,
    LimitsSet,
    OpeningPosition,
    OpeningPositionsSet,
    Received,
    Sent,
)
from ordertrail.events.money import SCALE
from ordertrail.events.protocols import PROTOCOL_NAMES, protocol_named
from ordertrail.events.protocols.common.intent import is_cancel
from ordertrail.events.protocols.ctci.inputs import numbered
from ordertrail.events.protocols.ctci.station import station_of
from ordertrail.recovery.guard.limits import LimitGuard, LimitRefusal, Unbooked
from tests.support.ctci import output
from tests.support.desk import Desk
from tests.support.ouch import accepted, broken, cancel, canceled, enter, executed, rejected, replace, trade


class Gate:
    """A desk whose messages pass the guard. Those that are `held` have not reached the journal."""

    def __init__(self, protocol="ouch-4.2", currency="USD", opened=None, **limits):
        self.desk = Desk(protocol, **opened or {})
        amounts = {name: most * SCALE for name, most in limits.items() if not name.startswith("net")}
        self.limits = [Limit("FIRM", currency, enforce=True, **limits | amounts)]
        self.desk.submit(LimitsSet(0, self.limits))
        self.guard, self.held, self.ports = LimitGuard(), [], ["port"]

    def refusal(self, message):
        desk = self.desk
        raw = message if isinstance(message, bytes) else desk.protocol.inbound.encode(message)
        desk.protocol.inbound.check(raw)
        book = desk.recorder.book(desk.session)
        self.intent = desk.protocol.intent(book, raw, 0, False)
        try:
            if self.intent is not None:
                ports = map(desk.recorder.book, self.ports)
                self.guard.check(self.limits, desk.books, book, self.intent, self.held, ports)
        except LimitRefusal as refusal:
            return str(refusal)
        return ""

    def send(self, message):
        assert self.refusal(message) == ""
        self.desk.send(message)

    def hold(self, message):
        assert self.refusal(message) == ""
        self.held.append(Unbooked(self.desk.session, self.desk.sent + len(self.held) + 1, self.intent))

    def room(self, make):
        """The most shares that pass."""
        return next(shares for shares in range(1, 2000) if self.refusal(make(shares))) - 1

    def room_to(self, side, **terms):
        return self.room(lambda shares: enter("NEW", side, shares, **terms))


def modify(token, shares, side="S"):
    return {"type": "modify_order", "token": token, "side": side, "shares": shares}


def test_an_order_may_reach_its_limit_and_not_pass_it():
    gate = Gate(order_value=1000)
    gate.desk.receive(accepted("A", shares=5000))
    assert gate.room_to("B") == gate.room_to("T") == 100
    assert gate.refusal(enter("B", shares=999_999, price="199999")) == (
        "the order would pass FIRM's order_value limit of 1000.0000 USD: it is worth 199998800001.0000"
    )


def test_a_limit_that_is_not_enforced_or_is_another_firms_refuses_nothing():
    gate = Gate(order_value=1)
    assert gate.refusal(enter("A", firm="ELSE", price=None)) == ""
    gate.limits = [Limit("FIRM", order_value=1)]
    assert gate.refusal(enter("A", firm="", price=None)) == ""


def test_buy_and_sell_count_fills_and_the_open_pending_and_unbooked_orders_of_their_side():
    gate = Gate(buy=10_000, sell=10_000)
    gate.desk.receive(
        *trade("F", "B", 100, "20", 1),
        *trade("G", "B", 50, "20", 2),
        broken("G", 2),
        accepted("O", "B", 100, symbol="WXYZ"),
        accepted("S", "T", 300),
        accepted("X", "B", 900, firm="ELSE"),
    )
    gate.send(enter("P", shares=50))
    gate.hold(enter("H", shares=25))
    assert (gate.room_to("B"), gate.room_to("S")) == (625, 700)
    assert "buy limit" in gate.refusal(enter("N", shares=626))
    gate.desk.receive(canceled("O", 100), rejected("P"))
    assert gate.room_to("B") == 775


def test_a_message_that_is_booked_and_not_yet_durable_counts_once():
    gate = Gate(open_value=1000)
    gate.hold(enter("A", shares=60))
    gate.desk.send(enter("A", shares=60))
    assert gate.room_to("S") == 40


def test_net_shares_takes_the_worst_case_in_the_orders_direction():
    gate = Gate(net_shares=500, net_shares_by_symbol={"WXYZ": 7})
    gate.desk.submit(OpeningPositionsSet(0, [OpeningPosition("FIRM", "ABCD", "USD", 200, SCALE)]))
    gate.desk.receive(*trade("F", "B", 100, "10", 1), accepted("B", "B", 50), accepted("S", "S", 400))
    assert (gate.room_to("B"), gate.room_to("T"), gate.room_to("B", symbol="WXYZ")) == (150, 400, 7)
    assert gate.room_to("B", price=None) == 150, "shares need no price"
    assert gate.refusal(enter("N", "T", 401)).endswith("500 in ABCD: it could make the position -501")


@pytest.mark.parametrize(("currency", "room"), [(None, 300), ("SEK", 300), ("EUR", 500)])
def test_net_shares_counts_an_opening_that_the_first_order_would_join(currency, room):
    gate = Gate(currency="SEK", opened={"instruments": {"BF.B": Instrument("BF.B", "SEK")}}, net_shares=500)
    gate.desk.submit(OpeningPositionsSet(0, [OpeningPosition("FIRM", "BF B", currency, 200, SCALE)]))
    assert gate.room_to("B", symbol="BF.B") == room


def test_a_replace_counts_for_what_it_adds_and_its_size_includes_what_was_executed():
    gate = Gate(open_value=1000)
    gate.desk.receive(accepted("A", shares=80), executed("A", 30, "10", 1))
    assert gate.room(lambda shares: replace("A", "B", shares)) == 130
    assert gate.room(lambda shares: replace("A", "B", shares, "20")) == 80


@pytest.mark.parametrize("state", ["send", "hold"])
def test_a_replace_that_awaits_its_answer_counts_at_the_larger_of_both_outcomes(state):
    gate = Gate(open_value=1000)
    gate.desk.receive(accepted("A", shares=10), accepted("Z", shares=20))
    getattr(gate, state)(replace("A", "B", 50))
    getattr(gate, state)(replace("Z", "Y", 1))
    assert gate.room_to("B") == 30
    assert gate.room(lambda shares: replace("B", "C", shares)) == 80


def test_a_refused_replace_gives_its_room_back():
    gate = Gate(open_value=1000)
    gate.desk.receive(accepted("A", shares=10))
    gate.send(replace("A", "B", 100))
    gate.desk.receive(rejected("B"))
    assert gate.room_to("B") == 90


def test_an_order_that_is_not_booked_yet_can_be_replaced_and_a_modify_can_grow_one():
    gate = Gate(sell=1000)
    gate.hold(enter("A", "S", 10))
    assert gate.room(lambda shares: replace("A", "B", shares)) == 100
    assert gate.room(lambda shares: modify("A", shares)) == 100


def test_what_makes_an_order_smaller_passes_whatever_the_books_say():
    gate = Gate(order_value=10, open_value=10, sell=10, net_shares=1)
    gate.desk.receive(accepted("A", "S", 500))
    gate.desk.record(GapOpened, 9)
    for message in (replace("A", "B", 400), replace("A", "B", 500, "9"), modify("A", 400), cancel("A")):
        assert gate.refusal(message) == ""
    assert "order_value" in gate.refusal(replace("A", "B", 500, "11"))


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (enter("N", price=None), "no limit price"),
        (replace("A", "N", 1, None), "no limit price"),
        (enter("N", firm=""), "names no firm"),
        (replace("GHOST", "N", 1), "no order 'GHOST'"),
    ],
)
def test_what_cannot_be_valued_is_refused_with_the_limit_and_the_cause(message, cause):
    gate = Gate(buy=10**6)
    gate.desk.receive(accepted("A"))
    assert gate.refusal(message).startswith("the order cannot be valued against FIRM's buy limit: ")
    assert cause in gate.refusal(message)


def test_an_open_order_without_a_price_stops_its_own_side_until_it_is_gone():
    gate = Gate(buy=10**6, sell=10**6)
    gate.desk.receive(accepted("M", price=None))
    assert ("'M' has no limit" in gate.refusal(enter("N")), gate.refusal(enter("N", "S"))) == (True, "")
    gate.desk.receive(canceled("M", 100))
    assert gate.refusal(enter("N")) == ""


def test_a_gap_stops_the_limits_that_need_the_books_until_it_is_filled():
    gate, alone = Gate(net_shares=1000), Gate(order_value=10**6)
    for each in (gate, alone):
        each.desk.record(GapOpened, 1)
    assert "port is incomplete (1 message is missing)" in gate.refusal(enter("N"))
    assert alone.refusal(enter("N")) == ""
    gate.desk.receive(accepted("A", shares=950))
    assert gate.room_to("B") == 50


def test_every_session_of_the_day_counts_and_so_does_what_names_no_firm():
    gate = Gate(buy=1000, opened={"firm": "FIRM"})
    gate.hold(enter("H", shares=5, firm=""))
    gate.ports.append("other")
    gate.desk.session = "other"
    gate.desk.open("DAY1")
    gate.desk.receive(accepted("A", shares=10), accepted("B", shares=20, firm=""))
    gate.desk.receive(*trade("C", "B", 30, "10", 1, firm=""))
    assert gate.room_to("B") == 35


def test_a_good_till_cancel_order_counts_before_its_port_has_begun_the_day():
    gate = Gate("rash-1.1", buy=1000)
    lasting = enter("G", shares=60) | {"type": "accepted", "timestamp": 0, "time_in_force": 99_960}
    gate.desk.receive(lasting)
    gate.ports.append("other")
    gate.desk.session = "other"
    gate.desk.open("DAY2", "2026-03-18")
    assert gate.room_to("B") == 40


def test_an_order_that_a_late_message_opens_again_is_counted_again():
    gate = Gate(open_value=1000)
    gate.desk.receive(accepted("A", shares=60), canceled("A", 60))
    assert gate.room_to("B") == 100
    book = gate.desk.books.books[0]
    book.resize(book.tokens["A"], 25)
    assert gate.room_to("B") == 75


@pytest.mark.parametrize("protocol", [name for name in PROTOCOL_NAMES if name != "ctci"])
def test_every_protocols_orders_are_valued_and_every_type_with_a_size_is_known(protocol):
    is_nordic = "nordic" in protocol
    opened = {"firm": "FIRM", "instruments": {"7": Instrument("ERIC B", "SEK")} if is_nordic else {}}
    gate = Gate(protocol, "SEK" if is_nordic else "USD", opened, buy=1000)
    layouts = protocol_named(protocol).inbound.by_name
    sized = {name for name, layout in layouts.items() if "shares" in layout.names}
    entries = {name for name in sized if name.startswith("enter_order")}
    assert entries
    assert sized - entries <= {"replace_order", "modify_order", "cancel_order"}

    def order(token, shares, name="enter_order", symbol="7" if is_nordic else "ABCD"):
        return {"type": name, "token": token, "side": "B", "shares": shares, "symbol": symbol, "price": "10"}

    gate.send(order("1", 40))
    for name in entries:
        assert gate.room(lambda shares, name=name: order("2", shares, name)) == 60
    if "replace_order" in layouts:
        assert gate.room(lambda shares: replace("1", "2", shares)) == 100
    if is_nordic:
        assert "currency of 8 is unknown" in gate.refusal(order("2", 1, symbol="8"))
    assert is_cancel(gate.desk.protocol, gate.desk.protocol.inbound.encode(cancel("1")))


def ctci(first_line, size, *more, name="AZ 2", route="ORDER b"):
    return "\r\n".join(["", name, route, "", first_line, size, *more]).encode()


@pytest.fixture
def station():
    """AZ 1 buys 40 at 10, and has the reference REF1."""
    gate = Gate("ctci", opened={"firm": "FIRM"}, buy=1000)
    gate.desk.record(Sent, 1, numbered(ctci("B .SM", "40 KMGB 10", "DAY", name="AZ 1"), 1), 1)
    gate.desk.record(Received, 0, [output(1, 1, ["AZ 1 .SM", "ACCEPTED 20260317 093000 REF1"])], 1)
    assert gate.desk.only("order", "status", "open") == ("open", 40)
    return gate


@pytest.mark.parametrize(
    ("make", "room"),
    [
        (lambda n: ctci("B .SM", f"{n} KMGB 10"), 60),
        (lambda n: ctci("B .SM", f"10 KMGB 10 {n}"), 50),
        (lambda n: ctci("B", f"{n} KMGB 10", name="AZ0002", route="OTHER c MMKR"), 60),
        (lambda n: ctci("B .SM", f"{n} KMGB 10", "CXL REF1"), 100),
        (lambda n: ctci("B .SM", f"{n} KMGB 10", "CXL OTHER"), 60),
        (lambda n: ctci("B .SM", f"{n} KMGB 10", "UPD REF1", "40 KMGB 10"), 100),
        (lambda n: ctci("B .SM", f"+{n} KMGB 10", "UPD REF1", "40 KMGB 10"), 60),
        (lambda n: ctci("B .SM", f"{n} KMGB 10", "CXL B", "40 KMGB 10", "RE AZ 1/031726"), 100),
    ],
    ids=["order", "reserve", "aces", "replace", "replace of another", "update", "increment", "version one"],
)
def test_ctci_texts_are_valued(station, make, room):
    assert station.room(make) == room


def test_a_ctci_update_that_awaits_its_answer_counts_and_a_market_order_is_refused(station):
    update = ctci("B .SM", "+50 KMGB 10", "UPD REF1", "40 KMGB 10")
    station.desk.record(Sent, 2, numbered(update, 2), 1)
    assert station.room(lambda n: ctci("B .SM", f"{n} KMGB 10")) == 10
    assert "no limit price" in station.refusal(ctci("B .SM", "1 KMGB MKT"))
    assert is_cancel(station.desk.protocol, ctci("CXL B .SM", "40 KMGB 10", "RE AZ 1/031726"))
    assert not is_cancel(station.desk.protocol, update)


def test_a_ctci_order_that_names_no_channel_is_its_only_stations_firms():
    gate = Gate("ctci", opened={"firm": "ELSE"}, order_value=100)
    station_of(gate.desk.books.books[0], 1).firm = "FIRM"
    assert gate.room(lambda n: ctci("B .SM", f"{n} KMGB 10")) == 10
