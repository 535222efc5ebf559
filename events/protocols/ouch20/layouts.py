"""OUCH 2.0A's messages."""

from ..common.ascii_fields import (
    BROKEN_TRADE,
    CANCEL_ORDER,
    HEAD,
    MOST_TICKS,
    NUMBER,
    SECONDS,
    SHARES,
    SYSTEM_EVENT,
    TYPE_AT,
    Outbound,
    canceled,
    fill,
    rejected,
)
from ..common.fields import Coded, Digits, Price, Text
from ..common.layout import Field, Layout, Messages
from ..common.ouch_fields import FIRM, SYMBOL_RULE, SYSTEM_HOURS, TOKEN
from . import codes

LIMIT = Price(8, most=MOST_TICKS)
LIMIT_PRICE = Digits(10, LIMIT)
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
REJECTED = rejected(codes.REJECT_REASON)

INBOUND = Messages(ENTER_ORDER, CANCEL_ORDER)
OUTBOUND = Messages(SYSTEM_EVENT, ACCEPTED, CANCELED, EXECUTED, BROKEN_TRADE, REJECTED, type_at=TYPE_AT)
