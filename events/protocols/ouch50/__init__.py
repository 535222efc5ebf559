"""OUCH 5.0: what each message does to the books."""

from collections.abc import Callable

from ...state import fills, orders, requests
from ...times import EASTERN
from ..common import handlers, ouch_fields, user_refs
from ..common.fields import AMOUNTS, NAMES, SIZES, text_of
from ..common.handlers import SIDES
from ..common.protocol import Handler, Protocol, dispatch, handler_table, of_types
from ..common.session import SessionBook
from . import layouts
from .appendage import IndexedLayout
from .layouts import ACCEPTED, CANCELED, ENTER_ORDER, EXECUTED, REPLACE_ORDER, REPLACED

_PRICES = layouts.LIMIT_PRICE.amounts
_no_limit = handlers.no_limit(layouts.LIMIT_PRICE)
_TERMS = ("token", "side", "shares", "symbol", "price")
_QUERY = "account_query"
"""Stands in for the token of the one request that has none."""

_read_accepted = ACCEPTED.picker("timestamp", *_TERMS, "order_state", "client_order_id")
_read_replaced = REPLACED.picker("previous_token", *_TERMS, "order_state", "client_order_id")
_read_canceled = CANCELED.picker("token", "shares")
_read_executed = EXECUTED.picker("timestamp", "token", "shares", "price", "match")
_read_enter = ENTER_ORDER.picker(*_TERMS, "client_order_id")
_read_replace = REPLACE_ORDER.picker("previous_token", "token", "shares")


def _by_token(layout: IndexedLayout, rule: Callable[..., None], *names: str) -> Handler:
    """Calls `rule` with the book, the message's token, and the fields in `names`."""
    read, appendages, size = layout.picker("token", *names), layout.appendages, layout.size

    def handle(book: SessionBook, message: bytes) -> None:
        ref, *values = read(message)
        rule(book, f"{appendages[message[size:]].prefix}{ref}", *values)

    return handle


def _notice(layout: IndexedLayout, event_type: str) -> Handler:
    return _by_token(layout, lambda book, token: orders.notice(book, event_type, token))


def _answer(layout: IndexedLayout, event_type: str) -> Handler:
    """To a request that has a UserRefNum of its own."""

    def rule(book: SessionBook, token: str) -> None:
        user_refs.note_used(book, token)
        orders.notice(book, event_type, token)

    return _by_token(layout, rule)


def _request(layout: IndexedLayout, answer: str) -> Handler:
    return _by_token(layout, lambda book, token: requests.ask(book, token, (answer, "request_rejected")))


def _accepted(book: SessionBook, message: bytes) -> None:
    stamp, ref, side, shares, symbol, price, state, client_id = _read_accepted(message)
    appendage = ACCEPTED.appendages[message[ACCEPTED.size :]]
    orders.accept(
        book,
        book.midnight + stamp,
        appendage.prefix + str(ref),
        SIDES.get(side),
        SIZES[shares],
        NAMES[symbol],
        _PRICES[price] or _no_limit(book, price),
        appendage.firm,
        state != b"D",
        client_id.rstrip(b" ").decode("latin-1") or None,
    )


def _replaced(book: SessionBook, message: bytes) -> None:
    previous, ref, side, shares, symbol, price, state, client_id = _read_replaced(message)
    appendage = REPLACED.appendages[message[REPLACED.size :]]
    orders.replace(
        book,
        appendage.prefix + str(previous),
        appendage.prefix + str(ref),
        SIDES.get(side),
        SIZES[shares],
        NAMES[symbol],
        _PRICES[price] or _no_limit(book, price),
        appendage.firm,
        state != b"D",
        text_of(client_id),
    )


def _canceled(book: SessionBook, message: bytes) -> None:
    ref, shares = _read_canceled(message)
    orders.cancel(book, CANCELED.appendages[message[CANCELED.size :]].prefix + str(ref), shares)


def _executed(book: SessionBook, message: bytes) -> None:
    stamp, ref, shares, price, match = _read_executed(message)
    token = EXECUTED.appendages[message[EXECUTED.size :]].prefix + str(ref)
    fills.execute(book, token, SIZES[shares], AMOUNTS[price], match, book.midnight + stamp)


def _correct(book: SessionBook, token: str, shares: int, price: int, match: int) -> None:
    fills.correct_trade(book, token, shares, AMOUNTS[price], match)


