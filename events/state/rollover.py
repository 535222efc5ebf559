"""What happens to orders when a port moves on to its next venue session."""

from ..journal.records import CarriedOrder
from .book import Book
from .model import LIVE, Order
from .requests import abandon
from .terms import add_token, end_order

_LARGEST = 2**64 - 1
"""That a record can hold. Only absurd fills or stamps pass it, and they must not stop the next session."""


def orders_to_carry(book: Book) -> list[CarriedOrder]:
    aliases: dict[str, dict[str, str]] = {}
    for alias, token in book.aliases.items():
        if token in book.tokens:
            aliases.setdefault(book.tokens[token].order_id, {})[alias] = token
    carried = []
    for order in book.orders:
        if _lasts(book, order):
            position = book.positions[order.position]
            terms = (position.firm, position.symbol, position.currency, order.side, order.price)
            progress = (order.open, order.status, order.executed, min(order.value, _LARGEST))
            time = order.time if order.time <= _LARGEST else None
            origin = (aliases.get(order.order_id, {}), time, order.quantity, order.client_ids())
            carried.append(CarriedOrder(order.tokens(), *terms, *progress, *origin))
    return carried


def expire_orders(book: Book) -> None:
    """Nothing is ever sent into a later venue session, so whatever is unanswered stays so."""
    abandon(book, [request.number for request in book.outbox.unanswered() if request.number])
    for order in book.orders:
        if order.status in LIVE and not _lasts(book, order):
            end_order(book, order, "expired")
            book.publish("order_expired", order)


def hand_over(book: Book) -> None:
    """Drops the orders that move to a later venue session of the same day, lest they count twice."""
    leaving = [order for order in book.orders if _lasts(book, order)]
    book.orders[:] = [order for order in book.orders if not _lasts(book, order)]
    for order in leaving:
        book.resize(order, 0)
        for token in order.tokens():
            book.tokens.pop(token, None)


def carry_in(book: Book, orders: list[CarriedOrder]) -> None:
    for carried in orders:
        first, *later = carried.tokens
        position = book.day.position(carried.firm, carried.symbol, carried.currency)
        time = book.now() if carried.time is None else carried.time
        order = Order(first, first, position.index, carried.side, carried.price, time, carried.quantity)
        order.status, order.executed, order.value = carried.status, carried.executed, carried.value
        for client_id in carried.client_ids:
            order.add_client_id(client_id)
        book.add_order(order)
        for token in later:
            add_token(book, order, token)
        book.resize(order, carried.open)
        book.good_till_cancel.add(first)
        book.state.carried.add(first)
        book.aliases.update(carried.aliases)
        book.publish("order_carried", order)


def _lasts(book: Book, order: Order) -> bool:
    return (
        order.status in LIVE
        and order.order_id in book.good_till_cancel
        and book.tokens.get(order.token) is order
    )
