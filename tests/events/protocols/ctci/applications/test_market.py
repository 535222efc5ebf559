"""The market center's messages in the books."""

from itertools import permutations

import pytest

from ordertrail.events.protocols.ctci.applications import apply_output
from ordertrail.events.protocols.ctci.applications.lateness import OUT_OF_ORDER

from .support import REF1, REF2, REF3, Station, accepted, executed, order, ur_out

CANCEL = f"|AZ 2|ORDER b||CXL B .SM|500 UBCD 10.25||RE AZ 1/031726 {REF1}"
REPLACE = f"|AZ 2|ORDER b||B .SM|300 UBCD 10.30|DAY|CXL {REF1}"
REINSTATE = f"|AZ 3|ORDER b||RIN B .SM|500 UBCD 10.25||RE AZ 1/031726 {REF1}"


def replace_v1(size):
    return f"|AZ 2|ORDER b||B .SM|{size}||CXL B|500 UBCD 10.25|RE AZ 1/031726 {REF1}"


def update(size):
    return f"|AZ 2|ORDER b||B .SM|{size}||UPD {REF1}|500 UBCD 10.25"


def amended(size, canceled, reference=REF1, outcome="ACCEPTED"):
    return f"AZ 2 .SM|B {size}|B {canceled} UBCD 10.25|FIRM|{reference}|{outcome}"


@pytest.fixture
def desk():
    """With one accepted order to buy 500."""
    station = Station()
    station.echo = station.send(order())
    station.receive(accepted())
    return station


def test_an_acknowledgement_takes_its_terms_from_our_input():
    desk = Station()
    desk.send(order("AZ0012", "200 OXY PRB 48.125 800 200", "SSHRT EXEMPT"))
    assert desk.state() == ("pending", 1000, 0)
    desk.receive("FIRM|STATUS C170A|" + accepted("AZ 12"))
    terms = ("order_id", "symbol", "side", "price", "open", "status")
    assert desk.only("order", *terms) == (
        "AZ 12/031726",
        "OXY PRB",
        "sell_short_exempt",
        "48.1250",
        1000,
        "open",
    )
    assert desk.types() == ["order_sent", "order_accepted"]
    assert desk.unanswered() == 0


@pytest.mark.parametrize("price", ["MKT", "NBBO"])
def test_an_order_without_a_limit_has_no_price(price):
    desk = Station()
    desk.send(order(size=f"100 UBCD {price}"))
    assert desk.only("order", "price") == (None,)


def test_executions_fill_the_order_at_their_own_time(desk):
    desk.receive(executed(200, "LVS 300"))
    assert desk.state() == ("partially_filled", 300, 200)
    desk.receive(executed(300, "FILLS", "00000A"))
    assert desk.state() == ("filled", 0, 500)
    first = desk.rows("execution")[0]
    assert (first["exec_id"], first["time"]) == ("000001", "2026-03-17T13:31:07.000000000Z")
    assert desk.only("position", "bought", "open_buy", "complete") == (500, 0, True)


def test_what_is_left_includes_the_reserve():
    desk = Station()
    desk.send(order(size="200 UBCD 10.25 800"))
    desk.receive(accepted(), executed(200, "LVS 200 600"))
    assert desk.state() == ("partially_filled", 800, 200)


def test_an_execution_whose_acknowledgement_comes_late_still_finds_its_order():
    desk = Station()
    desk.send(order())
    desk.receive(executed(200, "LVS 300"), accepted())
    assert desk.state() == ("partially_filled", 300, 200)
    assert desk.anomalies() == []


def test_a_late_execution_does_not_take_its_shares_twice(desk):
    desk.receive(executed(100, "LVS 300", "000002"), executed(100, "LVS 400"))
    assert desk.state() == ("partially_filled", 300, 200)


@pytest.mark.parametrize("arrival", list(permutations(range(3))))
@pytest.mark.parametrize(
    ("last", "state"),
    [(ur_out(200), ("canceled", 0, 300)), (executed(200, "FILLS", "3"), ("filled", 0, 500))],
)
def test_messages_that_overtake_each_other_end_the_same(desk, arrival, last, state):
    messages = [executed(100, "LVS 400"), executed(200, "LVS 200", "2"), last]
    desk.receive(*(messages[index] for index in arrival))
    assert (desk.state(), desk.anomalies()) == (state, [])


def test_a_fill_beyond_the_order_is_booked_and_flagged(desk):
    desk.receive(ur_out(500), executed(200, "FILLS"))
    assert (desk.state(), desk.anomalies()) == (("canceled", 0, 200), ["fill_on_closed_order"])


