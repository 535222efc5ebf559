"""A seeded trading day: what the firm's other systems send, and what the market does to it."""

from collections.abc import Callable
from decimal import Decimal
from random import Random

from .books import Fill, Order
from .market import Market

CENT = Decimal("0.01")
_REJECT_REASONS = ("halted", "invalid_price", "shares_over_safety_threshold")
_RESTING = 40
"""Beyond this many open orders, no new one is entered."""
_RECENT = 50
"""Breaks and corrections pick among this many of the newest fills."""


class Flow:
    """Each step is exactly one message, so a day is the same however it is cut into releases."""

    def __init__(self, market: Market, random: Random) -> None:
        self._market = market
        self._random = random
        self._prices = {listing.symbol: listing.price for listing in market.dialect.listings}
        self._tokens = 0
        self._chased: Order | None = None
        self._follow_up: Callable[[], bool] | None = None
        moves = [
            (self._enter, 330, None),
            (self._fill, 240, None),
            (self._cancel, 190, None),
            (self._replace, 130, "replaced"),
            (self._reduce, 25, None),
            (self._reject, 15, None),
            (self._self_trade, 15, None),
            (self._break, 10, None),
            (self._correct, 8, "trade_correction"),
            (self._modify, 12, "modified"),
            (self._reprice, 10, "priority_update"),
            (self._prevent_self_match, 6, "aiq_canceled"),
        ]
        usable = [move for move in moves if move[2] is None or move[2] in market.dialect.features]
        self._moves = [move for move, weight, _ in usable for _ in range(weight)]

    def step(self) -> None:
        follow_up, self._follow_up = self._follow_up, None
        if follow_up is None or not follow_up():
            while not self._random.choice(self._moves)():
                pass

    def close(self) -> None:
        """Day orders time out, the day ends, and one trade is broken after the close."""
        market = self._market
        for order in list(market.live.values()):
            if not order.good_till_cancel:
                market.cancel(order, order.open, "T")
        market.close()
        self._follow_up = None
        self._break()

    def _enter(self) -> bool:
        market, random = self._market, self._random
        if sum(not order.from_client for order in market.live.values()) >= _RESTING:
            return False
        symbol = random.choice(list(self._prices))
        self._prices[symbol] = max(100 * CENT, self._prices[symbol] + random.randint(-3, 3) * CENT)
        side = "buy" if random.random() < 0.5 else self._way_to_sell()
        shares = 100 * random.randint(1, 10) if random.random() < 0.9 else random.randint(1, 99)
        order = Order([self._new_token()], market.firm, symbol, side, self._quote(symbol, side), shares)
        if "good_till_cancel" in market.dialect.features and random.random() < 0.2:
            order.good_till_cancel = True
            market.accept(order, {"time_in_force": market.dialect.good_till_cancel[0]})
        else:
            market.accept(order, dead="dead" in market.dialect.features and random.random() < 0.02)
        return True

    def _fill(self) -> bool:
        order = self._pick(lambda order: not order.in_cross)
        if order:
            shares = order.open if self._random.random() < 0.45 else self._part_of(order.open)
            self._market.fill(order, shares, self._trade_price(order))
        return order is not None

    def _self_trade(self) -> bool:
        buy = self._pick_own(lambda order: order.side == "buy")
        sell = buy and self._pick_own(lambda order: order.side != "buy" and order.symbol == buy.symbol)
        if not buy or not sell:
            return False
        first = self._market.fill(buy, min(buy.open, sell.open), self._trade_price(buy))

        def other_side() -> bool:
            if possible := sell.open >= first.quantity:
                self._market.fill(sell, first.quantity, first.price, against=first)
            return possible

        self._follow_up = other_side
        return True

    def _cancel(self) -> bool:
        if order := self._pick_own():
            self._market.cancel(order, order.open, "U")
        return order is not None

    def _reduce(self) -> bool:
        if order := self._pick_own(lambda order: order.open > 100):
            self._market.cancel(order, self._part_of(order.open - 1), "U")
        return order is not None

    def _replace(self) -> bool:
        """One order at a time chases the market, which makes the long chains of a real day."""
        chased = self._chased
        order = chased if chased and chased.open and self._random.random() < 0.6 else self._pick_own()
        if order:
            shares = order.open if self._random.random() < 0.7 else 100 * self._random.randint(1, 10)
            self._market.replace(order, self._new_token(), shares, self._quote(order.symbol, order.side))
            self._chased = chased if chased and chased.open else order
        return order is not None

    def _modify(self) -> bool:
        if order := self._pick_own(lambda order: order.side != "buy"):
            self._market.modify(order, self._way_to_sell(), self._part_of(order.open))
        return order is not None

    def _reprice(self) -> bool:
        if order := self._pick_own():
            self._market.reprice(order, self._quote(order.symbol, order.side))
        return order is not None

    def _prevent_self_match(self) -> bool:
        if order := self._pick_own():
            self._market.prevent_self_match(order, self._part_of(order.open), self._trade_price(order))
        return order is not None

    def _reject(self) -> bool:
        self._market.reject(self._new_token(), self._random.choice(_REJECT_REASONS))
        return True

    def _break(self) -> bool:
        if fill := self._pick_fill():
            self._market.break_trade(fill)
        return fill is not None

    def _correct(self) -> bool:
        if fill := self._pick_fill():
            shares = fill.quantity if self._random.random() < 0.7 else self._part_of(fill.quantity)
            self._market.correct(fill, shares, fill.price + self._random.randint(1, 3) * CENT)
        return fill is not None

    def _pick(self, wanted: Callable[[Order], bool]) -> Order | None:
        orders = [order for order in self._market.live.values() if wanted(order)]
        return self._random.choice(orders) if orders else None

    def _pick_own(self, wanted: Callable[[Order], bool] = lambda order: True) -> Order | None:
        """A client's orders are only ever filled: what else happens to them is up to the client."""
        return self._pick(lambda order: not order.from_client and wanted(order))

    def _pick_fill(self) -> Fill | None:
        fills = [fill for fill in self._market.books.fills[-_RECENT:] if not fill.broken]
        return self._random.choice(fills) if fills else None

    def _new_token(self) -> str:
        while True:
            self._tokens += 1
            if (token := self._market.dialect.token(self._tokens)) not in self._market.used_tokens:
                return token

    def _way_to_sell(self) -> str:
        sides = self._market.dialect.sides
        return sides[0] if self._random.random() < 0.7 else self._random.choice(sides)

    def _quote(self, symbol: str | None, side: str | None) -> Decimal:
        away = self._random.randint(0, 4) * CENT
        return self._prices[symbol or ""] + (-away if side == "buy" else away)

    def _trade_price(self, order: Order) -> Decimal:
        return order.price or self._prices.get(order.symbol or "", 1000 * CENT)

    def _part_of(self, shares: int) -> int:
        return (
            100 * self._random.randint(1, shares // 100) if shares >= 100 else self._random.randint(1, shares)
        )
