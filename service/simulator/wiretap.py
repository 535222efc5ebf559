"""A trading application on a simulated port, as a packet tap would see it. No socket is involved."""

import struct
from random import Random

from ...events.protocols.ctci import envelope
from ...events.times import SECOND
from ...recovery.capture.segments import ACK, FIN, RST, SYN
from ...recovery.machine import Now
from ...recovery.soup.packets import Deframer, read_login_accepted
from .ctci import CtciPort
from .ports import Port
from .server import Connection
from .soup import PASSWORD, USERNAME, SoupPort

ETHERNET = 1
RECONNECT_AFTER = SECOND
_SEGMENT_BYTES = 1448
_NETWORK = bytes((192, 0, 2))
"""Reserved for documentation."""
_CLIENT_HOST = 100
_ETHERNET_HEADER = bytes(12) + b"\x08\x00"


class Wire:
    """One TCP connection. Each method gives Ethernet frames."""

    def __init__(self, venue_port: int, mirror: int, random: Random) -> None:
        client_port = random.choice(
            [port for port in random.sample(range(32_768, 61_000), 2) if port != venue_port]
        )
        self._ends = {True: (1 + mirror, venue_port), False: (_CLIENT_HOST, client_port)}
        self._next = {True: random.getrandbits(32), False: random.getrandbits(32)}

    def open(self) -> list[bytes]:
        return [self._frame(False, SYN), self._frame(True, SYN | ACK), self._frame(False, ACK)]

    def carry(self, from_venue: bool, data: bytes, size: int = _SEGMENT_BYTES) -> list[bytes]:
        frames = [self._frame(from_venue, ACK, data[at : at + size]) for at in range(0, len(data), size)]
        return [*frames, self._frame(not from_venue, ACK)] if frames else []

    def close(self) -> list[bytes]:
        return [self._frame(True, FIN | ACK), self._frame(False, FIN | ACK), self._frame(True, ACK)]

    def reset(self) -> list[bytes]:
        return [self._frame(True, RST | ACK)]

    def _frame(self, from_venue: bool, flags: int, data: bytes = b"") -> bytes:
        (sender, from_port), (receiver, to_port) = self._ends[from_venue], self._ends[not from_venue]
        numbers = self._next[from_venue] % 2**32, self._next[not from_venue] % 2**32 if flags & ACK else 0
        self._next[from_venue] += len(data) + bool(flags & (SYN | FIN))
        # Checksums stay empty, as in a capture on a host whose network card computes them.
        ip = struct.pack(
            ">BxH4xBB2x3sB3sB", 0x45, 40 + len(data), 64, 6, _NETWORK, sender, _NETWORK, receiver
        )
        tcp = struct.pack(">HHIIBBH4x", from_port, to_port, *numbers, 5 << 4, flags, 65_535)
        return _ETHERNET_HEADER + ip + tcp + data


class TappedClient:
    """It logs in, answers with heartbeats, and after a cut asks for the next message that it lacks."""

    def __init__(self, port: Port | SoupPort, venue_port: int, random: Random) -> None:
        self.session = ""
        self.next = 1
        self.mirror = 0
        self.segment_bytes = _SEGMENT_BYTES
        self._port = port
        self._venue_port = venue_port
        self._random = random
        self._line: tuple[Connection, Wire] | None = None
        self._deframer = Deframer(True)
        self._due = 0
        """When to connect, or to send a heartbeat."""

    def step(self, now: Now) -> list[bytes]:
        frames = []
        if now.steady >= self._due:
            frames += self._connect(now) if self._line is None else self._write(self._heartbeat(now), now)
        if self._line is not None:
            connection, wire = self._line
            while data := connection.output(now.steady):
                frames += wire.carry(True, data, self.segment_bytes)
                self._read(data)
            if connection.closed is not None:
                frames += wire.close()
                self._hang_up(now)
        return frames

    def send(self, message: bytes, now: Now) -> list[bytes]:
        """To a Soup port. Nothing is sent between connections."""
        return (
            self._write(self._port.transport.packet("U", message), now)
            if isinstance(self._port, SoupPort)
            else []
        )

    def cut(self, now: Now) -> list[bytes]:
        if self._line is None:
            return []
        frames = self._line[1].reset()
        self._hang_up(now)
        return frames

    def _connect(self, now: Now) -> list[bytes]:
        port, wire = self._port, Wire(self._venue_port, self.mirror, self._random)
        self._line = port.connect(self.mirror, now.steady), wire
        if isinstance(port, SoupPort):
            self._deframer = Deframer(port.transport.binary)
            login = port.transport.login(USERNAME, PASSWORD, self.session, self.next)
        else:
            assert isinstance(port, CtciPort)
            channels = dict.fromkeys(port.switch.markets, envelope.READY)
            login = envelope.pack(envelope.logon(port.switch.logon_id, channels), now.wall)
        return wire.open() + self._write(login, now)

    def _heartbeat(self, now: Now) -> bytes:
        if isinstance(self._port, SoupPort):
            return self._port.transport.packet("R")
        return envelope.pack(envelope.heartbeat_query(), now.wall)

    def _write(self, data: bytes, now: Now) -> list[bytes]:
        if self._line is None:
            return []
        connection, wire = self._line
        connection.received(data, now.steady)
        self._due = now.steady + SECOND
        return wire.carry(False, data, self.segment_bytes)

    def _read(self, data: bytes) -> None:
        for packet in self._deframer.feed(data) if isinstance(self._port, SoupPort) else ():
            if packet.kind == "A":
                self.session, self.next = read_login_accepted(packet.payload)
            elif packet.kind == "J":
                self.session, self.next = "", 1
            self.next += len(packet.messages)

    def _hang_up(self, now: Now) -> None:
        self._line, self._due = None, now.steady + RECONNECT_AFTER
