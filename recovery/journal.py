"""What replay and recording need of a journal, whichever back end holds it."""

from collections.abc import Iterable, Iterator
from mmap import mmap
from typing import Protocol

from msgspec import Struct, structs

from ..events.journal.batches import NO_CHECKSUM, Batch, JournalDamaged


class DayEntry(Struct, array_like=True, frozen=True):
    first: int
    last: int
    """Batch numbers. Other days' batches may lie between the two."""
    batches: int
    sessions: tuple[str, ...]


class Elsewhere(Exception):
    """What is asked for lies on the other side of an archiving. The message says where."""


class Archive(Struct, frozen=True):
    """Where the days before `before` went, other than those of an earlier archive."""

    location: str
    before: str
    after: int
    through: int
    checksum: bytes
    """It last took the batches from `after + 1` to `through`, which has this checksum."""

    def __str__(self) -> str:
        return f"among the days before {self.before}, which were archived to {self.location}"


class Bounds(Struct, frozen=True, omit_defaults=True):
    """Which part of its chain a journal holds, once days have been archived.

    Two days overlap a little where ports begin the later one by turns. Both sides then store those
    batches, so that each has an unbroken chain, and each passes over the other's.
    """

    start: int = 0
    start_checksum: bytes = NO_CHECKSUM
    """Of the batch before the first that is stored."""
    archives: tuple[Archive, ...] = ()
    """Oldest first."""
    before: str | None = None
    source: str = ""
    """In an archive: the first day that it does not hold, and the journal that does."""

    @property
    def since(self) -> str:
        return self.archives[-1].before if self.archives else ""

    def holds(self, day: str) -> bool:
        return day >= self.since and (self.before is None or day < self.before)

    def check_day(self, day: str) -> None:
        if self.holds(day):
            return
        if archive := next((each for each in self.archives if day < each.before), None):
            raise Elsewhere(f"{day} is {archive}")
        raise Elsewhere(f"{day} is not in this archive, which has the earlier days of {self.source}")

    def check_batch(self, number: int) -> None:
        if number <= self.start:
            archive = next(each for each in self.archives if number <= each.through)
            raise Elsewhere(f"batch {number} is {archive}")

    def check_writable(self) -> None:
        if self.before is not None:
            raise Elsewhere(f"this journal is an archive of {self.source}, and only `archive` adds to it")


WHOLE = Bounds()


class Catalog(Struct, frozen=True, omit_defaults=True):
    """Where each day lies. It follows from the batches, and is stored in the same commit as they are."""

    head: int = 0
    checksum: bytes = NO_CHECKSUM
    days: dict[str, DayEntry] = {}
    bounds: Bounds = WHOLE
    elsewhere: int = 0
    """How many batches belong to days outside the bounds."""

    def at_start(self) -> "Catalog":
        """As it was before the first batch that is stored."""
        return Catalog(self.bounds.start, self.bounds.start_checksum).within(self.bounds)

    def within(self, bounds: Bounds, days: dict[str, DayEntry] | None = None) -> "Catalog":
        """With other bounds. `days` are those that wider bounds bring in."""
        held = {day: entry for day, entry in (self.days | (days or {})).items() if bounds.holds(day)}
        elsewhere = self.head - sum(entry.batches for entry in held.values())
        return Catalog(self.head, self.checksum, held, bounds, elsewhere)

    @property
    def settled(self) -> int:
        """The last batch to follow. An archive's later ones may belong to days that it is about to hold."""
        if self.bounds.before is None:
            return self.head
        return max((entry.last for entry in self.days.values()), default=self.bounds.start)

    def after(self, batch: Batch) -> "Catalog":
        if batch.number != self.head + 1:
            raise JournalDamaged(f"batch {batch.number} follows batch {self.head}")
        if batch.previous != self.checksum:
            raise JournalDamaged(f"batch {batch.number} is not chained to the batch before it")
        if batch.day not in self.days and not self.bounds.holds(batch.day):
            return structs.replace(
                self, head=batch.number, checksum=batch.checksum, elsewhere=self.elsewhere + 1
            )
        entry = self.days.get(batch.day) or DayEntry(batch.number, 0, 0, ())
        sessions = tuple(dict.fromkeys([*entry.sessions, *batch.opened_sessions()]))
        entry = DayEntry(entry.first, batch.number, entry.batches + 1, sessions)
        return Catalog(
            batch.number, batch.checksum, self.days | {batch.day: entry}, self.bounds, self.elsewhere
        )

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

        `through` is never past the head of a catalog that the caller has seen. Raises Elsewhere if the
        first of them has been archived.
        """


class SnapshotReader(Protocol):
    def batches(self, day: str) -> list[int]:
        """The batch numbers at which the day has snapshots."""

    def load(self, day: str, batch: int) -> bytes | mmap | None:
        """None when it is gone or cannot be read."""

    def passed_over(self, day: str, batch: int, reason: str) -> None:
        """Hears why a snapshot was not used."""
