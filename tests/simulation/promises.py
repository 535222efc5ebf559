"""What `complete` promises of a day's positions, and what a healthy day must not say."""

from collections import Counter, defaultdict
from fractions import Fraction

from ordertrail.events.fold import views
from ordertrail.events.journal import records
from ordertrail.events.money import SCALE
from ordertrail.events.state.valuation import FINE

from .chance import require
from .ctci_port import _TWIN
from .ledger import Holding, Trade, Unknowable, standing_trades, trade_of

_ROUNDING = Fraction(1, 10**8)
_COST_ROUNDING = Fraction(1, 10**15)


class Promises:
    def __init__(self, world, days, venue_days):
        """`venue_days` are the books with nothing but the ports' own records."""
        self._world = world
        self._office = world.office
        self._days = days
        self._venue_days = venue_days
        self._records = defaultdict(list)
        for day, record in world.disk.records:
            self._records[day].append(record)

    def check(self):
        world, office = self._world, self._office
        closes, sound, inherits_health = {port.firm: {} for port in world.ports}, {}, True
        for day, books in self._days.items():
            if not books.books:
                continue
            has_file = bool(self._of_kind(day, records.OpeningPositionsSet))
            carries = office.carries and not has_file
            lacks_file = self._lacks_file(day, has_file, is_first=not sound)
            for port in world.ports:
                firm = port.firm
                sound[firm] = self._is_sound(port, day) and (sound.get(firm, True) or not carries)
                # A run that ends unhealed may stop between a change and the commit that carries it on.
                sound[firm] &= world.ends_healed or not carries or books.state.opening.carried_complete
                opening = closes[firm] if carries else self._from_file(day, firm) if has_file else {}
                closes[firm] = self._check_firm(port, books, opening, sound[firm])
            if lacks_file:
                require(not books.complete(), "honest", f"{day} says complete without its opening file")
            own = self._venue_days[day]
            healthy = own.complete() and not lacks_file and (inherits_health or not carries)
            if healthy and world.ends_healed:
                reasons = books.books[0].incomplete_because()
                require(books.complete(), "healthy", f"{day} is whole, and says {reasons}")
                world.chance.faults["healthy days"] += 1
            inherits_health = healthy and own.is_over()
            self._check_alerts(books)

    def _lacks_file(self, day, has_file, is_first):
        office = self._office
        if not office.has_files or has_file:
            return False
        told = self._of_kind(day, records.OpeningPositionsMissing)
        if office.carries and not is_first:
            # A file that is merely absent is not needed.
            return bool(told) and told[-1].cause is not None
        return True

    def _is_sound(self, port, day):
        """Whether its books must be right even if another port makes the day incomplete."""
        books = [book for book in self._venue_days[day].books if book.session == port.name]
        if not hasattr(port, "sessions"):
            return self._world.ends_healed
        return self._has_ended(port, day) and not any(book.incomplete_because() for book in books)

    def _check_firm(self, port, books, opening, is_sound):
        """Returns its close, or None where nobody could know it."""
        day = books.day
        fills = [row for row in views.execution_rows(books) if row.session == port.name]
        ours = [
            Trade(row.symbol, row.side == "buy", row.quantity, Fraction(row.price))
            for row in fills
            if row.status != "broken"
        ]
        try:
            theirs = self._trades(port, day, ours)
        except Unknowable:
            self._world.chance.faults["days that cannot be judged"] += 1
            return None
        if opening is None:
            return None
        agree = Counter(ours) == Counter(theirs)
        # Average cost follows the order of booking, which is ours to choose once the fills are the same.
        close = {symbol: Holding(held.net, held.paid) for symbol, held in opening.items()}
        for trade in ours if agree else theirs:
            close[trade.symbol] = close.get(trade.symbol, Holding()).after(trade)
        if (is_sound or books.complete()) and (agree or self._has_ended(port, day)):
            was_adjusted = any(row.session == port.name for row in books.state.adjustments)
            invariant = "honest" if not is_sound else "adjustments" if was_adjusted else "books"
            difference = (Counter(ours) - Counter(theirs), Counter(theirs) - Counter(ours))
            require(agree, invariant, f"{port.name} {day} has too much and too little: {difference}")
            self._check_positions(port.firm, books, opening, close, is_sound)
        return close

    def _trades(self, port, day, ours):
        """The standing fills of the port's day, as far as the journal has met its venue sessions."""
        if not hasattr(port, "sessions"):
            return self._ctci_trades(port, day, ours)
        own = [each for each in self._records[day] if getattr(each, "session", None) == port.name]
        met = {each.venue_session for each in own if type(each) is records.Opened}
        sessions = [session for session in port.sessions if session.day == day]
        if not met <= {session.market.id for session in sessions}:
            # A tap that missed a login cannot name the session.
            met = {session.market.id for session in sessions}
        held = {message for each in own if type(each) is records.Received for message in each.messages}
        trades = []
        for session in (each for each in sessions if each.market.id in met):
            market = session.market
            its_own = [each for each in own if getattr(each, "venue_session", None) == market.id]
            saw_end = any(type(each) is records.Ended for each in its_own)
            if market.closed and market.messages[-1] not in held and not saw_end:
                book = self._days[day].book(port.name, market.id)
                if book is not None and book.state.ended and not book.lacks_messages():
                    raise Unknowable
            trades += standing_trades(session, its_own, self._office.requests)
        return trades

    def _ctci_trades(self, port, day, ours):
        if self._world.ends_healed:
            # The port has checked them.
            return ours
        markets = port._markets.get(day, ()) if self._days[day].book(port.name, day) else ()
        made_up = [trade for trade in ours if trade.symbol == _TWIN]
        return made_up + [trade_of(fill) for each in markets for fill in each.books.fills if not fill.broken]

    def _has_ended(self, port, day):
        """As far as the service knows. Until then, `complete` speaks only of what has come so far."""
        books = [book for book in self._days[day].books if book.session == port.name]
        return self._world.ends_healed or not books or books[-1].state.ended or books[-1].state.superseded

    def _from_file(self, day, firm):
        return {
            symbol: Holding(net, Fraction(net * cost, SCALE))
            for (owner, symbol), (net, cost) in self._office.files[day].held.items()
            if owner == firm
        }

    def _check_positions(self, firm, books, opening, close, is_sound):
        where, invariant = f"{firm} {books.day}", "positions" if is_sound else "honest"
        rows = [row for row in views.position_rows(books) if row.firm == firm]
        found = {_spaced(row.symbol): row for row in rows}
        require(len(found) == len(rows), invariant, f"{where} has a symbol twice: {rows}")
        for symbol in sorted(found.keys() | {symbol for symbol, held in close.items() if held.net}):
            row, held = found.get(symbol), close.get(symbol, Holding())
            require(row is not None, invariant, f"{where} lacks {held} of {symbol}")
            is_right = (
                (row.opening, row.net) == (opening.get(symbol, Holding()).net, held.net)
                and _near(row.avg_cost, held.paid / held.net if held.net else None)
                and _near(row.realized, held.realized)
            )
            require(is_right, invariant, f"{where} should hold {held}, and has {row}")
            self._check_mark(books, row, held)
        for position in (each for each in books.positions if each.firm == firm and each.opening_net):
            cost = Fraction(int(position.opening_cost), SCALE * FINE)
            paid = abs(opening[_spaced(position.symbol)].paid)
            require(abs(cost - paid) <= _COST_ROUNDING, invariant, f"{where} opens at {cost}, not {paid}")
        self._world.chance.faults["positions checked that were carried in"] += any(opening.values())

    def _check_mark(self, books, row, held):
        loaded = [
            Fraction(price, SCALE)
            for record in self._of_kind(books.day, records.MarksSet)
            for symbol, price in record.marks.items()
            if _spaced(symbol) == _spaced(row.symbol)
        ]
        fills = [
            fill
            for fill in books.executions
            if not fill.broken and fill.side and books.positions[fill.position].symbol == row.symbol
        ]
        latest = max((fill.time for fill in fills), default=None)
        prices = loaded[-1:] or [Fraction(fill.price, SCALE) for fill in fills if fill.time == latest]
        if prices:
            mark = Fraction(row.mark or 0)
            is_right = (
                mark in prices
                and row.mark_source == ("loaded" if loaded else "last_fill")
                and Fraction(row.market_value) == mark * held.net
                and _near(row.unrealized, mark * held.net - held.paid)
            )
        else:
            is_right = (row.mark, row.mark_source, row.market_value, row.unrealized) == (None,) * 4
        require(is_right, "marks", f"{books.day} should value {held} at one of {prices}, and has {row}")

    def _check_alerts(self, books):
        world, day = self._world, books.day
        sessions = [s for port in world.ports for s in getattr(port, "sessions", ()) if s.day == day]
        is_garbled = any(session.garbled or session.inherits_doubt for session in sessions)
        has_lost = bool(self._of_kind(day, records.GapAbandoned) or self._of_kind(day, records.Hole))
        causes = {
            "unreadable_messages": is_garbled,
            "unknown_fill": is_garbled
            or has_lost
            or books.state.adjustments
            or any(session.late_breaks for session in sessions),
            "opening_positions_missing": day in self._office.files and self._office.files[day].was_late,
            "journal_tail_lost": world.disk.lost,
            "firm_without_limits": False,
            "night_session": False,
            "gap_left_open": False,
        }
        raised = Counter(alert.kind for alert in books.state.alerts)
        idle = [kind for kind, cause in causes.items() if raised[kind] and not cause]
        require(not idle, "healthy", f"{day} raised {idle} for no cause")
        unread = sum(bool(book.state.unreadable) for book in books.books)
        told = raised["unreadable_messages"]
        require(told == unread, "alerts", f"{day}: {unread} sessions are unreadable, and {told} say so")

    def _of_kind(self, day, kind):
        return [record for record in self._records[day] if type(record) is kind]


def _near(text, amount):
    return text is None if amount is None else text is not None and abs(Fraction(text) - amount) <= _ROUNDING


def _spaced(symbol):
    return symbol.replace(".", " ").replace("/", " ")
