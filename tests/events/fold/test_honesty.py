"""What we cannot know is never called complete, and a healthy day raises nothing."""

import pytest

from ordertrail.events.journal import batches
from ordertrail.events.journal.records import Limit, LimitsSet
from ordertrail.events.money import SCALE
from ordertrail.events.protocols import PROTOCOL_NAMES
from ordertrail.events.times import HOUR
from tests.service.importing.wire import day_of
from tests.support.desk import Desk
from tests.support.ouch import accepted, enter, executed, replaced, system, trade

SOUP = [name for name in PROTOCOL_NAMES if name != "ctci"]
LIMITS = [Limit("FIRM", buy=10_000 * SCALE)]


def test_unreadable_messages_make_the_day_incomplete_with_one_alert(desk):
    desk.receive(*trade("A", "B", 100, "10", 1), executed("A", 1, "10", 2)[:30], b"?", b"")
    assert desk.only("session")["incomplete_because"] == [
        "3 messages cannot be read, the first at sequence number 3"
    ]
    assert desk.only("position", "complete") == (False,)
    assert desk.only("alert", "kind", "severity") == ("unreadable_messages", "critical")


def test_a_harmless_type_does_not_count_though_it_is_cut_short(desk):
    desk.receive(b"P\0\0", b"I")
    assert (desk.only("session", "complete", "anomalies"), desk.rows("alert")) == ((True, 2), [])


@pytest.mark.parametrize("spoken", SOUP)
@pytest.mark.parametrize("configured", SOUP)
def test_a_port_is_complete_only_under_the_protocol_that_it_speaks(configured, spoken):
    desk = Desk(configured)
    desk.receive(*day_of(spoken, 150))
    assert desk.only("session", "complete") == (configured == spoken,)


def test_a_batch_of_format_1_is_incomplete_too_but_has_no_new_event(monkeypatch):
    monkeypatch.setattr(batches, "FORMAT", 1)
    desk = Desk()
    desk.submit(LimitsSet(desk.time, LIMITS))
    desk.receive(b"?", accepted("A", firm="ELSE"))
    assert (desk.types(), desk.only("session", "complete")) == (["anomaly", "order_accepted"], (False,))
    monkeypatch.undo()
    desk.receive(b"?")
    assert desk.only("alert", "kind") == ("unreadable_messages",)


def test_the_first_order_of_each_firm_that_escapes_the_limits_raises_an_alert(desk):
    desk.receive(accepted("0", firm="ELSE", symbol="WXYZ"))
    desk.submit(LimitsSet(desk.time, LIMITS))
    desk.send(enter("1", firm=""))
    desk.receive(accepted("1"))
    assert desk.rows("alert") == []
    desk.receive(
        *(accepted(f"T{n}", firm=firm, symbol=f"S{n}") for n, firm in enumerate(["ELSE", "", "ELSE", ""]))
    )
    assert desk.values("alert", "kind", "firm") == [
        ("firm_without_limits", "ELSE"),
        ("firm_without_limits", None),
    ]


def test_a_change_of_limits_is_an_event(desk):
    desk.receive(*trade("A", "B", 2000, "10", 1))
    desk.recorder.set_limits(LIMITS, [desk.day], desk.time)
    desk.commit()
    assert desk.types()[2:] == ["limits_changed", "alert", "alert"]
    assert desk.events[2]["message"]["limits"][0]["buy"] == "10000.0000"
    assert desk.values("alert", "severity") == [("warning",), ("critical",)]


@pytest.mark.parametrize(("ends", "hours_later"), [(True, 0), (False, 18)])
def test_new_limits_leave_a_past_day_alone_and_are_an_event_of_the_next(desk, ends, hours_later):
    desk.receive(*trade("A", "B", 2000, "10", 1), *[system("E")] * ends)
    head = desk.journal.catalog().head
    desk.recorder.set_limits(LIMITS, [desk.day], desk.time + hours_later * HOUR)
    desk.commit()
    assert desk.journal.catalog().head == head
    desk.open("DAY2", "2026-03-18")
    desk.open("DAY3", "2026-03-19")
    assert [event["day"] for event in desk.events if event["type"] == "limits_changed"] == ["2026-03-18"]


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (executed("A", 10, "10", 1), None),
        (executed("A", 20, "10", 1), "two fills with one match number"),
        (accepted("A", side="S"), "one token to two orders"),
        (replaced("B", "A", symbol="WXYZ"), "one token to two orders"),
        (replaced("C", "A"), None),
        (accepted("DONE", side="S"), None),
    ],
)
def test_a_name_used_twice_makes_the_day_incomplete_where_a_position_hangs_on_it(desk, message, reason):
    desk.receive(accepted("A"), accepted("B", symbol="WXYZ"), accepted("C"), executed("A", 10, "10", 1))
    desk.receive(*trade("DONE", "B", 5, "10", 2), message)
    assert len(desk.anomalies()) == 1
    assert [reason in each for each in desk.only("session")["incomplete_because"]] == [True] * bool(reason)
