"""A CTCI switch in the simulation: messages lost, repeated and delayed both ways, and what must hold."""

import re
from collections import Counter

import msgspec

from ordertrail.events.fold import views
from ordertrail.events.journal.records import GapAbandoned, Sent
from ordertrail.events.protocols.ctci import overnight
from ordertrail.events.protocols.ctci.applications.lateness import OUT_OF_ORDER
from ordertrail.events.protocols.ctci.inputs import lines_of, read_input
from ordertrail.events.protocols.ctci.numbering.day_start import UNCOUNTED
from ordertrail.events.protocols.ctci.station import MAY_BE_COPY, stations_of
from ordertrail.events.times import EASTERN, SECOND, day_of
from ordertrail.recovery.ctci.session import CtciMachine
from ordertrail.recovery.ctci.settings import CtciSettings, StationSettings
from ordertrail.service.simulator import compare
from ordertrail.service.simulator.ctci_station import Habits, Stored
from ordertrail.service.simulator.ctci_switch import Faults, Switch
from tests.support.ctci import aces_fill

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
_COPY_REASONS = {MAY_BE_COPY, *(f"on channel {channel} {MAY_BE_COPY}" for channel in (1, 2))}
_TWIN, _TWIN_SHARES = "TWIN", 1000
"""Fills that no market knows of. They have no reference, so only their places tell them apart."""


def _twin(body):
    return [line.replace("KMGB", _TWIN) for line in body]


def _choose_habits(chance):
    """A choice for each reading that the manual lists as unconfirmed."""
    runs_on = chance.maybe(0.5)
    # Late in a long day, or after many days, the digits are about to come round.
    late = chance.choice((9_999, 19_999, 65_535, 65_535, chance.randint(200, 65_535))) - chance.randint(
        0, 150
    )
    return Habits(
        digits=chance.choice((6, 4)),
        first_retrieval=late if runs_on else 1,
        retrievals_run_on=runs_on,
        sequence_runs_on=runs_on and chance.maybe(0.3),
        resend_keeps_number=chance.maybe(0.25),
        wraps_to=chance.choice((0, 1)),
        names_first_original=chance.maybe(0.5),
        acknowledges_first=chance.maybe(0.5),
        records_overflow=chance.maybe(0.5),
        checks_input=chance.maybe(0.85),
        address=chance.choice((None, None, "SELF")),
    )


class _EarlierDays(dict):
    """A switch that has a fill of an earlier day under every retrieval number that it has not used since."""

    def get(self, number):
        old_fill = ("ACE001", "R", _twin(aces_fill(10**6, f"OLD{number % 9999:04d}")))
        return self[number] if number in self else Stored(old_fill, number, [])


