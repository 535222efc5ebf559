"""Where a journal can be cut, so that its earlier days go to an archive."""

from collections.abc import Collection, Iterable
from datetime import date, timedelta

from msgspec import Struct

from ..events.journal.batches import JournalDamaged
from ..events.journal.records import Opened, Received, Unnumbered
from ..events.state.rollover import orders_to_carry
from ..events.wording import counted
from .journal import Catalog, DayEntry, JournalReader, SnapshotReader
from .replay import load_day

DAYS_SERVED = 4
"""A venue may still serve a session for a weekend after its day."""


class NoCut(Exception):
    """The message says why, and what would work."""


class Cut(Struct, frozen=True):
    before: str
    days: dict[str, DayEntry]
    """Those that leave."""
    start: int
    """The last batch that the journal can drop."""
    through: int
    """The last batch that the archive needs. Those after `start` are stored on both sides."""


class Cutter:
    """`retired` are ports that will not be recorded again."""

    def __init__(
        self,
        journal: JournalReader,
        snapshots: SnapshotReader | None,
        today: str,
        retired: Collection[str] = (),
    ) -> None:
        self._journal = journal
        self._catalog: Catalog = journal.catalog()
        self._snapshots = snapshots
        self._served_since = (date.fromisoformat(today) - timedelta(DAYS_SERVED)).isoformat()
        self._retired = retired
        self._needs: dict[str, str | None] = {}

    def cut(self, before: str) -> Cut | None:
        """None if no day is that early. Raises NoCut."""
        days = sorted(self._catalog.days)
        if not days or before <= days[0]:
            return None
        obstacle = self._obstacle(before)
        if obstacle is None:
            return self._at(before)
        earlier = self._first_that_works(day for day in reversed(days[1:]) if day < before)
        later = self._first_that_works(day for day in days if day > before)
        if flags := [f"--before {day}" for day in (earlier, later) if day]:
            raise NoCut(f"{obstacle}; {' or '.join(flags)} would work")
        raise NoCut(f"{obstacle}; no other day would work until the journal has a later one")

    def _first_that_works(self, days: Iterable[str]) -> str | None:
        return next((day for day in days if self._obstacle(day) is None), None)

    def _at(self, before: str) -> Cut:
        leaving = {day: entry for day, entry in self._catalog.days.items() if day < before}
        start = min(entry.first for day, entry in self._catalog.days.items() if day >= before) - 1
        return Cut(before, leaving, start, max(start, *(entry.last for entry in leaving.values())))

    def _obstacle(self, before: str) -> str | None:
        days = self._catalog.days
        # Marks that were loaded ahead make a day that has nothing to hand on.
        if before > max([day for day in days if days[day].sessions] or days):
            return "the journal's newest day must stay, as the next one inherits from it"
        cut = self._at(before)
        if self._has_late_import(cut):
            return "a late import has interleaved the days, so there is no clean cut there"
        for port in sorted(
            {port for entry in cut.days.values() for port in entry.sessions} - {*self._retired}
        ):
            day = self._catalog.latest_day(port)
            if day in cut.days and (need := self._need_of(port, day or "")):
                return (
                    f"the newest venue session of {port} must stay, as {need} "
                    f"(add --retire {port} if that port will not be recorded again)"
                )
        return None

    def _has_late_import(self, cut: Cut) -> bool:
        """Ports begin a day by turns, and yesterday gets adjustments, so a little overlap is usual.

        An import is told by messages that are older than the day which was journaled before them.
        """
        began = None
        for batch in self._journal.read(cut.start, cut.through):
            if began is None:
                if batch.number != cut.start + 1:
                    raise JournalDamaged(f"batch {cut.start + 1} is missing")
                began = batch.records()[0].time
            elif batch.day in cut.days and any(
                isinstance(record, Opened | Received | Unnumbered) and record.time < began
                for record in batch.records()
            ):
                return True
        return False

    def _need_of(self, port: str, day: str) -> str | None:
        """Why the port's next login would need its newest venue session."""
        if day >= self._served_since:
            return "the venue may still serve it, and its fills would then be booked again"
        if port not in self._needs:
            book = load_day(self._journal, self._catalog, day, self._snapshots).latest_book(port)
            count = len(orders_to_carry(book)) if book else 0
            self._needs[port] = f"it has {counted(count, 'good-till-cancel order')}" if count else None
            if book is not None and port in book.day.state.halted:
                self._needs[port] = "it is halted"
        return self._needs[port]
