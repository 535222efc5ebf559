"""Nordic OUCH 4.03: what each message does to the books.

A port may leave the side, quantity, order book and firm out of its answers. They go to the rules as
None, and the rules keep what our own message or the order already said.
"""

from typing import Any

from ...state import fills, orders, requests
from ...state.model import LIVE, Side
from ..common import handlers, ouch_fields
from ..common.fields import NAMES, text_of
from ..common.ouch_fields import SYSTEM_EVENT
from ..common.protocol import Protocol, dispatch, handler_table, of_types
from ..common.session import SessionBook
from . import layouts

_SIDES: dict[bytes | None, Side] = {b"B": "buy", b"S": "sell"}
_PRICES = layouts.LIMIT_PRICE.amounts
_SELF_MATCH = b"Q"

_read_canceled = layouts.CANCELED.picker("token", "shares", "reason")
_read_broken = layouts.BROKEN_TRADE.picker("token", "match")
_read_refresh = layouts.MMO_REFRESH_REQUEST.picker()


def _terms(fields: dict[str, Any]) -> tuple[Side | None, Any, str | None, int | None, str | None]:
    """Side, shares, symbol, price and firm."""
    return (
        _SIDES.get(fields.get("side")),
        fields.get("shares"),
        str(fields["symbol"]) if "symbol" in fields else None,
        _PRICES[fields["price"]],
        NAMES[fields.get("firm", b"")],
    )


def _accepted(book: SessionBook, message: bytes) -> None:
    fields = layouts.ACCEPTED.unpack(message)
    orders.accept(book, book.midnight + fields["timestamp"], text_of(fields["token"]), *_terms(fields))


def _replaced(book: SessionBook, message: bytes) -> None:
    fields = layouts.REPLACED.unpack(message)
    previous, token = text_of(fields["previous_token"]), text_of(fields["token"])
    if "shares" not in fields:
        fields["shares"] = _open_as_asked(book, previous, token)
    orders.replace(book, previous, token, *_terms(fields))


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
    fields = layouts.ENTER_ORDER.unpack(message)
    requests.enter(book, text_of(fields["token"]), *_terms(fields))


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
