"""What a demo works with: simulated venues in this process, and the service in a process of its own."""

import asyncio
import json
import os
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from ...events.fold.day import DayBooks
from ..errors import JournalUnavailable, UnusableInput
from ..journals.queries import open_days
from ..simulator.config import ENVIRONMENT, config_text
from ..simulator.ports import Port
from ..simulator.rehearsal import Venue

CONFIG, JOURNAL, LOG = "ordertrail.toml", "ordertrail.db", "service.log"
PATIENCE_SECONDS = 120.0
"""Only a busy machine or a fault comes near it."""
_POLL_SECONDS = 0.1
_COMMAND = (sys.executable, "-m", "ordertrail.service")

Found = TypeVar("Found")


class DemoFailed(Exception):
    pass


class Stage:
    def __init__(self, folder: Path, seed: int) -> None:
        self.folder = folder
        self.seed = seed
        self.venues: list[Venue] = []
        self._service: asyncio.subprocess.Process | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.kill_service()
        for venue in self.venues:
            venue.server.stop()

    async def add_venue(self, name: str, port: Port, mirrors: int = 1) -> Venue:
        self.venues.append(await Venue.open(name, port, "127.0.0.1", [0] * mirrors, lambda text: None))
        return self.venues[-1]

    def write_config(self, **more: Any) -> None:
        sessions = {venue.name: venue.port.settings(venue.server.addresses()) for venue in self.venues}
        (self.folder / CONFIG).write_text(config_text({"journal": JOURNAL, **more, "sessions": sessions}))

    async def start_service(self) -> int:
        """Returns its process id."""
        with (self.folder / LOG).open("ab") as log:
            self._service = await self._spawn(("run", CONFIG), log)
        return self._service.pid

    async def kill_service(self) -> None:
        if self._service is not None:
            with suppress(ProcessLookupError):
                self._service.kill()
            await self._service.wait()
            self._service = None

    async def command(self, *arguments: str) -> str:
        """Runs the command line in the folder, and returns its output. It may exit 1, for a finding."""
        process = await self._spawn(arguments, asyncio.subprocess.PIPE)
        output, complaint = (text.decode(errors="replace").rstrip() for text in await process.communicate())
        if not output or process.returncode not in (0, 1):
            last_words = "".join(complaint.splitlines()[-1:]) or "nothing"
            raise DemoFailed(f"`ordertrail {arguments[0]}` said: {last_words}")
        return output

    async def rows(self, *arguments: str) -> list[dict[str, Any]]:
        return [
            json.loads(line) for line in (await self.command(*arguments, "--format", "jsonl")).splitlines()
        ]

    async def books(self) -> DayBooks | None:
        """As any reader of the journal finds them. None while the service has yet to write."""

        def read() -> DayBooks | None:
            with (
                suppress(UnusableInput, JournalUnavailable),
                open_days([str(self.folder / JOURNAL)], None) as days,
            ):
                return days[0].books if days else None
            return None

        return await asyncio.to_thread(read)

    async def wait_for(self, what: str, look: Callable[[], Awaitable[Found | None]]) -> Found:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (found := await look()) is None:
            self.check_service()
            if time.monotonic() > deadline:
                raise DemoFailed(f"waited {PATIENCE_SECONDS:g} s for {what}")
            await asyncio.sleep(_POLL_SECONDS)
        return found

    def check_service(self) -> None:
        if self._service is not None and self._service.returncode is not None:
            last_words = (
                "".join(self.log_lines()[-1:]).removeprefix("ordertrail: ").removeprefix(f"{CONFIG}: ")
            )
            if self._service.returncode == 2:
                raise UnusableInput(last_words)
            raise DemoFailed(f"the service ended with status {self._service.returncode}: {last_words}")

    def log_lines(self) -> list[str]:
        return (self.folder / LOG).read_text(errors="replace").splitlines()

    async def _spawn(self, arguments: tuple[str, ...], output: Any) -> asyncio.subprocess.Process:
        return await asyncio.create_subprocess_exec(
            *_COMMAND,
            *arguments,
            cwd=self.folder,
            env=os.environ | ENVIRONMENT,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=output,
            stderr=output,
        )
