"""Decides what one station sends next, from the books alone. So a restart changes nothing.

In order of urgency:

1. A probe, first after each logon and in each series of input numbers.
2. RESET ORDER SEQ, if the switch disputes our numbers.
3. Whatever the switch lacks, under its old number.
4. GOOD MORNING, if the station is closed or deaf.
5. An experiment, while the numbers have several readings, or else retrieval requests.
6. A probe: soon after the user's messages, behind an overdue answer, and whenever the station is quiet.
7. The user's messages.

A SUPER uses up the number that the switch expects, whatever its own. Sent behind a lost order, it would
hide the loss for good, even with a probe between them, for that can be lost as well. So a SUPER waits
until a probe sent after the user's last message has come back, and the user's messages wait with it.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ...events.journal.records import Sent
from ...events.protocols.common.session import SessionBook
from ...events.protocols.ctci.inputs import LAST_NUMBER, number_after
from ...events.protocols.ctci.ledger import Ledger
from ...events.protocols.ctci.notes import Deaf, NeverEchoes, TrialBegun
from ...events.protocols.ctci.notices import Echo
from ...events.protocols.ctci.numbering.trials import Trial
from ...events.protocols.ctci.sending import is_answered_entry
from ...events.protocols.ctci.station import Station
from ...events.protocols.ctci.supers import Super
from ...events.times import MILLISECOND, SECOND
from ..machine import CannotSend, Now
from .input_queue import InputQueue, Port, Purpose
from .retrieval import Retriever
from .settings import CtciSettings
from .vigil import DeafnessWatch, Unanswered, last_echoed

MOST_WAITING = 5_000
"""The user's messages that are held back, or journaled and stopped by flow control."""
LONGEST_HOLD = 9 * SECOND
CONFIRM_AFTER = SECOND
"""Only a later input shows the switch that the user's last one was lost."""
PROBE_AGAIN = 500 * MILLISECOND
ECHO_PATIENCE = 3 * SECOND
FIRST_ECHO_PATIENCE = SECOND
"""How long after the opening probe orders wait for a switch that has not yet echoed anything."""
PROBES_IN_VAIN = 6
"""After this many with no echo a SUPER goes all the same, if it is the user's or the switch never echoes."""
QUICK_TRIES = 3
"""Of one experiment. The later ones wait for `retry_after`."""
OWN_STALL = 2 * SECOND
"""Ticks this far apart mean that we were not running, which is no fault of the switch."""
WRAP_PATIENCE = 7 * SECOND
WRAP_MARGIN = 50
"""The wrap erases the switch's gaps, so these last numbers are kept for settling them."""

Job = Callable[[Now], None]


class _Held(NamedTuple):
    sent: Sent
    is_super: bool
    since: int


def _wait(now: Now) -> None:
    """A job that only keeps the user's messages back."""


