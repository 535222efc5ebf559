"""The people and files beside the ports, and the part of the service that journals what they say."""

from dataclasses import dataclass

from msgspec import structs

from ordertrail.events.fold import views
from ordertrail.events.journal.records import AlertRaised, Opened, OpeningPosition
from ordertrail.events.money import SCALE
from ordertrail.events.state.adjustments import Refused
from ordertrail.recovery import unknown_fills
from ordertrail.recovery.adjusting import Adjustment, record_for

from .chance import require
from .soup_port import SimulatedSoupPort

ABSENT, UNREADABLE = "no such file", "row 2 cannot be read"


@dataclass
class Request:
    asked: Adjustment
    symbol: str
    """As the venue spells it."""
    is_buy: bool
    venue_session: str

    @property
    def exec_id(self):
        return self.asked.exec_id

    @property
    def names_order(self):
        return self.asked.token is not None


@dataclass
class OpeningFile:
    held: dict
    """The net and the average cost in millionths, by firm and symbol."""
    rows: list
    trouble: str | None
    was_late: bool
    ever_comes: bool


class BackOffice:
    def __init__(self, chance, ports, carries):
        self.carries = carries
        self.has_files = chance.maybe(0.25)
        self.adjusts = chance.maybe(0.4)
        self.requests = {}
        """By reason."""
        self.files = {}
        """By day."""
        self._chance = chance
        self._ports = ports
        self._adjusted_ports = [port for port in ports if isinstance(port, SimulatedSoupPort)]
        self._last = None

    def step(self, writer):
        chance = self._chance
        if writer is None or not writer.shows_books:
            return
        for file in self.files.values():
            if file.trouble and file.ever_comes and (chance.healed or chance.maybe(0.02)):
                file.trouble = None
                writer.clerk.reload()
        if not self.adjusts or chance.healed or not writer.clerk.is_free:
            return
        days = sorted(writer.fold.catalog.days)
        if days and chance.maybe(0.15):
            day = chance.choice([days[-1], chance.choice(days)])
            if self._adjusted_ports and chance.maybe(0.85):
                self._adjust(writer, chance.choice(self._adjusted_ports), day)
            else:
                self._load_marks(writer, day)

    def file(self, day):
        chance = self._chance
        if day not in self.files:
            held = {
                (port.firm, listing.symbol): (chance.randint(-900, 900), chance.randint(SCALE, 500 * SCALE))
                for port in self._ports
                for listing in getattr(port, "listings", ())
                if chance.maybe(0.5)
            }
            currencies = {
                each.symbol: each.currency for port in self._ports for each in getattr(port, "listings", ())
            }
            rows = [
                OpeningPosition(firm, symbol.replace(" ", "."), currencies[symbol], *terms)
                for (firm, symbol), terms in held.items()
            ]
            ever_comes = not (self.carries and self.files and chance.maybe(0.7))
            trouble = None if ever_comes else ABSENT
            if ever_comes and chance.fault("opening file is late", 0.3):
                trouble = chance.choice((ABSENT, UNREADABLE))
            self.files[day] = OpeningFile(held, rows, trouble, trouble is not None, ever_comes)
        return self.files[day]

    def _load_marks(self, writer, day):
        chance = self._chance
        if symbols := sorted({each.symbol for each in writer.fold.day(day).positions if each.symbol}):
            chance.count("marks")
            spelt = chance.choice(symbols).replace(" ", chance.choice(" ./"))
            writer.clerk.set_marks(day, {spelt: chance.randint(SCALE, 500 * SCALE)})

    def _adjust(self, writer, port, day):
        chance = self._chance
        if self._last and chance.maybe(0.15):
            # As after an answer that never came.
            day, request = self._last
            if self._is_current(writer, day, request):
                chance.count("adjustment repeated")
                writer.clerk.adjust(day, request.asked)
            return
        book = writer.fold.day(day).latest_book(port.name)
        if book is None:
            return
        rows = [row for row in views.execution_rows(book.day) if row.session == port.name]
        own = [row for row in rows if row.venue_session == book.venue_session and row.side and row.symbol]
        if own and chance.maybe(0.6):
            adjusted = {each.exec_id for each in self.requests.values()}
            row = chance.choice(chance.choice([own, [row for row in own if row.exec_id in adjusted] or own]))
            request = self._change(port, row, [each for each in rows if each.exec_id == row.exec_id])
        else:
            request = self._missing_fill(port, day, book, {row.exec_id for row in rows})
        if request is not None:
            request.asked = structs.replace(request.asked, reason=f"call {len(self.requests)}")
            self.requests[request.asked.reason] = request
            self._last = (day, request)
            chance.note("adjust", day, request.asked)
            refusal = writer.clerk.adjust(day, request.asked)
            require(refusal is None, "adjustments", f"{request.asked} was not taken: {refusal}")

    def _is_current(self, writer, day, request):
        book = writer.fold.day(day).latest_book(request.asked.session)
        return book is not None and book.venue_session == request.venue_session

    def _change(self, port, row, namesakes):
        """Breaks or corrects a fill that stands, or puts back one that is broken."""
        chance = self._chance
        is_buy = row.side == "buy"
        others = [each for each in namesakes if each is not row]
        if any(each.venue_session != row.venue_session or each.side is None for each in others):
            return None
        token = row.order_id if row.source == "venue" and chance.maybe(0.7) else None
        if row.status == "broken":
            if any(each.status != "broken" and (each.side == "buy") == is_buy for each in others):
                return None
            chance.count("break undone")
            fields = {"symbol": row.symbol, "side": row.side, "quantity": row.quantity, "price": row.price}
            kind, fields = "fill", fields | {"firm": row.firm}
        elif token is None and any((each.side == "buy") != is_buy for each in others):
            return None
        elif chance.maybe(0.5):
            chance.count("manual break")
            kind, fields = "break", {"token": token}
        else:
            chance.count("manual correction")
            terms = [
                {"quantity": row.quantity + chance.randint(1, 50)},
                {"price": f"{chance.random() + 9:.6f}"},
            ]
            kind, fields = "correct", {"token": token, **chance.choice(terms)}
        asked = Adjustment(kind, port.name, row.exec_id, "ann", "-", **fields)
        return Request(asked, row.symbol, is_buy, row.venue_session)

    def _missing_fill(self, port, day, book, known):
        """One that the venue has made and may yet deliver, or one that was made by telephone."""
        chance = self._chance
        session = next(s for s in port.sessions if (s.day, s.market.id) == (day, book.venue_session))
        if lacking := [fill for fill in session.market.books.fills if fill.exec_id not in known]:
            chance.count("manual fill that the venue has")
            fill = chance.choice(lacking)
            exec_id, symbol, side = fill.exec_id, fill.order.symbol, fill.side
            quantity, price = fill.quantity, fill.price
        elif chance.maybe(0.3):
            chance.count("manual fill")
            exec_id, side = f"PHONE{len(self.requests)}", chance.choice(("buy", "sell"))
            (symbol, price, *_), quantity = chance.choice(port.listings), chance.randint(1, 999)
        else:
            return None
        terms = {"side": side, "quantity": quantity, "price": str(price)}
        spelt = chance.choice((symbol, symbol.lower().replace(" ", ".")))
        asked = Adjustment("fill", port.name, exec_id, "ann", "-", symbol=spelt, **terms)
        return Request(asked, symbol, side == "buy", book.venue_session)


