"""Cuts one direction's bytes into messages, and finds its way back after missing or damaged bytes.

Which framing a stream has is told from its bytes alone, so that the messages of a file with the
wrong `--protocol` are still found, and can be tried against the other protocols.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress

from ...events.protocols.common import layout
from ...events.protocols.common.fields import Coded, Text
from ...events.protocols.common.protocol import Protocol
from ..soup.packets import (
    CLIENT_TYPES,
    MAX_PACKET,
    SERVER_TYPES,
    Deframer,
    FramingError,
    read_login_accepted,
)
from .model import Bookmark, Chunk, Loss, Messages, SessionPacket, Traffic
from .port import MAX_STAMP

_PACKET_NAMES = {
    "A": "login_accepted",
    "J": "login_rejected",
    "Z": "end_of_session",
    "H": "heartbeat",
    "L": "login_request",
    "R": "heartbeat",
    "O": "logout",
    "+": "debug",
    "U": "unsequenced",
}
_LOGIN_ACCEPTED = re.compile(rb"A[ -~]{10}(?=(?:.{10}){1,2}\Z) *[0-9]+ *")
_LOGIN_PACKET = re.compile(rb"\x00\x1fA[ -~]{10}[ 0-9]{20}")
_VENUE_LINE = re.compile(rb"[HZS]|J[A-Z]|\+.*|" + _LOGIN_ACCEPTED.pattern, re.DOTALL)
_CLIENT_LINE = re.compile(rb"[RO]|\+.*|L[ -~]{26} *[0-9]+ *[0-9]* *", re.DOTALL)
_STAMPED_LINE = re.compile(rb"F?[0-9]{8}")
"""RASH's Trade Correction may have its type before its stamp."""
_PACKET_SIZES = dict.fromkeys(b"HZRO", range(1, 2)) | {
    ord("A"): range(21, 32),
    ord("J"): range(2, 3),
    ord("L"): range(37, 53),
}
USUAL_SIZES = range(1, 1024)
"""Only while a boundary is sought. In step with the stream, any size is taken."""
_BOUNDARIES = {
    True: re.compile(rb"[\0-\3](?=.[SA])", re.DOTALL),
    False: re.compile(rb"[\0-\3](?=.U)", re.DOTALL),
}


class Framer(ABC):
    def __init__(self, first: Chunk, protocol: Protocol) -> None:
        self.connection = first.connection
        self.from_venue = first.from_venue
        self.time = first.time
        self.unfinished = b""
        self._protocol = protocol

    @abstractmethod
    def feed(self, data: bytes) -> Iterator[Traffic]: ...

    def lose(self, missing: int) -> Iterator[Traffic]:
        yield Loss(self.connection, self.from_venue, self.time, missing, len(self.unfinished))
        self.unfinished = b""

    def finish(self) -> Iterator[Traffic]:
        """Afterwards `unfinished` is the packet that the stream ends in the middle of."""
        return iter(())

    def may_end_in_message(self) -> bool:
        return bool(self.unfinished)

    def bookmark(self) -> Bookmark:
        """Only the framings of TCP connections have one."""
        raise NotImplementedError

    def resume(self, bookmark: Bookmark) -> None:
        raise NotImplementedError

    def _messages(self, messages: list[bytes]) -> Messages:
        return Messages(self.connection, self.from_venue, self.time, messages)

    def _unreadable(self, size: int) -> Loss:
        return Loss(self.connection, self.from_venue, self.time, unreadable=size)

    def _packet(self, kind: str, payload: bytes) -> Traffic:
        """Nothing that a client sends, other than its messages, is kept: a login holds the password."""
        from_venue = self.from_venue and kind not in "LRO"
        if kind == "U" and not from_venue:
            return self._messages([payload])
        packet = SessionPacket(self.connection, from_venue, self.time, _PACKET_NAMES[kind])
        if kind == "A":
            try:
                packet.fields["venue_session"], packet.fields["next_sequence"] = read_login_accepted(payload)
            except FramingError:
                return self._unreadable(1 + len(payload))
        elif kind == "L":
            packet.fields["venue_session"] = payload[16:26].strip().decode("latin-1")
            with suppress(ValueError):
                packet.fields["next_sequence"] = int(payload[26:46])
        elif kind == "U":
            packet.fields["hex"] = payload.hex()
        elif from_venue and payload:
            packet.fields["text"] = payload.decode("latin-1")
        return packet

    def _decodes(self, message: bytes) -> bool:
        try:
            (self._protocol.outbound if self.from_venue else self._protocol.inbound).decode(message)
        except ValueError:
            return False
        stamp = self._protocol.stamp(message) if self.from_venue else 0
        return stamp is not None and stamp < MAX_STAMP


