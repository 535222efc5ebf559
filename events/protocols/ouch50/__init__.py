"""OUCH 5.0: what each message does to the books."""

from collections.abc import Callable

from ...money import TICK
from ...state import fills, orders, requests
from ...times import EASTERN
from .. import ouch42
from ..common import handlers
from ..common.fields import NAMES
from ..common.handlers import SIDES
from ..common.protocol import Handler, Protocol, dispatch, handler_table
from ..common.session import SessionBook
from ..ouch42.layouts import SYSTEM_EVENT
from . import layouts
from .appendage import FIRM_TAG, AppendedLayout, token_prefix

_PRICES = layouts.LIMIT_PRICE.amounts
_TERMS = ("token", "side", "shares", "symbol", "price")
_QUERY = "account_query"
"""Stands in for the token of the one request that has none."""

_read_accepted = layouts.ACCEPTED.picker(*_TERMS, "order_state")
_read_replaced = layouts.REPLACED.picker("previous_token", *_TERMS, "order_state")
_read_executed = layouts.EXECUTED.picker("timestamp", "token", "shares", "price", "match")
_read_enter = layouts.ENTER_ORDER.picker(*_TERMS)
_read_replace = layouts.REPLACE_ORDER.picker("previous_token", "token", "shares")


def _prefix(layout: AppendedLayout, message: bytes) -> str:
    return token_prefix(layout.elements(message))


def _prefix_and_firm(layout: AppendedLayout, message: bytes) -> tuple[str, str | None]:
    elements = layout.elements(message)
    return token_prefix(elements), NAMES[elements.get(FIRM_TAG, b"")]


def _by_token(layout: AppendedLayout, rule: Callable[..., None], *names: str) -> Handler:
    """Calls `rule` with the book, the message's token, and the fields in `names`."""
    read = layout.picker("token", *names)

    def handle(book: SessionBook, message: bytes) -> None:
        ref, *values = read(message)
        rule(book, f"{_prefix(layout, message)}{ref}", *values)

    return handle


def _notice(layout: AppendedLayout, event_type: str) -> Handler:
    return _by_token(layout, lambda book, token: orders.notice(book, event_type, token))


def _request(layout: AppendedLayout, answer: str) -> Handler:
    return _by_token(layout, lambda book, token: requests.ask(book, token, (answer, "request_rejected")))


def _accepted(book: SessionBook, message: bytes) -> None:
    ref, side, shares, symbol, price, state = _read_accepted(message)
    prefix, firm = _prefix_and_firm(layouts.ACCEPTED, message)
    terms = (SIDES.get(side), shares, NAMES[symbol], _PRICES[price], firm)
    orders.accept(book, f"{prefix}{ref}", *terms, live=state != b"D")


def _replaced(book: SessionBook, message: bytes) -> None:
    previous, ref, side, shares, symbol, price, state = _read_replaced(message)
    prefix, firm = _prefix_and_firm(layouts.REPLACED, message)
    terms = (SIDES.get(side), shares, NAMES[symbol], _PRICES[price], firm)
    orders.replace(book, f"{prefix}{previous}", f"{prefix}{ref}", *terms, live=state != b"D")


def _executed(book: SessionBook, message: bytes) -> None:
    time, ref, shares, price, match = _read_executed(message)
    fills.execute(book, f"{_prefix(layouts.EXECUTED, message)}{ref}", shares, price * TICK, match, time)


def _reprice(book: SessionBook, token: str, ticks: int) -> None:
    orders.reprice(book, token, _PRICES[ticks])


def _modify(book: SessionBook, token: str, side: bytes, shares: int) -> None:
    orders.modify(book, token, SIDES.get(side), shares)


def _query_answered(book: SessionBook, message: bytes) -> None:
    orders.notice(book, "account_query_answered", _prefix(layouts.ACCOUNT_QUERY_RESPONSE, message) + _QUERY)


def _enter(book: SessionBook, message: bytes) -> None:
    ref, side, shares, symbol, price = _read_enter(message)
    prefix, firm = _prefix_and_firm(layouts.ENTER_ORDER, message)
    requests.enter(book, f"{prefix}{ref}", SIDES.get(side), shares, NAMES[symbol], _PRICES[price], firm)


def _replace(book: SessionBook, message: bytes) -> None:
    previous, ref, shares = _read_replace(message)
    prefix = _prefix(layouts.REPLACE_ORDER, message)
    requests.ask_replace(book, f"{prefix}{previous}", f"{prefix}{ref}", shares)


def _query(book: SessionBook, message: bytes) -> None:
    requests.ask(book, _prefix(layouts.ACCOUNT_QUERY, message) + _QUERY, ("account_query_answered",))


PROTOCOL = Protocol(
    name="ouch-5.0",
    zone=EASTERN,
    currency="USD",
    transport="soupbintcp",
    outbound=layouts.OUTBOUND,
    inbound=layouts.INBOUND,
    type_at=0,
    handlers=handler_table(
        {
            "S": handlers.system_event(SYSTEM_EVENT),
            "A": _accepted,
            "U": _replaced,
            "C": _by_token(layouts.CANCELED, orders.cancel, "shares"),
            "D": _by_token(layouts.AIQ_CANCELED, orders.cancel, "shares"),
            "E": _executed,
            "B": _by_token(layouts.BROKEN_TRADE, fills.break_trade, "match"),
            "J": _by_token(layouts.REJECTED, orders.reject),
            "P": _notice(layouts.CANCEL_PENDING, "cancel_pending"),
            "I": _notice(layouts.CANCEL_REJECT, "cancel_rejected"),
            "T": _by_token(layouts.PRIORITY_UPDATE, _reprice, "price"),
            "M": _by_token(layouts.MODIFIED, _modify, "side", "shares"),
            "R": _notice(layouts.RESTATED, "order_restated"),
            "X": _notice(layouts.MASS_CANCEL_RESPONSE, "mass_cancel_accepted"),
            "G": _notice(layouts.DISABLE_ORDER_ENTRY_RESPONSE, "order_entry_disabled"),
            "K": _notice(layouts.ENABLE_ORDER_ENTRY_RESPONSE, "order_entry_enabled"),
            "Q": _query_answered,
        }
    ),
    apply_sent=dispatch(
        {
            "O": _enter,
            "U": _replace,
            "X": _by_token(layouts.CANCEL_ORDER, requests.ask_cancel, "shares"),
            "M": _by_token(layouts.MODIFY_ORDER, requests.ask_modify),
            "C": _request(layouts.MASS_CANCEL, "mass_cancel_accepted"),
            "D": _request(layouts.DISABLE_ORDER_ENTRY, "order_entry_disabled"),
            "E": _request(layouts.ENABLE_ORDER_ENTRY, "order_entry_enabled"),
            "Q": _query,
        }
    ),
    stamp=ouch42.stamp,
    starts_day=ouch42.starts_day,
    new_token=handlers.new_token(
        layouts.INBOUND,
        layouts.ENTER_ORDER,
        layouts.REPLACE_ORDER,
        layouts.MASS_CANCEL,
        layouts.DISABLE_ORDER_ENTRY,
        layouts.ENABLE_ORDER_ENTRY,
    ),
)
