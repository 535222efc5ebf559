"""OUCH 4.2 messages in a few words each."""

from ordertrail.events.protocols import protocol_named
from ordertrail.events.times import HOUR

TEN_O_CLOCK = 10 * HOUR


def _message(kind, **fields):
    return protocol_named("ouch-4.2").outbound.encode({"type": kind, "timestamp": TEN_O_CLOCK} | fields)


def _terms(side, shares, price, symbol, firm):
    return {"side": side, "shares": shares, "price": price, "symbol": symbol, "firm": firm}


def system(event, **more):
    return _message("system_event", event=event, **more)


def accepted(token, side="B", shares=100, price="10", symbol="ABCD", firm="FIRM", **more):
    return _message("accepted", token=token, **_terms(side, shares, price, symbol, firm), **more)


def replaced(previous, token, side="B", shares=100, price="10", symbol="ABCD", firm="FIRM", **more):
    terms = _terms(side, shares, price, symbol, firm)
    return _message("replaced", previous_token=previous, token=token, **terms, **more)


def executed(token, shares, price, match, **more):
    return _message("executed", token=token, shares=shares, price=price, match=match, **more)


def canceled(token, shares, **more):
    return _message("canceled", token=token, shares=shares, **more)


def broken(token, match):
    return _message("broken_trade", token=token, match=match)


def corrected(token, shares, price, match):
    return _message("trade_correction", token=token, shares=shares, price=price, match=match)


def rejected(token):
    return _message("rejected", token=token)


def modified(token, side, shares):
    return _message("modified", token=token, side=side, shares=shares)


def repriced(token, price):
    return _message("priority_update", token=token, price=price)


def trade(token, side, shares, price, match, **terms):
    """An order that fills at once."""
    return accepted(token, side, shares, price, **terms), executed(token, shares, price, match)


def enter(token, side="B", shares=100, price="10", symbol="ABCD", firm="FIRM"):
    return {"type": "enter_order", "token": token, **_terms(side, shares, price, symbol, firm)}


def replace(previous, token, shares=100, price="10"):
    return {
        "type": "replace_order",
        "previous_token": previous,
        "token": token,
        "shares": shares,
        "price": price,
    }


def cancel(token, shares=0):
    return {"type": "cancel_order", "token": token, "shares": shares}
