"""The CTCI switch and its market, as a port with one station."""

from collections.abc import Callable
from typing import Any

from ...events.protocols.ctci import envelope
from ...events.times import EASTERN, day_of
from .books import Row
from .ctci_switch import Switch, SwitchLine

_CHANNEL = 1


class CtciPort:
    def __init__(self, wall_clock: Callable[[], int], seed: int, firm: str) -> None:
        self.firm = firm
        self.session_id = ""
        self._clock = wall_clock
        self._seed = seed
        self._station = f"{firm}N2"
        self.next_session()

    def connect(self, mirror: int, now: int) -> SwitchLine:
        return self.switch.connect(mirror, now)

    def release(self, count: int) -> None:
        self.switch.release(count)

    def end_session(self) -> None:
        """CTCI has no message for it: a session is a calendar day."""

    def next_session(self) -> None:
        """On a new day the switch starts afresh. Until then the session goes on."""
        today = day_of(self._clock(), EASTERN)
        if today == self.session_id:
            return
        if self.session_id and self.switch.line is not None:
            self.switch.line.closed = "a new day"
        self.session_id = today
        self.switch: Switch = Switch(self._clock, self._seed, self.firm, {_CHANNEL: self._station}, self.firm)
        self._market = self.switch.markets[_CHANNEL]

    def order_rows(self) -> list[Row]:
        return self._market.books.order_rows()

    def execution_rows(self) -> list[Row]:
        return self._market.execution_rows()

    def position_rows(self) -> list[Row]:
        return self._market.books.position_rows()

    def settings(self, addresses: list[str]) -> dict[str, Any]:
        return {
            "protocol": "ctci",
            "addresses": addresses,
            "logon_id": self.switch.logon_id,
            "firm": self.firm,
            # The defaults are for a real switch. Nobody wants to wait that long in a rehearsal.
            "retry_after": 1,
            "probe_after": 2,
            "stations": {str(_CHANNEL): self._station},
        }

    def stream(self) -> bytes:
        """What a client that logs on now reads from its socket."""
        line = self.connect(0, 0)
        logon = envelope.logon(self.switch.logon_id, {_CHANNEL: envelope.READY})
        line.received(envelope.pack(logon, self.switch.clock()), 0)
        return b"".join(iter(lambda: line.output(0), b""))
