"""How the venue answers what a client sends. A repeat of any message does no harm."""

from collections.abc import Callable
from decimal import Decimal

from .books import Order
from .dialects import Fields
from .market import SIDE_CODES, Market

MOST_SHARES = 999_999
HIGHEST_PRICE = Decimal("199999.99")
HALTED_SYMBOL = "HALT"
_IMMEDIATE_OR_CANCEL = 0
_GOOD_TILL_CANCEL = range(99_960, 99_968)
_SIDES = {code: side for side, code in SIDE_CODES.items()}


class Malformed(Exception):
    """The venue drops the line."""


def answer(market: Market, message: bytes) -> None:
    try:
        fields = market.dialect.read(message)
        # Shares or a price out of range get an answer. Anything else that is wrong gets none.
        if fields["type"] not in ("enter_order", "replace_order") or _fault_in(fields) is None:
            market.dialect.protocol.inbound.check(message)
    except ValueError as error:
        raise Malformed(str(error)) from None
    if not market.ended and fields["type"] in _ANSWERS:
        _ANSWERS[fields["type"]](market, fields)


def _enter(market: Market, fields: Fields) -> None:
    token = fields["token"]
    if token in market.used_tokens:
        return
    reason = "C" if market.closed else "H" if fields["symbol"] == HALTED_SYMBOL else _fault_in(fields)
    if reason:
        market.reject(token, reason)
        return
    lifetime = fields["time_in_force"]
    order = Order(
        [token],
        fields["firm"] or market.firm,
        fields["symbol"],
        _SIDES[fields["side"].code],
        _price(fields),
        fields["shares"],
        from_client=True,
        in_cross="cross_type" in fields and fields["cross_type"].code in "OC",
        good_till_cancel="good_till_cancel" in market.dialect.features and lifetime in _GOOD_TILL_CANCEL,
    )
    market.accept(order, time_in_force=lifetime)
    if lifetime == _IMMEDIATE_OR_CANCEL and not order.in_cross:
        market.cancel(order, order.open, "I")


def _replace(market: Market, fields: Fields) -> None:
    order, token = market.live.get(fields["previous_token"]), fields["token"]
    if order is None or token in market.used_tokens:
        return
    if _fault_in(fields):
        market.cancel(order, order.open, "U")
    elif order.in_cross or market.closed:
        market.refuse_replacement(token)
    elif fields["shares"] <= order.liable and "dead" not in market.dialect.features:
        market.cancel(order, order.open, "U")
    else:
        market.replace(order, token, max(0, fields["shares"] - order.liable), _price(fields))


def _cancel(market: Market, fields: Fields) -> None:
    order = market.live.get(fields["token"])
    if order is None or order.open <= fields["shares"]:
        return
    if order.in_cross and "cancel_reject" in market.dialect.features:
        market.notify("cancel_reject", token=order.token)
    else:
        market.cancel(order, order.open - fields["shares"], "U")


def _modify(market: Market, fields: Fields) -> None:
    order, side = market.live.get(fields["token"]), _SIDES[fields["side"].code]
    if order is not None and (side == "buy") == (order.side == "buy"):
        shares = max(0, fields["shares"] - order.liable)
        if (side, shares) != (order.side, order.open):
            market.modify(order, side, shares)


def _trade_now(market: Market, fields: Fields) -> None:
    if fields["token"] in market.live:
        market.notify("trade_now", token=fields["token"])


def _fault_in(fields: Fields) -> str | None:
    """The reject reason for an order's terms, if they have earned one."""
    price = _price(fields)
    if not 0 < fields["shares"] <= MOST_SHARES:
        return "Z"
    return "X" if price is not None and not 0 < price <= HIGHEST_PRICE else None


def _price(fields: Fields) -> Decimal | None:
    return None if fields["price"] is None else Decimal(fields["price"])


_ANSWERS: dict[str, Callable[[Market, Fields], None]] = {
    "enter_order": _enter,
    "replace_order": _replace,
    "cancel_order": _cancel,
    "modify_order": _modify,
    "trade_now": _trade_now,
}
