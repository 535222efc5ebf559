"""The CTCI client: one connection, with up to 63 stations on it.

    waiting -> connecting -> logging_in -> connected
       ^___________|______________|____________|

This file keeps the line and the day. Every output is journaled as it comes; the fold places it, and
each `StationDriver` then acts on what the books say is missing on either side.
"""

from collections import deque
from itertools import groupby
from typing import Any, Literal

from ...events.journal.records import GapAbandoned, Noted, Opened, Received, Record, SendsAbandoned, Sent
from ...events.protocols.common.intent import is_held_by_halt
from ...events.protocols.common.session import SessionBook
from ...events.protocols.ctci import envelope
from ...events.protocols.ctci.envelope import NOT_READY, READY, BadEnvelope, Deframer, Envelope
from ...events.protocols.ctci.inputs import read_unnumbered
from ...events.protocols.ctci.notes import Note, noted
from ...events.protocols.ctci.outputs import trailer_day
from ...events.protocols.ctci.station import LOGON_NOTE, stations_of
from ...events.protocols.ctci.supers import DESTRUCTIVE, read_super
from ...events.sequencing.fingerprints import fingerprint_of
from ...events.times import EASTERN, SECOND, day_of
from ..machine import (
    Action,
    Append,
    CannotSend,
    Connect,
    CurrentBook,
    Disconnect,
    LinkStatus,
    Log,
    Now,
    SendConflict,
    Write,
)
from . import days
from .dialing import Dialer
from .input_queue import Port
from .retrieval import GapTimers, RateLimit
from .settings import CtciSettings
from .station import OWN_STALL, StationDriver

HEARTBEAT_INTERVAL = 9 * SECOND
"""The switch wants one every 10 s."""
CONNECT_TIMEOUT = 5 * SECOND
LOGON_TIMEOUT = 10 * SECOND
MOST_BYTES_WHILE_PAUSED = 16 * 1024 * 1024
"""From a switch that goes on in spite of flow control."""


