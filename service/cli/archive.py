"""`ordertrail archive`."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from ...events.times import EASTERN, day_of
from ...events.wording import counted
from ...recovery.cuts import Cutter, NoCut
from ..errors import UnusableInput
from ..journals import archiving, open_journal
from ..journals.base import Journal
from ..journals.snapshots import SnapshotFolder
from .options import DEFAULT_JOURNAL, JournalOption, checked_day

_SECONDS_PER_LINE = 5.0


def _checked_before(day: str) -> str | None:
    try:
        return checked_day(day)
    except UnusableInput as error:
        raise UnusableInput(str(error).replace("--day", "--before", 1)) from None


def archive(
    before: Annotated[
        str, typer.Option(metavar="YYYY-MM-DD", callback=_checked_before, help="The first day to keep.")
    ],
    to: Annotated[str, typer.Option(metavar="DEST", help="A new journal, or this one's earlier archive.")],
    journal: JournalOption = DEFAULT_JOURNAL,
    retire: Annotated[
        list[str] | None,
        typer.Option(metavar="SESSION", help="A port that will not be recorded again. Repeat it for more."),
    ] = None,
) -> None:
    """Move a journal's earlier days into an archive, and free their space.

    The copy is verified before anything is deleted. Run it again to finish after an interruption.
    """
    with open_journal(journal) as source, _progress() as progress:
        source.acquire()
        source.catalog().bounds.check_writable()
        snapshots, today = SnapshotFolder(source.snapshot_folder), day_of(time.time_ns(), EASTERN)
        try:
            cut = Cutter(source, snapshots, today, retire or ()).cut(before)
        except NoCut as error:
            raise UnusableInput(str(error)) from error
        if cut is None:
            _finish_last_run(source, to, progress)
            outcome = f"Nothing to archive: {journal} has no day before {before}."
        else:
            with open_journal(to, write=True) as target:
                if target.name == source.name:
                    raise UnusableInput("--to names the journal itself; name another")
                target.acquire()
                archiving.archive_days(source, target, cut, progress)
            span = " to ".join(dict.fromkeys([min(cut.days), max(cut.days)]))
            kept = counted(len(source.catalog().days), "day")
            outcome = f"Archived {counted(len(cut.days), 'day')} ({span}) to {to}. {journal} keeps {kept}."
    print(outcome, file=sys.stderr)


def _finish_last_run(source: Journal, to: str, progress: archiving.Progress) -> None:
    if source.catalog().bounds.archives:
        if source.stores_archived():
            with open_journal(to) as target:
                archiving.check_last_archive(source, target, progress)
        archiving.free_space(source, progress)


@contextmanager
def _progress() -> Iterator[archiving.Progress]:
    """A bar on a terminal. A log gets a line for each step, and more as a long one goes on."""
    from rich.console import Console
    from rich.progress import Progress

    last_step, last_line = "", 0.0

    def show(step: str, done: int, total: int) -> None:
        nonlocal last_step, last_line
        if sys.stderr.isatty():
            bar.update(task, description=step, completed=done, total=total or None)
        elif step != last_step or time.monotonic() - last_line > _SECONDS_PER_LINE:
            last_step, last_line = step, time.monotonic()
            share = f": {done:,} of {counted(total, 'batch', 'batches')}" if total else ""
            print(step + share, file=sys.stderr)

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        task = bar.add_task("Reading", total=None)
        yield show
