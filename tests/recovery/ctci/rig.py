"""The CTCI machine between a simulated switch and a journal in memory, on a clock that the test turns."""

import msgspec

from ordertrail.events.fold import views
from ordertrail.events.fold.day import DayBooks
from ordertrail.events.journal.records import Sent
from ordertrail.events.protocols.ctci.envelope import Deframer
from ordertrail.events.protocols.ctci.inputs import lines_of, read_input
from ordertrail.events.times import EASTERN, HOUR, MILLISECOND, SECOND, midnight
from ordertrail.recovery.ctci.session import CtciMachine
from ordertrail.recovery.ctci.settings import CtciSettings, StationSettings
from ordertrail.recovery.machine import Append, Connect, Disconnect, Now, Write
from ordertrail.recovery.recorder import Recorder
from ordertrail.recovery.replay import Fold
from ordertrail.recovery.snapshot import pack_snapshot, unpack_snapshot
from ordertrail.service.simulator import compare
from ordertrail.service.simulator.ctci_station import Habits
from ordertrail.service.simulator.ctci_switch import Switch
from tests.support.ctci import fill
from tests.support.desk import DAY, MemoryJournal

TICK = 50 * MILLISECOND


def first(count, text):
    """For `lose_input` and `lose_output`: the first `count` messages that hold `text`."""
    lost = []

    def is_lost(message):
        if text in message and len(lost) < count:
            lost.append(message)
            return True
        return False

    return is_lost


class Rig:
    def __init__(self, habits=None, stations=None, seed=0, firms=(), **settings):
        habits, stations = habits or Habits(), stations or {1: "ABCDN2"}
        self.wall, self.steady = midnight(DAY, EASTERN) + 10 * HOUR, 0
        self.switch = Switch(lambda: self.wall, seed, stations=stations, habits=habits)
        self.station, self.market = self.switch.stations[1], self.switch.markets[1]
        self.settings = CtciSettings(
            **{"session": "port", "addresses": ["primary"], "logon_id": "ABCD", "firm": "ABCD", "send": True}
            | settings,
            stations={
                channel: StationSettings(name, habits.profile, firm=dict(firms).get(channel))
                for channel, name in stations.items()
            },
        )
        self.journal = MemoryJournal()
        self.reachable = self.committing = True
        self.lose_input = self.lose_output = lambda message: False
        self.attempts = []
        """Each connection attempt's second and address."""
        self.written = []
        """Each envelope that the machine wrote, with its time."""
        self._journaled = set()
        self._fills = 0
        self.restart()

    @property
    def now(self):
        return Now(self.wall, self.steady)

    def restart(self, from_snapshot=False):
        """As after SIGKILL: what was not committed is gone."""
        fold = Fold(self.journal, None, self.journal.catalog())
        if from_snapshot:
            fold.days[DAY] = DayBooks(unpack_snapshot(pack_snapshot(self.books())))
        self.line = None
        self.recorder = Recorder(fold)
        self.machine = CtciMachine(self.settings, lambda: self.recorder.book("port"), self.now)

    def run(self, seconds=0.1):
        for _ in range(round(seconds * SECOND / TICK)):
            self.wall, self.steady = self.wall + TICK, self.steady + TICK
            self.machine.tick(self.now)
            while self.exchange():
                pass
        return self

    def exchange(self):
        """One round of actions, a commit and the switch's output. Tells whether anything happened."""
        actions = self.machine.take_actions()
        for action in actions:
            self._carry_out(action)
        committed = self.committing and not self.recorder.idle
        if committed:
            self._commit()
        data = self.line.output(self.steady) if self.line else b""
        if kept := b"".join(each for each in _split(data) if not (each[12] and self.lose_output(each))):
            self.machine.received(kept, self.now)
        if self.line and self.line.closed:
            self.cut()
            return True
        return bool(actions or committed or data)

    def cut(self):
        self.line = None
        self.machine.connection_lost("cut", self.now)

    def send(self, *messages, **options):
        for message in messages:
            self.machine.send(message, self.now, **options)
        while self.exchange():
            pass

    def fills(self, count, lost=False, channel=1):
        """Executions of orders entered elsewhere, with references that count from 1."""
        station = self.switch.stations[channel]
        for _ in range(count):
            self._fills += 1
            station.emit(("HSW001", "R", fill(self._fills)))
            if lost:
                station.output.pop()

    def report(self, body, lost=False, channel=1, originator="ACE001", kind="R", **marks):
        station = self.switch.stations[channel]
        station.emit((originator, kind, body), **marks)
        if lost:
            station.output.pop()
        return self

    def earlier_days(self, count):
        """Fills that no day of ours may book."""
        for number in range(count):
            self.report(fill(900_000 + number), lost=True, originator="HSW001")
        self.station.start_day()
        return self

    def next_morning(self):
        """We stop, and start again at 07:00."""
        self.wall = midnight(DAY, EASTERN) + 31 * HOUR
        self.station.start_day()
        self.written.clear()
        self.restart()
        return self

    def inputs(self, category=None):
        read = [read_input(lines_of(each.data)) for _, each in self.written if each.channel]
        return [message for message in read if category in (None, message.category)]

    def requests(self):
        return [" ".join(message.body) for message in self.inputs("SUPER")]

    def controls(self):
        return [each.type.decode() for _, each in self.written if not each.channel]

    def books(self, day=DAY):
        return self.recorder.fold.day(day)

    def rows(self, kind, day=DAY):
        return msgspec.to_builtins(list(getattr(views, f"{kind}_rows")(self.books(day))))

    def column(self, kind, field, day=DAY):
        return [row[field] for row in self.rows(kind, day)]

    def booked(self, day=DAY):
        return [int(reference) for reference in self.column("execution", "exec_id", day)]

    def has_all_fills(self):
        """Each once, in order, with nothing to doubt."""
        return self.booked() == list(range(1, self._fills + 1)) and self.books().complete()

    def differences(self):
        theirs = self.market.books
        return [
            *compare.order_differences(theirs.order_rows(), self._delivered_orders()),
            *compare.position_differences(theirs.position_rows(), self.rows("position")),
        ]

    def _delivered_orders(self):
        known = {row["order_id"] for row in self.market.books.order_rows()}
        return [row for row in self.rows("order") if row["status"] != "rejected" or row["order_id"] in known]

    def _carry_out(self, action):
        match action:
            case Connect():
                self.attempts.append((self.steady // SECOND, action.address))
                if self.reachable:
                    self.line = self.switch.connect(0, self.steady)
                    self.machine.connected(self.now)
                else:
                    self.machine.connection_lost("refused", self.now)
            case Disconnect():
                self.line = None
            case Append():
                self.recorder.submit(action.day, action.record)
            case Write() if self.line:
                (message,) = Deframer().feed(action.data)
                assert not message.channel or message.data in self._journaled, "written before it was durable"
                self.written.append((self.steady, message))
                if not (message.channel and self.lose_input(message.data)):
                    self.line.received(action.data, self.steady)

    def _commit(self):
        commit = self.recorder.prepare()
        self.journal.append(commit.batches, commit.catalog)
        self.recorder.apply(commit)
        for record in commit.records:
            if isinstance(record, Sent):
                self._journaled.add(record.message)
            self.machine.durable(record, self.now)


def _split(data):
    start = 0
    while start < len(data):
        end = start + int.from_bytes(data[start : start + 2])
        yield data[start:end]
        start = end
