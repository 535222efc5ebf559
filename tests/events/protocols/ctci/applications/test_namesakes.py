"""Messages that fit several orders or fills, and replaces that we see only in part or out of order."""

import pytest

from ordertrail.events.journal import records
from tests.events.protocols.ctci.applications.support import (
    REF1,
    REF2,
    Station,
    accepted,
    executed,
    order,
    wire,
)


def open_shares(station):
    return [(row["status"], row["open"]) for row in station.rows("order")]


def is_complete(station):
    return station.only("session")["complete"]


def namesakes(*sizes):
    station = Station()
    echoes = [station.send(order(size=size)) for size in sizes]
    station.receive(accepted(), accepted(reference=REF2))
    return station, echoes


def without_number(echo):
    return echo.rpartition("\r\n")[0]


@pytest.mark.parametrize(
    ("second", "cut"),
    [("200 UBCD 10.25", without_number), ("500 UBCD 10.10", without_number), ("500 UBCD 10.25", str)],
)
def test_a_reject_finds_its_order_by_size_price_or_input_number(second, cut):
    station, (older, _) = namesakes("500 UBCD 10.25", second)
    station.reject("INVALID MMID", cut(older))
    assert [status for status, _ in open_shares(station)] == ["rejected", "open"]
    assert (station.anomalies(), is_complete(station)) == ([], True)


def test_a_reject_of_an_accepted_order_spares_its_waiting_twin():
    station = Station()
    older = station.send(order())
    station.receive(accepted())
    station.send(order())
    station.reject("INVALID MMID", older)
    assert open_shares(station) == [("rejected", 0), ("pending", 500)]


def test_a_reject_that_still_fits_two_orders_says_so():
    station, (older, _) = namesakes("500 UBCD 10.25", "500 UBCD 10.25")
    station.reject("INVALID MMID", without_number(older))
    assert (station.anomalies(), is_complete(station)) == (["ambiguous_message"], False)


def aces_order(size):
    return f"|AZ 1|OTHER c KSEC||BUY|{size}|DAY"


@pytest.mark.parametrize(
    "answer",
    [
        "STATUS|REJ - NOT A MARKET MAKER|AZ0001/031726|BUY|400 KMGB 21|DAY",
        "AZ0001/031726|BUY 400 KMGB 21|UR OUT",
    ],
)
def test_an_aces_answer_finds_its_order_by_its_terms(answer):
    station = Station()
    station.send(aces_order("400 KMGB 21"))
    station.send(aces_order("900 KMGB 21"))
    station.receive(answer)
    assert ([shares for _, shares in open_shares(station)], is_complete(station)) == ([0, 900], True)


def kill(shares, time="09:31:07", ids=""):
    return f"AZ 1 .SM|CXL BOT|{shares} UBCD 10.25|ON 10.25 LMT|LVS 1||0712 SIZE{shares} {time}|{ids}"


@pytest.mark.parametrize(
    ("message", "statuses", "anomalies"),
    [
        (kill(100), ["broken", "active", "active"], []),
        (kill(100, "09:40:00"), ["active", "broken", "active"], []),
        (kill(100, ids=REF1), ["broken", "active", "active"], []),
        (kill(100, "15:00:00"), ["active", "broken", "active"], ["ambiguous_message"]),
    ],
)
def test_a_kill_without_references_finds_its_fill_by_terms_and_time(message, statuses, anomalies):
    station, _ = namesakes("500 UBCD 10.25", "500 UBCD 10.25")
    later = executed(100, "LVS 400", "000002", reference=REF2).replace("09:31:07", "09:40:00")
    station.receive(
        executed(100, "LVS 400"), later, executed(50, "LVS 350", "000003", reference=REF2), message
    )
    assert [row["status"] == "broken" for row in station.rows("execution")] == [
        s == "broken" for s in statuses
    ]
    assert (station.anomalies(), is_complete(station)) == (anomalies, not anomalies)


def amended(new, old, name="AZ 2", reference=REF2, outcome="UR OUT"):
    return f"{name} .SM|B {new} UBCD 10.25|B {old} UBCD 10.25|FIRM|{reference}|{outcome}"


def on_other_station(station, body):
    station.record(records.Received, 0, [wire(f"FIRMN3 HSW001 0001 R|{body}|100000170326 FIRMN3/000001")], 2)


NEW_FILL = executed(200, "LVS 700", "000002", "AZ 2", REF2)


@pytest.mark.parametrize("overtakes", [False, True])
def test_a_replace_that_was_sent_elsewhere_is_chained_by_its_terms(overtakes):
    station = Station()
    station.receive(accepted(), executed(100, "LVS 400"))
    if overtakes:
        on_other_station(station, NEW_FILL)
    station.receive(amended(900, 400), *[NEW_FILL] * (not overtakes))
    assert (station.state(), is_complete(station)) == (("partially_filled", 700, 300), True)
    assert {row["order_id"] for row in station.rows("execution")} == {"AZ 1/031726"}


@pytest.mark.parametrize("known", [False, True])
def test_a_replace_that_may_be_of_either_of_two_orders_is_incomplete(known):
    station = Station()
    for name, reference in (("AZ 1", REF1), ("AZ 7", "0B3000000007")):
        station.receive(
            accepted(name, reference), *[executed(100, "LVS 400", name[-1], name, reference)] * known
        )
    station.receive(amended(900, 400))
    assert (station.anomalies(), is_complete(station)) == (["ambiguous_message"], False)


def test_an_aces_replace_that_was_sent_elsewhere_is_chained_by_its_terms():
    station = Station()
    station.receive("AZ0001/031726|B 400 KMGB 21|UR HERE", "AZ0002/031726|B 500 KMGB 22|B 400 KMGB 21|UR OUT")
    assert (open_shares(station), is_complete(station)) == ([("open", 500)], True)


def with_open_order():
    station = Station()
    station.send(order())
    station.receive(accepted())
    return station


def test_a_fill_may_overtake_the_acknowledgement_of_our_replace():
    station = with_open_order()
    station.send(f"|AZ 2|ORDER b||B .SM|900 UBCD 10.25|DAY|CXL B|500 UBCD 10.25|RE AZ 1/031726 {REF1}")
    on_other_station(station, NEW_FILL)
    station.receive(amended(900, 500))
    assert (station.state(), station.unanswered()) == (("partially_filled", 700, 200), 0)


@pytest.mark.parametrize(
    ("stated", "left", "is_fill_first"), [(700, 600, True), (300, 200, True), (600, 400, False)]
)
def test_a_fill_and_a_change_of_size_may_pass_each_other(stated, left, is_fill_first):
    station = with_open_order()
    change = amended(stated, 0, "AZ 1", REF1, "ACCEPTED")
    if not is_fill_first:
        station.receive(change)
    on_other_station(station, executed(100, f"LVS {left}"))
    if is_fill_first:
        station.receive(change)
    assert station.state() == ("partially_filled", left if is_fill_first else stated, 100)


def test_a_fill_under_its_new_name_may_overtake_an_aces_replace():
    station = Station()
    station.send(aces_order("400 KMGB 21"))
    station.send("|AZ 2|OTHER c KSEC||BUY|400 KMGB 22|DAY|CXL BUY|400 KMGB 21|DAY|RE AZ 1/031726")
    on_other_station(station, "AZ0002/031726|BOT|100 KMGB 22|ON 22 LMT|LVS 300|DAY||0712 KSEC100")
    station.receive("AZ0001/031726|B 400 KMGB 22|B 400 KMGB 21|UR OUT")
    assert station.state() == ("partially_filled", 300, 100)
