"""A recorder over a journal in memory, for tests of the books that read as short stories."""

import msgspec

from ordertrail.events.fold import views
from ordertrail.events.fold.emit import EventSink
from ordertrail.events.journal import records
from ordertrail.events.money import parse_money
from ordertrail.events.protocols import protocol_named
from ordertrail.events.times import HOUR, midnight
from ordertrail.recovery.adjusting import Adjustment, record_for
from ordertrail.recovery.journal import Catalog
from ordertrail.recovery.recorder import Recorder
from ordertrail.recovery.replay import Fold

DAY = "2026-03-17"


class MemoryJournal:
    def __init__(self):
        self.batches = []
        self._catalog = Catalog()

    def catalog(self):
        return self._catalog

    def read(self, after, through, day=None):
        return (batch for batch in self.batches[after:through] if day in (None, batch.day))

    def append(self, batches, catalog, events=()):
        self.batches += batches
        self._catalog = catalog


class Desk:
    """One port. Rows and events come back as plain dictionaries, as users see them."""

    def __init__(self, protocol="ouch-4.2", journal=None, session="port", venue_session="DAY1", **opened):
        self.protocol = protocol_named(protocol)
        self.journal = journal or MemoryJournal()
        self.recorder = Recorder(Fold(self.journal, None, self.journal.catalog()))
        self.session = session
        self.events = []
        self.open(venue_session, **opened)

    def open(self, venue_session, day=DAY, **opened):
        self.day, self.venue_session, self.next, self.sent = day, venue_session, 1, 0
        self.time = midnight(day, self.protocol.zone) + 10 * HOUR
        self.record(records.Opened, self.protocol.name, **opened)

    def record(self, kind, *fields, **named):
        self.submit(kind(self.session, self.venue_session, self.time, *fields, **named))

    def submit(self, record):
        self.recorder.submit(self.day, record)
        self.commit()

    def commit(self):
        sink = EventSink()
        while not self.recorder.idle:
            commit = self.recorder.prepare()
            self.journal.append(commit.batches, commit.catalog)
            self.recorder.apply(commit, sink)
        self.events += msgspec.to_builtins(sink.take())

    def receive(self, *messages, first=None):
        """Each message is bytes, or the fields to encode."""
        first = first or self.next
        raw = [m if isinstance(m, bytes) else self.protocol.outbound.encode(m) for m in messages]
        self.next = max(self.next, first + len(raw))
        self.record(records.Received, first, raw)

    def send(self, message):
        self.sent += 1
        raw = message if isinstance(message, bytes) else self.protocol.inbound.encode(message)
        self.record(records.Sent, self.sent, raw)

    @property
    def books(self):
        return self.recorder.fold.day(self.day)

    def rows(self, kind, day=None):
        """`kind` is order, execution, position, session, alert or anomaly."""
        rows = getattr(views, f"{kind}_rows")(self.recorder.fold.day(day or self.day))
        return msgspec.to_builtins(list(rows))

    def only(self, kind, *fields):
        """The one row of this kind; with `fields`, just their values."""
        (row,) = self.rows(kind)
        return tuple(row[field] for field in fields) if fields else row

    def anomalies(self):
        return [row["kind"] for row in self.rows("anomaly")]

    def types(self):
        return [event["type"] for event in self.events]

    def opening(self, *rows):
        """Each is a firm, a symbol, a net and an average cost."""
        positions = [
            records.OpeningPosition(firm, symbol, None, net, parse_money(cost))
            for firm, symbol, net, cost in rows
        ]
        self.recorder.set_opening_positions(self.day, positions, self.time)
        self.commit()

    def adjust(self, kind, exec_id, day=None, **fields):
        """Tells whether anything was journaled."""
        asked = Adjustment(kind, self.session, str(exec_id), "ann", "a call from Nasdaq", **fields)
        record = record_for(self.recorder.fold.day(day or self.day), asked, self.time)
        if record is not None:
            self.recorder.submit(day or self.day, record)
            self.commit()
        return record is not None

    def values(self, kind, *fields, day=None):
        return [tuple(row[field] for field in fields) for row in self.rows(kind, day)]
