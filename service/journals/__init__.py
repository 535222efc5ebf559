"""The journal's back ends."""

from pathlib import Path
from typing import TYPE_CHECKING

from .base import Journal

if TYPE_CHECKING:
    from .kafka_settings import KafkaSettings

KAFKA_SCHEME = "kafka://"


def open_journal(location: str, *, write: bool = False, kafka: "KafkaSettings | None" = None) -> Journal:
    """With `write`, a journal that does not exist is created. Writing also needs `acquire`."""
    if location.startswith(KAFKA_SCHEME):
        from .kafka import KafkaJournal

        return KafkaJournal(location, kafka, create=write)
    from .sqlite import SqliteJournal

    return SqliteJournal(Path(location), create=write)
