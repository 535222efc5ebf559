"""Changes to an order's size, price and identity that several rules share."""

from ..protocols.common.session import SessionBook
from .model import Order, Side, Status


def set_open(book: SessionBook, order: Order, shares: int | None) -> None:
    """Takes the venue's word for what is open; None when it did not say."""
    book.resize(order, shares or 0)
    if shares is None:
        book.unsized.add(order.order_id)
    elif book.unsized:
        book.unsized.discard(order.order_id)
    if shares == 0:
        order.status = "canceled"
    elif order.status != "partially_filled":
        order.status = "partially_filled" if order.executed else "open"


def open_shares(book: SessionBook, order: Order) -> int | None:
    return None if order.order_id in book.unsized else order.open


def take_canceled_shares(book: SessionBook, order: Order, shares: int) -> None:
    """With the size unknown, nothing tells whether a cancel took the last share."""
    if order.order_id not in book.unsized:
        book.resize(order, max(0, order.open - shares))
        if not order.open:
            order.status = "canceled"


def end_order(book: SessionBook, order: Order, status: Status) -> None:
    book.resize(order, 0)
    book.unsized.discard(order.order_id)
    order.status = status


def set_price(book: SessionBook, order: Order, price: int | None) -> None:
    position = book.positions[order.position]
    if position.watched:
        book.day.risk.add_open_value(position, order.open * ((price or 0) - (order.price or 0)))
    order.price = price


def set_identity(
    book: SessionBook, order: Order, side: Side | None, symbol: str | None, firm: str | None
) -> None:
    """Each of the three that the message leaves out keeps its value."""
    shares = order.open
    book.resize(order, 0)
    known = book.positions[order.position]
    if symbol or known.symbol is None:
        order.position = book.position_of(firm or known.firm, symbol).index
    elif firm:
        order.position = book.day.position(firm, known.symbol, known.currency).index
    order.side = side or order.side
    book.resize(order, shares)


def add_token(book: SessionBook, order: Order, token: str) -> None:
    if order.chain is None:
        order.chain = [order.order_id, token]
    else:
        order.chain.append(token)
    order.token = token
    book.tokens[token] = order
