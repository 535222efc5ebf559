"""The US night session, from 21:00 to 04:00 Eastern, belongs to the date on which it ends."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from ordertrail.events.fold import views
from ordertrail.events.protocols import protocol_named
from ordertrail.events.times import EASTERN, HOUR, nanoseconds, trading_day
from ordertrail.recovery.machine import Now
from tests.recovery.soup_rig import Rig
from tests.recovery.tap import rig as tap_rig
from tests.service.importing.wire import Talk
from tests.support.desk import DAY, Desk
from tests.support.ouch import accepted, executed, system


def eastern(text):
    return nanoseconds(datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(EASTERN)))


def at(hour):
    return {"timestamp": int(hour * HOUR)}


def restart_at(rig, text):
    rig.now = Now(eastern(text), rig.now.steady)
    rig.restart()


@pytest.mark.parametrize(
    ("seen", "stamp", "day"),
    [
        ("2026-03-16 19:59", None, "2026-03-16"),
        ("2026-03-16 20:00", None, "2026-03-17"),
        ("2026-03-16 20:10", 19.9, "2026-03-17"),
        ("2026-03-16 20:55", 20.9, "2026-03-17"),
        ("2026-03-17 01:00", 21, "2026-03-17"),
        ("2026-03-17 03:00", 26, "2026-03-17"),
        ("2026-03-17 15:00", 21, "2026-03-17"),
        ("2026-03-17 20:30", 2, "2026-03-17"),
        ("2026-03-17 20:30", 26, "2026-03-17"),
        ("2026-03-08 21:00", 21, "2026-03-09"),
        ("2026-12-31 21:00", 21, "2027-01-01"),
    ],
)
def test_the_day_of_a_session_that_is_first_seen(seen, stamp, day):
    assert trading_day(eastern(seen), EASTERN, stamp and int(stamp * HOUR), night=True) == day


@pytest.mark.parametrize("two_o_clock", [2, 26], ids=["wrapping", "running on"])
@pytest.mark.parametrize(
    ("evening", "day", "utc"), [("2026-03-08", "2026-03-09", 4), ("2026-11-01", "2026-11-02", 5)]
)
def test_a_sunday_night_after_a_change_of_clocks_is_mondays_across_a_restart(two_o_clock, evening, day, utc):
    rig = Rig(night=True)
    restart_at(rig, f"{evening} 20:55")
    rig.log_in()
    rig.feed("S", system("S", **at(20.9)), accepted("A", **at(21)), executed("A", 10, "10", 1, **at(21.5)))
    restart_at(rig, f"{day} 02:00")
    assert rig.log_in(sequence=4) == ("one:1", "DAY1", 4)
    rig.feed("S", executed("A", 20, "10", 2, **at(two_o_clock)))

    assert list(rig.journal.catalog().days) == [day]
    assert rig.sessions("messages", "complete", "night", day=day) == [(4, True, True)]
    times = [f"{day}T0{utc - 3}:30:00.000000000Z", f"{day}T0{utc + 2}:00:00.000000000Z"]
    assert [row.time for row in views.execution_rows(rig.recorder.fold.day(day))] == times
    assert [event["time"] for event in rig.events[2:]] == times


def test_the_next_night_is_another_day_even_under_the_same_id():
    rig = Rig(night=True)
    for evening, hour in (("2026-03-16", 20.8), ("2026-03-17", 20.9)):
        restart_at(rig, f"{evening} 20:55")
        assert rig.log_in()[2] == 1
        rig.feed("S", system("S", **at(hour)))
    assert list(rig.journal.catalog().days) == [DAY, "2026-03-18"]


@pytest.mark.parametrize(
    ("protocol", "event", "hour", "night", "alerts"),
    [
        ("ouch-5.0", "S", 20, False, ["night_session"]),
        ("rash-1.1", "S", 21, False, ["night_session"]),
        ("ouch-5.0", "S", 19.99, False, []),
        ("ouch-5.0", "E", 20, False, []),
        ("ouch-5.0", "S", 21, True, []),
        ("ouch-nordic-4", "S", 21, False, []),
    ],
)
def test_an_evenings_start_of_day_on_a_us_day_port_is_an_alert(protocol, event, hour, night, alerts):
    desk = Desk(protocol, night=night)
    desk.receive(
        protocol_named(protocol).outbound.encode({"type": "system_event", "event": event, **at(hour)})
    )
    assert [row["kind"] for row in desk.rows("alert")] == alerts


def test_a_tap_keeps_a_night_in_one_day_across_a_restart_after_midnight():
    rig, talk = tap_rig.Rig(night=True), Talk(start=eastern("2026-03-16 21:00"))
    evening = [system("S", **at(20.9)), accepted("A", **at(21)), executed("A", 10, "10", 1, **at(21))]
    rig.see(talk.login() + talk.each(evening))
    rig.restart()
    talk.time = eastern(f"{DAY} 02:00")
    rig.see(talk.each([executed("A", 20, "10", 2, **at(2))]))
    assert list(rig.catalog().days) == [DAY]
    times = [fill.time for fill in rig.recorder.fold.day(DAY).executions]
    assert times == [eastern("2026-03-16 21:00"), eastern(f"{DAY} 02:00")]
