"""An event loop on a thread of its own, called from blocking code."""

import asyncio
import concurrent.futures
import threading
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
from typing import Any, TypeVar

import uvloop

from ...errors import JournalUnavailable

CLEAN_UP_SECONDS = 1.5

T = TypeVar("T")


class LoopThread:
    def __init__(self, clean_up: Callable[[], Awaitable[None]]) -> None:
        """`clean_up` runs at `close`, once every task has been cancelled."""
        self._clean_up = clean_up
        self._loop = uvloop.new_event_loop()
        # Abandoned requests leave failed futures behind, and their causes have been reported already.
        self._loop.set_exception_handler(lambda *_: None)
        self._submitting = threading.Lock()
        self._closed = False
        self._thread = threading.Thread(target=self._serve, name="kafka", daemon=True)
        self._thread.start()

    def run(self, coroutine: Coroutine[Any, Any, T]) -> T:
        """The coroutine must keep a deadline of its own."""
        with self._submitting:
            if self._closed:
                coroutine.close()
                raise JournalUnavailable("the connection to Kafka is closed")
            future = asyncio.run_coroutine_threadsafe(coroutine, self._loop)
        try:
            return future.result()
        except concurrent.futures.CancelledError:
            raise JournalUnavailable("the connection to Kafka was closed") from None

    def stop(self) -> None:
        """Ends every call in progress, and every task that a library has left behind."""
        with self._submitting:
            if not self._closed:
                self._closed = True
                self._loop.call_soon_threadsafe(self._loop.stop)

    def close(self) -> None:
        self.stop()
        self._thread.join(2 * CLEAN_UP_SECONDS)

    def _serve(self) -> None:
        self._loop.run_forever()
        self._loop.run_until_complete(self._wind_up())
        self._loop.close()

    async def _wind_up(self) -> None:
        await _cancel_other_tasks()
        with suppress(Exception):
            await asyncio.wait_for(self._clean_up(), CLEAN_UP_SECONDS)
        await _cancel_other_tasks()


async def _cancel_other_tasks() -> None:
    # Again and again, because a task may answer the first cancellation by waiting for something.
    while tasks := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=0.01)
