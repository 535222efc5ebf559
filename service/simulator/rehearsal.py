"""Runs simulated ports in real time: the pace of the day, and the faults that were asked for."""

import asyncio
import signal
import time
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from dataclasses import dataclass

from .ports import Port
from .server import Server

DOWNTIME_SECONDS = 2.0
_BEAT_SECONDS = 0.02
_MOST_PER_BEAT = 2_000
"""A rate beyond the machine slows the day, not the heartbeats."""

Tell = Callable[[str], None]


@dataclass(frozen=True)
class Venue:
    name: str
    port: Port
    server: Server

    @classmethod
    async def open(cls, name: str, port: Port, host: str, ports: list[int], tell: Tell) -> "Venue":
        server = Server(port.connect, host, ports, tell)
        await server.start()
        return cls(name, port, server)

    def release(self, count: int) -> None:
        self.port.release(count)
        self.server.flush()

    def end_session(self) -> None:
        self.port.end_session()
        self.server.flush()


def run_until_signal(work: Coroutine[None, None, None]) -> bool:
    """SIGINT, SIGTERM and SIGHUP cancel it, so that it cleans up. Tells whether it ran to its end."""

    async def guarded() -> None:
        task = asyncio.ensure_future(work)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        await task

    with suppress(asyncio.CancelledError):
        asyncio.run(guarded())
        return True
    return False


async def trade(
    venues: Sequence[Venue], messages: int, rate: float, until: Callable[[], bool] = lambda: False
) -> None:
    """Each venue goes on by `messages`, at `rate` a second."""
    started, released = time.monotonic(), 0
    while released < messages and not until():
        await asyncio.sleep(_BEAT_SECONDS)
        due = min(messages, int((time.monotonic() - started) * rate), released + _MOST_PER_BEAT)
        for venue in venues:
            venue.release(due - released)
        released = due


async def keep_cutting(venues: Sequence[Venue], seconds: float, tell: Tell) -> None:
    while True:
        await asyncio.sleep(seconds)
        if lines := sum(venue.server.cut() for venue in venues):
            tell(f"cut {lines} {'line' if lines == 1 else 'lines'}")


async def keep_restarting(venues: Sequence[Venue], seconds: float, tell: Tell) -> None:
    while True:
        await asyncio.sleep(seconds)
        tell(f"restarting: no connections for {DOWNTIME_SECONDS:g} s, while trading goes on")
        for venue in venues:
            venue.server.stop()
        await asyncio.sleep(DOWNTIME_SECONDS)
        for venue in venues:
            await venue.server.start()