class StationDriver:
    def __init__(self, channel: int, settings: CtciSettings, port: Port) -> None:
        self.input_queue = InputQueue(channel, port, settings.resend_age)
        self.is_configured = True
        """Whether the switch has a station on this channel."""
        self.can_ask = True
        self.is_behind_queue = False
        """Whether the switch is still sending what it had queued before our last probe."""
        self._channel = channel
        self._port = port
        self._settings = settings
        self._own = settings.stations[channel]
        self._rate = port.rate
        self._retriever = Retriever(settings.retry_after)
        self._deafness = DeafnessWatch(2 * settings.retry_after)
        self._unanswered = Unanswered(channel, settings.resend_age)
        self._may_greet = True
        """Whether to open a station that the books call closed. The user's own GOOD NIGHT stands."""
        self._trial: Trial | None = None
        """The last that we sent on this connection."""
        self._tries = self._tried_at = self._observed_at = 0
        self._held: deque[_Held] = deque()
        self._streaming = False
        """Whether all that is being journaled is the user's, so that more may follow it at once."""
        self._needs_opening = True
        self._opening_probe = 0
        """Its echo shows that the switch agrees with our numbers."""
        self._excused_through = 0
        """We waited in vain for the switch to confirm our numbers up to here."""
        self._waiting_since: int | None = None
        self._unconfirmed_since: int | None = None
        self._opened_at = self._probed_at = self._active_at = self._reset_after = self._yield_until = 0
        self._resent_at: dict[int, int] = {}

    def logged_on(self) -> None:
        self._needs_opening, self._trial = True, None
        self._retriever.logged_on()
        self._deafness.reset()

    def disconnected(self, now: Now) -> None:
        self.input_queue.disconnected(now)
        while self._held:
            self.input_queue.withdraw(self._held.popleft().sent)

    def heard(self, now: Now) -> None:
        self._active_at = now.steady
        self._deafness.reset()

    def hold(self, sent: Sent, is_super: bool, now: Now) -> None:
        self._held.append(_Held(sent, is_super, now.steady))
        # Its answer must be able to come.
        self._may_greet |= not is_super

    def check_room(self) -> None:
        if len(self._held) + self.input_queue.backlog >= MOST_WAITING:
            raise CannotSend(f"{MOST_WAITING} messages are waiting for channel {self._channel}")

    def act(self, book: SessionBook, station: Station, now: Now, is_paused: bool) -> None:
        self._observe(station, now, is_paused)
        while self._held and now.steady - self._held[0].since > LONGEST_HOLD:
            self.input_queue.withdraw(self._held.popleft().sent)
        settled = self.input_queue.is_settled
        if settled:
            self.input_queue.next_number, self._streaming = station.ledger.next, True
        if not self._streaming:
            return
        job = self._next_job(book, station, now)
        if job is None:
            self._release_messages(station.ledger)
        elif settled:
            self._streaming = False
            job(now)

    def _observe(self, station: Station, now: Now, is_paused: bool) -> None:
        is_held_up = is_paused or (self.is_configured and not self.input_queue.ready)
        has_stalled, self._observed_at = now.steady - self._observed_at > OWN_STALL, now.steady
        if is_held_up or has_stalled or station.ledger.closed:
            self._deafness.reset()
        elif self._deafness.should_tell(station, now.steady, self.is_configured):
            self._deafness.told()
            self._port.note(Deaf(self._channel, self._deafness.silence(now.steady) // SECOND), now)
        self.can_ask = self.input_queue.ready and not station.is_deaf
        is_unechoed = station.retrievals.echoed < station.retrievals.probes
        self.is_behind_queue = is_unechoed and not self._is_quiet(now)

    def _is_quiet(self, now: Now) -> bool:
        return now.steady - self._active_at >= PROBE_AGAIN

    def _next_job(self, book: SessionBook, station: Station, now: Now) -> Job | None:
        ledger = station.ledger
        is_unproven = ledger.last_probe in (0, ledger.repeated_probe) and not ledger.disputed
        if self._needs_opening or is_unproven:
            return self._open
        if not self.input_queue.ready:
            # Messages are journaled all the same, and written when the switch lets them go.
            self._waiting_since = None
            return _wait if ledger.disputed or ledger.is_blocked else None
        if ledger.disputed:
            return self._reset if now.steady >= self._reset_after else _wait
        if numbers := self._due_again(ledger, now):
            return partial(self._send_again, book, ledger, numbers)
        if ledger.is_blocked:
            return self._probe if now.steady - self._probed_at >= CONFIRM_AFTER else _wait
        if self._needs_greeting(station, now):
            return partial(self._greet, station)
        return (
            self._super_or_wait(book, station, now)
            or self._look_after_unanswered(book, station, now)
            or self._routine_probe(station, now)
        )

    def _needs_greeting(self, station: Station, now: Now) -> bool:
        before = station.start.before
        was_left_closed = before is not None and before.closed and not station.heard
        if self._may_greet and (station.ledger.closed or was_left_closed):
            return True
        return self._deafness.should_greet(station, now.steady)

    def _next_request(self, book: SessionBook, station: Station, now: Now) -> Job | None:
        """An experiment if one is due, and else a retrieval."""
        stream, trials = book.state.streams[self._channel], station.trials
        if "resend" not in station.profile.trailer or station.ledger.closed:
            return None
        self._retriever.review(station, stream, now.steady, self._is_quiet(now))
        trial = trials.next(station.numbering, station.start, bool(stream.gaps))
        if trial is None or (isinstance(trial, Trial) and not station.retrievals.echoed):
            places = self._retriever.due(station, stream)
            return partial(self._retrieve, station, places) if places else None
        if not isinstance(trial, Trial):
            return self._find_landmark(station, now)
        if trials.open is None:
            # Answers are told apart by their digits, which an answer to an earlier request may share.
            return None if self._retriever.is_waiting else partial(self._try, trial)
        is_early = self._tries >= QUICK_TRIES and now.steady - self._tried_at < self._settings.retry_after
        if trial == self._trial and (trials.attempt is not None or is_early):
            return None
        return partial(self._try, trial)

    def _find_landmark(self, station: Station, now: Now) -> Job | None:
        retrievals = station.retrievals
        if retrievals.echoed == retrievals.probes:
            return self._probe
        if retrievals.echoed:
            return None
        if retrievals.probes > PROBES_IN_VAIN:
            return self._give_up_trials
        return self._probe if self._is_quiet(now) and now.steady - self._probed_at >= PROBE_AGAIN else None

    def _look_after_unanswered(self, book: SessionBook, station: Station, now: Now) -> Job | None:
        ledger = station.ledger
        if not (overdue := self._unanswered.overdue(book, station, now)):
            return None
        number, probed = last_echoed(ledger) or (0, 0)
        if not (lost := [sent for sent, since in overdue if since <= probed]):
            if ledger.last_probe > ledger.passed:
                self._unanswered.rest(now)
                return None
            return self._probe
        if ledger.checking and ledger.has_checked is None:
            return partial(self._repeat_probe, number, probed)
        return partial(self._abandon, lost)

    def _super_or_wait(self, book: SessionBook, station: Station, now: Now) -> Job | None:
        ledger, stream = station.ledger, book.state.streams[self._channel]
        is_confirmed = ledger.last_at_risk <= max(ledger.passed, self._excused_through)
        may_ask = self._rate.room(now.steady) > 0 and (is_confirmed or now.steady >= self._yield_until)
        request = self._next_request(book, station, now) if may_ask else None
        has_super = bool(self._held) and self._held[0].is_super
        at_wrap = bool(self._held) and self._is_near_wrap(ledger)
        if (request or has_super or at_wrap) and not is_confirmed:
            return self._await_confirmation(station, has_super or at_wrap, now)
        if request:
            self._waiting_since = self._waiting_since if at_wrap else None
            return request
        if self._held and self._opening_probe > ledger.passed and self._may_await_opening(station, now):
            return self._probe_again(now)
        self._opening_probe = 0 if self._held else self._opening_probe
        if at_wrap and not has_super:
            # A missing output may be the NUMBER GAP that names an order.
            is_unsettled = ledger.wanted or any(not gap.abandoned for gap in stream.gaps)
            return _wait if is_unsettled and self._waited(now) < WRAP_PATIENCE else self._cross_wrap
        self._waiting_since = None
        return self._send_super if has_super else None

    def _may_await_opening(self, station: Station, now: Now) -> bool:
        if station.retrievals.echoed:
            return self._waited(now) < ECHO_PATIENCE
        return now.steady - self._opened_at < FIRST_ECHO_PATIENCE

    def _await_confirmation(self, station: Station, is_for_user: bool, now: Now) -> Job:
        ledger = station.ledger
        is_overdue = self._waited(now) >= ECHO_PATIENCE
        if ledger.last_probe < ledger.last_at_risk:
            return self._probe
        never_echoes = not station.retrievals.echoed and station.retrievals.probes > PROBES_IN_VAIN + 1
        if never_echoes and now.steady - self._probed_at >= PROBE_AGAIN:
            self._excused_through = ledger.last_probe
        elif is_overdue and station.retrievals.echoed and not is_for_user:
            # The echo is behind a deep queue, as the resends would be. Orders need not wait for that.
            self._waiting_since, self._yield_until = None, now.steady + ECHO_PATIENCE
        elif is_overdue and ledger.last_probe - ledger.last_at_risk >= PROBES_IN_VAIN:
            self._excused_through = ledger.last_probe
        else:
            return self._probe_again(now)
        return _wait

    def _probe_again(self, now: Now) -> Job:
        return self._probe if now.steady - self._probed_at >= PROBE_AGAIN else _wait

    def _routine_probe(self, station: Station, now: Now) -> Job | None:
        ledger = station.ledger
        if ledger.last_at_risk <= max(ledger.last_probe, ledger.passed):
            self._unconfirmed_since = None
        elif self._unconfirmed_since is None:
            self._unconfirmed_since = now.steady
        since_probe = now.steady - self._probed_at
        is_due = (
            (self._unconfirmed_since is not None and now.steady - self._unconfirmed_since >= CONFIRM_AFTER)
            or (ledger.last_probe > ledger.passed and since_probe >= self._settings.retry_after)
            or self._retriever.needs_probe(station, now.steady)
            or min(since_probe, now.steady - self._active_at) >= self._settings.probe_after
        )
        return self._probe if is_due and not ledger.closed else None

    def _due_again(self, ledger: Ledger, now: Now) -> list[int]:
        self._resent_at = {number: at for number, at in self._resent_at.items() if number in ledger.wanted}
        return [
            number
            for number, is_named in sorted(ledger.wanted.items())
            if number not in self._resent_at
            or now.steady - self._resent_at[number]
            >= (PROBE_AGAIN if is_named else self._settings.retry_after)
        ]

    def _is_near_wrap(self, ledger: Ledger) -> bool:
        return ledger.checking and self.input_queue.next_number > LAST_NUMBER - WRAP_MARGIN

    def _waited(self, now: Now) -> int:
        if self._waiting_since is None:
            self._waiting_since = now.steady
        return now.steady - self._waiting_since

    def _open(self, now: Now) -> None:
        self._needs_opening, self._waiting_since, self._opened_at = False, None, now.steady
        self._opening_probe, self._excused_through = self.input_queue.next_number, 0
        self._resent_at.clear()
        self._probe(now)

    def _probe(self, now: Now) -> None:
        self._probed_at, self._unconfirmed_since = now.steady, None
        self._deafness.probed(now.steady)
        self.input_queue.put(self._admin(Echo("probe", self.input_queue.next_number, now.wall)), "probe", now)

    def _repeat_probe(self, number: int, time: int, now: Now) -> None:
        """A switch that checks input numbers refuses it, and any other echoes it again."""
        self._unanswered.rest(now, self._settings.retry_after)
        self.input_queue.put(self._admin(Echo("probe", number, time)), "probe", now, number)

    def _abandon(self, numbers: list[int], now: Now) -> None:
        self._unanswered.rest(now)
        self._port.abandon(numbers, now)

    def _greet(self, station: Station, now: Now) -> None:
        if station.is_deaf and station.ledger.checking and self._deafness.has_greeted_in_vain:
            # With 16 gaps open, of which we cannot hear, the switch takes nothing else.
            self._reset(now)
        self._may_greet = False
        self._deafness.greeted(now.steady)
        self._put_super(Super("good_morning"), "message", now)
        self._probe(now)

    def _try(self, trial: Trial, now: Now) -> None:
        self._tries = self._tries + 1 if trial == self._trial else 1
        self._trial, self._tried_at = trial, now.steady
        self._port.note(TrialBegun(self._channel, trial), now)
        self._probe(now)
        self._put_super(Super("rtvl_out", retrieval=trial.retrieval, count=trial.count), "retrieval", now)
        self._probe(now)

    def _give_up_trials(self, now: Now) -> None:
        self._port.note(NeverEchoes(self._channel), now)
        self._probe(now)

    def _put_super(self, request: Super, purpose: Purpose, now: Now) -> None:
        self.input_queue.put(request.message(self._own.origin).text(), purpose, now)

    def _reset(self, now: Now) -> None:
        self._reset_after = now.steady + self._settings.retry_after
        following = number_after(self.input_queue.next_number)
        self._put_super(Super("reset_order_seq", sequence=following), "message", now)

    def _send_again(self, book: SessionBook, ledger: Ledger, numbers: list[int], now: Now) -> None:
        for number in numbers:
            self._resent_at[number] = now.steady
            entry = ledger.entries.get(number)
            may_go = entry is not None and self._settings.send and not entry.replaced
            may_go = may_go and not (entry and entry.text and self._port.is_held_by_halt(entry.text))
            is_young = entry is not None and 0 <= now.wall - entry.time <= self._settings.resend_age
            if entry and entry.text and may_go and is_young and not is_answered_entry(book, entry):
                self.input_queue.put(entry.text, "message", now, number)
            else:
                filler = Echo("filler", number, entry.time if entry else now.wall)
                self.input_queue.put(self._admin(filler), "probe", now, number)

    def _retrieve(self, station: Station, places: list[int], now: Now) -> None:
        probe, room = station.retrievals.probes, self._rate.room(now.steady)
        if station.ledger.last_probe != self.input_queue.next_number - 1 or not station.numbering.readings:
            self._probe(now)
            probe += 1
        for request in self._retriever.requests(station, places, room, now.steady, probe):
            self._put_super(request, "retrieval", now)

    def _cross_wrap(self, now: Now) -> None:
        while self.input_queue.next_number != 1:
            self._probe(now)

    def _send_super(self, now: Now) -> None:
        self._may_greet = any(not held.is_super for held in self._held)
        self.input_queue.put_record(self._held.popleft().sent, "message")

    def _release_messages(self, ledger: Ledger) -> None:
        while self._held and not self._held[0].is_super and not self._is_near_wrap(ledger):
            sent = self._held.popleft().sent
            self.input_queue.put_record(sent, "message")

    def _admin(self, echo: Echo) -> bytes:
        return echo.message(self._own.address, self._own.origin).text()
