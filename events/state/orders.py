"""What the venue's messages do to orders. A term that a message leaves out is None."""

from ..protocols.common.session import Remark, SessionBook
from .mending import restate
from .model import LIVE, Order, Side, Status
from .strays import apply_remarks, claim_fills, join_chains, keep_remark, learn_identity
from .terms import add_token, end_order, open_shares, set_identity, set_open, set_price, take_canceled_shares


def accept(
    book: SessionBook,
    token: str,
    side: Side | None,
    shares: int | None,
    symbol: str | None,
    price: int | None,
    firm: str | None,
    live: bool = True,
) -> None:
    """`live` is false for an order that was accepted and canceled in one step."""
    order = Order(token, token, book.position_of(firm, symbol).index, side, price)
    if book.tokens.setdefault(token, order) is not order:
        _accept_known(book, token, side, shares, symbol, price, firm, live)
        return
    book.orders.append(order)
    set_open(book, order, shares if live else 0)
    if book.observed:
        book.publish("order_accepted", order)
    if book.state.remarks:
        apply_remarks(book, order, token)


def replace(
    book: SessionBook,
    previous: str,
    token: str,
    side: Side | None,
    shares: int | None,
    symbol: str | None,
    price: int | None,
    firm: str | None,
    live: bool = True,
) -> None:
    """`shares` is what is open after the replace."""
    order = book.tokens.get(previous)
    if order is None or order.token != previous or not order.open or token in book.tokens:
        order = _chain_to_replace(book, previous, token, side, symbol, firm)
        if order is None:
            return
    state = book.state
    if state.outbox.replacements:
        _, asked = state.outbox.replacements.pop(token, (None, None))
        if shares is None and asked is not None:
            shares = max(0, asked - order.executed)
    if side != order.side or state.unplaced_fills or book.positions[order.position].symbol is None:
        learn_identity(book, order, side, symbol, firm)
    add_token(book, order, token)
    set_price(book, order, price)
    set_open(book, order, shares if live else 0)
    if book.observed:
        book.publish("order_replaced", order)
    if state.remarks:
        apply_remarks(book, order, previous)
        apply_remarks(book, order, token)


def cancel(book: SessionBook, token: str, shares: int) -> None:
    """`shares` is a decrement."""
    if order := _live_order(book, token, Remark("cancel", shares), "a cancel"):
        was_open = open_shares(book, order)
        take_canceled_shares(book, order, shares)
        book.publish("order_canceled", order)
        if was_open is not None and shares > was_open:
            book.anomaly("overcancel", f"a cancel of {shares} is more than the {was_open} open", token)


def close(book: SessionBook, token: str, status: Status = "canceled") -> None:
    """Takes all open shares, for a message that ends an order without naming a count."""
    if order := _live_order(book, token, Remark("close"), "a cancel"):
        end_order(book, order, status)
        book.publish(f"order_{status}", order)


def modify(book: SessionBook, token: str, side: Side | None, shares: int) -> None:
    """`shares` is what is open after the change."""
    if order := _live_order(book, token, Remark("modify", shares, None, side), "a modification"):
        if side != order.side:
            set_identity(book, order, side, None, None)
        set_open(book, order, shares)
        if book.observed:
            book.publish("order_modified", order)


def reprice(book: SessionBook, token: str, price: int | None) -> None:
    if order := _live_order(book, token, Remark("price", None, None, None, price), "a price update"):
        set_price(book, order, price)
        if book.observed:
            book.publish("order_repriced", order)


def reject(book: SessionBook, token: str) -> None:
    order = book.tokens.get(token)
    outbox = book.outbox
    if order is not None and order.status == "pending":
        end_order(book, order, "rejected")
        book.publish("order_rejected", order)
    elif (order_id := outbox.refuse_replacement(token)) is not None:
        book.publish("replace_rejected", book.tokens.get(order_id))
    elif outbox.answer("request_rejected", order.order_id if order else token):
        book.publish("request_rejected", order)
    elif order is None:
        order = Order(token, token, book.day.position(None, None, None).index, None, None, status="rejected")
        book.publish("order_rejected", book.add_order(order))
        apply_remarks(book, order, token)
    else:
        book.anomaly("reject_of_known_order", f"a reject names an order that is {order.status}", token)


