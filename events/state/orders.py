"""What the venue's messages do to orders. A term that a message leaves out is None."""

from .book import Book
from .late_messages import Change, Kind
from .late_rules import apply_early_changes, claim_fills, join_chains, learn_identity, restate
from .model import LIVE, Order, Side, Status
from .terms import add_token, end_order, set_identity, set_open, set_price, take_canceled_shares
from .transitions import ACCEPTED, AMENDED, REJECTED, RESIZED

_AMENDMENTS = {
    "cancel": "a cancel",
    "close": "a cancel",
    "modify": "a modification",
    "price": "a price update",
}


def accept(
    book: Book,
    time: int,
    token: str,
    side: Side | None,
    shares: int | None,
    symbol: str | None,
    price: int | None,
    firm: str | None,
    live: bool = True,
    client_id: str | None = None,
) -> None:
    """`live` is false for an order that was accepted and canceled in one step."""
    order = Order(
        token, token, book.named_positions[firm, symbol].index, side, price, time, shares, client_id
    )
    known = book.tokens.setdefault(token, order)
    if known is not order:
        if _accept_again(book, known, order, symbol, firm, live):
            return
        book.tokens[token] = order
    book.orders.append(order)
    if live and shares and not book.unsized:
        book.resize(order, shares)
        order.status = ACCEPTED["pending"][0]
    else:
        set_open(book, order, shares if live else 0)
    book.publish("order_accepted", order)
    if book.late.early:
        apply_early_changes(book, order, token)


def replace(
    book: Book,
    previous: str,
    token: str,
    side: Side | None,
    shares: int | None,
    symbol: str | None,
    price: int | None,
    firm: str | None,
    live: bool = True,
    client_id: str | None = None,
) -> None:
    """`shares` is what is open after the replace."""
    order = book.tokens.get(previous)
    if order is None or order.token != previous or not order.open or token in book.tokens:
        order = _chain_to_replace(book, previous, token, side, symbol, firm, client_id)
        if order is None:
            return
    if book.outbox.replacements:
        _, asked = book.outbox.replacements.pop(token, (None, None))
        if shares is None and asked is not None:
            shares = max(0, asked - order.executed)
    if side != order.side or book.state.unplaced_fills or book.positions[order.position].symbol is None:
        learn_identity(book, order, side, symbol, firm)
    add_token(book, order, token)
    if client_id:
        order.add_client_id(client_id)
    set_price(book, order, price)
    set_open(book, order, shares if live else 0)
    book.publish("order_replaced", order)
    if book.late.early:
        apply_early_changes(book, order, previous)
        apply_early_changes(book, order, token)


def cancel(book: Book, token: str, shares: int) -> None:
    """`shares` is a decrement."""
    if order := _order_to_amend(book, token, "cancel", shares):
        was_open = order.open
        take_canceled_shares(book, order, shares)
        book.publish("order_canceled", order)
        if shares > was_open and order.order_id not in book.unsized:
            book.anomaly("overcancel", f"a cancel of {shares} is more than the {was_open} open", token)


def close(book: Book, token: str, status: Status = "canceled") -> None:
    """Takes all open shares, for a message that ends an order without naming a count."""
    if order := _order_to_amend(book, token, "close"):
        end_order(book, order, status)
        book.publish(f"order_{status}", order)


def modify(book: Book, token: str, side: Side | None, shares: int) -> None:
    """`shares` is what is open after the change."""
    if order := _order_to_amend(book, token, "modify", shares, side):
        if side != order.side:
            set_identity(book, order, side, None, None)
        set_open(book, order, shares)
        book.publish("order_modified", order)


def reprice(book: Book, token: str, price: int | None) -> None:
    if order := _order_to_amend(book, token, "price", price=price):
        set_price(book, order, price)
        book.publish("order_repriced", order)


def reject(book: Book, token: str, client_id: str | None = None) -> None:
    order = book.tokens.get(token)
    status, anomaly = REJECTED[order.status if order else "pending"]
    if order is not None and anomaly is None:
        end_order(book, order, status)
        book.publish("order_rejected", order)
    elif (order_id := book.outbox.refuse_replacement(token)) is not None:
        book.publish("replace_rejected", book.tokens.get(order_id))
    elif book.outbox.answer("request_rejected", order.order_id if order else token):
        book.publish("request_rejected", order)
    elif anomaly is None:
        nowhere = book.day.position(None, None, None).index
        order = Order(token, token, nowhere, None, None, book.now(), None, client_id, status)
        book.publish("order_rejected", book.add_order(order))
        apply_early_changes(book, order, token)
    else:
        book.anomaly(anomaly, f"a reject names an order that is {status}", token)


def notice(book: Book, event_type: str, token: str | None = None) -> None:
    """A message that changes no order, though it may answer a request of ours."""
    order = None if token is None else book.tokens.get(token)
    if order is None and token is not None:
        book.outbox.answer(event_type, token)
    book.publish(event_type, order)


def keep_overnight(book: Book, token: str) -> None:
    """Notes that an accepted order is good till canceled."""
    book.good_till_cancel.add(book.tokens[token].order_id)


