from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from ordertrail.events.fold.combine import combined_positions
from ordertrail.events.journal import records
from ordertrail.events.money import SCALE
from tests.support.desk import Desk
from tests.support.ouch import accepted, broken, canceled, corrected, executed, rejected, replaced, trade


def test_both_sides_of_a_self_trade_share_a_match_and_break_apart(desk):
    desk.receive(*trade("BUY", "B", 100, "10", 7), *trade("SELL", "S", 100, "10", 7), broken("SELL", 7))
    assert [(row["order_id"], row["exec_id"], row["status"]) for row in desk.rows("execution")] == [
        ("BUY", "7", "active"),
        ("SELL", "7", "broken"),
    ]
    assert desk.only("position", "net") == (100,)
    assert desk.anomalies() == []


def test_a_fill_that_crosses_zero_opens_the_new_side_at_its_own_price(desk):
    desk.receive(*trade("A", "B", 100, "10", 1), *trade("B", "S", 150, "11", 2))
    assert desk.only("position", "realized", "net", "avg_cost") == ("100.0000", -50, "11.0000")


def test_a_break_is_as_if_the_fill_never_happened_and_reopens_nothing(desk):
    desk.receive(
        *trade("A", "B", 100, "10", 1), *trade("B", "B", 100, "12", 2), *trade("C", "S", 100, "13", 3)
    )
    assert desk.only("position", "realized") == ("200.0000",)
    desk.receive(broken("B", 2))
    before = desk.rows("order"), desk.rows("position"), list(desk.events)
    assert desk.only("position", "net", "avg_cost", "realized", "open_buy") == (0, None, "300.0000", 0)
    assert {key: before[0][1][key] for key in ("status", "open", "executed")} == {
        "status": "filled",
        "open": 0,
        "executed": 0,
    }
    desk.receive(broken("B", 2))
    assert (desk.rows("order"), desk.rows("position"), desk.events) == before


def test_a_correction_changes_its_fill_in_place(desk):
    desk.receive(*trade("A", "B", 100, "10", 1), corrected("A", 100, "10.02", 1))
    assert desk.only("execution", "quantity", "price") == (100, "10.0200")
    assert desk.only("position", "net", "avg_cost") == (100, "10.0200")
    desk.receive(corrected("A", 60, "10.02", 1))
    assert desk.only("order", "executed", "open", "status") == (60, 0, "filled")


def test_a_break_may_name_any_token_of_the_chain(desk):
    desk.receive(accepted("A"), executed("A", 40, "10", 1), replaced("A", "B", shares=60), broken("B", 1))
    assert desk.only("order", "executed", "open", "status") == (0, 60, "partially_filled")
    assert desk.anomalies() == []


def test_a_break_or_correction_that_finds_no_fill_is_an_anomaly(desk):
    desk.receive(*trade("A", "B", 100, "10", 1), broken("A", 2), corrected("B", 1, "1", 1))
    assert desk.anomalies() == ["unknown_fill"] * 2
    assert desk.only("position", "net") == (100,)


def test_an_overfill_is_booked_and_open_shares_stop_at_zero(desk):
    desk.receive(accepted("A"), executed("A", 150, "10", 1))
    assert desk.only("order", "executed", "open", "status") == (150, 0, "filled")
    assert desk.only("position", "net", "open_buy") == (150, 0)
    assert desk.anomalies() == ["overfill"]


def test_fills_on_a_closed_order_or_a_replaced_token_are_booked_and_change_no_status(desk):
    desk.receive(accepted("A"), canceled("A", 100), executed("A", 10, "10", 1))
    desk.receive(accepted("B"), replaced("B", "C"), executed("B", 20, "10", 2))
    assert [(row["executed"], row["open"], row["status"]) for row in desk.rows("order")] == [
        (10, 0, "canceled"),
        (20, 100, "open"),
    ]
    assert desk.anomalies() == ["fill_on_closed_order", "fill_on_replaced_token"]


