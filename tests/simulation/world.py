"""One run: trade under faults, heal them, and check the invariants."""

from itertools import zip_longest

import msgspec

from ordertrail.events.fold import views
from ordertrail.events.fold.day import DayBooks, DayState
from ordertrail.events.journal import records
from ordertrail.events.money import SCALE
from ordertrail.events.protocols import PROTOCOL_NAMES, protocol_named
from ordertrail.events.times import HOUR, MILLISECOND, SECOND
from ordertrail.recovery.replay import Fold, load_day
from ordertrail.recovery.steps import finish
from ordertrail.recovery.story import search_books, story
from ordertrail.service.errors import WriterDisplaced

from .back_office import BackOffice
from .chance import Chance, require
from .ctci_port import SimulatedCtciPort
from .disk import Disk, Snapshots
from .node import Node
from .promises import Promises
from .soup_port import SimulatedSoupPort
from .subscriber import Subscriber
from .tap_port import SimulatedTapPort

TAPPED_EVERY = 5
"""On one seed in so many, the first port is seen through a tap. On another, US Soup ports trade at night."""
TIME_TO_SETTLE = 300 * SECOND
STORIES = 3
_FROM_THE_OFFICE = (
    records.Adjusted,
    records.MarksSet,
    records.PositionsCarried,
    records.OpeningPositionsSet,
    records.OpeningPositionsMissing,
)
_CRASHES = {"idle": "before", "prepared": "before", "storing": "during", "stored": "after"}
_VIEWS = (views.order_rows, views.execution_rows, views.position_rows, views.session_rows, views.alert_rows)


