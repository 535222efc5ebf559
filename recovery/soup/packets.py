"""The packets of SoupBinTCP and SoupTCP, in both directions."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct

MAX_PACKET = 65_535

SERVER_TYPES = b"AJSZH+U"
CLIENT_TYPES = b"LURO+"
_SEQUENCED = ord("S")


class FramingError(Exception):
    """The peer's bytes are not packets. Nothing after this point can be trusted."""


class Packet(Struct):
    """Consecutive sequenced packets come as one, of kind `S`, with their payloads in `messages`."""

    kind: str
    payload: bytes = b""
    messages: list[bytes] = []


class Transport(NamedTuple):
    name: str
    binary: bool
    sequence_width: int

    def packet(self, kind: str, payload: bytes = b"") -> bytes:
        if self.binary:
            return (len(payload) + 1).to_bytes(2) + kind.encode() + payload
        return kind.encode() + payload + b"\n"

    def login(self, username: str, password: str, session: str, sequence: int) -> bytes:
        return self.packet("L", f"{username:<6}{password:<10}".encode() + self._place(session, sequence))

    def login_accepted(self, session: str, sequence: int) -> bytes:
        return self.packet("A", self._place(session, sequence))

    def end_of_session(self) -> bytes:
        return self.packet("S" if self.sequence_width == 10 else "Z")

    def _place(self, session: str, sequence: int) -> bytes:
        return f"{session:>10}{sequence:>{self.sequence_width}}".encode("latin-1")


TRANSPORTS = {
    transport.name: transport
    for transport in (
        Transport("soupbintcp", True, 20),
        Transport("souptcp", False, 10),
        Transport("souptcp-3", False, 20),
    )
}


def read_login_accepted(payload: bytes) -> tuple[str, int]:
    """The session and the next sequence number. Either may be padded on either side."""
    digits = payload[10:30].strip()
    if not digits.isdigit() or int(digits) >= 2**62:
        raise FramingError(f"a Login Accepted packet has no usable sequence number: {payload[:30]!r}")
    return payload[:10].strip().decode("latin-1"), max(1, int(digits))


class Deframer:
    """Cuts one direction of one connection into packets. It holds at most one unfinished packet."""

    def __init__(self, binary: bool, types: bytes = SERVER_TYPES) -> None:
        self._binary = binary
        self._types = types
        self.unfinished = b""

    def feed(self, data: bytes) -> Iterator[Packet]:
        """Gives every whole packet before it raises FramingError. Iterate it to its end."""
        buffer = self.unfinished + data if self.unfinished else data
        return self._split_binary(buffer) if self._binary else self._split_lines(buffer)

    def _split_binary(self, buffer: bytes) -> Iterator[Packet]:
        at, size = 0, len(buffer)
        messages: list[bytes] = []
        sequenced = _SEQUENCED if _SEQUENCED in self._types else -1
        while at + 3 <= size:
            end = at + 2 + (buffer[at] << 8 | buffer[at + 1])
            if buffer[at + 2] == sequenced and at + 2 < end <= size:
                messages.append(buffer[at + 3 : end])
            elif end > size or end == at + 2 or buffer[at + 2] not in self._types:
                break
            else:
                if messages:
                    yield Packet("S", messages=messages)
                    messages = []
                yield Packet(chr(buffer[at + 2]), buffer[at + 3 : end])
            at = end
        self.unfinished = buffer[at:]
        if messages:
            yield Packet("S", messages=messages)
        if self.unfinished.startswith(b"\0\0"):
            raise FramingError("a packet has length zero")
        self._check_type(self.unfinished[2:3])

    def _split_lines(self, buffer: bytes) -> Iterator[Packet]:
        *lines, self.unfinished = buffer.split(b"\n")
        messages: list[bytes] = []
        for line in lines:
            if 1 < len(line) <= MAX_PACKET and line[0] == _SEQUENCED and _SEQUENCED in self._types:
                messages.append(line[1:])
                continue
            if messages:
                yield Packet("S", messages=messages)
                messages = []
            if not line:
                raise FramingError("a packet has length zero")
            self._check_line(line)
            # An empty sequenced packet is SoupTCP 2.00's End of Session.
            yield Packet("Z") if line == b"S" else Packet(chr(line[0]), line[1:])
        if messages:
            yield Packet("S", messages=messages)
        self._check_line(self.unfinished)

    def _check_line(self, line: bytes) -> None:
        self._check_type(line[:1])
        if len(line) > MAX_PACKET:
            raise FramingError(f"a packet does not end within {MAX_PACKET} bytes")

    def _check_type(self, kind: bytes) -> None:
        if kind not in self._types:
            raise FramingError(f"a packet has the unknown type {kind!r}")