def test_a_kill_breaks_its_fill_and_reopens_nothing(desk):
    desk.receive(executed(200, "LVS 300"), executed(100, "LVS 200", "000002"))
    desk.receive(executed(200, "LVS 300", side="CXL BOT"))
    assert desk.state() == ("partially_filled", 200, 100)
    assert [row["status"] for row in desk.rows("execution")] == ["broken", "active"]


def test_a_kill_finds_a_fill_that_a_person_entered(desk):
    desk.adjust("fill", "000002", symbol="UBCD", side="buy", quantity=100, price="10.25")
    assert desk.only("position", "bought") == (100,)
    desk.receive(executed(100, "LVS 400", "000002", side="CXL BOT"))
    assert (desk.only("position", "bought"), desk.anomalies()) == ((0,), [])


def test_a_kill_that_overtakes_its_execution_breaks_it_on_arrival(desk):
    desk.receive(executed(200, "LVS 300", side="CXL BOT"), executed(200, "LVS 300"))
    assert desk.only("position", "bought") == (0,)
    assert desk.anomalies() == ["unknown_fill"]
    assert len(desk.books.books[0].state.unknown_fills) == 1


def test_a_kill_without_an_execution_reference_breaks_one_fill_by_its_terms(desk):
    desk.receive(executed(100, "LVS 400", ""), executed(200, "LVS 200", ""), executed(100, "LVS 100", ""))
    desk.receive(executed(100, "LVS 100", "", side="CXL BOT"))
    assert desk.state() == ("partially_filled", 100, 300)


def test_both_sides_of_a_self_trade_are_booked(desk):
    desk.send(order("AZ 2", side="S"))
    desk.receive(accepted("AZ 2", REF2), executed(500, "FILLS"))
    desk.receive(executed(500, "FILLS", name="AZ 2", reference=REF2, side="SLD"))
    assert desk.only("position", "bought", "sold") == (500, 500)


def test_an_execution_for_an_order_entered_elsewhere_is_booked_in_full():
    desk = Station()
    desk.receive("ADVS|" + executed(200, "LVS 300", side="SLD SHRT", symbol="ROY PR"))
    assert desk.only("execution", "firm", "symbol", "side") == ("ADVS", "ROY PR", "sell_short")
    assert desk.only("position", "sold", "open_sell", "complete") == (200, 0, True)
    desk.receive(ur_out(300))
    assert (desk.rows("order"), desk.anomalies()) == ([], [])


def test_a_listener_learns_an_acknowledged_orders_terms_from_its_execution():
    desk = Station()
    desk.receive(accepted())
    assert desk.only("order", "symbol", "open", "status") == (None, None, "open")
    desk.receive(executed(200, "LVS 300"))
    assert desk.only("order", "symbol", "side", "price", "open") == ("UBCD", "buy", "10.2500", 300)


def test_a_listener_learns_them_from_a_cancel_too():
    desk = Station()
    desk.receive(accepted(), ur_out(500))
    assert desk.only("order", "symbol", "status", "open") == ("UBCD", "canceled", 0)


def test_a_late_acknowledgement_gathers_the_fills_that_came_first():
    desk = Station()
    desk.receive(executed(500, "FILLS"), accepted())
    assert desk.only("order", "symbol", "status", "open", "executed") == ("UBCD", "filled", 0, 500)


def test_the_reference_decides_between_orders_of_one_name(desk):
    desk.send(order(size="100 UBCD 10.25"))
    desk.receive(
        accepted(reference=REF2), executed(100, "LVS 400"), executed(700, "FILLS", "9", reference=REF3)
    )
    assert desk.states() == [("AZ 1/031726", "partially_filled", 400, 100), ("AZ 1/031726#2", "open", 100, 0)]
    assert desk.only("position", "bought") == (800,)


def test_a_service_bureaus_firms_may_use_one_name():
    desk = Station()
    desk.send(order(origin="AAAA"))
    desk.send(order(size="100 TALK 4", origin="BBBB"))
    desk.receive("BBBB|" + accepted())
    assert [(row["firm"], row["status"]) for row in desk.rows("order")] == [
        ("AAAA", "pending"),
        ("BBBB", "open"),
    ]


def test_a_possible_duplicate_and_its_reject_leave_the_order_alone(desk):
    desk.reject("DUPLICATE ENTRY", desk.send(order(side="POSS DUPE B")))
    assert desk.state() == ("open", 500, 0)


