"""One process of the service: the production machines, recorder and fold, driven step by step."""

from ordertrail.events.fold.emit import EventSink
from ordertrail.events.journal.records import Adjusted, AlertRaised, Opened
from ordertrail.recovery.machine import Append, CannotSend, Connect, Disconnect, Log, SetReading, Write
from ordertrail.recovery.recorder import Recorder
from ordertrail.recovery.replay import Fold
from ordertrail.service.errors import JournalUnavailable
from ordertrail.service.journals.history import still_holds

from .back_office import Clerk
from .network import Line


class Node:
    """It starts as a standby, which follows the journal."""

    def __init__(self, chance, disk, snapshots, ports):
        self.fold = Fold(disk, snapshots, disk.catalog())
        self.shown_through = self.fold.head
        self.subscribers = []
        self.recorder = self.clerk = None
        self._knows_of_loss = False
        self.stage = "idle"
        """Of the commit: idle, prepared, storing or stored."""
        self._chance = chance
        self._disk = disk
        self._snapshots = snapshots
        self._ports = ports
        self._links = {}
        self._commit = None
        self._events = []
        self._paused = False
        self._backlog_limit = chance.choice((2_000, 10**9))

    @property
    def quiet(self):
        return self.stage == "idle" and self.recorder.idle and self.clerk.quiet

    @property
    def shows_books(self):
        """Not while they are ahead of the journal."""
        return self.stage == "idle" or not self._disk.publishes_events

    def notice_lost_tail(self):
        catalog, seen = self._disk.catalog(), self.fold.catalog
        if self.recorder is None and not still_holds(self._disk, catalog, seen.head, seen.checksum):
            self.crash()
            self.fold = Fold(self._disk, self._snapshots, catalog)
            self.shown_through, self._knows_of_loss = self.fold.head, True

    def follow(self):
        self.notice_lost_tail()
        for events in self.fold.events(self._disk.catalog().head):
            self._show(events)

    def take_over(self, limits, office):
        self._disk.acquire(self)
        self.follow()
        self.recorder = Recorder(self.fold)
        names = [port.name for port in self._ports]
        self.recorder.set_limits(limits, self.recorder.live_days(names), self._chance.now.wall)
        self.clerk = Clerk(self._chance, office, self.recorder, names)
        if self._knows_of_loss and self.fold.catalog.days:
            alert = AlertRaised(self._chance.now.wall, "journal_tail_lost", "the journal has gone back")
            self.recorder.submit(max(self.fold.catalog.days), alert)
        self._links = {port.name: Link(self._chance, port, self.recorder) for port in self._ports}

    def send(self, port, message, channel):
        link = self._links[port.name]
        try:
            link.machine.send(message, self._chance.now, channel=channel)
        except CannotSend:
            return
        link.carry_out()

    def step(self):
        """Raises WriterDisplaced."""
        for link in self._links.values():
            link.step()
        if self.shows_books:
            self.clerk.step()
        while not self._chance.fault("slow commit", 0.15) and self._advance_commit():
            pass
        paused = self.recorder.backlog_bytes >= self._backlog_limit
        if paused != self._paused:
            self._paused = paused
            self._chance.faults["full backlog"] += paused
            for link in self._links.values():
                link.machine.set_paused(paused, self._chance.now)
                link.carry_out()

    def save_snapshots(self):
        for books in self.fold.days.values():
            self._snapshots.save(books)

    def crash(self):
        for link in self._links.values():
            link.hang_up()
        for subscriber in list(self.subscribers):
            subscriber.leave()

    def _advance_commit(self):
        if self.stage == "idle":
            if self.recorder.idle:
                self._disk.check_writer(self)
                return False
            self._commit, self._events = self.recorder.prepare(), []
            if self._disk.publishes_events:
                self._fold_commit()
            self.stage = "prepared"
        elif self.stage == "stored":
            self._finish_commit()
        else:
            self.stage = "storing"
            try:
                self._disk.append(self, self._commit, self._events)
            except JournalUnavailable:
                return False
            self.stage = "stored"
        return True

    def _finish_commit(self):
        if not self._disk.publishes_events:
            self._fold_commit()
        self.stage = "idle"
        self._show(self._events)
        for record in self._commit.records:
            if (link := self._links.get(getattr(record, "session", None))) and type(record) is not Adjusted:
                link.machine.durable(record, self._chance.now)
                link.carry_out()
            if isinstance(record, Opened):
                self.recorder.forget_other_days(self._links)
            self.clerk.durable(record)

    def _fold_commit(self):
        sink = EventSink()
        self.recorder.apply(self._commit, sink)
        self._events = sink.take()

    def _show(self, events):
        self.shown_through = self.fold.head
        for subscriber in self.subscribers:
            subscriber.seen += events


class Link:
    """Carries out one machine's actions."""

    def __init__(self, chance, port, recorder):
        self.machine = port.machine(lambda: recorder.book(port.name), chance.now)
        self._chance = chance
        self._port = port
        self._recorder = recorder
        self._line = None

    def step(self):
        self.machine.tick(self._chance.now)
        self.carry_out()
        if self._line is not None and not self._line.step(self.machine):
            self._line = None
        self.carry_out()

    def carry_out(self):
        for action in self.machine.take_actions():
            match action:
                case Append(day, record):
                    self._recorder.submit(day, record)
                case Write(data) if self._line is not None:
                    self._line.write(data)
                case Connect(address):
                    self.hang_up()
                    self._line = Line(self._chance, self._port, int(address))
                case Disconnect():
                    self.hang_up()
                case SetReading(reading) if self._line is not None:
                    self._line.reading = reading
                case Log(_, text, fields):
                    self._chance.note(self._port.name, text, fields)

    def hang_up(self):
        if self._line is not None:
            self._line.abandon()
            self._line = None
