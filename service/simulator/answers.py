"""How the venue answers what a client sends. A repeat of any message does no harm."""

from collections.abc import Callable
from decimal import Decimal

from .books import Order
from .dialects import Fields
from .market import Market

MOST_SHARES = 999_999
HIGHEST_PRICE = Decimal("199999.99")
HALTED_SYMBOL = "HALT"
_CROSSES = ("O", "C")
"""An order for the opening or closing cross is always in its late period, when it cannot be changed."""


class Malformed(Exception):
    """The venue drops the line."""


def answer(market: Market, message: bytes) -> None:
    try:
        fields = market.dialect.read(message)
        # Shares or a price out of range get an answer. Anything else that is wrong gets none.
        if "price" not in fields or _fault_in(fields) is None:
            market.dialect.protocol.inbound.check(message)
    except ValueError as error:
        raise Malformed(str(error)) from None
    if not market.ended:
        _ANSWERS[fields["type"]](market, fields)


def _enter(market: Market, fields: Fields) -> None:
    token, firm = fields["token"], fields.get("firm") or market.firm
    if not _take_token(market, token):
        return
    reasons = {
        "closed": market.closed,
        "halted": fields["symbol"] == HALTED_SYMBOL,
        "other": firm in market.disabled_firms,
    }
    if reason := next((reason for reason, applies in reasons.items() if applies), _fault_in(fields)):
        market.reject(token, reason)
        return
    lifetime = fields.get("time_in_force")
    order = Order(
        [token],
        firm,
        fields["symbol"],
        fields["side"].label,
        _price(fields),
        fields["shares"],
        from_client=True,
        in_cross="cross_type" in fields and fields["cross_type"].code in _CROSSES,
        good_till_cancel=_lasts(market, lifetime),
    )
    market.accept(order, fields)
    if (lifetime == 0 or getattr(lifetime, "label", None) == "immediate_or_cancel") and not order.in_cross:
        market.cancel(order, order.open, "I")


def _replace(market: Market, fields: Fields) -> None:
    order, token = market.live.get(fields["previous_token"]), fields["token"]
    if order is None or not _is_new(market, token):
        return
    shares = max(0, fields["shares"] - order.liable)
    if _fault_in(fields) or not (shares or "dead" in market.dialect.features):
        market.cancel(order, order.open, "U")
        return
    _take_token(market, token)
    if order.in_cross or market.closed:
        market.notify("rejected", token=token, reason="other")
    else:
        if "time_in_force" in fields:
            order.good_till_cancel = _lasts(market, fields["time_in_force"])
        market.replace(order, token, shares, _price(fields), fields)


def _cancel(market: Market, fields: Fields) -> None:
    order, keep = market.live.get(fields["token"]), fields["shares"]
    features = market.dialect.features
    if order is not None and "cancel_counts_fills" in features:
        keep = max(0, keep - order.liable)
    if order is None or order.open <= keep or order.cancel_pending:
        return
    if order.in_cross and keep and "cancel_reject" in features:
        market.notify("cancel_reject", token=order.token)
    elif order.in_cross and not keep and "cancel_pending" in features:
        market.notify("cancel_pending", token=order.token)
        order.cancel_pending = True
    else:
        market.cancel(order, order.open - keep, "U")


def _modify(market: Market, fields: Fields) -> None:
    order, side = market.live.get(fields["token"]), fields["side"].label
    if order is not None and (side == "buy") == (order.side == "buy"):
        market.modify(order, side, max(0, fields["shares"] - order.liable))


def _trade_now(market: Market, fields: Fields) -> None:
    if fields["token"] in market.live:
        market.notify("trade_now", token=fields["token"])


def _mass_cancel(market: Market, fields: Fields) -> None:
    if _acknowledge(market, fields):
        firm, side = fields["firm"] or market.firm, fields.get("side")
        for order in list(market.live.values()):
            chosen = order.firm == firm and fields["symbol"] in ("", order.symbol)
            if chosen and (side is None or side.label == order.side):
                market.cancel(order, order.open, "U")


def _disable(market: Market, fields: Fields) -> None:
    if _acknowledge(market, fields):
        market.disabled_firms.add(fields["firm"] or market.firm)


def _enable(market: Market, fields: Fields) -> None:
    if _acknowledge(market, fields):
        market.disabled_firms.discard(fields["firm"] or market.firm)


def _instruct(market: Market, fields: Fields) -> None:
    _acknowledge(market, fields)


def _query(market: Market, fields: Fields) -> None:
    index = fields.get("user_ref_index")
    highest = market.highest_tokens.get(str(index or ""), 0)
    market.notify("account_query_response", next_token=highest + 1, user_ref_index=index)


def _acknowledge(market: Market, fields: Fields) -> bool:
    if taken := _take_token(market, fields["token"]):
        market.notify(
            f"{fields['type']}_response", **{name: fields[name] for name in fields.keys() - {"type"}}
        )
    return taken


def _is_new(market: Market, token: str) -> bool:
    if "rising_tokens" in market.dialect.features:
        index, _, number = token.rpartition(":")
        if int(number) <= market.highest_tokens.get(index, -1):
            return False
    return token not in market.used_tokens


def _take_token(market: Market, token: str) -> bool:
    if not _is_new(market, token):
        return False
    market.used_tokens.add(token)
    if "rising_tokens" in market.dialect.features:
        index, _, number = token.rpartition(":")
        market.highest_tokens[index] = int(number)
    return True


def _fault_in(fields: Fields) -> str | None:
    """The reject reason for an order's terms, if they have earned one."""
    price = _price(fields)
    if not 0 < fields["shares"] <= MOST_SHARES:
        return "shares_over_safety_threshold"
    return "invalid_price" if price is not None and not 0 < price <= HIGHEST_PRICE else None


def _lasts(market: Market, time_in_force: object) -> bool:
    return getattr(time_in_force, "code", time_in_force) in market.dialect.good_till_cancel


def _price(fields: Fields) -> Decimal | None:
    return None if fields["price"] is None else Decimal(fields["price"])


_ANSWERS: dict[str, Callable[[Market, Fields], None]] = {
    "enter_order": _enter,
    "enter_order_with_cross": _enter,
    "replace_order": _replace,
    "cancel_order": _cancel,
    "modify_order": _modify,
    "trade_now": _trade_now,
    "mass_cancel": _mass_cancel,
    "disable_order_entry": _disable,
    "enable_order_entry": _enable,
    "account_query": _query,
    "market_maker_instruction": _instruct,
}
