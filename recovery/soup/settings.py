"""What a Soup client is told of its port. Durations are nanoseconds."""

from msgspec import Struct

from ...events.journal.records import Instrument
from ...events.times import SECOND


class SoupSettings(Struct, frozen=True, kw_only=True):
    session: str
    protocol: str
    transport: str
    addresses: list[str]
    username: str
    firm: str | None = None
    instruments: dict[str, Instrument] = {}
    send: bool = False
    night: bool = False
    cancel_on_disconnect: bool = False
    shared_user_refs: bool = True
    """Whether orders that others entered on the port use up our UserRefNums, as they do at Nasdaq."""
    silence_timeout: int = 15 * SECOND
    gap_timeout: int = 60 * SECOND
    resend_age: int = 30 * SECOND
