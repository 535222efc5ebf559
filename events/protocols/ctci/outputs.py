"""Messages from the switch (section 3.1): a header as the station's profile has it, the body, a trailer."""

import re
from hashlib import blake2b
from typing import Literal

from msgspec import Struct

from ...times import SECOND
from .inputs import lines_of

HeaderField = Literal["destination", "originator", "sequence", "type"]
TrailerLine = Literal["retrieval", "resend"]
Kind = Literal["report", "admin", "status", "super", "other"]

TYPE_CODES: dict[Kind, str] = {"report": "R", "admin": "A", "status": "S", "super": "P", "other": "T"}

_KINDS = {code: kind for kind, code in TYPE_CODES.items()}
_REFERENCE = r" *([^/ \n]{0,6}) */ *([0-9]{4,6})"
_FIRST_LINE = rf"([0-9]{{6}}) ?([0-9]{{6}}){_REFERENCE}"
_RETRIEVAL_LINE = re.compile(rf"{_FIRST_LINE}(?: +(RSND.*|PD))?")
_RESEND_LINE = re.compile(rf"RSND{_REFERENCE}\b")
# Free text may end with a line that looks like a trailer, so a first line is never taken for the second.
_TRAILER_TIME = re.compile(
    rf"\n *{_FIRST_LINE}(?: +RSND[^\n]*| +PD| *)(?:\r?\n(?! *{_FIRST_LINE})[^\n]*)?\s*\Z".encode()
)
_TRAILER_BYTES = 96


class Profile(Struct, frozen=True, forbid_unknown_fields=True):
    """How Nasdaq has set up a station's output. The defaults are the specification's."""

    header: tuple[HeaderField, ...] = ("destination", "originator", "sequence", "type")
    separator: str = " "
    type_codes: dict[Kind, str] = {}
    """Those that differ from the specification's."""
    trailer: tuple[TrailerLine, ...] = ("retrieval", "resend")


DEFAULT_PROFILE = Profile()


class Output(Struct):
    """A field is None where the profile leaves it out, or it cannot be read."""

    body: list[str]
    originator: str | None = None
    sequence: int | None = None
    kind: Kind | None = None
    station: str | None = None
    retrieval: int | None = None
    resend_of: int | None = None
    """The retrieval number that follows RSND."""
    resend_station: str | None = None
    short: bool = False
    """Whether its retrieval numbers are only their last four digits."""
    possible_duplicate: bool = False
    rerouted_from: str | None = None
    """The station that it was addressed to, if that is another."""
    day: str | None = None
    """YYYY-MM-DD, which need not be in the calendar."""

    @property
    def is_copy(self) -> bool:
        return self.resend_of is not None or self.possible_duplicate


def read_output(message: bytes, profile: Profile = DEFAULT_PROFILE) -> Output:
    """Reads what it can, and never raises."""
    lines = lines_of(message.rstrip(b"\r\n "))
    separator = profile.separator.replace("\r\n", "\n")
    height = 1 + separator.count("\n") * max(0, len(profile.header) - 1)
    output = Output(lines[height:])
    _read_header(output, "\n".join(lines[:height]).split(separator if separator != " " else None), profile)
    _take_trailer(output, profile)
    while output.body and not output.body[-1]:
        output.body.pop()
    return output


def stamp(message: bytes) -> int | None:
    """Nanoseconds since midnight, from the trailer."""
    found = _TRAILER_TIME.search(message[-_TRAILER_BYTES:])
    if found is None:
        return None
    time = int(found[1])
    return (time // 10_000 * 3600 + time // 100 % 100 * 60 + time % 100) * SECOND


def trailer_day(message: bytes) -> str | None:
    """YYYY-MM-DD, which need not be in the calendar. None for a resend: it may bear its original's date."""
    found = _TRAILER_TIME.search(message[-_TRAILER_BYTES:])
    if found is None or b"RSND" in found[0]:
        return None
    return _day(found[2].decode())


def digest_of(output: Output) -> int:
    return int.from_bytes(blake2b("\n".join(output.body).encode("latin-1"), digest_size=8).digest())


def _day(digits: str) -> str:
    return f"20{digits[4:]}-{digits[2:4]}-{digits[:2]}"


def _read_header(output: Output, values: list[str], profile: Profile) -> None:
    if len(values) != len(profile.header):
        return
    fields = dict(zip(profile.header, map(str.strip, values), strict=True))
    sequence = fields.get("sequence", "")
    if len(sequence) == 4 and sequence.isascii() and sequence.isdigit():
        output.sequence = int(sequence) or None
    output.originator = fields.get("originator")
    code = fields.get("type", "")
    custom = (kind for kind, custom_code in profile.type_codes.items() if custom_code == code)
    output.kind = next(custom, _KINDS.get(code))


def _take_trailer(output: Output, profile: Profile) -> None:
    body = output.body
    if not body:
        return
    last = body[-1].strip()
    is_quoted = "retrieval" not in profile.trailer and output.kind == "admin"
    if is_quoted and (output.originator or "")[:4].isalpha() and not last.startswith("RSND"):
        return
    found = _RETRIEVAL_LINE.fullmatch(last)
    if found is None:
        found = _RETRIEVAL_LINE.fullmatch(body[-2].strip()) if len(body) > 1 else None
        if found or ("resend" in profile.trailer and (last.startswith("RSND") or last == "PD")):
            _read_resend_line(output, body.pop().strip())
    if found:
        body.pop()
        output.station, output.retrieval, output.short = found[3], int(found[4]), len(found[4]) == 4
        output.day = _day(found[2])
        if found[5]:
            _read_resend_line(output, found[5])


def _read_resend_line(output: Output, line: str) -> None:
    found = _RESEND_LINE.match(line)
    words = line[found.end() if found else 0 :].split()
    output.possible_duplicate = words[-1:] == ["PD"]
    if len(words) == 1 + output.possible_duplicate and len(words[0]) <= 6:
        output.rerouted_from = words[0]
    if found:
        output.resend_station, output.resend_of, output.short = found[1], int(found[2]), len(found[2]) == 4
