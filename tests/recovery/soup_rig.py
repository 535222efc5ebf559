"""A Soup machine with a clock that the test turns, and a journal that commits when asked."""

from functools import partial

import msgspec

from ordertrail.events.fold import views
from ordertrail.events.fold.emit import EventSink
from ordertrail.events.times import EASTERN, HOUR, MILLISECOND, SECOND, midnight
from ordertrail.recovery.machine import Append, Connect, Disconnect, Log, Now, SetReading, Write
from ordertrail.recovery.recorder import Recorder
from ordertrail.recovery.replay import Fold
from ordertrail.recovery.soup.packets import TRANSPORTS
from ordertrail.recovery.soup.session import SoupMachine
from ordertrail.recovery.soup.settings import SoupSettings
from tests.support.desk import DAY, MemoryJournal

PASSWORD = "S3cretWord"


class Rig:
    def __init__(self, addresses=("one:1",), transport="soupbintcp", protocol="ouch-4.2", **settings):
        self.settings = SoupSettings(
            session="port",
            protocol=protocol,
            transport=transport,
            addresses=list(addresses),
            username="USER",
            **settings,
        )
        self.transport = TRANSPORTS[transport]
        self.journal = MemoryJournal()
        self.now = Now(midnight(DAY, EASTERN) + 10 * HOUR, 0)
        self.stalled = False
        self.events, self.logs, self.connects = [], [], []
        self.restart()

    def restart(self, after=0):
        """As after a crash: only the journal is left."""
        self.now = Now(self.now.wall + int(after * SECOND), self.now.steady + int(after * SECOND))
        self.recorder = Recorder(Fold(self.journal, None, self.journal.catalog()))
        self.machine = SoupMachine(self.settings, PASSWORD, partial(self.recorder.book, "port"), self.now)
        self.address, self.written, self.reading = None, [], True

    def tell(self, method, *arguments):
        result = getattr(self.machine, method)(*arguments, self.now)
        self._act()
        while not self.stalled and not self.recorder.idle:
            commit, sink = self.recorder.prepare(), EventSink()
            self.journal.append(commit.batches, commit.catalog)
            self.recorder.apply(commit, sink)
            self.events += msgspec.to_builtins(sink.take())
            for record in commit.records:
                self.machine.durable(record, self.now)
            self._act()
        return result

    def wait(self, seconds, heartbeats=False):
        for _ in range(round(seconds * 20)):
            self.now = Now(self.now.wall + 50 * MILLISECOND, self.now.steady + 50 * MILLISECOND)
            if heartbeats and self.machine.status().state == "connected":
                self.feed("H")
            self.tell("tick")

    def ask(self):
        """Lets it connect, and returns the address, session and sequence of its login."""
        while self.machine.status().state != "connecting":
            self.wait(0.05)
        self.tell("connected")
        login = self.written[-1][3:] if self.transport.binary else self.written[-1][1:-1]
        return self.address, login[16:26].strip().decode(), int(login[26:])

    def accept(self, session="DAY1", sequence=1):
        self.tell("received", self.transport.login_accepted(session, sequence))

    def log_in(self, session="DAY1", sequence=1):
        asked = self.ask()
        self.accept(session, sequence)
        return asked

    def feed(self, kind, *payloads):
        self.tell("received", b"".join(self.transport.packet(kind, payload) for payload in payloads or [b""]))

    def cut(self):
        self.address = None
        self.tell("connection_lost", "cut")

    def sessions(self, *fields, day=DAY):
        return [
            tuple(getattr(row, name) for name in fields)
            for row in views.session_rows(self.recorder.fold.day(day))
        ]

    def packets(self, kind):
        return [packet[3:] for packet in self.written if packet[2:3] == kind.encode()]

    def _act(self):
        for action in self.machine.take_actions():
            match action:
                case Append():
                    self.recorder.submit(action.day, action.record)
                case Connect():
                    self.address, self.written, self.reading = action.address, [], True
                    self.connects.append((action.address, self.now.steady / SECOND))
                case Disconnect():
                    self.address = None
                case Write():
                    self.written.append(action.data)
                case SetReading():
                    self.reading = action.reading
                case Log():
                    self.logs.append(f"{action.level} {action.text} {action.fields}")
