"""How each protocol words what the venue has to say, and what it cannot say at all.

The venue speaks in OUCH 4.2's field names. A dialect rewords them for another protocol's codec.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, cast

from ...events.protocols import protocol_named
from ...events.protocols.common.layout import Messages
from .listings import NORDIC, US, Listing

Fields = dict[str, Any]


class Dialect:
    name = "ouch-4.2"
    listings: tuple[Listing, ...] = US
    sides: tuple[str, ...] = ("sell", "sell_short", "sell_short_exempt")
    """The ways to sell."""
    traits: tuple[str, ...] = ("dead",)
    market_prices: tuple[int, ...] = (0x7FFFFFFF,)
    withdrawn: frozenset[str] = frozenset()
    """Messages that only older captures have."""
    good_till_cancel: Sequence[int | str] = ()
    """The times in force that mean it."""

    def __init__(self) -> None:
        self.protocol = protocol_named(self.name)
        self._outbound = cast(Messages, self.protocol.outbound).by_name
        self.features = frozenset((*self._outbound, *self.traits)) - self.withdrawn
        """Its traits, and the names of the messages that the venue can send."""

    def token(self, number: int) -> str:
        """A number is far above a client's, which then has the low ones to itself."""
        return str(1_000_000_000 + number) if "rising_tokens" in self.traits else f"SIM{number:07d}"

    def write(self, fields: Fields) -> bytes:
        """Leaves out the fields that this protocol's message lacks."""
        layout = self._outbound[fields["type"]]
        return layout.encode(
            {name: value for name, value in self._worded(fields).items() if name in layout.names}
        )

    def ask(self, **fields: Any) -> bytes:
        """A client's message."""
        return self.protocol.inbound.encode(self._worded(fields))

    def read(self, message: bytes) -> Fields:
        """Raises ValueError for a message that cannot be read."""
        fields = self.protocol.inbound.decode(message)
        if fields.get("price", "") is None:
            # The codec reads every price above the highest limit as market. The venue tells them apart.
            layout = cast(Messages, self.protocol.inbound).layout_of(message)
            (ticks,) = layout.picker("price")(message)
            if ticks not in self.market_prices:
                fields["price"] = str(Decimal(ticks).scaleb(-4))
        return fields

    def _worded(self, fields: Fields) -> Fields:
        return fields


class Ouch20(Dialect):
    name = "ouch-2.0"
    sides = ("sell", "sell_short")
    traits = ()


class Ouch50(Dialect):
    name = "ouch-5.0"
    traits = ("dead", "rising_tokens")
    withdrawn = frozenset(("trade_correction",))
    market_prices = (0, 2_000_000_000, 2**31 - 1, 2**32 - 1, 2**63 - 1, 2**64 - 1)

    def _worded(self, fields: Fields) -> Fields:
        return fields | {"reason": "destination_closed"} if fields.get("reason") == "closed" else fields


class Rash(Dialect):
    name = "rash-1.1"
    traits = ("good_till_cancel",)
    market_prices = (0,)
    good_till_cancel = (*range(99_964, 99_968), *range(99_960, 99_964))

    def write(self, fields: Fields) -> bytes:
        return super().write(fields | {"type": "accepted_with_cross"} if "cross_type" in fields else fields)


class Nordic(Dialect):
    name = "ouch-nordic-4"
    listings = NORDIC
    market_prices = (0, 0x7FFFFFFF)
    sides = ("sell",)
    traits: tuple[str, ...] = ()

    def read(self, message: bytes) -> Fields:
        fields = super().read(message)
        return (
            fields | {"symbol": _SYMBOLS.get(fields["symbol"], fields["symbol"])}
            if "symbol" in fields
            else fields
        )

    def _worded(self, fields: Fields) -> Fields:
        symbol = fields.get("symbol")
        return fields | {"symbol": _ORDER_BOOKS[symbol]} if symbol in _ORDER_BOOKS else fields


class Nordic5(Nordic):
    name = "ouch-nordic-5"
    traits = ("rising_tokens", "good_till_cancel", "cancel_counts_fills")
    good_till_cancel = ("1",)

    def _worded(self, fields: Fields) -> Fields:
        if fields["type"] == "rejected":
            return fields | {"reason": _MADE_UP_REJECT_REASONS.index(fields["reason"]) + 1}
        return super()._worded(fields | {"liquidity": "A"} if "liquidity" in fields else fields)


_MADE_UP_REJECT_REASONS = ("other", "closed", "halted", "invalid_price", "shares_over_safety_threshold")
"""Numbered from 1. Nasdaq's own numbers are not public."""
_ORDER_BOOKS = {listing.symbol: listing.order_book for listing in NORDIC}
_SYMBOLS = {order_book: symbol for symbol, order_book in _ORDER_BOOKS.items()}

DIALECTS: dict[str, type[Dialect]] = {
    each.name: each for each in (Ouch20, Dialect, Ouch50, Nordic, Nordic5, Rash)
}