class BinaryFramer(Framer):
    """SoupBinTCP. Out of step, it trusts a boundary whose message decodes and leads to another packet."""

    def __init__(self, first: Chunk, protocol: Protocol) -> None:
        super().__init__(first, protocol)
        self._types = SERVER_TYPES if self.from_venue else CLIENT_TYPES
        self._deframer: Deframer | None = None
        self._at_start = True

    def feed(self, data: bytes) -> Iterator[Traffic]:
        rest = self.unfinished + data
        # One file may hold connection after connection, each cut off in the middle of a packet.
        while self.time is None and (login := _LOGIN_PACKET.search(rest, 1)):
            self.unfinished, rest = rest[: login.start()], rest[login.start() :]
            yield from self._read(final=True)
            self._deframer, self._at_start = None, True
        self.unfinished = rest
        yield from self._read(final=False)

    def lose(self, missing: int) -> Iterator[Traffic]:
        yield from self._read(final=True)
        yield from super().lose(missing)
        self._deframer, self._at_start = None, False

    def finish(self) -> Iterator[Traffic]:
        return self._read(final=True)

    def may_end_in_message(self) -> bool:
        return self.unfinished[2:3] in (b"", b"S") and self.unfinished not in (b"", b"\0\1")

    def bookmark(self) -> Bookmark:
        return Bookmark("binary", self._deframer is not None or self._at_start, self.unfinished)

    def resume(self, bookmark: Bookmark) -> None:
        self.unfinished, self._at_start = bookmark.unfinished, False
        self._deframer = Deframer(True, self._types) if bookmark.in_step else None

    def _read(self, final: bool) -> Iterator[Traffic]:
        while True:
            if self._deframer is None:
                at, found = self._seek(self.unfinished, final)
                if at:
                    yield self._unreadable(at)
                    self.unfinished, self._at_start = self.unfinished[at:], False
                if not found:
                    return
                self._deframer, self._at_start = Deframer(True, self._types), False
            try:
                yield from self._packets(self._deframer)
                return
            except FramingError:
                self._deframer = None

    def _packets(self, deframer: Deframer) -> Iterator[Traffic]:
        deframer.unfinished = b""
        try:
            for packet in deframer.feed(self.unfinished):
                is_run = packet.kind == "S"
                yield self._messages(packet.messages) if is_run else self._packet(packet.kind, packet.payload)
        finally:
            self.unfinished = deframer.unfinished

    def _seek(self, buffer: bytes, final: bool) -> tuple[int, bool]:
        """How many bytes can be dropped, and whether a boundary follows them."""
        if self._at_start:
            fits = _starts_packets(buffer, 0, self._types, final)
            if fits is not False:
                return 0, bool(fits)
        for match in _BOUNDARIES[self.from_venue].finditer(buffer):
            at = match.start()
            fits = _starts_packets(buffer, at, self._types, final)
            if fits is None:
                return at, False
            packet = buffer[at + 2 : at + 2 + int.from_bytes(buffer[at : at + 2])]
            if fits and (
                _LOGIN_ACCEPTED.fullmatch(packet) if packet[:1] == b"A" else self._decodes(packet[1:])
            ):
                return at, True
        return len(buffer) if final else max(0, len(buffer) - 2), False


