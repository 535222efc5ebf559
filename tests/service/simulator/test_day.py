"""The seeded day, and the venue's own books."""

from collections import Counter
from decimal import Decimal

import pytest

from ordertrail.service.simulator import compare
from ordertrail.service.simulator.books import Books, Fill, Order
from ordertrail.service.simulator.clocks import counting_clock
from ordertrail.service.simulator.dialects import DIALECTS
from ordertrail.service.simulator.soup import SoupPort
from tests.support.desk import Desk

EVERYWHERE = {"system_event", "accepted", "executed", "canceled", "rejected", "broken_trade"}
ALSO = {
    "ouch-2.0": set(),
    "ouch-4.2": {"replaced", "modified", "priority_update", "aiq_canceled", "trade_correction"},
    "ouch-5.0": {"replaced", "modified", "priority_update", "aiq_canceled"},
    "ouch-nordic-4": {"replaced"},
    "ouch-nordic-5": {"replaced"},
    "rash-1.1": {"trade_correction"},
}


def day(protocol="ouch-4.2", *releases, seed=1):
    port = SoupPort(protocol, "DAY1", counting_clock(), seed=seed)
    for count in releases:
        port.release(count)
    return port


def books_of(*trades):
    books = Books()
    for side, shares, price in trades:
        order = Order(["A"], "FIRM", "AAPL", side, Decimal(price), 0)
        books.fills.append(Fill(order, "A", "1", side, shares, Decimal(price)))
    return books


def position(books):
    (row,) = books.position_rows()
    return row["net"], row["avg_cost"] and Decimal(row["avg_cost"]), Decimal(row["realized"])


@pytest.mark.parametrize("protocol", DIALECTS)
def test_a_day_has_every_kind_of_message_and_a_self_trade(protocol):
    port = day(protocol, 2000)
    port.end_session()
    said = [port.dialect.protocol.outbound.decode(message) for message in port.market.messages]
    assert {message["type"] for message in said} == EVERYWHERE | ALSO[protocol]
    assert [said[0]["event"].code, said[-2]["event"].code, said[-1]["type"]] == ["S", "E", "broken_trade"]
    assert max(Counter(fill.exec_id for fill in port.books.fills).values()) == 2


@pytest.mark.parametrize("protocol", ["ouch-2.0", "ouch-4.2", "ouch-5.0", "rash-1.1"])
def test_the_fold_of_a_day_equals_the_venues_books(protocol):
    port, desk = day(protocol, 2000), Desk(protocol)
    desk.receive(*port.market.messages)
    assert compare.order_differences(port.order_rows(), desk.rows("order")) == []
    assert compare.execution_differences(port.execution_rows(), desk.rows("execution")) == []
    assert compare.position_differences(port.position_rows(), desk.rows("position")) == []
    assert desk.anomalies() == []


def test_a_seed_gives_the_same_day_however_it_is_released():
    whole = day("ouch-4.2", 500).market.messages
    assert len(whole) == 501
    assert day("ouch-4.2", *[1] * 499, 0, 1).market.messages == whole
    assert day("ouch-4.2", 500, seed=2).market.messages != whole


def test_good_till_cancel_orders_move_to_the_next_session_and_others_expire():
    port = day("rash-1.1", 500)
    before = list(port.market.live.values())
    port.start_session("DAY2", counting_clock())
    assert {order.status == "expired" for order in before} == {True, False}
    assert list(port.market.live) == [order.token for order in before if order.status != "expired"]


def test_a_sale_through_zero_closes_one_side_and_opens_the_other():
    assert position(books_of(("buy", 100, 10), ("sell_short", 150, 11))) == (-50, 11, 100)


def test_a_broken_fill_never_happened():
    books = books_of(("buy", 100, 10), ("buy", 100, 12), ("sell", 100, 13))
    assert position(books) == (100, 11, 200)
    books.fills[1].broken = True
    assert position(books) == (0, None, 300)


def test_the_comparison_names_a_lost_a_doubled_and_a_changed_fill():
    venue = day("ouch-4.2", 100).execution_rows()
    ours = [*venue[1:-1], venue[1], venue[-1] | {"quantity": 7}]
    lost, doubled, changed = compare.execution_differences(venue, ours)
    assert lost.endswith(f"{venue[0]['exec_id']} is only in those of the venue")
    assert doubled.endswith(f"{venue[1]['exec_id']} is only in our books")
    assert changed.endswith(f"quantity is 7, and {venue[-1]['quantity']} at the venue")


def test_the_comparison_sees_a_hundredth_of_a_cent_of_profit():
    venue = books_of(("buy", 100, 10), ("sell", 100, 11)).position_rows()
    assert compare.position_differences(venue, [venue[0] | {"realized": "100.0000"}]) == []
    assert len(compare.position_differences(venue, [venue[0] | {"realized": "100.0001"}])) == 1
