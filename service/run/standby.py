"""Keeps the books warm from the journal until this process becomes its writer."""

import asyncio
from functools import partial

from ...recovery.replay import Fold
from ..journals.following import POLL_SECONDS
from ..journals.history import still_holds
from ..logs import log
from .follower import Follower
from .live import Live


async def become_writer(live: Live) -> Fold:
    """Returns books that hold everything that earlier writers committed."""
    follower = Follower(live)
    await follower.keep_up()
    election = asyncio.create_task(_win_election(live, follower))
    try:
        while not election.done():
            await follower.keep_up()
            await asyncio.wait([election], timeout=POLL_SECONDS)
        election.result()
    finally:
        election.cancel()
    fold = await follower.keep_up()
    if await follower.patiently("reading", partial(asyncio.to_thread, _tail_is_back, live, fold)):
        live.lost_tail = None
    return fold


async def _win_election(live: Live, follower: Follower) -> None:
    acquire = partial(asyncio.to_thread, live.journal.acquire, as_standby=True)
    while not await follower.patiently("election", acquire):
        if live.role != "standby":
            live.role = "standby"
            log.info("standing by", journal=live.journal.location)


def _tail_is_back(live: Live, fold: Fold) -> bool:
    """As when a broker was only behind, or had lost no more than a commit's marker."""
    lost = live.lost_tail
    if lost is None or lost.checksum is None:
        return lost is None or fold.head >= lost.head
    return still_holds(live.journal, fold.catalog, lost.head, lost.checksum)
