"""The short cut for OUCH 4.2's usual messages must never differ from the rules."""

import random
from dataclasses import replace

import pytest

from ordertrail.events.journal.records import GapAbandoned
from ordertrail.events.protocols.ouch42 import PROTOCOL
from ordertrail.recovery.replay import load_day
from tests.support import ouch
from tests.support.desk import DAY, Desk


def odd_day(seed):
    """So few tokens, sizes and match numbers that they collide in every way."""
    pick = random.Random(seed).choice
    tokens = pick(("AB", "ABCD", "ABCDEFGé"))
    for _ in range(40):
        token, other, match = pick(tokens), pick(tokens), pick((1, 2, 3, 4, 5, 6))
        shares, price = pick((0, 100, 100, 200, 300)), pick(("10", "11", "9000"))
        side, limit = pick("BBBBSST?"), pick((price, price, None))
        more = {"symbol": pick(("ABCD", "ABCD", "WXYZ", "")), "order_state": pick("LLLLLD")}
        message = pick(
            (
                ouch.accepted(token, side, shares, limit, **more),
                ouch.accepted(token, "B", 300, limit),
                ouch.replaced(token, other, side, shares, limit, **more),
                ouch.executed(token, shares, price, match),
                ouch.canceled(token, shares),
                ouch.modified(token, side, shares),
                ouch.repriced(token, limit),
                pick(
                    (
                        ouch.broken(token, match),
                        ouch.corrected(token, shares, price, match),
                        ouch.rejected(token),
                    )
                ),
                pick((ouch.enter(token, shares=300), ouch.replace(token, other), ouch.cancel(token))),
            )
        )
        yield message[: pick((0, 20, 64))] if isinstance(message, bytes) and pick(range(30)) == 0 else message


def desk_after(messages, protocol, lost):
    desk, run = Desk(), []
    desk.books.books[0].protocol = protocol
    for index, message in enumerate(messages):
        if isinstance(message, bytes):
            run.append(message)
        else:
            desk.receive(*run)
            desk.send(message)
            run = []
        desk.next += index == lost
    desk.receive(*run)
    desk.record(GapAbandoned, desk.next)
    return desk


def assert_same(messages, lost=None):
    by_rules = desk_after(messages, replace(PROTOCOL, fold_usual=None), lost)
    desk = desk_after(messages, PROTOCOL, lost)
    assert desk.events == by_rules.events
    assert desk.books.state == by_rules.books.state
    assert load_day(desk.journal, desk.journal.catalog(), DAY).state == by_rules.books.state


def test_books_and_events_are_those_of_the_rules():
    for seed in range(1000):
        print("seed", seed)
        assert_same(list(odd_day(seed)), lost=seed % 400)


@pytest.mark.parametrize(
    "before",
    [
        [ouch.enter("A")],
        [ouch.accepted("A"), ouch.replace("A", "B")],
        [ouch.accepted("Z"), ouch.replaced("Z", "A"), ouch.executed("Z", 50, "10", 1)],
    ],
    ids=["pending", "asked for", "filled under an old token"],
)
def test_a_replace_that_keeps_the_size(before):
    assert_same([*before, ouch.replaced("A", "B")])


def test_the_usual_messages_take_the_short_cut(desk):
    usual = [
        ouch.accepted("A", shares=500),
        ouch.replaced("A", "B", shares=400),
        ouch.repriced("B", "11"),
        ouch.modified("B", "B", 300),
        ouch.executed("B", 100, "11", 1),
        ouch.canceled("B", 200),
    ]
    odd = ouch.canceled("B", 1)
    assert list(PROTOCOL.fold_usual(desk.books.books[0], enumerate([*usual, odd], 1))) == [(7, odd)]
