"""nasdaq-protocols decoding the day's messages, and nothing else."""

import sys
from pathlib import Path

from nasdaq_protocols import ouch
from nasdaq_protocols.common import CharAscii, Field, FixedAsciiString, Record, UnsignedIntBE, UnsignedLongBE

from .day import FORMATS, unframed
from .probe import report

TYPES = {"c": CharAscii, "I": UnsignedIntBE, "Q": UnsignedLongBE}


class Outbound(ouch.Message, app_name="benchmark"):
    def __init_subclass__(cls, **keywords):
        super().__init_subclass__(app_name="benchmark", direction="outgoing", **keywords)


def declare(letter, layout):
    codes = layout.format[2:].replace("14s", "t").replace("8s", "y").replace("4s", "f")
    kinds = TYPES | {code: FixedAsciiString(width) for code, width in (("t", 14), ("y", 8), ("f", 4))}
    body = type(
        "BodyRecord", (Record,), {"Fields": [Field(f"f{n}", kinds[code]) for n, code in enumerate(codes)]}
    )
    type(f"Message{chr(letter)}", (Outbound,), {"BodyRecord": body}, indicator=letter)


def decode(messages):
    for message in messages:
        assert Outbound.from_bytes(message)[0] == len(message)
    return len(messages), None


if __name__ == "__main__":
    for entry in FORMATS.items():
        declare(*entry)
    day = list(unframed(Path(sys.argv[1]).read_bytes()))
    report(lambda: decode(day))
