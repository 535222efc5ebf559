"""The Soup client.

    waiting -> connecting -> logging_in -> connected
       ^___________|______________|____________|

Numbering is implicit: the login's answer names the first message, and each whole packet takes the
next number. We ask for the first number that the journal lacks. If the answer is lower, the repeats
are compared and dropped. If it is higher there is a gap: we keep what comes, and go round the
mirrors asking for the rest until it is filled or its time is up. Where hanging up would cancel the
firm's orders, we ask only when the line has failed by itself.

A login does not always tell which venue session this is. An id can come again on a later day, and
a lagging mirror can still serve an earlier one. Then the first message decides.
"""

from typing import Any, Literal

from ...events.journal.records import AlertRaised, Differed, Ended, Opened, Record, SendsAbandoned, Sent
from ...events.protocols import protocol_named
from ...events.protocols.common.session import SessionBook
from ...events.sequencing.fingerprints import fingerprint_of
from ...events.times import SECOND, day_of, trading_day
from ...events.wording import counted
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
    SetReading,
    Write,
)
from ..resend import Resender
from .packets import TRANSPORTS, Deframer, FramingError, Packet, read_login_accepted
from .progress import VenueSession
from .settings import SoupSettings
from .timing import BRIEF, GapHunt, Rotation

HEARTBEAT_INTERVAL = SECOND
CONNECT_TIMEOUT = 5 * SECOND
OWN_STALL = 2 * SECOND
"""Ticks this far apart mean that we were not running, which is no fault of the peer."""
TRIAL_TIMEOUT = 5 * SECOND
"""How long a mirror that is behind yesterday's session has to show, by a message, which day it serves."""
ROUNDS_TO_TELL = 3
ROUNDS_AFTER_A_REFUSAL = 20

Level = Literal["info", "warning", "error"]


