"""A short cut for the messages that make up nearly all of a day: one loop, with as few calls as can be.

It takes a message only where the rules would find nothing odd, and a test holds it to the same books
and events as theirs. Whatever it cannot read or look up goes to them too, before anything has changed.
"""

import struct
from collections.abc import Iterator

from ...money import TICK
from ...sequencing.stream import Numbered
from ...state.model import Execution, Order
from ...state.terms import add_token, set_open
from ..common.fields import NAMES
from ..common.handlers import SIDES, TERMS
from ..common.session import SessionBook
from .layouts import ACCEPTED, CANCELED, EXECUTED, MARKET_PRICE, MODIFIED, PRIORITY_UPDATE, REPLACED

_ACCEPTED, _CANCELED, _EXECUTED, _REPLACED, _REPRICED, _MODIFIED = b"ACEUTM"
_DEAD = ord("D")
_SIDES = [SIDES.get(bytes([byte])) for byte in range(256)]
_MOST_SHARED = 10_000
_SIZES = list(range(_MOST_SHARED + 1))
"""Orders of one size share an integer, which is then in the processor's cache when one is canceled."""

_read_accepted = ACCEPTED.byte_picker(*TERMS, "order_state")
_read_canceled = CANCELED.byte_picker("token", "shares")
_read_executed = EXECUTED.byte_picker("timestamp", "token", "shares", "price", "match")
_read_replaced = REPLACED.byte_picker("token", "side", "shares", "price", "order_state", "previous_token")
_read_repriced = PRIORITY_UPDATE.byte_picker("token", "price")
_read_modified = MODIFIED.byte_picker("token", "side", "shares")


def fold_usual(book: SessionBook, messages: Numbered) -> Iterator[tuple[int, bytes]]:
    """Yields each other message, and goes on once the rules have dealt with it."""
    state, tokens, positions, fills = book.state, book.tokens, book.positions, book.fills
    known, large_trade, observed = book.positions_by_bytes, book.day.risk.large_trade, book.observed
    for number, message in messages:
        event = execution = None
        try:
            kind = message[0]
            if kind == _ACCEPTED and not state.remarks:
                raw, code, shares, symbol, ticks, firm, order_state = _read_accepted(message)
                token, side = raw.decode("ascii").rstrip(" "), _SIDES[code]
                position = known.get(symbol + firm)
                if position is None:
                    position = known[symbol + firm] = book.position_of(NAMES[firm], NAMES[symbol])
                price = None if ticks == MARKET_PRICE else ticks * TICK
                size = _SIZES[shares] if shares <= _MOST_SHARED else shares
                order = Order(token, token, position.index, side, price, size)
                if side and shares and order_state != _DEAD and tokens.setdefault(token, order) is order:
                    book.orders.append(order)
                    if side == "buy":
                        position.open_buy += shares
                    else:
                        position.open_sell += shares
                    event = "order_accepted"

            elif kind == _CANCELED:
                raw, shares = _read_canceled(message)
                order = tokens[token := raw.decode("ascii").rstrip(" ")]
                if 0 < shares <= order.open and token == order.token and order.side:
                    order.open -= shares
                    if not order.open:
                        order.status = "canceled"
                    if order.side == "buy":
                        positions[order.position].open_buy -= shares
                    else:
                        positions[order.position].open_sell -= shares
                    event = "order_canceled"

            elif kind == _EXECUTED:
                stamp, raw, shares, ticks, match = _read_executed(message)
                order = tokens[token := raw.decode("ascii").rstrip(" ")]
                position, side, price = positions[order.position], order.side, ticks * TICK
                is_open = 0 < shares <= order.open and token == order.token
                if (
                    is_open
                    and side
                    and position.symbol
                    and shares * price < large_trade
                    and match not in fills
                ):
                    time, token = book.midnight + stamp, order.token
                    execution = fills[match] = Execution(
                        book.index, order.order_id, token, match, order.position, side, shares, price, time
                    )
                    book.day.executions.append(execution)
                    if side == "buy":
                        position.bought += shares
                        position.open_buy -= shares
                    else:
                        position.sold += shares
                        position.open_sell -= shares
                    order.open -= shares
                    order.executed += shares
                    order.value += shares * price
                    order.status = "partially_filled" if order.open else "filled"
                    event = "order_executed"

            elif kind == _REPLACED and not (
                state.remarks or state.unplaced_fills or state.outbox.replacements
            ):
                raw, code, shares, ticks, order_state, previous = _read_replaced(message)
                token = raw.decode("ascii").rstrip(" ")
                order = tokens[previous := previous.decode("ascii").rstrip(" ")]
                is_open = order.open and previous == order.token and order_state != _DEAD
                is_same = order.side == _SIDES[code] and positions[order.position].symbol
                if is_open and is_same and token not in tokens:
                    add_token(book, order, token)
                    order.price = None if ticks == MARKET_PRICE else ticks * TICK
                    if shares != order.open or order.status != "open" or order.executed:
                        set_open(book, order, shares)
                    event = "order_replaced"

            elif kind == _REPRICED:
                raw, ticks = _read_repriced(message)
                order = tokens[token := raw.decode("ascii").rstrip(" ")]
                if order.open and token == order.token:
                    order.price = None if ticks == MARKET_PRICE else ticks * TICK
                    event = "order_repriced"

            elif kind == _MODIFIED:
                raw, code, shares = _read_modified(message)
                order = tokens[token := raw.decode("ascii").rstrip(" ")]
                if order.open and token == order.token and order.side == _SIDES[code]:
                    set_open(book, order, shares)
                    event = "order_modified"
        except (struct.error, LookupError, UnicodeError):
            pass
        if event is None:
            yield number, message
        elif observed:
            book.sequence, book.message = number, message
            book.publish(event, order, execution)
