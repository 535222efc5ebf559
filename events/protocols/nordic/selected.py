"""Layouts that end in four bytes of bits, and then the optional fields that those bits select."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any

from msgspec import Struct

from ..common.fields import Kind
from ..common.layout import Field, Layout

_BIT_BYTES = 4
_VARIANTS_KEPT = 1024
_ABSENT = (None,)


class SelectedLayout(Layout):
    """`options` are in the order of their bits, from the lowest bit of the first byte.

    Each choice of bits makes a plain layout, which does the reading. The bits for future use all
    come after ours, so the fields that they select are trailing bytes.
    """

    def __init__(self, letter: str, name: str, *fields: Field, options: Sequence[tuple[str, Kind]]) -> None:
        super().__init__(letter, name, *fields)
        self.names += tuple(name for name, _ in options)
        self.options = options
        self._variant = lru_cache(_VARIANTS_KEPT)(self._build_variant)

    def selector(self, *names: str) -> Callable[[bytes], tuple[Any, ...]]:
        """A `picker` for optional fields too, in any order. One that the message leaves out is None."""
        start, end = self.size, self.size + _BIT_BYTES

        @lru_cache(_VARIANTS_KEPT)
        def plan(bits: bytes) -> tuple[Callable[[bytes], tuple[Any, ...]], Callable[[Any], Any]]:
            variant = self._variant(int.from_bytes(bits, "little"))
            present = [name for name in variant.names if name in names]
            places = [present.index(name) if name in present else -1 for name in names]
            return variant.picker(*present), itemgetter(*places)

        def pick(message: bytes) -> tuple[Any, ...]:
            unpack, arrange = plan(message[start:end])
            values: tuple[Any, ...] = arrange(unpack(message) + _ABSENT)
            return values

        return pick

    def read(self, message: bytes) -> Struct:
        return self._variant_of(message).read(message)

    def encode(self, values: Mapping[str, Any]) -> bytes:
        """An optional field is sent when it is given and not null."""
        bits, selected = 0, b""
        for bit, (name, kind) in enumerate(self.options):
            if values.get(name) is not None:
                bits |= 1 << bit
                selected += self._pack(name, kind, values[name])
        return super().encode(values) + bits.to_bytes(_BIT_BYTES, "little") + selected

    def _check_shape(self, message: bytes) -> None:
        if self._bits_of(message) >> len(self.options):
            raise ValueError(f"{self.name} has a bit set that is for future use")
        self._variant_of(message).check(message)

    def _bits_of(self, message: bytes) -> int:
        return int.from_bytes(message[self.size : self.size + _BIT_BYTES], "little")

    def _variant_of(self, message: bytes) -> Layout:
        return self._variant(self._bits_of(message))

    def _build_variant(self, bits: int) -> Layout:
        fields, at = list(self.fields), self.size + _BIT_BYTES
        for bit, (name, kind) in enumerate(self.options):
            if bits >> bit & 1:
                fields.append(Field(name, at, kind))
                at += kind.width
        return Layout(self.letter, self.name, *fields, size=at)