class SoupMachine:
    def __init__(self, settings: SoupSettings, password: str, book: CurrentBook, now: Now) -> None:
        self._settings = settings
        self.shares_user_refs = settings.shared_user_refs
        self._password = password
        self._protocol = protocol_named(settings.protocol)
        self._transport = TRANSPORTS[settings.transport]
        self._current_book = book
        self._actions: list[Action] = []
        self._paused = False
        self._last_tick = now.steady

        held = book()
        self._venue = None if held is None else VenueSession.of(held)
        self._earlier = {} if held is None else dict(held.state.opened.earlier)
        self._resender = Resender(held.outbox.last_number if held else 0, settings.resend_age, now)
        self._suspect = False
        """Whether the id that we hold may have begun to mean a later session."""
        self._told_over = False
        self._lacking: set[str] = set()
        """Addresses that no longer have the session that we hold."""
        self._asked_again: set[str] = set()
        """Addresses that were asked once more for what we gave up."""
        self._unproven_logins = 0

        self._state: Literal["waiting", "connecting", "logging_in", "connected", "login_refused"] = "waiting"
        self._deadline = now.steady
        self._rotation = Rotation(settings.addresses)
        self._hunt = GapHunt(settings.gap_timeout)
        self._logins = 0
        self._understood = False
        """Whether any login has had an answer, which shows that the transport is the right one."""
        self._left_open: int | None = None
        self._problem: str | None = None

        # The present connection.
        self._deframer = Deframer(self._transport.binary)
        self._offered_id = ""
        self._identified = self._on_trial = self._heard = self._gained = False
        self._next = 1
        self._last_written = self._logged_in_at = 0

    def take_actions(self) -> list[Action]:
        actions, self._actions = self._actions, []
        return actions

    def status(self) -> LinkStatus:
        address = None if self._state in ("waiting", "login_refused") else self._rotation.address
        return LinkStatus(self._state, address, max(0, self._logins - 1), self._problem)

    def expect_busy_port(self, duration: int, now: Now) -> None:
        """A predecessor may hold the port's one login this long. A venue refuses that like a bad password."""
        self._rotation.expect_busy_until(now.steady + duration)

    def tick(self, now: Now) -> None:
        if self._paused or now.steady - self._last_tick > OWN_STALL:
            self._excuse(now.steady - self._last_tick, now)
        self._last_tick = now.steady
        self._watch_gap(now)
        if self._venue is not None and (numbers := self._resender.to_give_up(self._book, now)):
            self._append([SendsAbandoned(self._venue.session, self._venue.id, now.wall, numbers)])
        if self._state == "connected" and now.steady - self._last_written >= HEARTBEAT_INTERVAL:
            self._write("R", b"", now)
        is_untold = self._on_trial and not self._identified and self._next > 1 and not self._paused
        if is_untold and now.steady - self._logged_in_at >= TRIAL_TIMEOUT:
            self._suspect = True
            self._drop("this may be a later day's session; asking from the first to tell", now, "info")
        if now.steady >= self._deadline:
            self._time_out(now)

    def connected(self, now: Now) -> None:
        session, sequence = self._place_to_ask(now)
        self._state = "logging_in"
        self._deadline = now.steady + self._settings.silence_timeout
        self._deframer = Deframer(self._transport.binary)
        self._actions.append(
            Write(self._transport.login(self._settings.username, self._password, session, sequence))
        )
        self._last_written = now.steady

    def received(self, data: bytes, now: Now) -> None:
        deframer = self._deframer
        try:
            for packet in deframer.feed(data):
                self._on_packet(packet, now)
                if self._state not in ("logging_in", "connected"):
                    break
        except FramingError as error:
            self._drop(f"the venue broke the {self._transport.name} framing: {error}", now, "error")
        self._watch_gap(now)

    def connection_lost(self, reason: str, now: Now) -> None:
        reason = self._with_advice(reason)
        self._log(
            "warning", "connection lost" if self._state == "connected" else "cannot connect", reason=reason
        )
        self._move_on(reason, now, cut=True)

    def set_paused(self, paused: bool, now: Now) -> None:
        self._paused = paused
        if self._state == "connected":
            self._actions.append(SetReading(not paused))

    def durable(self, record: Record, now: Now) -> None:
        if isinstance(record, Sent) and self._resender.became_durable(record, self._identified, now):
            self._write("U", record.message, now)

    def prepare_to_send(self, now: Now) -> bool:
        """Opens a venue session that has told nothing yet. Tells whether a message would be taken."""
        if self._state == "connected" and not self._identified and self._is_certainly_new():
            self._open(self._today(now), now)
        return self._identified

    def send(
        self, message: bytes, now: Now, *, channel: int = 0, key: str | None = None, force: bool = False
    ) -> Sent:
        if channel:
            raise ValueError("only CTCI has channels")
        if not self.prepare_to_send(now) or self._venue is None:
            raise CannotSend("the session is not connected")
        sent = self._resender.new(self._venue.session, self._venue.id, message, key, now)
        self._append([sent])
        return sent

    def stop(self, now: Now) -> None:
        if self._state == "connected":
            self._write("O", b"", now)
        self._actions.append(Disconnect())
        self._state, self._identified, self._deadline = "waiting", False, 2**63

    def _on_packet(self, packet: Packet, now: Now) -> None:
        if self._state == "logging_in":
            self._on_login_answer(packet, now)
            return
        # Only whole packets count as life, so one that never ends cannot hold the line.
        self._deadline = now.steady + self._settings.silence_timeout
        self._heard = True
        if packet.kind == "S":
            self._on_messages(packet.messages, now)
        elif packet.kind == "H":
            if not self._identified and self._next > 1 and self._is_certainly_new():
                self._open(self._today(now), now)
            self._notice_gap(now)
            if self._identified and not (self._venue and self._venue.has_open_gap()):
                self._resender.caught_up(now)
        elif packet.kind == "Z":
            self._on_end_of_session(now)
        elif packet.kind in "AJ":
            raise FramingError("a second answer to the login")

    def _on_login_answer(self, packet: Packet, now: Now) -> None:
        self._understood |= packet.kind in "AJ"
        if packet.kind == "A":
            self._offered_id, self._next = read_login_accepted(packet.payload)
            self._state, self._problem = "connected", None
            self._deadline = now.steady + self._settings.silence_timeout
            self._logged_in_at = now.steady
            self._hunt.give_mirror_a_chance(now.steady)
            self._logins += 1
            self._rotation.logged_in(hunting=self._hunt.first is not None)
            self._log("info", "logged in", venue_session=self._offered_id, next_sequence=self._next)
            if self._paused:
                self._actions.append(SetReading(False))
            if self._venue is not None and self._holds_offered() and self._trusts_id(now):
                # A session of yesterday is trusted only where it has come at least as far as we have.
                self._on_trial = self._venue.day != self._today(now)
                if not self._on_trial or self._next >= self._venue.end:
                    self._identify(now)
        elif packet.kind == "J" and packet.payload[:1] == b"S":
            self._lacking.add(self._rotation.address)
            self._drop("the venue does not have the session that we asked for", now)
        elif packet.kind == "J" and self._rotation.has_returned:
            self._drop("the venue refused the login, which the line that was cut may still hold", now)
        elif packet.kind == "J" and (wait := self._rotation.busy_wait(now.steady)):
            self._drop("the venue refused the login, which the previous primary may still hold", now)
            self._deadline = now.steady + wait
        elif packet.kind == "J":
            self._drop("the venue refused the login: check the username and password", now, "error")
            self._state, self._deadline = "login_refused", now.steady + self._rotation.refused()
        elif packet.kind in "SZ":
            raise FramingError("sequenced data came before the login was accepted")

    def _on_messages(self, messages: list[bytes], now: Now) -> None:
        if self._on_trial and self._venue is not None and self._day_by(messages[0], now) > self._venue.day:
            self._suspect = True
            self._drop("these messages may be a later day's; asking from the first to tell", now, "info")
        elif not self._identified:
            self._identify_by(messages[0], now)
        self._on_trial = False
        if self._identified and self._repeats_an_earlier_session(messages[0]):
            self._drop("this address still serves an earlier session", now)
        if self._identified and self._venue is not None:
            records = self._venue.take(self._next, messages, now.wall)
            if records and isinstance(records[0], Differed):
                self._log(
                    "error", "the venue repeated a message with other bytes", sequence=records[0].number
                )
            self._append(records)
            self._gained |= bool(records)
            self._next += len(messages)

    def _on_end_of_session(self, now: Now) -> None:
        self._notice_gap(now)
        venue = self._venue
        # A mirror that ends before what we hold has not shown us the true end.
        if venue is not None and self._holds_offered() and self._next >= venue.end and not self._told_over:
            self._told_over = venue.closed = True
            self._append([Ended(venue.session, venue.id, now.wall)])
        elif self._told_over:
            self._rotation.rest_after(now.steady - self._logged_in_at)
        self._drop("the venue ended the session", now, "info")

    def _place_to_ask(self, now: Now) -> tuple[str, int]:
        venue = self._venue
        if (
            venue is None
            or self._rotation.address in self._lacking
            or (self._told_over and not venue.has_open_gap())
        ):
            return "", 1
        if not self._trusts_id(now):
            return venue.wire_id, 1
        if (
            venue.given_up_through
            and not venue.has_open_gap()
            and self._rotation.address not in self._asked_again
        ):
            self._asked_again.add(self._rotation.address)
            return venue.wire_id, venue.held.first_missing()
        return venue.wire_id, venue.wanted()

    def _identify_by(self, message: bytes, now: Now) -> None:
        fingerprint = fingerprint_of(message) if self._next == 1 else None
        venue, day = self._venue, self._day_by(message, now)
        if venue is not None and venue.is_shown_by(self._offered_id, self._next, message, day):
            venue.wire_id = self._offered_id
            self._identify(now)
        elif self._offered_id in self._earlier and fingerprint in (None, self._earlier[self._offered_id]):
            self._drop("this address still serves an earlier session", now)
        elif self._is_unproven() and self._others_may_tell():
            self._unproven_logins += 1
            self._drop("this may be yesterday's session or today's; asking the other mirrors", now, "info")
        else:
            self._open(day, now)

    def _is_unproven(self) -> bool:
        """The id is the one that we hold, and the mirror starts where we have nothing to compare."""
        lacks_message = self._venue is not None and self._venue.held.fingerprint(self._next) is None
        return self._holds_offered() and self._next > 1 and lacks_message

    def _others_may_tell(self) -> bool:
        """A mirror that has moved on first refuses the name, and tells its own at a later login."""
        rounds = ROUNDS_AFTER_A_REFUSAL if self._lacking else ROUNDS_TO_TELL
        return self._unproven_logins < rounds * (len(self._settings.addresses) - 1)

    def _open(self, day: str, now: Now) -> None:
        settings = self._settings
        if self._venue is not None:
            self._earlier[self._venue.wire_id] = self._venue.held.fingerprint(1) or 0
            day = max(day, self._venue.day)
        self._venue = VenueSession(settings.session, self._offered_id, day, now.wall)
        self._resender = Resender(0, settings.resend_age, now)
        self._suspect = False
        self._told_over = False
        self._hunt.follow(None, now.steady)
        self._left_open = None
        self._lacking.clear()
        self._unproven_logins = 0
        self._log("info", "new venue session", venue_session=self._offered_id, day=day)
        terms = (settings.protocol, settings.firm, settings.instruments)
        self._append([Opened(settings.session, self._offered_id, now.wall, *terms, night=settings.night)])
        self._identify(now)

    def _identify(self, now: Now) -> None:
        """From here on the connection is known to carry the session that we hold."""
        self._identified = True
        self._lacking.discard(self._rotation.address)
        self._notice_gap(now)
        for message in self._resender.logged_in(self._book(), self._settings.send, now):
            self._write("U", message, now)

    def _notice_gap(self, now: Now) -> None:
        """The id may mean a later session, but ours is complete only if we saw it close."""
        venue = self._venue
        if venue is None or not self._holds_offered() or (venue.closed and venue.day < self._today(now)):
            return
        if gap := venue.expect(self._next, now.wall):
            self._log("warning", "the venue skipped messages", first=venue.wanted(), last=self._next - 1)
            self._append(gap)

    def _watch_gap(self, now: Now) -> None:
        venue, hunt = self._venue, self._hunt
        hunt.follow(venue.wanted() if venue is not None and venue.has_open_gap() else None, now.steady)
        if venue is None or hunt.first is None:
            return
        if now.steady >= hunt.give_up_at:
            abandoned = venue.give_up_first_gap(now.wall)
            self._log("error", "gave up on a gap", first=hunt.first, last=abandoned.last)
            self._append([abandoned])
            self._asked_again.clear()
        elif self._state == "connected" and now.steady >= hunt.next_mirror_at and self._next > hunt.first:
            if not self._settings.cancel_on_disconnect:
                hunt.mirror_failed()
                self._drop(f"asking again for message {hunt.first}", now, "info")
            elif self._left_open != hunt.first:
                self._left_open = hunt.first
                text = (
                    f"the gap from message {hunt.first} is left open, because with cancel_on_disconnect"
                    " hanging up to ask for it would cancel the port's orders"
                )
                self._append([AlertRaised(now.wall, "gap_left_open", text, venue.session)])

    def _time_out(self, now: Now) -> None:
        if self._state in ("waiting", "login_refused"):
            self._connect(now)
        elif self._state == "connecting":
            self._drop("no answer to the connection", now)
        elif self._deframer.unfinished:
            self._drop(
                f"a packet never ended ({counted(len(self._deframer.unfinished), 'byte')} of it came)",
                now,
                "error",
            )
        else:
            silence = f"the venue was silent for {self._settings.silence_timeout / SECOND:g} s"
            self._drop(silence, now, cut=self._heard)

    def _excuse(self, pause: int, now: Now) -> None:
        """Time in which we did not listen counts against nobody."""
        if self._state == "connected" or (self._state == "logging_in" and not self._paused):
            self._deadline += pause
        self._hunt.postpone(pause)
        self._resender.wait(now)

    def _drop(self, reason: str, now: Now, level: Level = "warning", cut: bool = False) -> None:
        reason = self._with_advice(reason)
        self._log(level, "closing the connection", reason=reason)
        self._actions.append(Disconnect())
        self._move_on(reason, now, cut)

    def _with_advice(self, reason: str) -> str:
        if self._state != "logging_in" or self._understood or self._transport.binary:
            return reason
        return f'{reason}; today\'s ports do not answer a SoupTCP login, so try transport = "soupbintcp"'

    def _move_on(self, reason: str, now: Now, cut: bool) -> None:
        """`cut` is for a line that failed, as against one that we left for what it said."""
        if self._identified:
            self._resender.disconnected(now)
        logged_in_for = now.steady - self._logged_in_at if self._state == "connected" else 0
        skipped_gap = self._hunt.first is not None and self._next > self._hunt.first
        if cut and self._state == "connected" and not skipped_gap:
            wait = self._rotation.come_back(self._gained or (self._heard and logged_in_for >= BRIEF))
        else:
            wait = self._rotation.move_on(logged_in_for)
        self._state, self._deadline = "waiting", now.steady + wait
        self._identified = self._on_trial = self._heard = self._gained = False
        self._problem = reason

    def _connect(self, now: Now) -> None:
        self._state, self._deadline = "connecting", now.steady + CONNECT_TIMEOUT
        self._actions.append(Connect(self._rotation.address))

    def _holds_offered(self) -> bool:
        return self._venue is not None and self._venue.wire_id == self._offered_id

    def _is_certainly_new(self) -> bool:
        named = self._venue is None or bool(self._venue.wire_id)
        return named and not self._holds_offered() and self._offered_id not in self._earlier

    def _book(self) -> SessionBook | None:
        book, venue = self._current_book(), self._venue
        return (
            book if book and venue and (book.day.day, book.venue_session) == (venue.day, venue.id) else None
        )

    def _trusts_id(self, now: Now) -> bool:
        venue = self._venue
        if venue is None or not venue.wire_id or self._suspect:
            return False
        if self._settings.cancel_on_disconnect:
            # An earlier day's id is trusted only on trial, which may end with our hanging up.
            return self._today(now) == venue.day
        return self._today(now) in (venue.day, self._day_at(venue.first_seen))

    def _day_by(self, message: bytes, now: Now) -> str:
        return trading_day(now.wall, self._protocol.zone, self._protocol.stamp(message), self._settings.night)

    def _repeats_an_earlier_session(self, message: bytes) -> bool:
        """Under the same id, the start of the session before must not be taken to fill this one's."""
        lacking_start = (
            self._next == 1 and self._venue is not None and self._venue.held.fingerprint(1) is None
        )
        return lacking_start and fingerprint_of(message) == self._earlier.get(self._offered_id)

    def _today(self, now: Now) -> str:
        return self._day_at(now.wall)

    def _day_at(self, moment: int) -> str:
        return day_of(moment, self._protocol.zone, self._settings.night)

    def _append(self, records: list[Record]) -> None:
        if self._venue is not None:
            self._actions += [Append(self._venue.day, record) for record in records]

    def _write(self, kind: str, payload: bytes, now: Now) -> None:
        self._actions.append(Write(self._transport.packet(kind, payload)))
        self._last_written = now.steady

    def _log(self, level: Level, text: str, **fields: Any) -> None:
        self._actions.append(Log(level, text, {"address": self._rotation.address, **fields}))