_correction = _by_token(layouts.TRADE_CORRECTION, _correct, "shares", "price", "match")
_self_match = _by_token(layouts.AIQ_CANCELED, orders.cancel, "shares")
_unknown = dispatch({})


def _corrected(book: SessionBook, message: bytes) -> None:
    """In a batch of format 1 it stays unread: booking it could move the ids of later events."""
    (_unknown if book.publisher.batch_format == 1 else _correction)(book, message)


def _aiq_canceled(book: SessionBook, message: bytes) -> None:
    """Likewise for the form that has no strategy."""
    if book.publisher.batch_format == 1 and len(message) < layouts.AIQ_CANCELED.size:
        raise ValueError(f"aiq_canceled needs {layouts.AIQ_CANCELED.size} bytes in a batch of format 1")
    _self_match(book, message)


def _reject(book: SessionBook, token: str, client_id: bytes) -> None:
    user_refs.note_used(book, token)
    orders.reject(book, token, text_of(client_id) or None)


def _reprice(book: SessionBook, token: str, ticks: int) -> None:
    orders.reprice(book, token, _PRICES[ticks] or _no_limit(book, ticks))


def _modify(book: SessionBook, token: str, side: bytes, shares: int) -> None:
    orders.modify(book, token, SIDES.get(side), shares)


def _query_token(layout: IndexedLayout, message: bytes) -> str:
    if len(message) < layout.size:
        raise ValueError(f"{layout.name} needs {layout.size + 2} bytes, not {len(message)}")
    return layout.appendages[message[layout.size :]].prefix + _QUERY


def _query_answered(book: SessionBook, message: bytes) -> None:
    user_refs.note_used(book, layouts.ACCOUNT_QUERY_RESPONSE.decode(message)["next_token"], is_next=True)
    orders.notice(book, "account_query_answered", _query_token(layouts.ACCOUNT_QUERY_RESPONSE, message))


def _enter(book: SessionBook, message: bytes) -> None:
    ref, side, shares, symbol, price, client_id = _read_enter(message)
    appendage = ENTER_ORDER.appendages[message[ENTER_ORDER.size :]]
    terms = (SIDES.get(side), shares, NAMES[symbol], _PRICES[price] or _no_limit(book, price), appendage.firm)
    requests.enter(book, f"{appendage.prefix}{ref}", *terms, text_of(client_id) or None)


def _replace(book: SessionBook, message: bytes) -> None:
    previous, ref, shares = _read_replace(message)
    prefix = REPLACE_ORDER.appendages[message[REPLACE_ORDER.size :]].prefix
    requests.ask_replace(book, f"{prefix}{previous}", f"{prefix}{ref}", shares)


def _query(book: SessionBook, message: bytes) -> None:
    requests.ask(book, _query_token(layouts.ACCOUNT_QUERY, message), ("account_query_answered",))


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
            "S": handlers.system_event(ouch_fields.SYSTEM_EVENT),
            "A": _accepted,
            "U": _replaced,
            "C": _canceled,
            "D": _aiq_canceled,
            "E": _executed,
            "F": _corrected,
            "B": _by_token(layouts.BROKEN_TRADE, fills.break_trade, "match"),
            "J": _by_token(layouts.REJECTED, _reject, "client_order_id"),
            "P": _notice(layouts.CANCEL_PENDING, "cancel_pending"),
            "I": _notice(layouts.CANCEL_REJECT, "cancel_rejected"),
            "T": _by_token(layouts.PRIORITY_UPDATE, _reprice, "price"),
            "M": _by_token(layouts.MODIFIED, _modify, "side", "shares"),
            "R": _notice(layouts.RESTATED, "order_restated"),
            "X": _answer(layouts.MASS_CANCEL_RESPONSE, "mass_cancel_accepted"),
            "G": _answer(layouts.DISABLE_ORDER_ENTRY_RESPONSE, "order_entry_disabled"),
            "K": _answer(layouts.ENABLE_ORDER_ENTRY_RESPONSE, "order_entry_enabled"),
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
    stamp=ouch_fields.stamp,
    starts_day=ouch_fields.starts_day,
    has_user_refs=True,
    is_harmless=of_types("SPIRXGKQ"),
    new_token=handlers.new_token(
        layouts.INBOUND,
        layouts.ENTER_ORDER,
        layouts.REPLACE_ORDER,
        layouts.MASS_CANCEL,
        layouts.DISABLE_ORDER_ENTRY,
        layouts.ENABLE_ORDER_ENTRY,
    ),
)
