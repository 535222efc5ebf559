"""One venue session of one port: each thing that can happen to an order, its message and its booking."""

from dataclasses import replace
from decimal import Decimal
from itertools import count
from typing import Any

from .books import Books, Fill, Order
from .clocks import Clock
from .dialects import Dialect, Fields

SIDE_CODES = {"buy": "B", "sell": "S", "sell_short": "T", "sell_short_exempt": "E"}


class Market:
    def __init__(
        self, session_id: str, dialect: Dialect, firm: str, clock: Clock, first_match: int, day: str
    ) -> None:
        self.day = day
        self.id = session_id
        self.dialect = dialect
        self.firm = firm
        self.books = Books()
        self.messages: list[bytes] = []
        self.live: dict[str, Order] = {}
        """By newest token."""
        self.used_tokens: set[str] = set()
        self.highest_tokens: dict[str, int] = {}
        """By index, where a client's tokens must rise."""
        self.disabled_firms: set[str] = set()
        self.closed = False
        """End of Day was sent."""
        self.ended = False
        """Nothing more will be sent."""
        self._clock = clock
        self._next_match = first_match
        self._first_reference = 0
        self._say("system_event", event="S")

    def accept(self, order: Order, asked: Fields | None = None, dead: bool = False) -> None:
        """What was `asked` is echoed. A `dead` order is accepted and canceled in one message."""
        if not order.origin[0]:
            order.origin = (int(self.day.replace("-", "")), self._reference())
        self._say("accepted", **(asked or {}) | self._terms(order, dead))
        self._list(order)
        self._resize(order, 0 if dead else order.open)

    def reject(self, token: str, reason: str) -> None:
        self._say("rejected", token=token, reason=reason)
        self._list(Order([token], None, None, None, None, 0, "rejected"))

    def replace(
        self, order: Order, token: str, shares: int, price: Decimal | None, asked: Fields | None = None
    ) -> None:
        """`shares` is what stays open."""
        previous = order.token
        del self.live[previous]
        order.tokens.append(token)
        self.used_tokens.add(token)
        order.price = price
        self._resize(order, shares)
        self._say("replaced", **(asked or {}) | self._terms(order, not shares) | {"previous_token": previous})

    def cancel(self, order: Order, shares: int, reason: str) -> None:
        self._say("canceled", token=order.token, shares=shares, reason=reason)
        self._resize(order, order.open - shares)

    def prevent_self_match(self, order: Order, shares: int, price: Decimal) -> None:
        fields = {"shares": shares, "reason": "Q", "shares_prevented": shares, "price": str(price)}
        self._say("aiq_canceled", token=order.token, **fields)
        order.liable += shares
        self._resize(order, order.open - shares)

    def modify(self, order: Order, side: str, shares: int) -> None:
        self._say("modified", token=order.token, side=SIDE_CODES[side], shares=shares)
        order.side = side
        self._resize(order, shares)

    def reprice(self, order: Order, price: Decimal) -> None:
        self._say("priority_update", token=order.token, price=str(price))
        order.price = price

    def notify(self, kind: str, **fields: Any) -> None:
        """A message that changes no order."""
        self._say(kind, **fields)

    def fill(self, order: Order, shares: int, price: Decimal, against: Fill | None = None) -> Fill:
        """The two sides of a self-trade share a match number."""
        match = self._next_match if against is None else int(against.exec_id)
        self._next_match += 1
        fields = {"shares": shares, "price": str(price), "liquidity": "A" if against is None else "R"}
        self._say("executed", token=order.token, match=match, **fields)
        fill = Fill(order, order.token, str(match), order.side, shares, price)
        self.books.fills.append(fill)
        order.executed += shares
        order.liable += shares
        order.status = "partially_filled"
        self._resize(order, order.open - shares, "filled")
        return fill

    def break_trade(self, fill: Fill) -> None:
        self._say("broken_trade", token=fill.token, match=int(fill.exec_id), reason="E")
        fill.broken = True
        fill.order.executed -= fill.quantity

    def correct(self, fill: Fill, shares: int, price: Decimal) -> None:
        fields = {"shares": shares, "price": str(price), "match": int(fill.exec_id)}
        self._say("trade_correction", token=fill.token, **fields)
        fill.order.executed += shares - fill.quantity
        fill.quantity, fill.price = shares, price

    def close(self) -> None:
        self._say("system_event", event="E")
        self.closed = True

    def take_over(self, earlier: "Market") -> None:
        """Good-till-cancel orders move here, and the other open ones expire with no message."""
        if earlier.day == self.day:
            self._first_reference = earlier._reference()
        overnight = []
        for order in list(earlier.live.values()):
            if order.good_till_cancel:
                overnight.append(replace(order, tokens=list(order.tokens)))
            else:
                earlier._resize(order, 0, "expired")
        if "good_till_cancel_canceled" in self.dialect.features:
            self._restate(overnight)
            return
        for order in overnight:
            self._list(order)
            self.live[order.token] = order

    def _reference(self) -> int:
        """Unique within a day, also across its sessions."""
        return self._first_reference + len(self.messages)

    def _restate(self, overnight: list[Order]) -> None:
        """A few are dropped. The rest get today's first tokens, which others of them had yesterday."""
        dropped = [order for order in overnight[3::4] if not order.from_client]
        for order in dropped:
            self._say("good_till_cancel_canceled", **_origin_of(order))
            self._list(order)
            self._resize(order, 0)
        tokens = (token for token in map(self.dialect.token, count(1)) if token not in self.used_tokens)
        for order in reversed(overnight):
            if order.open:
                order.tokens = [next(tokens)]
                lifetime = self.dialect.good_till_cancel[0]
                self.accept(
                    order,
                    _origin_of(order) | {"time_in_force": lifetime, "cumulative_shares": order.executed},
                )

    def _list(self, order: Order) -> None:
        self.books.orders.append(order)
        self.used_tokens.update(order.tokens)

    def _resize(self, order: Order, shares: int, last_status: str = "canceled") -> None:
        order.open = shares
        if shares:
            self.live[order.token] = order
        else:
            self.live.pop(order.token, None)
            order.status = last_status

    def _terms(self, order: Order, dead: bool) -> dict[str, Any]:
        return {
            "token": order.token,
            "side": SIDE_CODES[order.side or ""],
            "shares": order.open,
            "symbol": order.symbol,
            "price": None if order.price is None else str(order.price),
            "firm": order.firm,
            "order_reference": self._reference(),
            "order_state": "D" if dead else "L",
        }

    def _say(self, kind: str, **fields: Any) -> None:
        self.messages.append(self.dialect.write(fields | {"type": kind, "timestamp": self._clock()}))


def _origin_of(order: Order) -> Fields:
    return {"original_entry_date": order.origin[0], "original_order_reference": order.origin[1]}
