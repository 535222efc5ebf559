"""Events for subscribers.

A subscriber is only a position: the last batch that it has been given. What follows comes from the
window of recent commits, or else from a window that a worker replays. Both hold the same bytes for
the same batch, so moving between them can neither lose nor repeat an event. The recorder only ever
appends to the recent window, and so never waits for a subscriber.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ...events.fold.emit import EncodedEvent, end_cursor, parse_event_id
from ...events.journal.batches import JournalDamaged
from ...recovery.journal import Elsewhere
from ...recovery.replay import UnknownCursor
from ..errors import JournalUnavailable, UnusableInput
from ..journals.following import START
from ..logs import log
from ..run.live import Live
from .frames import Window, frames_after
from .jobs import CheckCursor, Replay
from .workers import Workers

MAX_SUBSCRIBERS = 256
RECENT_BYTES = 32 * 1024 * 1024
REPLAYED_WINDOWS_KEPT = 12
KEEP_ALIVE_SECONDS = 3.0
"""Under the 5 s after which some HTTP clients give up by default."""
OPENING_SECONDS = 50.0
LINGER_SECONDS = 30.0
"""Building events slows the recorder, so it stops this long after the last subscriber has left."""

_WRITE_BYTES = 64 * 1024
# No blank line follows: some parsers would make an empty event of it.
_KEEP_ALIVE = b": keep-alive\n"
_RETRY_SECONDS = 0.5
_PROMPT_SUBSCRIBERS = 8
_PAUSE_PER_SUBSCRIBER = 0.0001


class TooManySubscribers(Exception):
    def __init__(self) -> None:
        super().__init__(f"the service already has its limit of {MAX_SUBSCRIBERS} subscribers")


class Start(NamedTuple):
    cursor: str
    position: int
    frames: bytes = b""
    """The rest of the cursor's own batch."""


