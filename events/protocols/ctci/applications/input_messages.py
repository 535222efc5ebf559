"""Application inputs as a whole: the header, which picks the application, and the body."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..inputs import Input
from . import aces_layouts, market_layouts, risk_layouts
from .grammar import Fields, Layout, first_match, flatten, write_field
from .words import COMMON_WORDS, NAME, Word

MAX_NOTES = 10
MAX_LINE = 251
"""253 with its line end."""

_NAME_LINE = Layout("line 1", COMMON_WORDS, NAME)
_ORIGINATOR = Word(r"\w{1,6}", "1 to 6 letters and digits")
_LINE = Word(f"[ -~]{{0,{MAX_LINE}}}", f"printable text of at most {MAX_LINE} characters")
_RISK_BRANCH = Word("[A-Za-z0-9 ]{1,8}", "1 to 8 letters, digits and spaces")


class Route(NamedTuple):
    """Line 1A. We write the first of each."""

    categories: tuple[str, ...]
    destinations: tuple[str, ...]
    preferenced: str | None = None
    """The field that may follow the destination."""


_MARKET = Route(("ORDER", "OTHER"), ("b",), "preferenced")
_ACES = Route(("OTHER", "ORDER"), ("c", "C", "ACES"), "market_maker")
_PASS_THROUGH = Route(("OTHER",), ("ACESP",))
_ROUTES = (
    {layout.name: _MARKET for layout in market_layouts.INPUTS}
    | {"mass_cancel": Route(("OTHER", "ORDER"), ("b",))}
    | {layout.name: _ACES for layout in aces_layouts.ORDER_ENTRY_INPUTS}
    | {layout.name: _PASS_THROUGH for layout in aces_layouts.MARKET_MAKER_INPUTS}
    | {layout.name: Route(("OTHER",), ("ACTR",)) for layout in risk_layouts.INPUTS.values()}
    | {"held_trade_action": Route(("OTHER",), ("ACTB",))}
)
_ORDER_INPUTS = (*market_layouts.INPUTS, *aces_layouts.ORDER_ENTRY_INPUTS)
_LAYOUTS = {layout.name: layout for layout in (*_ORDER_INPUTS, *aces_layouts.MARKET_MAKER_INPUTS)}
_FUNCTIONS = {layout.name: letter for letter, layout in risk_layouts.INPUTS.items()}
INPUT_TYPES = tuple(_ROUTES)


def describe_input(message: Input) -> Fields:
    destination, _, preferenced = message.destination.partition(" ")
    if destination in ("ACTR", "ACTB"):
        fields = _read_risk(message)
    else:
        layouts = aces_layouts.MARKET_MAKER_INPUTS if destination == "ACESP" else _ORDER_INPUTS
        fields = read_name(message.data) | _read_body(layouts, message)
    if preferenced.strip() and (field := _ROUTES[fields["type"]].preferenced):
        fields.setdefault(field, preferenced.strip())
    if message.origin:
        fields["firm"] = message.origin
    return {"type": fields["type"]} | fields


def read_name(line: str) -> Fields:
    """The branch, sequence and date of a header, if that is what the line holds."""
    fields = _NAME_LINE.decode(flatten([line])) or {}
    return {name: value for name, value in fields.items() if name in _NAME_LINE.words}


def check_input(message: Input) -> None:
    fields = describe_input(message)
    name = fields["type"]
    route = _ROUTES[name]
    if (
        message.category not in route.categories
        or message.destination.split(" ")[0] not in route.destinations
    ):
        raise ValueError(f"line 1A of {name} must be {route.categories[0]} {route.destinations[0]}")
    if "unread" in fields:
        raise ValueError(f"{name} has words that do not belong there, from {fields['unread'][:40]!r}")
    written = encode_input(fields)
    if name in _FUNCTIONS and [line.rstrip() for line in message.body] != [written.body[0].rstrip()]:
        _check_amounts(name, message.body, written.body[0])


def encode_input(fields: Mapping[str, Any]) -> Input:
    name = fields.get("type")
    if not isinstance(name, str) or name not in _ROUTES:
        raise ValueError(f"type must be admin, super or one of {', '.join(INPUT_TYPES)}")
    origin = "" if fields.get("firm") is None else write_field(name, "firm", _ORIGINATOR, fields)
    data, body = (_write_risk if name in _FUNCTIONS else _write_order)(name, fields)
    route = _ROUTES[name]
    message = Input(origin, data, route.categories[0], route.destinations[0], body)
    # Free text follows the options with nothing between them, so a note such as "GTC" would be one.
    if fields.get("notes") and describe_input(message).get("notes") != flatten(fields["notes"]).splitlines():
        raise ValueError("aces_order: notes would not be read as notes; start them with other words")
    return message


def _read_body(layouts: tuple[Layout, ...], message: Input) -> Fields:
    fields = first_match(layouts, flatten(message.body))
    if fields is None:
        raise ValueError("the body has the form of no market center or ACES input")
    if fields["type"] == "aces_order" and "unread" in fields:
        fields["notes"] = fields.pop("unread").split("\n")
    return fields


def _write_order(name: str, fields: Mapping[str, Any]) -> tuple[str, list[str]]:
    layout, route = _LAYOUTS[name], _ROUTES[name]
    extra = {"notes"} if name == "aces_order" else set()
    extra |= {route.preferenced} if route.preferenced else set()
    _refuse_unknown(name, fields, {*layout.words, *_NAME_LINE.words, *extra})
    if name == "aces_reject":
        fields = {"addressee": fields.get("order_entry_firm"), **fields}
    for field in ("branch", "branch_sequence"):
        write_field(name, field, COMMON_WORDS[field], fields)
    body = layout.encode(fields)
    _check_together(name, fields)
    return _NAME_LINE.encode(fields)[0], body + _notes(fields.get("notes") or [])


def _check_together(name: str, fields: Mapping[str, Any]) -> None:
    if name == "aces_order" and fields.get("market_maker") is None:
        raise ValueError("aces_order needs the field 'market_maker'")
    if name == "aces_execute":
        for flag, other in (("market_order", "limit_price"), ("fills", "leaves")):
            if bool(fields.get(flag)) == (fields.get(other) is not None):
                raise ValueError(f"aces_execute needs either {flag} or {other}")


def _notes(notes: Any) -> list[str]:
    if not isinstance(notes, list) or len(notes) > MAX_NOTES:
        raise ValueError(f"aces_order: notes must be a list of at most {MAX_NOTES} lines")
    return [write_field("aces_order", "notes", _LINE, {"notes": note}) for note in notes]


def _read_risk(message: Input) -> Fields:
    line = next((line for line in message.body if line.strip()), "")
    layout = risk_layouts.INPUTS.get(line[:1])
    if layout is None:
        raise ValueError(f"a risk function must be one of {', '.join(risk_layouts.INPUTS)}, not {line[:1]!r}")
    fields = layout.decode(line)
    if rest := line[layout.width :].rstrip():
        fields["rest" if line[0] == "J" else "unread"] = rest
    return fields | {"branch_and_sequence": message.data} if message.data else fields


def _write_risk(name: str, fields: Mapping[str, Any]) -> tuple[str, list[str]]:
    letter = _FUNCTIONS[name]
    layout = risk_layouts.INPUTS[letter]
    texts = {"branch_and_sequence": _RISK_BRANCH} | ({"rest": _LINE} if letter == "J" else {})
    _refuse_unknown(name, fields, {*layout.words, *texts})
    given = {
        field: write_field(name, field, word, fields) for field, word in texts.items() if fields.get(field)
    }
    return given.get("branch_and_sequence", ""), [letter + layout.encode(fields)[1:] + given.get("rest", "")]


def _check_amounts(name: str, body: list[str], written: str) -> None:
    """A number may be padded with spaces where we write zeros. Any other difference did not read."""
    given = "\n".join(body).ljust(len(written))
    for column, (found, wanted) in enumerate(zip(given, written.ljust(len(given)), strict=True), 1):
        if found != wanted and (found, wanted) != (" ", "0"):
            raise ValueError(f"{name} cannot have {found!r} in column {column}")


def _refuse_unknown(name: str, fields: Mapping[str, Any], known: set[str]) -> None:
    if unknown := fields.keys() - known - {"type", "firm"}:
        raise ValueError(f"{name} has no field {min(unknown)!r}; it has firm, {', '.join(sorted(known))}")
