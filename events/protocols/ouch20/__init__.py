"""OUCH 2.0A: what each message does to the books."""

from ...state import orders
from ...times import EASTERN
from ..common import handlers
from ..common.fields import NAMES, text_of
from ..common.protocol import Protocol, dispatch, handler_table
from ..common.session import SessionBook
from . import layouts

_SIDES: handlers.Sides = {**handlers.SIDES, b"E": "sell_short", b"U": "sell_short"}
_PRICES = layouts.LIMIT.amounts

_read_accepted = layouts.ACCEPTED.picker(*handlers.TERMS)


def stamp(message: bytes) -> int | None:
    try:
        return layouts.TIMESTAMP.number(message[:8]) if len(message) > 8 else None
    except ValueError:
        return None


def starts_day(message: bytes) -> bool:
    return message[8:10] == b"SS"


def _accepted(book: SessionBook, message: bytes) -> None:
    token, side, shares, symbol, price, firm = _read_accepted(message)
    orders.accept(book, text_of(token), _SIDES.get(side), shares, NAMES[symbol], _PRICES[price], NAMES[firm])


PROTOCOL = Protocol(
    name="ouch-2.0",
    zone=EASTERN,
    currency="USD",
    transport="souptcp",
    outbound=layouts.OUTBOUND,
    inbound=layouts.INBOUND,
    type_at=layouts.TYPE_AT,
    handlers=handler_table(
        {
            "S": handlers.system_event(layouts.SYSTEM_EVENT),
            "A": _accepted,
            "C": handlers.canceled(layouts.CANCELED),
            "E": handlers.executed(layouts.EXECUTED),
            "B": handlers.broken(layouts.BROKEN_TRADE),
            "J": handlers.rejected(layouts.REJECTED),
        },
        layouts.TYPE_AT,
    ),
    apply_sent=dispatch(
        {
            "O": handlers.enter_order(layouts.ENTER_ORDER, layouts.LIMIT, _SIDES),
            "X": handlers.cancel_order(layouts.CANCEL_ORDER),
        }
    ),
    stamp=stamp,
    starts_day=starts_day,
    new_token=handlers.new_token(layouts.INBOUND, layouts.ENTER_ORDER),
)
