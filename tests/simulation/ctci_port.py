"""A CTCI switch in the simulation: messages lost, repeated and delayed both ways, and what must hold."""

import re
from collections import Counter
from dataclasses import replace

import msgspec

from ordertrail.events.fold import views
from ordertrail.events.journal.records import GapAbandoned, Sent
from ordertrail.events.protocols.ctci.applications.lateness import OUT_OF_ORDER
from ordertrail.events.protocols.ctci.inputs import lines_of, read_input
from ordertrail.events.protocols.ctci.station import stations_of
from ordertrail.events.protocols.ctci.supers import retrieval_after
from ordertrail.events.times import EASTERN, SECOND, day_of
from ordertrail.recovery.ctci.session import CtciMachine
from ordertrail.recovery.ctci.settings import CtciSettings, StationSettings
from ordertrail.service.simulator import compare
from ordertrail.service.simulator.ctci_station import Habits
from ordertrail.service.simulator.ctci_switch import Faults, Switch

from .chance import PATIENT, require

_FAULTS = {
    "CTCI outputs lost": "lose_output",
    "CTCI outputs repeated": "repeat_output",
    "CTCI outputs delayed": "delay_output",
    "CTCI inputs lost": "lose_input",
    "CTCI inputs repeated": "repeat_input",
    "CTCI inputs delayed": "delay_input",
}
_REFERENCE = re.compile(r"\b0B[A-Z]{2}[0-9]{8}\b")
_NIGHT = "the venue moved on before we saw the session end"
"""True of every day but the last, since the clock leaps from the morning to the next."""


