"""ACES's messages in the books, in both roles."""

import pytest

from .support import Station

ORDER = "|AZ0001|OTHER c KSEC||BUY|400 KMGB 21.00|GTC"
CANCEL = "|AZ0002|OTHER ACES KSEC||CXL B|400 KMGB 21|GTC|RE AZ0001/031726"
REPLACE = "|AZ0002|OTHER C KSEC||B|500 KMGB 22|DAY||CXL B|400 KMGB 21|GTC||RE AZ0001/031726"
NAME = "AZ0001/031726"


def execution(shares, left, name=NAME, clearing="0712", currency="USD"):
    return f"{name}|BOT|{shares} KMGB 21 {currency}|ON 21 {currency} LMT|{left}|GTC||{clearing} KSEC{shares}"


@pytest.fixture
def desk():
    """An order-entry firm that has sent an order to buy 400."""
    station = Station()
    station.echo = station.send(ORDER)
    return station


@pytest.fixture
def maker():
    """The market maker that has received it."""
    station = Station("KSEC")
    station.receive("REPORT acKSEC|AZ 0001/031726|B|400 KMGB 21 USD|GTC|KOSE")
    return station


def report(maker, body):
    return maker.send(f"KSEC||OTHER ACESP||{body}")


def test_a_confirmation_opens_the_order_and_may_repeat(desk):
    assert desk.state() == ("pending", 400, 0)
    desk.receive(*[f"{NAME}|BUY 400 KMGB 21 USD|UR HERE"] * 2)
    assert desk.types() == ["order_sent", "order_accepted", "order_confirmed"]
    assert desk.state() == ("open", 400, 0)


def test_executions_need_no_confirmation_and_have_no_id(desk):
    desk.receive(execution(200, "LVS 200"), execution(200, "FILLS"))
    assert (desk.state(), desk.anomalies(), desk.unanswered()) == (("filled", 0, 400), [], 0)
    assert [row["exec_id"] for row in desk.rows("execution")] == [None, None]


def test_an_execution_in_another_symbol_or_of_another_day_is_not_this_orders(desk):
    desk.receive(execution(100, "FILLS").replace("KMGB", "TALK"), execution(100, "FILLS", "AZ0001/031626"))
    assert desk.state() == ("pending", 400, 0)
    assert [(row["symbol"], row["bought"]) for row in desk.rows("position")] == [("KMGB", 100), ("TALK", 100)]


def test_the_market_maker_tells_apart_orders_of_one_name(desk):
    desk.send(ORDER.replace("KSEC", "ROYL"))
    desk.receive(execution(400, "FILLS"))
    assert [state[1] for state in desk.states()] == ["filled", "pending"]


def test_another_currency_has_its_own_position():
    desk = Station()
    desk.send(ORDER.replace("21.00", "21.00 CAD"))
    desk.receive(execution(400, "FILLS", currency="CAD"))
    assert desk.only("position", "currency", "bought") == ("CAD", 400)


def test_ur_out_confirms_a_cancel(desk):
    desk.send(CANCEL)
    desk.receive(f"{NAME}|B 400 KMGB 21 USD GTC|UR OUT")
    assert (desk.state(), desk.unanswered()) == (("canceled", 0, 0), 0)


@pytest.mark.parametrize(
    "confirmation",
    [
        f"{NAME}|B 500 KMGB 22 USD DAY|UR OUT",
        f"{NAME}|B 400 KMGB 21 USD GTC|UR OUT",
        "AZ0002/031726|B 500 KMGB 22 USD DAY|UR OUT",
        f"{NAME}|B 500 KMGB 22 DAY|B 400 KMGB 21 GTC|UR OUT",
    ],
)
def test_ur_out_confirms_a_replace_that_we_asked_for(desk, confirmation):
    desk.send(REPLACE)
    desk.receive(confirmation)
    assert desk.only("order", "tokens", "price", "open") == ([NAME, "AZ0002/031726"], "22.0000", 500)
    desk.receive(execution(500, "FILLS", "AZ0002/031726"))
    assert (desk.state(), desk.anomalies(), desk.unanswered()) == (("filled", 0, 500), [], 0)


@pytest.mark.parametrize(
    ("request_text", "answer", "event"),
    [
        (CANCEL, f"{NAME}|B 400 KMGB 21 USD|UR REJ", "cancel_rejected"),
        (REPLACE, f"{NAME}|B 500 KMGB 22 USD|B 400 KMGB 21 USD|UR REJ", "replace_rejected"),
        (CANCEL, f"STATUS| REJ - CANT FIND|{CANCEL}|0002", "cancel_rejected"),
        (REPLACE, f"STATUS| REJ - INVALID PRICE|{REPLACE}|0002", "replace_rejected"),
        (REPLACE, "STATUS|REJ - NO|AZ0002/031726|B|500 KMGB 22|DAY|FIRM", "replace_rejected"),
    ],
)
def test_a_refused_request_leaves_the_order_to_be_canceled_later(desk, request_text, answer, event):
    desk.receive(f"{NAME}|B 400 KMGB 21 USD|UR HERE")
    desk.send(request_text)
    desk.receive(answer)
    assert (desk.state(), desk.types()[-1], desk.unanswered()) == (("open", 400, 0), event, 0)
    desk.receive(f"{NAME}|B 400 KMGB 21 USD|UR OUT")
    assert desk.state() == ("canceled", 0, 0)


