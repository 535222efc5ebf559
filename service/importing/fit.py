"""Whether a file's messages are those of the protocol that the user named, judged from a sample.

Decoding alone cannot tell: it accepts extra bytes and unknown codes, so one OUCH reads many
messages of another. But it then finds control bytes in text, codes with no meaning, and sides, symbols
and stamps that cannot be. Fields are known by their names, so every protocol is judged alike.
"""

import re
from collections import Counter
from contextlib import suppress
from math import log
from random import Random
from typing import Any, Literal

from ...events.protocols import PROTOCOL_NAMES, protocol_named
from ...events.protocols.common.fields import Code, UnlistedCode
from ...events.protocols.common.protocol import Codec, Protocol
from ...recovery.capture.port import MAX_STAMP
from ..errors import UnusableInput

SAMPLE_SIZE = 1_000
_MISFIT_SHARE = 0.1
"""With more misfits than this, the other protocols are tried."""
_CLEARLY_BETTER = 4
_FEW = 10
_SYMBOL = re.compile(r"[A-Za-z0-9][ -~]*")

Fault = Literal["undecodable", "implausible", "not text", "unknown code"]


class Sample:
    """Every message has the same chance to be in it, at no cost for those that are not."""

    def __init__(self) -> None:
        self.messages: list[tuple[bool, bytes]] = []
        """Each with whether the venue sent it."""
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
    faults = _faults(sample, protocol)
    # A few new codes are no evidence, even in a short file.
    misfits = faults.total() - (faults["unknown code"] if faults["unknown code"] < _FEW else 0)
    orders, odd_orders = _orders(sample, protocol)
    if misfits <= _MISFIT_SHARE * count and 2 * odd_orders <= orders:
        return
    refusal = f"{source} is not {protocol.name}"
    least, best = best_fit(sample)
    if least * _CLEARLY_BETTER < misfits:
        raise UnusableInput(
            f"{refusal}: {misfits / count:.0%} of its messages do not fit; it looks like --protocol {best}"
        )
    if 2 * faults["undecodable"] > count:
        cause = f"{faults['undecodable'] / count:.0%} of its messages do not decode"
    elif 2 * (unfit := faults.total() - faults["unknown code"]) > count:
        cause = f"{unfit / count:.0%} of its messages have a side, symbol, stamp or text that cannot be"
    elif 2 * odd_orders > orders:
        cause = f"{odd_orders / orders:.0%} of its orders have a side, symbol or stamp that cannot be"
    else:
        return
    raise UnusableInput(f"{refusal}: {cause}, and no other --protocol fits; `ordertrail decode` shows them")


def best_fit(sample: Sample) -> tuple[int, str]:
    """The fewest misfits that any Soup protocol has, and its name."""
    names = [name for name in PROTOCOL_NAMES if name != "ctci"]
    return min((_faults(sample, protocol_named(name)).total(), name) for name in names)


def _faults(sample: Sample, protocol: Protocol) -> Counter[Fault]:
    found = (
        _fault(protocol.outbound if from_venue else protocol.inbound, message)
        for from_venue, message in sample.messages
    )
    return Counter(filter(None, found))


def _orders(sample: Sample, protocol: Protocol) -> tuple[int, int]:
    """How many of the venue's messages name a side or a symbol, and how many of those are implausible.

    Other messages are so short that those of another OUCH may read well, and they may be most of a day.
    """
    verdicts = []
    for from_venue, message in sample.messages:
        with suppress(ValueError):
            fields = protocol.outbound.decode(message) if from_venue else {}
            if "side" in fields or "symbol" in fields:
                verdicts.append(not _is_plausible(fields))
    return len(verdicts), sum(verdicts)


def _is_plausible(fields: dict[str, Any]) -> bool:
    side, symbol, stamp = (fields.get(name) for name in ("side", "symbol", "timestamp"))
    return not (
        (isinstance(side, Code) and side.label is None)
        or (isinstance(symbol, str) and not _SYMBOL.fullmatch(symbol))
        or (isinstance(stamp, int) and stamp >= MAX_STAMP)
    )


def _fault(codec: Codec, message: bytes) -> Fault | None:
    try:
        fields = codec.decode(message)
    except ValueError:
        return "undecodable"
    if not _is_plausible(fields):
        return "implausible"
    values = fields.values()
    texts = (value.code if isinstance(value, Code) else value for value in values)
    if any(isinstance(text, str) and not (text.isascii() and text.isprintable()) for text in texts):
        return "not text"
    listed = (value for value in values if isinstance(value, Code) and not isinstance(value, UnlistedCode))
    return "unknown code" if any(code.label is None for code in listed) else None
