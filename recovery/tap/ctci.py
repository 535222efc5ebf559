"""Follows CTCI connections. Each day is one venue session, as it is for a session of our own."""

from collections.abc import Iterator

from ...events.journal.records import Ended, Record
from ...events.protocols.ctci.envelope import Envelope
from ..capture.ctci import CtciRecording, CtciStream, joined
from ..capture.model import Bookmark, Chunk, Connection, PossibleLoss
from ..capture.port import Port
from ..ctci import days
from ..machine import Action, Append, CurrentBook, Log
from .checkpoint import Checkpoint, Place, Resume, SavedLogin

_CHANNEL_AT = 12


class CtciFollower:
    beats_every_second = False
    ended = False

    def __init__(self, port: Port, book: CurrentBook, resume: Resume) -> None:
        self._port = port
        self._book = book
        self._journaled = resume.later
        self._since = resume.since
        self._streams: dict[tuple[Connection, bool], CtciStream] = {}
        self._records: list[Record] = []
        self._actions: list[Action] = []
        self._heard = self._lost_at = 0
        self._gap_since: int | None = None
        self._recording: CtciRecording | None = None
        if held := book():
            self._recording = CtciRecording(port.session, held.day.day)
            self._recording.channels.update(filter(None, held.state.streams))
            if resume.checkpoint and resume.place == self.place:
                heard = resume.checkpoint.heard_since_loss
                self._recording.heard_since_loss = None if heard is None else set(heard)
                self._lost_at = resume.checkpoint.time

    @property
    def place(self) -> Place | None:
        return (self._recording.day, self._recording.day) if self._recording else None

    def add(self, chunk: Chunk) -> None:
        time = chunk.time or 0
        if chunk.from_venue and self._recording and (chunk.connection, True) not in self._streams:
            self._recording.interrupted = True
        for envelope in self._stream(chunk.connection, chunk.from_venue).feed(chunk):
            if envelope is not None:
                self._take(envelope, chunk.from_venue, time)
            elif chunk.from_venue:
                self._lose(time)

    def finish(self, connection: Connection) -> None:
        stream = self._streams.get((connection, True))
        is_last = next((key for key in reversed(self._streams) if key[1]), None) == (connection, True)
        if stream is not None and is_last and stream.may_end_in_message():
            self._lose(self._heard)

    def forget(self, connection: Connection) -> None:
        for from_venue in (True, False):
            self._streams.pop((connection, from_venue), None)

    def may_have_lost(self, possible_loss: PossibleLoss) -> None:
        if self._recording and self._heard < self._port.time_of(self._recording.day) + days.CLOSE:
            self._lose(possible_loss.time)

    def miss_day(self, day: str, possible_loss: PossibleLoss) -> Iterator[Action]:
        """It is never seen to its close, and so is incomplete once the next begins."""
        self._open(day, possible_loss.time)
        return self.actions(possible_loss.time, 0, books_are_current=False)

    def actions(self, time: int, settled: int, books_are_current: bool) -> Iterator[Action]:
        recording, book = self._recording, self._book()
        if recording and book and books_are_current and not (self._records or self._actions):
            if self._lost_at <= settled:
                self._records += recording.decide(book, time)
            streams = book.state.streams.values()
            if all(gap.abandoned for stream in streams for gap in stream.gaps):
                self._gap_since = None
            elif self._gap_since is None:
                self._gap_since = time
            # The switch's own gaps are for the client to fill, which takes it a few seconds.
            if self._gap_since is not None and self._gap_since <= settled:
                self._records += recording.give_up(time)
        self._flush()
        actions, self._actions = self._actions, []
        return iter(actions)

    def save(self, checkpoint: Checkpoint) -> None:
        if self._recording and self._recording.heard_since_loss is not None:
            checkpoint.heard_since_loss = sorted(self._recording.heard_since_loss)

    def save_connection(self, connection: Connection) -> tuple[Bookmark, Bookmark, SavedLogin | None]:
        down, up = (self._streams.get((connection, each)) or CtciStream() for each in (True, False))
        return down.bookmark(), up.bookmark(), None

    def restore_connection(
        self, connection: Connection, time: int, down: Bookmark, up: Bookmark, login: SavedLogin | None
    ) -> None:
        self._stream(connection, True).resume(down)
        self._stream(connection, False).resume(up)
        self._heard = max(self._heard, time)

    def is_message(self, unfinished: Bookmark) -> bool:
        """The logon, whose id is all that CTCI has for a password, comes on channel 0."""
        return unfinished.in_step and unfinished.unfinished[_CHANNEL_AT : _CHANNEL_AT + 1] != b"\0"

    def _stream(self, connection: Connection, from_venue: bool) -> CtciStream:
        if (connection, from_venue) not in self._streams:
            self._streams[connection, from_venue] = CtciStream()
        return self._streams[connection, from_venue]

    def _lose(self, time: int) -> None:
        if self._recording is not None:
            self._recording.lose()
            self._lost_at = time

    def _take(self, envelope: Envelope, from_venue: bool, time: int) -> None:
        recording, day = self._recording, self._port.day_at(time)
        if day < self._since:
            return
        if recording is None or day > recording.day:
            recording = self._open(day, time)
        if day < recording.day:
            return
        if from_venue:
            recording.hear(envelope)
            self._heard = time
        if envelope.channel and self._journaled.get(envelope.data):
            self._journaled[envelope.data] -= 1
        elif envelope.channel:
            self._records += recording.records(envelope, from_venue, time)

    def _open(self, day: str, time: int) -> CtciRecording:
        if self._recording is not None:
            self._records += self._closing_records(self._recording, time)
            self._flush()
        self._recording, self._gap_since = CtciRecording(self._port.session, day), None
        self._recording.interrupted = True
        self._journaled.clear()
        self._actions.append(Log("info", "new trading day", {"day": day}))
        self._records.append(self._port.opened(day, time))
        return self._recording

    def _closing_records(self, recording: CtciRecording, time: int) -> Iterator[Record]:
        """The day has ended well if the tap saw it to its close, and every loss was accounted for."""
        yield from recording.give_up(time)
        book, heard = self._book(), recording.heard_since_loss
        saw_the_close = self._heard >= min(time - days.RECENT, self._port.time_of(recording.day) + days.CLOSE)
        if not saw_the_close and book is not None and book.day.day == recording.day:
            saw_the_close = any(isinstance(each, Ended) for each in days.closing_records(book, time))
        if saw_the_close and (heard is None or heard >= recording.channels):
            yield Ended(self._port.session, recording.day, time)

    def _flush(self) -> None:
        if self._recording is not None:
            self._actions += [Append(self._recording.day, each) for each in joined(iter(self._records))]
        self._records = []
