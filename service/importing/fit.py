"""Whether a file's messages are those of the protocol that the user named, judged from a sample.

Decoding alone cannot tell: it accepts extra bytes and unknown codes, so one OUCH reads many
messages of another. But it then finds control bytes in text, and codes with no meaning.
"""

from math import log
from random import Random

from ...events.protocols import PROTOCOL_NAMES, protocol_named
from ...events.protocols.fields import Code
from ...events.protocols.protocol import Protocol
from ..errors import UnusableInput

SAMPLE_SIZE = 1_000
_ODD_SHARE = 0.1
"""With more odd messages than this, the other protocols are tried."""
_CLEARLY_BETTER = 4

Sampled = list[tuple[bool, bytes]]


class Sample:
    """Every message has the same chance to be in it, at no cost for those that are not."""

    def __init__(self) -> None:
        self.messages: Sampled = []
        self._chance = 1.0
        self._skip = 0
        # Seeded, so that a file is always judged alike.
        self._random = Random(0)

    def add(self, from_venue: bool, messages: list[bytes]) -> None:
        while self._skip < len(messages):
            self.messages.append((from_venue, messages[self._skip]))
            if len(self.messages) > SAMPLE_SIZE:
                self.messages = self._random.sample(self.messages, SAMPLE_SIZE // 2)
                self._chance /= 2
            self._skip += 1
            if self._chance < 1:
                self._skip += int(log(1 - self._random.random()) / log(1 - self._chance))
        self._skip -= len(messages)


def check_fit(sample: Sample, protocol: Protocol, source: str) -> None:
    count = len(sample.messages)
    undecodable, odd = _misfits(sample.messages, protocol)
    if odd <= _ODD_SHARE * count:
        return
    others = [name for name in PROTOCOL_NAMES if name not in (protocol.name, "ctci")]
    least, best = min((_misfits(sample.messages, protocol_named(name))[1], name) for name in others)
    if least * _CLEARLY_BETTER < odd:
        raise UnusableInput(
            f"{source} is not {protocol.name}: {odd / count:.0%} of its messages do not fit; "
            f"it looks like --protocol {best}"
        )
    if 2 * undecodable > count:
        raise UnusableInput(
            f"{source} is not {protocol.name}: {undecodable / count:.0%} of its messages do not decode, "
            "and no other --protocol fits; `ordertrail decode` shows their bytes"
        )


def _misfits(messages: Sampled, protocol: Protocol) -> tuple[int, int]:
    """How many do not decode, and how many are odd, those included."""
    undecodable = odd = 0
    for from_venue, message in messages:
        try:
            fields = (protocol.outbound if from_venue else protocol.inbound).decode(message)
        except ValueError:
            undecodable += 1
        else:
            odd += any(map(_is_odd, fields.values()))
    return undecodable, undecodable + odd


def _is_odd(value: object) -> bool:
    if isinstance(value, Code):
        return value.label is None
    return isinstance(value, str) and not (value.isascii() and value.isprintable())
