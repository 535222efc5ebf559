"""Writing to a journal from a command that has nothing else to do meanwhile."""

from collections.abc import Sequence
from contextlib import suppress

from ...events.fold.emit import EncodedEvent, EncodingSink
from ...events.journal.batches import Batch
from ...recovery.journal import Catalog
from ...recovery.recorder import Recorder
from ..errors import JournalUnavailable
from .base import Journal

ATTEMPTS = 3


def commit_all(journal: Journal, recorder: Recorder) -> None:
    while not recorder.idle:
        sink = EncodingSink() if journal.publishes_events else None
        commit = recorder.prepare()
        recorder.apply(commit, sink)
        if commit.batches:
            append_patiently(journal, commit.batches, commit.catalog, sink.encoded if sink else ())


def append_patiently(
    journal: Journal, batches: Sequence[Batch], catalog: Catalog, events: Sequence[EncodedEvent]
) -> None:
    """Rides out a short outage, such as a change of Kafka's leader."""
    for _ in range(ATTEMPTS - 1):
        with suppress(JournalUnavailable):
            return journal.append(batches, catalog, events)
    return journal.append(batches, catalog, events)
