"""The session machines on any bytes from the venue, among cuts, restarts and sends. They never raise."""

from contextlib import suppress

from ordertrail.events.journal.records import Received
from ordertrail.events.protocols import protocol_named
from ordertrail.events.times import HOUR, SECOND
from ordertrail.recovery.machine import CannotSend, Now, SendConflict
from ordertrail.recovery.soup.packets import TRANSPORTS
from tests.recovery import soup_rig
from tests.recovery.ctci import rig as ctci_rig
from tests.service.importing.wire import day_of
from tests.support.ctci import enveloped, fill, output

from . import samples
from .books import check_journal
from .steps import joined, steps_of, variant_of

_PORTS = (("soupbintcp", "ouch-4.2"), ("souptcp", "ouch-2.0"), ("souptcp-3", "rash-1.1"))
_MOST_SECONDS = 70
"""Of one wait: past every time-out of a connection or a gap."""


def run_soup(data):
    transport, protocol = variant_of(data, _PORTS)
    rig = soup_rig.Rig(("one:1", "two:1"), transport, protocol, send=True)
    for action, operand in steps_of(data):
        if action in (b"V", b"P"):
            if rig.machine.status().state not in ("logging_in", "connected"):
                _wait(rig, 6, until="connecting")
            if rig.machine.status().state == "connecting":
                rig.tell("connected")
        _soup_step(rig, action, operand, protocol)
    check_journal(rig.journal.batches)


def _soup_step(rig, action, operand, protocol):
    match action:
        case b"V" if rig.address:
            rig.tell("received", operand)
        case b"P" if rig.address:
            framed = len(operand).to_bytes(2) + operand if rig.transport.binary else operand + b"\n"
            rig.tell("received", framed)
        case b"S":
            with suppress(ValueError, CannotSend):
                protocol_named(protocol).inbound.check(operand)
                rig.machine.send(operand, rig.now)
        case b"W":
            _wait(rig, sum(operand) % _MOST_SECONDS)
        case b"X" if rig.address:
            rig.cut()
        case b"J":
            rig.stalled = not rig.stalled
        case b"B":
            rig.restart()
        case b"D":
            rig.restart(after=24 * HOUR // SECOND)


def _wait(rig, seconds, until=None):
    for _ in range(seconds):
        if rig.machine.status().state != until:
            rig.now = Now(rig.now.wall + SECOND, rig.now.steady + SECOND)
            rig.tell("tick")


def run_ctci(data):
    rig = ctci_rig.Rig().run()
    for action, operand in steps_of(data):
        _ctci_step(rig, action, operand)
        rig.run(0.05)
    check_journal(rig.journal.batches)


def _ctci_step(rig, action, operand):
    match action:
        case b"V" if rig.line:
            rig.machine.received(operand, rig.now)
        case b"P" if rig.line and operand:
            rig.machine.received(enveloped(operand[0], operand[1:]), rig.now)
        case b"S":
            with suppress(ValueError, CannotSend, SendConflict):
                protocol_named("ctci").inbound.check(operand)
                rig.machine.send(operand, rig.now)
        case b"T":
            rig.switch.release(2)
        case b"K":
            rig.fills(1, lost=True)
        case b"W":
            for _ in range(sum(operand) % _MOST_SECONDS // 5):
                rig.wall, rig.steady = rig.wall + SECOND, rig.steady + SECOND
                rig.run(0.05)
        case b"X" if rig.line:
            rig.cut()
        case b"J":
            rig.committing = not rig.committing
        case b"B":
            rig.restart()


def soup_seeds():
    for variant, (name, protocol) in enumerate(_PORTS):
        transport = TRANSPORTS[name]
        day = [b"PS" + message for message in day_of(protocol, 6)]
        order = b"S" + samples.round_trip(protocol)[0]
        first, later = (b"V" + transport.login_accepted("DAY1", number) for number in (1, 5))
        other = b"V" + transport.login_accepted("DAY2", 1)
        yield joined(variant, [first, *day[:2], order, b"X", later, *day[4:], b"WA", first, *day, b"PH"])
        yield joined(variant, [first, b"J", *day, b"J", b"V" + transport.end_of_session(), b"D", other, *day])
        yield joined(variant, [b"PJA", b"B", b"P+debug", later, b"B", b"D", first, *day[:2], b"PJS"])


def ctci_seeds():
    controls = [b"P\0" + text for text in (b"HBRcomment   ", b"FLO\1\2", b"LCQ\1\0comment ", b"FLO\1\1")]
    yield joined(0, [*controls, b"X", b"W\x19", b"V" + enveloped(0, b"LGR" + b"\1" * 64), b"T"])
    yield joined(0, [b"T", b"K", b"T", b"J", b"T", b"J", b"B", b"W\x19", b"T"])
    yield joined(0, [b"S" + message for message in samples.CTCI_SUPERS] + [b"T", b"W\x19"])
    outputs = [output(1, 1, fill(1)), output(3, 3, fill(3)), output(4, 4, fill(2), resend=2)]
    outputs += [output(5, 5, fill(4), remark="PD"), output(1, 1, fill(5), date="180326", digits=4)]
    yield joined(0, [b"P\1CMS" + message for message in outputs] + [b"W\x19"])
    for seed in range(4):
        inputs, day = samples.ctci_day(seed)
        heard = [b"P\1CMS" + record.messages[0] for record in day if isinstance(record, Received)]
        yield joined(0, [b"S" + inputs[0], *heard[:4], b"S" + inputs[1], b"W\x19"])
