"""The port that a capture shows, and the one place where its times become trading days and back."""

from dataclasses import dataclass, field
from datetime import date, timedelta

from ...events.journal.records import Instrument, Opened
from ...events.protocols import protocol_named
from ...events.times import EVENING, HOUR, stamp_origin, trading_day

MAX_STAMP = 48 * HOUR
UNNAMED = ""
"""The id of a venue session whose login no capture has shown."""
_DAYS_CONSIDERED = 14


@dataclass(frozen=True, slots=True)
class Port:
    protocol: str
    session: str
    firm: str | None = None
    instruments: dict[str, Instrument] = field(default_factory=dict)
    night: bool = False

    def opened(self, venue_session: str, time: int) -> Opened:
        terms = (self.protocol, self.firm, self.instruments)
        return Opened(self.session, venue_session, time, *terms, night=self.night)

    def day_at(self, captured: int, first_message: bytes | None = None) -> str:
        """The trading day of a venue session that is first seen at this time."""
        protocol = protocol_named(self.protocol)
        stamp = protocol.stamp(first_message) if first_message else None
        return trading_day(captured, protocol.zone, stamp, self.night)

    def time_of(self, day: str, message: bytes | None = None) -> int:
        """When the venue stamped the message. Without one, or without a usable stamp, when stamps begin."""
        protocol = protocol_named(self.protocol)
        stamp = protocol.stamp(message) if message else None
        if stamp is None or stamp >= MAX_STAMP:
            stamp = EVENING if self.night else 0
        return stamp_origin(day, protocol.zone, self.night) + stamp

    def days_closed_between(self, start: int, end: int) -> list[str]:
        """The first weekdays whose regular trading ended in this span. Holidays are not known."""
        first = date.fromisoformat(self.day_at(start))
        days = (first + timedelta(later) for later in range(_DAYS_CONSIDERED))
        weekdays = (day.isoformat() for day in days if day.weekday() < 5)
        length = 8 * HOUR if self.night else 16 * HOUR
        return [day for day in weekdays if start < self.time_of(day) + length <= end]

    def order_of(self, message: bytes) -> int:
        """A stamp that rises through the venue session, even over a night's midnight. 0 for none."""
        stamp = protocol_named(self.protocol).stamp(message)
        if stamp is None or stamp >= MAX_STAMP:
            return 0
        return stamp + 24 * HOUR if self.night and stamp < EVENING else stamp
