"""Changes to an order's size, price and identity that several rules share."""

from .book import Book
from .model import Order, Side, Status
from .transitions import CANCELED, ENDINGS, PARTLY_FILLED, RESIZED, RESIZED_TO_NOTHING


def set_open(book: Book, order: Order, shares: int | None) -> None:
    """Takes the venue's word for what is open; None when it did not say."""
    book.resize(order, shares or 0)
    if shares is None:
        book.unsized.add(order.order_id)
    elif book.unsized:
        book.unsized.discard(order.order_id)
    order.status = (RESIZED_TO_NOTHING if shares == 0 else RESIZED)[order.status][0]
    if order.executed:
        order.status = PARTLY_FILLED[order.status][0]


def take_canceled_shares(book: Book, order: Order, shares: int) -> None:
    # With the size unknown, nothing tells whether a cancel took the last share.
    if shares < order.open:
        book.resize(order, order.open - shares)
    elif order.order_id not in book.unsized:
        book.resize(order, 0)
        order.status = CANCELED[order.status][0]


def end_order(book: Book, order: Order, status: Status) -> None:
    book.resize(order, 0)
    book.unsized.discard(order.order_id)
    order.status = ENDINGS[status][order.status][0]


def set_price(book: Book, order: Order, price: int | None) -> None:
    account = book.positions[order.position].account
    if account is not None:
        book.risk.add_open_value(account, order.open * ((price or 0) - (order.price or 0)))
    order.price = price


def set_identity(book: Book, order: Order, side: Side | None, symbol: str | None, firm: str | None) -> None:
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


def add_token(book: Book, order: Order, token: str) -> None:
    if order.chain is None:
        order.chain = [order.order_id, token]
    else:
        order.chain.append(token)
    order.token = token
    book.tokens[token] = order
