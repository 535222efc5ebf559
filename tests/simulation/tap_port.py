"""A Soup port that someone else's client holds, seen through a tap that drops, repeats and swaps packets."""

from collections import Counter

import msgspec

from ordertrail.events.fold import views
from ordertrail.events.journal.records import Instrument, Received, Sent
from ordertrail.events.protocols import protocol_named
from ordertrail.events.times import HOUR, SECOND, day_of, midnight
from ordertrail.recovery.capture.port import UNNAMED, Port
from ordertrail.recovery.tap.checkpoint import find_resume
from ordertrail.recovery.tap.machine import Reading, TapMachine, TapSettings
from ordertrail.service.simulator import compare
from ordertrail.service.simulator.soup import PASSWORD, SoupPort
from ordertrail.service.simulator.wiretap import ETHERNET, TappedClient

from .chance import require
from .sessions import Session
from .trader import Trader

TCP_PORT = 15_000
TIME_TO_DECIDE = 8 * SECOND


class SimulatedTapPort:
    may_be_withdrawn = False

    def __init__(self, chance, disk, name, firm, protocol):
        self.name = name
        self.firm = firm
        self.frames = []
        """All that the capture ever held."""
        self.oldest = 0
        """The first that is still in the ring."""
        self._chance = chance
        self._disk = disk
        self._zone = protocol_named(protocol).zone
        self._port = SoupPort(
            protocol, "S1", self._new_clock(), seed=chance.getrandbits(32), firm=firm, mirrors=2
        )
        self.sessions = [Session(self._today(), self._port.market)]
        self.listings = self._port.dialect.listings
        self.garbles = chance.maybe(0.2)
        self._client = TappedClient(self._port, TCP_PORT, chance)
        self._trader = Trader(chance, self._port.dialect)
        self._has_lost = False
        self._last_change = 0
        self._tap = None
        listings = [each for each in self._port.dialect.listings if each.order_book]
        instruments = {each.order_book: Instrument(each.symbol, each.currency) for each in listings}
        port = Port(protocol, name, firm, instruments)
        self._settings = TapSettings(port=port, tcp_ports=[TCP_PORT], ends=[str(TCP_PORT)])

    def machine(self, book, now):
        resume = find_resume(self._disk, self._disk.catalog(), self.name)
        self._tap = _Tap(self, self._chance, self._settings, book, resume)
        return self._tap

    def step(self, send):
        chance, client = self._chance, self._client
        if chance.maybe(0.35):
            said = len(self._port.market.messages)
            self._port.release(chance.randint(1, 4))
            if self.garbles:
                self.sessions[-1].garble(chance, said)
        if chance.maybe(0.12) and client.session == self._port.market.id:
            self._capture(client.send(self._trader.next_message(), chance.now))
        if chance.fault("tapped client reconnects", 0.03):
            self._reconnect(rewind=chance.choice((0, 0, 5, 10**6)))
        if chance.fault("ring drops its oldest files", 0.01):
            self._drop_files()
        self.pump()

    def pump(self):
        self._client.segment_bytes = self._chance.choice((1448, 1448, 1448, 40))
        self._capture(self._client.step(self._chance.now))

    def heal(self):
        """What the tap lost stays lost, unless the client happens to rewind."""
        self._last_change = self._chance.now.steady
        if self._chance.maybe(0.5):
            self._reconnect(rewind=10**6)

    def close(self):
        self._port.end_session()
        self._last_change = self._chance.now.steady

    def open_next(self, withdrawn):
        self._port.start_session(f"S{len(self.sessions) + 1}", self._new_clock())
        last = self.sessions[-1]
        possible_loss = "good_till_cancel" in self._port.dialect.features and bool(
            last.garbled or last.inherits_doubt
        )
        self.sessions.append(Session(self._today(), self._port.market, inherits_doubt=possible_loss))

    def settled(self, recorder):
        client, market = self._client, self._port.market
        if (client.session, client.next) != (market.id, len(market.messages) + 1) or self._tap.is_behind():
            self._last_change = self._chance.now.steady
        return self._chance.now.steady - self._last_change > TIME_TO_DECIDE

    def note_lost_tail(self):
        """The ring may have dropped what only a lost checkpoint had passed."""
        self._has_lost |= self.oldest > 0

    def check_inbound(self):
        """A tap sends nothing."""

    def check(self, days):
        records = [(day, r) for day, r in self._disk.records if getattr(r, "session", None) == self.name]
        leaked = any(PASSWORD.encode() in msgspec.msgpack.encode(record) for _, record in records)
        require(not leaked, "tap", f"{self.name} journaled the password")
        sent = Counter(record.message for _, record in records if type(record) is Sent)
        require(
            sent <= Counter(self._port.received), "messages once", f"{self.name} doubled a client's message"
        )
        require(
            self._has_lost or sent == Counter(self._port.received),
            "tap",
            f"{self.name} lost a client's message",
        )
        for day in dict.fromkeys(session.day for session in self.sessions):
            sessions = [session for session in self.sessions if session.day == day]
            self._check_day(
                sessions, days.get(day), [record for own_day, record in records if own_day == day]
            )

    def _check_day(self, sessions, day, records):
        markets = [session.market for session in sessions]
        books = [book for book in day.books if book.session == self.name] if day else []
        where = f"{self.name} {markets[0].id}"
        rows = views.execution_rows(day) if day else ()
        ours = msgspec.to_builtins([row for row in rows if row.session == self.name])
        theirs = [row for market in markets for row in market.books.execution_rows()]
        once = Counter(row["exec_id"] for row in ours) <= Counter(row["exec_id"] for row in theirs)
        # With both End of Session and the next login missed, nothing tells the two sessions apart.
        ran_together = any(book.state.superseded and not book.state.ended for book in books)
        require(
            once or (ran_together and self._has_lost),
            "messages once",
            f"{where} has a fill that the venue does not",
        )
        if any(book.incomplete_because() for book in books):
            is_garbled = any(session.garbled or session.inherits_doubt for session in sessions)
            require(self._has_lost or is_garbled, "healthy", f"{where} lost nothing, and is incomplete")
            return
        held = Counter(message for r in records if type(r) is Received for message in r.messages)
        lacking = Counter(message for market in markets for message in market.messages) - held
        require(not lacking, "honest", f"{where} says complete, and lacks {lacking.total()} messages")
        differences = compare.execution_differences(theirs, ours)
        require(not differences, "honest", f"{where} says complete: {'; '.join(differences[:3])}")
        if not self._has_lost:
            alerts = [alert.kind for alert in day.state.alerts if alert.session == self.name]
            require("gap_abandoned" not in alerts, "tap", f"{where} lost nothing, and raised {alerts}")
            require(all(book.venue_session != UNNAMED for book in books), "tap", f"{where} missed a login")

    def _reconnect(self, rewind):
        client = self._client
        self._capture(client.cut(self._chance.now))
        client.next, client.mirror = max(1, client.next - rewind), self._chance.randrange(2)

    def _drop_files(self):
        """Mostly those that a durable checkpoint has passed, which must do no harm."""
        checkpoint = find_resume(self._disk, self._disk.catalog(), self.name).checkpoint
        if self._chance.fault("unread files leave the ring", 0.3):
            self.oldest, self._has_lost = len(self.frames), True
        elif checkpoint is not None:
            self.oldest = max(self.oldest, sum(time < checkpoint.time for time, _, _ in self.frames))

    def _capture(self, frames):
        chance = self._chance
        if len(frames) > 1 and chance.fault("tap swaps packets", 0.05) and len(frames[0]) > 54:
            frames[:2] = frames[1], frames[0]
        for frame in frames:
            if chance.fault("tap drops a packet", 0.004):
                self._has_lost = True
            else:
                self.frames += [(chance.now.wall, ETHERNET, frame)] * (
                    1 + chance.fault("tap repeats a packet", 0.02)
                )

    def _today(self):
        return day_of(self._chance.now.wall, self._zone)

    def _new_clock(self):
        start = midnight(self._today(), self._zone)
        return lambda: min(self._chance.now.wall - start, 24 * HOUR - 1)


class _Tap(TapMachine):
    """The production machine, reading the simulated ring as the service's driver reads a real one."""

    def __init__(self, port, chance, settings, book, resume):
        super().__init__(settings, book, resume, chance.now)
        self._port = port
        self._chance = chance
        self._position = 0

    def is_behind(self):
        return len(self._port.frames) - self._position > 20

    def tick(self, now):
        port = self._port
        port.pump()
        if self.paused or self._chance.fault("capture is buffered", 0.05):
            return
        start = max(self._position, port.oldest)
        end = min(len(port.frames), start + self._chance.choice((3, 50, 10_000)))
        reading = Reading(port.frames[start:end], end == len(port.frames), skipped=start > self._position)
        self._position = end
        self.read(reading, now)