class SimulatedCtciPort:
    may_be_withdrawn = False

    def __init__(self, chance, disk, name, firm):
        self.name = name
        self.firm = firm
        self._chance = chance
        self._disk = disk
        self._stations = {channel: f"{firm}N{channel}" for channel in range(1, chance.choice((2, 2, 3)))}
        self._seed = chance.randrange(1000)
        self._habits = Habits(
            digits=chance.choice((6, 6, 4)),
            names_first_original=chance.maybe(0.5),
            records_overflow=chance.maybe(0.5),
        )
        self._retrievals_run_on = self._habits.digits == 6 and len(self._stations) == 1 and chance.maybe(0.5)
        self._switches = {}
        """By day."""
        self._handled = []
        self._closed = False
        self._book = lambda: None
        self._settings = CtciSettings(
            session=name,
            addresses=["0", "1"],
            logon_id=firm,
            stations={channel: StationSettings(station) for channel, station in self._stations.items()},
            firm=firm,
            send=True,
            gap_timeout=chance.choice((PATIENT, PATIENT, PATIENT, 3 * SECOND)),
            resend_age=chance.choice((PATIENT, PATIENT, 2 * SECOND)),
            retry_after=2 * SECOND,
            probe_after=3 * SECOND,
            silence_timeout=10 * SECOND,
        )

    def machine(self, book, now):
        self._book = book
        return CtciMachine(self._settings, book, now)

    def connect(self, address):
        return self._switch().connect(address, self._chance.now.steady)

    def step(self, send):
        chance, switch = self._chance, self._switch()
        if self._closed:
            return
        if chance.maybe(0.2):
            switch.release(chance.randint(1, 2))
        if chance.maybe(0.25):
            channel = chance.choice(list(switch.markets))
            message = switch.markets[channel].next_input(chance.now.wall)
            if self._is_informed(message):
                send(self, message, channel)
        for name, knob in _FAULTS.items():
            if chance.fault(name, 0.02):
                setattr(switch.faults, knob, chance.choice((0.05, 0.2, 0.5)))
        if chance.maybe(0.02):
            self.heal()

    def heal(self):
        self._switch().faults = Faults()

    def close(self):
        self._closed = True

    def open_next(self, withdrawn):
        self._closed = False

    def settled(self, recorder):
        book = recorder.book(self.name)
        if book is None or book.day.day != self._today():
            return False
        ours = stations_of(book)
        return all(request.abandoned for request in book.outbox.unanswered()) and all(
            channel in ours
            and not ours[channel].ledger.wanted
            and book.stream(channel).next > station.sequence > 0
            and not book.stream(channel).gaps
            for channel, station in self._switch().stations.items()
        )

    def check_inbound(self):
        fresh, self._handled = self._handled, []
        if fresh:
            sent = (r for _, r in self._disk.records if type(r) is Sent and r.session == self.name)
            stored = {read_input(lines_of(r.message)).text() for r in sent if b"\nADMIN" not in r.message}
            require(stored.issuperset(fresh), "durable first", f"{self.name} sent what the journal lacks")

    def check(self, days):
        for day, switch in self._switches.items():
            book = days[day].book(self.name, day)
            markets = switch.markets.values()
            at_venue = self._entered_once(book, markets)
            if doubted := OUT_OF_ORDER in book.state.incomplete_reasons:
                self._chance.faults["CTCI days that doubt an order"] += 1
                require(self._gave_up(day), "honest", f"{self.name} doubts an order, but gave up on no gap")
            else:
                self._check_orders(book, markets, at_venue, is_over=day != self._today())
            fills = (views.execution_row(book, e) for e in book.day.executions if e.book == book.index)
            expected = [row for market in markets for row in market.execution_rows()]
            found = msgspec.to_builtins(list(fills))
            if doubted:
                expected, found = (
                    [row | {"order_id": None, "token": None} for row in rows] for rows in (expected, found)
                )
            differences = compare.execution_differences(expected, found)
            require(not differences, "books", f"{self.name}: {'; '.join(differences[:3])}")
            self._check_positions(book, markets)
            reasons = [reason for reason in book.incomplete_because() if reason not in (_NIGHT, OUT_OF_ORDER)]
            require(not reasons, "honest", f"{self.name} is whole, and says {reasons}")

    def _is_informed(self, message):
        """The market makes up the inputs, but a trader can name only the orders that our books show."""
        book = self._book()
        known = {} if book is None else book.aliases
        return all(reference in known for reference in _REFERENCE.findall(message.decode()))

    def _gave_up(self, day):
        given_up = (record for _, record in self._disk.records if type(record) is GapAbandoned)
        return any((record.session, record.venue_session) == (self.name, day) for record in given_up)

    def _entered_once(self, book, markets):
        at_venue = Counter(token for market in markets for token in market.entered)
        for token, times in at_venue.items():
            require(times == 1, "orders once", f"{self.name}: {token} was entered {times} times")
            require(token in book.tokens, "orders once", f"{self.name}: {token} is there by mistake")
        return at_venue

    def _check_orders(self, book, markets, at_venue, is_over):
        own = [order for order in book.orders if order.order_id not in book.state.carried]
        unknown = {row.token for row in book.state.recent_anomalies if row.kind == "fate_unknown"}
        own = [order for order in own if order.order_id in at_venue or order.order_id not in unknown]
        for order in own:
            known = order.order_id in at_venue or order.status == "rejected"
            require(
                known, "orders once", f"{self.name}: {order.order_id} is {order.status}, and not at the venue"
            )
        if not is_over:
            expected = {token: shares for market in markets for token, shares in market.open_orders().items()}
            found = {order.order_id: order.open for order in own if order.open}
            wrong = sorted(set(found.items()) ^ set(expected.items()))
            require(not wrong, "books", f"{self.name}: open shares differ: {wrong}")

    def _check_positions(self, book, markets):
        expected = Counter()
        for market in markets:
            for symbol, (bought, sold) in market.positions().items():
                expected.update({(symbol, "bought"): bought, (symbol, "sold"): sold})
        rows = [row for row in views.position_rows(book.day) if row.firm == self.firm]
        found = Counter(
            {(row.symbol, side): getattr(row, side) for row in rows for side in ("bought", "sold")}
        )
        require(
            found == expected,
            "books",
            f"{self.name}: positions differ by {found - expected or expected - found}",
        )

    def _switch(self):
        """Each day has a switch of its own, whose numbers start afresh."""
        day = self._today()
        if day not in self._switches:
            chance = self._chance
            habits = replace(self._habits, first_retrieval=self._first_retrieval())
            seed = self._seed + len(self._switches)
            switch = Switch(lambda: chance.now.wall, seed, self.firm, self._stations, self.firm, habits)
            for market in switch.markets.values():
                market.handle = self._noting(market.handle)
            self._switches[day] = switch
        return self._switches[day]

    def _first_retrieval(self):
        """The specification does not say whether a day's retrieval numbers start at 1 or run on."""
        if not self._retrievals_run_on:
            return 1
        if not self._switches:
            return self._chance.choice((65_500, self._chance.randint(1, 65_535)))
        yesterday = self._switches[max(self._switches)]
        return retrieval_after(yesterday.stations[1].retrieval, 1)

    def _noting(self, handle):
        def noted(message, wall):
            self._handled.append(message.text())
            return handle(message, wall)

        return noted

    def _today(self):
        return day_of(self._chance.now.wall, EASTERN)
