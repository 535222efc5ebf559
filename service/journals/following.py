"""Events straight from a journal, as it grows."""

import time
from collections.abc import Iterator
from contextlib import suppress

from ...events.rows import Event
from ...recovery.replay import Fold, resume
from ..errors import JournalUnavailable, UnusableInput
from .base import Journal
from .history import still_holds
from .snapshots import SnapshotFolder

POLL_SECONDS = 0.05
START = "start"


def begin(journal: Journal, cursor: str | None, use_snapshots: bool = True) -> tuple[Fold, list[Event]]:
    """`cursor` is an event's id, `start`, or None for now."""
    snapshots = SnapshotFolder(journal.snapshot_folder) if use_snapshots else None
    if cursor is None:
        return Fold(journal, snapshots, journal.catalog()), []
    return resume(journal, snapshots, None if cursor == START else cursor)


def follow(journal: Journal, cursor: str | None, use_snapshots: bool = True) -> Iterator[list[Event]]:
    """Never ends, and rides out an outage once it has begun.

    The first list comes as soon as the starting point is fixed, and an empty one after each idle poll.
    """
    fold, rest = begin(journal, cursor, use_snapshots)
    seen = fold.catalog
    yield rest
    while True:
        before = fold.head
        with suppress(JournalUnavailable):
            catalog = journal.catalog()
            if not still_holds(journal, catalog, seen.head, seen.checksum):
                raise UnusableInput(
                    f"{journal.location} has lost its tail, perhaps with events that were printed; "
                    "start again from an earlier cursor"
                )
            seen = catalog
            yield from fold.events(fold.aim_at(catalog))
        if fold.head == before:
            time.sleep(POLL_SECONDS)
            yield []
