"""Application outputs: which one a body is, and its fields."""

import re
from contextlib import suppress

from ..inputs import Input
from . import aces_layouts, market_layouts, risk_layouts
from .grammar import Fields, first_match, flatten
from .input_messages import describe_input, read_name

_NAME = r"[A-Z]{1,4} ?\d{1,4}"
_REJECT = re.compile(
    r"\s*(?:(?P<firm>[A-Z]{4})\s+)?(?:STATUS(?: (?!REJ)\w+)?\s+?){1,2}(?P<indent> ?)REJ(?:ECT)?\b[^\w\n]*"
    # A sample has its echo on the line of the reason.
    rf"(?P<reason>.*?) *(?:\n|$|(?<= )(?={_NAME}/\d{{6}}))"
)
_ECHO_ROUTING = re.compile(
    r"(?<!\S)(?P<category>ORDER|OTHER) (?P<destination>(?:[bm](?: \S{1,4}(?=\n))?|(?:[cC]|ACES)(?: [A-Z]{4})?"
    r"|ACESP|ACT[RB]))\s"
)
_ECHO_NAME = re.compile(
    rf"(?:(?P<origin>\w{{1,6}})\s+)??(?P<data>{_NAME}(?:/\d{{6}})?)(?: \d\d: ?\d\d: ?\d\d)?\s"
)
_TRAILER = re.compile(r"-?\d{1,4}")
_RISK_FUNCTION = re.compile(r"^(?:[KJ][QU][A-Z]{8}|I[\d ]{6}\w{10}[IA]).*", re.MULTILINE)


def describe_output(body: list[str]) -> Fields:
    text = flatten(body)
    layouts = market_layouts.OUTPUTS if ".SM" in text or "MSOS:" in text else aces_layouts.OUTPUTS
    fields = first_match(layouts, text) or _read_reject(body) or risk_layouts.read_output(body)
    if fields is None:
        raise ValueError("it has the form of no market center, ACES or risk message")
    return fields


def _read_reject(body: list[str]) -> Fields | None:
    """`request` is the echo's fields: without a type if only its header reads, and empty if nothing does."""
    text = "\n".join(body)
    found = _REJECT.match(text)
    if found is None:
        return None
    echo = text[found.end() :].split("\n")
    fields = {"type": "rejected", "reason": found["reason"], "indented": bool(found["indent"]), "echo": echo}
    fields["request"] = _read_echo(echo)
    return fields | {"firm": found["firm"]} if found["firm"] else fields


def _read_echo(echo: list[str]) -> Fields:
    """An echo may lack any part of its header, and a market maker's reject has none but the order's name."""
    lines = [line for line in echo if line.strip()]
    if lines and _TRAILER.fullmatch(lines[-1].strip()):
        lines.pop()
    text = flatten(lines)
    routing = _ECHO_ROUTING.search(text)
    name = _ECHO_NAME.match(text[: routing.start()] if routing else text)
    origin, data = (name["origin"] or "", name["data"]) if name else ("", "")
    destination = routing["destination"] if routing else ""
    body = text[routing.end() if routing else name.end() if name else 0 :]
    if (not routing or destination.startswith("ACT")) and (
        function := _RISK_FUNCTION.search("\n".join(lines))
    ):
        destination, body = "ACTR", function[0]
    with suppress(ValueError):
        return describe_input(Input(origin, data, "", destination, body.split("\n")))
    # A cancel may have the name of its order, whose reject this is not.
    return {} if "CXL" in body else read_name(data)
