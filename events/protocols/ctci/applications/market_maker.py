"""A market maker's own messages to ACES. None is acknowledged, so each is booked when it is sent, and
undone if ACES rejects it: otherwise the corrected report that follows would book its fill a second time.
"""

from ....state import terms as changes
from ...common.session import SessionBook
from . import rules
from .aces import AS_MARKET_MAKER, Message
from .grammar import Fields
from .names import table

_CHANGE_NOTHING = ("aces_confirm", "aces_reject_cancel", "aces_reject_replace")
_END_ORDER = ("aces_confirm_cancel", "aces_corporate_purge", "aces_reject")


def report(book: SessionBook, fields: Fields) -> None:
    message = Message(book, fields, as_market_maker=True)
    order = book.tokens.get(message.find() or "")
    token, was_open = (order.token, order.open) if order else (None, 0)
    AS_MARKET_MAKER[fields["type"]](message)
    if order is not None and order.token == token and fields["type"] in ("aces_execute", *_END_ORDER):
        taken = [fields["type"], fields["shares"], was_open - order.open]
        table(book, "reported").setdefault(order.order_id, []).append(taken)


def rejected(book: SessionBook, request: Fields, reason: str) -> bool:
    message = Message(book, request, as_market_maker=True)
    token, kind = message.find(), request["type"]
    if token is None:
        return False
    order = book.tokens.get(token)
    reported = table(book, "reported").get(message.key(token), [])
    undone = next((each for each in reversed(reported) if each[:2] == [kind, request["shares"]]), None)
    if kind == "aces_execute":
        rules.kill(book, [token], message.terms, None)
    elif undone is None and kind not in _CHANGE_NOTHING:
        book.anomaly(
            "rejected_after_booking", f"ACES refused our {kind}, which stays booked: {reason}", token
        )
        book.call_incomplete("ACES refused a change to an order, which we had booked as sent")
    if order is not None and undone is not None:
        reported.remove(undone)
        if undone[-1] and (order.open or order.status == "filled" or kind in _END_ORDER):
            changes.set_open(book, order, order.open + undone[-1])
            # No transition leads back from a fill, as only a report of our own can be undone.
            order.status = "partially_filled" if order.executed else "open"
    book.publish("request_rejected", order)
    return True
