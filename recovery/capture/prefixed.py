"""The framing of files that hold bare messages, each after its length."""

import re
import struct
from collections.abc import Iterator

from ...events.protocols.common.protocol import Protocol
from ..soup.packets import MAX_PACKET
from .framing import USUAL_SIZES, Framer
from .model import Chunk, Traffic

_UNWRAPPED_MESSAGE = re.compile(rb"[A-Z]\0|F?[0-9]{8}")
_PREFIXES = tuple(struct.Struct(code) for code in (">H", "<H", ">I", "<I"))
_MESSAGES_TO_TELL_PREFIX = 32


class PrefixedFramer(Framer):
    """Length 0 ends the session, as in Nasdaq's BinaryFILE."""

    def __init__(self, first: Chunk, protocol: Protocol, prefix: struct.Struct) -> None:
        super().__init__(first, protocol)
        self._prefix = prefix
        self._lost = False

    def feed(self, data: bytes) -> Iterator[Traffic]:
        buffer = self.unfinished + data
        messages, at = ([], 0) if self._lost else _split_prefixed(buffer, self._prefix)
        if messages:
            yield self._messages(messages)
        self.unfinished = buffer[at:]
        # No bytes mark a boundary, so nothing after an impossible length can be trusted.
        width = self._prefix.size
        if self._lost or (
            len(self.unfinished) > width
            and not 0 < self._prefix.unpack_from(self.unfinished)[0] <= MAX_PACKET
        ):
            self._lost = True
            yield from self.lose(0)

    def finish(self) -> Iterator[Traffic]:
        if self.unfinished == bytes(self._prefix.size):
            self.unfinished = b""
            yield self._packet("Z", b"")


def prefix_of(head: bytes) -> struct.Struct | None:
    """The form of the lengths, if a file that starts so has them."""
    prefix = max(_PREFIXES, key=lambda each: _unwrapped_messages(head, each))
    return prefix if _unwrapped_messages(head, prefix) > 0 else None


def _unwrapped_messages(head: bytes, prefix: struct.Struct) -> int:
    """By how many the bare messages outnumber whatever else a file starts with, read with this prefix."""
    messages = _split_prefixed(head[:8192], prefix)[0][:_MESSAGES_TO_TELL_PREFIX]
    return sum(1 if len(each) in USUAL_SIZES and _UNWRAPPED_MESSAGE.match(each) else -1 for each in messages)


def _split_prefixed(buffer: bytes, prefix: struct.Struct) -> tuple[list[bytes], int]:
    """The whole messages, and where the rest starts."""
    messages, at, width = [], 0, prefix.size
    while at + width <= len(buffer):
        size = prefix.unpack_from(buffer, at)[0]
        if not 0 < size <= MAX_PACKET or at + width + size > len(buffer):
            break
        at += width + size
        messages.append(buffer[at - size : at])
    return messages, at
