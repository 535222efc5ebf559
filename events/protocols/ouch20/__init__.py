"""OUCH 2.0A: what each message does to the books."""

from ...times import EASTERN
from ..common import ascii_fields, handlers
from ..common.protocol import Protocol, dispatch, handler_table, of_types
from . import layouts

_SIDES: handlers.Sides = {**handlers.SIDES, b"E": "sell_short", b"U": "sell_short"}

PROTOCOL = Protocol(
    name="ouch-2.0",
    zone=EASTERN,
    currency="USD",
    transport="souptcp",
    outbound=layouts.OUTBOUND,
    inbound=layouts.INBOUND,
    type_at=ascii_fields.TYPE_AT,
    handlers=handler_table(
        {
            "S": handlers.system_event(ascii_fields.SYSTEM_EVENT),
            "A": handlers.accepted(layouts.ACCEPTED, layouts.LIMIT, _SIDES),
            "C": handlers.canceled(layouts.CANCELED),
            "E": handlers.executed(layouts.EXECUTED),
            "B": handlers.broken(ascii_fields.BROKEN_TRADE),
            "J": handlers.rejected(layouts.REJECTED),
        },
        ascii_fields.TYPE_AT,
    ),
    apply_sent=dispatch(
        {
            "O": handlers.enter_order(layouts.ENTER_ORDER, layouts.LIMIT, _SIDES),
            "X": handlers.cancel_order(ascii_fields.CANCEL_ORDER),
        }
    ),
    stamp=ascii_fields.stamp,
    starts_day=ascii_fields.starts_day,
    is_harmless=of_types("S", ascii_fields.TYPE_AT),
    new_token=handlers.new_token(layouts.INBOUND, layouts.ENTER_ORDER),
)
