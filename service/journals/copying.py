"""Copies a journal batch for batch, so that checksums and event ids stay as they are."""

from collections.abc import Callable, Iterator

from ...events.fold.emit import EncodingSink
from ...events.journal.batches import Batch, JournalDamaged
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
    target.acquire()
    catalog = target.catalog()
    start = catalog.head
    _check_same(source, target, min(start, wanted.head))
    fold = Fold(source, SnapshotFolder(source.snapshot_folder), wanted, start)
    for batches in _commits(source.read(start, wanted.head)):
        sink = EncodingSink()
        for batch in batches:
            catalog = catalog.after(batch)
            if target.publishes_events:
                fold.apply(batch, sink)
        append_patiently(target, batches, catalog, sink.encoded)
        progress(catalog.head, wanted.head)
    if catalog.head < wanted.head:
        raise JournalDamaged(f"batch {catalog.head + 1} of {source.location} is missing")
    return catalog.head - start


def _check_same(source: Journal, target: Journal, number: int) -> None:
    """Checksums are chained, so one batch speaks for all before it."""
    if number and list(source.read(number - 1, number)) != list(target.read(number - 1, number)):
        raise UnusableInput(
            f"{target.location} holds a different journal from {source.location}; copy to a new one"
        )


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
