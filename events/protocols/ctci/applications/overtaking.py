"""Fills and amendments that pass each other, as they can on two stations.

An amendment states the open shares outright, and a fill says what it left. So a fill shows on which side of
the amendment it lies: its shares and what it left add up to what was open before it.
"""

from ....state.model import Order
from ...common.session import SessionBook
from .names import table


def note_fill(book: SessionBook, order: Order, shares: int, left: int | None, is_early: bool = False) -> None:
    """Call it before the fill is taken from the order. `is_early`: it names a replace that still waits."""
    early = table(book, "early_fills")
    if left is None:
        return
    if order.order_id in early:
        early[order.order_id][-1] = left
    elif is_early or shares + left != order.open:
        early[order.order_id] = [None if is_early else book.channel, shares + left, left]


def has_overtaken(book: SessionBook, order: Order, shares: int | None) -> bool:
    """Whether fills that we have booked came after the amendment in hand, which states `shares`."""
    channel, before, _ = table(book, "early_fills").get(order.order_id, (book.channel, None, None))
    return bool(channel != book.channel and before == shares)


def open_after_amendment(book: SessionBook, order: Order, shares: int | None) -> int | None:
    """What is open, of the `shares` that an amendment states, after the fills that overtook it."""
    if has_overtaken(book, order, shares):
        table(book, "overtaken").pop(order.order_id, None)
        return int(table(book, "early_fills").pop(order.order_id)[-1])
    table(book, "early_fills").pop(order.order_id, None)
    table(book, "amended_from")[order.order_id] = [book.channel, book.open_shares(order)]
    return shares


def is_before_amendment(book: SessionBook, order: Order, shares: int, left: int | None) -> bool:
    """Whether the last amendment overtook this fill, and so has already counted it."""
    amended = table(book, "amended_from").get(order.order_id)
    if amended is None or left is None or amended[0] == book.channel:
        return False
    if shares + left != amended[1] or shares + left == order.open:
        return False
    amended[1] = left
    return True