@pytest.mark.parametrize("kill", [False, True])
def test_a_quote_execution_moves_the_market_makers_position(kill):
    desk = Station()
    report = (
        " .SM|REPORT MMKR|{}|300 KMGB 21.5 .B|.000700 200|:P PI||0712 SIZE300 10:00:01 .KOSE|QT 000009 LP"
    )
    desk.receive(report.format("SLD"), *([report.format("CXL SLD")] if kill else []))
    assert desk.only("position", "firm", "sold", "open_sell") == ("MMKR", 0 if kill else 300, 0)
    assert desk.only("execution", "order_id", "exec_id") == ("QT", "000009")


def test_a_market_makers_report_fills_its_order(desk):
    desk.receive(f"AZ 1 .SM|REPORT FIRM|BOT|100 UBCD 10.25|.400||0712 KOSE100 10:00:01|{REF1} 000001 LP")
    assert desk.state() == ("partially_filled", 400, 100)


def test_a_cancel_is_unanswered_until_ur_out(desk):
    desk.send(CANCEL)
    assert (desk.state(), desk.unanswered()) == (("open", 500, 0), 1)
    desk.receive(ur_out(500, "AZ 2"))
    assert (desk.state(), desk.unanswered()) == (("canceled", 0, 0), 0)


@pytest.mark.parametrize(
    ("outcome", "state"),
    [
        ([executed(200, "FILLS")], ("filled", 0, 200)),
        ([executed(100, "FILLS"), ur_out(100)], ("canceled", 0, 100)),
        ([ur_out(100), executed(100, "FILLS")], ("filled", 0, 100)),
        (["STATUS|REJ - ORDER NOT EXECUTED|" + order() + "|0001"], ("canceled", 0, 0)),
    ],
)
def test_shares_in_delivery_stay_open_until_the_delivery_ends(desk, outcome, state):
    desk.send(CANCEL)
    desk.receive(ur_out("300 LVS 200"))
    assert desk.state() == ("open", 200, 0)
    desk.receive(*outcome)
    assert (desk.state(), desk.anomalies()) == (state, [])


def test_a_mass_cancel_takes_only_the_orders_that_are_confirmed(desk):
    desk.send(order("AZ 2"))
    desk.send("|AZ 3|OTHER b||MCXL Z .SM|0 UBCD 0|ALL TYP QOU|SYS Q")
    desk.receive(accepted("AZ 2", REF2), ur_out(500, "AZ 3", REF2), ur_out(100, "AZ 3", "QT"))
    assert [state[1] for state in desk.states()] == ["open", "canceled"]
    assert (desk.types()[-1], desk.anomalies(), desk.unanswered()) == ("quote_canceled", [], 0)


@pytest.mark.parametrize("step", [1, -1])
def test_replace_version_two_makes_a_chain_whichever_half_comes_first(desk, step):
    desk.receive(executed(100, "LVS 400"))
    desk.send(REPLACE)
    desk.receive(*[accepted("AZ 2", REF2), ur_out(400)][::step])
    assert desk.only("order", "tokens", "price") == (["AZ 1/031726", "AZ 2/031726"], "10.3000")
    assert desk.state() == ("partially_filled", 300, 100)
    desk.receive(executed(300, "FILLS", "000002", "AZ 2", REF2))
    assert (desk.state(), desk.anomalies(), desk.unanswered()) == (("filled", 0, 400), [], 0)


def test_a_replaced_orders_shares_in_delivery_fill_without_touching_the_new_ones(desk):
    desk.send(replace_v1("900 UBCD 10.30"))
    desk.receive(amended("900 UBCD 10.30 .RES 0 .REF 0", 300, REF2, "UR OUT"), executed(200, "FILLS"))
    assert (desk.state(), desk.anomalies()) == (("open", 900, 200), [])
    desk.receive(executed(100, "FILLS", "000002"))
    assert desk.anomalies() == ["fill_on_replaced_token"]


def test_replace_version_one_with_a_change_keeps_the_reference(desk):
    desk.send(replace_v1("+100 UBCD 10.25"))
    desk.receive(amended("600 UBCD 10.25 .RES 200 .REF 100", 0), executed(100, "LVS 500 200"))
    assert desk.only("order", "tokens", "open") == (["AZ 1/031726", "AZ 2/031726"], 700)
    assert desk.anomalies() == []


