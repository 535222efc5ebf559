"""What the market center's rejects do to the books. Each echoes the input that it refuses."""

from ....state import orders
from ....state.model import LIVE
from ...common.session import SessionBook
from . import rules
from .asked import take
from .grammar import Fields
from .market_targets import known_target, name_in
from .names import (
    Terms,
    firm_of,
    is_like,
    table,
    terms_of,
    tokens_named,
)
from .namesakes import is_echoed, narrow, say_ambiguous, was_entered_as


def _order_rejected(book: SessionBook, request: Fields, reason: str) -> bool:
    """This echo may be a header alone."""
    name, terms = name_in(request), terms_of(request) if "shares" in request else None
    duplicate = "DUP" in reason
    of_a_copy = duplicate and "possible_duplicate" in request
    named = (book.tokens[token] for token in tokens_named(book, name) if token in book.tokens)
    echoed = next((order for order in named if is_echoed(book, order, request)), None)
    is_accepted = terms is not None and echoed is not None and echoed.status != "pending"
    if not of_a_copy and not is_accepted:
        token = None if echoed is None else echoed.token
        if asked := take(book, name, ("enter_order",), terms=terms, token=token, firm=firm_of(request)):
            rules.close(book, book.tokens[asked.token], "rejected")
            return True
    return terms is not None and _reject_accepted(book, request, terms, closes=not duplicate)


def _amendment_rejected(book: SessionBook, request: Fields, reason: str) -> bool:
    name, terms = name_in(request), terms_of(request)
    replace = request["type"].startswith("replace")
    if (asked := take(book, name, (request["type"],), terms=terms)) is not None:
        orders.notice(book, "replace_rejected" if replace else "request_rejected", asked.token)
        return True
    # The order that a replace made is echoed as that replace.
    return replace and _reject_accepted(
        book, request, terms, closes="CANCEL" not in reason and "DUP" not in reason
    )


def _cancel_rejected(book: SessionBook, request: Fields, reason: str) -> bool:
    token = known_target(book, request)
    if token is not None:
        orders.notice(book, "cancel_rejected", token)
    return token is not None


def _reject_accepted(book: SessionBook, request: Fields, terms: Terms, closes: bool) -> bool:
    name = name_in(request)
    named = [(token, book.tokens[token]) for token in tokens_named(book, name) if token in book.tokens]
    fitting = narrow(
        (each for each in named if is_like(book, each[1], terms)),
        lambda each: is_echoed(book, each[1], request),
        lambda each: each[1].status in LIVE,
        lambda each: each[0] == each[1].token,
        lambda each: was_entered_as(each[1], terms),
        lambda each: each[1].price == terms.price,
        lambda each: each[1].side == terms.side,
    )
    if not fitting:
        return False
    token, order = fitting[0]
    if closes and order.status in LIVE and any(other is not order for _, other in fitting):
        say_ambiguous(book, f"a reject fits {len(fitting)} orders named {name}; the newest is closed", token)
    if order.status == "pending":
        take(book, name, ("enter_order",), token=token)
    if closes and order.status in LIVE and token not in table(book, "replaced"):
        table(book, "removed")[order.order_id] = order.open
        # A reject is also how the last shares in delivery are canceled.
        rules.close(book, order, "canceled" if table(book, "in_delivery").get(order.order_id) else "rejected")
    else:
        book.publish("request_rejected", order)
    return True


# By the type of the echo. Each tells whether that is of anything that we know.
REJECTS = {
    "enter_order": _order_rejected,
    "cancel_order": _cancel_rejected,
    "replace_order": _amendment_rejected,
    "replace_order_v1": _amendment_rejected,
    "update_order": _amendment_rejected,
    "reinstate_order": _amendment_rejected,
}
