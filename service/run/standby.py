"""Keeps the books warm from the journal until this process becomes its writer."""

import asyncio
from collections.abc import Awaitable, Callable
from itertools import islice
from typing import TypeVar

from ...events.fold.emit import EncodingSink
from ...recovery.replay import Fold
from ..errors import JournalUnavailable
from ..journals.following import POLL_SECONDS
from ..journals.queries import collector_paused
from ..logs import log
from .live import Live

RETRY_SECONDS = 0.5
_BATCHES_PER_READ = 64

Result = TypeVar("Result")


async def become_writer(live: Live) -> Fold:
    """Returns books that hold everything that earlier writers committed."""
    fold = live.fold or await patiently(live, lambda: asyncio.to_thread(_load, live))
    live.fold, live.head = fold, fold.head
    election = asyncio.create_task(_win_election(live))
    try:
        while not election.done():
            await patiently(live, lambda: catch_up(live, fold))
            await asyncio.wait([election], timeout=POLL_SECONDS)
        election.result()
    finally:
        election.cancel()
    await patiently(live, lambda: catch_up(live, fold))
    return fold


async def _win_election(live: Live) -> None:
    while not await patiently(live, lambda: asyncio.to_thread(live.journal.acquire, as_standby=True)):
        if live.role != "standby":
            live.role = "standby"
            log.info("standing by", journal=live.journal.location)


async def patiently(live: Live, step: Callable[[], Awaitable[Result]]) -> Result:
    while True:
        try:
            result = await step()
        except JournalUnavailable as error:
            if live.problem is None:
                log.error("the journal cannot be reached; trying again", reason=str(error))
            live.problem = str(error)
            await asyncio.sleep(RETRY_SECONDS)
        else:
            live.problem = None
            return result


def _load(live: Live) -> Fold:
    """After a step down the books resume where listeners left off."""
    catalog = live.journal.catalog()
    fold = Fold(live.journal, live.snapshots, catalog, None if live.role == "starting" else live.head)
    fold.pinned = set(catalog.latest_days(live.config.sessions))
    with collector_paused():
        for day in sorted(fold.pinned):
            fold.day(day)
    return fold


async def catch_up(live: Live, fold: Fold) -> None:
    head = (await asyncio.to_thread(live.journal.catalog)).head
    while fold.head < head:
        batches = await asyncio.to_thread(
            lambda: list(islice(live.journal.read(fold.head, head), _BATCHES_PER_READ))
        )
        if not batches:
            raise JournalUnavailable(f"batch {fold.head + 1} cannot be read yet")
        for batch in batches:
            sink = EncodingSink() if live.listeners else None
            fold.apply(batch, sink)
            live.announce(fold.head, sink.encoded if sink else [])
            await asyncio.sleep(0)
