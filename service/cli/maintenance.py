"""Commands that look after a journal."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from ...events.wording import noun
from ...recovery.snapshot import SnapshotUnusable
from ...recovery.verify import verify_journal
from ..errors import UnusableInput
from ..journals import open_journal
from ..journals.committing import writing
from ..journals.queries import collector_paused, open_days
from ..journals.snapshots import SnapshotFolder
from .options import DEFAULT_JOURNAL, DayOption, JournalOption, JournalsOption, checked_day


def verify(
    journal: JournalsOption = None,
    against_venue: Annotated[
        Path | None,
        typer.Option(
            metavar="CONFIG", help="Log in from sequence 1 and compare every byte with the journal."
        ),
    ] = None,
) -> None:
    """Check checksums, sequence numbers and snapshots. Exits 1 if anything is wrong or missing."""
    if against_venue is None:
        findings = [finding for location in journal or [DEFAULT_JOURNAL] for finding in _verify(location)]
    else:
        from ..reconcile.venue_check import verify_against_venue

        findings = verify_against_venue(against_venue, journal[-1] if journal else None)
    print("\n".join(findings) or "ok")
    if findings:
        raise typer.Exit(1)


def snapshot(journal: JournalOption = DEFAULT_JOURNAL, day: DayOption = None) -> None:
    """Write a snapshot of one day, so that reading it is quick. `run` does this by itself."""
    with collector_paused(), open_days([journal], day) as days:
        for each in days:
            try:
                print(SnapshotFolder(each.journal.snapshot_folder).save(each.books))
            except SnapshotUnusable as error:
                raise UnusableInput(f"no snapshot can be made: {error}") from error


def load_positions(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Columns: firm, symbol, net, avg_cost, currency.")
    ],
    day: Annotated[
        str, typer.Option(metavar="YYYY-MM-DD", callback=checked_day, help="The day that they open.")
    ],
    journal: JournalOption = DEFAULT_JOURNAL,
) -> None:
    """Set a day's opening positions. While `run` holds the journal, use its config instead."""
    from ..sheets.reference_tables import read_opening_positions

    positions = read_opening_positions(file)
    with writing(journal, "while it runs, use its config") as recorder:
        recorder.set_opening_positions(day, positions, time.time_ns())
    print(f"{day} opens with {len(positions)} {noun(len(positions), 'position')}", file=sys.stderr)


def _verify(location: str) -> list[str]:
    with open_journal(location) as journal, collector_paused():
        verdict = verify_journal(journal, SnapshotFolder(journal.snapshot_folder))
    print(
        f"{location}: checked {verdict.batches} {noun(verdict.batches, 'batch', 'batches')}, "
        f"{verdict.messages} {noun(verdict.messages, 'message')}, {verdict.days} {noun(verdict.days, 'day')} "
        f"and {verdict.snapshots} {noun(verdict.snapshots, 'snapshot')}"
    )
    for note in verdict.notes:
        print(note)
    return verdict.findings
