"""What the switch itself says (sections 3.2 and 3.3), and the ADMIN messages that we send to ourselves."""

import re
from typing import Literal

from msgspec import Struct

from .inputs import Input, read_input

REPEATED, INVALID = "SEQ NO REPEATED", "INVALID MSG SEQ NO"

_OWN_ADMIN = re.compile(r"ORDERTRAIL (PROBE|FILLER) ([0-9]{4}) ([0-9]{1,19})")
_REJECT = re.compile(r"REJ *- *(.*)")
_NUMBER = re.compile(r"\b[0-9]{1,4}\b")
_CATEGORY_LINE = re.compile(r"(ORDER|OTHER|ADMIN|SUPER)( |$)")
_LINES_BEFORE_TEXT = 4
"""At most: a firm, a routing line, STATUS and the like."""


class Echo(Struct, tag="echo", tag_field="type"):
    """One of our self-addressed ADMIN messages."""

    purpose: Literal["probe", "filler"]
    number: int
    mark: int
    """When we sent it, which tells it from one that had the same number before a wrap or a reset."""

    def message(self, address: str, origin: str = "") -> Input:
        text = f"ORDERTRAIL {self.purpose.upper()} {self.number:04d} {self.mark}"
        return Input(origin, "", "ADMIN", address, [text])


class SuperProcessed(Struct, tag="super_processed", tag_field="type"):
    pass


class SuperReceived(Struct, tag="super_received", tag_field="type"):
    """The switch could not carry it out, or not at once."""

    text: list[str]


class NumberGap(Struct, tag="number_gap", tag_field="type"):
    numbers: list[int]


class Reject(Struct, tag="switch_reject", tag_field="type"):
    """The switch's or an application's."""

    reason: str
    echo: list[str]

    @property
    def is_about_sequence(self) -> bool:
        return self.reason.startswith((REPEATED, INVALID))

    def echoed(self) -> Input | None:
        # Blank header lines may have been dropped, so count from the category.
        at = next((at for at, line in enumerate(self.echo[:3]) if _CATEGORY_LINE.match(line)), None)
        if at is None:
            return None
        rest = self.echo[at + 1 :]
        lines = ["", "", *self.echo[: at + 1]][-3:] + ([] if rest[:1] == [""] else [""]) + rest
        return read_input(lines)


Notice = Echo | SuperProcessed | SuperReceived | NumberGap | Reject


def read_notice(body: list[str]) -> Notice | None:
    for at, line in enumerate(body[:_LINES_BEFORE_TEXT]):
        if line.startswith("STATUS") and at + 1 < len(body) and (notice := _read_status(body[at + 1 :])):
            return notice
    return read_echo(body)


def read_echo(body: list[str]) -> Echo | None:
    found = _OWN_ADMIN.search("\n".join(body))
    if found is None:
        return None
    return Echo("probe" if found[1] == "PROBE" else "filler", int(found[2]), int(found[3]))


def _read_status(lines: list[str]) -> Notice | None:
    text = lines[0].strip()
    if text.startswith("SUPER MSG PROCESSED"):
        return SuperProcessed()
    if text.startswith("SUPER MSG RECEIVED"):
        return SuperReceived(lines[1:])
    if text.startswith("NUMBER GAP"):
        return NumberGap([int(number) for number in _NUMBER.findall(" ".join(lines))])
    found = _REJECT.match(text)
    return Reject(found[1], lines[1:]) if found else None