class Clerk:
    """Stands in for the service's Bookkeeper, whose reads and searches take a while."""

    def __init__(self, chance, office, recorder, sessions):
        self._chance = chance
        self._office = office
        self._recorder = recorder
        self._sessions = sessions
        self._days_to_read = []
        self._entry = self._last_alert = None
        self.reload()

    @property
    def is_free(self):
        """People's entries are taken one at a time."""
        return self._entry is None

    @property
    def quiet(self):
        return not self._days_to_read and not self._questions()

    def reload(self):
        recorder, now = self._recorder, self._chance.now.wall
        recorder.carry_positions = self._office.carries
        recorder.expects_opening_file = self._office.has_files
        for day in recorder.live_days(self._sessions):
            if self._office.carries and not recorder.is_past(day, now):
                recorder.carry_into(day, now)
            self._open_day(day)

    def step(self):
        chance, recorder = self._chance, self._recorder
        if self._days_to_read and not chance.fault("slow opening file", 0.3):
            day = self._days_to_read.pop(0)
            file = self._office.file(day)
            if file.trouble:
                recorder.lack_opening_file(
                    day, file.trouble, chance.now.wall, is_absent=file.trouble == ABSENT
                )
            else:
                recorder.set_opening_positions(day, file.rows, chance.now.wall)
        if self._last_alert is None and (questions := self._questions()):
            fold = recorder.fold
            for day, self._last_alert in unknown_fills.answers(
                fold.journal, fold.journal.catalog(), fold.snapshots, questions, chance.now.wall
            ):
                recorder.submit(day, self._last_alert)

    def durable(self, record):
        if record is self._entry:
            self._entry = None
        elif type(record) is AlertRaised and record is self._last_alert:
            self._last_alert = None
        elif type(record) is Opened:
            for day in self._recorder.live_days([record.session]):
                self._open_day(day)

    def adjust(self, day, asked):
        """Returns why nothing is journaled, if nothing is."""
        try:
            self._entry = record_for(self._recorder.fold.day(day), asked, self._chance.now.wall)
        except Refused as refusal:
            return str(refusal)
        if self._entry is None:
            return "the books stand so already"
        self._recorder.submit(day, self._entry)
        return None

    def set_marks(self, day, marks):
        self._entry = self._recorder.set_marks(day, marks, self._chance.now.wall)[-1]

    def _open_day(self, day):
        if self._office.has_files:
            self._days_to_read.append(day)
        else:
            self._recorder.lack_opening_file(day, None, self._chance.now.wall)

    def _questions(self):
        return [each for day in self._recorder.fold.days.values() for each in unknown_fills.unanswered(day)]
