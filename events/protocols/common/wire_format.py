"""What can be told of a protocol's messages without any books."""

import typing
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ...times import EASTERN


class Codec(typing.Protocol):
    """One direction of a protocol. Each method raises ValueError, naming the cause."""

    def decode(self, message: bytes) -> dict[str, Any]:
        """`type` is the message's name; the other keys are its fields."""

    def encode(self, fields: Mapping[str, Any]) -> bytes:
        """The reverse of `decode`. A field with a default may be left out."""

    def check(self, message: bytes) -> None:
        """Stricter than `decode`: holds the message to its specification, before we send it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class WireFormat:
    name: str
    zone: str
    currency: str | None
    transport: str
    """The default one."""
    outbound: Codec
    """From the venue."""
    inbound: Codec
    """To the venue."""
    type_at: int
    stamp: Callable[[bytes], int | None]
    """A venue message's nanoseconds since midnight, or None. It never raises."""
    starts_day: Callable[[bytes], bool]
    """Whether a venue message is Start of Day."""
    new_token: Callable[[bytes], str | None]
    """The token that a checked inbound message would use up."""
    is_harmless: Callable[[bytes], bool] = lambda message: False
    """Whether a venue message that cannot be read is still surely one that changes no order or fill."""
    is_numbered: bool = True
    """Whether a record's numbers are the venue's own, so that each is journaled at most once."""
    has_user_refs: bool = False
    """Whether tokens are UserRefNums, which must rise through the day. See `user_refs`."""

    @property
    def has_night_session(self) -> bool:
        return self.zone == EASTERN and self.is_numbered
