"""A `[sessions.NAME]` table of the config whose protocol is CTCI."""

import re
from typing import Annotated

from msgspec import Meta, Struct, field

from ...events.protocols.ctci.envelope import LAST_CHANNEL
from ...events.protocols.ctci.outputs import DEFAULT_PROFILE, HeaderField, Kind, Profile, TrailerLine
from ...events.times import SECOND
from ...recovery.ctci.session import CtciMachine
from ...recovery.ctci.settings import CtciSettings, StationSettings
from ...recovery.machine import CurrentBook, Machine, Now
from .sessions import ConfigError, Seconds, SessionConfig

_CODE = re.compile(r"[!-~]{1,6}")
_MOST_ADDRESSES = 4


class StationProfile(Struct, forbid_unknown_fields=True, kw_only=True):
    header: tuple[HeaderField, ...] = DEFAULT_PROFILE.header
    separator: Annotated[str, Meta(min_length=1, max_length=8)] = DEFAULT_PROFILE.separator
    type_codes: dict[Kind, Annotated[str, Meta(min_length=1, max_length=1)]] = {}
    trailer: tuple[TrailerLine, ...] = DEFAULT_PROFILE.trailer
    address: str | None = None
    origin: str | None = None
    firm: str | None = None

    def check(self, key: str) -> None:
        if len(set(self.header)) < len(self.header):
            raise ConfigError(f"{key}.header", "names a field twice")
        if len(set(self.type_codes.values())) < len(self.type_codes):
            raise ConfigError(f"{key}.type_codes", "gives two types the same code")
        if "sequence" not in self.header and "retrieval" not in self.trailer:
            raise ConfigError(key, "has neither sequence nor retrieval numbers, so a loss could not be seen")
        for name, code in (("address", self.address), ("origin", self.origin)):
            if code is not None and not _CODE.fullmatch(code):
                raise ConfigError(f"{key}.{name}", "must be 1 to 6 ASCII characters")
        if self.firm is not None and not re.fullmatch(r"[A-Za-z]{4}", self.firm):
            raise ConfigError(f"{key}.firm", "must be 4 letters")

    def settings(self, station: str) -> StationSettings:
        profile = Profile(self.header, self.separator, self.type_codes, self.trailer)
        firm = self.firm and self.firm.upper()
        return StationSettings(self.address or station, profile, self.origin or "", firm, station)


class CtciSessionConfig(SessionConfig, kw_only=True):
    logon_id: str
    stations: dict[str, str]
    """By channel."""
    profiles: dict[str, StationProfile] = field(default_factory=dict)
    """By station."""
    retrievals_per_second: Annotated[int, Meta(ge=1, le=1_000)] = 10
    retry_after: Seconds = 5
    probe_after: Seconds = 10
    silence_timeout: Annotated[float, Meta(ge=10, le=86_400)] = 20

    def check(self) -> None:
        super().check()
        if len(self.addresses) > _MOST_ADDRESSES:
            raise ConfigError("addresses", "takes at most four: primary, alternate, and two for disasters")
        if not re.fullmatch(r"[ -~]{1,10}", self.logon_id):
            raise ConfigError("logon_id", "must be 1 to 10 ASCII characters")
        self._check_stations()
        for station, profile in self.profiles.items():
            if station not in self.stations.values():
                raise ConfigError(f"profiles.{station}", "names no station in `stations`")
            profile.check(f"profiles.{station}")

    def settings(self, name: str) -> CtciSettings:
        return CtciSettings(
            session=name,
            addresses=self.addresses,
            logon_id=self.logon_id,
            stations={
                int(channel): self.profiles.get(station, StationProfile()).settings(station)
                for channel, station in self.stations.items()
            },
            firm=self.firm,
            send=self.send,
            gap_timeout=int(self.gap_timeout * SECOND),
            resend_age=int(self.resend_age * SECOND),
            retry_after=int(self.retry_after * SECOND),
            probe_after=int(self.probe_after * SECOND),
            silence_timeout=int(self.silence_timeout * SECOND),
            retrievals_per_second=self.retrievals_per_second,
        )

    def machine(self, name: str, book: CurrentBook, now: Now) -> Machine:
        return CtciMachine(self.settings(name), book, now)

    def _check_stations(self) -> None:
        if not self.stations:
            raise ConfigError("stations", 'is empty; name at least one, such as { 1 = "ABCDN2" }')
        for channel, station in self.stations.items():
            if channel not in map(str, range(1, LAST_CHANNEL + 1)):
                raise ConfigError("stations", f"{channel!r} is not a channel; use 1 to {LAST_CHANNEL}")
            if not _CODE.fullmatch(station):
                raise ConfigError(f"stations.{channel}", "must be 1 to 6 ASCII characters")
        if len(set(self.stations.values())) < len(self.stations):
            raise ConfigError("stations", "puts one station on two channels")
