"""OUCH 2.0A's messages. RASH grew from it, and shares its kinds of field."""

from functools import partial

from ...times import MILLISECOND
from ..common.fields import Coded, Digits, Integer, Price, Text
from ..common.layout import Field, Layout, Messages
from ..ouch42 import codes as ouch42
from ..ouch42.layouts import BREAK_REASON, FIRM, SYMBOL_RULE, SYSTEM_HOURS, TOKEN
from . import codes

TYPE_AT = 8
MOST_TICKS = 2_000_000_000

LIMIT = Price(8, most=MOST_TICKS)
LIMIT_PRICE = Digits(10, LIMIT)
AMOUNT = Digits(10, Price(8, most=MOST_TICKS, least=0))
SHARES = Digits(6, Integer(4, 1, 999_999))
QUANTITY = Digits(6, Integer(4, 0, 999_999))
SECONDS = Digits(5, Integer(4, 0, 99_999))
NUMBER = Digits(9, Integer(4, 0, 999_999_999))
TIMESTAMP = Digits(8, Integer(8), unit=MILLISECOND)
SYMBOL = Text(6, *SYMBOL_RULE)
SIDE = Coded(codes.SIDE)
CAPACITY = Coded(codes.CAPACITY)

ENTER_ORDER = Layout(
    "O",
    "enter_order",
    Field("token", 1, TOKEN),
    Field("side", 15, SIDE),
    Field("shares", 16, SHARES),
    Field("symbol", 22, SYMBOL),
    Field("price", 28, LIMIT_PRICE),
    Field("time_in_force", 38, SECONDS, SYSTEM_HOURS),
    Field("firm", 43, FIRM, ""),
    Field("display", 47, Coded(codes.ENTERED_DISPLAY), "Y"),
    Field("capacity", 48, CAPACITY, "A"),
)
CANCEL_ORDER = Layout("X", "cancel_order", Field("token", 1, TOKEN), Field("shares", 15, QUANTITY, 0))

Outbound = partial(Layout, type_at=TYPE_AT)
_STAMP = Field("timestamp", 0, TIMESTAMP)
HEAD = (_STAMP, Field("token", 9, TOKEN))


def fill(liquidity: dict[str, str]) -> tuple[Field, ...]:
    return (
        *HEAD,
        Field("shares", 23, SHARES),
        Field("price", 29, AMOUNT),
        Field("liquidity", 39, Coded(liquidity), "A"),
        Field("match", 40, NUMBER),
    )


def canceled(reasons: dict[str, str]) -> Layout:
    return Outbound(
        "C", "canceled", *HEAD, Field("shares", 23, QUANTITY), Field("reason", 29, Coded(reasons), "U")
    )


def rejected(reasons: dict[str, str]) -> Layout:
    return Outbound("J", "rejected", *HEAD, Field("reason", 23, Coded(reasons), "O"))


SYSTEM_EVENT = Outbound("S", "system_event", _STAMP, Field("event", 9, Coded(ouch42.SYSTEM_EVENT)))
ACCEPTED = Outbound(
    "A",
    "accepted",
    *HEAD,
    Field("side", 23, SIDE),
    Field("shares", 24, SHARES),
    Field("symbol", 30, SYMBOL),
    Field("price", 36, LIMIT_PRICE),
    Field("time_in_force", 46, SECONDS, SYSTEM_HOURS),
    Field("firm", 51, FIRM, ""),
    Field("display", 55, Coded(codes.DISPLAY), "Y"),
    Field("order_reference", 56, NUMBER, 0),
    Field("capacity", 65, CAPACITY, "A"),
)
CANCELED = canceled(codes.CANCEL_REASON)
EXECUTED = Outbound("E", "executed", *fill(codes.LIQUIDITY))
BROKEN_TRADE = Outbound(
    "B", "broken_trade", *HEAD, Field("match", 23, NUMBER), Field("reason", 32, BREAK_REASON, "E")
)
REJECTED = rejected(codes.REJECT_REASON)

INBOUND = Messages(ENTER_ORDER, CANCEL_ORDER)
OUTBOUND = Messages(SYSTEM_EVENT, ACCEPTED, CANCELED, EXECUTED, BROKEN_TRADE, REJECTED, type_at=TYPE_AT)
