"""What a CTCI session is told of itself. Times are nanoseconds."""

from msgspec import Struct

from ...events.protocols.ctci.outputs import DEFAULT_PROFILE, Profile
from ...events.times import SECOND


class StationSettings(Struct, frozen=True):
    address: str
    """Where an ADMIN message must go to come back to this station."""
    profile: Profile = DEFAULT_PROFILE
    origin: str = ""
    """Line 0 of our own messages, which a service bureau must fill in."""
    firm: str | None = None
    """For its messages that name none, in place of the session's."""
    name: str | None = None
    """Its station id, if that is not its address."""


class CtciSettings(Struct, frozen=True, kw_only=True):
    session: str
    addresses: list[str]
    logon_id: str
    stations: dict[int, StationSettings]
    firm: str | None = None
    send: bool = False
    gap_timeout: int = 60 * SECOND
    resend_age: int = 30 * SECOND
    retry_after: int = 5 * SECOND
    probe_after: int = 10 * SECOND
    silence_timeout: int = 20 * SECOND
    retrievals_per_second: int = 10
