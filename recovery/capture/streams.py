"""One direction's bytes as Soup traffic, in whichever framing they turn out to have."""

from collections.abc import Iterator

from msgspec import structs

from ...events.protocols.common.protocol import Protocol
from .framing import BinaryFramer, Framer, LineFramer
from .model import Bookmark, Chunk, Cut, Loss, Traffic
from .prefixed import PrefixedFramer, prefix_of

_BYTES_TO_TELL = 1024


class SoupStream:
    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._framer: Framer | None = None
        self._untold: Chunk | None = None
        """The first bytes, while they are too few to tell the framing."""
        self._has_lost = False

    def feed(self, chunk: Chunk) -> Iterator[Traffic]:
        if chunk.missing:
            yield from self._lose(chunk)
        framer = self._framer
        if framer is None:
            if self._untold is not None:
                chunk = structs.replace(chunk, data=self._untold.data + chunk.data)
            framer = self._framer = _framer_for(chunk, self._protocol)
            self._untold = None if framer else chunk
            if framer is None:
                return
            if self._has_lost:
                framer.resume(Bookmark())
        framer.time = chunk.time
        yield from framer.feed(chunk.data)

    def finish(self) -> Iterator[Traffic]:
        framer, untold, self._untold = self._framer, self._untold, None
        if untold is not None and untold.data:
            yield Loss(untold.connection, untold.from_venue, untold.time, unreadable=len(untold.data))
        if framer is not None:
            yield from framer.finish()
            if framer.may_end_in_message():
                yield Cut(framer.connection, framer.from_venue, framer.time, len(framer.unfinished))

    @property
    def unfinished(self) -> int:
        return len(self._framer.unfinished) if self._framer else 0

    def bookmark(self) -> Bookmark:
        if self._framer is not None:
            return self._framer.bookmark()
        return Bookmark("", not self._has_lost, self._untold.data if self._untold else b"")

    def resume(self, bookmark: Bookmark, empty: Chunk) -> None:
        if bookmark.framing:
            self._framer = (BinaryFramer if bookmark.framing == "binary" else LineFramer)(
                empty, self._protocol
            )
            self._framer.resume(bookmark)
        else:
            self._untold, self._has_lost = (
                structs.replace(empty, data=bookmark.unfinished),
                not bookmark.in_step,
            )

    def _lose(self, chunk: Chunk) -> Iterator[Traffic]:
        if self._framer is not None:
            self._framer.time = chunk.time
            yield from self._framer.lose(chunk.missing)
        else:
            dropped = len(self._untold.data) if self._untold else 0
            self._untold, self._has_lost = None, True
            yield Loss(chunk.connection, chunk.from_venue, chunk.time, chunk.missing, dropped)


def _framer_for(first: Chunk, protocol: Protocol) -> Framer | None:
    """None until there are enough bytes to tell. Every binary packet has a zero byte, and no line does."""
    if first.time is None and (prefix := prefix_of(first.data)):
        return PrefixedFramer(first, protocol, prefix)
    if b"\0" in first.data[:_BYTES_TO_TELL]:
        return BinaryFramer(first, protocol)
    may_be_lines = b"\n" in first.data and protocol.transport != "soupbintcp"
    if first.time is None or may_be_lines or len(first.data) >= _BYTES_TO_TELL:
        return LineFramer(first, protocol)
    return None
