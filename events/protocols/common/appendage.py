"""Layouts that end in an appendage: its length, then elements of a length, a tag and a value."""

import struct
from collections.abc import Collection, Iterator, Mapping
from typing import Any, ClassVar

from msgspec import Struct

from ...memo import Memo
from ...wording import counted
from .fields import NAMES, Kind
from .layout import Field, Layout, Rule
from .readers import message_type

Tags = Mapping[int, tuple[str, Kind]]


class Appendage(Struct, frozen=True, gc=False):
    prefix: str
    """What goes before a UserRefNum to make it a token."""
    firm: str | None
    fields: dict[str, Any]
    """What we cannot name, as from a later revision, is in hex under `other_tags`."""
    values: tuple[Any, ...]
    message_type: type[Struct]
    """Of a message that has it."""


class AppendedLayout(Layout):
    """With `may_end`, the message can stop before the appendage's length. `sendable` are our tags.

    Each protocol has a subclass that names its tags.
    """

    tags: ClassVar[Tags]
    firm_tag: ClassVar[int]

    def __init__(
        self,
        letter: str,
        name: str,
        *fields: Field,
        may_end: bool = False,
        sendable: Collection[int] = (),
        rule: Rule | None = None,
    ) -> None:
        super().__init__(letter, name, *fields, rule=rule)
        self._tags = {tag: option for tag, option in self.tags.items() if option[0] not in self.names}
        self._may_end = may_end
        self._sendable = set(sendable)
        self.options = list(self._tags.values())
        self.names += tuple(name for name, _ in self.options)
        self.appendages = Memo(self._read_appendage)
        """By all that follows the fixed fields. A firm's day has few different ones."""

    def read(self, message: bytes) -> Struct:
        if len(message) < self.size:
            return Layout.read(self, message)
        appendage = self.appendages[message[self.size :]]
        whole = self._read(message, appendage.message_type, appendage.values)
        if appendage.prefix:
            for name in {"previous_token", "token", "next_token"}.intersection(self._names):
                setattr(whole, name, appendage.prefix + getattr(whole, name))
        return whole

    def encode(self, values: Mapping[str, Any]) -> bytes:
        """An optional field is sent when it is given and not null."""
        appendage = b"".join(
            bytes((1 + kind.width, tag)) + self._pack(name, kind, values[name])
            for tag, (name, kind) in self._tags.items()
            if values.get(name) is not None
        )
        length = len(appendage).to_bytes(2) if appendage or not self._may_end else b""
        return super().encode(values) + length + appendage

    def _read_appendage(self, tail: bytes) -> Appendage:
        elements = dict(self._split(tail))
        fields: dict[str, Any] = {}
        other_tags = {}
        for tag, value in elements.items():
            name, kind = self._tags.get(tag, ("", None))
            if kind is not None and kind.width == len(value):
                fields[name] = kind.read(_unpacked(kind, value))
            else:
                other_tags[str(tag)] = value.hex()
        if other_tags:
            fields["other_tags"] = other_tags
        firm, kind_of_message = (
            NAMES[elements.get(self.firm_tag, b"")],
            message_type(self.name, (*self._names, *fields)),
        )
        return Appendage(self._prefix(elements), firm, fields, tuple(fields.values()), kind_of_message)

    def _prefix(self, elements: Mapping[int, bytes]) -> str:
        return ""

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
                unwanted = self.tags[tag][0] if tag in self.tags else f"tag {tag}"
                raise ValueError(f"{self.name} cannot have {unwanted}")
            name, kind = self.tags[tag]
            if len(value) != kind.width:
                raise ValueError(f"{self.name}: {name} has {counted(kind.width, 'byte')}, not {len(value)}")
            self._naming(name, kind.check, _unpacked(kind, value))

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
