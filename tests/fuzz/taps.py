"""A tap on any capture, read in pieces and restarted between them. It never raises."""

from ordertrail.events.protocols import PROTOCOL_NAMES
from ordertrail.recovery.capture.pcap import FrameReader, is_capture
from tests.recovery.tap.rig import Rig

from . import captures
from .books import check_journal
from .steps import parts_of, variant_of

_MOST_PIECES = 8


def run(data):
    rig = Rig(variant_of(data, PROTOCOL_NAMES))
    for content in parts_of(data)[:3]:
        reader, frames = FrameReader(), []
        size = len(content) // _MOST_PIECES + 1
        for at in range(0, len(content), size):
            fresh = reader.feed(content[at : at + size])
            frames += fresh
            rig.feed(fresh, skipped=at == 0)
            if content[at] % 3 == 0:
                rig.restart()
                rig.feed(frames)
        assert frames == FrameReader().feed(content), "the pieces give other frames than the whole"
    rig.wait(4)
    if rig.batches:
        check_journal(rig.batches)


def seeds():
    return (seed for seed in captures.seeds() if any(map(is_capture, parts_of(seed))))
