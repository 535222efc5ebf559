"""Where a journal is and how to reach it: its location and the settings, checked and completed."""

import hashlib
import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from aiokafka.helpers import create_ssl_context

from ...errors import UnusableInput
from ..kafka_settings import KafkaSettings
from .tokens import TokenSource

SESSION_TIMEOUT = 6.0
"""The least that brokers allow by default."""
REQUEST_TIMEOUT = 10.0
EVENT_PARTITIONS = 1

Address = tuple[str, int]

_ADDRESS = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|((?:[\w-]{1,63}\.)*[\w-]{1,63}\.?)):([0-9]{1,5})", re.ASCII)
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}")


@dataclass(frozen=True)
class Target:
    servers: str
    addresses: list[Address]
    name: str
    session_timeout: float
    request_timeout: float
    event_partitions: int
    replication_factor: int | None
    compression: str
    release_after: float | None
    snapshot_folder: Path
    client_options: dict[str, Any] = field(repr=False)
    """Keyword arguments of aiokafka's connections."""

    @property
    def journal_topic(self) -> str:
        return f"ordertrail.{self.name}.journal"

    @property
    def events_topic(self) -> str:
        return f"ordertrail.{self.name}.events"

    @property
    def writer_id(self) -> str:
        """Both the transactional id and the name of the group that elects the writer."""
        return f"ordertrail.{self.name}.writer"


def parse_target(location: str, settings: KafkaSettings | None) -> Target:
    settings = (settings or KafkaSettings()).with_environment()
    if "@" in location:
        raise UnusableInput("a Kafka location holds no login; set ORDERTRAIL_KAFKA_USERNAME and _PASSWORD")
    servers, _, name = location.partition("://")[2].partition("/")
    matches = [_ADDRESS.fullmatch(server) for server in servers.split(",")]
    addresses = [(match[1] or match[2], int(match[3])) for match in matches if match]
    if len(addresses) < len(matches) or not all(0 < port < 65536 for _, port in addresses) or not name:
        raise UnusableInput(f"a Kafka journal is named kafka://HOST:PORT[,HOST:PORT]/NAME, not {location!r}")
    if not _NAME.fullmatch(name):
        raise UnusableInput(f"a journal's name has up to 200 letters, digits, '.', '_' and '-', not {name!r}")
    return Target(
        servers,
        addresses,
        name,
        settings.session_timeout or SESSION_TIMEOUT,
        settings.request_timeout or REQUEST_TIMEOUT,
        settings.event_partitions or EVENT_PARTITIONS,
        settings.replication_factor,
        settings.compression or "none",
        settings.release_after,
        _snapshot_folder(settings, addresses, name),
        _client_options(settings),
    )


def _snapshot_folder(settings: KafkaSettings, addresses: list[Address], name: str) -> Path:
    if settings.snapshot_folder:
        return Path(settings.snapshot_folder) / name
    cluster = hashlib.sha256(repr(sorted(addresses)).encode()).hexdigest()[:12]
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(cache) / "ordertrail" / f"{name}-{cluster}"


def _client_options(settings: KafkaSettings) -> dict[str, Any]:
    context = _tls_context(settings)
    options: dict[str, Any] = {
        "client_id": "ordertrail",
        "security_protocol": "SSL" if context else "PLAINTEXT",
        "ssl_context": context,
    }
    if settings.sasl_mechanism == "OAUTHBEARER":
        # Less than a login may take, so that a command that hangs is named as the cause.
        command_seconds = 0.8 * (settings.request_timeout or REQUEST_TIMEOUT)
        options["sasl_oauth_token_provider"] = TokenSource(settings, command_seconds)
    elif settings.token_file or settings.token_command:
        raise UnusableInput('a Kafka token needs sasl_mechanism = "OAUTHBEARER"')
    elif bool(settings.sasl_mechanism) != bool(settings.username):
        raise UnusableInput("a Kafka login needs both sasl_mechanism and username")
    elif settings.sasl_mechanism:
        options |= {"sasl_plain_username": settings.username, "sasl_plain_password": settings.password()}
    if settings.sasl_mechanism:
        options["security_protocol"] = f"SASL_{options['security_protocol']}"
        options["sasl_mechanism"] = settings.sasl_mechanism
    return options


def _tls_context(settings: KafkaSettings) -> ssl.SSLContext | None:
    files = [name for name in (settings.ca_file, settings.cert_file, settings.key_file) if name]
    if not (bool(files) if settings.tls is None else settings.tls):
        return None
    if settings.key_file and not settings.cert_file:
        raise UnusableInput("Kafka's key_file needs a cert_file")
    for name in files:
        if not os.path.isfile(name):
            raise UnusableInput(f"there is no file {name}, which is named for TLS to Kafka")
    try:
        # With no password at all, OpenSSL would ask the terminal for that of an encrypted key.
        context: ssl.SSLContext = create_ssl_context(
            cafile=settings.ca_file, certfile=settings.cert_file, keyfile=settings.key_file, password=""
        )
    except OSError as error:
        raise UnusableInput(
            f"cannot use {', '.join(files)} for TLS to Kafka; unencrypted PEM is needed ({error.strerror})"
        ) from error
    return context
