"""Mends the books when a message comes after the ones that depended on it.

That happens when a gap was given up and is filled later still. Until then, what the venue said
about an unknown token waits as remarks, and a chain known only from a replace onwards is headless.
"""

from ..protocols.common.session import Remark, SessionBook
from .fills import find_fills, move_fill, take_filled_shares
from .model import LIVE, Order, Side
from .terms import add_token, end_order, open_shares, set_identity, set_open, set_price, take_canceled_shares


def keep_remark(book: SessionBook, token: str, remark: Remark, what: str) -> None:
    book.state.remarks.setdefault(token, []).append(remark)
    book.anomaly("unknown_order", f"{what} names a token that we do not know", token)


def apply_remarks(book: SessionBook, order: Order, token: str) -> None:
    """Now that `token` has an order, applies what was said about it before."""
    remarks = book.state.remarks.pop(token, [])
    if remarks and book.state.mending:
        book.remember(token, None)
    matches = dict.fromkeys(remark.match for remark in remarks if remark.kind == "fill")
    executions = [execution for match in matches for execution in find_fills(book, token, match)]
    for execution in executions:
        if not execution.broken:
            order.executed += execution.quantity
            order.value += execution.quantity * execution.price
    if executions and order.status == "open":
        order.status = "partially_filled"
    for remark in remarks:
        if token == order.token and order.status in LIVE:
            apply_remark(book, order, remark)
    if executions:
        claim_fills(book, order, token)
    if remarks:
        book.publish("order_restated", order)


def learn_identity(
    book: SessionBook, order: Order, side: Side | None, symbol: str | None, firm: str | None
) -> None:
    """Sets the identity, and places the fills that were waiting for it."""
    was_placed = order.side is not None and book.positions[order.position].symbol is not None
    before = (order.side, order.position)
    set_identity(book, order, side, symbol, firm)
    if not was_placed and before != (order.side, order.position) and book.state.unplaced_fills:
        claim_fills(book, order, order.order_id)


def claim_fills(book: SessionBook, order: Order, former_id: str) -> None:
    """Brings the fills booked under `former_id` in line with what is now known of their order."""
    for execution in book.day.executions[book.fills_sorted :]:
        if execution.book == book.index:
            book.fills_by_order.setdefault(execution.order_id, []).append(execution)
    book.fills_sorted = len(book.day.executions)
    executions = book.fills_by_order.pop(former_id, [])
    book.fills_by_order.setdefault(order.order_id, []).extend(executions)
    for execution in sorted(executions, key=lambda execution: (execution.time, str(execution.match))):
        move_fill(book, execution, order)


def join_chains(book: SessionBook, order: Order, tail: Order) -> None:
    """Continues `order` with the headless chain that its late replace leads to."""
    book.state.headless.discard(tail.order_id)
    shares, status = open_shares(book, tail), tail.status
    end_order(book, tail, "canceled")
    book.absorbed.add(id(tail))
    for token in tail.tokens():
        add_token(book, order, token)
    order.executed += tail.executed
    order.value += tail.value
    set_identity(book, order, tail.side, None, None)
    set_price(book, order, tail.price)
    set_open(book, order, shares)
    if status != "open":
        order.status = status
    claim_fills(book, order, tail.order_id)


def drop_absorbed(book: SessionBook) -> None:
    """Once for a whole record, as it passes over every order."""
    book.orders[:] = [order for order in book.orders if id(order) not in book.absorbed]
    book.absorbed.clear()


def apply_remark(book: SessionBook, order: Order, remark: Remark) -> None:
    if remark.kind == "fill":
        take_filled_shares(book, order, order.token, remark.shares or 0)
    elif remark.kind == "cancel":
        take_canceled_shares(book, order, remark.shares or 0)
    elif remark.kind == "modify":
        set_identity(book, order, remark.side, None, None)
        set_open(book, order, remark.shares)
    elif remark.kind == "price":
        set_price(book, order, remark.price)
    else:
        end_order(book, order, "canceled")
