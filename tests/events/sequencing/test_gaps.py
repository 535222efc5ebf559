import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ordertrail.events.journal import records
from ordertrail.events.sequencing import stream
from tests.support.desk import Desk
from tests.support.ouch import (
    accepted,
    broken,
    canceled,
    corrected,
    enter,
    executed,
    modified,
    replaced,
    repriced,
)

CHAIN = [
    accepted("A", shares=500),
    executed("A", 100, "10", 1),
    replaced("A", "B", shares=400, price="11"),
    executed("B", 50, "11", 2),
    replaced("B", "C", shares=350, price="12"),
    repriced("C", "11.5"),
    canceled("C", 30),
    executed("C", 20, "12", 3),
    corrected("C", 20, "11.9", 3),
    broken("C", 3),
]


def books_of(desk):
    executions = sorted(desk.rows("execution"), key=lambda row: row["exec_id"])
    return desk.rows("order"), executions, desk.rows("position"), desk.only("session", "messages", "complete")


def undisturbed(messages):
    desk = Desk()
    desk.receive(*messages)
    return desk


def test_messages_behind_a_gap_wait_until_it_is_filled(desk):
    desk.receive(CHAIN[0])
    desk.receive(*CHAIN[3:], first=4)
    assert desk.types() == ["order_accepted", "gap_opened"]
    assert desk.only("session", "messages", "complete") == (8, False)
    assert desk.events[-1]["gap"] == {"first": 2, "last": 3, "channel": 0, "abandoned": False}
    desk.receive(*CHAIN[1:3], first=2)
    assert desk.types()[2] == "gap_closed"
    assert books_of(desk) == books_of(undisturbed(CHAIN))


@given(st.permutations(range(len(CHAIN))), st.lists(st.integers(0, len(CHAIN) - 1)))
def test_any_order_of_arrival_with_any_repeats_gives_the_same_order_events(arrivals, repeats):
    desk = Desk()
    for index in [*arrivals[:5], *repeats, *arrivals[5:]]:
        desk.receive(CHAIN[index], first=index + 1)
    told = [(event["type"], event["order"]) for event in desk.events if "order" in event]
    assert told == [(event["type"], event["order"]) for event in undisturbed(CHAIN).events]
    assert desk.only("session", "complete", "anomalies") == (True, 0)


def test_giving_up_releases_what_waited_and_leaves_the_day_incomplete(desk):
    desk.receive(accepted("A"), first=3)
    desk.record(records.GapAbandoned, 2)
    assert desk.types() == ["gap_opened", "gap_abandoned", "alert", "order_accepted"]
    assert desk.only("position", "complete") == (False,)


@given(st.lists(st.sampled_from([0, 1, 2, 3, 4, 5, 6]), unique=True, min_size=1))
def test_messages_that_come_after_their_gap_was_given_up_still_give_the_right_books(late):
    desk = Desk()
    for index, message in enumerate(CHAIN):
        if index not in late:
            desk.receive(message, first=index + 1)
    desk.record(records.GapAbandoned, len(CHAIN))
    for index in late:
        desk.receive(CHAIN[index], first=index + 1)
    assert books_of(desk) == books_of(undisturbed(CHAIN))
    assert desk.types().count("order_executed") == 3


@pytest.mark.parametrize("late", [[1], [2], [3], [1, 2], [3, 1]])
def test_a_late_message_leaves_each_fill_the_kind_of_sale_that_it_was(desk, late):
    day = [
        accepted("A", "T", 300),
        executed("A", 100, "10", 1),
        modified("A", "S", 200),
        executed("A", 100, "10", 2),
    ]
    for number in (number for number in (1, 2, 3, 4) if number not in late):
        desk.receive(day[number - 1], first=number)
    desk.record(records.GapAbandoned, 4)
    for number in late:
        desk.receive(day[number - 1], first=number)
    told = {
        event["execution"]["exec_id"]: event["execution"] for event in desk.events if "execution" in event
    }
    assert told == {row["exec_id"]: row for row in desk.rows("execution")}
    assert {match: row["side"] for match, row in told.items()} == {"1": "sell_short", "2": "sell"}


ONE_TOKEN = [
    accepted("A", "S", shares=100),
    repriced("A", "11"),
    modified("A", "T", 500),
    executed("A", 200, "11", 1),
    corrected("A", 200, "11.1", 1),
    corrected("A", 190, "11.2", 1),
    repriced("A", "12"),
    modified("A", "T", 250),
    executed("A", 50, "11.2", 2),
    canceled("A", 200),
]


@pytest.mark.parametrize("day", [CHAIN, ONE_TOKEN, ONE_TOKEN[:-1], CHAIN[:3]])
@settings(max_examples=300)
@given(data=st.data())
def test_a_whole_day_that_was_given_up_ends_right_in_any_order(day, data):
    desk = Desk()
    desk.record(records.GapOpened, len(day))
    desk.record(records.GapAbandoned, len(day))
    for index in data.draw(st.permutations(range(len(day)))):
        desk.receive(day[index], first=index + 1)
    assert desk.rows("position") == undisturbed(day).rows("position")
    assert desk.rows("order") == undisturbed(day).rows("order")
    assert desk.books.books[0].late.history == {}


def test_a_wild_sequence_number_costs_nothing(desk):
    desk.receive(accepted("A"), first=10**15)
    desk.record(records.GapAbandoned, 10**15)
    assert desk.only("order", "open") == (100,)


def test_too_many_messages_behind_a_gap_give_it_up(desk, monkeypatch):
    monkeypatch.setattr(stream, "MAX_WAITING", 2)
    desk.receive(accepted("A"), accepted("B"), first=2)
    assert desk.rows("order") == []
    desk.receive(accepted("C"))
    assert len(desk.rows("order")) == 3
    assert "gap_abandoned" in desk.types()


def test_messages_without_numbers_are_not_folded_again_when_they_come_numbered(desk):
    desk.receive(CHAIN[0])
    desk.record(records.Hole, 2, "bytes are missing")
    desk.record(records.Unnumbered, CHAIN[2:])
    assert desk.only("session", "complete") == (False,)
    desk.receive(*CHAIN[1:])
    assert books_of(desk) == books_of(undisturbed(CHAIN))


@pytest.mark.parametrize("day", [CHAIN, ONE_TOKEN, ONE_TOKEN[:-1]])
def test_our_own_order_takes_its_firm_and_terms_from_an_accepted_that_comes_last(desk, day):
    desk.send(enter("A", "B" if day is CHAIN else "S", 500, "10.01", firm=""))
    desk.receive(*day[1:], first=2)
    desk.record(records.GapAbandoned, 1)
    desk.receive(day[0], first=1)
    assert books_of(desk) == books_of(undisturbed(day))
    assert desk.only("session", "unanswered", "anomalies") == (0, 0)
