"""What must hold for every journal, whatever its messages say."""

from contextlib import suppress

import msgspec

from ordertrail.events.fold import views
from ordertrail.events.fold.day import DayBooks, DayState
from ordertrail.events.fold.emit import EventSink
from ordertrail.events.reconcile.checks import check_session
from ordertrail.recovery.snapshot import SnapshotUnusable, pack_snapshot, unpack_snapshot

KINDS = ("order", "execution", "position", "session", "alert", "anomaly")


def check_journal(batches):
    """A replay with events and one without, by way of snapshots, give the same rows."""
    for day in dict.fromkeys(batch.day for batch in batches):
        own = [batch for batch in batches if batch.day == day]
        watched, quiet, sink = DayBooks(DayState(day)), DayBooks(DayState(day)), EventSink(raw=True)
        for index, batch in enumerate(own):
            watched.apply(batch, sink)
            quiet.apply(batch)
            if index in (len(own) // 2, len(own) - 1):
                quiet = _restored(quiet)
        msgspec.json.encode(sink.take())
        for kind in KINDS:
            assert _rows(watched, kind) == _rows(quiet, kind), f"the {kind} rows depend on the replay"
        msgspec.json.encode(list(views.limit_rows(watched)))
        for book in quiet.books:
            list(check_session(book))


def _restored(books):
    # Amounts past 64 bits are refused a snapshot, but one that was written must be readable.
    packed = None
    with suppress(SnapshotUnusable):
        packed = pack_snapshot(books)
    return books if packed is None else DayBooks(unpack_snapshot(packed))


def _rows(books, kind):
    return msgspec.json.encode(list(getattr(views, f"{kind}_rows")(books)))
