"""Turns what a person asks for into an adjustment's record, or says why it cannot be one."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct

from ..events.fold.day import DayBooks
from ..events.journal.records import Adjusted
from ..events.money import parse_money
from ..events.protocols.common.session import SessionBook
from ..events.rows import Side
from ..events.state.adjustments import Refused, effect_of, listed, named_fills
from ..events.symbols import plain_symbol
from .journal import Catalog

MAX_PRICE = 10**9
MAX_ADJUSTMENTS = 10_000
"""In one day."""

Day = Annotated[str, Meta(pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$")]
_Name = Annotated[str, Meta(min_length=1, max_length=64)]
_FIELDS = {
    "fill": ({"symbol", "side", "quantity", "price"}, {"firm"}),
    "break": (set(), {"token"}),
    "correct": (set(), {"token", "quantity", "price"}),
}
"""By kind: those that it needs, and those that it may have."""
_NEWEST_SHOWN = 5


class Adjustment(Struct, forbid_unknown_fields=True, omit_defaults=True):
    kind: Literal["fill", "break", "correct"]
    session: _Name
    exec_id: _Name | int
    by: Annotated[str, Meta(max_length=200)]
    reason: Annotated[str, Meta(max_length=2_000)]
    day: Day | None = None
    """By default the session's latest."""
    token: _Name | None = None
    symbol: _Name | None = None
    side: Side | None = None
    quantity: Annotated[int, Meta(ge=1, le=10**12)] | None = None
    price: str | int | float | None = None
    firm: _Name | None = None

    def __post_init__(self) -> None:
        needed, optional = _FIELDS[self.kind]
        given = {name for name in _FIELDS["fill"][0] | {"firm", "token"} if getattr(self, name) is not None}
        if lacking := needed - given:
            raise ValueError(f"a fill needs its {', '.join(sorted(lacking))}")
        if extra := given - needed - optional:
            raise ValueError(f"`{self.kind}` takes no {', '.join(sorted(extra))}")
        if self.kind == "correct" and not given & {"quantity", "price"}:
            raise ValueError("a correction needs a new quantity or price")
        for name in ("exec_id", "by", "reason", "symbol", "firm"):
            if getattr(self, name) is not None and not str(getattr(self, name)).strip():
                raise ValueError(f"{name} is blank")
        if self.price is not None:
            price_of(self.price)
        check_day(self.day)


class AdjustmentReceipt(Struct):
    day: str
    repeated: bool
    """The books stood so already, and nothing was journaled."""


def check_day(day: str | None) -> None:
    if day is not None:
        date.fromisoformat(day)


def day_to_adjust(catalog: Catalog, asked: Adjustment) -> str:
    day = asked.day or catalog.latest_day(asked.session)
    if day is None:
        raise Refused(f"the journal has no session {asked.session!r}")
    catalog.bounds.check_day(day)
    if day not in catalog.days:
        raise Refused(f"the journal has nothing for {day}")
    return day


def price_of(value: str | int | float) -> int:
    """Raises ValueError."""
    price = parse_money(repr(value) if isinstance(value, float) else value)
    if not 0 < price <= parse_money(MAX_PRICE):
        raise ValueError(f"the price {value} is not above 0 and up to {MAX_PRICE:,}")
    return price


def record_for(books: DayBooks, asked: Adjustment, now: int) -> Adjusted | None:
    """None if the books stand so already. Raises Refused."""
    own = [book for book in books.books if book.session == asked.session]
    if not own:
        names = ", ".join(dict.fromkeys(book.session for book in books.books)) or "none"
        raise Refused(f"{books.day} has no session {asked.session!r}; it has {names}")
    records = {book.index: _record(book, asked, now) for book in own}
    holders = [book for book in own if named_fills(book, records[book.index])]
    if asked.kind != "fill" and len(holders) != 1:
        raise Refused(_no_one_fill(books, own, holders, records))
    # Of a port's several venue sessions in a day, only one that lacks messages can still deliver the fill.
    lacking = [each for each in own if each.lacks_messages() or not each.state.ended]
    book = (holders or [each for each in lacking if each.incomplete_because()] or own)[-1]
    record = records[book.index]
    if asked.kind == "fill":
        _name_position(books, book, record)
    if effect_of(book, record) is None:
        return None
    if len(books.state.adjustments) >= MAX_ADJUSTMENTS:
        raise Refused(f"{books.day} has {MAX_ADJUSTMENTS:,} adjustments, which is the most")
    return record


