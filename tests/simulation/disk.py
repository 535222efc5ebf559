"""A journal back end and a snapshot folder in memory, with the faults that their contracts allow."""

from ordertrail.events.journal.batches import unpack_batch
from ordertrail.events.protocols.ctci.inputs import lines_of
from ordertrail.recovery.journal import Catalog
from ordertrail.recovery.snapshot import pack_snapshot
from ordertrail.service.errors import JournalUnavailable, WriterDisplaced

from .chance import require


class Disk:
    def __init__(self, chance):
        self.publishes_events = chance.maybe(0.5)
        self.topic = []
        """The events stored with their batches, where the back end does that."""
        self.records = []
        """Each stored record, with its day."""
        self.lost = []
        """The same for those that went with a lost tail."""
        self._chance = chance
        self._ends = []
        """Where the journal ended before each commit that it may yet lose."""
        self._batches = []
        self._catalog = Catalog()
        self._writer = None
        self._stalled_steps = 0

    def catalog(self):
        return self._catalog

    def read(self, after, through, day=None):
        require(through <= self._catalog.head, "durable first", f"batch {through} was read before its commit")
        return (batch for batch in self._batches[after:through] if day in (None, batch.day))

    def acquire(self, writer):
        self._writer = writer

    def check_writer(self, writer):
        if writer is not self._writer:
            raise WriterDisplaced

    def sync(self):
        self._ends.clear()

    def lose_tail(self, commits):
        del self._ends[max(0, len(self._ends) - commits) + 1 :]
        if self._ends:
            self._catalog, records, events = self._ends.pop()
            self._chance.note("the journal goes back to batch", self._catalog.head)
            self.lost += self.records[records:]
            del self._batches[self._catalog.head :], self.records[records:], self.topic[events:]

    def append(self, writer, commit, events):
        chance = self._chance
        self.check_writer(writer)
        if chance.fault("stalled journal", 0.01):
            self._stalled_steps = chance.randint(3, 60)
        self._stalled_steps = 0 if chance.healed else max(0, self._stalled_steps - 1)
        if self._stalled_steps or chance.fault("failed commit", 0.04):
            raise JournalUnavailable
        if commit.batches and self._catalog != commit.catalog:
            self._ends.append((self._catalog, len(self.records), len(self.topic)))
            for batch in commit.batches:
                stored = unpack_batch(batch.data, f"batch {batch.number}")
                self._catalog = self._catalog.after(stored)
                self._batches.append(stored)
                for record in stored.records():
                    self.records.append((stored.day, record))
                    for line in _described(record) if chance.is_traced else ():
                        chance.note("stored", stored.number, stored.day, line)
            self.topic += events
        if chance.fault("unknown commit outcome", 0.04):
            raise JournalUnavailable


class Snapshots:
    def __init__(self, chance):
        self._chance = chance
        self._files = {}

    def save(self, books):
        data = pack_snapshot(books)
        chance = self._chance
        if chance.fault("damaged snapshot", 0.2):
            at = chance.randrange(len(data))
            flipped = data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]
            data = chance.choice([flipped, flipped, data[:at], None, *list(self._files.values())[-1:]])
        self._files[books.day, books.state.batch] = data

    def batches(self, day):
        return [batch for each, batch in self._files if each == day]

    def load(self, day, batch):
        return self._files[day, batch]

    def passed_over(self, day, batch, reason):
        self._chance.note("snapshot passed over", day, batch, reason)


def _described(record):
    """CTCI's messages are shown whole, as their numbers are in their text."""
    head = f"{getattr(record, 'session', '')} {getattr(record, 'venue_session', '')} {type(record).__name__}"
    messages = getattr(record, "messages", [record.message] if hasattr(record, "message") else [])
    if getattr(record, "channel", 0) and messages:
        return [f"{head} {record.channel}: {' | '.join(lines_of(message))}" for message in messages]
    numbers = [
        f"{name} {getattr(record, name)}" for name in ("first", "last", "number") if hasattr(record, name)
    ]
    return [" ".join([head, *numbers, f"x{len(messages)}" if len(messages) > 1 else ""])]
