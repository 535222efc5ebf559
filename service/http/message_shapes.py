"""JSON Schemas of the messages that can be sent, made from the protocols' own layouts."""

from collections.abc import Iterable, Iterator
from typing import Any

from ...events.protocols import protocol_named
from ...events.protocols.common import fields
from ...events.protocols.common.layout import REQUIRED, Layout, Messages

Shape = dict[str, Any]

_CTCI_ONLY = {
    "channel": {"type": "integer", "minimum": 0, "maximum": 255, "description": "CTCI: the logical channel."},
    "force": {"type": "boolean", "description": "CTCI: send a command that is refused by default."},
}
_RAW = {
    "title": "raw",
    "description": "The message's bytes, without Soup framing or CTCI's trailer.",
    "type": "object",
    "properties": {"raw": {"type": "string", "contentEncoding": "base64"}, **_CTCI_ONLY},
    "required": ["raw"],
    "additionalProperties": False,
}


def message_shape(protocols: Iterable[str]) -> Shape:
    return {"anyOf": [*(shape for name in sorted(set(protocols)) for shape in _typed(name)), _RAW]}


def _typed(protocol: str) -> Iterator[Shape]:
    codec = protocol_named(protocol).inbound
    if isinstance(codec, Messages):
        yield from (_of_layout(protocol, layout) for layout in codec.by_name.values())
        return
    from ...events.protocols.ctci.applications.input_messages import INPUT_TYPES

    yield {
        "title": protocol,
        "description": "The fields stand beside `type`. The manual's page on CTCI messages lists them.",
        "type": "object",
        "properties": {"type": {"enum": ["admin", "super", *INPUT_TYPES]}, **_CTCI_ONLY},
        "required": ["type"],
    }


def _of_layout(protocol: str, layout: Layout) -> Shape:
    optional = {name: {"description": "Optional. It is sent unless null."} for name in layout.names}
    fixed = {field.name: _of_kind(field.kind) for field in layout.fields}
    for field in layout.fields:
        if field.optional:
            fixed[field.name] = {
                "anyOf": [fixed[field.name], {"type": "null", "description": "Leaves it off."}]
            }
    required = [field.name for field in layout.fields if field.default is REQUIRED and not field.optional]
    return {
        "title": f"{protocol} {layout.name}",
        "type": "object",
        "properties": {"type": {"const": layout.name}, **optional, **fixed},
        "required": ["type", *required],
        "additionalProperties": False,
    }


def _of_kind(kind: fields.Kind) -> Shape:
    match kind:
        case fields.Digits():
            return _of_kind(kind.kind)
        case fields.Price() | fields.PriceOffset():
            return {"type": ["string", "integer", "null"], "description": 'Such as "10.25". Null is market.'}
        case fields.Coded():
            codes = ", ".join(f"`{code}` {label}" for code, label in kind.labels.items())
            return {"type": ["string", "object"], "description": f"A code or its label: {codes}."}
        case fields.NumberedCode() | fields.Bits():
            return {"type": ["integer", "string", "object"], "description": "A code, or its meaning."}
        case fields.Identifier():
            return {"type": ["string", "integer"], "pattern": "^([0-9]+:)?[0-9]+$"}
        case fields.Integer():
            return {"type": "integer"}
        case fields.Text():
            return {"type": "string", "maxLength": kind.width}
    return {}
