"""Writing to a journal from a command that has nothing else to do meanwhile."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from ...events.fold.emit import EncodedEvent, EncodingSink
from ...events.journal.batches import Batch
from ...recovery import unknown_fills
from ...recovery.journal import Catalog
from ...recovery.recorder import Recorder
from ...recovery.replay import Fold
from ...recovery.snapshot import SnapshotUnusable
from ..errors import JournalUnavailable, UnusableInput
from . import open_journal
from .base import Journal
from .snapshots import SnapshotFolder

ATTEMPTS = 3


def commit_all(journal: Journal, recorder: Recorder) -> None:
    while not recorder.idle:
        sink = EncodingSink() if journal.publishes_events else None
        commit = recorder.prepare()
        recorder.apply(commit, sink)
        if commit.batches:
            append_patiently(journal, commit.batches, commit.catalog, sink.encoded if sink else ())


@contextmanager
def writing(location: str, advice: str) -> Iterator[Recorder]:
    """Commits what is submitted to the recorder. It refuses a journal that has a writer, with `advice`."""
    with open_journal(location, write=True) as journal:
        try:
            journal.acquire()
        except UnusableInput as error:
            raise UnusableInput(f"{error}{f'; {advice}' * ('one writer' in str(error))}") from error
        recorder = Recorder(Fold(journal, SnapshotFolder(journal.snapshot_folder), journal.catalog()))
        yield recorder
        commit_all(journal, recorder)
        # Only the newest batch's snapshot can answer without loading the day.
        snapshots = SnapshotFolder(journal.snapshot_folder)
        for day, books in recorder.fold.days.items():
            if snapshots.batches(day) and books.state.batch not in snapshots.batches(day):
                with suppress(OSError, SnapshotUnusable):
                    snapshots.save(books)


def alert_of_unknown_fills(journal: Journal, recorder: Recorder, day: str) -> None:
    fold = recorder.fold
    questions = unknown_fills.unanswered(fold.day(day))
    for _, alert in unknown_fills.answers(
        journal, fold.catalog, fold.snapshots, questions, fold.day(day).state.time
    ):
        recorder.submit(day, alert)
    commit_all(journal, recorder)


def append_patiently(
    journal: Journal, batches: Sequence[Batch], catalog: Catalog, events: Sequence[EncodedEvent]
) -> None:
    """Rides out a short outage, such as a change of Kafka's leader."""
    for _ in range(ATTEMPTS - 1):
        with suppress(JournalUnavailable):
            return journal.append(batches, catalog, events)
    return journal.append(batches, catalog, events)
