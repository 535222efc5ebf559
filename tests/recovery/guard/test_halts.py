import pytest

from ordertrail.events.journal.records import HaltSet, Opened
from ordertrail.events.protocols import protocol_named
from ordertrail.events.protocols.ctci import envelope
from ordertrail.recovery.guard.halts import is_halted
from ordertrail.recovery.replay import Fold
from tests.recovery.ctci import rig as ctci_rig
from tests.recovery.soup_rig import Rig
from tests.support.ctci import order
from tests.support.desk import DAY, Desk
from tests.support.ouch import cancel, enter, system

encode = protocol_named("ouch-4.2").inbound.encode


def after_a_restart(holder, session="port"):
    return is_halted(Fold(holder.journal, None, holder.journal.catalog()), session)


def test_a_halt_holds_into_later_venue_sessions_and_days_until_it_is_lifted():
    desk = Desk()
    desk.submit(HaltSet(0, "port", True))
    desk.open("SAME DAY")
    desk.open("DAY2", "2026-03-18")
    assert after_a_restart(desk)
    assert desk.only("session", "halted") == (True,)
    desk.submit(HaltSet(0, "port", False))
    assert [row["kind"] for row in desk.rows("alert")] == ["sending_halted", "sending_resumed"]
    desk.open("DAY3", "2026-03-19")
    assert not after_a_restart(desk)
    assert desk.only("session", "halted") == (False,)


def test_a_halt_that_waits_behind_a_new_day_is_written_into_that_day():
    desk = Desk()
    desk.recorder.submit("2026-03-18", Opened("port", "DAY2", 0, "ouch-4.2"))
    desk.submit(HaltSet(0, "port", True))
    assert after_a_restart(desk)


def test_an_earlier_day_that_is_imported_later_neither_gets_a_halt_nor_lifts_it():
    desk = Desk()
    desk.submit(HaltSet(0, "port", True))
    desk.open("OLD", "2026-03-10")
    assert (desk.only("session", "halted"), after_a_restart(desk)) == ((False,), True)


@pytest.mark.parametrize("first_day", ["2026-03-16", DAY, "2026-03-18"])
def test_a_port_can_be_halted_before_it_has_ever_logged_in(first_day):
    rig = Rig()
    rig.recorder.submit(DAY, HaltSet(0, "port", True))
    for day, session in ((first_day, "other"), ("2026-03-19", "other"), ("2026-03-20", "port")):
        rig.recorder.submit(day, Opened(session, day, 0, "ouch-4.2"))
        rig.tell("tick")
        assert (after_a_restart(rig), after_a_restart(rig, "other")) == (True, False)


def test_while_halted_only_cancels_are_sent_again_and_the_rest_is_given_up_aloud():
    rig = Rig(send=True)
    rig.log_in()
    rig.feed("S", system("S"))
    for message in (enter("A"), cancel("A"), enter("B")):
        rig.tell("send", encode(message))
    rig.recorder.submit(DAY, HaltSet(0, "port", True))
    rig.tell("tick")
    rig.restart()
    rig.log_in(sequence=2)
    rig.wait(32, heartbeats=True)
    assert rig.packets("U") == [encode(cancel("A"))]
    assert {event["anomaly"]["token"] for event in rig.events if "anomaly" in event} == {"A", "B"}


@pytest.mark.parametrize("delay", ["lost", "flow control", "overtaken on its way to the journal"])
def test_a_ctci_order_that_the_switch_has_not_had_stays_out_after_a_halt(delay):
    rig = ctci_rig.Rig().run()
    if delay == "lost":
        rig.lose_input = ctci_rig.first(1, b"AZ 1")
    elif delay == "flow control":
        rig.machine.received(envelope.pack(envelope.flow_control(1, envelope.NOT_READY), rig.wall), rig.now)
    else:
        rig.recorder.submit(DAY, HaltSet(0, "port", True))
    rig.send(order(1))
    rig.recorder.submit(DAY, HaltSet(0, "port", True))
    rig.run(25)
    assert (list(rig.market.entered), rig.column("order", "status")) == ([], ["rejected"])
