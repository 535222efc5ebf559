"""RASH 1.1: what each message does to the books."""

from string import digits

from ...state import orders
from ...times import EASTERN
from ..common import ascii_fields, handlers
from ..common.ascii_fields import BROKEN_TRADE, CANCEL_ORDER, SYSTEM_EVENT, TYPE_AT
from ..common.fields import text_of
from ..common.layout import Layout
from ..common.protocol import Handler, Protocol, dispatch, handler_table, of_types
from ..common.session import SessionBook
from . import layouts

GOOD_TILL_CANCEL = range(99_960, 99_968)

_corrected = handlers.corrected(layouts.TRADE_CORRECTION)
_unknown = dispatch({}, TYPE_AT)


def _accepted(layout: Layout) -> Handler:
    read = layout.picker("token", "time_in_force")
    accept = handlers.accepted(layout, layouts.LIMIT)

    def handle(book: SessionBook, message: bytes) -> None:
        token, time_in_force = read(message)
        accept(book, message)
        if time_in_force in GOOD_TILL_CANCEL:
            orders.keep_overnight(book, text_of(token))

    return handle


def _type_first(book: SessionBook, message: bytes) -> None:
    """A digit stands where the type belongs when a Trade Correction follows its table to the letter."""
    if message[:1] == b"F":
        _corrected(book, layouts.stamp_first(message))
    else:
        _unknown(book, message)


PROTOCOL = Protocol(
    name="rash-1.1",
    zone=EASTERN,
    currency="USD",
    transport="souptcp",
    outbound=layouts.OUTBOUND,
    inbound=layouts.INBOUND,
    type_at=TYPE_AT,
    handlers=handler_table(
        {
            "S": handlers.system_event(SYSTEM_EVENT),
            "A": _accepted(layouts.ACCEPTED),
            "R": _accepted(layouts.ACCEPTED_WITH_CROSS),
            "C": handlers.canceled(layouts.CANCELED),
            "J": handlers.rejected(layouts.REJECTED),
            "E": handlers.executed(layouts.EXECUTED),
            "G": handlers.executed(layouts.EXECUTED_WITH_REFERENCE_PRICE),
            "B": handlers.broken(BROKEN_TRADE),
            "F": _corrected,
            **dict.fromkeys(digits, _type_first),
        },
        TYPE_AT,
    ),
    apply_sent=dispatch(
        {
            "O": handlers.enter_order(layouts.ENTER_ORDER, layouts.LIMIT),
            "Q": handlers.enter_order(layouts.ENTER_ORDER_WITH_CROSS, layouts.LIMIT),
            "X": handlers.cancel_order(CANCEL_ORDER),
        }
    ),
    stamp=lambda message: ascii_fields.stamp(layouts.stamp_first(message)),
    starts_day=ascii_fields.starts_day,
    is_harmless=of_types("S", TYPE_AT),
    new_token=handlers.new_token(layouts.INBOUND, layouts.ENTER_ORDER, layouts.ENTER_ORDER_WITH_CROSS),
)
