"""Layouts that end in an appendage: its length, then elements of a length, a tag and a value.

An order is named by its UserRefNum, under the index in tag 28 if there is one. Decoded messages join
the two into the `token` that the books use, and encoding takes them apart again.
"""

import re
import struct
from collections.abc import Iterator, Mapping
from typing import Any

from msgspec import Struct

from ...memo import Memo
from ...wording import counted
from ..common.fields import NAMES, Coded, Integer, Kind, Price, PriceOffset, Text
from ..common.layout import Field, Layout
from ..common.ouch_fields import BBO_WEIGHT, CUSTOMER_TYPE, FIRM, NUMBER, QUANTITY, ROUTE, SECONDS, SIDE
from . import codes

FIRM_TAG = 2
INDEX_TAG = 28
AIQ_STRATEGY = Coded(codes.AIQ_STRATEGY)

TAGS: dict[int, tuple[str, Kind]] = {
    1: ("secondary_order_reference", NUMBER),
    FIRM_TAG: ("firm", FIRM),
    3: ("minimum_quantity", QUANTITY),
    4: ("customer_type", CUSTOMER_TYPE),
    5: ("max_floor", QUANTITY),
    6: ("price_type", Coded(codes.PRICE_TYPE)),
    7: ("peg_offset", PriceOffset()),
    9: ("discretion_price", Price(8, least=0)),
    10: ("discretion_price_type", Coded(codes.DISCRETION_PRICE_TYPE)),
    11: ("discretion_peg_offset", PriceOffset()),
    12: ("post_only", Coded(codes.POST_ONLY)),
    13: ("random_reserve", QUANTITY),
    14: ("route", ROUTE),
    15: ("expire_time", SECONDS),
    16: ("trade_now", Coded(codes.TRADE_NOW)),
    17: ("handling", Coded(codes.HANDLING, closed=False)),
    18: ("bbo_weight", BBO_WEIGHT),
    22: ("display_shares", QUANTITY),
    23: ("display_price", Price(8)),
    24: ("group_id", Integer(2)),
    25: ("shares_located", Coded(codes.YES_OR_NO)),
    26: ("locate_broker", Text(4)),
    27: ("side", SIDE),
    INDEX_TAG: ("user_ref_index", Integer(1)),
    29: ("aiq_strategy", AIQ_STRATEGY),
    30: ("aiq_group_id", Text(2)),
}

_TOKEN_FIELDS = ("previous_token", "token", "next_token")
_INDEXED_TOKEN = re.compile(r"([0-9]{1,3}):([0-9]+)")


class Appendage(Struct, frozen=True, gc=False):
    prefix: str
    """What goes before a UserRefNum to make it a token."""
    firm: str | None
    fields: dict[str, Any]
    other_tags: dict[str, str]
    """What we cannot name, as from a later revision, in hex."""


class AppendedLayout(Layout):
    """With `may_end`, the message can stop before the appendage's length. `sendable` are our tags."""

    def __init__(
        self, letter: str, name: str, *fields: Field, may_end: bool = False, sendable: tuple[int, ...] = ()
    ) -> None:
        super().__init__(letter, name, *fields)
        self._tags = {tag: option for tag, option in TAGS.items() if option[0] not in self.names}
        self._token_fields = [name for name in _TOKEN_FIELDS if name in self.names]
        self._may_end = may_end
        self._sendable = {*sendable, INDEX_TAG}
        self.names += tuple(name for name, _ in self._tags.values())
        self.appendages = Memo(self._read_appendage)
        """By all that follows the fixed fields. A firm's day has few different ones."""

    def decode(self, message: bytes) -> dict[str, Any]:
        fields = Layout.decode(self, message)
        appendage = self.appendages[message[self.size :]]
        if appendage.prefix:
            for name in self._token_fields:
                fields[name] = appendage.prefix + fields[name]
        fields |= appendage.fields
        if appendage.other_tags:
            fields["other_tags"] = appendage.other_tags.copy()
        return fields

    def encode(self, values: Mapping[str, Any]) -> bytes:
        """An optional field is sent when it is given and not null."""
        values = self._index_apart(values)
        appendage = b"".join(
            bytes((1 + kind.width, tag)) + self._pack(name, kind, values[name])
            for tag, (name, kind) in self._tags.items()
            if values.get(name) is not None
        )
        length = len(appendage).to_bytes(2) if appendage or not self._may_end else b""
        return super().encode(values) + length + appendage

    def _index_apart(self, values: Mapping[str, Any]) -> dict[str, Any]:
        apart = dict(values)
        given = values.get("user_ref_index")
        indexes = [] if given is None else [given]
        for name in self._token_fields:
            token = values.get(name)
            if isinstance(token, str) and (match := _INDEXED_TOKEN.fullmatch(token)):
                indexes.append(int(match[1]))
                apart[name], apart["user_ref_index"] = match[2], indexes[-1]
            elif given is None:
                indexes.append(0)
        if any(index != indexes[0] for index in indexes):
            raise ValueError(f"{self.name}: its tokens and user_ref_index must all have the same index")
        return apart

    def _check_shape(self, message: bytes) -> None:
        if len(message) < self.size:
            raise ValueError(f"{self.name} needs {self.size + 2} bytes, not {len(message)}")
        elements = list(self._split(message[self.size :]))
        size = self.size + 2 + sum(2 + len(value) for _, value in elements)
        if len(message) not in (size, self.size):
            raise ValueError(f"{self.name} has {size} bytes, not {len(message)}")
        if len(dict(elements)) < len(elements):
            raise ValueError(f"{self.name} has the same tag twice")
        for tag, value in elements:
            if tag not in self._sendable:
                raise ValueError(f"{self.name} cannot have {TAGS[tag][0] if tag in TAGS else f'tag {tag}'}")
            name, kind = TAGS[tag]
            if len(value) != kind.width:
                raise ValueError(f"{self.name}: {name} has {counted(kind.width, 'byte')}, not {len(value)}")
            self._naming(name, kind.check, _unpacked(kind, value))

    def _read_appendage(self, tail: bytes) -> Appendage:
        elements = dict(self._split(tail))
        index = elements.get(INDEX_TAG, b"\0")
        if len(index) != 1:
            raise ValueError(f"UserRefIdx has {len(index)} bytes, not 1")
        fields, other_tags = {}, {}
        for tag, value in elements.items():
            name, kind = self._tags.get(tag, ("", None))
            if kind is not None and kind.width == len(value):
                fields[name] = kind.read(_unpacked(kind, value))
            else:
                other_tags[str(tag)] = value.hex()
        firm = NAMES[elements.get(FIRM_TAG, b"")]
        return Appendage(f"{index[0]}:" if index[0] else "", firm, fields, other_tags)

    def _split(self, tail: bytes) -> Iterator[tuple[int, bytes]]:
        at = 2
        if self._may_end and len(tail) < at:
            return
        end = at + int.from_bytes(tail[:at])
        if len(tail) < end:
            raise ValueError(f"{self.name} needs {self.size + end} bytes, not {self.size + len(tail)}")
        while at < end:
            after = at + 1 + tail[at]
            if not at + 1 < after <= end:
                raise ValueError(f"{self.name} has an element that does not fit its appendage")
            yield tail[at + 1], tail[at + 2 : after]
            at = after


def _unpacked(kind: Kind, value: bytes) -> Any:
    return struct.unpack(f">{kind.format}", value)[0]
