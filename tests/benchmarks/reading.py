"""ordertrail reading a journal. Run by `probe.measured`."""

import sys

from ordertrail.events.fold.emit import EncodingSink
from ordertrail.events.fold.views import position_rows
from ordertrail.recovery.replay import Fold
from ordertrail.service.journals import open_journal
from ordertrail.service.journals.queries import collector_paused, read_day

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


def as_json(journal):
    catalog = journal.catalog()
    fold, count = Fold(journal, None, catalog, 0), 0
    with collector_paused():
        for batch in journal.read(0, catalog.head):
            sink = EncodingSink()
            fold.apply(batch, sink)
            count += len(sink.encoded)
    return count, fold


WORK = {
    "replay": lambda journal: books(journal, False),
    "snapshot": lambda journal: books(journal, True),
    "events": events,
    "json": as_json,
}

if __name__ == "__main__":
    with open_journal(sys.argv[2]) as opened:
        report(lambda: WORK[sys.argv[1]](opened))
