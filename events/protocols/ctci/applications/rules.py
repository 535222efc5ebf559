"""The rules of the books that the market center and ACES share, and that the core's do not cover.

CTCI differs from OUCH in three ways: an execution names its own terms and what is left, shares may
stay in delivery after their order was canceled or replaced, and a closed order can come back.
"""

from ....state import fills, requests
from ....state import terms as changes
from ....state.model import LIVE, Execution, Match, Order, Status
from ...common.session import SessionBook
from .names import Terms, table

Problem = tuple[str, str] | None


def add_order(book: SessionBook, token: str, terms: Terms) -> Order:
    """A pending order, with any fills that came before we knew of it."""
    order = book.add_order(
        Order(token, token, _place(book, terms), terms.side, terms.price, book.now(), terms.shares)
    )
    book.resize(order, terms.shares or 0)
    if token in table(book, "left_elsewhere"):
        _adopt_fills(book, order)
    return order


def send_order(book: SessionBook, token: str, terms: Terms) -> Order:
    order = add_order(book, token, terms)
    requests.expect(book, token, token, ("order_accepted",))
    book.publish("order_sent", order)
    return order


def accept(book: SessionBook, order: Order, firm: str | None) -> None:
    """Whatever the venue says about a pending order, short of a reject, shows that it was accepted."""
    if order.status != "pending":
        return
    if firm is not None and book.positions[order.position].firm != firm:
        _move(book, order, _terms(book, order)._replace(firm=firm))
    left = table(book, "left_elsewhere").pop(order.order_id, order.open or None)
    changes.set_open(book, order, left)
    if left == 0 and order.executed:
        order.status = "filled"
    book.publish("order_accepted", order)


def restate(book: SessionBook, order: Order, terms: Terms) -> None:
    """Takes the venue's word for all of an order's terms."""
    _move(book, order, terms._replace(firm=book.positions[order.position].firm or terms.firm))
    changes.set_open(book, order, terms.shares)


def keep_overnight(book: SessionBook, order: Order, lasting: bool) -> None:
    if lasting:
        book.good_till_cancel.add(order.order_id)
    else:
        book.good_till_cancel.discard(order.order_id)


def close(book: SessionBook, order: Order, status: Status) -> None:
    if order.status in LIVE:
        changes.end_order(book, order, status)
        book.publish(f"order_{status}", order)
    else:
        book.anomaly("closed_order", f"an order that is {order.status} was ended again", order.token)


def execute(
    book: SessionBook, token: str, trade: Terms, match: Match, time: int, left: int | None, limit: int | None
) -> None:
    """`token` need not be an order's. `left` is what the venue says is open now; `limit`, at what price."""
    order = book.tokens.get(token)
    if order is not None:
        if book.positions[order.position].symbol is None:
            _move(
                book,
                order,
                trade._replace(firm=book.positions[order.position].firm or trade.firm, price=limit),
            )
        accept(book, order, trade.firm)
        trade = trade._replace(firm=book.positions[order.position].firm or trade.firm)
    shares, price = trade.shares or 0, trade.price or 0
    order_id = token if order is None else order.order_id
    execution = Execution(
        book.index, order_id, token, match, _place(book, trade), trade.side, shares, price, time
    )
    if not fills.enter_fill(book, execution):
        return
    problem = None
    if order is None:
        table(book, "left_elsewhere")[token] = left
    else:
        order.executed += shares
        order.value += shares * price
        problem = _take_filled_shares(book, order, token, shares, left)
    book.publish("order_executed", order, execution)
    if problem:
        book.anomaly(*problem, token)
    book.risk.review_trade(execution, book.alert)
    if match is not None and table(book, "early_kills").pop(f"{order_id} {match}", False):
        fills.break_fill(book, order, execution)


def kill(book: SessionBook, token: str, trade: Terms, match: Match) -> bool:
    """Breaks one fill. Its terms choose it where the execution reference is shared or missing."""
    order = book.tokens.get(token)
    order_id = token if order is None else order.order_id
    found = fills.find_fills(book, order_id, match)
    alike = [fill for fill in found if _is_trade(book, fill, trade)] or ([] if match is None else found)
    standing = [fill for fill in alike if not fill.broken]
    if standing:
        fills.break_fill(book, order, standing[-1])
    elif not alike:
        book.anomaly(
            "unknown_fill", f"a fill of {trade.shares} {trade.symbol} is undone; we hold none such", token
        )
        if match is not None:
            # Its execution may lie in a gap that we gave up on, and come later still.
            table(book, "early_kills")[f"{order_id} {match}"] = True
    return bool(standing)


def take_from_replaced(book: SessionBook, token: str, shares: int) -> bool:
    """Counts down what a replaced token had in delivery. False if it had less."""
    replaced = table(book, "replaced")
    left = replaced.get(token, 0)
    if left is None:
        return True
    if token in replaced:
        replaced[token] = max(0, left - shares)
    return bool(shares <= left)


def lower_to(book: SessionBook, order: Order, left: int) -> None:
    """Takes the venue's word that less is left than we count. The rest were fills that are still to come."""
    before = book.open_shares(order)
    if before is not None and left < before:
        overtaken = table(book, "overtaken")
        overtaken[order.order_id] = overtaken.get(order.order_id, 0) + before - left
    changes.set_open(book, order, left if before is None else min(before, left))


def _take_filled_shares(
    book: SessionBook, order: Order, token: str, shares: int, left: int | None
) -> Problem:
    if token != order.token and take_from_replaced(book, token, shares):
        return None
    overtaken = table(book, "overtaken")
    if overtaken.get(order.order_id, 0) >= shares > 0 and left is not None and left >= order.open:
        overtaken[order.order_id] -= shares
        order.status = "partially_filled" if order.open else order.status
        return None
    current = token == order.token and order.status in LIVE
    # While shares in delivery await their cancel, the venue's count may leave them out.
    counted = order.order_id in book.unsized or order.order_id not in table(book, "in_delivery")
    problem = fills.take_filled_shares(book, order, token, shares)
    if current and counted and left is not None:
        lower_to(book, order, left)
        order.status = "partially_filled" if order.open else "filled"
    return problem


def _is_trade(book: SessionBook, fill: Execution, trade: Terms) -> bool:
    booked = (book.positions[fill.position].symbol, fill.side == "buy", fill.quantity, fill.price)
    return booked == (trade.symbol, trade.buys, trade.shares, trade.price)


def _adopt_fills(book: SessionBook, order: Order) -> None:
    for fill in book.day.executions:
        if fill.order_id == order.order_id and fill.book == book.index:
            if book.positions[order.position].symbol is None:
                order.position, order.side = fill.position, fill.side
            if not fill.broken:
                order.executed += fill.quantity
                order.value += fill.quantity * fill.price


def _terms(book: SessionBook, order: Order) -> Terms:
    position = book.positions[order.position]
    return Terms(position.firm, order.side, position.symbol, order.price, order.open, position.currency)


def _move(book: SessionBook, order: Order, terms: Terms) -> None:
    shares = order.open
    book.resize(order, 0)
    order.position, order.side, order.price = _place(book, terms), terms.side, terms.price
    book.resize(order, shares)


def _place(book: SessionBook, terms: Terms) -> int:
    if terms.currency in (None, book.protocol.currency):
        return book.position_of(terms.firm, terms.symbol).index
    return book.day.position(terms.firm or book.state.opened.firm, terms.symbol, terms.currency).index
