"""Sorts Soup traffic by login, and each login's into stretches with nothing missing."""

import typing
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from ...events.protocols import protocol_named
from ...events.sequencing.fingerprints import fingerprints_of
from ...events.wording import counted
from .model import Connection, Cut, Loss, Messages, PossibleLoss, SessionPacket, Traffic
from .port import Port

Block = tuple[int, list[bytes]]
"""Messages, with the time of their records."""

NO_LOGIN = "the capture has no login, and does not begin with Start of Day"
CUT_SHORT = "the capture ends inside a message"
_DAMAGED = "some of the bytes are not packets"


class Blocks(typing.Protocol):
    """A list, or anything that stands in for one that would not fit in memory."""

    def append(self, block: Block, /) -> None: ...

    def __iter__(self) -> Iterator[Block]: ...


@dataclass(eq=False, slots=True)
class Stretch:
    """Venue messages that are known to be consecutive."""

    blocks: Blocks
    source: str
    time: int
    first: int | None = None
    """The first message's number, once it is known."""
    cause: str = NO_LOGIN
    """Why it was not."""
    least: int = 1
    """The lowest that it can be."""
    count: int = 0
    stamp: int = 0
    """The first message's, and never below that of the stretch before."""
    fingerprints: bytearray = field(default_factory=bytearray)
    """Of its messages, while their numbers are unknown."""
    compared: dict[int, tuple[int, int]] = field(default_factory=dict)
    """By the first number of a run: where that run and this stretch ended when they shared nothing."""
    earlier: list[Block] = field(default_factory=list)
    """What came before `blocks`, and is in the journal without its numbers."""
    recorded: int = 0
    """How many messages that is."""

    def messages(self) -> Iterator[bytes]:
        return (message for _, messages in self.blocks for message in messages)

    def runs(self, first: int) -> Iterator[tuple[int, int, list[bytes]]]:
        return numbered(chain(self.earlier, self.blocks), first)


def numbered(blocks: Iterable[Block], first: int) -> Iterator[tuple[int, int, list[bytes]]]:
    """Each block's time, first number and messages."""
    for time, messages in blocks:
        yield time, first, messages
        first += len(messages)


@dataclass(eq=False, slots=True)
class Login:
    connection: Connection
    sent: Blocks
    stretches: list[Stretch]
    latest: int
    venue_session: str | None = None
    start: int | None = None
    """The time of its first message, in either direction."""
    ended: bool = False
    heard: int = 0
    """When the venue last sent a message, a heartbeat or End of Session."""
    possible_loss: PossibleLoss | None = None
    """While no message has followed a loss."""
    copies: Counter[bytes] = field(default_factory=Counter)
    """Of the messages that were recorded without their numbers."""

    def has_venue_messages(self) -> bool:
        return any(stretch.count for stretch in self.stretches)


class Sorter:
    def __init__(self, port: Port, new_blocks: Callable[[], Blocks], day: str | None = None) -> None:
        """`day` dates the traffic of files that have no times."""
        self.logins: list[Login] = []
        self.current: dict[Connection, Login] = {}
        self._port = port
        self._protocol = protocol_named(port.protocol)
        self._new_blocks = new_blocks
        self._day = day

    def add(self, item: Traffic) -> None:
        login = self.current.get(item.connection) or self.begin(item.connection, item.time)
        if item.time is not None and item.time > login.latest:
            login.latest = item.time
        if isinstance(item, Messages):
            is_next = login.ended and item.from_venue
            self._add_messages(self.begin(item.connection, item.time) if is_next else login, item)
        elif isinstance(item, SessionPacket):
            self._add_packet(login, item)
        elif item.from_venue and not login.ended:
            self._break(login, item)

    def begin(self, connection: Connection, time: int | None) -> Login:
        if time is None:
            before = self.current.get(connection)
            time = before.latest if before else self._time_of(None)
        login = Login(connection, self._new_blocks(), [self._stretch(connection, time)], time)
        self.logins.append(login)
        self.current[connection] = login
        return login

    def _stretch(self, connection: Connection, time: int) -> Stretch:
        return Stretch(self._new_blocks(), connection.source, time)

    def _add_packet(self, login: Login, item: SessionPacket) -> None:
        if item.type == "login_accepted":
            if login.venue_session is not None or login.ended or login.has_venue_messages():
                login = self.begin(item.connection, item.time)
            login.venue_session, login.possible_loss = item.fields["venue_session"], None
            login.stretches = [self._stretch(item.connection, login.latest)]
            login.stretches[0].first = item.fields["next_sequence"]
        elif item.type == "end_of_session" or (item.type == "heartbeat" and item.from_venue):
            if not (login.heard or login.possible_loss) and login.stretches[-1].first is None:
                login.possible_loss = PossibleLoss(login.latest, NO_LOGIN)
            login.heard = item.time or login.latest
            login.ended |= item.type == "end_of_session"

    def _break(self, login: Login, loss: Loss | Cut) -> None:
        missing = loss.missing if isinstance(loss, Loss) else 0
        cause = f"{counted(missing, 'TCP byte was', 'TCP bytes were')} not captured" if missing else _DAMAGED
        if missing or login.possible_loss is None:
            login.possible_loss = PossibleLoss(
                loss.time or login.latest, CUT_SHORT if isinstance(loss, Cut) else cause
            )
        before = login.stretches[-1]
        if before.count or before.first is not None:
            stretch = self._stretch(login.connection, login.latest)
            stretch.stamp, stretch.cause = before.stamp, cause
            login.stretches.append(stretch)

    def _add_messages(self, login: Login, item: Messages) -> None:
        time = login.latest if item.time is None else item.time
        if item.from_venue:
            if item.time is None:
                time = max(time, self._time_of(item.messages[0]))
                login.latest = max(time, self._time_of(item.messages[-1]))
            stretch = login.stretches[-1]
            if not stretch.count:
                self._begin_stretch(login, time, item.messages[0])
            if stretch.first is None:
                stretch.fingerprints += fingerprints_of(item.messages)
            stretch.count += len(item.messages)
            stretch.blocks.append((time, item.messages))
            login.heard, login.possible_loss = item.time or login.latest, None
        else:
            login.sent.append((time, item.messages))
        if login.start is None:
            login.start = time

    def _begin_stretch(self, login: Login, time: int, message: bytes) -> None:
        stretch = login.stretches[-1]
        stretch.time, stretch.stamp = time, max(stretch.stamp, self._port.order_of(message))
        is_first = len(login.stretches) == stretch.least == 1 and stretch.first is None
        if is_first and self._protocol.starts_day(message):
            stretch.first = 1

    def _time_of(self, message: bytes | None) -> int:
        return self._port.time_of(self._day, message) if self._day else 0
