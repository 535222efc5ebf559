"""The simulated market's books against the fold's, over a day of every kind of message."""

from collections import Counter

import pytest

from ordertrail.events.fold import views
from ordertrail.events.protocols.ctci.applications import check_input
from ordertrail.events.protocols.ctci.applications.checks import venue_checks
from ordertrail.events.protocols.ctci.inputs import lines_of, read_input, read_unnumbered
from ordertrail.service.simulator import compare
from ordertrail.service.simulator.ctci_market import CtciMarket
from tests.events.protocols.ctci.applications.support import Station, order, wire


def exchange(desk, market, text):
    check_input(read_unnumbered(text))
    sent = read_input(lines_of(desk.send(text).encode()))
    deliver(desk, market.handle(sent, desk.time))


def deliver(desk, replies):
    desk.receive(*("|".join(body) for _, _, body in replies))


def assert_same_books(desk, market):
    assert compare.order_differences(market.books.order_rows(), desk.rows("order")) == []
    assert compare.execution_differences(market.execution_rows(), desk.rows("execution")) == []
    assert compare.position_differences(market.books.position_rows(), desk.rows("position")) == []
    assert (desk.anomalies(), desk.unanswered()) == ([], 0)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_fold_ends_with_the_markets_own_books(seed):
    desk, market = Station(), CtciMarket(seed, aces_share=0.25)
    for turn in range(300):
        if turn == 150:
            # With a request unanswered, so that its terms must survive the snapshot.
            sent = read_input(lines_of(desk.send(order()).encode()))
            restored = desk.restored()
            deliver(desk, market.handle(sent, desk.time))
        # The second is made before the first is answered, so that requests come too late as well.
        for text in [market.next_input(desk.time) for _ in range(2)]:
            exchange(desk, market, text)
            deliver(desk, market.step(desk.time))
    exchange(desk, market, wire("|AZ 1|OTHER b||MCXL Z .SM|0 UBCD 0"))
    exchange(desk, market, wire("||OTHER ACTR||KQCLRGFIRM"))
    assert_same_books(desk, market)
    assert [check.agrees for check in venue_checks(desk.books.books[0])] == [True, True]
    seen = Counter(desk.types())
    wanted = ("order_replaced", "order_modified", "order_canceled", "order_rejected", "trade_broken")
    assert all(seen[name] for name in wanted), seen
    for batch in desk.journal.batches[restored.state.batch :]:
        restored.apply(batch)
    assert list(views.order_rows(restored)) == list(views.order_rows(desk.books))


def test_a_purged_order_can_be_reinstated():
    desk, market = Station(), CtciMarket(3)
    canceled = []
    while not canceled:
        exchange(desk, market, wire(order(f"AZ {desk.sent + 1}", "5000 UBCD 10")))
        deliver(desk, market.step(desk.time))
        canceled = [event for event in desk.events if event["type"] == "order_canceled"]
    refers = f"RE {canceled[0]['order']['order_id']} {canceled[0]['message']['reference']}"
    exchange(desk, market, wire(f"|RI 1|ORDER b||RIN B .SM|5000 UBCD 10||{refers}"))
    assert desk.types()[-1] == "order_reinstated"
    assert_same_books(desk, market)


def test_one_seed_gives_one_day_and_a_listener_gets_its_positions():
    desk, market, twin = Station(), CtciMarket(5), CtciMarket(5)
    for _ in range(100):
        replies = market.step(desk.time)
        assert replies == twin.step(desk.time)
        deliver(desk, replies)
    assert {
        row["symbol"]: (row["bought"], row["sold"]) for row in desk.rows("position")
    } == market.positions()


def test_inputs_that_are_folded_before_the_answers_they_rely_on_end_the_same():
    desk, market = Station(), CtciMarket(4, aces_share=0.25)
    for _ in range(15):
        behind_a_gap = []
        for _ in range(20):
            sent = read_input(lines_of(desk.send(market.next_input(desk.time)).encode()))
            behind_a_gap += market.handle(sent, desk.time) + market.step(desk.time)
        deliver(desk, behind_a_gap)
    assert_same_books(desk, market)
