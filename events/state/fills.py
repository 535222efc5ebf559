"""Fills, breaks and corrections. The venue is right about them, whatever the order says."""

from .book import Book
from .late_messages import Change
from .model import Execution, Match, Order, Side
from .transitions import FILLED, PARTLY_FILLED

MANUAL = "manual:"
"""With its id, the token of a fill that a person entered."""


def execute(book: Book, token: str, shares: int, price: int, match: Match, time: int) -> None:
    if book.late.expected:
        book.remember(token, Change("fill", shares, match))
    order = book.tokens.get(token)
    if order is None:
        _execute_unknown(book, token, shares, price, match, time)
        return
    # Keeps one copy of the text in memory, not one for each fill.
    token = order.token if token == order.token else token
    execution = Execution(
        book.index, order.order_id, token, match, order.position, order.side, shares, price, time
    )
    if enter_fill(book, execution):
        order.executed += shares
        amount = shares * price
        order.value += amount
        problem = take_filled_shares(book, order, token, shares)
        book.publish("order_executed", order, execution)
        if problem:
            book.anomaly(*problem, token)
        if amount >= book.risk.large_trade:
            book.risk.review_trade(execution, book.alert)


def execute_elsewhere(
    book: Book,
    token: str,
    side: Side | None,
    symbol: str | None,
    firm: str | None,
    shares: int,
    price: int,
    match: Match,
    time: int,
) -> bool:
    """A fill that names its own terms and belongs to no order of this book. False for a repeat."""
    position = book.position_of(firm, symbol)
    execution = Execution(book.index, token, token, match, position.index, side, shares, price, time)
    if not enter_fill(book, execution):
        return False
    book.publish("order_executed", None, execution)
    book.risk.review_trade(execution, book.alert)
    return True


def break_trade(book: Book, token: str, match: Match) -> None:
    if book.late.expected:
        book.late.remember_trade_change(token, Change("break", match=match, rank=book.rank()))
    order = book.tokens.get(token)
    found = find_fills(book, order.order_id if order else token, match)
    if not found and (manual := _manual_fill(book, match, order.side if order else None)):
        found, order = [manual], None
    if not found:
        book.unknown_fill(f"a break names match {match}, and the order has no such fill", token, match)
    for execution in found:
        if not execution.broken:
            break_fill(book, order, execution)


def break_fill(book: Book, order: Order | None, execution: Execution) -> None:
    order = _owner(book, order, execution)
    _unpost(book, order, execution)
    execution.broken = True
    book.publish("trade_broken", order, execution)


def correct_trade(book: Book, token: str, shares: int, price: int, match: Match) -> None:
    if book.late.expected:
        book.late.remember_trade_change(token, Change("correction", shares, match, None, price, book.rank()))
    order = book.tokens.get(token)
    found = find_fills(book, order.order_id if order else token, match)
    if not found and (manual := _manual_fill(book, match, order.side if order else None)):
        found, order = [manual], None
    execution = next((execution for execution in found if not execution.broken), None)
    if execution is None:
        book.unknown_fill(f"a correction names match {match}, and no such fill stands", token, match)
    else:
        correct_fill(book, order, execution, shares, price)


def correct_fill(book: Book, order: Order | None, execution: Execution, shares: int, price: int) -> None:
    order = _owner(book, order, execution)
    if not execution.broken:
        _unpost(book, order, execution)
    execution.uncorrected = execution.uncorrected or (execution.quantity, execution.price)
    execution.quantity = shares
    execution.price = price
    if not execution.broken:
        _repost(book, order, execution)
    book.publish("trade_corrected", order, execution)


def reinstate_fill(book: Book, order: Order | None, execution: Execution) -> None:
    """Undoes a break."""
    execution.broken = False
    _repost(book, order, execution)
    book.publish("order_executed", order, execution)


def take_filled_shares(book: Book, order: Order, token: str, shares: int) -> tuple[str, str] | None:
    """What any fill does to open shares and status. Returns the anomaly, if it is one."""
    if token != order.token:
        return "fill_on_replaced_token", f"a fill of {shares} names a token that was replaced"
    left = order.open - shares
    is_unsized = order.order_id in book.unsized
    status, anomaly = (PARTLY_FILLED if left > 0 or is_unsized else FILLED)[order.status]
    if anomaly:
        return anomaly, f"a fill of {shares} came for an order that is {order.status}"
    if not shares and not is_unsized:
        return "empty_fill", "a fill has no shares"
    order.status = status
    book.resize(order, left if left > 0 else 0)
    if left < 0 and not is_unsized:
        return "overfill", f"a fill of {shares} is {-left} more than was open"
    return None


def find_fills(book: Book, order_id: str, match: Match) -> list[Execution]:
    first = book.fills.get(match)
    others = book.shared_fills.get((match, order_id), [])
    return [first, *others] if first is not None and first.order_id == order_id else others