def test_the_second_acknowledgement_of_one_replace_only_sets_the_reserve(desk):
    desk.send(replace_v1("900 UBCD 10.25 -100"))
    desk.receive(amended("900 UBCD 10.25 .RES 300", 500, REF2, "UR OUT"))
    desk.receive(amended("900 UBCD 10.25 .RES 200", 100, REF2, "UR OUT"))
    assert desk.only("order", "replaces", "open") == (1, 1100)


def test_an_update_changes_the_order_in_place_and_a_later_ur_out_completes_it(desk):
    desk.send(update("-300 UBCD 10.25"))
    desk.receive(amended("300 UBCD 10.25", 200))
    assert (desk.types()[-1], desk.only("order", "replaces", "open")) == ("order_modified", (0, 300))
    desk.receive(ur_out(100))
    assert (desk.state(), desk.unanswered()) == (("open", 200, 0), 0)


def test_an_update_that_ends_in_ur_out_cancels(desk):
    desk.send(update("-500 UBCD 10.25"))
    desk.receive(amended("0 UBCD 10.25", 500, outcome="UR OUT"))
    assert desk.state() == ("canceled", 0, 0)


def test_requests_may_name_references_whose_acknowledgements_are_behind_a_gap():
    desk = Station()
    desk.send(order())
    desk.send(REPLACE)
    desk.send(f"|AZ 3|ORDER b||B .SM|900 UBCD 10||CXL B|300 UBCD 10.30|RE AZ 2/031726 {REF2}")
    desk.send(f"|AZ 4|ORDER b||CXL B .SM|900 UBCD 10||RE AZ 3/031726 {REF3}")
    desk.receive(accepted(), accepted("AZ 2", REF2), ur_out(500))
    desk.receive(amended("900 UBCD 10", 300, REF3, "UR OUT").replace("AZ 2", "AZ 3"))
    assert desk.only("order", "tokens", "open") == ([f"AZ {n}/031726" for n in (1, 2, 3)], 900)
    assert desk.unanswered() == 1
    desk.receive(ur_out(900, "AZ 3", REF3))
    assert (desk.state(), desk.anomalies(), desk.unanswered()) == (("canceled", 0, 0), [], 0)


def test_replacing_an_order_that_we_never_heard_of_starts_a_chain_at_its_reference():
    desk = Station()
    desk.send(REPLACE)
    desk.receive(accepted("AZ 2", REF2), ur_out(500))
    assert desk.only("order", "tokens", "open") == ([REF1, "AZ 2/031726"], 300)
    assert (desk.types()[-1], desk.unanswered()) == ("replaced_order_canceled", 0)


def test_a_late_update_does_not_reopen_a_filled_order(desk):
    desk.send(update("-100 UBCD 10.25"))
    desk.receive(executed(400, "FILLS"), amended("400 UBCD 10.25", 100))
    assert desk.state() == ("filled", 0, 400)


@pytest.mark.parametrize(("body", "status"), [("B .SM|500 UB", "rejected"), ("CXL B .SM|500 UB", "pending")])
def test_a_cut_off_echo_closes_the_waiting_order_of_its_name_unless_it_is_a_cancel(body, status):
    desk = Station()
    desk.send(order())
    desk.reject("INVALID FORMAT", f"|AZ 1|ORDER b||{body}")
    assert desk.state()[0] == status


def test_replacing_an_order_entered_elsewhere_starts_its_chain():
    desk = Station()
    desk.receive(executed(100, "LVS 400"))
    desk.send(REPLACE)
    desk.receive(accepted("AZ 2", REF2), ur_out(400))
    assert desk.states() == [("AZ 1/031726", "partially_filled", 300, 100)]
    assert (desk.anomalies(), desk.unanswered()) == ([], 0)


def test_a_reinstate_brings_back_what_the_purge_took(desk):
    desk.receive(executed(100, "LVS 400"), ur_out(400))
    desk.send(REINSTATE)
    desk.receive(accepted("AZ 3", keyword="REINSTATED"))
    assert desk.state() == ("partially_filled", 400, 100)
    assert (desk.types()[-1], desk.only("position", "open_buy")) == ("order_reinstated", (400,))


def test_a_reinstate_of_an_order_that_we_never_held_takes_its_terms_from_our_input():
    desk = Station()
    desk.send(REINSTATE)
    desk.receive(accepted("AZ 3", keyword="REINSTATED"))
    assert (desk.states(), desk.unanswered()) == ([("AZ 1/031726", "open", 500, 0)], 0)


