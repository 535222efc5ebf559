"""Messages to the switch (section 2): three header lines, a blank line, the body and a trailer."""

import re

from msgspec import Struct

MAX_TEXT = 1024
"""Characters in a message, with its trailer."""
LAST_NUMBER = 9999

_TRAILER_LENGTH = len("\r\n0001")
_TRAILER = re.compile(r"(\d{4})$|-(\d{1,4})$|(\d{1,4}) \D|.*?OL[A-Za-z]? ?(\d{1,4})(?: |$)", re.ASCII)
_CATEGORIES = ("ORDER", "OTHER", "ADMIN", "SUPER")
_CONTROL_CHARACTER = re.compile(rb"[^ -~\r\n]|\r(?!\n)")


class Input(Struct, frozen=True):
    origin: str
    """Line 0."""
    data: str
    """Line 1: for an order, its branch and sequence."""
    category: str
    """Empty where line 1A is left out."""
    destination: str
    body: list[str]
    number: int | None = None
    """From the trailer."""

    def text(self) -> bytes:
        """Without the trailer."""
        routing = f"{self.category} {self.destination}".strip()
        header = [self.origin, self.data, routing] if routing else [self.origin, self.data]
        try:
            return "\r\n".join([*header, "", *self.body]).encode("ascii")
        except UnicodeEncodeError:
            raise ValueError("a CTCI message holds only ASCII characters") from None


def lines_of(message: bytes) -> list[str]:
    return message.decode("latin-1").replace("\r\n", "\n").split("\n")


def read_input(lines: list[str], trailer: bool = True) -> Input:
    """Without `trailer`, the last line is never taken for one. Raises ValueError."""
    if len(lines) < 4:
        raise ValueError("a CTCI input needs three header lines, a blank line and a body")
    category, _, destination = lines[2].strip().partition(" ")
    if category and lines[3].strip():
        raise ValueError("a blank line must follow the three header lines of a CTCI input")
    body = _without_blank_end(lines[4:] if category else lines[3:])
    number = trailer_number(body[-1]) if trailer and len(body) > 1 else None
    if number is not None:
        body = _without_blank_end(body[:-1])
    return Input(lines[0].strip(), lines[1].strip(), category, destination.strip(), body, number)


def read_unnumbered(text: bytes) -> Input:
    """Holds a message that still lacks its trailer to the switch's rules. Raises ValueError."""
    length = len(text.rstrip(b"\r\n")) + _TRAILER_LENGTH
    if length > MAX_TEXT:
        raise ValueError(f"the message has {length} characters with its trailer; CTCI allows {MAX_TEXT}")
    if found := _CONTROL_CHARACTER.search(text):
        raise ValueError(f"a CTCI message holds only printable ASCII and line ends, not {found[0]!r}")
    message = read_input(lines_of(text), trailer=False)
    if message.category not in _CATEGORIES:
        raise ValueError(f"line 1A must start with one of {', '.join(_CATEGORIES)}")
    if not message.body:
        raise ValueError("the message has no body")
    return message


def trailer_number(line: str) -> int | None:
    found = _TRAILER.match(line.strip())
    return None if found is None else int(found[found.lastindex or 0])


def numbered(text: bytes, number: int) -> bytes:
    return b"%b\r\n%04d" % (text.rstrip(b"\r\n"), number)


def number_after(number: int) -> int:
    """Input and output sequence numbers alike wrap from 9999 to 0001."""
    return number % LAST_NUMBER + 1


def _without_blank_end(lines: list[str]) -> list[str]:
    while lines and not lines[-1].strip():
        lines = lines[:-1]
    return lines
