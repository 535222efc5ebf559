"""A `[sessions.NAME]` table of the config that has a `tap` in place of addresses and a login."""

import glob
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from ...events.journal.records import Instrument
from ...events.times import SECOND
from ...recovery.capture.port import Port
from ...recovery.capture.segments import endpoint_text
from ...recovery.tap.machine import TapSettings
from .sessions import ConfigError, Seconds, SessionConfig, check_night

_SILENCE, _CTCI_SILENCE = 15, 30
"""Seconds. Soup has a heartbeat every second, and CTCI every ten."""
_LOGIN_KEYS = ("addresses", "username", "password_env", "logon_id", "gap_timeout", "resend_age")

_TcpPort = Annotated[int, Meta(ge=1, le=65_535)]


class TapSessionConfig(SessionConfig, kw_only=True):
    tap: Annotated[str, Meta(min_length=1)]
    tap_port: _TcpPort | Annotated[list[_TcpPort], Meta(min_length=1)]
    tap_hosts: list[str] = []
    addresses: list[str] = []
    silence_timeout: Seconds | None = None
    instruments: dict[str, Instrument] = {}
    night: bool = False

    def check(self) -> None:
        check_night(self.protocol, self.night)
        if self.send:
            raise ConfigError(
                "send", "a tap only listens; remove send, or log in with addresses instead of tap"
            )
        for host in self.tap_hosts:
            try:
                ip_address(host)
            except ValueError:
                raise ConfigError("tap_hosts", f'{host!r} is not an IP address, such as "10.0.0.1"') from None
        if Path(self.tap).is_dir():
            raise ConfigError("tap", f'is a folder; name its files, as in "{Path(self.tap).name}/*.pcapng"')

    def settings(self, name: str) -> TapSettings:
        ports = self.tap_port if isinstance(self.tap_port, list) else [self.tap_port]
        ends = [endpoint_text((ip_address(host).packed, port)) for host in self.tap_hosts for port in ports]
        silence = self.silence_timeout or (_CTCI_SILENCE if self.protocol == "ctci" else _SILENCE)
        return TapSettings(
            port=Port(self.protocol, name, self.firm, self.instruments, self.night),
            tcp_ports=ports,
            ends=ends or list(map(str, ports)),
            silence_timeout=int(silence * SECOND),
        )


def is_tap(table: dict[str, Any]) -> bool:
    return any(key.startswith("tap") for key in table)


def tap_table(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With its pattern taken from the config's folder, whose own name is no pattern."""
    for key in _LOGIN_KEYS:
        if key in table and "tap" in table:
            raise ConfigError(key, "is for a session that logs in, which a tap never does; remove it or tap")
    pattern = table.get("tap")
    is_text = isinstance(pattern, str) and pattern
    return table | {"tap": str(Path(glob.escape(str(folder))) / str(pattern))} if is_text else table
