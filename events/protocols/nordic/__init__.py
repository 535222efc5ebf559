"""Nordic OUCH 4.03: what each message does to the books.

A port may leave the side, quantity, order book and firm out of its answers. They go to the rules as
None, and the rules keep what our own message or the order already said.
"""

from ...state import fills, orders, requests
from ...state.model import LIVE
from ..common import handlers, ouch_fields
from ..common.fields import NAMES, SIZES, text_of
from ..common.handlers import TERMS
from ..common.nordic_fields import LIMIT_PRICE, ORDER_BOOKS, SIDES
from ..common.ouch_fields import SYSTEM_EVENT
from ..common.protocol import Protocol, dispatch, handler_table, of_types
from ..common.session import SessionBook
from . import layouts

_PRICES = LIMIT_PRICE.amounts
_SELF_MATCH = b"Q"

_read_accepted = layouts.ACCEPTED.selector("timestamp", *TERMS)
_read_replaced = layouts.REPLACED.selector("previous_token", *TERMS)
_read_enter = layouts.ENTER_ORDER.selector(*TERMS)
_read_canceled = layouts.CANCELED.picker("token", "shares", "reason")
_read_broken = layouts.BROKEN_TRADE.picker("token", "match")
_read_refresh = layouts.MMO_REFRESH_REQUEST.picker()


def _accepted(book: SessionBook, message: bytes) -> None:
    stamp, token, side, shares, order_book, price, firm = _read_accepted(message)
    orders.accept(
        book,
        book.midnight + stamp,
        text_of(token),
        SIDES.get(side),
        SIZES[shares],
        None if order_book is None else ORDER_BOOKS[order_book],
        _PRICES[price],
        firm and NAMES[firm],
    )


def _replaced(book: SessionBook, message: bytes) -> None:
    padded_previous, padded_token, side, shares, order_book, price, firm = _read_replaced(message)
    previous, token = text_of(padded_previous), text_of(padded_token)
    orders.replace(
        book,
        previous,
        token,
        SIDES.get(side),
        _open_as_asked(book, previous, token) if shares is None else SIZES[shares],
        None if order_book is None else ORDER_BOOKS[order_book],
        _PRICES[price],
        firm and NAMES[firm],
    )


def _open_as_asked(book: SessionBook, previous: str, token: str) -> int | None:
    """Our Replace Order gave the chain's total, of which some is used up."""
    order = book.tokens.get(previous)
    _, total = book.outbox.replacements.get(token, (None, None))
    if order is None or total is None:
        return None
    used: int = order.executed + book.state.memory.get(order.order_id, 0)
    return max(0, total - used)


def _use_up(book: SessionBook, token: str, shares: int) -> None:
    """Remembers shares that count against a live chain's total, though they are not executed."""
    order = book.tokens.get(token)
    if order is not None and order.status in LIVE:
        book.state.memory[order.order_id] = book.state.memory.get(order.order_id, 0) + shares


def _canceled(book: SessionBook, message: bytes) -> None:
    token, shares, reason = _read_canceled(message)
    orders.cancel(book, text_of(token), shares)
    if reason == _SELF_MATCH:
        _use_up(book, text_of(token), shares)


def _broken(book: SessionBook, message: bytes) -> None:
    padded_token, match = _read_broken(message)
    token = text_of(padded_token)
    order = book.tokens.get(token)
    executed = order.executed if order else 0
    fills.break_trade(book, token, match)
    if order is not None:
        _use_up(book, token, executed - order.executed)


def _refresh_requested(book: SessionBook, message: bytes) -> None:
    _read_refresh(message)
    orders.notice(book, "mmo_refresh_requested")


def _enter(book: SessionBook, message: bytes) -> None:
    token, side, shares, order_book, price, firm = _read_enter(message)
    symbol = ORDER_BOOKS[order_book]
    requests.enter(book, text_of(token), SIDES.get(side), shares, symbol, _PRICES[price], NAMES[firm])


PROTOCOL = Protocol(
    name="ouch-nordic-4",
    zone="UTC",
    currency=None,
    transport="soupbintcp",
    outbound=layouts.OUTBOUND,
    inbound=layouts.INBOUND,
    type_at=0,
    handlers=handler_table(
        {
            "S": handlers.system_event(SYSTEM_EVENT),
            "A": _accepted,
            "U": _replaced,
            "C": _canceled,
            "P": handlers.notice(layouts.CANCEL_PENDING, "cancel_pending"),
            "N": handlers.notice(layouts.REPLACE_PENDING, "replace_pending", "previous_token"),
            "E": handlers.executed(layouts.EXECUTED),
            "B": _broken,
            "J": handlers.rejected(layouts.REJECTED),
            "W": _refresh_requested,
        }
    ),
    apply_sent=dispatch(
        {
            "O": _enter,
            "U": handlers.replace_order(layouts.REPLACE_ORDER),
            "X": handlers.cancel_order(layouts.CANCEL_ORDER),
        }
    ),
    stamp=ouch_fields.stamp,
    starts_day=ouch_fields.starts_day,
    is_harmless=of_types("SPNW"),
    new_token=handlers.new_token(layouts.INBOUND, layouts.ENTER_ORDER, layouts.REPLACE_ORDER),
)
