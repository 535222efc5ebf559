"""The tap: captured frames go in, records come out. It never connects, and never sends.

Every wait is measured in the capture's own time, so a backlog is judged as it would have been live.
Our clock matters only when the capture stands still.
"""

from collections import deque
from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

from ...events.journal.records import AlertRaised, Record, Sent
from ...events.times import MILLISECOND, SECOND
from ..capture.model import PossibleLoss
from ..capture.pcap import Frame
from ..capture.port import Port
from ..capture.segments import UnknownLink, segment_of
from ..machine import Action, Append, CannotSend, CurrentBook, LinkStatus, Log, Now
from .checkpoint import Checkpoint, Resume
from .ctci import CtciFollower
from .follower import Follower
from .lines import Lines
from .soup import SoupFollower

PATIENCE = 3 * SECOND
"""For bytes that the client has acknowledged, and for numbers that a login has skipped."""
UNACKNOWLEDGED_PATIENCE = 15 * SECOND
"""For bytes that it has not, as on a tap of one direction. By then a client has hung up."""
REREAD = 60 * SECOND
"""Before a checkpoint. It is longer than any wait, so it holds every segment that was waiting."""
CHECKPOINT_INTERVAL = SECOND
"""While only heartbeats pass."""

_SKIPPED = "a part of the capture was gone or damaged before it was read"


class TapSettings(Struct, frozen=True, kw_only=True):
    port: Port
    tcp_ports: list[int]
    ends: list[str]
    """The venue's: each PORT, or each HOST:PORT."""
    silence_timeout: int = 15 * SECOND


class Reading(Struct):
    """What one look at the capture found."""

    frames: list[Frame] = []
    caught_up: bool = True
    skipped: bool = False
    """Whether frames may be missing before these."""
    problem: str | None = None


