import msgspec
import pytest

from ordertrail.events.journal.records import Limit
from ordertrail.events.money import SCALE
from ordertrail.recovery.replay import load_day
from tests.support.desk import Desk
from tests.support.ouch import accepted, broken, canceled, corrected, enter, trade


@pytest.fixture
def desk():
    """Whatever a test does, a plain replay must raise the same alerts."""
    desk = Desk()
    yield desk
    replayed = load_day(desk.journal, desk.journal.catalog(), desk.day)
    told = [event["alert"] for event in desk.events if event["type"] == "alert" and event["day"] == desk.day]
    assert msgspec.to_builtins(replayed.state.alerts) == told


def limit(desk, firm="FIRM", currency="USD", **thresholds):
    amounts = {name: value if "shares" in name else value * SCALE for name, value in thresholds.items()}
    desk.recorder.set_limits([Limit(firm, currency, **amounts)], [desk.day], desk.time)
    desk.commit()


def alerts(desk):
    return [(row["kind"], row["side"]) for row in desk.rows("alert")]


def test_each_threshold_is_told_once_on_reaching_it(desk):
    limit(desk, buy=10_000, sell=10_000)
    desk.receive(*trade("A", "B", 699, "10", 1), *trade("S", "S", 699, "10", 2))
    assert alerts(desk) == []
    desk.receive(*trade("B", "B", 1, "10", 3), *trade("C", "B", 299, "10", 4))
    assert alerts(desk) == [("pre_alert", "buy")]
    desk.receive(*trade("D", "B", 1, "10", 5), *trade("E", "B", 1, "10", 6), *trade("F", "T", 1, "10", 7))
    assert alerts(desk)[1:] == [("alert", "buy"), ("pre_alert", "sell")]


def test_a_break_and_a_correction_fall_back_and_a_new_fill_crosses_again(desk):
    limit(desk, buy=10_000)
    desk.receive(*trade("A", "B", 700, "10", 1), *trade("B", "B", 300, "10", 2), broken("B", 2))
    desk.receive(corrected("A", 700, "9.99", 1), *trade("C", "B", 1000, "10", 3))
    assert [kind for kind, _ in alerts(desk)] == [
        *("pre_alert", "alert", "alert_fallback", "pre_alert_fallback", "pre_alert", "alert"),
    ]


def test_a_correction_that_stays_over_the_limit_tells_nothing(desk):
    limit(desk, buy=10_000)
    desk.receive(*trade("A", "B", 1000, "10", 1), corrected("A", 1000, "10.01", 1))
    assert [kind for kind, _ in alerts(desk)] == ["pre_alert", "alert"]


def test_a_limit_counts_earlier_fills_and_raising_it_falls_back(desk):
    desk.receive(*trade("A", "B", 1000, "10", 1))
    limit(desk, buy=10_000)
    limit(desk, buy=10_000)
    limit(desk, buy=100_000)
    assert [kind for kind, _ in alerts(desk)] == [
        "pre_alert",
        "alert",
        "alert_fallback",
        "pre_alert_fallback",
    ]


def test_limits_add_up_sessions_but_neither_firms_nor_currencies(desk):
    limit(desk, buy=10_000)
    desk.receive(*trade("A", "B", 400, "10", 1), *trade("B", "B", 5000, "10", 2, firm="ELSE"))
    desk.session = "second"
    desk.open("DAY1")
    assert alerts(desk) == [("firm_without_limits", None)]
    desk.receive(*trade("A", "B", 400, "10", 1))
    assert alerts(desk)[1:] == [("pre_alert", "buy")]
    limit(desk, currency="SEK", buy=1)
    assert alerts(desk)[1:] == [("pre_alert", "buy")]


def test_a_blockbuster_needs_no_limit_and_a_sizable_trade_needs_one_that_is_reached(desk):
    desk.receive(*trade("A", "B", 99_999, "10", 1), *trade("B", "S", 100_000, "10", 2))
    assert alerts(desk) == [("blockbuster", "sell")]
    limit(desk, buy=999_990)
    desk.receive(*trade("C", "B", 19_999, "10", 3), *trade("D", "B", 20_000, "10", 4))
    assert alerts(desk)[1:] == [("pre_alert", "buy"), ("alert", "buy"), ("sizable", "buy")]


def test_both_trade_thresholds_can_be_set(desk):
    limit(desk, buy=500, blockbuster=2_000, sizable=1_000)
    desk.receive(*trade("A", "B", 100, "10", 1), *trade("B", "B", 200, "10", 2))
    assert [kind for kind, _ in alerts(desk)][2:] == ["sizable", "blockbuster", "sizable"]


def test_open_value_counts_pending_orders_and_not_market_ones(desk):
    limit(desk, open_value=1_000)
    desk.receive(accepted("M", price=None))
    desk.send(enter("A"))
    desk.receive(accepted("A"), canceled("A", 100))
    assert [kind.removeprefix("open_value_") for kind, _ in alerts(desk)] == [
        *("pre_alert", "alert", "alert_fallback", "pre_alert_fallback"),
    ]


def test_net_shares_are_limited_in_each_symbol_long_or_short(desk):
    limit(desk, net_shares=1_000, net_shares_by_symbol={"WXYZ": 100})
    desk.receive(*trade("A", "B", 600, "1", 1), *trade("B", "S", 70, "1", 2, symbol="WXYZ"))
    assert desk.only("alert", "kind", "symbol", "amount") == ("net_shares_pre_alert", "WXYZ", "70")


def test_limits_follow_into_the_next_day_and_start_from_nothing(desk):
    limit(desk, buy=10_000)
    desk.receive(*trade("A", "B", 700, "10", 1))
    desk.open("DAY2", "2026-03-18")
    desk.receive(*trade("A", "B", 700, "10", 1))
    assert alerts(desk) == [("pre_alert", "buy")]