def _record(book: SessionBook, asked: Adjustment, now: int) -> Adjusted:
    return Adjusted(
        book.session,
        book.venue_session,
        now,
        kind=asked.kind,
        exec_id=str(asked.exec_id).strip(),
        by=asked.by,
        reason=asked.reason,
        token=asked.token and asked.token.rstrip(" "),
        symbol=asked.symbol and asked.symbol.strip(),
        side=asked.side,
        quantity=asked.quantity,
        price=None if asked.price is None else price_of(asked.price),
        firm=asked.firm and asked.firm.strip().upper(),
    )


def _no_one_fill(
    books: DayBooks, own: list[SessionBook], holders: list[SessionBook], records: dict[int, Adjusted]
) -> str:
    record = records[own[-1].index]
    if holders:
        found = "; ".join(listed(book, named_fills(book, records[book.index])) for book in holders)
        return f"the id {record.exec_id} fits several fills; name one's token: {found}"
    indexes = {book.index for book in own}
    fills = [fill for fill in books.executions if fill.book in indexes]
    near = [f for f in fills if str(f.match) == record.exec_id or record.token in (f.token, f.order_id)]
    wanted = f"the id {record.exec_id}" + (f" and the token {record.token}" if record.token else "")
    others = listed(own[-1], near or fills[-_NEWEST_SHOWN:]) or "none"
    return (
        f"no fill of {record.session} on {books.day} has {wanted}; for another day's, name the day. "
        f"The {'nearest' if near else 'newest'} are: {others}"
    )


def _name_position(books: DayBooks, book: SessionBook, record: Adjusted) -> None:
    """Gives a fill the firm, spelling and currency that the venue's would have, lest it make a second row."""
    opened, symbol = book.state.opened, record.symbol or ""
    instruments = [each for key, each in opened.instruments.items() if symbol == key] or [
        each for each in opened.instruments.values() if plain_symbol(each.symbol) == plain_symbol(symbol)
    ]
    if len({(each.symbol, each.currency) for each in instruments}) > 1:
        raise Refused(f"{symbol} has several order books; give the order book's id as the symbol")
    if instruments:
        record.symbol, record.currency = instruments[0].symbol, instruments[0].currency or book.currency
    else:
        traded = {each.symbol for each in books.positions if each.is_traded and each.symbol}
        alike = (each for each in sorted(traded) if plain_symbol(each) == plain_symbol(symbol))
        record.symbol, record.currency = (
            symbol if symbol in traded else next(alike, symbol.upper()),
            book.currency,
        )
    record.firm = record.firm or _only_firm(books, book, record.symbol)


def _only_firm(books: DayBooks, book: SessionBook, symbol: str) -> str | None:
    used = {order.position for order in book.orders if order.status not in ("pending", "rejected")}
    used |= {fill.position for fill in books.executions if fill.book == book.index}
    positions = [books.positions[index] for index in used if books.positions[index].symbol]
    if not positions and book.state.opened.firm is None:
        positions = [each for each in books.positions if each.has_opening]
    firms = {each.firm for each in positions if each.symbol == symbol} or {each.firm for each in positions}
    if not firms or book.state.opened.firm in firms - {None}:
        return book.state.opened.firm
    if len(firms) > 1:
        raise Refused(f"say whose fill it is: the firms are {', '.join(sorted(map(str, firms)))}")
    return firms.pop()
