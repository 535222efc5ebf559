from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from ordertrail.events.money import parse_money
from ordertrail.events.reconcile.matching import match_trades
from ordertrail.events.reconcile.trades import Trade


def buy(quantity, price, exec_id=None, **more):
    return Trade(exec_id, "AAPL", "buy", quantity, parse_money(price), **more)


def kinds(ours, theirs):
    return [row.kind for row in match_trades(ours, theirs).breaks]


def test_several_differing_fields_are_one_break():
    (row,) = match_trades([buy(1, "10", "7")], [Trade("007", "AAPL", "sell", 2, 1)]).breaks
    assert (row.kind, row.fields, row.tier) == ("side", ["side", "quantity", "price"], "id")


def test_a_repeated_row_does_not_stand_in_for_an_identical_fill():
    ours = [buy(1, "10", "1"), buy(1, "10", "2")]
    assert sorted(kinds(ours, [buy(1, "10", "1"), buy(1, "10", "1")])) == ["duplicate", "missing_in_file"]


def test_averages_by_order_are_found_among_interleaved_fills():
    ours = [buy(100, f"{10 + n}.0{part}", order_id=f"O{n}") for part in (0, 1) for n in range(20)]
    outcome = match_trades(ours, [buy(200, f"{10 + n}.005") for n in range(1, 20)])
    assert outcome.matched["average"] == 38
    assert [row.order_id for row in outcome.breaks] == ["O0", "O0"]


def test_averages_of_consecutive_fills_and_of_any_few():
    ours = [buy(n, str(n), order_id=str(n)) for n in range(1, 21)]
    assert kinds(ours, [buy(55, "7"), buy(155, "16.0323")]) == []
    assert kinds(ours[:5], [buy(7, "4.1429")]) == ["missing_in_file"] * 3


def test_a_fill_may_be_split_over_several_rows():
    assert kinds([buy(300, "10")], [buy(100, "10"), buy(200, "10")]) == []


def test_the_tolerance_is_for_averages_only():
    assert len(kinds([buy(100, "10")], [buy(100, "10.0001")])) == 2


TRADES = st.lists(
    st.builds(
        Trade,
        st.sampled_from([None, "1", "2", "3"]),
        st.sampled_from("AB"),
        st.sampled_from(["buy", "sell", "sell_short"]),
        st.integers(1, 3),
        st.sampled_from([10_000, 20_000]),
        broken=st.booleans(),
    ),
    max_size=6,
)


def shares(trades):
    return Counter((t.symbol, t.buys) for t in trades if not t.broken for _ in range(t.quantity))


@settings(deadline=None)
@given(TRADES, st.randoms())
def test_the_same_trades_in_any_order_are_clean(ours, random):
    assert kinds(ours, random.sample(ours, len(ours))) == []


@settings(deadline=None, max_examples=300)
@given(TRADES, TRADES, TRADES)
def test_sides_whose_shares_differ_are_never_clean(common, ours, theirs):
    if shares(ours[:2]) != shares(theirs[:2]):
        assert kinds(common + ours[:2], common + theirs[:2])
