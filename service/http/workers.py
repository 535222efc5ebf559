"""A bounded pool of worker processes. In a thread, a replay would compete with the recorder for the GIL."""

import asyncio
import os
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from typing import TypeVar

import msgspec

from ..errors import JournalUnavailable
from ..run.live import Live
from . import jobs

IDLE_SECONDS = 60
"""A worker holds whole days in memory, so one without work is ended."""
_NICENESS = 5

T = TypeVar("T")


class Workers:
    def __init__(self, live: Live, size: int, most_jobs: int) -> None:
        self._command = (sys.executable, "-P", "-m", jobs.__name__, live.config.journal)
        self._environment = live.child_environment()
        self._room = asyncio.Semaphore(most_jobs)
        self._turns = asyncio.Semaphore(size)
        self._idle: dict[Process, asyncio.TimerHandle] = {}
        self._processes: set[Process] = set()
        self._closed = False

    async def run(self, job: jobs.Job, result: type[T]) -> T:
        """Waits for a free worker. Raises one of `jobs.FAILURES`."""
        if self._room.locked():
            raise JournalUnavailable("too many requests are waiting for the journal to be read; try again")
        async with self._room, self._turns:
            if self._closed:
                raise JournalUnavailable("the service is stopping")
            try:
                answer = await self._ask(job)
            except (OSError, asyncio.IncompleteReadError) as error:
                raise JournalUnavailable(f"the process that reads the journal failed: {error}") from error
        if answer.failure is not None:
            raise jobs.FAILURES[answer.failure](answer.cause)
        return msgspec.msgpack.decode(answer.result, type=result)

    async def close(self) -> None:
        self._closed = True
        processes = list(self._processes)
        for process in processes:
            self._end(process)
        await asyncio.gather(*(process.wait() for process in processes))

    async def _ask(self, job: jobs.Job) -> jobs.Answer:
        process = self._take_idle() or await self._start()
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            request = msgspec.msgpack.encode(job)
            process.stdin.write(jobs.LENGTH.pack(len(request)) + request)
            (length,) = jobs.LENGTH.unpack(await process.stdout.readexactly(jobs.LENGTH.size))
            data = await process.stdout.readexactly(length)
        except BaseException:
            self._end(process)
            raise
        self._idle[process] = asyncio.get_running_loop().call_later(IDLE_SECONDS, self._end, process)
        return msgspec.msgpack.decode(data, type=jobs.Answer)

    def _take_idle(self) -> Process | None:
        """The one used last, which may still hold the day that is wanted."""
        while self._idle:
            process, timer = self._idle.popitem()
            timer.cancel()
            if process.returncode is None:
                return process
            self._end(process)
        return None

    async def _start(self) -> Process:
        # A session of its own keeps the terminal's Ctrl-C from it.
        process = await asyncio.create_subprocess_exec(
            *self._command, stdin=PIPE, stdout=PIPE, env=self._environment, start_new_session=True
        )
        self._processes.add(process)
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)
        return process

    def _end(self, process: Process) -> None:
        self._processes.discard(process)
        if timer := self._idle.pop(process, None):
            timer.cancel()
        with suppress(ProcessLookupError):
            process.kill()