def index_fill(book: Book, execution: Execution) -> None:
    if book.fills.setdefault(execution.match, execution) is not execution:
        book.shared_fills.setdefault((execution.match, execution.order_id), []).append(execution)


def move_fill(book: Book, execution: Execution, order: Order) -> None:
    """Puts a fill under the order that it turns out to belong to."""
    if execution.order_id != order.order_id:
        shared = book.shared_fills.pop((execution.match, execution.order_id), [])
        if shared:
            book.shared_fills.setdefault((execution.match, order.order_id), []).extend(shared)
        execution.order_id = order.order_id
    place_fill(book, order, execution, order.position, execution.side or order.side)


def place_fill(
    book: Book, order: Order | None, execution: Execution, position: int, side: Side | None
) -> None:
    if (execution.position, execution.side) == (position, side):
        return
    standing = not execution.broken
    if standing:
        _post(book, execution, -execution.quantity)
    execution.position = position
    execution.side = side
    if standing:
        _post(book, execution, execution.quantity)
    book.day.valuation.start_over()
    book.publish("trade_identified", order, execution)


def _execute_unknown(book: Book, token: str, shares: int, price: int, match: Match, time: int) -> None:
    if execute_elsewhere(book, token, None, None, None, shares, price, match, time):
        book.late.keep_early(token, Change("fill", shares, match))
        book.anomaly("unknown_order", f"a fill of {shares} names a token that we do not know", token)


def enter_fill(book: Book, execution: Execution) -> bool:
    """Books a fill, unless the order already has this very one."""
    if book.fills.setdefault(execution.match, execution) is not execution:
        if not execution.manual and (manual := _manual_fill(book, execution.match, execution.side)):
            _supersede(book, manual, execution)
            return True
        twins = (
            []
            if execution.match is None or execution.manual
            else find_fills(book, execution.order_id, execution.match)
        )
        twins = [twin for twin in twins if twin.side == execution.side]
        terms = (execution.quantity, execution.price)
        if any(terms in ((twin.quantity, twin.price), twin.uncorrected) for twin in twins):
            book.anomaly("repeated_fill", f"match {execution.match} came twice; booked once", execution.token)
            book.late.forget_newest(execution.token)
            return False
        if twins:
            text = f"match {execution.match} came again with other terms; both are booked"
            book.anomaly("reused_match", text, execution.token)
            if book.has_match_numbers:
                book.call_incomplete("one order has two fills with one match number, which may be one trade")
        index_fill(book, execution)
    book.day.executions.append(execution)
    _post(book, execution, execution.quantity)
    return True


def _manual_fill(book: Book, match: Match, side: Side | None) -> Execution | None:
    """The standing one that a person entered under the id that the venue now names."""
    for fill in find_fills(book, f"{MANUAL}{match}", match):
        if not fill.broken and (side is None or (side == "buy") == (fill.side == "buy")):
            return fill
    return None


def _supersede(book: Book, manual: Execution, execution: Execution) -> None:
    """The venue's fill takes the place of the manual one, which subscribers see broken."""
    if execution.side is None or book.positions[execution.position].symbol is None:
        execution.position, execution.side = manual.position, manual.side
    break_fill(book, None, manual)
    executions = book.day.executions
    executions[next(at for at in reversed(range(len(executions))) if executions[at] is manual)] = execution
    if book.fills[manual.match] is manual:
        book.fills[manual.match] = execution
    else:
        book.shared_fills[manual.match, manual.order_id].remove(manual)
        index_fill(book, execution)
    book.forget_fills_by_order()
    book.day.valuation.start_over()
    _post(book, execution, execution.quantity)


def _owner(book: Book, order: Order | None, execution: Execution) -> Order | None:
    """Where a token was reused, the fill may belong to the order that had it before."""
    if (
        order is None
        or execution.broken
        or (order.executed >= execution.quantity and order.position == execution.position)
    ):
        return order
    namesakes = (other for other in book.orders if other.order_id == execution.order_id)
    return next((other for other in namesakes if other.executed >= execution.quantity), order)


def _post(book: Book, execution: Execution, shares: int) -> None:
    """Adds a fill's shares to its position, or with a negative count takes them out."""
    position = book.positions[execution.position]
    if execution.side is None or position.symbol is None:
        book.state.unplaced_fills += (shares > 0) - (shares < 0)
        return
    if execution.side == "buy":
        position.bought += shares
    else:
        position.sold += shares
    if position.account is not None:
        book.risk.add_traded(position, position.account, execution.side, shares * execution.price)


def _unpost(book: Book, order: Order | None, execution: Execution) -> None:
    _post(book, execution, -execution.quantity)
    book.positions[execution.position].revision += 1
    if order is not None:
        order.executed -= execution.quantity
        order.value -= execution.quantity * execution.price


def _repost(book: Book, order: Order | None, execution: Execution) -> None:
    _post(book, execution, execution.quantity)
    book.positions[execution.position].revision += 1
    if order is not None:
        order.executed += execution.quantity
        order.value += execution.quantity * execution.price
