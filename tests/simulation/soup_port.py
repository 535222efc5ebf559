"""A Soup port in the simulation: its mirrors' faults, a trader who sends to it, and what must hold."""

from collections import Counter
from itertools import pairwise

import msgspec

from ordertrail.events.fold import views
from ordertrail.events.journal.records import (
    Adjusted,
    GapAbandoned,
    Instrument,
    Received,
    SendsAbandoned,
    Sent,
)
from ordertrail.events.protocols import protocol_named
from ordertrail.events.protocols.nordic5.overnight import MISTAKEN_TOKEN
from ordertrail.events.times import HOUR, MILLISECOND, SECOND, day_of, midnight, time_text
from ordertrail.recovery.soup.session import SoupMachine
from ordertrail.recovery.soup.settings import SoupSettings
from ordertrail.service.simulator import compare
from ordertrail.service.simulator.books import Books, Order
from ordertrail.service.simulator.soup import PASSWORD, USERNAME, SoupPort

from .chance import PATIENT, require
from .sessions import Session
from .trader import Trader


class SimulatedSoupPort:
    def __init__(self, chance, disk, name, firm, protocol, night):
        self.name = name
        self.firm = firm
        self._chance = chance
        self._disk = disk
        self._zone = protocol_named(protocol).zone
        self._night = night
        self._stamps_wrap = night and chance.maybe(0.5)
        self._widest_stamp = 10**8 * MILLISECOND if protocol_named(protocol).transport == "souptcp" else 2**63
        self._stamped_at = set()
        """Each millisecond in which a night's venue stamped a message."""
        self._port = SoupPort(
            protocol,
            "S1",
            self._new_clock(),
            seed=chance.getrandbits(32),
            firm=self.firm,
            mirrors=chance.randint(1, 3),
            today=self._today,
            transport=chance.choice(_transports(protocol)),
        )
        self.sessions = [Session(self._today(), self._port.market)]
        self.listings = self._port.dialect.listings
        self.garbles = chance.maybe(0.2)
        self._trader = Trader(chance, self._port.dialect)
        self._inbound_checked = 0
        self._settings = SoupSettings(
            session=self.name,
            protocol=protocol,
            transport=self._port.transport.name,
            addresses=[str(mirror) for mirror in range(len(self._port.mirrors))],
            username=USERNAME,
            firm=self.firm,
            instruments={
                each.order_book: Instrument(each.symbol, each.currency)
                for each in self._port.dialect.listings
                if each.order_book
            },
            send=True,
            night=night,
            silence_timeout=4 * SECOND,
            gap_timeout=chance.choice((PATIENT, PATIENT, PATIENT, 3 * SECOND)),
            resend_age=chance.choice((PATIENT, PATIENT, PATIENT, 2 * SECOND)),
        )

    def machine(self, book, now):
        return SoupMachine(self._settings, PASSWORD, book, now)

    def connect(self, address):
        return self._port.connect(address, self._chance.now.steady)

    def step(self, send):
        chance = self._chance
        if chance.maybe(0.35):
            said = len(self._port.market.messages)
            self._port.release(chance.randint(1, 4))
            if self.garbles:
                self.sessions[-1].garble(chance, said)
        if self.sessions[0].day < self.sessions[-1].day and chance.fault(
            "break of an earlier day's fill", 0.004
        ):
            self._break_earlier_fill()
        if chance.maybe(0.12):
            send(self, self._trader.next_message(), 0)
        mirror = chance.choice(self._port.mirrors)
        if chance.fault("lagging mirror", 0.02):
            mirror.behind = chance.randint(1, 20)
        elif chance.fault("mirror that cannot rewind", 0.02):
            mirror.rewinds_to = len(self._port.market.messages) + 1
        elif chance.fault("mirror that repeats", 0.02):
            mirror.repeats = chance.randint(1, 10)
        elif chance.maybe(0.04):
            _mend(mirror)

    def _break_earlier_fill(self):
        today, market = self.sessions[-1], self._port.market
        fills = [(s.day, fill) for s in self.sessions if s.day < today.day for fill in s.market.books.fills]
        firsts = [fill.exec_id for session in self.sessions for fill in session.market.books.fills[:1]]
        # Where two sessions count their matches from the same number, a break could be of either.
        is_clear = market.books.fills and len(set(firsts)) == len(firsts)
        if fills and is_clear and not (market.closed or market.ended):
            day, fill = self._chance.choice(fills)
            market.notify("broken_trade", token=fill.token, match=int(fill.exec_id), reason="E")
            today.late_breaks.append((day, fill.exec_id))

    def heal(self):
        for mirror in self._port.mirrors:
            _mend(mirror)

    def close(self):
        self._port.end_session()

    @property
    def may_be_withdrawn(self):
        """Good-till-cancel orders would carry the loss into every later day."""
        return "good_till_cancel" not in self._port.dialect.features

    def open_next(self, withdrawn):
        chance, last = self._chance, self.sessions[-1]
        last.withdrawn = withdrawn
        seen_start = any(r.first == 1 for r in self._records(last, Received))
        same_id = last.day != self._today() and chance.fault("session id used again", 0.2)
        self._port.start_session(
            last.market.id if same_id else f"S{len(self.sessions) + 1}", self._new_clock()
        )
        doubt = not self.may_be_withdrawn and bool(withdrawn or last.garbled or last.inherits_doubt)
        self.sessions.append(Session(self._today(), self._port.market, inherits_doubt=doubt))
        self.heal()
        for mirror in self._port.mirrors[1:]:
            if seen_start and not same_id and chance.fault("mirror on the session before", 0.3):
                mirror.stuck_on = last.market

    def settled(self, recorder):
        book, market = recorder.book(self.name), self._port.market
        return (
            book is not None
            and (book.day.day, book.venue_session) == (self.sessions[-1].day, market.id)
            and book.state.messages >= len(market.messages)
            and (market.ended or not any(map(self._awaits_answer, book.outbox.unanswered())))
        )

    def _awaits_answer(self, request):
        """The venue says nothing to a cancel or replace of an order that it does not have."""
        session, is_order = self.sessions[-1], request.message in self._trader.entered
        if session.garbled or session.inherits_doubt:
            # The answer may have been spoilt.
            return is_order and request.token not in session.market.used_tokens and not request.abandoned
        return (is_order or request.token in session.market.live) and not request.abandoned

    def check_inbound(self):
        fresh = self._port.received[self._inbound_checked :]
        self._inbound_checked += len(fresh)
        if fresh:
            ever = self._disk.records + self._disk.lost
            stored = {r.message for _, r in ever if type(r) is Sent and r.session == self.name}
            require(stored.issuperset(fresh), "durable first", f"{self.name} sent what the journal lacks")

    def check(self, days):
        """`days` holds the books of each day in the journal."""
        books = [book for day in days.values() for book in day.books if book.session == self.name]
        # Only a message can date a session.
        ours = [(b.day.day, b.venue_session) for b in books if b.state.messages or not b.incomplete_because()]
        theirs = [(session.day, session.market.id) for session in self.sessions]
        require(set(ours) <= set(theirs), "messages once", f"{self.name} has {ours}; the venue had {theirs}")
        comparable = {session.day: [] for session in self.sessions}
        for session, later in pairwise(self.sessions):
            # An adjusted order is carried with the executed shares that the adjustment left it.
            was_adjusted = not self.may_be_withdrawn and self._records(session, Adjusted)
            later.inherits_doubt |= bool(was_adjusted or session.inherits_doubt)
        for session in self.sessions:
            book = days[session.day].book(self.name, session.market.id) if session.day in days else None
            whole = self._check_messages(session, book)
            unplaced = self._check_sends(session, book) if book else []
            if whole and not book.incomplete_because() and not session.inherits_doubt:
                comparable[session.day].append(self._check_books(session, book, unplaced))
            else:
                comparable[session.day].append(None)
        for day, parts in comparable.items():
            if None not in parts:
                found = [row for row in _rows(views.position_rows(days[day])) if row["firm"] == self.firm]
                expected = Books.joined(parts).position_rows()
                if any(self._records(each, GapAbandoned) for each in self.sessions if each.day == day):
                    # Average cost follows the order of folding, which a late fill changes by design.
                    for row in expected:
                        del row["avg_cost"], row["realized"]
                differences = compare.position_differences(expected, found)
                require(not differences, "books", f"{self.name}: {'; '.join(differences[:3])}")

    def _check_messages(self, session, book):
        """Tells whether the journal holds all of them."""
        said, where = session.market.messages, f"{self.name} {session.market.id}"
        held = [pair for r in self._records(session, Received) for pair in enumerate(r.messages, r.first)]
        for number, times in Counter(number for number, _ in held).items():
            require(times == 1, "messages once", f"{where} holds message {number} {times} times")
        for number, message in held:
            require(
                said[number - 1 : number] == [message],
                "messages once",
                f"{where}: {number} is not the venue's",
            )
        missing = sorted(set(range(1, len(said) + 1)) - {number for number, _ in held})
        require(session.withdrawn or not missing, "messages once", f"{where} lacks {missing}")
        if book is not None:
            reasons = book.incomplete_because()
            # Nothing can tell of a message that was withdrawn after End of Day.
            hidden = session.market.closed and missing == [len(said)]
            require(reasons or not missing or hidden, "honest", f"{where} says complete, and lacks {missing}")
            if MISTAKEN_TOKEN in reasons and self._records(session, GapAbandoned):
                for each in self.sessions[self.sessions.index(session) :]:
                    each.inherits_doubt = True
            is_healthy = not (session.withdrawn or session.garbled or session.inherits_doubt)
            require(not (is_healthy and reasons), "healthy", f"{where} is whole, and says {reasons}")
        return not missing

    def _check_sends(self, session, book):
        """Returns the orders that never reached the venue, each of which we must have said."""
        sent = {r.number: r for r in self._records(session, Sent)}
        require(len(sent) == len(self._records(session, Sent)), "orders once", "a number was used twice")
        entered = {
            self._trader.entered[r.message]: r for r in sent.values() if r.message in self._trader.entered
        }
        forgotten = {self._trader.entered.get(r.message) for _, r in self._disk.lost if type(r) is Sent}
        at_venue = Counter(order.tokens[0] for order in session.market.books.orders)
        for order in session.market.books.orders:
            token = order.tokens[0]
            own = not order.from_client or token in entered or token in forgotten or order.good_till_cancel
            require(own and at_venue[token] == 1, "orders once", f"{self.name}: {token} is there by mistake")
        for record in self._records(session, SendsAbandoned):
            for number in record.numbers:
                young = record.time - sent[number].time <= self._settings.resend_age
                require(not young, "orders once", f"{self.name} gave up message {number} too soon")
        unknown = {row.token for row in book.state.recent_anomalies if row.kind == "fate_unknown"}
        lost = [token for token in entered if token not in at_venue]
        for token in lost:
            require(token in unknown, "orders once", f"{self.name}: {token} was lost in silence")
        return [book.tokens[token] for token in lost]

    def _check_books(self, session, book, unplaced):
        """Returns the venue's books, with the orders that only we know."""
        later = self.sessions[self.sessions.index(session) + 1 :]
        moved_today = bool(later) and later[0].day == session.day
        books = session.market.books
        orders = [order for order in books.orders if not (moved_today and order.open)]
        for order in unplaced:
            terms = self._trader.orders[order.order_id]
            shares, status = (0, "expired") if later else (terms.open, "pending")
            orders.append(
                Order(terms.tokens[:1], self.firm, terms.symbol, terms.side, terms.price, shares, status)
            )
        expected = Books(orders, books.fills)
        found = _rows(views.order_row(book, order) for order in book.orders)
        fills = _rows(views.execution_row(book, e) for e in book.day.executions if e.book == book.index)
        self._require_same(session, compare.execution_differences(expected.execution_rows(), fills))
        self._require_same(session, compare.order_differences(expected.order_rows(), found))
        if self._night:
            times = (each.time for each in book.day.executions if each.book == book.index)
            wrong = [time_text(time) for time in times if time // MILLISECOND not in self._stamped_at]
            require(not wrong, "times", f"{self.name} has a fill at {wrong[:1]}, when the venue made none")
        odd = [row.text for row in book.state.recent_anomalies if row.kind != "fate_unknown"]
        is_explained = len(odd) <= len(session.late_breaks) + len(session.garbled)
        require(
            is_explained or self._records(session, GapAbandoned), "books", f"{self.name} has anomalies: {odd}"
        )
        self._check_late_breaks(session, book)
        return expected

    def _check_late_breaks(self, session, book):
        alerts = [a.text for a in book.day.state.alerts if (a.kind, a.session) == ("unknown_fill", self.name)]
        for (day, exec_id), times in Counter(session.late_breaks).items():
            told = [text for text in alerts if f"match {exec_id}," in text]
            is_held = all(not (s.withdrawn or s.garbled) for s in self.sessions if s.day == day)
            is_named = not is_held or all(f"{day} has the fill {exec_id}" in text for text in told)
            in_day = sum(s.late_breaks.count((day, exec_id)) for s in self.sessions if s.day == session.day)
            require(times <= len(told) <= in_day and is_named, "alerts", f"{exec_id} was broken: {told}")

    def _require_same(self, session, differences):
        invariant = "honest" if session.garbled else "books"
        require(not differences, invariant, f"{self.name}: {'; '.join(differences[:3])}")

    def _records(self, session, kind):
        place = (session.day, self.name, session.market.id)
        return [
            r
            for day, r in self._disk.records
            if type(r) is kind and (day, r.session, r.venue_session) == place
        ]

    def _today(self):
        return day_of(self._chance.now.wall + (4 * HOUR if self._night else 0), self._zone)

    def _new_clock(self):
        start = midnight(self._today(), self._zone)
        if self._night:
            return lambda: self._night_stamp(start - 24 * HOUR)
        return lambda: min(self._chance.now.wall - start, 24 * HOUR - 1)

    def _night_stamp(self, evenings_midnight):
        self._stamped_at.add(self._chance.now.wall // MILLISECOND)
        stamp = self._chance.now.wall - evenings_midnight
        return stamp % (24 * HOUR) if self._stamps_wrap or stamp >= self._widest_stamp else stamp


def _transports(protocol):
    is_text = protocol_named(protocol).transport == "souptcp"
    return ("souptcp", "souptcp-3", "soupbintcp") if is_text else ("soupbintcp",)


def _mend(mirror):
    mirror.behind, mirror.rewinds_to, mirror.repeats, mirror.stuck_on = 0, 1, 0, None


def _rows(rows):
    return msgspec.to_builtins(list(rows))
