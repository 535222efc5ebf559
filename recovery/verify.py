"""Checks a journal against itself, and its snapshots against a full replay."""

from msgspec import Struct

from ..events.fold.day import DayBooks
from ..events.journal.batches import Batch, JournalDamaged
from ..events.journal.records import Received
from .journal import JournalReader, SnapshotReader
from .replay import Fold
from .snapshot import Snapshot, SnapshotUnusable, pack_snapshot


class Verdict(Struct):
    batches: int = 0
    messages: int = 0
    snapshots: int = 0
    days: int = 0
    findings: list[str] = []
    notes: list[str] = []


def verify_journal(journal: JournalReader, snapshots: SnapshotReader) -> Verdict:
    verdict = Verdict()
    try:
        catalog = journal.catalog()
        fold = Fold(journal, None, catalog.at_start())
        taken = {(day, number) for day in catalog.days for number in snapshots.batches(day)}
        for batch in journal.read(fold.head, catalog.head):
            verdict.batches += 1
            if not catalog.bounds.holds(batch.day):
                fold.apply(batch)
                continue
            books = fold.day(batch.day)
            held_before = _held(books)
            fold.apply(batch)
            _check_each_once(batch, books, held_before, verdict)
            if (batch.day, batch.number) in taken:
                _check_snapshot(snapshots, books, verdict)
            if batch.day in catalog.days and batch.number == catalog.days[batch.day].last:
                _check_continuity(books, verdict)
        if fold.head < catalog.head:
            raise JournalDamaged(f"batch {fold.head + 1} is missing")
        if fold.catalog != catalog:
            raise JournalDamaged("the list of days does not match the batches")
    except JournalDamaged as error:
        verdict.findings.append(f"the journal is damaged: {error}")
    return verdict


def _held(books: DayBooks) -> int:
    return sum(stream.held.count for book in books.books for stream in book.state.streams.values())


def _check_each_once(batch: Batch, books: DayBooks, held_before: int, verdict: Verdict) -> None:
    runs = [record for record in batch.records() if isinstance(record, Received)]
    count = sum(len(run.messages) for run in runs)
    verdict.messages += count
    # Only where the venue's own numbers place each message is a repeat known to be our fault.
    plain = all(
        (book := books.book(run.session, run.venue_session)) and book.protocol.is_numbered for run in runs
    )
    if plain and runs and _held(books) - held_before < count:
        verdict.findings.append(
            f"batch {batch.number} repeats sequence numbers that the journal already held"
        )


def _check_continuity(books: DayBooks, verdict: Verdict) -> None:
    verdict.days += 1
    for book in books.books:
        name = f"{books.day} session {book.session}"
        for channel, stream in book.state.streams.items():
            where = f"{name} channel {channel}" if channel else name
            verdict.findings += [
                f"{where} has a gap: {gap.missing} of messages {gap.first} to {gap.last} "
                f"{'is' if gap.missing == 1 else 'are'} missing"
                for gap in stream.gaps
            ]
        if book.state.holes:
            verdict.findings.append(f"{name} has a gap: an unknown number of messages is missing")


def _check_snapshot(snapshots: SnapshotReader, books: DayBooks, verdict: Verdict) -> None:
    name = f"the snapshot of {books.day} at batch {books.state.batch}"
    data = snapshots.load(books.day, books.state.batch)
    if data is None:
        return
    try:
        stored = Snapshot(data).taken_after(books.day, books.state.batch, books.state.checksum)
        contents = (stored.state(), stored.summary())
    except SnapshotUnusable as error:
        verdict.notes.append(f"{name} is never used, because {error}")
        return
    verdict.snapshots += 1
    # Both sides in their stored form, as a protocol may keep its memory in richer types while it works.
    fresh = Snapshot(pack_snapshot(books))
    if contents != (fresh.state(), fresh.summary()):
        verdict.findings.append(f"{name} differs from a full replay; delete it")
