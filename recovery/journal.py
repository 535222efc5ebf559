"""What replay and recording need of a journal, whichever back end holds it."""

from collections.abc import Iterable, Iterator
from typing import Protocol

from msgspec import Struct

from ..events.journal.batches import NO_CHECKSUM, Batch, JournalDamaged


class DayEntry(Struct, array_like=True, frozen=True):
    first: int
    last: int
    """Batch numbers. Other days' batches may lie between the two."""
    batches: int
    sessions: tuple[str, ...]


class Catalog(Struct, frozen=True):
    """Where each day lies. It follows from the batches, and is stored in the same commit as they are."""

    head: int = 0
    checksum: bytes = NO_CHECKSUM
    days: dict[str, DayEntry] = {}

    def after(self, batch: Batch) -> "Catalog":
        if batch.number != self.head + 1:
            raise JournalDamaged(f"batch {batch.number} follows batch {self.head}")
        if batch.previous != self.checksum:
            raise JournalDamaged(f"batch {batch.number} is not chained to the batch before it")
        entry = self.days.get(batch.day) or DayEntry(batch.number, 0, 0, ())
        sessions = tuple(dict.fromkeys([*entry.sessions, *batch.opened_sessions()]))
        entry = DayEntry(entry.first, batch.number, entry.batches + 1, sessions)
        return Catalog(batch.number, batch.checksum, self.days | {batch.day: entry})

    def latest_day(self, session: str | None = None, up_to: str = "9999") -> str | None:
        days = (day for day, entry in self.days.items() if session is None or session in entry.sessions)
        return max((day for day in days if day <= up_to), default=None)

    def latest_days(self, sessions: Iterable[str]) -> list[str]:
        """The days on which these ports have their newest venue sessions."""
        return sorted({day for session in sessions if (day := self.latest_day(session))})


class JournalReader(Protocol):
    def catalog(self) -> Catalog:
        """As of the last commit."""

    def read(self, after: int, through: int, day: str | None = None) -> Iterator[Batch]:
        """The batches numbered from `after + 1` to `through`, checksums checked; with `day`, only that day's.

        `through` is never past the head of a catalog that the caller has seen.
        """


class SnapshotReader(Protocol):
    def batches(self, day: str) -> list[int]:
        """The batch numbers at which the day has snapshots."""

    def load(self, day: str, batch: int) -> bytes | None:
        """None when it is gone or cannot be read."""

    def passed_over(self, day: str, batch: int, reason: str) -> None:
        """Hears why a snapshot was not used."""
