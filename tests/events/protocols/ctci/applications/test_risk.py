"""Risk management's messages, written column by column from their tables."""

import pytest

from ordertrail.events.protocols.ctci.applications.checks import venue_checks

from .support import Station, executed

TRADE = (
    "{party}0760000123 N{side}REF00100002000KMGB        A    KOSE        FIRM        P   100000MEMO      "
    "000021500000        03172026        "
)


def tcak(bought, sold):
    amounts = (5_000_000, bought, 5_000_000, 1, 4_000_000, sold, 4_000_000, 2)
    return "OTHER FIRM|TCAK|QCLRGFIRM" + "".join(f"{amount:010d}" for amount in amounts) + "CM031726100000"


def ttfr(status="R", shares=500, tail="000010250000", more="+", security_class="N"):
    fixed = f"{status}{security_class}  FIRMB0760000123{shares:08d}UBCD        AKOSE0712AZ 1    093107"
    return f"CLRG|TTFR|{fixed.ljust(86)}{tail}{more}"


def received(*bodies):
    desk = Station()
    desk.receive(*bodies)
    assert desk.anomalies() == []
    return desk


def fields_of(body):
    return received(body).events[0]["message"]


def checks(desk):
    return [(check.kind, check.theirs, check.agrees) for check in venue_checks(desk.restored().books[0])]


def test_tcak_is_a_typed_event_and_no_alert():
    desk = received(tcak(5125, 7))
    assert desk.types() == ["risk_report"]
    message = desk.events[0]["message"]
    assert (message["code"], message["clearing_firm"], message["time"]) == ("TCAK", "CLRG", "100000")
    assert (message["buy_traded"], message["sell_threshold"], message["sell_compared"]) == (
        "5125",
        "4000000",
        "2",
    )
    assert message["state"] == {"code": "M", "label": "active_with_marker"}


def test_ttaj_keeps_as_text_what_has_no_columns():
    line = "UCLRGFIRMAN" + "0000001000" * 3 + "whatever follows"
    message = fields_of(f"OTHER FIRM|TTAJ|{line}")
    assert (message["market"]["label"], message["text"]) == ("national_market", line)
    assert "buy_compared" not in message


@pytest.mark.parametrize(
    ("code", "reference", "kind"),
    [("TCBT", "000042", "blockbuster"), ("TCST", "000042", "sizable"), ("TCST", "7", "sizable")],
)
@pytest.mark.parametrize("end", ["H 100000      ", "IB100000100512"])
def test_a_held_trade_is_an_event_and_an_alert(code, reference, kind, end):
    desk = received(f"OTHER CLRG|{code}|{reference}0760000123{end}")
    message = desk.events[0]["message"]
    assert desk.types() == [f"{kind}_trade", "alert"]
    assert (message["reference"], message["control_number"]) == (reference, "0760000123")
    assert (message["status"]["code"], message["start_time"]) == (end[0], "100000")
    assert desk.only("alert", "kind", "firm") == (kind, "CLRG")


@pytest.mark.parametrize(
    ("code", "kind"),
    [("TTNP", "pre_alert"), ("TTNT", "alert"), ("TTFP", "pre_alert_fallback"), ("TTFB", "alert_fallback")],
)
@pytest.mark.parametrize(("party", "firm", "side"), [("M", "FIRM", "sell"), ("O", "KOSE", "buy")])
def test_a_threshold_alert_names_the_party_and_its_side(code, kind, party, firm, side):
    desk = received(f"OTHER CLRG|{code}|" + TRADE.format(party=party, side="Z"))
    assert desk.types() == [f"threshold_{kind}", "alert"]
    assert desk.only("alert", "kind", "firm", "side", "symbol") == (kind, firm, side, "KMGB")
    assert desk.only("alert", "amount") == ("43000.0000",)
    assert desk.rows("execution") == []


