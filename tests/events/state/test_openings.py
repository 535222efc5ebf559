import pytest

from ordertrail.events.journal.records import Instrument, Limit, LimitsSet
from tests.support.desk import Desk
from tests.support.ouch import enter, trade

ROW = ("firm", "symbol", "opening", "net", "realized", "complete")


@pytest.mark.parametrize("spelling", ["BF B", "BF/B", "BF.B"])
@pytest.mark.parametrize("firm", ["FIRM", None])
@pytest.mark.parametrize("comes_late", [False, True])
def test_an_opening_joins_the_venues_position_however_it_is_spelled(desk, spelling, firm, comes_late):
    steps = [
        lambda: desk.opening((firm, spelling, 300, "40")),
        lambda: desk.send(enter("A", "S", 100, "45", symbol="BF.B", firm="")),
        lambda: desk.receive(*trade("A", "S", 100, "45", 1, symbol="BF.B")),
    ]
    for step in steps[1:] + steps[:1] if comes_late else steps:
        step()
    assert desk.values("position", *ROW) == [("FIRM", "BF.B", 300, 200, "500.0000", True)]


def test_a_preferred_share_is_not_its_class_b(desk):
    desk.opening(("FIRM", "BF-B", 300, "40"))
    desk.receive(*trade("A", "B", 100, "45", 1, symbol="BF.B"))
    assert desk.values("position", "symbol", "net", "currency") == [
        ("BF-B", 300, "USD"),
        ("BF.B", 100, "USD"),
    ]


def test_an_opening_without_a_currency_takes_its_order_books():
    desk = Desk(instruments={"ERIC": Instrument("ERIC B", "SEK")})
    desk.opening(("FIRM", "ERIC B", 300, "40"))
    desk.receive(*trade("A", "B", 100, "45", 1, symbol="ERIC"))
    assert desk.values("position", "symbol", "net", "currency") == [("ERIC B", 400, "SEK")]


@pytest.mark.parametrize(("opening", "firms"), [(None, ["FIRM", "ELSE"]), ("FIRM", [""])])
def test_an_opening_that_may_be_anyones_leaves_the_day_incomplete(desk, opening, firms):
    desk.opening((opening, "ABCD", 300, "40"))
    for match, firm in enumerate(firms):
        desk.receive(*trade(f"T{match}", "S", 100, "45", match, firm=firm))
    assert {row["complete"] for row in desk.rows("position")} == {False}
    assert "which fills in ABCD go with its opening" in desk.only("session")["incomplete_because"][0]


def test_a_limit_that_the_opening_crossed_is_told_once_though_the_spelling_changes(desk):
    desk.submit(LimitsSet(desk.time, [Limit("FIRM", net_shares=200)]))
    desk.opening(("FIRM", "BF B", 300, "40"))
    desk.receive(*trade("A", "B", 100, "45", 1, symbol="BF.B"))
    desk.submit(LimitsSet(desk.time, [Limit("FIRM", net_shares=201)]))
    assert desk.values("alert", "kind") == [("net_shares_pre_alert",), ("net_shares_alert",)]


def test_a_day_is_incomplete_from_its_first_record_until_its_file_is_loaded(desk):
    desk.recorder.expects_opening_file = True
    desk.open("DAY2", "2026-03-18")
    desk.receive(*trade("A", "B", 100, "45", 1))
    assert (desk.only("position", "complete"), desk.rows("alert")) == ((False,), [])
    for _ in range(2):
        desk.recorder.lack_opening_file(desk.day, "there is no such file", desk.time, is_absent=True)
        desk.commit()
    assert desk.only("alert", "kind", "severity") == ("opening_positions_missing", "critical")
    desk.opening()
    assert desk.only("position", "complete") == desk.only("session", "complete") == (True,)
