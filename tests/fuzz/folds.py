"""The fold on any run of records. It has no refusal: what made it raise would do so at every replay."""

from contextlib import suppress
from datetime import date, timedelta

from ordertrail.events.journal import records
from ordertrail.events.money import SCALE
from ordertrail.events.protocols.ctci.inputs import numbered
from tests.events.protocols.support import PROTOCOLS, codec_of, examples, ours, replace_order, replaced
from tests.service.importing.wire import day_of
from tests.support.ctci import output
from tests.support.desk import Desk

from . import samples
from .books import check_journal
from .ctci_stories import STORIES
from .steps import joined, steps_of, variant_of

_LIMITS = [records.Limit(firm, "USD", *[5_000 * SCALE] * 5, 500) for firm in ("ABCD", "FIRM", "SIMU")]


class _QuietDesk(Desk):
    """It builds no events, as `check_journal` does that."""

    def commit(self):
        while not self.recorder.idle:
            commit = self.recorder.prepare()
            self.journal.append(commit.batches, commit.catalog)
            self.recorder.apply(commit)


def run_soup(data):
    desk, skipped = _QuietDesk(variant_of(data, PROTOCOLS), firm="ABCD"), []
    for action, message in steps_of(data):
        match action:
            case b"V":
                desk.receive(message)
            case b"S" if _may_send(desk, message):
                desk.send(message)
            case b"K":
                skipped.append((desk.next, message))
                desk.next += 1
            case b"L" if skipped:
                number, held_back = skipped.pop(len(message) % len(skipped))
                desk.receive(held_back, first=number)
            case b"U":
                desk.record(records.Hole, desk.next, "lost bytes")
                desk.record(records.Unnumbered, [message])
            case _:
                _shared_step(desk, action, message, channel=0)
    check_journal(desk.journal.batches)


def run_ctci(data):
    desk, last_sent = _QuietDesk("ctci", firm="ABCD"), b""
    for action, message in steps_of(data):
        match action:
            case b"V":
                desk.record(records.Received, 0, [message], 1)
            case b"B" | b"J":
                body = message if action == b"B" else b"STATUS\r\nREJ - %b\r\n%b" % (message, last_sent)
                framed = output(desk.next, desk.next, ["BODY"]).replace(b"BODY", body)
                desk.next += 1
                desk.record(records.Received, 0, [framed], 1)
            case b"S" if _may_send(desk, message):
                desk.sent += 1
                last_sent = numbered(message, desk.sent)
                desk.record(records.Sent, desk.sent, last_sent, 1)
            case b"K":
                desk.next += 1
            case _:
                _shared_step(desk, action, message, channel=1)
    check_journal(desk.journal.batches)


def _shared_step(desk, action, message, channel):
    match action:
        case b"C" | b"S":
            desk.record(records.Sent, 0, message, channel)
        case b"G":
            desk.record(records.GapAbandoned, 2**32, channel)
        case b"A":
            desk.record(records.SendsAbandoned, list(range(1, desk.sent + 1)))
        case b"R":
            desk.submit(records.LimitsSet(desk.time, _LIMITS))
        case b"D":
            day = (date.fromisoformat(desk.day) + timedelta(days=1)).isoformat()
            desk.open(day, day, firm="ABCD")


def _may_send(desk, message):
    with suppress(ValueError):
        desk.protocol.inbound.check(message)
        return True
    return False


def soup_seeds():
    for variant, protocol in enumerate(PROTOCOLS):
        for seed in range(4):
            day = [b"V" + message for message in day_of(protocol, 14, seed)]
            late = [b"K" + step[1:] if index % 4 == 1 else step for index, step in enumerate(day)]
            yield joined(variant, [*late, b"G", b"L", b"L1", b"L", b"L"] if seed % 2 else [b"R", *day, b"D"])
        sent = [b"S" + message for message in samples.table_messages(protocol, "inbound")]
        venue = [b"V" + message for message in samples.table_messages(protocol, "outbound")]
        yield joined(variant, [*sent, *venue, b"A", b"D"])
        yield joined(variant, [b"U" + step[1:] for step in venue] + [b"C" + step[1:] for step in sent])
        yield joined(variant, _own_order(protocol))


def _own_order(protocol):
    inbound, outbound = codec_of(protocol, "inbound"), codec_of(protocol, "outbound")
    order, answers = samples.round_trip(protocol)
    steps = [b"S" + order, *(b"V" + answer for answer in answers)]
    if "replaced" in examples(protocol, "outbound"):
        steps += [b"S" + inbound.encode(replace_order("1", "2")), b"V" + outbound.encode(replaced("1", "2"))]
    return [*steps, b"S" + inbound.encode(ours("cancel_order"))]


def ctci_seeds():
    for seed in range(16):
        whole, bodies = [], []
        inputs, day = samples.ctci_day(seed)
        inputs = iter(inputs)
        for record in day:
            if isinstance(record, records.Sent):
                whole.append(b"C" + record.message)
                bodies += [] if b"ADMIN" in record.message else [b"S" + next(inputs, b"")]
            elif isinstance(record, records.Received):
                whole += [b"V" + message for message in record.messages]
                bodies += [b"B" + b"\r\n".join(message.splitlines()[1:-1]) for message in record.messages]
        yield joined(0, [*whole, b"G"] if seed % 4 == 0 else [b"R", *bodies, b"A", b"D"])
    yield from (joined(0, story) for story in STORIES)
    yield joined(0, [b"S" + message for message in samples.CTCI_SUPERS])
