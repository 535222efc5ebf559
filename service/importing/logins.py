"""Sorts Soup traffic by login, and each login's into stretches with nothing missing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import msgspec

from ...events.protocols.common.protocol import Protocol
from ...events.times import midnight
from ...events.wording import counted
from .framing import MAX_STAMP
from .model import Connection, Loss, Messages, Traffic
from .spool import Spool, Tape

Block = tuple[int, list[bytes]]
"""Messages, with the time of their records."""

_BLOCKS = msgspec.msgpack.Decoder(list[Block])


@dataclass(eq=False, slots=True)
class Stretch:
    """Venue messages that are known to be consecutive."""

    blocks: Tape[Block]
    source: str
    time: int
    first: int | None = None
    """The first message's number, once it is known."""
    cause: str = "the capture has no login, and does not begin with Start of Day"
    """Why it was not."""
    least: int = 1
    """The lowest that it can be."""
    count: int = 0
    stamp: int = 0
    """The first message's, and never below that of the stretch before."""

    def messages(self) -> Iterator[bytes]:
        return (message for _, messages in self.blocks for message in messages)

    def runs(self, first: int) -> Iterator[tuple[int, int, list[bytes]]]:
        """Each block's time, first number and messages."""
        for time, messages in self.blocks:
            yield time, first, messages
            first += len(messages)


@dataclass(eq=False, slots=True)
class Login:
    connection: Connection
    sent: Tape[Block]
    stretches: list[Stretch]
    latest: int
    venue_session: str | None = None
    start: int | None = None
    """The time of its first message, in either direction."""
    ended: bool = False

    def has_venue_messages(self) -> bool:
        return any(stretch.count for stretch in self.stretches)


@dataclass(slots=True)
class _Sorter:
    spool: Spool
    protocol: Protocol
    midnight: int
    logins: list[Login] = field(default_factory=list)
    current: dict[Connection, Login] = field(default_factory=dict)

    def add(self, item: Traffic) -> None:
        login = self.current.get(item.connection) or self._begin(item)
        if item.time is not None:
            login.latest = max(login.latest, item.time)
        if isinstance(item, Messages):
            self._add_messages(self._begin(item) if login.ended and item.from_venue else login, item)
        elif isinstance(item, Loss):
            if item.from_venue and not login.ended:
                self._break(login, item)
        elif item.type == "login_accepted":
            if login.venue_session is not None or login.ended or login.has_venue_messages():
                login = self._begin(item)
            login.venue_session = item.fields["venue_session"]
            login.stretches = [self._stretch(item.connection, login.latest)]
            login.stretches[0].first = item.fields["next_sequence"]
        elif item.type == "end_of_session":
            login.ended = True

    def _begin(self, item: Traffic) -> Login:
        before = self.current.get(item.connection)
        time = item.time if item.time is not None else before.latest if before else self.midnight
        login = Login(
            item.connection, Tape(self.spool, _BLOCKS), [self._stretch(item.connection, time)], time
        )
        self.logins.append(login)
        self.current[item.connection] = login
        return login

    def _stretch(self, connection: Connection, time: int) -> Stretch:
        return Stretch(Tape(self.spool, _BLOCKS), connection.source, time)

    def _break(self, login: Login, loss: Loss) -> None:
        before = login.stretches[-1]
        if before.count or before.first is not None:
            stretch = self._stretch(login.connection, login.latest)
            stretch.stamp = before.stamp
            lost = counted(loss.missing, "TCP byte was", "TCP bytes were")
            stretch.cause = f"{lost} not captured" if loss.missing else _DAMAGED
            login.stretches.append(stretch)

    def _add_messages(self, login: Login, item: Messages) -> None:
        time = login.latest
        if item.from_venue:
            stamp = self._stamp(item.messages[0])
            if item.time is None:
                time = max(time, self.midnight + stamp)
                login.latest = max(time, self.midnight + self._stamp(item.messages[-1]))
            stretch = login.stretches[-1]
            if not stretch.count:
                stretch.time, stretch.stamp = time, max(stretch.stamp, stamp)
                is_first = len(login.stretches) == 1 and stretch.first is None
                if is_first and self.protocol.starts_day(item.messages[0]):
                    stretch.first = 1
            stretch.count += len(item.messages)
            stretch.blocks.append((time, item.messages))
        else:
            login.sent.append((time, item.messages))
        if login.start is None:
            login.start = time

    def _stamp(self, message: bytes) -> int:
        stamp = self.protocol.stamp(message)
        return stamp if stamp is not None and stamp < MAX_STAMP else 0


_DAMAGED = "some of the bytes are not packets"


def sort_into_logins(traffic: Iterable[Traffic], spool: Spool, protocol: Protocol, day: str) -> list[Login]:
    """Oldest first, whatever the order of the files."""
    sorter = _Sorter(spool, protocol, midnight(day, protocol.zone))
    for item in traffic:
        sorter.add(item)
    logins = [login for login in sorter.logins if login.start is not None or login.venue_session is not None]
    return sorted(
        logins, key=lambda login: (login.start or login.latest, login.latest, login.connection.name)
    )
