"""The rules of the books that the market center and ACES share, and that the core's do not cover.

CTCI differs from OUCH in three ways: an execution names its own terms and what is left, shares may
stay in delivery after their order was canceled or replaced, and a closed order can come back.
"""

from ....state import fills, requests
from ....state import terms as changes
from ....state.model import LIVE, Execution, Match, Order, Status
from ....state.transitions import PARTLY_FILLED
from ...common.session import SessionBook
from . import overtaking
from .names import Terms, is_same_firm, table
from .namesakes import narrow, say_ambiguous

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
    _leave_open(book, order, left, is_by_fills=bool(order.executed))
    book.publish("order_accepted", order)


def restate(book: SessionBook, order: Order, terms: Terms) -> None:
    """Takes the venue's word for all of an order's terms."""
    _move(book, order, terms._replace(firm=book.positions[order.position].firm or terms.firm))
    changes.set_open(book, order, terms.shares)


def amend(book: SessionBook, order: Order, terms: Terms) -> None:
    """Restates the order, but for the fills that have overtaken the amendment."""
    left = overtaking.open_after_amendment(book, order, terms.shares)
    restate(book, order, terms)
    if left != terms.shares:
        _leave_open(book, order, left, is_by_fills=True)


def adopt(book: SessionBook, order: Order, early_fills: list[Execution], left: int | None) -> None:
    """Gives the order the fills of its newest token that came before we knew that to be its own."""
    for fill in early_fills:
        fills.move_fill(book, fill, order)
        book.fills_by_order().setdefault(order.order_id, []).append(fill)
        if not fill.broken:
            order.executed += fill.quantity
            order.value += fill.quantity * fill.price
    if left is not None:
        _leave_open(book, order, left, is_by_fills=True)


def fills_of(book: SessionBook, token: str) -> list[Execution]:
    order_id = book.tokens[token].order_id if token in book.tokens else token
    return list(book.fills_by_order().get(order_id, []))


def keep_overnight(book: SessionBook, order: Order, good_till_cancel: bool) -> None:
    if good_till_cancel:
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


def kill(book: SessionBook, tokens: list[str], trade: Terms, match: Match, time: int | None = None) -> bool:
    """Breaks one fill of one of `tokens`, the likeliest of which is first. Its terms and time choose it."""
    token = tokens[0]
    order_id = book.tokens[token].order_id if token in book.tokens else token
    found = [fill for each in reversed(tokens) for fill in _fills_matching(book, each, match)]
    found = list({id(fill): fill for fill in found}.values())
    alike = [fill for fill in found if _is_trade(book, fill, trade)] or ([] if match is None else found)
    standing = narrow((fill for fill in alike if not fill.broken), lambda fill: fill.time == time)
    if standing:
        fills.break_fill(book, book.tokens.get(standing[-1].token), standing[-1])
        if time is not None and len(standing) > 1:
            text = f"a kill fits {len(standing)} fills; the newest is broken"
            outcomes = {(each.order_id, each.position, each.quantity, each.price) for each in standing}
            say_ambiguous(book, text, standing[-1].token, is_harmless=len(outcomes) == 1)
    elif not alike:
        book.unknown_fill(
            f"a fill of {trade.shares} {trade.symbol} is undone; we hold none such", token, match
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


def lower_to(book: SessionBook, order: Order, left: int, is_by_fills: bool = False) -> None:
    """Takes the venue's word that less is left than we count. The rest were fills that are still to come."""
    before = book.open_shares(order)
    if before is not None and left < before:
        overtaken = table(book, "overtaken")
        overtaken[order.order_id] = overtaken.get(order.order_id, 0) + before - left
    _leave_open(book, order, left if before is None else min(before, left), is_by_fills)


def _leave_open(book: SessionBook, order: Order, shares: int | None, is_by_fills: bool) -> None:
    if shares == 0 and is_by_fills:
        changes.end_order(book, order, "filled")
    else:
        changes.set_open(book, order, shares)


def _fills_matching(book: SessionBook, token: str, match: Match) -> list[Execution]:
    if match is None:
        return fills_of(book, token)
    order_id = book.tokens[token].order_id if token in book.tokens else token
    return fills.find_fills(book, order_id, match) or fills.find_fills(book, f"{fills.MANUAL}{match}", match)


def _take_filled_shares(
    book: SessionBook, order: Order, token: str, shares: int, left: int | None
) -> Problem:
    if token != order.token and take_from_replaced(book, token, shares):
        return None
    overtaken = table(book, "overtaken")
    is_counted = overtaken.get(order.order_id, 0) >= shares > 0 and left is not None and left >= order.open
    if is_counted:
        overtaken[order.order_id] -= shares
    if is_counted or overtaking.is_before_amendment(book, order, shares, left):
        order.status = PARTLY_FILLED[order.status][0]
        return None
    overtaking.note_fill(book, order, shares, left)
    current = token == order.token and order.status in LIVE
    # While shares in delivery await their cancel, the venue's count may leave them out.
    counted = order.order_id in book.unsized or order.order_id not in table(book, "in_delivery")
    problem = fills.take_filled_shares(book, order, token, shares)
    if current and counted and left is not None:
        lower_to(book, order, left, is_by_fills=True)
        order.status = PARTLY_FILLED[order.status][0]
    return problem


def _is_trade(book: SessionBook, fill: Execution, trade: Terms) -> bool:
    booked = (book.positions[fill.position].symbol, fill.side == "buy", fill.quantity, fill.price)
    is_ours = is_same_firm(book, book.positions[fill.position].firm, trade.firm)
    return is_ours and booked == (trade.symbol, trade.buys, trade.shares, trade.price)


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