class Feed:
    def __init__(self, live: Live, workers: Workers) -> None:
        self.subscribers = 0
        self._live = live
        self._workers = workers
        self._recent = Window(0, 0)
        self._replayed: deque[Window] = deque(maxlen=REPLAYED_WINDOWS_KEPT)
        self._replay: tuple[int, asyncio.Task[None]] | None = None
        self._committed = asyncio.Event()
        self._writing = asyncio.Lock()
        self._linger: asyncio.TimerHandle | None = None
        self._closed = False
        self._rewinds = 0
        live.rewind_listeners.append(self._on_rewind)

    @contextmanager
    def subscriber(self) -> Iterator[None]:
        """`start` and `stream` are for use inside it. The books must have been loaded."""
        if self.subscribers >= MAX_SUBSCRIBERS:
            raise TooManySubscribers
        if self._linger is not None:
            self._linger.cancel()
        if self._on_commit not in self._live.listeners:
            self._recent = Window(self._live.head, self._live.head)
            self._live.listeners.append(self._on_commit)
        self.subscribers += 1
        try:
            yield
        finally:
            self.subscribers -= 1
            if not self.subscribers:
                self._linger = asyncio.get_running_loop().call_later(LINGER_SECONDS, self._stop_listening)

    async def start(self, cursor: str | None) -> Start:
        """Raises UnknownCursor."""
        if cursor is None:
            async with self._live.books() as fold:
                return Start(end_cursor(fold.catalog.head, fold.catalog.checksum), fold.catalog.head)
        if cursor == START:
            async with self._live.books() as fold:
                bounds = fold.catalog.bounds
            return Start(end_cursor(bounds.start, bounds.start_checksum), bounds.start)
        try:
            async with asyncio.timeout(OPENING_SECONDS):
                return await self._after(cursor)
        except TimeoutError:
            raise JournalUnavailable("the journal is still being read up to this cursor; try again") from None

    async def stream(self, start: Start) -> AsyncIterator[bytes]:
        _, position, frames = start
        window, rewinds = self._recent, self._rewinds
        while not self._closed and rewinds == self._rewinds:
            for at in range(0, len(frames), _WRITE_BYTES):
                # One write to a turn of the event loop, so that the recorder never queues behind a crowd.
                async with self._writing:
                    await asyncio.sleep(0)
                yield frames[at : at + _WRITE_BYTES]
            if self.subscribers > _PROMPT_SUBSCRIBERS and len(frames) < _WRITE_BYTES:
                # A crowd costs less in fewer and larger writes.
                await asyncio.sleep(self.subscribers * _PAUSE_PER_SUBSCRIBER)
            try:
                async with asyncio.timeout(KEEP_ALIVE_SECONDS):
                    frames = b""
                    while not frames and not self._closed:
                        if not window.continues(position):
                            window = await self._patiently(position)
                        frames, position = window.read(position, _WRITE_BYTES)
            except TimeoutError:
                frames = _KEEP_ALIVE
            except (JournalDamaged, UnusableInput, Elsewhere) as error:
                log.error("a subscriber cannot be served from the journal", reason=str(error))
                return

    def close(self) -> None:
        self._closed = True
        self._stop_listening()
        self._committed.set()

    async def _after(self, cursor: str) -> Start:
        try:
            number, index = parse_event_id(cursor)
        except ValueError:
            raise UnknownCursor(cursor) from None
        if index is None or self._held(number - 1) is None:
            await self._check(cursor)
            if index is None:
                return Start(cursor, number)
        frames, position = (await self._window_after(number - 1)).read(number - 1, 1)
        rest = frames_after(frames, cursor)
        if rest is None:
            await self._check(cursor)
            raise UnknownCursor(cursor)
        return Start(cursor, position, rest)

    async def _check(self, cursor: str) -> None:
        because = await self._workers.run(CheckCursor(cursor), object)
        if because is not None:
            raise UnknownCursor(cursor, str(because))

    async def _patiently(self, position: int) -> Window:
        while not self._closed:
            with suppress(JournalUnavailable):
                return await self._window_after(position)
            await asyncio.sleep(0 if self._closed else _RETRY_SECONDS)
        return Window(position, position)

    async def _window_after(self, position: int) -> Window:
        while (window := self._held(position)) is None:
            if self._closed:
                raise JournalUnavailable("the service is stopping")
            if position >= self._recent.through:
                await self._committed.wait()
            else:
                await self._await_replay(position)
        return window

    def _held(self, position: int) -> Window | None:
        if self._recent.continues(position):
            return self._recent
        return next((window for window in self._replayed if window.continues(position)), None)

    async def _await_replay(self, position: int) -> None:
        """One replay runs at a time. It may be another subscriber's, and may serve this one too."""
        if self._replay is None or self._replay[1].done():
            task = asyncio.create_task(self._fetch(position))
            # Its subscriber may have left before it fails.
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
            self._replay = position, task
        wanted, task = self._replay
        await asyncio.wait([task])
        if wanted == position:
            task.result()

    async def _fetch(self, position: int) -> None:
        rewinds = self._rewinds
        window = await self._workers.run(Replay(position), Window)
        if rewinds == self._rewinds:
            self._replayed.append(window)

    def _on_commit(self, head: int, events: list[EncodedEvent]) -> None:
        self._recent.extend(head, events)
        if self._recent.size > RECENT_BYTES:
            self._recent.shrink_to(RECENT_BYTES * 7 // 8)
        self._committed.set()
        self._committed.clear()

    def _on_rewind(self) -> None:
        """Streams end. Each subscriber comes back with its cursor, and is refused if that was lost."""
        self._rewinds += 1
        self._recent = Window(self._live.head, self._live.head)
        self._replayed.clear()

    def _stop_listening(self) -> None:
        with suppress(ValueError):
            self._live.listeners.remove(self._on_commit)
        self._recent = Window(0, 0)
        self._replayed.clear()
