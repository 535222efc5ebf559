"""Moves a journal's earlier days into an archive.

Each step is durable before the next, and can be done again:

1. The batches are copied. The archive stores them, but does not show their days yet.
2. They are read back and compared. Then the archive's catalog takes the days in.
3. The journal's catalog gives the days up, and names the archive.
4. Their space is freed.
"""

from collections.abc import Callable
from itertools import zip_longest

from msgspec import structs

from ...events.journal.batches import JournalDamaged
from ...recovery.cuts import Cut
from ...recovery.journal import Archive, Catalog
from ..errors import UnusableInput
from .base import Journal
from .copying import add_batches, check_same_chain
from .snapshots import SnapshotFolder

Progress = Callable[[str, int, int], None]
"""Hears the step's name, and how many of its batches are done."""


def archive_days(journal: Journal, archive: Journal, cut: Cut, progress: Progress) -> None:
    """The caller is the writer of both."""
    catalog = journal.catalog()
    start = catalog.bounds.start
    _prepare(journal, catalog, archive)
    add_batches(
        journal, archive, cut.through, lambda done: progress("Copying", done - start, cut.through - start)
    )
    checksum = _compare(journal, catalog, archive, cut, progress)

    held = archive.catalog()
    wider = structs.replace(
        held.bounds, before=max(cut.before, held.bounds.before or ""), source=journal.name
    )
    archive.set_catalog(held.within(wider, cut.days))

    earlier = catalog.bounds.archives
    if earlier and earlier[-1].location == archive.name and earlier[-1].after >= held.bounds.start:
        earlier = earlier[:-1]
    first_kept = next(journal.read(cut.start, cut.start + 1))
    archives = (*earlier, Archive(archive.name, cut.before, start, cut.through, checksum))
    bounds = structs.replace(
        catalog.bounds, start=cut.start, start_checksum=first_kept.previous, archives=archives
    )
    journal.set_catalog(catalog.within(bounds))
    free_space(journal, progress)


def check_last_archive(journal: Journal, archive: Journal, progress: Progress) -> None:
    """Before an interrupted run is finished, as the archive may have come to harm since."""
    last = journal.catalog().bounds.archives[-1]
    catalog = archive.catalog()
    checksum = None
    if (
        catalog.bounds.start <= last.after
        and last.through <= catalog.head
        and last.before <= (catalog.bounds.before or last.before)
    ):
        for number, batch in enumerate(archive.read(last.after, last.through), last.after + 1):
            if batch.number != number:
                break
            checksum = batch.checksum
            progress("Verifying", number - last.after, last.through - last.after)
    if checksum != last.checksum:
        raise UnusableInput(
            f"{archive.location} lacks what was archived to {last.location}; nothing was freed"
        )


def free_space(journal: Journal, progress: Progress) -> None:
    progress("Freeing space", 0, 0)
    SnapshotFolder(journal.snapshot_folder).forget_days_before(journal.catalog().bounds.since)
    journal.free_space()


def _prepare(journal: Journal, catalog: Catalog, archive: Journal) -> None:
    bounds, held = catalog.bounds, archive.catalog()
    if held == Catalog():
        empty = structs.replace(bounds, before=bounds.since, source=journal.name)
        archive.set_catalog(catalog.at_start().within(empty))
        return
    if held.bounds.before is None:
        raise UnusableInput(
            f"{archive.location} is a journal in its own right, and no archive; name a new one"
        )
    if bounds.archives and (held.head < bounds.start or held.bounds.before < bounds.since):
        raise UnusableInput(
            f"{archive.location} does not lead up to this journal, whose days before {bounds.since} "
            f"went to {bounds.archives[-1].location}; name that archive, or a new one"
        )
    check_same_chain(journal, catalog, archive, held)


def _compare(journal: Journal, catalog: Catalog, archive: Journal, cut: Cut, progress: Progress) -> bytes:
    """Returns the checksum of the last batch."""
    found = catalog.at_start()
    start = found.head
    for ours, theirs in zip_longest(journal.read(start, cut.through), archive.read(start, cut.through)):
        if ours != theirs:
            raise JournalDamaged(
                f"{archive.location} does not give batch {found.head + 1} back as it was; nothing was deleted"
            )
        found = found.after(ours)
        progress("Verifying", found.head - start, cut.through - start)
    if found.head != cut.through or any(found.days.get(day) != entry for day, entry in cut.days.items()):
        raise JournalDamaged("the list of days does not match the batches; nothing was deleted")
    return found.checksum
