"""The `[kafka]` table of the config. What it leaves out is taken from ORDERTRAIL_KAFKA_* variables."""

import os
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct, structs

from ..errors import UnusableInput

_PREFIX = "ORDERTRAIL_KAFKA_"
_PATHS = ("ca_file", "cert_file", "key_file", "token_file", "snapshot_folder")

Seconds = Annotated[float, Meta(ge=0.5, le=300)]


class KafkaSettings(Struct, forbid_unknown_fields=True, kw_only=True, omit_defaults=True):
    tls: bool | None = None
    """By default on when any of the three files is named."""
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = None
    username: str | None = None
    password_env: str | None = None
    token_file: str | None = None
    token_command: str | None = None
    token_extensions: str | None = None
    compression: Literal["none", "gzip", "snappy", "lz4", "zstd"] | None = None
    """Of events."""
    release_after: Annotated[float, Meta(gt=0, le=86_400)] | None = None
    """Seconds without Kafka after which venue lines are closed."""
    session_timeout: Seconds | None = None
    """How long the writer may be silent before a standby is elected."""
    request_timeout: Seconds | None = None
    event_partitions: Annotated[int, Meta(ge=1, le=256)] | None = None
    replication_factor: Annotated[int, Meta(ge=1, le=32)] | None = None
    snapshot_folder: str | None = None

    def environment(self) -> dict[str, str]:
        """The variables that give a child process these same settings. It inherits the password's."""
        return {_PREFIX + name.upper(): str(value) for name, value in msgspec.to_builtins(self).items()}

    def relative_to(self, folder: Path) -> "KafkaSettings":
        paths = {name: str(folder / path) for name in _PATHS if (path := getattr(self, name))}
        return structs.replace(self, **paths)

    def with_environment(self) -> "KafkaSettings":
        found = {}
        for name in self.__struct_fields__:
            variable = _PREFIX + name.upper()
            if getattr(self, name) is None and (text := os.environ.get(variable)):
                try:
                    found[name] = getattr(msgspec.convert({name: text}, KafkaSettings, strict=False), name)
                except msgspec.ValidationError as error:
                    raise UnusableInput(f"{variable}: {str(error).partition(' - at ')[0]}") from None
        return structs.replace(self, **found)

    def password(self) -> str:
        variable = self.password_env or f"{_PREFIX}PASSWORD"
        if not os.environ.get(variable):
            raise UnusableInput(f"the Kafka password is read from the variable {variable}, which is not set")
        return os.environ[variable]
