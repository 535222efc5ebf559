"""Which order a market center message is about: by its reference if we know that, and else by its name."""

from ....state.model import LIVE
from ...common.session import SessionBook
from .asked import bind, waiting
from .grammar import Fields
from .names import (
    Terms,
    is_like,
    new_token,
    price_of,
    tokens_named,
)
from .namesakes import narrow, say_ambiguous


def name_in(fields: Fields, prefix: str = "") -> str:
    branch = fields.get(f"{prefix}branch")
    return "" if branch is None else f"{branch} {fields[f'{prefix}branch_sequence']}"


def known_target(book: SessionBook, fields: Fields) -> str | None:
    """The token of the order that a request of ours is about."""
    reference: str = fields.get("reference", "")
    if reference in book.aliases or reference in book.outbox.by_order:
        return book.aliases.get(reference, reference)
    for token in tokens_named(book, name_in(fields, "old_"), fields.get("old_entry_date")):
        if "reference" not in fields or (token in book.tokens and book.tokens[token].status == "pending"):
            return token
    return None


def unknown_target(book: SessionBook, fields: Fields) -> str:
    """The reference stands in for a token that an acknowledgement may be about to bring."""
    name = name_in(fields, "old_")
    if "reference" in fields and (not name or waiting(book, name)):
        return str(fields["reference"])
    return new_alias(book, fields, "old_")


def new_alias(book: SessionBook, fields: Fields, prefix: str = "") -> str:
    """A token for an order that we had not heard of."""
    name, reference = name_in(fields, prefix), fields.get("reference")
    token = new_token(book, name, fields.get(f"{prefix}entry_date")) if name else str(reference)
    bind(book, reference, token)
    return token


def token_named(book: SessionBook, name: str, terms: Terms, date: str | None = None) -> str | None:
    """The newest like order that is live, or else the newest of any kind."""
    tokens = [
        t
        for t in tokens_named(book, name, date)
        if t not in book.tokens or is_like(book, book.tokens[t], terms)
    ]
    live = (token for token in tokens if token in book.tokens and book.tokens[token].status in LIVE)
    return next(live, tokens[0] if tokens else None)


def filled_by_name(book: SessionBook, fields: Fields, trade: Terms) -> str | None:
    """The live order that an execution without a reference is of."""
    named = (book.tokens[token] for token in tokens_named(book, name_in(fields)) if token in book.tokens)
    live = {order.order_id: order for order in named if order.status in LIVE and is_like(book, order, trade)}
    if len(live) < 2:
        return None
    before = fields["shares"] + fields.get("leaves", 0) + fields.get("reserve", 0)
    limit = price_of(fields.get("limit_price"))
    fitting = narrow(live.values(), lambda order: order.price == limit, lambda order: order.open == before)
    if len(fitting) > 1:
        say_ambiguous(book, f"an execution fits {len(fitting)} orders; the newest has it", fitting[0].token)
    return fitting[0].token
