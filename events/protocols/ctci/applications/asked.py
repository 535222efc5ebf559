"""Requests that wait for an answer which will not repeat their terms."""

from typing import NamedTuple

from ...common.session import SessionBook
from .names import MAX_NAMESAKES, Terms, is_same_firm, table


class Asked(NamedTuple):
    type: str
    name: str
    """The request's own branch and sequence."""
    token: str
    """Of the order that it is about; or its reference, while the acknowledgement is behind a gap."""
    terms: Terms


def wait(book: SessionBook, asked: Asked, key: str | None = None) -> None:
    """`key` is what the answer will be known by, if not the request's name."""
    table(book, "asked").setdefault(key or asked.name, []).append([*asked[:-1], list(asked.terms)])


def waiting(book: SessionBook, key: str) -> list[Asked]:
    """Oldest first."""
    stored = table(book, "asked").get(key, [])[:MAX_NAMESAKES]
    return [Asked(kind, name, token, Terms(*terms)) for kind, name, token, terms in stored]


def take(
    book: SessionBook,
    key: str,
    types: tuple[str, ...],
    *,
    terms: Terms | None = None,
    like: Terms | None = None,
    token: str | None = None,
    firm: str | None = None,
) -> Asked | None:
    """Removes the oldest request that fits. `terms` and `like` must hold; `token` and `firm` only choose."""
    given = terms or like
    owner = given.firm if given else firm
    fitting = [
        (token not in (None, asked.token), firm not in (None, asked.terms.firm or firm), index, asked)
        for index, asked in enumerate(waiting(book, key))
        if asked.type in types
        and ((owner is None and not given) or is_same_firm(book, asked.terms.firm, owner))
        and (terms is None or asked.terms.same_as(terms))
        and (like is None or (asked.terms.symbol, asked.terms.buys) == (like.symbol, like.buys))
    ]
    if not fitting:
        return None
    *_, index, asked = min(fitting)
    all_asked = table(book, "asked")
    del all_asked[key][index]
    if not all_asked[key]:
        del all_asked[key]
    return asked._replace(token=book.aliases.get(asked.token, asked.token))


def bind(book: SessionBook, reference: str | None, token: str) -> None:
    """Gives a reference to a token, and with it the requests that could name only the reference."""
    if reference is None:
        return
    book.aliases[reference] = token
    outbox, order = book.outbox, book.tokens.get(token)
    for request in outbox.by_order.pop(reference, []):
        request.order_id, request.token = token if order is None else order.order_id, token
        outbox.add(request)
