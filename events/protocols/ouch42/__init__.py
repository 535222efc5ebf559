"""OUCH 4.2: what each message does to the books."""

from ...state import orders, requests
from ...times import EASTERN
from ..common import handlers, ouch_fields
from ..common.fields import NAMES, SIZES, text_of
from ..common.handlers import SIDES, TERMS
from ..common.protocol import Protocol, dispatch, handler_table, of_types
from ..common.session import SessionBook
from . import layouts

_PRICES = layouts.LIMIT_PRICE.amounts
_no_limit = handlers.no_limit(layouts.LIMIT_PRICE)

_read_accepted = layouts.ACCEPTED.picker("timestamp", *TERMS, "order_state")
_read_replaced = layouts.REPLACED.picker(*TERMS, "order_state", "previous_token")
_read_priority = layouts.PRIORITY_UPDATE.picker("token", "price")
_read_modified = layouts.MODIFIED.picker("token", "side", "shares")
_read_modify = layouts.MODIFY_ORDER.picker("token")
_read_trade_now = layouts.TRADE_NOW_REQUEST.picker("token")


def _accepted(book: SessionBook, message: bytes) -> None:
    stamp, token, side, shares, symbol, price, firm, state = _read_accepted(message)
    orders.accept(
        book,
        book.midnight + stamp,
        text_of(token),
        SIDES.get(side),
        SIZES[shares],
        NAMES[symbol],
        _PRICES[price] or _no_limit(book, price),
        NAMES[firm],
        state != b"D",
    )


def _replaced(book: SessionBook, message: bytes) -> None:
    token, side, shares, symbol, price, firm, state, previous = _read_replaced(message)
    orders.replace(
        book,
        text_of(previous),
        text_of(token),
        SIDES.get(side),
        SIZES[shares],
        NAMES[symbol],
        _PRICES[price] or _no_limit(book, price),
        NAMES[firm],
        state != b"D",
    )


def _priority_updated(book: SessionBook, message: bytes) -> None:
    token, price = _read_priority(message)
    orders.reprice(book, text_of(token), _PRICES[price] or _no_limit(book, price))


def _modified(book: SessionBook, message: bytes) -> None:
    token, side, shares = _read_modified(message)
    orders.modify(book, text_of(token), SIDES.get(side), shares)


def _modify(book: SessionBook, message: bytes) -> None:
    requests.ask_modify(book, text_of(_read_modify(message)[0]))


def _trade_now(book: SessionBook, message: bytes) -> None:
    requests.ask(book, text_of(_read_trade_now(message)[0]), ("trade_now",))


PROTOCOL = Protocol(
    name="ouch-4.2",
    zone=EASTERN,
    currency="USD",
    transport="soupbintcp",
    outbound=layouts.OUTBOUND,
    inbound=layouts.INBOUND,
    type_at=0,
    handlers=handler_table(
        {
            "S": handlers.system_event(ouch_fields.SYSTEM_EVENT),
            "A": _accepted,
            "U": _replaced,
            "C": handlers.canceled(layouts.CANCELED),
            "D": handlers.canceled(layouts.AIQ_CANCELED),
            "E": handlers.executed(layouts.EXECUTED),
            "G": handlers.executed(layouts.EXECUTED_WITH_REFERENCE_PRICE),
            "B": handlers.broken(layouts.BROKEN_TRADE),
            "F": handlers.corrected(layouts.TRADE_CORRECTION),
            "J": handlers.rejected(layouts.REJECTED),
            "P": handlers.notice(layouts.CANCEL_PENDING, "cancel_pending"),
            "I": handlers.notice(layouts.CANCEL_REJECT, "cancel_rejected"),
            "T": _priority_updated,
            "M": _modified,
            "N": handlers.notice(layouts.TRADE_NOW, "trade_now"),
        }
    ),
    apply_sent=dispatch(
        {
            "O": handlers.enter_order(layouts.ENTER_ORDER, layouts.LIMIT_PRICE),
            "U": handlers.replace_order(layouts.REPLACE_ORDER),
            "X": handlers.cancel_order(layouts.CANCEL_ORDER),
            "M": _modify,
            "N": _trade_now,
        }
    ),
    stamp=ouch_fields.stamp,
    starts_day=ouch_fields.starts_day,
    is_harmless=of_types("SPIN"),
    new_token=handlers.new_token(layouts.INBOUND, layouts.ENTER_ORDER, layouts.REPLACE_ORDER),
)