def notice(book: SessionBook, event_type: str, token: str | None = None) -> None:
    """A message that changes no order, though it may answer a request of ours."""
    order = None if token is None else book.tokens.get(token)
    if order is None and token is not None:
        book.outbox.answer(event_type, token)
    book.publish(event_type, order)


def system_event(book: SessionBook, end_of_day: bool) -> None:
    book.state.ended |= end_of_day
    book.publish("system_event")


def keep_overnight(book: SessionBook, token: str) -> None:
    """Marks an accepted order as good till canceled."""
    book.good_till_cancel.add(book.tokens[token].order_id)


def _live_order(book: SessionBook, token: str, remark: Remark, what: str) -> Order | None:
    """The order that a change applies to. Where there is none, an anomaly says why."""
    if book.state.mending:
        book.remember(token, remark)
    order = book.tokens.get(token)
    if order is None:
        keep_remark(book, token, remark, what)
    elif token != order.token:
        book.anomaly("replaced_token", f"{what} names a token that was replaced", token)
    elif order.status not in LIVE:
        book.anomaly("closed_order", f"{what} came for an order that is {order.status}", token)
    else:
        return order
    return None


def _accept_known(
    book: SessionBook,
    token: str,
    side: Side | None,
    shares: int | None,
    symbol: str | None,
    price: int | None,
    firm: str | None,
    live: bool,
) -> None:
    order = book.tokens[token]
    state = book.state
    same = order.side == side and order.position == book.position_of(firm, symbol).index
    if token in state.headless:
        state.headless.discard(token)
        learn_identity(book, order, order.side or side, symbol, firm)
        book.publish("order_accepted", order)
    elif order.status == "pending" or (same and token in state.carried and order.status in LIVE):
        set_identity(book, order, side, symbol, firm)
        set_price(book, order, price)
        set_open(book, order, 0 if not live else open_shares(book, order) if shares is None else shares)
        book.publish("order_accepted", order)
    elif token in state.unaccepted and order.status != "rejected":
        _accept_late(book, order, side, shares, symbol, price, firm)
    elif same and token not in state.carried and order.status != "rejected":
        book.anomaly("repeated_accept", "an order was accepted twice", token)
    else:
        # Later fills must follow the venue's newest word on this token.
        book.anomaly("reused_token", "a token that is in use was accepted as another order", token)
        state.carried.discard(token)
        state.lasting.discard(token)
        del book.tokens[token]
        accept(book, token, side, shares, symbol, price, firm, live)
    state.unaccepted.discard(token)


def _accept_late(
    book: SessionBook,
    order: Order,
    side: Side | None,
    shares: int | None,
    symbol: str | None,
    price: int | None,
    firm: str | None,
) -> None:
    """Our own order, which messages sent after this one have already moved on from pending."""
    position = order.position
    set_identity(book, order, None, symbol, firm)
    if order.position != position:
        claim_fills(book, order, order.order_id)
    history = book.state.history.get(order.order_id)
    if order.chain is None and history and history[0].kind == "start":
        start = history[0]
        history[0] = Remark(
            "start", start.shares if shares is None else shares, None, side or start.side, price
        )
        restate(book, order, history)
    book.publish("order_accepted", order)


def _chain_to_replace(
    book: SessionBook, previous: str, token: str, side: Side | None, symbol: str | None, firm: str | None
) -> Order | None:
    """The chain that an irregular replace continues, or None when nothing is left to do."""
    order = book.tokens.get(previous)
    tail = book.tokens.get(token)
    if tail is not None and (token not in book.state.headless or tail is order):
        book.anomaly("reused_token", "a replace names a new token that is already in use", token)
        return None
    if order is None:
        book.anomaly("unknown_order", "a replace names a token that we do not know", previous)
        order = book.add_order(Order(previous, previous, book.position_of(firm, symbol).index, side, None))
        book.state.headless.add(previous)
    elif order.token != previous:
        book.anomaly("replaced_token", "a replace names a token that was replaced", previous)
    elif order.status not in LIVE and tail is None:
        book.anomaly("closed_order", f"a replace came for an order that is {order.status}", previous)
    if tail is None:
        return order
    join_chains(book, order, tail)
    book.publish("order_replaced", order)
    apply_remarks(book, order, previous)
    return None
