"""Risk management's messages change no order. Each is an event, and a notification is an alert too."""

from ....money import money_text, parse_money
from ...common.session import SessionBook
from .grammar import Fields
from .names import table

_THRESHOLDS = {
    "threshold_pre_alert": "pre_alert",
    "threshold_alert": "alert",
    "threshold_pre_alert_fallback": "pre_alert_fallback",
    "threshold_alert_fallback": "alert_fallback",
}
_HELD_TRADES = {"blockbuster_trade": "blockbuster", "sizable_trade": "sizable"}
_SALES = ("sold", "sold_short", "sold_short_exempt")


def _threshold(book: SessionBook, fields: Fields) -> None:
    kind = _THRESHOLDS[fields["type"]]
    book.publish(fields["type"])
    if "threshold_updated" in fields:
        book.alert(kind, f"Nasdaq's {fields['code']}: the threshold was updated", fields["executing_firm"])
        return
    # The trade is told from the market maker's side, whichever party's threshold it moved.
    maker = fields["party"].label == "market_maker"
    parties = (
        ("market_maker_give_up", "market_maker") if maker else ("order_entry_give_up", "order_entry_firm")
    )
    firm = next((fields[name] for name in (*parties, "firm") if name in fields), book.state.opened.firm)
    buys = _bought(fields)
    side = None if buys is None else "buy" if buys == maker else "sell"
    amount = _amount(fields)
    book.alert(
        kind,
        f"Nasdaq's {fields['code']}, on trade {fields.get('control_number', 'unknown')}",
        firm,
        side,
        symbol=_symbol(fields),
        currency=book.protocol.currency,
        amount=None if amount is None else money_text(amount),
    )


def _held_trade(book: SessionBook, fields: Fields) -> None:
    status = fields["status"]
    book.publish(fields["type"])
    text = f"Nasdaq's {fields['code']}: trade {fields['control_number']} is {status.label or status.code}"
    book.alert(_HELD_TRADES[fields["type"]], text, fields.get("firm", book.state.opened.firm))


def _standing(book: SessionBook, fields: Fields) -> None:
    traded = [parse_money(fields["buy_traded"]), parse_money(fields["sell_traded"])]
    table(book, "risk_reports")[fields["executing_firm"]] = [*traded, book.now(), len(book.day.executions)]
    book.publish(fields["type"])


def _recap(book: SessionBook, fields: Fields) -> None:
    recaps = table(book, "recaps")
    key = f"{fields['code']} {fields.get('firm') or book.state.opened.firm or ''}"
    if key not in recaps or recaps[key]["ended"]:
        recaps[key] = {"trades": [], "sum": None}
    recaps[key]["ended"] = not fields["more"]
    recaps[key]["sum"] = fields.get("sum_of_trades")
    recaps[key]["trades"] += map(_recapped_trade, fields.get("trades", [fields]))
    book.publish(fields["type"])


def _recapped_trade(trade: Fields) -> list[object]:
    """Its status, whether it is an earlier day's, and its terms if the recap has them."""
    earlier = "as_of" in trade or trade.get("session") == "2"
    terms = [trade.get("executing_firm"), _symbol(trade), _bought(trade), trade.get("shares"), _amount(trade)]
    return [trade["status"].label, earlier, *terms]


def _published(book: SessionBook, fields: Fields) -> None:
    book.publish(fields["type"])


def _bought(trade: Fields) -> bool | None:
    """None for a cross, and for a code that we do not know."""
    label = trade["side"].label if "side" in trade else None
    return None if label in (None, "crossed") else label not in _SALES


def _symbol(trade: Fields) -> str | None:
    symbol: str | None = trade.get("long_symbol") or trade.get("symbol")
    return symbol


def _amount(trade: Fields) -> int | None:
    if "price" in trade and "shares" in trade:
        return parse_money(trade["price"]) * int(trade["shares"])
    return parse_money(trade["amount"]) if "amount" in trade else None


OUTPUTS = {
    "risk_report": _standing,
    "enhanced_risk_report": _published,
    **dict.fromkeys(_THRESHOLDS, _threshold),
    **dict.fromkeys(_HELD_TRADES, _held_trade),
    **dict.fromkeys(("participant_recap", "short_clearing_recap", "clearing_recap"), _recap),
}