class CtciMachine:
    def __init__(self, settings: CtciSettings, book: CurrentBook, now: Now) -> None:
        self._settings = settings
        self._current_book = book
        self._actions: list[Action] = []
        self._paused = False
        self._last_tick = now.steady
        self._rate = RateLimit(settings.retrievals_per_second)

        # The day.
        self._day = ""
        self._last_number = 0
        self._drivers: dict[int, StationDriver] = {}
        self._timers: dict[int, GapTimers] = {}
        self._unfolded: deque[tuple[int, bytes]] = deque()
        """The outputs that are on their way to the books, with their channels."""
        self._handing_back: Record | None = None
        """The last record of those that give the day before its messages, until it is durable."""
        held = book()
        if held is not None and held.venue_session == held.day.day:
            self._enter_day(held.day.day, held.outbox.last_number)

        self._state: Literal["waiting", "connecting", "logging_in", "connected"] = "waiting"
        self._deadline = now.steady
        self._dialer = Dialer(settings.addresses, now.steady)
        self._logons = 0
        self._problem: str | None = None

        # The present connection.
        self._deframer = Deframer()
        self._switch_states: dict[int, int] = {}
        self._last_outputs: dict[int, tuple[str, bytes]] = {}
        """By channel, with the day that each went to."""
        self._logged_on_at = self._heartbeat_at = self._bytes_while_paused = 0

    def take_actions(self) -> list[Action]:
        actions, self._actions = self._actions, []
        return actions

    def status(self) -> LinkStatus:
        address = None if self._state == "waiting" else self._dialer.address
        return LinkStatus(self._state, address, max(0, self._logons - 1), self._problem)

    def tick(self, now: Now) -> None:
        self._excuse(now.steady - self._last_tick)
        self._hand_back(now)
        self._last_tick = now.steady
        if now.steady >= self._deadline:
            self._time_out(now)
        if self._state == "connected":
            self._move_to(day_of(now.wall, EASTERN), now)
            self._keep_alive(now)
        self._give_up_old_gaps(now)
        self._act(now)

    def connected(self, now: Now) -> None:
        self._state, self._deadline = "logging_in", now.steady + LOGON_TIMEOUT
        self._deframer = Deframer()
        self._last_outputs.clear()
        self._write(envelope.logon(self._settings.logon_id, self._own_states()), now)

    def received(self, data: bytes, now: Now) -> None:
        envelopes: list[Envelope] = []
        problem = None
        try:
            # What came before a bad envelope is kept.
            envelopes.extend(self._deframer.feed(data))
        except BadEnvelope as error:
            problem = f"the switch broke the envelope: {error}"
        for channel, group in groupby(envelopes, key=lambda each: each.channel):
            if channel == 0:
                for control in group:
                    self._on_control(control, now)
            elif self._state == "connected" and channel <= envelope.LAST_CHANNEL:
                self._on_outputs(channel, [each.data for each in group], now)
            else:
                problem = f"the switch sent a message on channel {channel}, which is not open"
                break
        if envelopes and self._state == "connected":
            self._deadline = now.steady + self._settings.silence_timeout
        self._bytes_while_paused = self._bytes_while_paused + len(data) if self._paused else 0
        if self._bytes_while_paused > MOST_BYTES_WHILE_PAUSED:
            problem = "the journal is behind, and the switch does not heed flow control"
        if problem is not None:
            self._drop(problem, now, "error")

    def connection_lost(self, reason: str, now: Now) -> None:
        if self._state == "logging_in":
            reason = f"the switch hung up on the logon ({reason}): check logon_id and our own IP address"
        text = "connection lost" if self._state == "connected" else "cannot connect"
        self._log("warning", text, reason=reason)
        self._move_on(reason, now)

    def set_paused(self, paused: bool, now: Now) -> None:
        if paused != self._paused:
            self._paused = paused
            if self._state in ("logging_in", "connected"):
                for channel, state in self._own_states().items():
                    self._write(envelope.flow_control(channel, state), now)

    def durable(self, record: Record, now: Now) -> None:
        if isinstance(record, Received) and record.venue_session == self._day:
            for _ in range(min(len(record.messages), len(self._unfolded))):
                self._unfolded.popleft()
        if isinstance(record, Sent | Received) and record.venue_session == self._day:
            if (driver := self._drivers.get(record.channel)) and isinstance(record, Sent):
                driver.input_queue.became_durable(record, now)
            self._act(now, record.channel)
        elif isinstance(record, Noted):
            if record is self._handing_back:
                self._handing_back = None
            self._act(now)

    def send(
        self, message: bytes, now: Now, *, channel: int = 0, key: str | None = None, force: bool = False
    ) -> Sent:
        channel = self._channel_meant(channel)
        read = read_unnumbered(message)
        function = read_super(read.body).function if read.category == "SUPER" else None
        if self._state != "connected":
            raise CannotSend("the session is not connected")
        if function in DESTRUCTIVE and not force and self._has_open_gap(channel):
            raise SendConflict(
                f"{read.body[0]} would lose messages while a gap is open; force it to go ahead"
            )
        self._drivers[channel].check_room()
        sent = self._new_record(message, channel, now)
        sent.key, sent.fingerprint = key, fingerprint_of(message)
        self._drivers[channel].hold(sent, function is not None, now)
        self._act(now, channel)
        return sent

    def stop(self, now: Now) -> None:
        """CTCI has no logoff. GOOD NIGHT would make the switch drop what it has queued for us."""
        self._actions.append(Disconnect())
        for driver in self._drivers.values():
            driver.disconnected(now)
        self._state, self._deadline = "waiting", 2**63

    def _on_control(self, control: Envelope, now: Now) -> None:
        if answer := envelope.answer_to(control, self._own_states()):
            self._write(answer, now)
        elif control.type == b"LGR" and self._state == "logging_in":
            self._switch_states = envelope.states_in(control)
            self._on_logon(now)
        elif control.type in (b"FLO", b"LCR") and self._state == "connected":
            self._switch_states |= envelope.states_in(control)
            self._apply_switch_states(now)
        elif control.type != b"HBR":
            self._log("warning", "passing over a control message", type=control.type.decode("latin-1"))

    def _on_logon(self, now: Now) -> None:
        self._state, self._problem = "connected", None
        self._logged_on_at, self._heartbeat_at = now.steady, now.steady + HEARTBEAT_INTERVAL
        self._logons += 1
        self._log("info", "logged in")
        for channel in self._settings.stations:
            if not self._switch_states.get(channel):
                self._log("error", "the switch has no station on this channel", channel=channel)
        if not self._move_to(day_of(now.wall, EASTERN), now):
            self._note_changed_stations(now)
            self._append(Noted(self._settings.session, self._day, now.wall, LOGON_NOTE))
            for driver in self._drivers.values():
                driver.logged_on()
            self._apply_switch_states(now)

    def _apply_switch_states(self, now: Now) -> None:
        for channel, driver in self._drivers.items():
            driver.input_queue.ready = self._switch_states.get(channel) == READY
            driver.is_configured = bool(self._switch_states.get(channel))
            driver.input_queue.flush(now)
        self._act(now)

    def _on_outputs(self, channel: int, messages: list[bytes], now: Now) -> None:
        session = self._settings.session
        station = self._settings.stations.get(channel)
        # Without the trailer's first line, what looks like one is a subscriber's text.
        has_dates = station is None or "retrieval" in station.profile.trailer
        for dated, group in groupby(messages, key=trailer_day if has_dates else lambda message: None):
            run = list(group)
            if (
                dated is not None
                and dated > self._day
                and days.is_plausible(dated, day_of(now.wall, EASTERN))
            ):
                self._move_to(dated, now)
            day = self._day
            if dated is not None and dated != day and channel not in self._last_outputs:
                self._log("warning", "the trailer's date is not the trading day", trailer=dated, day=day)
            last_day, last = self._last_outputs.get(channel, (day, b""))
            if last_day < day and station is not None:
                self._note(days.running_on(channel, station, last), now)
            self._last_outputs[channel] = (day, run[-1])
            self._append(Received(session, day, now.wall, 0, run, channel))
            self._unfolded.extend((channel, message) for message in run)
        if channel in self._drivers:
            self._drivers[channel].heard(now)

    def _hand_back(self, now: Now) -> None:
        book = self._book() if self._handing_back is None else None
        if book is not None and (appends := days.handing_back(book, now.wall)):
            self._actions += appends
            self._handing_back = appends[-1].record

    def _move_to(self, day: str, now: Now) -> bool:
        """Tells whether it is a new one."""
        if day <= self._day:
            return False
        before = self._book()
        for driver in self._drivers.values():
            driver.disconnected(now)
        if before is not None:
            self._actions += [Append(self._day, each) for each in days.closing_records(before, now.wall)]
        unfolded = list(self._unfolded)
        self._enter_day(day, 0)
        self._log("info", "new trading day", day=day)
        self._append(Opened(self._settings.session, day, now.wall, "ctci", self._settings.firm))
        for channel, station in self._settings.stations.items():
            last = (message for each, message in unfolded if each == channel)
            ended = None if before is None else days.day_before(before, channel, day, last)
            self._note(days.setup_of(channel, station, ended), now)
        self._apply_switch_states(now)
        return True

    def _enter_day(self, day: str, last_number: int) -> None:
        self._day, self._last_number, self._timers = day, last_number, {}
        self._unfolded.clear()
        port = Port(
            self._new_record,
            self._append,
            self._note,
            self._abandon,
            self._write,
            self._rate,
            self._is_held_by_halt,
        )
        self._drivers = {
            channel: StationDriver(channel, self._settings, port) for channel in self._settings.stations
        }

    def _note_changed_stations(self, now: Now) -> None:
        book = self._book()
        known = {} if book is None else stations_of(book)
        for channel, station in self._settings.stations.items():
            setup, held = days.setup_of(channel, station), known.get(channel)
            if held is None or (held.profile, held.name, held.firm) != (
                setup.profile,
                setup.name,
                setup.firm,
            ):
                self._note(setup, now)

    def _act(self, now: Now, only: int | None = None) -> None:
        book = self._book() if self._state == "connected" else None
        if book is not None:
            stations = stations_of(book)
            for channel in self._drivers if only is None else (only,):
                if channel in self._drivers and channel in stations:
                    self._drivers[channel].act(book, stations[channel], now, self._paused)

    def _keep_alive(self, now: Now) -> None:
        if now.steady >= self._heartbeat_at:
            self._heartbeat_at = now.steady + HEARTBEAT_INTERVAL
            self._write(envelope.heartbeat_query(), now)
            for channel, driver in self._drivers.items():
                if not driver.input_queue.ready:
                    self._write(envelope.state_query(channel), now)

    def _give_up_old_gaps(self, now: Now) -> None:
        book = self._book()
        for channel, stream in book.state.streams.items() if book is not None else ():
            timers = self._timers.setdefault(channel, GapTimers(self._settings.gap_timeout))
            if gap := timers.expired(stream, now.steady):
                self._log("error", "gave up on a gap", channel=channel, last=gap.last)
                self._append(GapAbandoned(self._settings.session, self._day, now.wall, gap.last, channel))

    def _excuse(self, pause: int) -> None:
        """Time in which we did not listen counts against nobody, and a gap's runs only while we can ask."""
        if pause > OWN_STALL and self._state in ("logging_in", "connected"):
            self._deadline += pause
        for channel, timers in self._timers.items():
            driver = self._drivers.get(channel)
            can_ask = self._state == "connected" and (driver is None or driver.can_ask)
            if pause > OWN_STALL or self._paused or not can_ask:
                timers.excuse(pause)
            elif driver is not None and driver.is_behind_queue:
                timers.extend(pause)

    def _time_out(self, now: Now) -> None:
        if self._state == "waiting":
            self._state, self._deadline = "connecting", now.steady + CONNECT_TIMEOUT
            self._actions.append(Connect(self._dialer.address))
        elif self._state == "connected":
            self._drop(f"the switch was silent for {self._settings.silence_timeout / SECOND:g} s", now)
        else:
            self._drop(f"no answer to the {'connection' if self._state == 'connecting' else 'logon'}", now)

    def _drop(self, reason: str, now: Now, level: Literal["warning", "error"] = "warning") -> None:
        self._log(level, "closing the connection", reason=reason)
        self._actions.append(Disconnect())
        self._move_on(reason, now)

    def _move_on(self, reason: str, now: Now) -> None:
        for driver in self._drivers.values():
            driver.disconnected(now)
        if self._state == "connected":
            wait = self._dialer.after_session(now.steady - self._logged_on_at, now.steady)
        else:
            wait = self._dialer.after_failure(now.steady)
        self._state, self._deadline, self._problem = "waiting", now.steady + wait, reason
        if not wait:
            self._time_out(now)

    def _channel_meant(self, channel: int) -> int:
        channels = list(self._settings.stations)
        if not channel and len(channels) == 1:
            return channels[0]
        if channel not in channels:
            raise ValueError(f"channel must be one of {', '.join(map(str, channels))}")
        return channel

    def _has_open_gap(self, channel: int) -> bool:
        book = self._book()
        station = None if book is None else stations_of(book).get(channel)
        if book is None or station is None:
            return False
        return bool(station.ledger.wanted) or any(
            not gap.abandoned for gap in book.state.streams[channel].gaps
        )

    def _is_held_by_halt(self, message: bytes) -> bool:
        book = self._current_book()
        return book is not None and is_held_by_halt(book, message)

    def _own_states(self) -> dict[int, int]:
        return dict.fromkeys(self._settings.stations, NOT_READY if self._paused else READY)

    def _book(self) -> SessionBook | None:
        book = self._current_book()
        return book if book is not None and book.venue_session == self._day else None

    def _new_record(self, message: bytes, channel: int, now: Now) -> Sent:
        self._last_number += 1
        return Sent(self._settings.session, self._day, now.wall, self._last_number, message, channel)

    def _append(self, record: Record) -> None:
        self._actions.append(Append(self._day, record))

    def _note(self, note: Note, now: Now) -> None:
        self._append(noted(self._settings.session, self._day, now.wall, note))

    def _abandon(self, numbers: list[int], now: Now) -> None:
        self._append(SendsAbandoned(self._settings.session, self._day, now.wall, numbers))

    def _write(self, message: Envelope, now: Now) -> None:
        self._actions.append(Write(envelope.pack(message, now.wall)))

    def _log(self, level: Literal["info", "warning", "error"], text: str, **fields: Any) -> None:
        self._actions.append(Log(level, text, {"address": self._dialer.address, **fields}))
