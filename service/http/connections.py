"""Ends connections that hold on to memory or a descriptor and do nothing with it."""

import asyncio
import socket
import struct
from dataclasses import dataclass, field
from typing import Any

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from ..logs import log

MAX_CONNECTIONS = 640
"""Well under the usual limit of 1,024 descriptors, which the journal and the venues need too."""
MAX_REQUESTS = 512
"""Fewer than the connections, so that a probe always finds room."""
STALL_SECONDS = 10.0

_RESET_ON_CLOSE = struct.pack("ii", 1, 0)


@dataclass
class Tally:
    dropped: int = 0
    open: dict["WatchedConnection", None] = field(default_factory=dict)
    """In the order in which they came or were last answered."""


class WatchedConnection(H11Protocol):
    def __init__(self, *, tally: Tally, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._tally = tally
        self._request_timer: asyncio.TimerHandle | None = None
        self._write_timer: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        # Any byte that the kernel will not take starts the watch.
        transport.set_write_buffer_limits(0)
        self._request_timer = self.loop.call_later(STALL_SECONDS, self._give_up_on_request)
        self._tally.open[self] = None
        if len(self._tally.open) > MAX_CONNECTIONS:
            next((each for each in self._tally.open if each._is_idle()), self)._give_up_on_request()

    def on_response_complete(self) -> None:
        if self in self._tally.open:
            self._tally.open[self] = self._tally.open.pop(self)
        super().on_response_complete()

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if self.conn.their_state in (h11.IDLE, h11.SEND_BODY):
            if self._request_timer is None:
                self._request_timer = self.loop.call_later(STALL_SECONDS, self._give_up_on_request)
        elif self._request_timer is not None:
            self._request_timer.cancel()
            self._request_timer = None

    def pause_writing(self) -> None:
        super().pause_writing()
        self._watch_writing()

    def resume_writing(self) -> None:
        super().resume_writing()
        if self._write_timer is not None:
            self._write_timer.cancel()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._tally.open.pop(self, None)
        for timer in (self._request_timer, self._write_timer):
            if timer is not None:
                timer.cancel()

    def _is_idle(self) -> bool:
        answered = self.cycle is None or self.cycle.response_complete
        return answered and not self.transport.get_write_buffer_size()

    def _give_up_on_request(self) -> None:
        self._tally.open.pop(self, None)
        self.transport.abort()

    def _watch_writing(self) -> None:
        unsent = self.transport.get_write_buffer_size()
        self._write_timer = self.loop.call_later(STALL_SECONDS, self._drop_unless_below, unsent)

    def _drop_unless_below(self, unsent: int) -> None:
        if self.transport.get_write_buffer_size() < unsent:
            self._watch_writing()
            return
        self._tally.dropped += 1
        log.warning("dropped a client that stopped reading", client="{}:{}".format(*self.client or ("", "")))
        # Closing alone would leave the kernel offering it the unread bytes for minutes.
        peer = self.transport.get_extra_info("socket")
        peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
        self.transport.abort()