@pytest.mark.parametrize("reject", ["STATUS|REJ-FORMAT ERROR|", "FIRM|STATUS|REJ \x96 INVALID PRICE|"])
def test_a_reject_closes_a_pending_order(reject):
    desk = Station()
    desk.receive(reject + desk.send(order()).replace("ORDER b", "OTHER m"))
    assert (desk.state(), desk.unanswered()) == (("rejected", 0, 0), 0)


def test_a_reject_closes_an_order_after_acceptance(desk):
    desk.receive(executed(100, "LVS 400"))
    desk.reject("ORDER TIMED OUT", desk.echo)
    assert (desk.state(), desk.types()[-1]) == (("rejected", 0, 100), "order_rejected")


def test_an_acknowledgement_that_comes_after_its_reject_makes_no_second_order():
    desk = Station()
    desk.reject("ORDER TIMED OUT", desk.send(order()))
    (book,) = desk.books.books
    book.late.expected, book.stream(book.channel).next = True, 100
    desk.receive(accepted())
    assert (desk.state(), desk.types()[-1]) == (("rejected", 0, 0), "order_confirmed")


def test_a_message_that_is_booked_after_a_later_one_about_its_order_leaves_a_doubt(desk):
    (book,) = desk.books.books
    book.late.expected = True
    for book.sequence, report in ((9, executed(100, "LVS 300")), (10, executed(50, "LVS 250", "AAAAAB"))):
        apply_output(book, report.split("|"))
    assert book.state.incomplete_reasons == []
    book.sequence = 8
    apply_output(book, executed(100, "LVS 400", "AAAAAC").split("|"))
    assert (book.state.incomplete_reasons, desk.only("position", "bought")) == ([OUT_OF_ORDER], (250,))


def test_a_replacement_that_times_out_is_echoed_as_its_replace(desk):
    echo = desk.send(REPLACE)
    desk.receive(accepted("AZ 2", REF2))
    desk.reject("ORDER NOT EXECUTED", desk.echo)
    assert desk.state() == ("open", 300, 0)
    desk.reject("ORDER TIMED OUT", echo)
    assert desk.state() == ("rejected", 0, 0)


@pytest.mark.parametrize(
    ("request_text", "event"),
    [
        (CANCEL, "cancel_rejected"),
        (REPLACE, "replace_rejected"),
        (replace_v1("+100 UBCD 10.25"), "replace_rejected"),
        (update("100 UBCD 10.25"), "request_rejected"),
        (REINSTATE, "request_rejected"),
        ("|AZ 3|OTHER b||MCXL B .SM|0 UBCD 0", "request_rejected"),
    ],
)
def test_a_rejected_request_leaves_the_order_as_it_was(desk, request_text, event):
    desk.reject("ACTION REJECTED", desk.send(request_text))
    assert (desk.state(), desk.types()[-1], desk.unanswered()) == (("open", 500, 0), event, 0)


@pytest.mark.parametrize("echo", ["-->", order("ZZ 9") + "|0007", "one|two"])
def test_a_reject_that_matches_nothing_is_an_anomaly(desk, echo):
    desk.reject("INVALID FORMAT", echo)
    assert (desk.state(), desk.anomalies()) == (("open", 500, 0), ["unmatched_reject"])


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("xMSOS: ADVS UBCD-POSITION EXHAUSTED **** 13:05", "position_exhausted"),
        ("xMSOS: ADVS UBCD -QUOTE UPDATE 11.5 12.01 \a**** 13:05", "quote_updated"),
    ],
)
def test_an_exposure_warning_is_an_event_and_an_alert(text, kind):
    desk = Station()
    desk.receive(text)
    assert desk.types() == ["exposure_warning", "alert"]
    assert desk.only("alert", "kind", "firm", "symbol") == (kind, "ADVS", "UBCD")


def test_a_later_days_execution_finds_the_good_till_cancel_order_by_its_reference(desk):
    desk.send(order("AZ 2", options="GTC"))
    desk.receive(accepted("AZ 2", REF2))
    desk.open("DAY2", "2026-03-18", firm="FIRM")
    desk.send(order("AZ 2"))
    desk.receive(executed(200, "LVS 300", name="AZ 2", reference=REF2), accepted("AZ 2", REF3))
    assert desk.states() == [("AZ 2/031726", "partially_filled", 300, 200), ("AZ 2/031826", "open", 500, 0)]


def test_an_unreadable_message_is_flagged_and_the_next_is_booked(desk):
    desk.receive("AZ 1 .SM|BOT|many UBCD 10", executed(500, "FILLS"))
    assert (desk.anomalies(), desk.state()) == (["undecodable"], ("filled", 0, 500))