@pytest.mark.parametrize(
    ("message", "status"),
    [
        (f"STATUS| REJ - MMID NOT AUTHORIZED|{ORDER}|0001", "rejected"),
        (f"FIRM|STATUS|REJ - NOT A MARKET MAKER|{NAME}|B|400 KMGB 21|GTC|FIRM", "rejected"),
        (f"STATUS|REJ - CORP PURGE|AZ0001|CXL B|400 KMGB 21|GTC|RE {NAME}|FIRM", "canceled"),
        (f"STATUS|REJ - ORD EXPIRED|{NAME}|CXL B|400 KMGB 21 USD|GTC AON||KSEC.GIVE", "expired"),
        (f"STATUS|REJECT - ORDER PURGED BY|FIRM|{NAME}|OTHER c||B|400 KMGB 21 USD||GTC|:KSEC", "expired"),
    ],
)
def test_rejects_and_purges_close_the_order(desk, message, status):
    desk.receive(message)
    assert (desk.state(), desk.types()[-1]) == ((status, 0, 0), f"order_{status}")


def test_the_purge_of_yesterdays_order_spares_todays_namesake(desk):
    desk.receive("STATUS|REJ - ORD EXPIRED|AZ0001/031626|CXL B|400 KMGB 21 USD|DAY||KSEC")
    assert (desk.state(), desk.anomalies()) == (("pending", 400, 0), [])


@pytest.mark.parametrize(
    "message",
    [
        f"{NAME}|B 800 KMGB 10.5 USD|UR UPD",
        f"{NAME}|B 800 KMGB 10.5 GTC|B 400 KMGB 21 GTC|FIRM|UR UPD",
        f"{NAME}|B 400 KMGB 21 GTC|B 800 KMGB 10.5 GTC|FIRM|UR UPD",
        f"STATUS|REJ - CORP UPDATE|{NAME}|B|800 KMGB 10.5|GTC|CXL B|400 KMGB 21|GTC|RE {NAME}|FIRM",
    ],
)
def test_a_split_on_a_later_day_restates_the_carried_order(desk, message):
    desk.open("DAY2", "2026-03-18", firm="FIRM")
    desk.receive(message)
    assert desk.only("order", "order_id", "open", "price", "status") == (NAME, 800, "10.5000", "open")


def test_a_market_maker_takes_the_other_side(maker):
    assert maker.only("order", "order_id", "side", "status") == (f"KOSE:{NAME}", "sell", "open")
    report(maker, f"{NAME} B|400 KMGB 21|KOSE|UR HERE")
    report(maker, execution(100, "LVS 300", clearing="KOSE"))
    assert maker.only("position", "firm", "sold", "open_sell") == ("KSEC", 100, 300)
    assert maker.unanswered() == 0


def test_two_customers_may_use_one_name(maker):
    maker.receive("AZ 0001/031726|B|400 KMGB 21 USD|DAY|ROCK.GIVE")
    report(maker, execution(400, "FILLS", clearing="ROCK"))
    assert [state[1] for state in maker.states()] == ["open", "filled"]


@pytest.mark.parametrize(("answer", "state"), [("UR OUT", ("canceled", 0, 0)), ("UR REJ", ("open", 400, 0))])
def test_a_customers_cancel_waits_for_our_answer(maker, answer, state):
    maker.receive("AZ 0002|CXL B|400 KMGB 21 USD|GTC|RE AZ 0001/031726|KOSE")
    assert (maker.state(), maker.types()[-1]) == (("open", 400, 0), "cancel_requested")
    report(maker, f"AZ0001|B 400 KMGB 21 GTC|KOSE|{answer}")
    assert maker.state() == state


@pytest.mark.parametrize(("answer", "terms"), [("UR OUT", (1, 500, "sell")), ("UR REJ", (0, 400, "sell"))])
def test_a_customers_replace_waits_for_our_answer(maker, answer, terms):
    maker.receive("AZ 0002/031726|B|500 KMGB 21 USD|GTC|CXL B|400 KMGB 21 USD|GTC|RE AZ 0001/031726|KOSE")
    report(maker, f"{NAME}|B 500 KMGB 21 GTC|B 400 KMGB 21 GTC|KOSE|{answer}")
    assert maker.only("order", "replaces", "open", "side") == terms


@pytest.mark.parametrize(
    ("body", "state"),
    [
        (f"KOSE|STATUS|REJ - NOT A MARKET MAKER|{NAME}|B|400 KMGB 21|GTC|KOSE", ("rejected", 0, 0)),
        (f"STATUS|REJ - CORP PURGE|AZ0001|CXL B|400 KMGB 21|GTC|RE {NAME}|KOSE", ("canceled", 0, 0)),
        (execution(400, "FILLS", clearing="KOSE"), ("filled", 0, 400)),
    ],
)
def test_what_we_report_is_booked_at_once_and_undone_if_aces_rejects_it(maker, body, state):
    echo = report(maker, body)
    assert maker.state() == state
    maker.reject("INVALID CUSTOMER", echo)
    assert (maker.state(), maker.anomalies()) == (("open", 400, 0), [])
    assert maker.only("position", "sold", "open_sell") == (0, 400)


def test_our_corporate_update_restates_the_order_and_its_reject_is_flagged(maker):
    body = f"STATUS|REJ - CORP UPDATE|{NAME}|B|800 KMGB 10.5|GTC|CXL B|400 KMGB 21|GTC|RE {NAME}|KOSE"
    maker.reject("INVALID PRICE", report(maker, body))
    assert (maker.state(), maker.anomalies()) == (("open", 800, 0), ["rejected_after_booking"])