@pytest.mark.parametrize("clearing_price", ["", "000021510000"])
def test_a_listed_securitys_long_symbol_follows_the_trade(clearing_price):
    message = fields_of(
        "OTHER FIRM|TTNT|" + TRADE.format(party="M", side="B") + clearing_price + "OXY PRB       "
    )
    assert (message["long_symbol"], message.get("clearing_price", "")) == ("OXY PRB", clearing_price)


def test_a_fallback_by_a_new_threshold_has_no_trade():
    desk = received("OTHER CLRG|TTFB|FIRM NTT UPDATED")
    assert desk.only("alert", "kind", "firm", "side") == ("alert_fallback", "FIRM", None)


@pytest.mark.parametrize(("code", "second"), [("TCRC", "reference"), ("TCSR", "origin")])
@pytest.mark.parametrize("padding", [0, 3 * 18])
def test_a_recap_lists_its_trades_with_or_without_empty_slots(code, second, padding):
    message = fields_of(f"OTHER FIRM|{code}|02 REF0010760000123R2      0750000009B{' ' * padding}000007+")
    assert (message["sum_of_trades"], message["more"]) == (7, True)
    assert [trade["status"]["label"] for trade in message["trades"]] == ["locked_in_elsewhere", "broken"]
    assert message["trades"][0][second] == "REF001"


@pytest.mark.parametrize(
    ("tail", "expected"),
    [
        ("", {}),
        ("OXY PRB       " + " " * 19, {"long_symbol": "OXY PRB"}),
        ("SLB PR        S076000012400000100", {"long_symbol": "SLB PR", "split_shares": 100}),
        ("S076000012400000100", {"split_control_number": "0760000124"}),
    ],
)
def test_ttfr_finds_its_price_behind_the_optional_fields(tail, expected):
    message = fields_of(ttfr(tail=tail + "000010250000", more=" "))
    assert message.items() >= {"price": "10.2500", "shares": 500, "more": False, **expected}.items()


def test_a_cut_off_risk_message_is_flagged():
    desk = Station()
    desk.receive("OTHER FIRM|TCAK|QCLRGFIRM0000", "OTHER FIRM|TCRC|03 REF0010760000123R000001")
    assert desk.anomalies() == ["undecodable", "undecodable"]


def test_a_rejected_function_is_an_event():
    desk = Station()
    desk.send("||OTHER ACTR||KQCLRGFIRM")
    desk.receive("FIRM|STATUS|REJ - NOT AUTHORIZED|AZ 1 10:00:00|KQCLRGFIRM")
    assert desk.types() == ["request_sent", "request_rejected"]


def test_tcak_is_tied_to_the_fills_before_it_even_if_they_come_later():
    same_second = executed(1, "FILLS", "3").replace("09:31:07", "10:00:00")
    desk = received(executed(400, "LVS 101"), tcak(5125, 7), executed(100, "LVS 1", "2"), same_second)
    assert checks(desk) == [("buy_amount_traded", "5125.0000", True), ("sell_amount_traded", "7.0000", False)]


def test_a_participant_recap_is_tied_by_its_count_of_standing_trades():
    desk = received(executed(500, "FILLS"), "OTHER FIRM|TCRC|01       0760000123R000001+")
    assert checks(desk) == [("recap_whole", "1", False), ("recap_trade_count", "1", True)]
    desk.receive("OTHER FIRM|TCRC|02       0760000124B       0760000125M000003 ")
    assert checks(desk) == [("recap_whole", "3", True), ("recap_trade_count", "2", False)]


@pytest.mark.parametrize(("shares", "agrees"), [(500, True), (400, False)])
def test_a_clearing_recap_is_tied_trade_by_trade(shares, agrees):
    desk = received(executed(500, "FILLS"), ttfr("B", 900), ttfr(shares=shares, more=" "))
    assert checks(desk) == [("recap_whole", "2", True), ("recap_trades", "1", agrees)]
