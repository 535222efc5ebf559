import pytest

from ordertrail.events.protocols import protocol_named
from ordertrail.events.times import HOUR, SECOND
from ordertrail.recovery.machine import CannotSend, Now
from tests.recovery.soup_rig import Rig
from tests.support.ouch import accepted, cancel, enter, system

encode = protocol_named("ouch-4.2").inbound.encode
A, B, CANCEL_A = encode(enter("A")), encode(enter("B")), encode(cancel("A"))


@pytest.fixture
def rig():
    rig = Rig(send=True)
    rig.log_in()
    rig.feed("S", system("S"))
    return rig


def unknown_fates(rig):
    return [event["anomaly"]["token"] for event in rig.events if event["type"] == "anomaly"]


def test_nothing_is_written_before_it_is_durable(rig):
    rig.stalled = True
    rig.tell("send", A)
    assert rig.packets("U") == []
    rig.stalled = False
    rig.tell("tick")
    assert rig.packets("U") == [A]


def test_a_session_that_is_not_connected_refuses(rig):
    rig.cut()
    with pytest.raises(CannotSend):
        rig.tell("send", A)


@pytest.mark.parametrize("fault", [Rig.cut, Rig.restart])
def test_what_is_unanswered_goes_again_in_its_order(rig, fault):
    for message in (A, B, CANCEL_A):
        rig.tell("send", message)
    rig.feed("S", accepted("A"))
    fault(rig)
    rig.log_in(sequence=3)
    assert rig.packets("U") == [B, CANCEL_A]


def test_an_old_message_is_not_sent_again_and_its_fate_is_unknown_only_after_the_rewind(rig):
    rig.tell("send", A)
    rig.tell("send", B)
    rig.restart(after=31)
    rig.log_in(sequence=2)
    rig.wait(1)
    rig.feed("S", accepted("A"))
    rig.wait(10, heartbeats=True)
    assert rig.packets("U") == []
    assert unknown_fates(rig) == ["B"]


def test_a_long_outage_gives_the_message_up(rig):
    rig.tell("send", A)
    rig.cut()
    rig.wait(29)
    assert unknown_fates(rig) == []
    rig.wait(3)
    assert unknown_fates(rig) == ["A"]


def test_a_message_that_grew_old_while_the_journal_stalled_is_never_written(rig):
    rig.stalled = True
    rig.tell("send", A)
    rig.wait(31, heartbeats=True)
    rig.stalled = False
    rig.wait(2, heartbeats=True)
    assert (rig.packets("U"), unknown_fates(rig)) == ([], ["A"])


def test_nothing_goes_into_a_later_venue_session(rig):
    rig.tell("send", A)
    rig.cut()
    rig.log_in("DAY2")
    rig.feed("S", system("S", timestamp=5))
    rig.cut()
    rig.log_in("DAY2", 2)
    assert (rig.packets("U"), unknown_fates(rig)) == ([], ["A"])


def test_a_message_that_waited_for_the_journal_stays_out_of_the_next_days_session_of_the_same_id(rig):
    rig.now = Now(rig.now.wall + 14 * HOUR - SECOND, rig.now.steady)
    rig.stalled = True
    rig.tell("send", A)
    rig.wait(2, heartbeats=True)
    rig.cut()
    rig.log_in()
    rig.feed("S", system("S", timestamp=5))
    rig.stalled = False
    rig.tell("tick")
    assert (rig.packets("U"), unknown_fates(rig)) == ([], ["A"])
