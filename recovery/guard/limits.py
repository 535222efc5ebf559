"""Refuses an order or amendment that would pass an enforced limit, or of which that cannot be told.

A message is held only to the limits whose use it raises, so one that makes an order smaller always passes.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ...events.fold.day import DayBooks
from ...events.journal.records import Limit
from ...events.money import money_text
from ...events.protocols import protocol_named
from ...events.protocols.common.intent import Intent
from ...events.protocols.common.session import SessionBook
from ...events.state.risk import net_shares_limit
from .exposure import Chain, Chains, OpenOrders, may_be_of, overnight_chains


class LimitRefusal(Exception):
    """The text names the limit. Nothing was journaled."""


class _Unknown(Exception):
    """Why an amount cannot be worked out."""


class Unbooked(NamedTuple):
    """A message that was taken, and may not be in the books yet."""

    session: str
    number: int
    intent: Intent


class LimitGuard:
    def __init__(self) -> None:
        self._open_orders: dict[str, OpenOrders] = {}
        """By the port that sends."""

    def check(
        self,
        all_limits: list[Limit],
        day: DayBooks,
        book: SessionBook,
        intent: Intent,
        unbooked: Iterable[Unbooked],
        ports: Iterable[SessionBook],
    ) -> None:
        """`ports` are the newest venue sessions of the ports in use, and `unbooked` theirs, oldest first."""
        limits = [limit for limit in all_limits if limit.enforce and _names(limit)]
        if not limits:
            return
        ports = list(ports)
        chains, uncertainty = _on_their_way(
            day, unbooked, {each.session for each in ports if each.day is day}
        )
        chain = chains.find(book, intent)
        if chain is None:
            raise _cannot_value(limits[0], _names(limits[0]), f"the books have no order {intent.target!r}")
        before = replace(chain)
        size, price = chain.grow(intent)
        is_larger = chain.shares > before.shares
        loses_limit = chain.price is None and (is_larger or before.price is not None)
        is_dearer = chain.value > before.value or loses_limit
        overnight = [each for port in ports if port.day.day < day.day for each in overnight_chains(port)]
        for limit in (each for each in limits if may_be_of(chain, each.firm, each.currency)):
            usage = _Usage(
                day, limit, chains.all + overnight, self._orders_of(day, book.session), uncertainty
            )
            for name, most in _raised(limit, chain, is_larger, is_dearer):
                try:
                    _require_terms(chain, book, None if name == "net_shares" else price is not None)
                    amount = size * (price or 0) if name == "order_value" else usage.of(name, chain)
                except _Unknown as cause:
                    raise _cannot_value(limit, [name], str(cause)) from None
                if amount > most:
                    raise _passes(limit, name, chain, amount, most)

    def _orders_of(self, day: DayBooks, session: str) -> OpenOrders:
        if session not in self._open_orders or self._open_orders[session].day is not day:
            self._open_orders[session] = OpenOrders(day)
        return self._open_orders[session]


class _Usage:
    """How much of one firm's limits would be used."""

    def __init__(
        self, day: DayBooks, limit: Limit, chains: list[Chain], orders: OpenOrders, uncertainty: str | None
    ) -> None:
        self._day = day
        self._limit = limit
        self._chains = [chain for chain in chains if may_be_of(chain, limit.firm, limit.currency)]
        self._orders = orders
        self._uncertainty = uncertainty
        self._places = {each.index for each in day.positions if may_be_of(each, limit.firm, limit.currency)}

    def of(self, name: str, chain: Chain) -> int:
        self._require_whole_books()
        if name == "net_shares":
            return self._net_shares(chain.symbol, chain.buys)
        if name == "open_value":
            return self._open_value(None)
        return self._traded(chain.buys) + self._open_value(chain.buys)

    def _require_whole_books(self) -> None:
        if self._uncertainty is not None:
            raise _Unknown(self._uncertainty)
        for book in self._day.books:
            if reasons := book.incomplete_because():
                raise _Unknown(f"session {book.session} is incomplete ({'; '.join(reasons)})")
            for token in book.unsized:
                if token in book.tokens and book.tokens[token].position in self._places:
                    raise _Unknown(f"the venue has not told the size of order {token!r} of {book.session}")

    def _net_shares(self, symbol: str | None, buys: bool) -> int:
        """How far the position could go in the order's direction. Orders the other way may not fill."""
        if reasons := list(self._day.openings.incomplete_because()):
            raise _Unknown("; ".join(reasons))
        positions = self._day.positions
        places = {index for index in self._places if positions[index].symbol in (symbol, None)}
        # The symbol's first order will give these the venue's spelling and currency.
        waiting = self._day.openings.waiting_for(symbol or "", self._limit.currency)
        places |= {each.index for each in waiting if each.firm in (self._limit.firm, None)}
        booked = sum(
            each.net + each.open_buy if buys else each.open_sell - each.net
            for each in map(positions.__getitem__, places)
        )
        alike = (each for each in self._chains if each.buys == buys and each.symbol in (symbol, None))
        return booked + sum(each.shares - each.booked_shares for each in alike)

    def _open_value(self, buys: bool | None) -> int:
        """Of one side, or with None of both."""
        total, places = 0, self._places
        other_side = () if buys is None else ("sell", "sell_short", "sell_short_exempt") if buys else ("buy",)
        for order in self._orders.of(self._day.books):
            if order.position in places and order.side not in other_side:
                if order.price is None:
                    raise _Unknown(f"the open order {order.token!r} has no limit price")
                total += order.open * order.price
        for chain in (each for each in self._chains if buys in (None, each.buys)):
            if chain.price is None and chain.shares:
                raise _Unknown(f"an order for {chain.symbol} may have no limit price")
            total += chain.value - chain.booked_value
        return total

    def _traded(self, buys: bool) -> int:
        day = self._day
        positions = [day.positions[index] for index in self._places]
        accounts = [day.risk.accounts[at] for at in {each.account for each in positions} if at is not None]
        # No gauge counts fills that name no firm, or those of a day that lacks this firm's limits.
        unclaimed = {each.index for each in positions if each.account is None and (each.bought or each.sold)}
        fills = (each for each in day.executions if each.position in unclaimed) if unclaimed else ()
        others = sum(f.quantity * f.price for f in fills if not f.broken and (f.side == "buy") == buys)
        return sum((each.bought if buys else each.sold).used for each in accounts) + others