class _Wait:
    """Tells up to which capture time a wait of this length is over."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._seen: deque[tuple[int, int]] = deque()
        """By our clock, when the capture had reached each time."""
        self._over = 0

    def over(self, captured: int, caught_up: bool, now: Now) -> int:
        seen = self._seen
        is_recent = bool(seen) and now.steady - seen[-1][0] < 100 * MILLISECOND
        seen.append((seen.pop()[0] if is_recent else now.steady, captured))
        while seen[0][0] <= now.steady - self._length:
            self._over = seen.popleft()[1]
        return max(captured - self._length, min(self._over, captured) if caught_up else 0)


class TapMachine:
    def __init__(self, settings: TapSettings, book: CurrentBook, resume: Resume, now: Now) -> None:
        self._settings = settings
        self._resume = resume
        port = settings.port
        self._follower: Follower = (
            CtciFollower(port, book, resume)
            if port.protocol == "ctci"
            else SoupFollower(port, book(), resume)
        )
        self._lines = Lines(settings.ends, self._follower)
        self._actions: list[Action] = []
        self._awaited: Record | None = None
        """The last record that is not yet in the books."""
        self._waits = _Wait(PATIENCE), _Wait(UNACKNOWLEDGED_PATIENCE)
        self.paused = False

        saved = self._saved = resume.checkpoint or Checkpoint(0)
        self._saved_at = self._heard_at = now.steady
        self._unsaved = False
        self._time = self._stepped = self._repeats_before = saved.time
        self._skipped_at = saved.skipped_at
        self._is_skipping = self._is_silent = False
        self._venue_chunks = 0
        self._behind = 0.0
        self._problem: str | None = None
        self._unknown_link: int | None = None
        for line in saved.lines:
            self._lines.restore(line)

    @property
    def resumes_at(self) -> int:
        """The capture time of the checkpoint, or 0. Frames from `REREAD` before it are needed."""
        return self._resume.checkpoint.time if self._resume.checkpoint else 0

    def read(self, reading: Reading, now: Now) -> None:
        if reading.problem not in (None, self._problem):
            self._actions.append(Log("warning", "the capture cannot be read", {"reason": reading.problem}))
        self._problem = reading.problem
        self._is_skipping |= reading.skipped
        self._take(reading.frames)
        self._step(*(wait.over(self._time, reading.caught_up, now) for wait in self._waits))
        self._save(now)
        self._watch_silence(reading.caught_up, now)
        self._behind = 0.0 if reading.caught_up else max(0, now.wall - (self._time or now.wall)) / SECOND

    def take_actions(self) -> list[Action]:
        actions, self._actions = self._actions, []
        return actions

    def status(self) -> LinkStatus:
        line, reconnects = self._lines.heard, max(0, self._lines.connections - 1)
        if line is None or not self._is_in_session():
            return LinkStatus("waiting", None, reconnects, self._idle_reason(), self._behind)
        problem = self._silence_text() if self._is_silent else self._problem
        state: Literal["silent", "connected"] = "silent" if self._is_silent else "connected"
        return LinkStatus(state, line.connection.venue, reconnects, problem, self._behind)

    def tick(self, now: Now) -> None:
        if self.paused and self._time:
            self._behind = max(0, now.wall - self._time) / SECOND

    def set_paused(self, paused: bool, now: Now) -> None:
        self.paused = paused

    def durable(self, record: Record, now: Now) -> None:
        if record is self._awaited:
            self._awaited = None

    def send(
        self, message: bytes, now: Now, *, channel: int = 0, key: str | None = None, force: bool = False
    ) -> Sent:
        raise CannotSend("a tap only listens")

    def stop(self, now: Now) -> None:
        self._saved_at = now.steady - CHECKPOINT_INTERVAL
        self._save(now)

    def connected(self, now: Now) -> None:
        raise AssertionError("a tap has no connection of its own")

    def received(self, data: bytes, now: Now) -> None:
        self.connected(now)

    def connection_lost(self, reason: str, now: Now) -> None:
        self.connected(now)

    def _take(self, frames: list[Frame]) -> None:
        ports, add = self._settings.tcp_ports, self._lines.add
        for time, link, frame in frames:
            if self._repeats_before:
                if self._repeats_before - 2 * REREAD > time:
                    continue
                self._repeats_before = self._repeats_before if time <= self._repeats_before else 0
            is_repeat = time < self._repeats_before
            if not is_repeat:
                self._advance(time)
            try:
                segment = segment_of(time, link, frame)
            except UnknownLink:
                self._unknown_link = link
                continue
            if segment is not None and (segment.sender[1] in ports or segment.receiver[1] in ports):
                add(segment, is_repeat)

    def _advance(self, time: int) -> None:
        # What was due before this frame must be recorded before it, as it would have been live.
        if time - self._stepped > PATIENCE:
            self._step(time - PATIENCE, time - UNACKNOWLEDGED_PATIENCE)
            self._stepped = time
        if self._is_skipping:
            self._is_skipping = False
            self._skipped_at = self._skipped_at or time - 1
            self._miss_days(time - 1)
        self._time = time

    def _miss_days(self, until: int) -> None:
        """Each gets a venue session that is incomplete, or the next day would carry over it unawares."""
        if self._time and (place := self._follower.place):
            for day in self._settings.port.days_closed_between(self._time, until):
                if day > place[0]:
                    self._do(self._follower.miss_day(day, PossibleLoss(until, _SKIPPED)))

    def _do(self, actions: Iterable[Action]) -> None:
        for action in actions:
            self._actions.append(action)
            if isinstance(action, Append):
                self._awaited, self._unsaved = action.record, True

    def _step(self, settled: int, unacknowledged: int) -> None:
        lines, follower = self._lines, self._follower
        lines.settle(settled, unacknowledged)
        if self._skipped_at is not None:
            heard = lines.heard
            # A connection that runs through the missed part shows by its own numbers what was lost.
            if heard is not None and heard.began <= self._skipped_at < heard.down.time:
                self._skipped_at = None
            elif self._skipped_at <= (settled if follower.beats_every_second else unacknowledged):
                follower.may_have_lost(PossibleLoss(self._skipped_at, _SKIPPED))
                self._skipped_at, self._unsaved = None, True
        self._do(follower.actions(self._time, settled, self._awaited is None))
        lines.forget_gone()
        self._stepped = self._time

    def _save(self, now: Now) -> None:
        """Heartbeats count too: the file that holds them may be gone by the time of a restart."""
        place, resume = self._follower.place, self._resume
        if resume.later and self._time <= resume.later_through and any(resume.later.values()):
            # A checkpoint now would hide those records from the next restart, which would double them.
            return
        resume.later.clear()
        is_due = now.steady - self._saved_at >= CHECKPOINT_INTERVAL and not self._follower.ended
        if place is None or not (self._unsaved or (is_due and self._time != self._saved.time)):
            return
        checkpoint = Checkpoint(self._time, self._lines.saved(self._time - PATIENCE), self._skipped_at)
        self._follower.save(checkpoint)
        self._saved_at = now.steady
        if self._unsaved or checkpoint.lines != self._saved.lines or self._time - self._saved.time >= REREAD:
            self._saved, self._unsaved = checkpoint, False
            self._actions.append(Append(place[0], checkpoint.note(self._settings.port.session, place[1])))

    def _watch_silence(self, caught_up: bool, now: Now) -> None:
        if self._lines.venue_chunks != self._venue_chunks:
            self._venue_chunks, self._heard_at = self._lines.venue_chunks, now.steady
            if self._is_silent:
                self._actions.append(Log("info", "the tap shows the venue again"))
            self._is_silent = False
        is_overdue = caught_up and now.steady - self._heard_at >= self._settings.silence_timeout
        if is_overdue and not self._is_silent and self._is_in_session() and (place := self._follower.place):
            self._is_silent = True
            alert = AlertRaised(now.wall, "tap_silent", self._silence_text(), self._settings.port.session)
            self._actions.append(Append(place[0], alert))

    def _is_in_session(self) -> bool:
        line, follower = self._lines.heard, self._follower
        return line is not None and line.closed is None and follower.place is not None and not follower.ended

    def _silence_text(self) -> str:
        seconds = self._settings.silence_timeout / SECOND
        text = (
            f"the tap is silent: no heartbeat from the venue for {seconds:g} s, on a connection that is open"
        )
        return f"{text}; {self._problem}" if self._problem else f"{text}; check the capture program"

    def _idle_reason(self) -> str:
        line, port = self._lines.heard, " or ".join(map(str, self._settings.tcp_ports))
        if self._problem is not None:
            return self._problem
        if line is None and self._unknown_link is not None:
            return f"the capture has frames of link type {self._unknown_link}, which cannot be read"
        if line is None:
            return f"the capture shows no connection to port {port} yet"
        if self._follower.ended:
            return "the venue ended the session"
        if line.closed is not None:
            return "the client's connection was closed"
        return f"port {port} has shown no {self._settings.port.protocol} session yet"
