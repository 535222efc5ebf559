"""Puts right what a late message got wrong.

Once messages have been given up, one may still come after others that the venue sent later. So
from then on the book keeps a history of what is said about each token and each match. After each
delivery, whatever was touched out of order is worked out again in the venue's order.
"""

from ..protocols.common.session import Remark, SessionBook
from .fills import break_fill, correct_fill, find_fills
from .model import LIVE, Order
from .strays import apply_remark
from .terms import set_identity, set_open, set_price


def mend(book: SessionBook) -> None:
    state = book.state
    for token in book.touched:
        order, history = book.tokens.get(token), state.history[token]
        if order is not None and token == order.token and history and history[0].kind == "start":
            in_order = sorted(history, key=lambda remark: remark.place)
            if in_order != history:
                history[:] = in_order
                if restate(book, order, history):
                    book.publish("order_restated", order)
        elif order is not None and order.status == "open" and order.executed:
            order.status = "partially_filled"
            book.publish("order_restated", order)
        if order is not None:
            _mark_sales(book, order, history)
    book.touched.clear()
    state.unsettled = [
        match for match in dict.fromkeys(state.unsettled) if not _settle(book, state.changes[match])
    ]
    if not state.holes and not any(stream.gaps for stream in state.streams.values()):
        state.mending, state.history, state.changes, state.unsettled = False, {}, {}, []


def restate(book: SessionBook, order: Order, history: list[Remark]) -> bool:
    """Works the order's terms out again from its newest token's history, and tells whether they changed."""
    before = (order.side, order.price, order.open, order.status)
    start, *remarks = history
    order.status = "partially_filled" if order.status == "partially_filled" else "open"
    set_identity(book, order, start.side, None, None)
    set_price(book, order, start.price)
    set_open(book, order, start.shares)
    for remark in remarks:
        if order.status in LIVE:
            apply_remark(book, order, remark)
    return before != (order.side, order.price, order.open, order.status)


def _mark_sales(book: SessionBook, order: Order, history: list[Remark]) -> None:
    """A Modify can turn one kind of sale into another. A fill is of the kind that held at its time."""
    side = None
    for remark in sorted(history, key=lambda remark: remark.place):
        side = remark.side or side
        if remark.kind == "fill" and remark.match is not None and side not in (None, "buy"):
            for execution in find_fills(book, order.order_id, remark.match):
                if execution.side not in (None, "buy", side):
                    execution.side = side
                    book.publish("trade_identified", order, execution)


def _settle(book: SessionBook, changes: list[tuple[str, Remark]]) -> bool:
    """Makes each fill what its last correction and any break say. False while one is still to come."""
    by_order: dict[str, list[Remark]] = {}
    for token, remark in sorted(changes, key=lambda change: change[1].place):
        by_order.setdefault(book.tokens[token].order_id if token in book.tokens else token, []).append(remark)
    settled = True
    for order_id, remarks in by_order.items():
        order, fills = book.tokens.get(order_id), find_fills(book, order_id, remarks[0].match)
        settled &= bool(fills) and order is not None and order_id not in book.state.headless
        terms = [(r.shares or 0, r.price or 0) for r in remarks if r.kind == "correction"]
        if fills and terms and terms[-1] != (fills[0].quantity, fills[0].price):
            correct_fill(book, order, fills[0], *terms[-1])
        if any(remark.kind == "break" for remark in remarks):
            for execution in (fill for fill in fills if not fill.broken):
                break_fill(book, order, execution)
    return settled
