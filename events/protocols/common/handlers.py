"""Handlers for the messages that mean the same in every protocol whose tokens are text.

Each function takes a message's layout, and gives its handler.
"""

from collections.abc import Callable, Mapping

from ...money import TICK
from ...state import fills, orders, requests
from ...state.model import Side
from ...times import EVENING
from .fields import AMOUNTS, NAMES, SIZES, Price, text_of
from .layout import Layout, Messages
from .protocol import Handler
from .session import SessionBook

Sides = Mapping[bytes, Side]

SIDES: Sides = {b"B": "buy", b"S": "sell", b"T": "sell_short", b"E": "sell_short_exempt"}
TERMS = ("token", "side", "shares", "symbol", "price", "firm")


def system_event(layout: Layout) -> Handler:
    read = layout.picker("event")

    def handle(book: SessionBook, message: bytes) -> None:
        (event,) = read(message)
        book.state.ended |= event == b"E"
        book.publish("system_event")
        if event == b"S" and _starts_a_night_unawares(book):
            text = (
                "Start of Day came at 20:00 Eastern or later, so this looks like a night session, whose"
                " trades belong to the next trade date; set night = true, or import with --night"
            )
            book.alert("night_session", text)

    return handle


def _starts_a_night_unawares(book: SessionBook) -> bool:
    is_us_day_port = book.protocol.has_night_session and not book.state.opened.night
    return is_us_day_port and book.now() - book.midnight >= EVENING


def no_limit(limit_price: Price) -> Callable[[SessionBook, int], int | None]:
    """For ticks that `limit_price.amounts` gives no amount.

    A batch of format 1 booked most of them as limits. The alerts that they raised have their event ids.
    """

    def amount(book: SessionBook, ticks: int) -> int | None:
        is_old = book.publisher.batch_format == 1
        return limit_price.amount_in_format_1(ticks) if is_old else limit_price.amounts[ticks]

    return amount


def accepted(layout: Layout, limit_price: Price, sides: Sides = SIDES) -> Handler:
    read = layout.picker(*TERMS)
    prices, unlimited = limit_price.amounts, no_limit(limit_price)

    def handle(book: SessionBook, message: bytes) -> None:
        token, side, shares, symbol, price, firm = read(message)
        limit = prices[price] or unlimited(book, price)
        orders.accept(
            book,
            book.now(),
            text_of(token),
            sides.get(side),
            SIZES[shares],
            NAMES[symbol],
            limit,
            NAMES[firm],
        )

    return handle


def canceled(layout: Layout) -> Handler:
    read = layout.picker("token", "shares")

    def handle(book: SessionBook, message: bytes) -> None:
        token, shares = read(message)
        orders.cancel(book, text_of(token), shares)

    return handle


def executed(layout: Layout) -> Handler:
    read = layout.picker("timestamp", "token", "shares", "price", "match")

    def handle(book: SessionBook, message: bytes) -> None:
        stamp, token, shares, price, match = read(message)
        fills.execute(book, text_of(token), SIZES[shares], AMOUNTS[price], match, book.midnight + stamp)

    return handle


def broken(layout: Layout) -> Handler:
    read = layout.picker("token", "match")

    def handle(book: SessionBook, message: bytes) -> None:
        token, match = read(message)
        fills.break_trade(book, text_of(token), match)

    return handle


def corrected(layout: Layout) -> Handler:
    read = layout.picker("token", "shares", "price", "match")

    def handle(book: SessionBook, message: bytes) -> None:
        token, shares, price, match = read(message)
        fills.correct_trade(book, text_of(token), shares, price * TICK, match)

    return handle


def rejected(layout: Layout) -> Handler:
    read = layout.picker("token")
    return lambda book, message: orders.reject(book, text_of(read(message)[0]))


def notice(layout: Layout, event_type: str, token_field: str = "token") -> Handler:
    read = layout.picker(token_field)
    return lambda book, message: orders.notice(book, event_type, text_of(read(message)[0]))


def enter_order(layout: Layout, limit_price: Price, sides: Sides = SIDES) -> Handler:
    read = layout.picker(*TERMS)
    prices, unlimited = limit_price.amounts, no_limit(limit_price)

    def handle(book: SessionBook, message: bytes) -> None:
        token, side, shares, symbol, price, firm = read(message)
        limit = prices[price] or unlimited(book, price)
        requests.enter(book, text_of(token), sides.get(side), shares, NAMES[symbol], limit, NAMES[firm])

    return handle


def replace_order(layout: Layout) -> Handler:
    read = layout.picker("previous_token", "token", "shares")

    def handle(book: SessionBook, message: bytes) -> None:
        previous, token, shares = read(message)
        requests.ask_replace(book, text_of(previous), text_of(token), shares)

    return handle


def cancel_order(layout: Layout) -> Handler:
    read = layout.picker("token", "shares")

    def handle(book: SessionBook, message: bytes) -> None:
        token, shares = read(message)
        requests.ask_cancel(book, text_of(token), shares)

    return handle


def new_token(inbound: Messages, *using_one: Layout) -> Callable[[bytes], str | None]:
    """A `Protocol.new_token`, from the messages that use a token up."""

    def read(message: bytes) -> str | None:
        layout = inbound.layout_of(message)
        return layout.decode(message)["token"] if layout in using_one else None

    return read
