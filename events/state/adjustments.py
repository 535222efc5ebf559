"""A person's own fill, break or correction. It goes through the rules that the venue's do.

An adjustment says how things should stand. One that finds them so already does nothing, which is why
the same one twice counts once, and why another can undo it.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from ..journal.records import Adjusted
from ..money import money_text
from .book import Book
from .fills import MANUAL, break_fill, break_trade, correct_fill, enter_fill, place_fill, reinstate_fill
from .model import Execution, Match

_CANDIDATES_SHOWN = 10


class Refused(Exception):
    """The adjustment does not say which fill it means, or clashes with one."""


class Effect(NamedTuple):
    fill: Execution | None
    """The fill that it changes; None for a new one."""
    apply: Callable[[], None]


def fills_with_id(book: Book, exec_id: str) -> list[Execution]:
    match = match_of(book, exec_id)
    if match not in book.fills:
        return []
    shared = (fills for (other, _), fills in book.shared_fills.items() if other == match)
    return [book.fills[match], *(fill for fills in shared for fill in fills)]


def match_of(book: Book, exec_id: str) -> Match:
    """As the venue would give it, so that the venue's own message finds a manual fill."""
    is_number = book.has_match_numbers and exec_id.isascii() and exec_id.isdigit() and len(exec_id) <= 19
    return int(exec_id) if is_number else exec_id


def manual_token(book: Book, exec_id: str) -> str:
    return f"{MANUAL}{match_of(book, exec_id)}"


def named_fills(book: Book, adjustment: Adjusted) -> list[Execution]:
    found = fills_with_id(book, adjustment.exec_id)
    if adjustment.token is None:
        return found
    order = book.tokens.get(adjustment.token)
    return [fill for fill in found if fill.order_id == (order.order_id if order else adjustment.token)]


def effect_of(book: Book, adjustment: Adjusted) -> Effect | None:
    """None if the books stand so already. Raises Refused."""
    if adjustment.kind == "fill":
        return _fill(book, adjustment)
    found = named_fills(book, adjustment)
    standing = [fill for fill in found if not fill.broken]
    if not found:
        raise Refused(f"no fill has the id {adjustment.exec_id}")
    if len(standing) > 1 and adjustment.token is not None:
        # The venue gave one order the same id twice. Its own break would take both.
        if adjustment.kind == "break":
            return Effect(standing[0], partial(break_trade, book, adjustment.token, standing[0].match))
        raise Refused(f"break these, and enter the fills that stand: {listed(book, found)}")
    if len(standing) > 1 or len({fill.side == "buy" for fill in found}) > 1:
        raise Refused(
            f"the id {adjustment.exec_id} fits several fills; name one's token: {listed(book, found)}"
        )
    if not standing:
        if adjustment.kind == "break":
            return None
        raise Refused(f"the fill is broken; enter it again to put it back: {listed(book, found)}")
    (fill,) = standing
    order = book.tokens.get(fill.order_id)
    if adjustment.kind == "break":
        return Effect(fill, partial(break_fill, book, order, fill))
    terms = (adjustment.quantity or fill.quantity, adjustment.price or fill.price)
    if terms == (fill.quantity, fill.price):
        return None
    return Effect(fill, partial(correct_fill, book, order, fill, *terms))


def listed(book: Book, fills: Iterable[Execution]) -> str:
    texts = [
        f"id {fill.match} of token {fill.token}, {fill.side or 'side unknown'} {fill.quantity} "
        f"{book.positions[fill.position].symbol or 'of an unknown symbol'} at {money_text(fill.price)}"
        + (" (broken)" if fill.broken else "")
        for fill in fills
    ]
    return "; ".join(texts[:_CANDIDATES_SHOWN]) + ("; and more" if len(texts) > _CANDIDATES_SHOWN else "")


def _fill(book: Book, adjustment: Adjusted) -> Effect | None:
    """Both sides of a self-trade have one id, so only a fill on the same side is the same fill."""
    terms = (adjustment.quantity, adjustment.price)
    found = fills_with_id(book, adjustment.exec_id)
    rivals = [f for f in found if f.side is None or (f.side == "buy") == (adjustment.side == "buy")]
    twins = [
        fill
        for fill in rivals
        if terms in ((fill.quantity, fill.price), None if fill.broken else fill.uncorrected)
        and book.positions[fill.position].symbol in (None, adjustment.symbol)
    ]
    if standing := next((fill for fill in twins if not fill.broken), None):
        is_placed = standing.side is not None and book.positions[standing.position].symbol is not None
        return None if is_placed else Effect(standing, partial(_identify, book, standing, adjustment))
    if clashing := [fill for fill in rivals if not fill.broken]:
        raise Refused(f"a fill with this id stands, so correct or break that one: {listed(book, clashing)}")
    # The venue's own comes back first, as its later messages name that one.
    for fill in sorted(twins, key=lambda fill: fill.manual):
        if (fill.side, book.positions[fill.position].firm) == (adjustment.side, adjustment.firm):
            return Effect(fill, partial(reinstate_fill, book, book.tokens.get(fill.order_id), fill))
    return Effect(None, partial(_enter, book, adjustment))


def _position(book: Book, adjustment: Adjusted) -> int:
    return book.day.position(adjustment.firm, adjustment.symbol, adjustment.currency).index


def _identify(book: Book, fill: Execution, adjustment: Adjusted) -> None:
    place_fill(book, book.tokens.get(fill.order_id), fill, _position(book, adjustment), adjustment.side)


def _enter(book: Book, adjustment: Adjusted) -> None:
    token = manual_token(book, adjustment.exec_id)
    names = (book.index, token, token, match_of(book, adjustment.exec_id), _position(book, adjustment))
    fill = Execution(*names, adjustment.side, adjustment.quantity or 0, adjustment.price or 0, book.now())
    fill.manual = True
    enter_fill(book, fill)
    book.publish("order_executed", None, fill)
    book.risk.review_trade(fill, book.alert)