def _order_to_amend(
    book: Book,
    token: str,
    kind: Kind,
    shares: int | None = None,
    side: Side | None = None,
    price: int | None = None,
) -> Order | None:
    """The order that a change applies to. Where there is none, an anomaly says why."""
    if book.late.expected:
        book.remember(token, Change(kind, shares, None, side, price))
    order = book.tokens.get(token)
    if order is None:
        book.late.keep_early(token, Change(kind, shares, None, side, price))
        book.anomaly("unknown_order", f"{_AMENDMENTS[kind]} names a token that we do not know", token)
    elif token != order.token:
        book.anomaly("replaced_token", f"{_AMENDMENTS[kind]} names a token that was replaced", token)
    elif anomaly := AMENDED[order.status][1]:
        book.anomaly(anomaly, f"{_AMENDMENTS[kind]} came for an order that is {order.status}", token)
    else:
        return order
    return None


def _accept_again(
    book: Book, order: Order, accepted: Order, symbol: str | None, firm: str | None, live: bool
) -> bool:
    """An Accepted for a token that `order` has. False if it must be another order."""
    state, token = book.state, accepted.token
    side, shares = accepted.side, accepted.quantity
    same = (order.side, order.position) == (side, accepted.position)
    anomaly = ACCEPTED[order.status][1]
    is_own = token in state.unaccepted
    state.unaccepted.discard(token)
    if is_own and anomaly != "reused_token" and shares is not None:
        order.quantity = shares
    if token in book.late.missing_start:
        book.late.missing_start.discard(token)
        _take_first_terms(order, accepted)
        learn_identity(book, order, order.side or side, symbol, firm)
    elif anomaly is None or (same and token in state.carried and order.status in LIVE):
        if accepted.client_id:
            order.add_client_id(accepted.client_id)
        set_identity(book, order, side, symbol, firm)
        set_price(book, order, accepted.price)
        set_open(book, order, 0 if not live else book.open_shares(order) if shares is None else shares)
    elif anomaly == "repeated_accept" and is_own:
        _accept_late(book, order, accepted, symbol, firm)
    elif anomaly == "repeated_accept" and same and token not in state.carried:
        book.anomaly(anomaly, "an order was accepted twice", token)
        return True
    else:
        # Later fills must follow the venue's newest word on this token.
        book.anomaly("reused_token", "a token that is in use was accepted as another order", token)
        if order.status in LIVE:
            _flag_shared_token(book, order, accepted)
        state.carried.discard(token)
        book.good_till_cancel.discard(token)
        return False
    book.publish("order_accepted", order)
    return True


def _flag_shared_token(book: Book, one: Order, other: Order) -> None:
    """Either may get the fills that name the token, which matters unless both trade the same way."""
    if (one.position, one.side == "buy") != (other.position, other.side == "buy"):
        book.call_incomplete("the venue gave one token to two orders, so a fill may be under the wrong one")


def _take_first_terms(order: Order, accepted: Order) -> None:
    """For a chain that we knew only from a replace onwards."""
    order.time, order.quantity = accepted.time, accepted.quantity
    if accepted.client_id and accepted.client_id != order.client_id:
        known = order.client_ids()
        order.client_id, order.later_client_ids = accepted.client_id, None
        for client_id in known:
            order.add_client_id(client_id)


def _accept_late(book: Book, order: Order, accepted: Order, symbol: str | None, firm: str | None) -> None:
    """Our own order, which messages sent after this one have already moved on from pending."""
    position = order.position
    set_identity(book, order, None, symbol, firm)
    if order.position != position:
        claim_fills(book, order, order.order_id)
    if order.chain is None and book.late.has_start(order.order_id):
        history = book.late.history[order.order_id]
        shares = history[0].shares if accepted.quantity is None else accepted.quantity
        history[0] = Change("start", shares, None, accepted.side or history[0].side, accepted.price)
        restate(book, order, history)


def _chain_to_replace(
    book: Book,
    previous: str,
    token: str,
    side: Side | None,
    symbol: str | None,
    firm: str | None,
    client_id: str | None,
) -> Order | None:
    """The chain that an irregular replace continues, or None when nothing is left to do."""
    order = book.tokens.get(previous)
    tail = book.tokens.get(token)
    if tail is not None and (token not in book.late.missing_start or tail is order):
        book.anomaly("reused_token", "a replace names a new token that is already in use", token)
        if order is not None:
            _flag_shared_token(book, order, tail)
        return None
    if order is None:
        book.anomaly("unknown_order", "a replace names a token that we do not know", previous)
        position = book.position_of(firm, symbol).index
        order = book.add_order(Order(previous, previous, position, side, None, book.now()))
        book.late.missing_start.add(previous)
    elif order.token != previous:
        book.anomaly("replaced_token", "a replace names a token that was replaced", previous)
    elif tail is None and (anomaly := RESIZED[order.status][1]):
        book.anomaly(anomaly, f"a replace came for an order that is {order.status}", previous)
    if tail is None:
        return order
    if client_id:
        order.add_client_id(client_id)
    join_chains(book, order, tail)
    book.publish("order_replaced", order)
    apply_early_changes(book, order, previous)
    return None
