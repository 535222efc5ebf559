"""A tap on a CTCI line."""

import pytest

from ordertrail.events.journal.records import Sent
from ordertrail.events.times import HOUR
from tests.recovery.tap.rig import Rig
from tests.service.importing.wire import DAY, OPENING, Talk
from tests.support.ctci import enveloped, fill, order, output

LOGON = enveloped(0, b"LGQSECRETID01\1\1" + bytes(62))
HEARTBEAT = enveloped(0, b"HBR" + bytes(10))


def outputs(*numbers):
    return b"".join(enveloped(1, b"CMS" + output(number, number, fill(number))) for number in numbers)


def logged_on(talk):
    return talk.handshake() + talk.client(LOGON) + talk.venue(enveloped(0, b"LGR\1\1" + bytes(62)))


@pytest.mark.parametrize("durable", range(1, 9))
def test_a_crash_between_any_two_records_doubles_nothing(durable):
    rig, talk = Rig("ctci", firm="FIRM"), Talk()
    frames = logged_on(talk) + talk.client(enveloped(1, b"CMS" + order(1) + b"\r\n0001"))
    frames += talk.venue(outputs(1, 2, 3), size=70)
    rig.room = durable
    rig.see(frames[:7])
    rig.see(frames[7:])
    rig.restart()
    rig.see(frames)
    assert (rig.sessions(), len(rig.fills()), len(rig.records(Sent))) == ([(DAY, 3, True)], 3, 1)


def test_a_checkpoint_inside_a_logon_holds_none_of_its_id():
    rig, talk, second = Rig("ctci"), Talk(), Talk(client=("192.0.2.2", 40001))
    rig.see(logged_on(talk) + second.handshake() + second.client(LOGON[:30]) + talk.venue(outputs(1)))
    assert len(rig.fills()) == 1
    assert not any(b"SECRET" in batch.data for batch in rig.batches)


@pytest.mark.parametrize("later", [(), (3,)])
def test_a_missed_message_is_a_gap_within_5_seconds_until_it_comes(later):
    rig, talk = Rig("ctci"), Talk()
    rig.see(logged_on(talk) + talk.venue(outputs(1)))
    talk.venue(outputs(2))
    rig.see(talk.venue(outputs(*later)) + talk.client(b""))
    rig.wait(4.5)
    assert (rig.sessions(), len(rig.fills())) == ([(DAY, 1 + len(later), False)], 1 + len(later))
    rig.see(talk.venue(outputs(2)))
    assert rig.sessions() == [(DAY, 2 + len(later), True)]


@pytest.mark.parametrize(("hours", "complete"), [(10, True), (1, False)])
def test_a_day_is_complete_only_if_the_tap_saw_it_to_the_close(hours, complete):
    rig, talk = Rig("ctci"), Talk()
    frames = logged_on(talk) + talk.venue(outputs(1))
    talk.time += hours * HOUR
    rig.see(frames + talk.venue(HEARTBEAT) + logged_on(Talk(start=OPENING + 24 * HOUR, sequence=9)))
    assert rig.sessions() == [(DAY, 1, complete), ("2026-03-18", 0, True)]


def test_an_archived_day_that_is_still_in_the_ring_is_passed_over():
    rig, first, second = Rig("ctci"), Talk(), Talk(start=OPENING + 24 * HOUR, sequence=5)
    rig.archive_before("2026-03-18")
    rig.see(logged_on(first) + first.venue(outputs(1, 2)) + logged_on(second) + second.venue(outputs(1)))
    assert rig.sessions() == [("2026-03-18", 1, True)]


def test_a_whole_day_that_left_the_ring_is_incomplete():
    rig, first, third = (
        Rig("ctci"),
        Talk(start=OPENING + 10 * HOUR),
        Talk(start=OPENING + 48 * HOUR, sequence=5),
    )
    rig.see(logged_on(first) + first.venue(outputs(1)))
    rig.see(logged_on(third) + third.venue(outputs(1)), skipped=True)
    assert rig.sessions() == [(DAY, 1, True), ("2026-03-18", 0, False), ("2026-03-19", 1, True)]