def _on_their_way(day: DayBooks, unbooked: Iterable[Unbooked], ports: set[str]) -> tuple[Chains, str | None]:
    """Also gives a reason why they are uncertain, if there is one."""
    chains, uncertainty, booked = Chains(), None, set()
    waiting: list[tuple[SessionBook, Intent]] = []
    for book in (each for each in day.books if not each.state.superseded):
        intent_of = protocol_named(book.protocol.name).intent
        for order_id, requests in book.outbox.by_order.items():
            for request in requests:
                booked.add((book.session, request.number))
                # An order that awaits its Accepted is in the books already.
                if "order_accepted" not in request.answers and (
                    intent := intent_of(book, request.message, request.channel, True)
                ):
                    waiting.append((book, intent.about(order_id)))
    for session, number, intent in unbooked:
        if session in ports and (session, number) not in booked and (own := day.latest_book(session)):
            waiting.append((own, intent))
    for book, intent in waiting:
        if chain := chains.find(book, intent):
            chain.grow(intent)
        elif book.lacks_messages() or intent.counts == "change":
            uncertainty = f"an amendment of the unknown order {intent.target!r} awaits its answer"
    return chains, uncertainty


def _raised(limit: Limit, chain: Chain, is_larger: bool, is_dearer: bool) -> Iterator[tuple[str, int]]:
    """The limits whose use the message raises."""
    side = ("buy", limit.buy) if chain.buys else ("sell", limit.sell)
    by_value = [("order_value", limit.order_value), ("open_value", limit.open_value), side]
    by_shares = [("net_shares", net_shares_limit(limit, chain.symbol))]
    for name, most in (by_value if is_dearer else []) + (by_shares if is_larger else []):
        if most is not None:
            yield name, most


def _require_terms(chain: Chain, book: SessionBook, is_priced: bool | None) -> None:
    if chain.firm is None:
        raise _Unknown(f"it names no firm; give `firm` in the order, or in the config of {book.session}")
    if chain.symbol is None:
        raise _Unknown("its symbol is unknown")
    if chain.currency is None:
        raise _Unknown(f"the currency of {chain.symbol} is unknown; add it to the session's instruments")
    if is_priced is False:
        raise _Unknown("it has no limit price; give it one")


def _names(limit: Limit) -> list[str]:
    names = ("order_value", "open_value", "buy", "sell", "net_shares")
    found = [name for name in names if getattr(limit, name) is not None]
    return found or (["net_shares"] if limit.net_shares_by_symbol else [])


def _cannot_value(limit: Limit, names: list[str], cause: str) -> LimitRefusal:
    return LimitRefusal(
        f"the order cannot be valued against {limit.firm}'s {', '.join(names)} limit: {cause}"
    )


def _passes(limit: Limit, name: str, chain: Chain, amount: int, most: int) -> LimitRefusal:
    if name == "net_shares":
        found = f"{most} in {chain.symbol}: it could make the position {amount if chain.buys else -amount}"
    else:
        whole = "it is worth" if name == "order_value" else "with it, the total would be"
        found = f"{money_text(most)} {limit.currency}: {whole} {money_text(amount)}"
    return LimitRefusal(f"the order would pass {limit.firm}'s {name} limit of {found}")
