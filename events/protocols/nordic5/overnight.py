"""Good-till-cancel orders, which outlive their UserRefNum.

UserRefNums start afresh each morning, when the venue restates each such order under one of the new
day's, or cancels it. Only its entry date and order reference number tie it to the order that we
carried, so those are kept as the order's aliases. A carried order takes the token that it is restated
under, and until then gives way to any order of today that needs its token.
"""

from msgspec import Struct, structs

from ...state import fills, orders
from ...state.late_rules import apply_early_changes
from ...state.model import LIVE, Order, Side
from ...state.terms import set_identity, set_open, set_price
from ...state.transitions import EXPIRED
from ...times import day_of
from ..common.appendage import Appendage
from ..common.session import SessionBook
from ..common.user_refs import note_used
from .codes import GOOD_TILL_CANCEL

MISTAKEN_TOKEN = "messages about a carried order's token were booked before the venue's restatement of it"


class Lifetime(Struct, frozen=True, gc=False):
    """What an appendage means to the books."""

    firm: str | None
    lasts: bool | None
    """Whether the order is good till canceled. None where the message does not say."""
    original: str | None
    """The alias of the order that it restates."""
    cumulative: int


def lifetime_of(appendage: Appendage) -> Lifetime:
    fields = appendage.fields
    date, reference = fields.get("original_entry_date"), fields.get("original_order_reference")
    original = alias(date or 0, reference) if reference else None
    time_in_force = fields.get("time_in_force")
    lasts = time_in_force.code == GOOD_TILL_CANCEL if time_in_force else True if original else None
    return Lifetime(appendage.firm, lasts, original, fields.get("cumulative_shares", 0))


def alias(date: int | str, reference: int) -> str:
    return f"{date}/{reference}"


def accept(
    book: SessionBook,
    token: str,
    side: Side | None,
    shares: int,
    symbol: str,
    price: int | None,
    reference: int,
    lifetime: Lifetime,
) -> None:
    if lifetime.original:
        _flag_if_used(book, [token])
    order = _restated_order(book, token, side, symbol, lifetime)
    if order is None:
        make_way(book, token)
        orders.accept(book, book.now(), token, side, shares, symbol, price, lifetime.firm)
    else:
        if order.tokens() != [token]:
            if book.tokens.get(token) is not order:
                make_way(book, token)
            _rename(book, order, token)
        book.state.carried.discard(token)
        note_used(book, token)
        # Whether the quantity includes earlier days' fills is unknown, but what we carried tells.
        is_total = shares - lifetime.cumulative == order.open
        set_identity(book, order, side, symbol, lifetime.firm)
        set_price(book, order, price)
        set_open(book, order, order.open if is_total else shares)
        book.publish("order_accepted", order)
        apply_early_changes(book, order, token)
    note_lifetime(book, token, reference, lifetime)


def note_lifetime(book: SessionBook, token: str, reference: int, lifetime: Lifetime) -> None:
    """After an Accepted or a Replaced."""
    order = book.tokens.get(token)
    if order is None:
        return
    if lifetime.lasts is False:
        book.good_till_cancel.discard(order.order_id)
    elif lifetime.lasts or order.order_id in book.good_till_cancel:
        orders.keep_overnight(book, token)
        for name in filter(None, (alias(_date(book.day.day), reference), lifetime.original)):
            book.aliases[name] = token
        # A new reference number may go with the old entry date, unless another order has that pair.
        guess = alias(_entry_date(order), reference)
        if book.tokens.get(book.aliases.get(guess, ""), order) is order:
            book.aliases[guess] = token


def cancel(book: SessionBook, original: str) -> None:
    order = book.tokens.get(book.aliases.get(original, ""))
    if order is None:
        orders.notice(book, "order_notice")
    else:
        orders.close(book, order.token)


def make_way(book: SessionBook, token: str) -> None:
    """Frees a token for today's use, if a carried order that has not been restated has it."""
    order = book.tokens.get(token)
    if order is not None and order.order_id in book.state.carried:
        name = order.token if token != order.token else f"{_entry_date(order)}:{order.order_id}"
        while book.tokens.get(name, order) is not order:
            name += "'"
        _rename(book, order, name)
        if order.status in LIVE:
            book.publish("order_carried", order)


def _restated_order(
    book: SessionBook, token: str, side: Side | None, symbol: str, lifetime: Lifetime
) -> Order | None:
    order = book.tokens.get(book.aliases.get(lifetime.original or "", ""))
    if order is not None and order.status in LIVE:
        is_free = book.tokens.get(token, order) is order or _is_carried(book, token)
        return order if is_free else None
    order = book.tokens.get(token)
    if order is None or not lifetime.lasts or not _is_carried(book, token) or order.status not in LIVE:
        return None
    known = book.positions[order.position]
    named = book.position_of(lifetime.firm or known.firm, symbol)
    return order if (order.token, order.side, known.index) == (token, side, named.index) else None


def _flag_if_used(book: SessionBook, tokens: list[str]) -> None:
    """While a restatement was missing, what came under today's token may have gone to yesterday's order."""
    late = book.late
    for token in tokens if late.expected else ():
        order = book.tokens.get(token)
        if order is not None and (token in late.history or token != order.token):
            book.call_incomplete(MISTAKEN_TOKEN)


def _is_carried(book: SessionBook, token: str) -> bool:
    return book.tokens[token].order_id in book.state.carried


def _rename(book: SessionBook, order: Order, token: str) -> None:
    """Subscribers know orders by their ids, so they are told that nothing is left under the old one."""
    old = order.order_id
    _flag_if_used(book, order.tokens())
    if old != token and order.status in LIVE:
        book.publish("order_expired", structs.replace(order, open=0, status=EXPIRED[order.status][0]))
    aliases = _aliases_by_order(book)
    aliases[token] = aliases.pop(old, [])
    book.aliases.update(dict.fromkeys(aliases[token], token))
    for earlier in order.tokens():
        book.tokens.pop(earlier, None)
    order.order_id, order.token, order.chain = token, token, None
    book.tokens[token] = order
    for order_ids in (book.state.carried, book.good_till_cancel):
        if old in order_ids:
            order_ids.remove(old)
            order_ids.add(token)
    if old != token and (own_fills := book.fills_by_order().pop(old, None)):
        book.fills_by_order()[token] = own_fills
        for execution in own_fills:
            fills.move_fill(book, execution, order)


def _aliases_by_order(book: SessionBook) -> dict[str, list[str]]:
    memory = book.state.memory
    if not memory:
        for name, token in book.aliases.items():
            if token in book.tokens:
                memory.setdefault(book.tokens[token].order_id, []).append(name)
    return memory


def _entry_date(order: Order) -> str:
    return _date(day_of(order.time, "UTC"))


def _date(day: str) -> str:
    return day.replace("-", "")
