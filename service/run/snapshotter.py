"""Has a child process write snapshots. It folds the journal itself, so the recorder never waits for it."""

import asyncio
import os
import sys
import time
from contextlib import suppress

from ..logs import log
from .live import Live

CHECK_SECONDS = 1.0
QUIET_SECONDS = 300.0
"""A day that has changed at all gets a snapshot this often."""
REST_FACTOR = 4
"""The child rests this many times as long as it worked."""


async def keep_snapshots(live: Live) -> None:
    covered: dict[str, tuple[int, float]] = {}
    latest: dict[str, int] = {}
    while True:
        await asyncio.sleep(CHECK_SECONDS)
        # On Kafka the books are away during each commit, and a count is harmless even if it is early.
        fold = live.primary.recorder.fold if live.primary else live.fold
        if fold is None:
            continue
        latest |= {day: sum(book.state.messages for book in books.books) for day, books in fold.days.items()}
        for day, messages in list(latest.items()):
            before, since = covered.setdefault(
                day, (messages if live.snapshots.batches(day) else 0, time.monotonic())
            )
            over = day not in fold.days
            overdue = messages > before and (over or time.monotonic() - since >= QUIET_SECONDS)
            if overdue or messages - before >= live.config.snapshot_every:
                started = time.monotonic()
                await _write(live, day)
                covered[day] = (messages, time.monotonic())
                await asyncio.sleep(REST_FACTOR * (time.monotonic() - started))
            if over:
                del latest[day], covered[day]


async def _write(live: Live, day: str) -> None:
    command = ["-m", "ordertrail.service", "snapshot", "--journal", live.config.journal, "--day", day]
    try:
        child = await asyncio.create_subprocess_exec(
            sys.executable,
            *command,
            env=live.child_environment(),
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
        )
    except OSError as error:
        log.warning("no snapshot was written", day=day, reason=str(error))
        return
    try:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, child.pid, 19)
        _, complaint = await child.communicate()
    finally:
        with suppress(ProcessLookupError):
            child.kill()
    if child.returncode:
        log.warning(
            "no snapshot was written", day=day, reason=complaint.decode(errors="replace").strip()[-500:]
        )
    else:
        log.info("snapshot written", day=day)
