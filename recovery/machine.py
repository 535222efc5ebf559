"""What every session machine looks like: bytes and time go in, actions come out.

A driver calls the methods as things happen and `tick` about ten times a second. After each call
it carries out `take_actions()` in order.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

from msgspec import Struct

from ..events.journal.records import Record, Sent
from ..events.protocols.common.session import SessionBook


class Now(NamedTuple):
    """Nanoseconds. `wall` goes into records; `steady` never jumps, and runs the timers."""

    wall: int
    steady: int


class Connect(Struct):
    """The driver answers with `connected` or `connection_lost`, unless a `Disconnect` comes first."""

    address: str


class Write(Struct):
    data: bytes


class Disconnect(Struct):
    """After this the driver tells nothing more of that connection."""


class SetReading(Struct):
    reading: bool


class Append(Struct):
    """The driver calls `durable` with the record once it is stored and in the books."""

    day: str
    record: Record


class Log(Struct):
    level: Literal["info", "warning", "error"]
    text: str
    fields: dict[str, Any] = {}


Action = Connect | Write | Disconnect | SetReading | Append | Log

CurrentBook = Callable[[], SessionBook | None]
"""The books of the port's newest venue session. They lag behind what the machine has appended."""


class CannotSend(Exception):
    """The session cannot take this message now. Nothing was journaled."""


class SendConflict(Exception):
    """The message clashes with an earlier one or with the session's state, so a retry will not help."""


class LinkStatus(Struct):
    state: Literal["waiting", "connecting", "logging_in", "connected", "login_refused", "silent"]
    """Only a tap can be `silent`: a session of our own hangs up instead."""
    address: str | None
    reconnects: int
    problem: str | None
    """Why the last connection ended, until the next login."""
    capture_lag: float | None = None
    """Seconds by which a tap is behind its capture."""


class Machine(Protocol):
    def take_actions(self) -> list[Action]: ...

    def status(self) -> LinkStatus: ...

    def tick(self, now: Now) -> None: ...

    def connected(self, now: Now) -> None: ...

    def received(self, data: bytes, now: Now) -> None: ...

    def connection_lost(self, reason: str, now: Now) -> None: ...

    def set_paused(self, paused: bool, now: Now) -> None:
        """The journal's backlog is full, or has room again."""

    def durable(self, record: Record, now: Now) -> None: ...

    def send(
        self, message: bytes, now: Now, *, channel: int = 0, key: str | None = None, force: bool = False
    ) -> Sent:
        """Journals a checked message, and writes it once it is durable. Raises CannotSend or ValueError.

        The record that it returns is appended later, if the protocol must hold the message back.
        """

    def stop(self, now: Now) -> None:
        """Leaves the venue politely."""