def test_the_same_fill_twice_is_booked_once_but_other_terms_are_another_fill(desk):
    desk.receive(
        accepted("A"), executed("A", 10, "10", 1), executed("A", 10, "10", 1), executed("A", 5, "10", 1)
    )
    assert desk.only("position", "net") == (15,)
    assert desk.anomalies() == ["repeated_fill", "reused_match"]


def test_a_fill_of_an_unknown_order_is_kept_and_never_guessed(desk):
    desk.receive(accepted("OTHER"), executed("A", 10, "10", 1))
    assert desk.only("execution", "order_id", "symbol", "side", "quantity") == ("A", None, None, 10)
    assert desk.only("position", "net", "complete") == (0, False)
    assert desk.only("session", "complete") == (False,)


def test_opening_positions_are_the_start_of_the_average_cost(desk):
    desk.receive(*trade("A", "S", 150, "11", 1))
    desk.submit(
        records.OpeningPositionsSet(0, [records.OpeningPosition("FIRM", "ABCD", "USD", 100, 10 * SCALE)])
    )
    assert desk.only("position", "opening", "bought", "net", "realized") == (100, 0, -50, "100.0000")


def test_positions_of_two_journals_are_valued_as_one_and_one_session_alone_on_request():
    first, second = Desk(session="one"), Desk(session="two")
    first.receive(accepted("A"), executed("A", 100, "10", 1, timestamp=1))
    second.receive(accepted("B", "S", 200), executed("B", 150, "11", 1, timestamp=2))
    (row,) = combined_positions([second.books, first.books])
    assert (row.net, row.realized, row.avg_cost, row.open_sell) == (-50, "100.0000", "11.0000", 50)
    (row,) = combined_positions([first.books, second.books], "one")
    assert (row.net, row.open_sell) == (100, 0)


fills = st.tuples(st.sampled_from("BS"), st.integers(1, 999_999), st.integers(1, 2_000_000), st.booleans())


@given(st.lists(fills, min_size=1, max_size=25))
def test_pnl_agrees_with_exact_fractions_whenever_it_is_asked_for(day):
    desk = Desk()
    for match, (side, shares, ticks, _) in enumerate(day):
        desk.receive(*trade(f"T{match}", side, shares, f"{ticks // 10_000}.{ticks % 10_000:04d}", match))
        desk.books.valuation.catch_up(2)
    desk.receive(*(broken(f"T{match}", match) for match, fill in enumerate(day) if fill[3]))

    net, cost, cash = 0, Fraction(0), Fraction(0)
    for side, shares, ticks, is_broken in day:
        change, price = (shares if side == "B" else -shares) * (not is_broken), Fraction(ticks, 10_000)
        if net * change > 0:
            cost = (cost * net + price * change) / (net + change)
        elif abs(change) > abs(net):
            cost = price
        net, cash = net + change, cash - change * price
    row = desk.only("position")
    assert row["net"] == net
    assert abs(Fraction(row["realized"]) - (cash + net * cost)) <= Fraction(1, 10**8)
    assert abs(Fraction(row["avg_cost"]) - cost) <= Fraction(1, 10**8) if net else row["avg_cost"] is None


def test_a_fill_that_comes_again_after_its_correction_is_still_one_fill(desk):
    desk.receive(*trade("A", "B", 100, "10", 1), corrected("A", 100, "10.02", 1), executed("A", 100, "10", 1))
    assert desk.only("execution", "quantity", "price") == (100, "10.0200")


def test_a_break_takes_its_shares_from_the_order_that_had_the_fill(desk):
    desk.receive(*trade("A", "B", 100, "10", 1), accepted("A", symbol="WXYZ"), broken("A", 1))
    desk.receive(executed("C", 50, "10", 2), rejected("C"), broken("C", 2))
    assert [row["executed"] for row in desk.rows("order")] == [0, 0, 0]
