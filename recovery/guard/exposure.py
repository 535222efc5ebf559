"""What a firm would have traded if every open and pending order were filled.

The books know each order as it stands. A replace that awaits its answer may leave the order as it is or
as it was asked to be, so its chain counts at the larger of the two.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from ...events.protocols.common.intent import Intent
from ...events.protocols.common.session import SessionBook
from ...events.state.model import Order, Position
from ...events.state.trading_day import TradingDay


@dataclass(slots=True)
class Chain:
    """An order at the most that the messages on their way can make of it."""

    firm: str | None
    symbol: str | None
    currency: str | None
    buys: bool
    price: int | None = 0
    """The highest. None if it may be without a limit."""
    shares: int = 0
    value: int = 0
    executed: int = 0
    booked_shares: int = 0
    booked_value: int = 0
    """The part of `shares` and `value` that the books already count."""

    def grow(self, intent: Intent) -> tuple[int, int | None]:
        """Returns the size and price of the order as the message asks for it."""
        price = self.price if intent.kind == "resize" else intent.price
        base = {"chain": -self.executed, "open": 0, "change": self.shares}[intent.counts]
        shares = max(0, base + intent.shares)
        self.shares = max(self.shares, shares)
        self.value = max(self.value, shares * (price or 0))
        self.price = None if price is None or self.price is None else max(self.price, price)
        return intent.shares if intent.counts == "chain" else shares, price


class Chains:
    """Those that messages on their way would enter or amend."""

    def __init__(self) -> None:
        self.all: list[Chain] = []
        self._by_token: dict[tuple[str, str], Chain] = {}

    def find(self, book: SessionBook, intent: Intent) -> Chain | None:
        """The chain that the message is about, made if need be. None if nothing tells its terms."""
        chain = None if intent.target is None else self._known(book, intent.target)
        if intent.buys is not None and (chain is None or not _is_like(chain, intent)):
            if intent.counts == "change":
                return None
            opened = book.state.opened
            listed = opened.instruments.get(intent.symbol or "")
            firm = intent.firm or (chain and chain.firm) or opened.firm
            currency = intent.currency or (listed and listed.currency) or book.currency
            chain = Chain(firm, listed.symbol if listed else intent.symbol, currency, intent.buys)
            self.all.append(chain)
        if chain is not None and intent.token is not None:
            self._by_token[book.session, intent.token] = chain
        return chain

    def _known(self, book: SessionBook, token: str) -> Chain | None:
        if chain := self._by_token.get((book.session, token)):
            return chain
        order = book.tokens.get(token) or book.tokens.get(book.outbox.replacements.get(token, ("",))[0])
        if order is None or order.side is None:
            return None
        key = (book.session, order.order_id)
        if key not in self._by_token:
            at = book.positions[order.position]
            value = order.open * (order.price or 0)
            chain = Chain(at.firm, at.symbol, at.currency, order.side == "buy", order.price)
            chain.shares = chain.booked_shares = order.open
            chain.value = chain.booked_value = value
            chain.executed = order.executed
            self._by_token[key] = chain
            self.all.append(chain)
        return self._by_token[key]


def _is_like(chain: Chain, intent: Intent) -> bool:
    return (chain.symbol, chain.buys) == (intent.symbol, intent.buys) and intent.firm in (None, chain.firm)


class OpenOrders:
    """A day's orders with open shares. Each call reads only those of the last call, and the newer ones."""

    def __init__(self, day: TradingDay) -> None:
        self.day = day
        self._orders: list[Order] = []
        self._read: dict[int, int] = {}

    def of(self, books: list[SessionBook]) -> list[Order]:
        self._catch_up(books)
        counted = sum(position.open_buy + position.open_sell for position in self.day.positions)
        if counted != sum(order.open for order in self._orders if order.side is not None):
            # A late message or a reinstate has opened an order again, or one has moved in its list.
            self._orders, self._read = [], {}
            self._catch_up(books)
        return self._orders

    def _catch_up(self, books: list[SessionBook]) -> None:
        for book in books:
            self._orders += book.orders[self._read.get(book.index, 0) :]
            self._read[book.index] = len(book.orders)
        self._orders = [order for order in self._orders if order.open]


def may_be_of(place: Position | Chain, firm: str, currency: str) -> bool:
    """What names no firm or currency counts against every limit that it might fall under."""
    return place.firm in (firm, None) and place.currency in (currency, None)


def overnight_chains(book: SessionBook) -> Iterator[Chain]:
    """The good-till-cancel orders of a port that has not yet begun the day in hand."""
    for token in book.good_till_cancel:
        order = book.tokens.get(token)
        if order is not None and order.open and order.side is not None:
            at = book.positions[order.position]
            terms = (order.side == "buy", order.price, order.open, order.open * (order.price or 0))
            yield Chain(at.firm, at.symbol, at.currency, *terms)
