"""A tap with a real recorder and fold, over a journal in memory. Frames come from dpkt."""

from ordertrail.events.times import MILLISECOND, SECOND
from ordertrail.recovery.journal import Archive, Bounds, Catalog
from ordertrail.recovery.machine import Append, Now
from ordertrail.recovery.recorder import Recorder
from ordertrail.recovery.replay import Fold
from ordertrail.recovery.tap.checkpoint import find_resume
from ordertrail.recovery.tap.machine import Reading, TapMachine
from ordertrail.service.config.tap import TapSessionConfig
from tests.service.importing.wire import OPENING, VENUE, ethernet


class Rig:
    def __init__(self, protocol="ouch-4.2", **keys):
        self.batches = []
        self.logs = []
        self.now = Now(OPENING + 400 * 86_400 * SECOND, 0)
        self.room = None
        """How many more records become durable before a crash."""
        config = TapSessionConfig(protocol=protocol, tap="unused", **{"tap_port": VENUE[1]} | keys)
        self._settings = config.settings("port")
        self._catalog = Catalog()
        self.restart()

    def catalog(self):
        return self._catalog

    def read(self, after, through, day=None):
        return (batch for batch in self.batches[after:through] if day in (None, batch.day))

    def restart(self):
        self.room = None
        self.recorder = Recorder(Fold(self, None, self._catalog))
        resume = find_resume(self, self._catalog, "port")
        self.tap = TapMachine(self._settings, lambda: self.recorder.book("port"), resume, self.now)

    def archive_before(self, day):
        """As a journal is when all of this port's days have left it."""
        self._catalog = self._catalog.within(Bounds(archives=(Archive("old.db", day, 0, 0, b""),)))
        self.restart()

    def see(self, frames, **reading):
        self.feed([(time, 1, ethernet(ip)) for time, ip in frames], **reading)

    def feed(self, frames, **reading):
        self.tap.read(Reading(frames, **reading), self.now)
        for action in self.tap.take_actions():
            if not isinstance(action, Append):
                self.logs.append(action)
            elif self.room != 0:
                self.room = self.room and self.room - 1
                self.recorder.submit(action.day, action.record)
        while not self.recorder.idle:
            commit = self.recorder.prepare()
            self.batches += commit.batches
            self._catalog = commit.catalog
            self.recorder.apply(commit)
            for record in commit.records:
                self.tap.durable(record, self.now)

    def wait(self, seconds):
        for _ in range(int(seconds * 4)):
            self.now = Now(*(each + 250 * MILLISECOND for each in self.now))
            self.feed([])

    def records(self, kind):
        return [record for batch in self.batches for record in batch.records() if isinstance(record, kind)]

    def days(self):
        return [self.recorder.fold.day(day) for day in sorted(self._catalog.days)]

    def sessions(self):
        books = (book for day in self.days() for book in day.books)
        return [(book.venue_session, book.state.messages, not book.incomplete_because()) for book in books]

    def fills(self):
        return sorted((each.token, each.match) for day in self.days() for each in day.executions)

    def alerts(self):
        return [alert.kind for day in self.days() for alert in day.state.alerts]
