"""What our own messages do to the books. Each is called while `book.sent` is the message."""

from .book import Book
from .late_rules import apply_early_changes, learn_identity
from .model import LIVE, Order, Side
from .outbox import Request


def enter(
    book: Book,
    token: str,
    side: Side | None,
    shares: int,
    symbol: str | None,
    price: int | None,
    firm: str | None,
    client_id: str | None = None,
) -> None:
    """The order is pending, and counts as exposure, until the venue answers."""
    if order := book.tokens.get(token):
        # The venue ignores a token that it has seen. Yet a capture may bring the original this late.
        known = book.positions[order.position]
        has_symbol = known.symbol is not None
        if token == order.order_id and order.status != "rejected" and not (order.side and has_symbol):
            learn_identity(
                book, order, order.side or side, None if has_symbol else symbol, None if known.firm else firm
            )
        if order.status == "pending" and book.sent is not None and book.sent.number:
            # Sent anew by the user, after its fate was left unknown.
            book.outbox.answer("order_accepted", token)
            expect(book, token, token, ("order_accepted",))
        book.publish("request_sent", order)
        return
    position = book.position_of(firm, symbol)
    order = book.add_order(Order(token, token, position.index, side, price, book.now(), shares, client_id))
    book.resize(order, shares)
    book.state.unaccepted.add(token)
    expect(book, token, token, ("order_accepted",))
    book.publish("order_sent", order)
    apply_early_changes(book, order, token)


def ask_replace(book: Book, previous: str, token: str, shares: int | None) -> None:
    """`shares` is the total for the chain, executed ones included."""
    if token in book.tokens:
        book.publish("request_sent", book.tokens[token])
        return
    book.outbox.replacements[token] = (_order_id(book, previous), shares)
    ask(book, previous, ("replace_pending",), token)


def ask_cancel(book: Book, token: str, shares_to_keep: int) -> None:
    ask(book, token, ("cancel_pending", "cancel_rejected", "request_rejected"), keep=shares_to_keep)


def ask_modify(book: Book, token: str) -> None:
    ask(book, token, ("order_modified", "request_rejected"))


def ask(
    book: Book, token: str, answers: tuple[str, ...], new_token: str | None = None, keep: int = 0
) -> None:
    """A request that waits for one of the event types in `answers`. Its token need not be an order's."""
    order_id = _order_id(book, token)
    order = book.tokens.get(order_id)
    ignored = order is not None and (
        order.status not in LIVE or (token in book.tokens and token != order.token)
    )
    if not ignored:
        expect(book, order_id, token, answers, new_token, keep)
    book.publish("request_sent", order)


def abandon(book: Book, numbers: list[int]) -> None:
    given_up = set(numbers)
    for request in book.outbox.unanswered():
        if request.number in given_up and not request.abandoned:
            request.abandoned = True
            text = (
                f"our message {request.number} has no answer and will not be sent again: its fate is unknown"
            )
            book.anomaly("fate_unknown", text, request.token)


def _order_id(book: Book, token: str) -> str:
    if token in book.tokens:
        return book.tokens[token].order_id
    return book.outbox.replacements.get(token, (token, None))[0]


def expect(
    book: Book,
    order_id: str,
    token: str,
    answers: tuple[str, ...],
    new_token: str | None = None,
    keep: int = 0,
) -> None:
    sent = book.sent
    if sent is not None:
        request = Request(
            sent.number, sent.time, sent.message, sent.channel, order_id, token, answers, new_token
        )
        request.keep = keep
        book.outbox.add(request)