class World:
    def __init__(self, seed, trace=None, protocols=PROTOCOL_NAMES):
        self.chance = chance = Chance(seed, trace)
        self.disk = Disk(chance)
        self.snapshots = Snapshots(chance)
        self.protocols = [chance.choice(protocols) for _ in range(chance.choice((1, 1, 2)))]
        self.is_tapped = seed % TAPPED_EVERY == TAPPED_EVERY - 1
        self.is_night = seed % TAPPED_EVERY == 0 and all(
            protocol_named(name).has_night_session for name in self.protocols
        )
        if self.is_night:
            chance.count("night session")
            # From 10:00 to the night's start, to just before its midnight, or to after it.
            chance.advance(chance.choice((11 * HOUR, 14 * HOUR - chance.randint(1, 20) * SECOND, 15 * HOUR)))
        self.ports = [self._new_port(*numbered) for numbered in enumerate(self.protocols)]
        self.office = BackOffice(chance, self.ports, carries=chance.maybe(0.35))
        self.ends_healed = chance.maybe(0.85)
        self.subscribers = [Subscriber(chance, self.disk, self.snapshots) for _ in range(2)]
        self.writer = self.standby = self.frozen = None
        """The frozen one was the writer, and does not know that it no longer is."""

    def run(self):
        chance = self.chance
        sessions = chance.choice((2, 2, 3, 3, 6) if self.office.carries else (1, 1, 1, 2, 3))
        for remaining in reversed(range(sessions)):
            self._trade(chance.randint(60, 160) // sessions)
            if remaining:
                self._roll()
        if self.ends_healed:
            self._settle()
            if chance.maybe(0.5):
                self._close()
                self._settle()
        else:
            self._end_unhealed()
        self._check()

    def _end_unhealed(self):
        """The venues close, and mostly go on to the next day, while the faults last. Then all stops."""
        chance = self.chance
        chance.count("unhealed end")
        self._close()
        self._trade(chance.randint(0, 30))
        if chance.maybe(0.7):
            chance.advance(24 * HOUR)
            for port in self.ports:
                port.open_next(True)
            self._trade(chance.randint(5, 50))

    def _close(self):
        for port in self.ports:
            port.close()

    def _new_port(self, number, protocol):
        common = (self.chance, self.disk, f"{protocol}#{number}", f"FRM{'AB'[number]}")
        if self.is_tapped and number == 0 and protocol != "ctci":
            return SimulatedTapPort(*common, protocol)
        if protocol == "ctci":
            return SimulatedCtciPort(*common)
        return SimulatedSoupPort(*common, protocol, self.is_night)

    def _trade(self, steps):
        for _ in range(steps):
            for port in self.ports:
                port.step(self._send)
            self._step()

    def _send(self, port, message, channel):
        if self.writer is not None:
            self.writer.send(port, message, channel)

    def _roll(self):
        chance = self.chance
        withdrawn = all(port.may_be_withdrawn for port in self.ports) and chance.fault(
            "session withdrawn", 0.3
        )
        if not withdrawn or chance.maybe(0.5):
            self._close()
            self._trade(chance.randint(0, 10))
        if not withdrawn:
            self._settle()
            chance.healed = False
        self.disk.sync()
        if chance.maybe(0.75):
            chance.count("day roll")
            # Before dawn the venue still serves yesterday's session.
            chance.advance(18 * HOUR)
            # Stamps have no date, so a session that is first met days later cannot be dated.
            if self.office.carries and not withdrawn and chance.maybe(0.2):
                chance.count("weekend")
                chance.advance(48 * HOUR)
            for _ in range(chance.randint(0, 15)):
                self._step()
            chance.advance(6 * HOUR)
        else:
            chance.count("second session in a day")
        for port in self.ports:
            port.open_next(withdrawn)

    def _step(self):
        chance = self.chance
        chance.advance(chance.randint(20 * MILLISECOND, (900 if chance.healed else 300) * MILLISECOND))
        if "ctci" not in self.protocols and chance.fault("lost tail", 0.003):
            self._lose_tail()
        self.office.step(self.writer)
        self._step_frozen()
        self._step_writer()
        if self.standby is None and chance.fault("standby", 0.01):
            self.standby = self._new_node()
        if self.standby is not None and chance.maybe(0.3):
            self.standby.follow()
        for subscriber in self.subscribers:
            node = chance.choice((self.writer, self.writer, self.standby))
            if subscriber.node is None and node is not None and chance.maybe(0.02):
                subscriber.join(node)
            elif chance.fault("subscriber leaves", 0.005):
                subscriber.leave()

    def _lose_tail(self):
        """The writer finds out at once and starts again. A standby finds out when it next looks."""
        for node in filter(None, (self.writer, self.frozen)):
            node.crash()
        self.writer = self.frozen = None
        self.disk.lose_tail(self.chance.choice((1, 2, 5, 30)))
        if isinstance(self.ports[0], SimulatedTapPort):
            self.ports[0].note_lost_tail()
        if self.chance.maybe(0.5):
            self._start_writer(self._new_node())

    def _step_writer(self):
        chance, writer = self.chance, self.writer
        if writer is None:
            if chance.maybe(0.3):
                self._start_writer()
        elif chance.fault(f"crash {_CRASHES[writer.stage]} a commit", 0.01 if writer.quiet else 0.04):
            self._crash_writer()
        elif self.standby and not self.frozen and chance.fault("failover from a frozen writer", 0.02):
            self.frozen = writer
            self._start_writer()
        else:
            writer.step()
            if not chance.healed and chance.maybe(0.04):
                writer.save_snapshots()

    def _step_frozen(self):
        if self.frozen is not None and self.chance.maybe(0.2):
            try:
                self.frozen.save_snapshots()
                self.frozen.step()
            except WriterDisplaced:
                self.frozen.crash()
                self.frozen = None

    def _start_writer(self, node=None):
        if node is None and self.standby is not None:
            self.chance.count("failover")
            node, self.standby = self.standby, None
        self.writer = node or self._new_node()
        amount = self.chance.choice((100_000, 400_000)) * SCALE
        self.chance.note("a writer starts")
        accounts = ((port.firm, currency) for port in self.ports for currency in ("USD", "SEK", "EUR"))
        self.writer.take_over([records.Limit(*each, amount, amount) for each in accounts], self.office)

    def _crash_writer(self):
        self.writer.crash()
        self.writer = None

    def _new_node(self):
        return Node(self.chance, self.disk, self.snapshots, self.ports)

    def _settle(self):
        chance = self.chance
        chance.note("all faults are healed")
        chance.healed = True
        for port in self.ports:
            port.heal()
        deadline = chance.now.steady + TIME_TO_SETTLE
        restart_at = chance.now.steady + 10 * SECOND
        while behind := self._behind():
            require(chance.now.steady < deadline, "recovers", f"{behind} did not catch up without faults")
            self._step()
            if chance.now.steady > restart_at and self.writer and self._needs_restart():
                restart_at = chance.now.steady + 30 * SECOND
                self._crash_writer()

    def _needs_restart(self):
        """A gap that was given up is asked for again only after a new login."""
        books = filter(None, (self.writer.recorder.book(port.name) for port in self.ports))
        return any(
            gap.abandoned for book in books for each in book.state.streams.values() for gap in each.gaps
        )

    def _behind(self):
        if self.frozen or self.writer is None or not self.writer.quiet:
            return ["the journal"]
        return [port.name for port in self.ports if not port.settled(self.writer.recorder)]

    def _check(self):
        catalog = self.disk.catalog()
        days = {day: load_day(self.disk, catalog, day) for day in sorted(catalog.days)}
        venue_days = {day: self._without_the_office(books) for day, books in days.items()}
        if self.ends_healed:
            for port in self.ports:
                port.check(venue_days)
            self._check_events(catalog)
        Promises(self, days, venue_days).check()
        self._check_stories(catalog, days)
        for day, books in days.items():
            restored = load_day(self.disk, catalog, day, self.snapshots)
            replayed = _all_rows(books)
            require(_all_rows(restored) == replayed, "one fold", f"{day} differs when read from a snapshot")
            if self.ends_healed:
                require(_all_rows(self.writer.fold.day(day)) == replayed, "one fold", f"{day} differs live")

    def _without_the_office(self, books):
        """The day from its ports' records alone, which nothing that people enter may rewrite."""
        if not any(day == books.day and type(each) in _FROM_THE_OFFICE for day, each in self.disk.records):
            return books
        alone = DayBooks(DayState(books.day))
        for batch in self.disk.read(0, self.disk.catalog().head, books.day):
            alone.apply_records(batch, [r for r in batch.records() if type(r) not in _FROM_THE_OFFICE], None)
        return alone

    def _check_stories(self, catalog, days):
        """Orders that were carried, adjusted or replaced are the likeliest to differ."""
        orders = [(book, order) for books in days.values() for book in books.books for order in book.orders]
        adjusted = {each.asked.token for each in self.office.requests.values()}
        odd = [
            (book, order)
            for book, order in orders
            if order.chain or order.order_id in book.good_till_cancel or order.order_id in adjusted
        ]
        for number in range(STORIES if orders else 0):
            book, order = self.chance.choice(odd if number and odd else orders)
            search = finish(search_books(book.day, self.chance.choice(order.tokens())))
            if search.places is not None:
                indexed = story(self.disk, catalog, search)
                replayed = story(self.disk, catalog, msgspec.structs.replace(search, places=None))
                wrong = next((pair for pair in zip_longest(indexed, replayed) if pair[0] != pair[1]), None)
                require(not wrong, "stories", f"{book.session} {search.day} {search.token}: {wrong}")

    def _check_events(self, catalog):
        fold = Fold(self.disk, None, catalog, 0)
        events = [event for batch in fold.events(catalog.head) for event in batch]
        require(len({event.id for event in events}) == len(events), "events once", "two events share an id")
        streams = [self.disk.topic] if self.disk.publishes_events else []
        for subscriber in self.subscribers:
            if subscriber.node is not self.writer:
                subscriber.leave()
                subscriber.join(self.writer)
            streams.append(subscriber.seen)
        for seen in streams:
            if seen != events:
                wrong = next((pair for pair in zip(seen, events, strict=False) if pair[0] != pair[1]), "")
                require(False, "events once", f"{len(seen)} were seen of {len(events)} {wrong}")


def _all_rows(books):
    return msgspec.json.encode([list(view(books)) for view in _VIEWS])