class SimulatedCtciPort:
    may_be_withdrawn = False

    def __init__(self, chance, disk, name, firm):
        self.name = name
        self.firm = firm
        self._chance = chance
        self._disk = disk
        self._stations = {channel: f"{firm}N{channel}" for channel in range(1, chance.choice((2, 2, 3)))}
        self._seed = chance.randrange(1000)
        self._habits = habits = _choose_habits(chance)
        self._the_switch = Switch(lambda: chance.now.wall, self._seed, firm, self._stations, firm, habits)
        if habits.retrievals_run_on and chance.maybe(0.7):
            for station in self._the_switch.stations.values():
                station.stored = _EarlierDays()
        self._markets = {}
        """By day."""
        self._twins, self._rerouted = Counter(), Counter()
        """By day."""
        self._handled = []
        self._closed = False
        self._book = lambda: None
        self._settings = CtciSettings(
            session=name,
            addresses=["0", "1"],
            logon_id=firm,
            stations={
                channel: StationSettings(habits.address or station, name=station)
                for channel, station in self._stations.items()
            },
            firm=firm,
            send=True,
            gap_timeout=chance.choice((PATIENT, PATIENT, PATIENT, 3 * SECOND)),
            resend_age=chance.choice(
                (PATIENT, PATIENT, 2 * SECOND) if habits.checks_input else (4 * SECOND,)
            ),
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
        self._disturb(switch)
        if chance.maybe(0.02):
            self.heal()

    def heal(self):
        switch = self._switch()
        switch.faults, switch.messages_per_second = Faults(), None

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
            and not (ours[channel].ledger.wanted or ours[channel].is_deaf)
            and ours[channel].numbering.sequence == station.sequence > 0
            and station.held is None
            and not (station.queue or ours[channel].start.is_open or ours[channel].overnight.to_hand_back)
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
        for day, markets in self._markets.items():
            book = days[day].book(self.name, day)
            at_venue = self._entered_once(book, markets)
            if doubted := OUT_OF_ORDER in book.state.incomplete_reasons:
                self._chance.faults["CTCI days that doubt an order"] += 1
                require(self._gave_up(day), "honest", f"{self.name} doubts an order, but gave up on no gap")
            else:
                self._check_orders(book, markets, at_venue, is_over=day != self._today())
            fills = (views.execution_row(book, e) for e in book.day.executions if e.book == book.index)
            expected = [row for market in markets for row in market.execution_rows()]
            found = msgspec.to_builtins([row for row in fills if row.symbol != _TWIN])
            if doubted:
                expected, found = (
                    [row | {"order_id": None, "token": None} for row in rows] for rows in (expected, found)
                )
            differences = compare.execution_differences(expected, found)
            require(not differences, "books", f"{self.name}: {'; '.join(differences[:3])}")
            self._check_positions(book, markets)
            self._check_twins(book, day)
            reasons = set(book.incomplete_because()) - {_NIGHT, OUT_OF_ORDER}
            for reason in reasons:
                self._chance.faults[f"CTCI days on which {reason}"] += 1
            reasons -= self._beyond_knowing(day)
            require(not reasons, "honest", f"{self.name} is whole, and says {reasons}")

    def _beyond_knowing(self, day):
        """The reasons for being incomplete that this switch may leave us with, though our books are right."""
        reasons = set(_COPY_REASONS) if self._twins[day] or self._rerouted[day] else set()
        if self._habits.retrievals_run_on and day == min(self._markets):
            reasons.add(UNCOUNTED)
        if self._habits.sequence_runs_on:
            reasons |= {overnight.UNDATED, overnight.MAY_LACK}
        return reasons

    def _check_twins(self, book, day):
        rows = (row for row in views.position_rows(book.day) if (row.firm, row.symbol) == (self.firm, _TWIN))
        found, expected = (
            sum(row.bought for row in rows),
            self._twins[day] * _TWIN_SHARES + self._rerouted[day],
        )
        # An earlier day's fill is never excused.
        is_owned_up = found < 10**6 and not _COPY_REASONS.isdisjoint(book.state.incomplete_reasons)
        require(
            found == expected or is_owned_up, "books", f"{self.name} bought {found} {_TWIN}, not {expected}"
        )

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
        rows = [row for row in views.position_rows(book.day) if row.firm == self.firm and row.symbol != _TWIN]
        found = Counter(
            {(row.symbol, side): getattr(row, side) for row in rows for side in ("bought", "sold")}
        )
        require(
            found == expected,
            "books",
            f"{self.name}: positions differ by {found - expected or expected - found}",
        )

    def _switch(self):
        """It starts a new day when we first look at it on that day."""
        day, switch = self._today(), self._the_switch
        if day not in self._markets:
            if self._markets:
                switch.start_day(self._seed + len(self._markets))
            if switch.line is not None:
                switch.line.closed = "a new day"
            for station in switch.stations.values():
                station.queue.clear()
            for market in switch.markets.values():
                market.handle = self._noting(market.handle)
            self._markets[day] = list(switch.markets.values())
        return switch

    def _disturb(self, switch):
        chance = self._chance
        for name, knob in _FAULTS.items():
            # Nothing could tell a doubled order from two on a station that does not check.
            if (knob != "repeat_input" or self._habits.checks_input) and chance.fault(name, 0.02):
                setattr(switch.faults, knob, chance.choice((0.05, 0.2, 0.5)))
        if chance.fault("CTCI line slow", 0.02):
            switch.messages_per_second = chance.choice((3, 10))
        if chance.fault("CTCI station deaf", 0.003):
            chance.choice(list(switch.stations.values())).close()
        if chance.fault("CTCI twin fills", 0.03):
            chance.choice(list(switch.stations.values())).emit(
                ("ACE001", "R", _twin(aces_fill(_TWIN_SHARES)))
            )
            self._twins[self._today()] += 1
        if len(switch.stations) > 1 and chance.fault("CTCI possible duplicate rerouted", 0.02):
            self._reroute(*chance.sample(list(switch.stations.values()), 2))

    def _reroute(self, home, other):
        """A fill of its own kind, whose marked copy goes to the other station."""
        self._rerouted[self._today()] += 1
        answer = ("ACE001", "R", _twin(aces_fill(1, f"PD{self._rerouted.total():04d}")))
        other.emit(answer, duplicate=True, rerouted_from=home.name)
        if self._chance.maybe(0.7):
            home.emit(answer)

    def _noting(self, handle):
        def noted(message, wall):
            self._handled.append(message.text())
            return handle(message, wall)

        return noted

    def _today(self):
        return day_of(self._chance.now.wall, EASTERN)
