"""Puts a simulated port on sockets: one for each of its mirrors."""

import asyncio
import time
from collections.abc import Callable
from functools import partial
from typing import Protocol, cast

_TICK = 0.1


class Connection(Protocol):
    """The venue's side of one line. `now` is nanoseconds on a steady clock."""

    closed: str | None

    def received(self, data: bytes, now: int) -> None: ...

    def output(self, now: int) -> bytes: ...


Connect = Callable[[int, int], Connection]
"""Takes the mirror's number and the time."""


class Server:
    def __init__(
        self, connect: Connect, host: str, ports: list[int], tell: Callable[[str], None] = lambda text: None
    ) -> None:
        """A port of 0 is any free one, and is then kept across restarts."""
        self.host = host
        self.ports = list(ports)
        self.lines: set[_Line] = set()
        self.connect = connect
        self.tell = tell
        self._listeners: dict[int, asyncio.Server] = {}
        self._timer: asyncio.TimerHandle | None = None

    def addresses(self, host: str | None = None) -> list[str]:
        """`host` is the name by which clients know this machine, if not the one that it listens on."""
        host = host or self.host
        return [f"[{host}]:{port}" if ":" in host else f"{host}:{port}" for port in self.ports]

    async def start(self, mirror: int | None = None) -> None:
        loop = asyncio.get_running_loop()
        for number in self._chosen(mirror):
            if number not in self._listeners:
                listener = await loop.create_server(
                    partial(_Line, self, number), self.host, self.ports[number]
                )
                self._listeners[number] = listener
                self.ports[number] = listener.sockets[0].getsockname()[1]
        if self._timer is None:
            self._tick()

    def stop(self, mirror: int | None = None) -> None:
        """Cuts the lines and refuses new ones. The day goes on meanwhile."""
        for number in self._chosen(mirror):
            if listener := self._listeners.pop(number, None):
                listener.close()
        self.cut(mirror)
        if not self._listeners and self._timer is not None:
            self._timer.cancel()
            self._timer = None

    def cut(self, mirror: int | None = None) -> int:
        """Drops lines with no goodbye, and tells how many there were."""
        lines = [line for line in self.lines if line.mirror in self._chosen(mirror)]
        for line in lines:
            line.cut()
        return len(lines)

    def flush(self) -> None:
        for line in list(self.lines):
            line.flush()

    def _tick(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(_TICK, self._tick)
        self.flush()

    def _chosen(self, mirror: int | None) -> range:
        return range(len(self.ports)) if mirror is None else range(mirror, mirror + 1)


class _Line(asyncio.Protocol):
    def __init__(self, server: Server, mirror: int) -> None:
        self.mirror = mirror
        self._server = server
        self._connection = server.connect(mirror, time.monotonic_ns())
        self._full = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._server.lines.add(self)
        self._tell("a client connected")

    def connection_lost(self, error: Exception | None) -> None:
        if self in self._server.lines:
            self._server.lines.remove(self)
            self._tell("the client left")

    def data_received(self, data: bytes) -> None:
        self._connection.received(data, time.monotonic_ns())
        self._server.flush()

    def pause_writing(self) -> None:
        self._full = True

    def resume_writing(self) -> None:
        self._full = False
        asyncio.get_running_loop().call_soon(self.flush)

    def flush(self) -> None:
        while not self._full and not self._transport.is_closing():
            if data := self._connection.output(time.monotonic_ns()):
                self._transport.write(data)
            elif self._connection.closed is None:
                return
            else:
                self._server.lines.discard(self)
                self._transport.close()
                self._tell(f"hung up: {self._connection.closed}")

    def cut(self) -> None:
        self._server.lines.discard(self)
        self._transport.abort()

    def _tell(self, text: str) -> None:
        self._server.tell(f"{self._server.addresses()[self.mirror]}: {text}")
