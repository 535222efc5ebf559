"""What every reader is given, and what it gives back."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import cached_property
from heapq import nsmallest
from operator import attrgetter
from zoneinfo import ZoneInfo

from msgspec import Struct

from ...events.memo import Memo
from ...events.protocols.common.session import SessionBook
from ...events.reconcile.checks import Finding
from ...events.reconcile.positions import Holding
from ...events.reconcile.trades import Trade, Unreadable
from ...events.symbols import plain_symbol
from ...events.times import EASTERN, HOUR, evening_of
from ...events.wording import counted
from ..sheets.numbers import read_id
from .profile import Profile

_LINES_NAMED = 5
_MARKET = re.compile(r"^(NASDAQ|NYSE):|:X[A-Z]{3}$| US( EQUITY)?$")


class Context:
    """Our own day, as far as it helps to read another's file."""

    def __init__(self, day: str, books: list[SessionBook], trades: list[Trade], profile: Profile) -> None:
        self.day = day
        self.trades = trades
        self.profile = profile
        # Nordic hours fall on the same date in New York, so that zone serves a day that has both.
        zones = {book.protocol.zone for book in books}
        self.zone = ZoneInfo(zones.pop() if len(zones) == 1 else EASTERN)
        self.file_zone = ZoneInfo(profile.zone) if profile.zone else None
        self.evening = evening_of(book.state.opened.night for book in books)
        """From which time of day a trade is the next date's. None if the day has no night session."""
        self.nets: Counter[str] = Counter()
        for day_books in {book.day for book in books}:
            for position in day_books.positions:
                if position.symbol:
                    self.nets[position.symbol] += position.net
        self._ours = _spellings(books, self.nets)
        self._known: dict[str, set[tuple[str | None, object]]] = {}
        self._mapped = {name.upper(): symbol for name, symbol in profile.symbols.items()}
        self.symbols: Memo[str, str] = Memo(self._symbol)
        """For a file's symbol, ISIN or order book id, the journal's symbol."""

    def trade_date(self, moment: datetime) -> date:
        """Of a time on the venue's clock."""
        is_evening = self.evening is not None and moment.hour * HOUR >= self.evening
        return moment.date() + timedelta(days=is_evening and moment.date() < date.max)

    def knows(self, symbol: str) -> bool:
        return self.symbols[symbol].upper() in self._ours

    def known(self, field: str) -> set[tuple[str | None, object]]:
        """Each symbol with each value that one of our trades in it has in `field`."""
        if field not in self._known:
            self._known[field] = set(map(attrgetter("symbol", field), self.trades))
        return self._known[field]

    @cached_property
    def ids(self) -> set[tuple[str | None, bool | None]]:
        """Each of our ids, with whether we bought."""
        return {(trade.key, trade.buys) for trade in self.trades if trade.key}

    def _symbol(self, text: str) -> str:
        name = self._mapped.get(text.upper(), text).upper()
        bare = _MARKET.sub("", name)
        spellings = (name, plain_symbol(name), read_id(name) or "", bare, plain_symbol(bare))
        return next((self._ours[each] for each in spellings if each in self._ours), name)


class Reading(Struct):
    kind: str
    trades: list[Trade] = []
    holdings: list[Holding] = []
    unreadable: list[Unreadable] = []
    aside: dict[str, list[int | None]] = {}
    """For each reason to leave a row out, the lines."""
    notes: list[str] = []
    left_out_tables: list[str] = []
    other_days: set[str] = set()
    """Of rows that were left out unread."""
    covers_the_day: bool = False
    """Whether a row that is no trade is of our day."""
    findings: list[Finding] = []
    terms_must_agree: bool = False
    ids_are_ours: bool = True

    def set_aside(self, reason: str, line: int | None) -> None:
        self.aside.setdefault(reason, []).append(line)

    def set_aside_as_of(self, day: str, line: int | None) -> None:
        self.other_days.add(day)
        self.set_aside("another day", line)

    def all_notes(self) -> list[str]:
        rows = (
            f"left out {counted(len(lines), 'row')}: {reason}{_lines_text(lines)}"
            for reason, lines in self.aside.items()
        )
        return [*self.notes, *rows, *self.left_out_tables]


def _lines_text(lines: list[int | None]) -> str:
    named = ", ".join(str(line) for line in nsmallest(_LINES_NAMED, filter(None, lines)))
    more = ", ..." if len(lines) > _LINES_NAMED else ""
    return f" (line{'s' if len(lines) > 1 else ''} {named}{more})" if named else ""


def _spellings(books: list[SessionBook], symbols: Iterable[str]) -> dict[str, str]:
    instruments = [entry for book in books for entry in book.state.opened.instruments.items()]
    traded = sorted(symbols)
    spellings = {book_id: instrument.symbol for book_id, instrument in instruments}
    # One ISIN can have an order book in each of several currencies, and then names none of them.
    by_isin: dict[str, set[str]] = {}
    for _, instrument in instruments:
        by_isin.setdefault((instrument.isin or "").upper(), set()).add(instrument.symbol)
    for isin, names in by_isin.items():
        if isin and len(meant := names.intersection(traded) or names) == 1:
            spellings[isin] = meant.pop()
    spellings |= {plain_symbol(symbol.upper()): symbol for symbol in traded}
    return spellings | {symbol.upper(): symbol for symbol in traded}
