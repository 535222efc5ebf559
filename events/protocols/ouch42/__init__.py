"""OUCH 4.2: what each message does to the books."""

import struct

from ... import fills, orders, requests
from ...book import SessionBook
from ...model import Side
from ...money import TICK
from ...times import EASTERN
from ..fields import NAMES, text_of
from ..layout import Layout
from ..protocol import Handler, Protocol, dispatch, handler_table
from . import layouts

SIDES: dict[bytes, Side] = {b"B": "buy", b"S": "sell", b"T": "sell_short", b"E": "sell_short_exempt"}
_PRICES = layouts.LIMIT_PRICE.amounts
_TERMS = ("token", "side", "shares", "symbol", "price", "firm")
_FILL = ("timestamp", "token", "shares", "price", "match")

_read_stamp = struct.Struct(">xQ").unpack_from
_read_event = layouts.SYSTEM_EVENT.picker("event")
_read_accepted = layouts.ACCEPTED.picker(*_TERMS, "order_state")
_read_replaced = layouts.REPLACED.picker(*_TERMS, "order_state", "previous_token")
_read_broken = layouts.BROKEN_TRADE.picker("token", "match")
_read_correction = layouts.TRADE_CORRECTION.picker(*_FILL)
_read_rejected = layouts.REJECTED.picker("token")
_read_priority = layouts.PRIORITY_UPDATE.picker("token", "price")
_read_modified = layouts.MODIFIED.picker("token", "side", "shares")
_read_enter = layouts.ENTER_ORDER.picker(*_TERMS)
_read_replace = layouts.REPLACE_ORDER.picker("previous_token", "token", "shares")
_read_cancel = layouts.CANCEL_ORDER.picker("token", "shares")
_read_modify = layouts.MODIFY_ORDER.picker("token")
_read_trade_now = layouts.TRADE_NOW_REQUEST.picker("token")


def stamp(message: bytes) -> int | None:
    nanoseconds: int | None = _read_stamp(message)[0] if len(message) >= 9 else None
    return nanoseconds


def starts_day(message: bytes) -> bool:
    return message[:1] == message[9:10] == b"S"


def system_event(book: SessionBook, message: bytes) -> None:
    orders.system_event(book, end_of_day=_read_event(message)[0] == b"E")


def _accepted(book: SessionBook, message: bytes) -> None:
    token, side, shares, symbol, price, firm, state = _read_accepted(message)
    orders.accept(
        book,
        text_of(token),
        SIDES.get(side),
        shares,
        NAMES[symbol],
        _PRICES[price],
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
        shares,
        NAMES[symbol],
        _PRICES[price],
        NAMES[firm],
        state != b"D",
    )


def _canceled(layout: Layout) -> Handler:
    read = layout.picker("token", "shares")

    def handle(book: SessionBook, message: bytes) -> None:
        token, shares = read(message)
        orders.cancel(book, text_of(token), shares)

    return handle


def _executed(layout: Layout) -> Handler:
    read = layout.picker(*_FILL)

    def handle(book: SessionBook, message: bytes) -> None:
        time, token, shares, price, match = read(message)
        fills.execute(book, text_of(token), shares, price * TICK, match, time)

    return handle


def _notice(layout: Layout, event_type: str) -> Handler:
    read = layout.picker("token")
    return lambda book, message: orders.notice(book, event_type, text_of(read(message)[0]))


def _broken(book: SessionBook, message: bytes) -> None:
    token, match = _read_broken(message)
    fills.break_trade(book, text_of(token), match)


def _corrected(book: SessionBook, message: bytes) -> None:
    _, token, shares, price, match = _read_correction(message)
    fills.correct_trade(book, text_of(token), shares, price * TICK, match)


def _rejected(book: SessionBook, message: bytes) -> None:
    orders.reject(book, text_of(_read_rejected(message)[0]))


def _priority_updated(book: SessionBook, message: bytes) -> None:
    token, price = _read_priority(message)
    orders.reprice(book, text_of(token), _PRICES[price])


def _modified(book: SessionBook, message: bytes) -> None:
    token, side, shares = _read_modified(message)
    orders.modify(book, text_of(token), SIDES.get(side), shares)


def _enter(book: SessionBook, message: bytes) -> None:
    token, side, shares, symbol, price, firm = _read_enter(message)
    requests.enter(book, text_of(token), SIDES.get(side), shares, NAMES[symbol], _PRICES[price], NAMES[firm])


def _replace(book: SessionBook, message: bytes) -> None:
    previous, token, shares = _read_replace(message)
    requests.ask_replace(book, text_of(previous), text_of(token), shares)


def _cancel(book: SessionBook, message: bytes) -> None:
    token, shares = _read_cancel(message)
    requests.ask_cancel(book, text_of(token), shares)


def _modify(book: SessionBook, message: bytes) -> None:
    requests.ask_modify(book, text_of(_read_modify(message)[0]))


def _trade_now(book: SessionBook, message: bytes) -> None:
    requests.ask(book, text_of(_read_trade_now(message)[0]), ("trade_now",))


def _new_token(message: bytes) -> str | None:
    fields = layouts.INBOUND.decode(message)
    return fields["token"] if fields["type"] in ("enter_order", "replace_order") else None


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
            "S": system_event,
            "A": _accepted,
            "U": _replaced,
            "C": _canceled(layouts.CANCELED),
            "D": _canceled(layouts.AIQ_CANCELED),
            "E": _executed(layouts.EXECUTED),
            "G": _executed(layouts.EXECUTED_WITH_REFERENCE_PRICE),
            "B": _broken,
            "F": _corrected,
            "J": _rejected,
            "P": _notice(layouts.CANCEL_PENDING, "cancel_pending"),
            "I": _notice(layouts.CANCEL_REJECT, "cancel_rejected"),
            "T": _priority_updated,
            "M": _modified,
            "N": _notice(layouts.TRADE_NOW, "trade_now"),
        }
    ),
    apply_sent=dispatch({"O": _enter, "U": _replace, "X": _cancel, "M": _modify, "N": _trade_now}),
    stamp=stamp,
    starts_day=starts_day,
    new_token=_new_token,
)
