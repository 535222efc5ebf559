import re

import pytest

from ordertrail.recovery.guard.user_refs import UserRefs
from ordertrail.recovery.machine import SendConflict
from tests.support.desk import Desk
from tests.support.ouch import cancel, enter, replace


def said(kind, **fields):
    return {"type": kind, "timestamp": 0, **fields}


def accepted(token):
    return enter(token) | said("accepted")


@pytest.fixture
def desk():
    desk = Desk("ouch-5.0")
    desk.refs = UserRefs(desk.books.books[0])
    return desk


def next_usable(desk, prefix="", unbooked=()):
    """Also asks one that has just started, and one that has followed the day."""
    answers = set()
    for refs in (desk.refs, UserRefs(desk.books.books[0])):
        with pytest.raises(SendConflict) as refusal:
            refs.check(f"{prefix}1", unbooked)
        answers.add(token := re.search(r"next usable one is (\S+)$", str(refusal.value))[1])
        refs.check(token, unbooked)
    (answer,) = answers
    return answer


def test_each_index_counts_what_we_sent_and_what_is_on_its_way(desk):
    desk.refs.check("1", [])
    desk.send(enter("10"))
    desk.send(enter("3:4"))
    desk.send(cancel("99"))
    assert (next_usable(desk), next_usable(desk, "3:")) == ("11", "3:5")
    assert next_usable(desk, unbooked=["3:50", "12", "11"]) == "13"
    desk.refs.check("4:1", [])


@pytest.mark.parametrize(
    "message",
    [
        accepted("40"),
        accepted("40") | {"type": "replaced", "previous_token": "5"},
        said("rejected", token="40"),
        said("executed", token="40", shares=1, price="1", match=1),
        said("canceled", token="40", shares=1),
        said("mass_cancel_response", token="40"),
        said("disable_order_entry_response", token="40"),
        said("account_query_response", next_token="41"),
    ],
    ids=lambda message: message["type"],
)
def test_a_number_that_only_the_venue_has_shown_counts(desk, message):
    desk.receive(accepted("5"))
    assert next_usable(desk) == "6"
    desk.receive(message)
    assert next_usable(desk) == "41"


def test_a_rejected_replace_uses_its_number_up_and_one_that_came_too_late_does_not(desk):
    desk.receive(accepted("5"))
    desk.send(replace("5", "8"))
    desk.receive(said("rejected", token="8"))
    desk.send(replace("5", "20"))
    assert next_usable(desk) == "21"
    desk.receive(said("executed", token="5", shares=100, price="10", match=1))
    assert next_usable(desk) == "9"


def test_after_the_highest_number_none_is_offered(desk):
    desk.receive(accepted(str(2**32 - 1)))
    with pytest.raises(SendConflict, match="none is left today"):
        desk.refs.check("7", [])


def test_on_nordic_a_carried_orders_number_is_free_until_the_venue_restates_it():
    desk = Desk("ouch-nordic-5")
    lasting = accepted("70") | {"symbol": "7", "time_in_force": "1", "order_reference": 9}
    desk.receive(lasting)
    desk.open("DAY2", "2026-03-18")
    desk.refs = UserRefs(desk.books.books[0])
    desk.refs.check("1", [])
    desk.receive(said("account_query_response", next_token="4"))
    assert next_usable(desk) == "4"
    desk.receive(lasting)
    assert next_usable(desk) == "71"
