"""Puts the books right when a message comes after the ones that depended on it.

Changes that came before their order are applied once it turns up. And while late messages are expected,
whatever a record touched out of order is worked out again, in the venue's order.
"""

from operator import attrgetter

from .book import Book
from .fills import break_fill, correct_fill, find_fills, move_fill, take_filled_shares
from .late_messages import Change
from .model import LIVE, Order, Side
from .terms import add_token, end_order, set_identity, set_open, set_price, take_canceled_shares
from .transitions import PARTLY_FILLED, RESIZED

_RANK = attrgetter("rank")


def apply_early_changes(book: Book, order: Order, token: str) -> None:
    """Now that `token` has an order, applies what was said about it before."""
    changes = book.late.early.pop(token, None)
    if not changes:
        return
    if book.late.expected:
        book.remember(token, None)
    matches = dict.fromkeys(change.match for change in changes if change.kind == "fill")
    executions = [execution for match in matches for execution in find_fills(book, token, match)]
    for execution in executions:
        if not execution.broken:
            order.executed += execution.quantity
            order.value += execution.quantity * execution.price
    if executions and order.status == "open":
        order.status = PARTLY_FILLED[order.status][0]
    if token == order.token:
        _apply_while_live(book, order, changes)
    if executions:
        claim_fills(book, order, token)
    book.publish("order_restated", order)


def learn_identity(book: Book, order: Order, side: Side | None, symbol: str | None, firm: str | None) -> None:
    """Sets the identity, and places the fills that were waiting for it."""
    was_placed = order.side is not None and book.positions[order.position].symbol is not None
    before = (order.side, order.position)
    set_identity(book, order, side, symbol, firm)
    if not was_placed and before != (order.side, order.position) and book.state.unplaced_fills:
        claim_fills(book, order, order.order_id)


def claim_fills(book: Book, order: Order, former_id: str) -> None:
    """Brings the fills booked under `former_id` in line with what is now known of their order."""
    by_order = book.fills_by_order()
    executions = by_order.pop(former_id, [])
    by_order.setdefault(order.order_id, []).extend(executions)
    for execution in sorted(executions, key=lambda execution: (execution.time, str(execution.match))):
        move_fill(book, execution, order)


def join_chains(book: Book, order: Order, tail: Order) -> None:
    """Continues `order` with the chain that its late replace leads to."""
    book.late.missing_start.discard(tail.order_id)
    shares, status = book.open_shares(tail), tail.status
    end_order(book, tail, "canceled")
    book.late.merged.add(id(tail))
    for token in tail.tokens():
        add_token(book, order, token)
    for client_id in tail.client_ids():
        order.add_client_id(client_id)
    order.executed += tail.executed
    order.value += tail.value
    set_identity(book, order, tail.side, None, None)
    set_price(book, order, tail.price)
    set_open(book, order, shares)
    if status != "open":
        order.status = status
    claim_fills(book, order, tail.order_id)


def restate(book: Book, order: Order, history: list[Change]) -> bool:
    """Works the order's terms out again from its newest token's history, and tells whether they changed."""
    before = (order.side, order.price, order.open, order.status)
    start, *changes = history
    order.status = RESIZED[order.status][0]
    set_identity(book, order, start.side, None, None)
    set_price(book, order, start.price)
    set_open(book, order, start.shares)
    _apply_while_live(book, order, changes)
    return before != (order.side, order.price, order.open, order.status)


def finish_record(book: Book) -> None:
    """Once for a whole record, as dropping merged orders passes over them all."""
    late = book.late
    if late.merged:
        book.orders[:] = [order for order in book.orders if id(order) not in late.merged]
        late.merged.clear()
    for token in late.out_of_order:
        if order := book.tokens.get(token):
            _reorder(book, order, token)
            _tell_kinds_of_sale(book, order, late.history[token])
    late.out_of_order.clear()
    late.unsettled = [
        match for match in dict.fromkeys(late.unsettled) if not _settle(book, late.trade_changes[match])
    ]


def _apply_while_live(book: Book, order: Order, changes: list[Change]) -> None:
    for change in changes:
        if order.status not in LIVE:
            return
        if change.kind == "fill":
            take_filled_shares(book, order, order.token, change.shares or 0)
        elif change.kind == "cancel":
            take_canceled_shares(book, order, change.shares or 0)
        elif change.kind == "modify":
            set_identity(book, order, change.side, None, None)
            set_open(book, order, change.shares)
        elif change.kind == "price":
            set_price(book, order, change.price)
        else:
            end_order(book, order, "canceled")


def _reorder(book: Book, order: Order, token: str) -> None:
    history = book.late.history[token]
    if token == order.token and book.late.has_start(token):
        in_order = sorted(history, key=_RANK)
        if in_order != history:
            history[:] = in_order
            if restate(book, order, history):
                book.publish("order_restated", order)
    elif order.status == "open" and order.executed:
        order.status = PARTLY_FILLED[order.status][0]
        book.publish("order_restated", order)


def _tell_kinds_of_sale(book: Book, order: Order, history: list[Change]) -> None:
    """A Modify can turn one kind of sale into another. A fill is of the kind that held at its time."""
    side = None
    for change in sorted(history, key=_RANK):
        side = change.side or side
        if change.kind == "fill" and change.match is not None and side not in (None, "buy"):
            for execution in find_fills(book, order.order_id, change.match):
                if execution.side not in (None, "buy", side):
                    execution.side = side
                    book.publish("trade_identified", order, execution)


def _settle(book: Book, trade_changes: list[tuple[str, Change]]) -> bool:
    """Makes each fill what its last correction and any break say. False while one is still to come."""
    by_order: dict[str, list[Change]] = {}
    for token, change in sorted(trade_changes, key=lambda pair: pair[1].rank):
        by_order.setdefault(book.tokens[token].order_id if token in book.tokens else token, []).append(change)
    settled = True
    for order_id, changes in by_order.items():
        order, fills = book.tokens.get(order_id), find_fills(book, order_id, changes[0].match)
        settled &= bool(fills) and order is not None and order_id not in book.late.missing_start
        terms = [(each.shares or 0, each.price or 0) for each in changes if each.kind == "correction"]
        if fills and terms and terms[-1] != (fills[0].quantity, fills[0].price):
            correct_fill(book, order, fills[0], *terms[-1])
        if any(change.kind == "break" for change in changes):
            for execution in (fill for fill in fills if not fill.broken):
                break_fill(book, order, execution)
    return settled
