"""ordertrail reading a journal. Run by `probe.measured`."""

import sys

from ordertrail.events.fold.views import position_rows
from ordertrail.recovery.replay import Fold
from ordertrail.service.journals import open_journal
from ordertrail.service.journals.queries import read_day

from .probe import report


def books(journal, use_snapshots):
    catalog = journal.catalog()
    day = read_day(journal, catalog, catalog.latest_day(), None, use_snapshots)
    return len(day.books[0].orders), day


def events(journal):
    """Every event of every day, and then the last day's P&L."""
    fold = Fold(journal, None, journal.catalog(), 0)
    count = sum(map(len, fold.events(fold.catalog.head)))
    return count, (fold, list(position_rows(fold.day(fold.catalog.latest_day()))))


if __name__ == "__main__":
    work = {"replay": lambda j: books(j, False), "snapshot": lambda j: books(j, True), "events": events}[
        sys.argv[1]
    ]
    with open_journal(sys.argv[2]) as opened:
        report(lambda: work(opened))
