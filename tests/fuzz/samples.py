"""Well-formed messages, from which the seeds are made."""

from functools import cache

from ordertrail.service.simulator.ctci_market import CtciMarket
from tests.events.protocols.support import accepted, codec_of, enter_order, examples, executed
from tests.recovery.ctci.rig import Rig
from tests.support.ctci import super_message

CTCI_SUPERS = [super_message(text) for text in ("GOOD NIGHT", "RESET ORDER SEQ", "RTVL LAST OUT 2")]


def table_messages(protocol, direction):
    """One of each type."""
    return [example.message for example in examples(protocol, direction).values()]


def round_trip(protocol):
    """An order of ours, and the venue's two answers."""
    outbound = codec_of(protocol, "outbound")
    order = codec_of(protocol, "inbound").encode(enter_order())
    return order, [outbound.encode(accepted()), outbound.encode(executed())]


@cache
def ctci_day(seed):
    """A short day of the simulated switch: the inputs as a user gave them, and the journal's records."""
    rig, inputs = Rig(seed=seed).run(), []
    rig.market = rig.switch.markets[1] = CtciMarket(seed, "ABCD", aces_share=0.7 * (seed % 2))
    for _ in range(2):
        inputs.append(rig.market.next_input(rig.wall))
        rig.send(inputs[-1])
        rig.switch.release(seed % 3)
        rig.run()
    if seed % 4 == 0:
        rig.fills(1, lost=True)
        rig.fills(1)
        rig.run(3)
    return inputs, [record for batch in rig.journal.batches for record in batch.records()]
