"""How a service process ends."""

import asyncio
import signal
from collections.abc import Coroutine, Iterable
from typing import Any

from ..journals.base import Journal


def stop_signal() -> asyncio.Event:
    """Set by SIGTERM or SIGINT."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def until_one_ends(work: Iterable[Coroutine[Any, Any, object]], journal: Journal) -> None:
    """Then cancels the rest, closes the journal, and raises what that one raised."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        # Ends any call that a worker thread is still in, which the loop would wait for.
        journal.close()
