"""Notices when a message that was given up comes after later ones about the same order.

Its fill is booked all the same. But CTCI states sizes outright and lets names be reused, so the
order's open shares and status cannot be worked out again for certain.
"""

from ...common.session import SessionBook
from .grammar import Fields
from .names import table, tokens_named

OUT_OF_ORDER = "an order may be wrong, as its messages were booked out of order"


def watch_order(book: SessionBook, fields: Fields, in_market_center: bool) -> None:
    """Call it after each output, while messages are given up."""
    subject = fields.get("request", fields)
    name = f"{subject.get('branch')} {subject.get('branch_sequence')}"
    order = book.tokens.get(book.aliases.get(subject.get("reference"), ""))
    has_order = order is not None or any(token in book.tokens for token in tokens_named(book, name))
    newest, place = table(book, "newest"), book.sequence or 0
    for key in [name] * ("branch" in subject) + ([order.order_id] if order else []):
        if newest.get(key, 0) > place and (has_order or not in_market_center):
            book.call_incomplete(OUT_OF_ORDER)
        newest[key] = max(place, newest.get(key, 0))
