"""Compares the journal with the venue itself: logs in from sequence 1, listens, and writes nothing."""

import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...events.journal.records import Opened, Received, Unnumbered
from ...events.wording import counted
from ...recovery.journal import Catalog
from ...recovery.soup.packets import TRANSPORTS, Deframer, FramingError, Packet, read_login_accepted
from ..config.loading import load_config
from ..config.sessions import ConfigError, SoupSessionConfig, split_address
from ..config.tap import TapSessionConfig
from ..errors import UnusableInput
from ..journals import open_journal
from ..journals.base import Journal
from ..text import printable

CONNECT_SECONDS = 5
HEARTBEAT_SECONDS = 1
IDLE_HEARTBEATS = 2
"""A venue sends heartbeats only when it has nothing else to send, so these mean that we have it all."""
OVERRUN_SECONDS = 3
"""A busy session never idles. We listen this long past the journal's last message."""
CATCH_UP_SECONDS = 2
"""What a live recorder is given to journal the venue's newest messages."""
MAX_DIFFERENCES_NAMED = 10


class _Held(NamedTuple):
    """A port's newest venue session."""

    day: str
    venue_session: str
    messages: dict[int, bytes]
    unnumbered: int


class _Replay(NamedTuple):
    address: str
    venue_session: str
    first: int
    messages: list[bytes]

    @property
    def end(self) -> int:
        return self.first + len(self.messages)


class _MirrorFailed(Exception):
    pass


def verify_against_venue(config_path: Path, journal_location: str | None = None) -> list[str]:
    """Prints what was compared, and returns what is wrong. Raises UnusableInput if nothing was."""
    config = load_config(config_path)
    findings, failures, checked = [], [], 0
    with open_journal(journal_location or config.journal, kafka=config.kafka) as journal:
        for name, session in config.sessions.items():
            if isinstance(session, TapSessionConfig):
                print(f"{name}: not checked, as a tap never connects to the venue")
                continue
            if not isinstance(session, SoupSessionConfig):
                print(f"{name}: not checked, as a CTCI session cannot be replayed from its start")
                continue
            try:
                findings += [printable(f"{name}: {text}") for text in _check(journal, name, session)]
                checked += 1
            except ConfigError as error:
                raise UnusableInput(f"{config_path}: sessions.{name}.{error}") from error
            except _MirrorFailed as error:
                failures.append(printable(f"{name}: not checked: {error}"))
    if not checked:
        raise UnusableInput(
            "; ".join(failures) or "taps and CTCI sessions cannot be checked against the venue"
        )
    return findings + failures


def _check(journal: Journal, name: str, session: SoupSessionConfig) -> list[str]:
    held = _read_held(journal, journal.catalog(), name)
    if held is None:
        return ["the journal has nothing of this session"]
    replay = _fullest_replay(session, name, held)
    if replay.end > max(held.messages, default=0) + 1:
        time.sleep(CATCH_UP_SECONDS)
        again = _read_held(journal, journal.catalog(), name)
        if again is not None and again[:2] == held[:2]:
            held.messages.update((n, message) for n, message in again.messages.items() if n < replay.end)
    compared = sum(number in held.messages for number in range(replay.first, replay.end))
    where = f"venue session {replay.venue_session!r} of {held.day} with {replay.address}"
    print(printable(f"{name}: compared {counted(compared, 'message')} of {where}"))
    return list(_differences(held, replay))


def _read_held(journal: Journal, catalog: Catalog, name: str) -> _Held | None:
    day = catalog.latest_day(name)
    if day is None:
        return None
    entry = catalog.days[day]
    sessions: dict[str, _Held] = {}
    for batch in journal.read(entry.first - 1, entry.last, day):
        for record in batch.records():
            if not isinstance(record, Opened | Received | Unnumbered) or record.session != name:
                continue
            held = sessions.setdefault(record.venue_session, _Held(day, record.venue_session, {}, 0))
            if isinstance(record, Received):
                for number, message in enumerate(record.messages, record.first):
                    held.messages.setdefault(number, message)
            elif isinstance(record, Unnumbered):
                sessions[held.venue_session] = held._replace(
                    unnumbered=held.unnumbered + len(record.messages)
                )
    return next(reversed(sessions.values()), None)


def _fullest_replay(session: SoupSessionConfig, name: str, held: _Held) -> _Replay:
    """The last address goes first, since the recorder is most likely on the first."""
    replays, failures = [], []
    last = max(held.messages, default=0)
    for address in reversed(session.addresses):
        try:
            replay = _Visit(session, name, address).replay(held.venue_session, last)
        except (OSError, FramingError, _MirrorFailed) as error:
            failures.append(f"{address}: {getattr(error, 'strerror', None) or error}")
            continue
        replays.append(replay)
        if replay.first == 1 and replay.end > last:
            break
    if not replays:
        raise _MirrorFailed(", ".join(failures))
    return max(replays, key=lambda replay: len(replay.messages))


