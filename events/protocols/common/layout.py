"""Message layouts, declared once as in the specifications' tables, for reading and for writing."""

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from msgspec import Struct

from ...wording import counted
from .fields import Digits, Kind
from .readers import Reader, compile_reader, fields_of, message_type

REQUIRED: Any = object()


class Field(NamedTuple):
    name: str
    offset: int
    kind: Kind
    default: Any = REQUIRED
    """A value, or a function of the values given."""
    optional: bool = False
    """Whether the message may end before it."""


Rule = Callable[[dict[str, Any]], None]
"""Raises ValueError for decoded fields that we may not send together."""


class Layout:
    """The fixed fields of one message. Bytes after them are accepted and passed over."""

    def __init__(
        self,
        letter: str,
        name: str,
        *fields: Field,
        type_at: int = 0,
        size: int = 0,
        rule: Rule | None = None,
    ) -> None:
        """`size` is needed only where the message goes on after its last field."""
        self.letter = letter
        self.name = name
        self.type_at = type_at
        self.fields = fields
        self.size = max([size, type_at + 1, *(field.offset + field.kind.width for field in fields)])
        self.least_size = min((field.offset for field in fields if field.optional), default=self.size)
        self._names = tuple(field.name for field in fields)
        self.names = self._names
        """All that `encode` takes. A layout with optional fields adds theirs."""
        self._rule = rule
        self._unpack = self._unpacker(fields)
        self._type: type[Struct] | None = None
        self._read: Reader = self._compile_and_read

    def picker(self, *names: str) -> Callable[[bytes], tuple[Any, ...]]:
        """Unpacks just these fields, which must be named in their order on the wire.

        Numbers come as integers and text as bytes. It fails on a message that is too short, even
        where the missing fields are not wanted.
        """
        by_name = {field.name: field for field in self.fields}
        fields = [by_name[name] for name in names]
        unpack = self._unpacker(fields)
        if not any(isinstance(field.kind, Digits) for field in fields):
            return unpack
        parsers = [(at, f.kind.number) for at, f in enumerate(fields) if isinstance(f.kind, Digits)]

        def pick(message: bytes) -> tuple[Any, ...]:
            values = [*unpack(message)]
            for at, parse in parsers:
                values[at] = parse(values[at])
            return tuple(values)

        return pick

    def _compile_and_read(self, message: bytes, make: type[Struct], more: tuple[Any, ...]) -> Struct:
        """On first use, so that a command pays only for the messages that it meets."""
        self._read = compile_reader(self._unpack, [field.kind for field in self.fields])
        return self._read(message, make, more)

    def _unpacker(self, fields: Sequence[Field]) -> Callable[[bytes], tuple[Any, ...]]:
        codes, at = ">", 0
        for field in fields:
            codes += f"{field.offset - at}x{field.kind.format}"
            at = field.offset + field.kind.width
        return struct.Struct(f"{codes}{max(0, self.least_size - at)}x").unpack_from

    def read(self, message: bytes) -> Struct:
        """All its fields, unpacked once. As JSON it is what `decode` gives."""
        if len(message) < self.size:
            present = {field.name: field.kind.read(value) for field, value in self._present(message)}
            return message_type(self.name, tuple(present))(*present.values())
        if self._type is None:
            self._type = message_type(self.name, self._names)
        return self._read(message, self._type, ())

    def decode(self, message: bytes) -> dict[str, Any]:
        return fields_of(self.read(message))

    def encode(self, values: Mapping[str, Any]) -> bytes:
        """An optional field is left off the end if it is null, or is not given and has no default."""
        unknown = values.keys() - {"type", *self.names}
        if unknown:
            raise ValueError(f"{self.name} has no field {min(unknown)!r}; it has {', '.join(self.names)}")
        message = bytearray(b" " * self.size)
        message[self.type_at] = ord(self.letter)
        size = self.least_size
        for field in self.fields:
            value = values.get(field.name, field.default)
            if value is not REQUIRED and not (value is None and field.optional):
                packed = self._pack(field.name, field.kind, value(values) if callable(value) else value)
                message[field.offset : field.offset + len(packed)] = packed
                size = max(size, field.offset + len(packed))
            elif not field.optional:
                raise ValueError(f"{self.name} needs the field {field.name!r}")
        return bytes(message[:size])

    def check(self, message: bytes) -> None:
        self._check_shape(message)
        for field, value in self._present(message):
            self._naming(field.name, field.kind.check, value)
        if self._rule is not None:
            try:
                self._rule(self.decode(message))
            except ValueError as error:
                raise ValueError(f"{self.name}: {error}") from None

    def _check_shape(self, message: bytes) -> None:
        size = len(message)
        if size != self.size and not any(field.optional and field.offset == size for field in self.fields):
            raise ValueError(f"{self.name} has {counted(self.size, 'byte')}, not {size}")

    def _present(self, message: bytes) -> list[tuple[Field, Any]]:
        if len(message) < self.least_size:
            raise ValueError(f"{self.name} needs {counted(self.least_size, 'byte')}, not {len(message)}")
        return [
            (field, struct.unpack_from(f">{field.kind.format}", message, field.offset)[0])
            for field in self.fields
            if field.offset + field.kind.width <= len(message)
        ]

    def _pack(self, name: str, kind: Kind, value: Any) -> bytes:
        return struct.pack(f">{kind.format}", self._naming(name, kind.write, value))

    def _naming(self, name: str, step: Callable[[Any], Any], value: Any) -> Any:
        try:
            return step(value)
        except ValueError as error:
            raise ValueError(f"{self.name}: {name} {error}") from None


class Messages:
    """The layouts of one direction: a `Codec`."""

    def __init__(self, *layouts: Layout, type_at: int = 0) -> None:
        self.by_name = {layout.name: layout for layout in layouts}
        self._by_letter = {layout.letter.encode(): layout for layout in layouts}
        self._type = slice(type_at, type_at + 1)

    def layout_of(self, message: bytes) -> Layout:
        layout = self._by_letter.get(message[self._type])
        if layout is None:
            raise ValueError(f"unknown message type {message[self._type].decode('latin-1')!r}")
        return layout

    def read(self, message: bytes) -> Struct:
        layout = self._by_letter.get(message[self._type]) or self.layout_of(message)
        return layout.read(message)

    def decode(self, message: bytes) -> dict[str, Any]:
        return fields_of(self.read(message))

    def encode(self, fields: Mapping[str, Any]) -> bytes:
        name = fields.get("type")
        if not isinstance(name, str) or name not in self.by_name:
            raise ValueError(f"type must be one of {', '.join(self.by_name)}")
        return self.by_name[name].encode(fields)

    def check(self, message: bytes) -> None:
        self.layout_of(message).check(message)