class LineFramer(Framer):
    """SoupTCP, and logs with a message on each line. Every line end is a boundary."""

    def __init__(self, first: Chunk, protocol: Protocol) -> None:
        super().__init__(first, protocol)
        self._is_log = first.time is None
        self._typed: bool | None = None
        """Whether messages have Soup's type byte. Until the first one tells, this may be any text."""
        self._logged_in = False
        self._mid_line = not self._is_log
        self._line_end = b"\r" if self._is_log and b"\n" not in first.data else b"\r\n"
        self._sizes: dict[tuple[bytes, int], int] = {}

    def feed(self, data: bytes) -> Iterator[Traffic]:
        *lines, self.unfinished = (self.unfinished + data).replace(self._line_end, b"\n").split(b"\n")
        yield from self._lines(lines)
        if len(self.unfinished) > MAX_PACKET:
            yield from self.lose(0)

    def lose(self, missing: int) -> Iterator[Traffic]:
        self._mid_line = True
        return super().lose(missing)

    def finish(self) -> Iterator[Traffic]:
        """A log's last line may lack its line end. A packet from a socket never does."""
        line = self.unfinished.rstrip(b"\r\x1a")
        whole = self._is_log and not self._logged_in and self._decodes(line.removeprefix(b"S"))
        if whole or not line.strip():
            self.unfinished = b""
            yield from self._lines([line])

    def may_end_in_message(self) -> bool:
        return self.unfinished[:1] not in (b"", b"A", b"H", b"J", b"Z", b"+", b"#", b"L", b"R", b"O", b"U")

    def bookmark(self) -> Bookmark:
        return Bookmark("lines", not self._mid_line, self.unfinished)

    def resume(self, bookmark: Bookmark) -> None:
        self.unfinished, self._mid_line = bookmark.unfinished, not bookmark.in_step
        self._typed = self._logged_in = True

    def _lines(self, lines: list[bytes]) -> Iterator[Traffic]:
        if self._mid_line and lines:
            self._mid_line = False
            if not self._is_whole(lines[0]):
                yield self._unreadable(len(lines.pop(0)) + 1)
        messages: list[bytes] = []
        for line in lines:
            if self._typed is None:
                self._typed = self._has_type_byte(line)
            if self._typed and self.from_venue and 1 < len(line) <= MAX_PACKET and line[:1] == b"S":
                messages.append(line[1:])
            elif self._typed is False and len(line) <= MAX_PACKET and not self._is_aside(line):
                messages.append(line)
            elif line.strip() and not (self._is_log and line.startswith(b"#")):
                if messages:
                    yield self._messages(messages)
                    messages = []
                yield self._other_line(line)
        if messages:
            yield self._messages(messages)

    def _messages(self, messages: list[bytes]) -> Messages:
        is_edited = self._is_log and not self._logged_in
        return super()._messages(list(map(self._padded, messages)) if is_edited else messages)

    def _padded(self, message: bytes) -> bytes:
        """Loggers and editors drop the spaces at the end of a line."""
        key = message[self._protocol.type_at : self._protocol.type_at + 1], len(message)
        if key not in self._sizes:
            self._sizes[key] = _size_with_padding(message, self._protocol)
        return message.ljust(self._sizes[key])

    def _has_type_byte(self, line: bytes) -> bool | None:
        if not self.from_venue:
            return (line[:1] in (b"L", b"U") and self._is_whole(line)) or None
        if line[:1] == b"S" and (self._logged_in or _STAMPED_LINE.match(line, 1)):
            return True
        return False if self._is_log and _STAMPED_LINE.match(line) else None

    def _is_aside(self, line: bytes) -> bool:
        """In a log without type bytes, whether a line is anything but a venue message."""
        if line[:1].isdigit():
            return False
        return not line.strip() or line[:1] in b"#L" or self._is_session_packet(line)

    def _is_session_packet(self, line: bytes) -> bool:
        if self.from_venue and _VENUE_LINE.fullmatch(line):
            return True
        return (self._is_log or not self.from_venue) and bool(_CLIENT_LINE.fullmatch(line))

    def _is_whole(self, line: bytes) -> bool:
        """For a line whose start may be missing. The last letter of a message can look like a packet."""
        if len(line) > 2 and line[:1] != b"+" and self._is_session_packet(line):
            return True
        return line[:1] == (b"S" if self.from_venue else b"U") and self._decodes(line[1:])

    def _other_line(self, line: bytes) -> Traffic:
        has_client_lines = (self._is_log or not self.from_venue) and (self._typed or self._logged_in)
        if line[:1] == b"U" and len(line) <= MAX_PACKET and has_client_lines:
            return Messages(self.connection, False, self.time, [line[1:]])
        if not self._is_session_packet(line):
            return self._unreadable(len(line) + 1)
        self._logged_in |= line[:1] == b"A"
        # An empty sequenced packet is SoupTCP 2.00's End of Session.
        return self._packet("Z" if line == b"S" else chr(line[0]), line[1:])


def sent_by_venue(data: bytes) -> bool | None:
    """For a segment that starts with a packet."""
    if b"\0" in data:
        fits = [_starts_packets(data, 0, types, True) for types in (b"AJSZH", b"LURO")]
    else:
        line = data.partition(b"\n")[0]
        venue = line == b"H" or _LOGIN_ACCEPTED.fullmatch(line) or re.match(rb"S[0-9]{8}", line)
        client = line == b"R" or re.match(rb"U[A-Z].{14}|L.{26} *[0-9]", line)
        fits = [bool(venue), bool(client)]
    return None if fits[0] == fits[1] else fits[0]


def _size_with_padding(message: bytes, protocol: Protocol) -> int:
    """A short message's full size, if all that it lacks is text that may be blank."""
    with suppress(ValueError):
        if isinstance(protocol.outbound, layout.Messages):
            found = protocol.outbound.layout_of(message)
            lacking = [
                f.kind for f in found.fields if len(message) < f.offset + f.kind.width <= found.least_size
            ]
            if all(isinstance(kind, Text | Coded) and kind.width > 1 for kind in lacking):
                return found.least_size
    return len(message)


def _starts_packets(buffer: bytes, at: int, types: bytes, final: bool) -> bool | None:
    """Whether a whole packet starts here, with nothing or another after it. None until all of it is here."""
    if len(buffer) >= at + 3 and not _is_header(buffer, at, types):
        return False
    end = at + 2 + int.from_bytes(buffer[at : at + 2])
    if len(buffer) < max(end, at + 3):
        return False if final else None
    is_login = _LOGIN_ACCEPTED.fullmatch(buffer, at + 2, end)
    return len(buffer) < end + 3 or _is_header(buffer, end, types) or bool(is_login)


def _is_header(buffer: bytes, at: int, types: bytes) -> bool:
    kind = buffer[at + 2]
    return kind in types and int.from_bytes(buffer[at : at + 2]) in _PACKET_SIZES.get(kind, USUAL_SIZES)
