"""The running service, as its HTTP side sees it. Everything here belongs to the event loop's thread."""

import asyncio
import os
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Literal, NamedTuple, Protocol

from ...events.fold.emit import EncodedEvent
from ...events.protocols import protocol_named
from ...events.state.alerts import SEVERITIES
from ...events.times import day_of, time_text
from ...recovery.guard.halts import home_day
from ...recovery.machine import CannotSend, LinkStatus
from ...recovery.recorder import Recorder
from ...recovery.replay import Fold
from ..config.loading import READ_TOKEN_VARIABLE, TOKEN_VARIABLE, Config
from ..errors import JournalUnavailable
from ..journals.base import Journal, UnsafeSetting
from ..journals.snapshots import SnapshotFolder
from .bookkeeper import Bookkeeper
from .link import Link
from .sending import Outgoing, Receipt, Sender, SendingDisabled

BOOKS_TIMEOUT_SECONDS = 5.0
LOST_TAIL_ALERT = "journal_tail_lost"

Listener = Callable[[int, list[EncodedEvent]], None]
"""Hears the new `head`, and the events of every batch since the one before. It must not block or raise."""


class LostTail(NamedTuple):
    """How far the journal had come before it went back."""

    head: int
    checksum: bytes | None
    """None if only a snapshot tells of it."""
    seen_at: int

    def is_told_in(self, fold: Fold) -> bool:
        """Whether another process has raised the alert."""
        alerts = (alert for books in fold.days.values() for alert in books.state.alerts)
        return any(each.kind == LOST_TAIL_ALERT and each.time > time_text(self.seen_at) for each in alerts)


class Recording(Protocol):
    """What the rest of the service may use of the primary."""

    recorder: Recorder
    links: dict[str, Link]
    sender: Sender
    bookkeeper: Bookkeeper

    def reload(self) -> None: ...

    def raise_alert(self, kind: str, text: str) -> None: ...

    def lag_seconds(self) -> float: ...


class Live:
    def __init__(self, config: Config, journal: Journal) -> None:
        self.config = config
        self.journal = journal
        self.snapshots = SnapshotFolder(journal.snapshot_folder)
        self.role: Literal["starting", "standby", "primary", "reader"] = "starting"
        self.problem: str | None = None
        """Why the journal cannot be written (on a standby: read) right now."""
        self.head = 0
        """The last batch that is durable and in the books. It is valid once the role is past `starting`."""
        self.checksum: bytes | None = None
        """Of that batch. None until the books have been loaded."""
        self.head_time = 0
        self.lost_tail: LostTail | None = None
        """Until the journal has an alert of it."""
        self.unsafe_settings: list[UnsafeSetting] = []
        self.rewind_listeners: list[Callable[[], None]] = []
        """Each hears that `head` does not follow from what listeners have heard."""
        self.listeners: list[Listener] = []
        """Events are built only while there is one. It hears every batch after the `head` that it saw."""
        self.commit_observers: list[Callable[[float], None]] = []
        """Each hears how many seconds a commit took."""
        self.messages: Counter[str] = Counter()
        """Venue messages journaled by this process, by session."""
        self.alerts: Counter[tuple[str, ...]] = Counter(dict.fromkeys(SEVERITIES.items(), 0))
        """Raised by this process, by kind and severity. Each starts at 0, so its first shows as a rise."""
        self.primary: Recording | None = None
        self.fold: Fold | None = None
        self.books_lock = asyncio.Lock()
        """Held while the books are loading, or are ahead of the journal."""

    @asynccontextmanager
    async def books(self) -> AsyncIterator[Fold]:
        """The durable books. Do not await inside: the recorder may be waiting.

        `fold.days` has the days in memory; `fold.day` on any other would replay it in the event loop.
        """
        try:
            async with asyncio.timeout(BOOKS_TIMEOUT_SECONDS):
                await self.books_lock.acquire()
        except TimeoutError:
            raise JournalUnavailable(self.problem or "the books are waiting for the journal") from None
        try:
            if self.fold is None:
                raise JournalUnavailable(self.problem or "the books are loading")
            yield self.fold
        finally:
            self.books_lock.release()

    def link_statuses(self) -> dict[str, LinkStatus]:
        """Empty on a standby."""
        links = self.primary.links if self.primary else {}
        return {name: link.machine.status() for name, link in links.items()}

    def backlog_bytes(self) -> int:
        return self.primary.recorder.backlog_bytes if self.primary else 0

    def lag_seconds(self) -> float:
        """How long the oldest record that is not yet durable has waited."""
        return self.primary.lag_seconds() if self.primary else 0.0

    def child_environment(self) -> dict[str, str]:
        """For a child process that reads the journal, and so needs no other secret."""
        secrets = {
            TOKEN_VARIABLE,
            READ_TOKEN_VARIABLE,
            *(getattr(each, "password_env", "") for each in self.config.sessions.values()),
        }
        inherited = {name: value for name, value in os.environ.items() if name not in secrets}
        return inherited | (self.config.kafka.environment() if self.config.kafka else {})

    async def send(
        self, session: str, message: bytes, *, channel: int = 0, key: str | None = None, force: bool = False
    ) -> Receipt:
        """Returns once the message is journaled.

        Raises KeyError (no such session), SendingDisabled, ValueError (malformed), SendConflict,
        LimitRefusal and CannotSend, all with nothing journaled; or OutcomeUnknown.
        """
        self._check_sends(session)
        outgoing = Outgoing(session, self.config.sessions[session].protocol, message, channel, key, force)
        return await self.writer().sender.send(outgoing)

    async def set_halt(self, session: str, halted: bool) -> None:
        self._check_sends(session)
        port = self.config.sessions[session]
        today = day_of(time.time_ns(), protocol_named(port.protocol).zone)
        await self.writer().sender.set_halt(session, halted, today)

    def is_halted(self, session: str) -> bool:
        if self.primary is not None:
            return self.primary.sender.is_halted(session)
        books = self.fold.days.get(home_day(self.fold, session) or "") if self.fold else None
        return books is not None and session in books.state.halted

    def _check_sends(self, session: str) -> None:
        if not self.config.sessions[session].send:
            raise SendingDisabled(f"session {session} only listens; set send = true in the config")

    def writer(self) -> Recording:
        if self.primary is None:
            raise CannotSend("this is the standby" if self.role == "standby" else "the service is starting")
        return self.primary

    def start_at(self, head: int, checksum: bytes) -> None:
        self.head, self.checksum, self.head_time = head, checksum, time.time_ns()
        for listener in self.rewind_listeners:
            listener()

    def announce(self, head: int, checksum: bytes, events: list[EncodedEvent]) -> None:
        self.head, self.checksum, self.head_time = head, checksum, time.time_ns()
        for listener in self.listeners.copy():
            listener(head, events)
