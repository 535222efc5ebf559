"""Nordic OUCH 5: what each message does to the books."""

from ...memo import Memo
from ...state import fills, orders, requests
from ..common import handlers, ouch_fields, user_refs
from ..common.fields import AMOUNTS, SIZES
from ..common.layout import Layout
from ..common.nordic_fields import LIMIT_PRICE, ORDER_BOOKS, SIDES
from ..common.protocol import Handler, Protocol, dispatch, handler_table, of_types
from ..common.session import SessionBook
from . import layouts, overnight
from .layouts import ACCEPTED, ENTER_ORDER, REPLACE_ORDER, REPLACED

_PRICES = LIMIT_PRICE.amounts
_TERMS = ("token", "price", "order_reference", "side", "symbol", "shares")
_QUERY = "account_query"
"""Stands in for the token of the one request that has none."""

_accepted_lifetimes = Memo[bytes, overnight.Lifetime](
    lambda tail: overnight.lifetime_of(ACCEPTED.appendages[tail])
)
_replaced_lifetimes = Memo[bytes, overnight.Lifetime](
    lambda tail: overnight.lifetime_of(REPLACED.appendages[tail])
)

_read_accepted = ACCEPTED.picker("timestamp", *_TERMS)
_read_replaced = REPLACED.picker("previous_token", *_TERMS)
_read_canceled = layouts.CANCELED.picker("token", "shares")
_read_executed = layouts.EXECUTED.picker("timestamp", "token", "shares", "price", "match")
_read_broken = layouts.BROKEN_TRADE.picker("token", "match")
_read_rejected = layouts.REJECTED.picker("token")
_read_original = layouts.GOOD_TILL_CANCEL_CANCELED.picker("original_entry_date", "original_order_reference")
_read_enter = ENTER_ORDER.picker("token", "side", "shares", "symbol", "price")
_read_replace = REPLACE_ORDER.picker("previous_token", "token", "shares")
_read_cancel = layouts.CANCEL_ORDER.picker("token", "shares")
_read_instruction = layouts.INSTRUCTION.picker("token")


def _accepted(book: SessionBook, message: bytes) -> None:
    stamp, ref, ticks, reference, side, order_book, shares = _read_accepted(message)
    lifetime = _accepted_lifetimes[message[ACCEPTED.size :]]
    side, symbol, price = SIDES.get(side), ORDER_BOOKS[order_book], _PRICES[ticks]
    if lifetime.lasts or book.state.carried:
        overnight.accept(book, f"{ref}", side, SIZES[shares], symbol, price, reference, lifetime)
    else:
        orders.accept(
            book, book.midnight + stamp, f"{ref}", side, SIZES[shares], symbol, price, lifetime.firm
        )


def _replaced(book: SessionBook, message: bytes) -> None:
    previous, ref, ticks, reference, side, order_book, shares = _read_replaced(message)
    lifetime = _replaced_lifetimes[message[REPLACED.size :]]
    token = f"{ref}"
    if book.state.carried:
        overnight.make_way(book, token)
    orders.replace(
        book,
        f"{previous}",
        token,
        SIDES.get(side),
        SIZES[shares],
        ORDER_BOOKS[order_book],
        _PRICES[ticks],
        lifetime.firm,
    )
    if lifetime.lasts or book.good_till_cancel:
        overnight.note_lifetime(book, token, reference, lifetime)


def _canceled(book: SessionBook, message: bytes) -> None:
    ref, shares = _read_canceled(message)
    orders.cancel(book, f"{ref}", shares)


def _executed(book: SessionBook, message: bytes) -> None:
    stamp, ref, shares, price, match = _read_executed(message)
    fills.execute(book, f"{ref}", SIZES[shares], AMOUNTS[price], match, book.midnight + stamp)


def _broken(book: SessionBook, message: bytes) -> None:
    ref, match = _read_broken(message)
    fills.break_trade(book, f"{ref}", match)


def _rejected(book: SessionBook, message: bytes) -> None:
    token = _todays_token(book, *_read_rejected(message))
    user_refs.note_used(book, token)
    orders.reject(book, token)


def _query_answered(book: SessionBook, message: bytes) -> None:
    user_refs.note_used(book, layouts.ACCOUNT_QUERY_RESPONSE.decode(message)["next_token"], is_next=True)
    orders.notice(book, "account_query_answered", _QUERY)


def _instruction_answered(book: SessionBook, message: bytes) -> None:
    token = layouts.INSTRUCTION_RESPONSE.decode(message)["token"]
    user_refs.note_used(book, token)
    orders.notice(book, "instruction_answered", token)


def _not_restated(book: SessionBook, message: bytes) -> None:
    overnight.cancel(book, overnight.alias(*_read_original(message)))


def _notice(layout: Layout, event_type: str, token_field: str = "token") -> Handler:
    return lambda book, message: orders.notice(book, event_type, layout.decode(message).get(token_field))


def _todays_token(book: SessionBook, ref: int) -> str:
    if book.state.carried:
        overnight.make_way(book, f"{ref}")
    return f"{ref}"


def _enter(book: SessionBook, message: bytes) -> None:
    ref, side, shares, order_book, ticks = _read_enter(message)
    firm = ENTER_ORDER.appendages[message[ENTER_ORDER.size :]].firm
    token = _todays_token(book, ref)
    requests.enter(book, token, SIDES.get(side), shares, ORDER_BOOKS[order_book], _PRICES[ticks], firm)


def _replace(book: SessionBook, message: bytes) -> None:
    previous, ref, shares = _read_replace(message)
    requests.ask_replace(book, f"{previous}", _todays_token(book, ref), shares)


def _cancel(book: SessionBook, message: bytes) -> None:
    ref, shares = _read_cancel(message)
    requests.ask_cancel(book, f"{ref}", shares)


def _instruct(book: SessionBook, message: bytes) -> None:
    token = _todays_token(book, *_read_instruction(message))
    requests.ask(book, token, ("instruction_answered", "request_rejected"))


PROTOCOL = Protocol(
    name="ouch-nordic-5",
    zone="UTC",
    currency=None,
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
            "E": _executed,
            "B": _broken,
            "J": _rejected,
            "G": _not_restated,
            "I": _notice(layouts.CANCEL_REJECT, "cancel_rejected"),
            "P": _notice(layouts.CANCEL_PENDING, "cancel_pending"),
            "N": _notice(layouts.REPLACE_PENDING, "replace_pending", "previous_token"),
            "M": _notice(layouts.ORDER_PENDING, "order_pending"),
            "T": _notice(layouts.RESTATED, "order_restated"),
            "Q": _query_answered,
            "W": _notice(layouts.MMO_REFRESH_REQUEST, "mmo_refresh_requested"),
            "R": _instruction_answered,
            "D": _notice(layouts.PURESTREAM_STATUS, "purestream_status"),
        }
    ),
    apply_sent=dispatch(
        {
            "O": _enter,
            "U": _replace,
            "X": _cancel,
            "Q": lambda book, message: requests.ask(book, _QUERY, ("account_query_answered",)),
            "M": _instruct,
        }
    ),
    stamp=ouch_fields.stamp,
    starts_day=ouch_fields.starts_day,
    is_harmless=of_types("SIPNMTQWRD"),
    has_user_refs=True,
    new_token=handlers.new_token(layouts.INBOUND, ENTER_ORDER, REPLACE_ORDER, layouts.INSTRUCTION),
)
