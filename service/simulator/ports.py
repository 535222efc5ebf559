"""A simulated port of any protocol, as a rehearsal drives it."""

import time
from typing import Any, Protocol

from ...events.protocols import protocol_named
from ...events.times import EASTERN, day_of, midnight
from .books import Row
from .clocks import live_clock, market_hours_clock
from .ctci import CtciPort
from .files import stream_of
from .server import Connection
from .soup import SoupPort


class Port(Protocol):
    firm: str
    session_id: str

    def connect(self, mirror: int, now: int) -> Connection: ...

    def release(self, count: int) -> None: ...

    def end_session(self) -> None: ...

    def next_session(self) -> None: ...

    def order_rows(self) -> list[Row]: ...

    def execution_rows(self) -> list[Row]: ...

    def position_rows(self) -> list[Row]: ...

    def settings(self, addresses: list[str]) -> dict[str, Any]:
        """The `[sessions.NAME]` table that records it."""


class LiveSoupPort(SoupPort):
    """Its stamps are the time of day, and it forgets each session when the next begins."""

    def __init__(self, protocol: str, lag: int = 0, **options: Any) -> None:
        self._zone = protocol_named(protocol).zone
        super().__init__(protocol, _new_session_id(), live_clock(self._zone), **options)
        self._lag = lag
        self._hold_back(lag)

    def next_session(self) -> None:
        self.start_session(_new_session_id(), live_clock(self._zone))
        del self.markets[:-1], self.received[:], self.logins[:]
        self._hold_back(self._lag)

    def end_session(self) -> None:
        """With nothing more to come, the mirrors catch up."""
        super().end_session()
        self._hold_back(0)

    def _hold_back(self, messages: int) -> None:
        for mirror in self.mirrors[1:]:
            mirror.behind = messages


def live_port(
    protocol: str, seed: int, firm: str, mirrors: int = 1, lag: int = 0, transport: str | None = None
) -> Port:
    if protocol == "ctci":
        return CtciPort(time.time_ns, seed, firm)
    return LiveSoupPort(protocol, lag, seed=seed, firm=firm, mirrors=mirrors, transport=transport)


def recorded_day(
    protocol: str, messages: int, seed: int, firm: str, transport: str | None
) -> tuple[bytes, list[Row]]:
    """What a client reads in a whole day, and that day's executions."""
    clock = market_hours_clock(messages)
    if protocol == "ctci":
        today = midnight(day_of(time.time_ns(), EASTERN), EASTERN)
        # The market and the switch each read the clock for a message, and must agree on its time.
        now = today + clock()
        station = CtciPort(lambda: now, seed, firm)
        for _ in range(messages):
            now = today + clock()
            station.release(1)
        return station.stream(), station.execution_rows()
    port = SoupPort(protocol, f"SEED{seed % 10**6}", clock, seed=seed, firm=firm, transport=transport)
    port.release(messages)
    port.end_session()
    return stream_of(port), port.execution_rows()


def _new_session_id() -> str:
    """A simulator that is started again has other stamps, so it must not pass for the one before."""
    return f"{time.time_ns() // 10**8 % 10**10:010d}"
