"""Drives one session machine with a real socket and the real clock."""

import asyncio
import os
import time
from collections.abc import Callable

from ...events.journal.records import Record
from ...recovery.machine import Append, Connect, Disconnect, Log, Machine, Now, SetReading, Write
from ..config.sessions import split_address
from ..logs import log

TICK_SECONDS = 0.05
MAX_UNSENT_BYTES = 8 * 1024 * 1024
"""A venue that has stopped reading loses the connection."""


def now() -> Now:
    return Now(time.time_ns(), time.monotonic_ns())


class Link:
    def __init__(
        self,
        name: str,
        machine: Machine,
        submit: Callable[[str, Record], None],
        may_connect: Callable[[], bool],
    ) -> None:
        self.machine = machine
        self._log = log.bind(session=name)
        self._submit = submit
        self.may_connect = may_connect
        self._connection: _Connection | None = None
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    async def run(self) -> None:
        """Ends only by cancellation, or with the error of a callback that failed."""
        try:
            while not self._failure.done():
                self.tell(self.machine.tick)
                await asyncio.wait([self._failure], timeout=TICK_SECONDS)
            self._failure.result()
        finally:
            self.tell(self.machine.stop)
            self._disconnect()

    def tell(self, news: Callable[[Now], object]) -> None:
        """Calls the machine, and does what it asks. If either fails, its state cannot be trusted."""
        if self._failure.done():
            return
        try:
            news(now())
            self._act()
        except Exception as error:
            self._disconnect()
            self._failure.set_exception(error)

    def lost(self, reason: str) -> None:
        self._disconnect()
        self.tell(lambda moment: self.machine.connection_lost(reason, moment))

    def _act(self) -> None:
        for action in self.machine.take_actions():
            transport = self._connection and self._connection.transport
            match action:
                case Append():
                    self._submit(action.day, action.record)
                case Write() if transport and not transport.is_closing():
                    transport.write(action.data)
                    if transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
                        transport.abort()
                case SetReading() if transport and not transport.is_closing():
                    (transport.resume_reading if action.reading else transport.pause_reading)()
                case Connect():
                    self._disconnect()
                    self._connection = _Connection(self, action.address)
                case Disconnect():
                    self._disconnect()
                case Log():
                    getattr(self._log, action.level)(action.text, **action.fields)

    def _disconnect(self) -> None:
        if self._connection is not None:
            self._connection.abandon()
            self._connection = None


class _Connection(asyncio.Protocol):
    def __init__(self, link: Link, address: str) -> None:
        self.transport: asyncio.Transport | None = None
        self._link: Link | None = link
        self._connecting = asyncio.create_task(self._connect(address))

    def abandon(self) -> None:
        self._link = None
        if self.transport is None:
            self._connecting.cancel()
        elif self.transport.get_write_buffer_size():
            # An order still in our buffer must not leak out later, beside its resend.
            self.transport.abort()
        else:
            self.transport.close()

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self.transport = transport
        if self._link is None:
            transport.abort()
        else:
            self._link.tell(self._link.machine.connected)

    def data_received(self, data: bytes) -> None:
        if link := self._link:
            link.tell(lambda moment: link.machine.received(data, moment))

    def connection_lost(self, error: Exception | None) -> None:
        if self._link is not None:
            self._link.lost(_reason(error) if error else "the connection was closed")

    async def _connect(self, address: str) -> None:
        # A login by a primary that has been replaced could throw its successor off the port.
        while self._link is not None and not self._link.may_connect():
            await asyncio.sleep(TICK_SECONDS)
        try:
            await asyncio.get_running_loop().create_connection(lambda: self, *split_address(address))
        except (OSError, UnicodeError) as error:
            if self._link is not None:
                self._link.lost(_reason(error))


def _reason(error: Exception) -> str:
    number = getattr(error, "errno", None)
    return os.strerror(number) if number and number > 0 else str(error)
