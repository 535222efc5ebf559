"""Copies a journal batch for batch, so that checksums and event ids stay as they are."""

from collections.abc import Callable, Iterator

from msgspec import structs

from ...events.fold.emit import EncodingSink
from ...events.journal.batches import Batch, JournalDamaged
from ...recovery.journal import WHOLE, Catalog
from ...recovery.recorder import COMMIT_BYTES
from ...recovery.replay import Fold
from ..errors import UnusableInput
from .base import Journal
from .committing import append_patiently
from .snapshots import SnapshotFolder


def copy_journal(source: Journal, target: Journal, progress: Callable[[int, int], None]) -> int:
    """Adds what `target` lacks of the source as it is now, and returns how many batches that was.

    `progress` hears the number of the last batch copied, and of the last that will be.
    """
    wanted = source.catalog()
    bounds = wanted.bounds
    if any(archive.location == target.name for archive in bounds.archives):
        raise UnusableInput(f"{target.location} is the archive of {source.location}; copy to a new journal")
    target.acquire()
    held = target.catalog()
    if held == Catalog() and bounds != WHOLE:
        target.set_catalog(held := wanted.at_start())
    if bounds.archives and (held.head < bounds.start or (held.bounds.before or "9999") < bounds.since):
        archive = bounds.archives[-1].location
        raise UnusableInput(f"{target.location} lacks days that were archived; copy {archive} to it first")
    check_same_chain(source, wanted, target, held)
    fold = Fold(source, SnapshotFolder(source.snapshot_folder), wanted, held.head)
    now = add_batches(source, target, wanted.head, lambda done: progress(done, wanted.head), fold)
    # A copy of an archive goes on with the archive's later days, or with those of its journal.
    if now.bounds.before is not None and now.bounds.before < (bounds.before or "9999"):
        if now.head > wanted.head:
            raise UnusableInput(f"{target.location} has batches that {source.location} lacks")
        wider = structs.replace(now.bounds, before=bounds.before, source=bounds.source)
        target.set_catalog(now.within(wider, wanted.days))
    return now.head - held.head


def add_batches(
    source: Journal, target: Journal, through: int, progress: Callable[[int], None], fold: Fold | None = None
) -> Catalog:
    """Returns the target's catalog. With `fold`, a target that stores events gets them too."""
    catalog = target.catalog()
    for batches in _commits(source.read(catalog.head, through)):
        sink = EncodingSink()
        for batch in batches:
            catalog = catalog.after(batch)
            if fold is not None and target.publishes_events:
                fold.apply(batch, sink)
        append_patiently(target, batches, catalog, sink.encoded)
        progress(catalog.head)
    if catalog.head < through:
        raise JournalDamaged(f"batch {catalog.head + 1} of {source.location} is missing")
    return catalog


def check_same_chain(source: Journal, ours: Catalog, target: Journal, theirs: Catalog) -> None:
    """Checksums are chained, so one batch speaks for all before it."""
    number = min(ours.head, theirs.head)
    if _checksum(source, ours, number) != _checksum(target, theirs, number):
        raise UnusableInput(
            f"{target.location} holds a different journal from {source.location}; name a new one"
        )


def _checksum(journal: Journal, catalog: Catalog, number: int) -> bytes | None:
    if number == catalog.bounds.start:
        return catalog.bounds.start_checksum
    return next((batch.checksum for batch in journal.read(number - 1, number)), None)


def _commits(batches: Iterator[Batch]) -> Iterator[list[Batch]]:
    commit: list[Batch] = []
    size = 0
    for batch in batches:
        commit.append(batch)
        size += len(batch.data)
        if size >= COMMIT_BYTES:
            yield commit
            commit, size = [], 0
    if commit:
        yield commit
