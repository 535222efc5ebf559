"""A `[sessions.NAME]` table of the config."""

import os
import re
from typing import Annotated

from msgspec import Meta, Struct

from ...events.journal.records import Instrument
from ...events.protocols import protocol_named
from ...events.times import SECOND
from ...recovery.machine import CurrentBook, Machine, Now
from ...recovery.soup.packets import TRANSPORTS
from ...recovery.soup.session import SoupMachine
from ...recovery.soup.settings import SoupSettings

Seconds = Annotated[float, Meta(gt=0, le=86_400)]

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9_][A-Za-z0-9_.-]{0,252})):([0-9]{1,5})")


class ConfigError(Exception):
    """`key` is relative to the table that raised it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")


def split_address(address: str, key: str = "address", least_port: int = 1) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(address)
    if match is None or not least_port <= int(match[3]) <= 65_535:
        raise ConfigError(key, f'{address!r} is not an address; write HOST:PORT, such as "127.0.0.1:15000"')
    return match[1] or match[2], int(match[3])


class SessionConfig(Struct, forbid_unknown_fields=True, kw_only=True):
    protocol: str
    addresses: list[str]
    firm: str | None = None
    send: bool = False
    gap_timeout: Seconds = 60
    resend_age: Seconds = 30

    def check(self) -> None:
        """Raises ConfigError for what the types alone do not catch."""
        if not self.addresses:
            raise ConfigError("addresses", 'is empty; list at least one, such as ["127.0.0.1:15000"]')
        for address in self.addresses:
            split_address(address, "addresses")

    def check_environment(self) -> None:
        """Raises ConfigError if a secret that a login needs is not there."""

    def machine(self, name: str, book: CurrentBook, now: Now) -> Machine:
        raise NotImplementedError


class SoupSessionConfig(SessionConfig, kw_only=True):
    username: str
    password_env: str
    transport: str | None = None
    silence_timeout: Seconds = 15
    night: bool = False
    cancel_on_disconnect: bool = False
    shared_user_refs: bool = True
    instruments: dict[str, Instrument] = {}

    def check(self) -> None:
        super().check()
        if self.transport is not None and self.transport not in TRANSPORTS:
            raise ConfigError(
                "transport", f"{self.transport!r} is unknown; use one of {', '.join(TRANSPORTS)}"
            )
        check_night(self.protocol, self.night)
        if not _fits(self.username, 6):
            raise ConfigError("username", "must be 1 to 6 ASCII characters")

    def check_environment(self) -> None:
        self.password()

    def password(self) -> str:
        password = os.environ.get(self.password_env)
        if not password:
            # Someone may have put the password itself here, so only a plain variable name is repeated.
            named = re.fullmatch(r"[A-Z0-9]*_[A-Z0-9_]*|[A-Z]{1,4}|[A-Z]{11,}|PASSWORD", self.password_env)
            variable = self.password_env if named else "that it names"
            raise ConfigError("password_env", f"the environment variable {variable} is not set; export it")
        if not _fits(password, 10):
            raise ConfigError("password_env", f"{self.password_env} must hold 1 to 10 ASCII characters")
        return password

    def settings(self, name: str) -> SoupSettings:
        return SoupSettings(
            session=name,
            protocol=self.protocol,
            transport=self.transport or protocol_named(self.protocol).transport,
            addresses=self.addresses,
            username=self.username,
            firm=self.firm,
            instruments=self.instruments,
            send=self.send,
            night=self.night,
            cancel_on_disconnect=self.cancel_on_disconnect,
            shared_user_refs=self.shared_user_refs,
            silence_timeout=int(self.silence_timeout * SECOND),
            gap_timeout=int(self.gap_timeout * SECOND),
            resend_age=int(self.resend_age * SECOND),
        )

    def machine(self, name: str, book: CurrentBook, now: Now) -> Machine:
        return SoupMachine(self.settings(name), self.password(), book, now)


def check_night(protocol: str, night: bool) -> None:
    if night and not protocol_named(protocol).has_night_session:
        raise ConfigError("night", f"{protocol} has no night session; it is for US OUCH and RASH ports")


def _fits(text: str, width: int) -> bool:
    return 0 < len(text) <= width and text.isascii() and text.isprintable()
