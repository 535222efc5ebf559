"""Enters, replaces and cancels orders without waiting for answers."""

from ordertrail.service.simulator.books import Order
from ordertrail.service.simulator.market import SIDE_CODES


class Trader:
    def __init__(self, chance, dialect):
        self.orders = {}
        """As entered, by token."""
        self.entered = {}
        """The token of each Enter Order message."""
        self._chance = chance
        self._dialect = dialect
        self._tokens = 0

    def next_message(self):
        chance = self._chance
        recent = list(self.orders.values())[-3:]
        if not recent or chance.maybe(0.55):
            return self._enter()
        order = chance.choice(recent)
        if "replaced" in self._dialect.features and chance.maybe(0.5):
            previous = order.token
            order.tokens.append(self._new_token())
            terms = {"shares": 100 * chance.randint(1, 9), "price": str(order.price)}
            return self._dialect.ask(
                type="replace_order", previous_token=previous, token=order.token, **terms
            )
        return self._dialect.ask(type="cancel_order", token=order.token, shares=0)

    def _enter(self):
        chance = self._chance
        listing = chance.choice(self._dialect.listings)
        side, shares = chance.choice(("buy", "sell")), 100 * chance.randint(1, 9)
        order = Order([self._new_token()], None, listing.symbol, side, listing.price, shares)
        terms = {
            "side": SIDE_CODES[side],
            "shares": shares,
            "symbol": order.symbol,
            "price": str(order.price),
        }
        message = self._dialect.ask(type="enter_order", token=order.token, **terms)
        self.orders[order.token] = order
        self.entered[message] = order.token
        return message

    def _new_token(self):
        self._tokens += 1
        return str(self._tokens)
