"""Drives a tap with real files and the real clock."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ...events.journal.records import Record
from ...recovery.recorder import Recorder
from ...recovery.tap.checkpoint import find_resume
from ...recovery.tap.machine import TapMachine
from ..config.tap import TapSessionConfig
from .link import Link, now
from .ring import Ring

POLL_SECONDS = 0.015
BUSY_POLL_SECONDS = 0.003
"""After a look that found something, as more is then likely."""


class TapLink(Link):
    def __init__(
        self, name: str, config: TapSessionConfig, recorder: Recorder, submit: Callable[[str, Record], None]
    ) -> None:
        resume = find_resume(recorder.fold.journal, recorder.fold.catalog, name)
        self._tap = TapMachine(config.settings(name), partial(recorder.book, name), resume, now())
        self._ring = Ring(config.tap, self._tap.resumes_at)
        super().__init__(name, self._tap, submit, may_connect=lambda: False)

    async def run(self) -> None:
        """The files are read on a thread, so that a slow disk holds up no other session."""
        loop = asyncio.get_running_loop()
        reader = ThreadPoolExecutor(1, "tap")
        try:
            while not self._failure.done():
                if self._tap.paused:
                    self.tell(self._tap.tick)
                    await asyncio.sleep(POLL_SECONDS)
                    continue
                reading = await loop.run_in_executor(reader, self._ring.read)
                self.tell(partial(self._tap.read, reading))
                if reading.caught_up:
                    await asyncio.sleep(BUSY_POLL_SECONDS if reading.frames else POLL_SECONDS)
            self._failure.result()
        finally:
            self.tell(self._tap.stop)
            reader.submit(self._ring.close)
            reader.shutdown(wait=False)
