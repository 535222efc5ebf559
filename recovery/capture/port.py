"""The port that a capture shows, and the one place where its times become trading days and back."""

from dataclasses import dataclass, field

from ...events.journal.records import Instrument, Opened
from ...events.protocols import protocol_named
from ...events.times import HOUR, midnight, trading_day

MAX_STAMP = 48 * HOUR
UNNAMED = ""
"""The id of a venue session whose login no capture has shown."""


@dataclass(frozen=True, slots=True)
class Port:
    protocol: str
    session: str
    firm: str | None = None
    instruments: dict[str, Instrument] = field(default_factory=dict)

    def opened(self, venue_session: str, time: int) -> Opened:
        return Opened(self.session, venue_session, time, self.protocol, self.firm, self.instruments)

    def day_at(self, captured: int, first_message: bytes | None = None) -> str:
        """The trading day of a venue session that is first seen at this time."""
        protocol = protocol_named(self.protocol)
        return trading_day(captured, protocol.zone, protocol.stamp(first_message) if first_message else None)

    def time_of(self, day: str, message: bytes | None = None) -> int:
        """When the venue stamped the message. Without one, or without a usable stamp, when stamps begin."""
        protocol = protocol_named(self.protocol)
        stamp = protocol.stamp(message) if message else None
        return midnight(day, protocol.zone) + (stamp if stamp is not None and stamp < MAX_STAMP else 0)