def _differences(held: _Held, replay: _Replay) -> Iterator[str]:
    differing, lacking = [], []
    for number, theirs in enumerate(replay.messages, replay.first):
        ours = held.messages.get(number)
        if ours is None:
            lacking.append(number)
        elif ours != theirs:
            differing.append((number, ours, theirs))
    for number, ours, theirs in differing[:MAX_DIFFERENCES_NAMED]:
        pairs = enumerate(zip(ours, theirs, strict=False))
        at = next((at for at, (a, b) in pairs if a != b), min(len(ours), len(theirs)))
        yield (
            f"message {number} differs from byte {at}:"
            f" the journal has {ours[at : at + 16].hex() or 'no more'},"
            f" the venue {theirs[at : at + 16].hex() or 'no more'}"
        )
    if len(differing) > MAX_DIFFERENCES_NAMED:
        yield f"{len(differing)} messages differ in all"
    if lacking:
        unplaced = f" (it holds {held.unnumbered} without a number)" if held.unnumbered else ""
        yield f"the journal lacks {_spans(lacking)}{unplaced}"
    if replay.first > 1:
        yield f"the venue starts at message {replay.first}, so the earlier ones cannot be checked"
    if extra := sorted(number for number in held.messages if number >= replay.end):
        yield f"the venue lacks {_spans(extra)}"


def _spans(numbers: list[int]) -> str:
    present = set(numbers)
    firsts = [number for number in numbers if number - 1 not in present]
    lasts = [number for number in numbers if number + 1 not in present]
    spans = [str(a) if a == b else f"{a} to {b}" for a, b in zip(firsts, lasts, strict=True)]
    more = ", ..." if len(spans) > MAX_DIFFERENCES_NAMED else ""
    return f"{counted(len(numbers), 'message')}: {', '.join(spans[:MAX_DIFFERENCES_NAMED])}{more}"


class _Visit:
    """One connection, on which we send a login, heartbeats and a logout, and nothing else."""

    def __init__(self, session: SoupSessionConfig, name: str, address: str) -> None:
        self._session = session
        self._address = address
        self._transport = TRANSPORTS[session.settings(name).transport]

    def replay(self, venue_session: str, last_held: int) -> _Replay:
        login = self._transport.login(self._session.username, self._session.password(), venue_session, 1)
        with socket.create_connection(split_address(self._address), CONNECT_SECONDS) as line:
            line.sendall(login)
            packets = self._packets(line)
            offered, first = self._accepted(packets, venue_session)
            replay = _Replay(self._address, offered, first, [])
            try:
                self._listen(packets, replay, last_held)
            finally:
                with suppress(OSError):
                    line.sendall(self._transport.packet("O"))
        return replay

    def _accepted(self, packets: Iterator[Packet], venue_session: str) -> tuple[str, int]:
        answer = next(packet for packet in packets if packet.kind != "H")
        if answer.kind == "J" and answer.payload[:1] != b"S":
            # Trying the other mirrors with a wrong password can lock the port.
            raise UnusableInput(f"{self._address} refused the login: check the username and password")
        if answer.kind not in "AJ":
            raise FramingError("data came before the login was accepted")
        offered, first = read_login_accepted(answer.payload) if answer.kind == "A" else (None, 0)
        if offered is None or venue_session not in ("", offered):
            raise _MirrorFailed(f"it no longer serves venue session {venue_session!r}")
        return offered, first

    def _listen(self, packets: Iterator[Packet], replay: _Replay, last_held: int) -> None:
        idle, deadline = 0, float("inf")
        for packet in packets:
            replay.messages.extend(packet.messages)
            idle = idle + 1 if packet.kind == "H" else 0
            if replay.end > last_held:
                deadline = min(deadline, time.monotonic() + OVERRUN_SECONDS)
            if packet.kind == "Z" or idle >= IDLE_HEARTBEATS or time.monotonic() >= deadline:
                return

    def _packets(self, line: socket.socket) -> Iterator[Packet]:
        """It ends only by raising."""
        deframer = Deframer(self._transport.binary)
        line.settimeout(HEARTBEAT_SECONDS / 4)
        heard = written = time.monotonic()
        logged_in = False
        while time.monotonic() - heard < self._session.silence_timeout:
            if logged_in and time.monotonic() - written >= HEARTBEAT_SECONDS:
                written = time.monotonic()
                # The venue may have sent everything and hung up; what it sent is still to be read.
                with suppress(OSError):
                    line.sendall(self._transport.packet("R"))
            try:
                data = line.recv(1 << 18)
            except TimeoutError:
                continue
            if not data:
                raise _MirrorFailed("it closed the connection")
            for packet in deframer.feed(data):
                if packet.kind != "+":
                    heard, logged_in = time.monotonic(), logged_in or packet.kind == "A"
                    yield packet
        raise _MirrorFailed(f"it was silent for {self._session.silence_timeout:g} s")
