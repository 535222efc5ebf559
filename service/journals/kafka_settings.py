"""The `[kafka]` table of the config."""

from msgspec import Struct


class KafkaSettings(Struct, forbid_unknown_fields=True, kw_only=True):
    def environment(self) -> dict[str, str]:
        """The variables that give a child process these same settings."""
        return {}
