"""A CTCI message switch with a market center behind each station. It has no sockets and no clock."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from random import Random

from ...events.protocols.ctci import envelope
from ...events.protocols.ctci.envelope import READY, BadEnvelope, Deframer, Envelope
from ...events.protocols.ctci.inputs import Input
from ...events.times import MILLISECOND, SECOND
from .ctci_market import CtciMarket
from .ctci_station import Answer, Habits, SwitchStation

SILENCE_TIMEOUT = 20 * SECOND
LONGEST_DELAY = 400 * MILLISECOND
MOST_AT_ONCE = 500
"""Messages of one station in one call of `output`."""


@dataclass(slots=True)
class Faults:
    """The chance of each, for every message but the control messages."""

    lose_output: float = 0.0
    repeat_output: float = 0.0
    delay_output: float = 0.0
    """Later ones overtake it."""
    lose_input: float = 0.0
    repeat_input: float = 0.0
    """Never a SUPER: its number is not checked, so no subscriber could be safe from a doubled one."""
    delay_input: float = 0.0
    """Later ones wait behind it, as they do in TCP."""


class Switch:
    def __init__(
        self,
        clock: Callable[[], int],
        seed: int = 0,
        logon_id: str = "ABCD",
        stations: Mapping[int, str] | None = None,
        firm: str = "ABCD",
        habits: Habits | None = None,
    ) -> None:
        """`clock` gives the wall time."""
        names = stations or {1: "ABCDN2"}
        self.clock = clock
        self.logon_id = logon_id
        self.faults = Faults()
        self.random = Random(seed)
        self.markets = {channel: CtciMarket(seed * 64 + channel, firm) for channel in names}
        self.stations = {
            channel: SwitchStation(name, habits or Habits(), clock, partial(self._handle, channel))
            for channel, name in names.items()
        }
        self.states = dict.fromkeys(names, READY)
        """Whether it takes input on each channel."""
        self.messages_per_second: int | None = None
        """For each station, on a slow line."""
        self.line: SwitchLine | None = None
        """The one that is logged on."""

    @property
    def retrieved(self) -> int:
        return sum(station.retrieved for station in self.stations.values())

    def connect(self, mirror: int, now: int) -> "SwitchLine":
        return SwitchLine(self, now)

    def release(self, steps: int) -> None:
        """Lets each market move on."""
        for channel, market in self.markets.items():
            for _ in range(steps):
                for answer in market.step(self.clock()):
                    self.stations[channel].emit(answer)

    def start_day(self, seed: int) -> None:
        """New markets, and numbers that start afresh or run on, as the stations' habits say."""
        for channel, station in self.stations.items():
            self.markets[channel] = CtciMarket(seed * 64 + channel, self.markets[channel].firm)
            station.start_day()

    def set_state(self, channel: int, state: int) -> None:
        self.states[channel] = state
        if self.line is not None:
            self.line.control(envelope.flow_control(channel, state))

    def happens(self, chance: float) -> bool:
        return chance > 0 and self.random.random() < chance

    def _handle(self, channel: int, message: Input) -> list[Answer]:
        return list(self.markets[channel].handle(message, self.clock()))


class SwitchLine:
    """The switch's side of one connection. `now` is nanoseconds on a steady clock."""

    def __init__(self, switch: Switch, now: int) -> None:
        self.closed: str | None = None
        self._switch = switch
        self._deframer = Deframer()
        self._heard_at = self._inputs_stall_until = self._sent_until = now
        self._client_states: dict[int, int] = {}
        self._controls: list[Envelope] = []
        self._inputs: deque[Envelope] = deque()
        self._delayed: list[tuple[int, Envelope]] = []

    def control(self, message: Envelope) -> None:
        self._controls.append(message)

    def received(self, data: bytes, now: int) -> None:
        try:
            for message in self._deframer.feed(data):
                if self.closed is None:
                    self._heard_at = now
                    self._take(message, now)
        except BadEnvelope as error:
            self.closed = str(error)

    def output(self, now: int) -> bytes:
        if self.closed is None and now - self._heard_at > SILENCE_TIMEOUT:
            self.closed = "the client was silent for 20 s"
        if self.closed is not None:
            return b""
        self._pass_on_inputs(now)
        due, self._controls = self._controls, []
        due += [message for time, message in self._delayed if time <= now]
        self._delayed = [(time, message) for time, message in self._delayed if time > now]
        room = self._room(now)
        for channel, station in self._switch.stations.items():
            if self._client_states.get(channel) == READY:
                for _ in range(min(room, len(station.queue))):
                    due += self._with_faults(Envelope(channel, b"CMS", station.queue.popleft()), now)
        wall = self._switch.clock()
        return b"".join(envelope.pack(message, wall) for message in due)

    def _room(self, now: int) -> int:
        """How many messages of each station the line has had time for."""
        speed = self._switch.messages_per_second
        if speed is None:
            self._sent_until = now
            return MOST_AT_ONCE
        room = (now - self._sent_until) * speed // SECOND
        self._sent_until += room * SECOND // speed
        return min(room, MOST_AT_ONCE)

    def _take(self, message: Envelope, now: int) -> None:
        switch, faults = self._switch, self._switch.faults
        if switch.line is not self:
            self._log_on(message)
        elif not message.channel:
            self._client_states |= envelope.states_in(message)
            if answer := envelope.answer_to(message, switch.states):
                self.control(answer)
        elif switch.states.get(message.channel) == READY and not switch.happens(faults.lose_input):
            if switch.happens(faults.delay_input):
                self._inputs_stall_until = now + switch.random.randrange(LONGEST_DELAY)
            twice = b"\nSUPER" not in message.data and switch.happens(faults.repeat_input)
            self._inputs += [message] * (1 + twice)
            self._pass_on_inputs(now)

    def _log_on(self, message: Envelope) -> None:
        switch = self._switch
        if message.type != b"LGQ" or message.data[:10].rstrip(b" \0") != switch.logon_id.encode():
            self.closed = "the logon is not known"
            return
        if switch.line is not None:
            switch.line.closed = "the subscriber logged on again"
        switch.line = self
        self._client_states = envelope.states_in(message)
        self.control(envelope.logon_response(switch.states))

    def _pass_on_inputs(self, now: int) -> None:
        while self._inputs and now >= self._inputs_stall_until:
            message = self._inputs.popleft()
            self._switch.stations[message.channel].take(message.data)

    def _with_faults(self, message: Envelope, now: int) -> list[Envelope]:
        switch, faults = self._switch, self._switch.faults
        if switch.happens(faults.lose_output):
            return []
        if switch.happens(faults.delay_output):
            self._delayed.append((now + switch.random.randrange(LONGEST_DELAY), message))
            return []
        return [message] * (1 + switch.happens(faults.repeat_output))
