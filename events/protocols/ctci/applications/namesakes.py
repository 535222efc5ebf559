"""Choosing among orders or fills that a message fits equally by name, and saying so when nothing can."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from ....state.model import LIVE, Order
from ...common.session import SessionBook
from .grammar import Fields
from .names import Terms, is_like, table

AMBIGUOUS = "a message fits several orders or fills, and does not say which it means"

T = TypeVar("T")


def narrow(candidates: Iterable[T], *tests: Callable[[T], bool]) -> list[T]:
    """Keeps those that pass each test in turn, passing over any test that none would pass."""
    kept = list(candidates)
    for test in tests:
        if len(kept) > 1:
            kept = list(filter(test, kept)) or kept
    return kept


def say_ambiguous(book: SessionBook, text: str, token: str | None, is_harmless: bool = False) -> None:
    """`is_harmless`: each choice gives the same positions."""
    if not is_harmless:
        book.call_incomplete(AMBIGUOUS)
    # A batch of format 1 must keep its event ids.
    if book.publisher.batch_format > 1:
        book.anomaly("ambiguous_message", text, token)


def is_echoed(book: SessionBook, order: Order, request: Fields) -> bool:
    """Whether a reject's echo is of the very input that entered this order."""
    channel, number, sent_number = table(book, "inputs").get(order.order_id, (0, None, 0))
    if request.get("sent_number"):
        return bool(sent_number == request["sent_number"])
    return number is not None and (channel, number) == (book.channel, request.get("input_number"))


def was_entered_as(order: Order, terms: Terms) -> bool:
    sizes = (order.quantity, order.open, order.open + order.executed)
    return order.price == terms.price and terms.shares in sizes


def replaced_elsewhere(book: SessionBook, old: Terms, is_ours: Callable[[Order], bool]) -> Order | None:
    """The order that a replace has ended, where we did not see the request and know only its terms.

    `is_ours` tells the orders of the application that made the replace.
    """
    live = [
        order
        for order in book.orders
        if order.status in LIVE and is_ours(order) and is_like(book, order, old)
    ]
    unknown = [order for order in live if book.positions[order.position].symbol is None]
    priced = [order for order in live if order.price == old.price and order not in unknown]
    fitting = [order for order in priced if was_entered_as(order, old) and order.status != "pending"]
    fitting = narrow(fitting, lambda order: order.open == old.shares, lambda order: order.side == old.side)
    if len(fitting) == 1:
        return fitting[0]
    if priced or unknown:
        count = len(fitting or priced + unknown)
        say_ambiguous(book, f"a replace names no old order, and may have ended any of {count}", None)
    return None
