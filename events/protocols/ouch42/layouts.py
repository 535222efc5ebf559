"""OUCH 4.2's messages."""

from ..common import codes
from ..common.fields import CappedPrice, Coded, Text
from ..common.layout import Field, Layout, Messages
from ..common.ouch_fields import (
    BBO_WEIGHT,
    BREAK_REASON,
    CAPACITY,
    CUSTOMER_TYPE,
    FIRM,
    HEAD,
    MARKET_PRICE,
    MOST_TICKS,
    NUMBER,
    ORDER_STATE,
    QUANTITY,
    SECONDS,
    SHARES,
    SIDE,
    SYMBOL,
    SYSTEM_EVENT,
    SYSTEM_HOURS,
    TOKEN,
    TRADE_PRICE,
)

LIMIT_PRICE = CappedPrice(4, market=(MARKET_PRICE,), most=MOST_TICKS)
DISPLAY = Coded(codes.DISPLAY)
ENTERED_DISPLAY = Coded(codes.ENTERED_DISPLAY)
SWEEP = Coded(codes.SWEEP)
CROSS_TYPE = Coded(codes.CROSS_TYPE)
LIQUIDITY = Coded(codes.LIQUIDITY)

ENTER_ORDER = Layout(
    "O",
    "enter_order",
    Field("token", 1, TOKEN),
    Field("side", 15, SIDE),
    Field("shares", 16, SHARES),
    Field("symbol", 20, SYMBOL),
    Field("price", 28, LIMIT_PRICE),
    Field("time_in_force", 32, SECONDS, SYSTEM_HOURS),
    Field("firm", 36, FIRM, ""),
    Field("display", 40, ENTERED_DISPLAY, "Y"),
    Field("capacity", 41, CAPACITY, "O"),
    Field("intermarket_sweep", 42, SWEEP, "N"),
    Field("minimum_quantity", 43, QUANTITY, 0),
    Field("cross_type", 47, CROSS_TYPE, "N"),
    # BX and PSX take the message without it, which a null asks for.
    Field("customer_type", 48, CUSTOMER_TYPE, " ", optional=True),
)
REPLACE_ORDER = Layout(
    "U",
    "replace_order",
    Field("previous_token", 1, TOKEN),
    Field("token", 15, TOKEN),
    Field("shares", 29, SHARES),
    Field("price", 33, LIMIT_PRICE),
    Field("time_in_force", 37, SECONDS, SYSTEM_HOURS),
    Field("display", 41, ENTERED_DISPLAY, "Y"),
    Field("intermarket_sweep", 42, SWEEP, "N"),
    Field("minimum_quantity", 43, QUANTITY, 0),
)
CANCEL_ORDER = Layout("X", "cancel_order", Field("token", 1, TOKEN), Field("shares", 15, QUANTITY, 0))
MODIFY_ORDER = Layout(
    "M", "modify_order", Field("token", 1, TOKEN), Field("side", 15, SIDE), Field("shares", 16, SHARES)
)
TRADE_NOW_REQUEST = Layout("N", "trade_now", Field("token", 1, TOKEN))

_TERMS = (
    Field("side", 23, SIDE),
    Field("shares", 24, SHARES),
    Field("symbol", 28, SYMBOL),
    Field("price", 36, LIMIT_PRICE),
    Field("time_in_force", 40, SECONDS, SYSTEM_HOURS),
    Field("firm", 44, FIRM, ""),
    Field("display", 48, DISPLAY, "Y"),
    Field("order_reference", 49, NUMBER, 0),
    Field("capacity", 57, CAPACITY, "O"),
    Field("intermarket_sweep", 58, SWEEP, "N"),
    Field("minimum_quantity", 59, QUANTITY, 0),
    Field("cross_type", 63, CROSS_TYPE, "N"),
    Field("order_state", 64, ORDER_STATE, "L"),
)
_DECREMENT = (Field("shares", 23, QUANTITY), Field("reason", 27, Coded(codes.CANCEL_REASON), "U"))
_FILL = (
    Field("shares", 23, SHARES),
    Field("price", 27, TRADE_PRICE),
    Field("liquidity", 31, LIQUIDITY, "A"),
    Field("match", 32, NUMBER),
)

# Older ports end Accepted and Replaced before the BBO weight.
ACCEPTED = Layout("A", "accepted", *HEAD, *_TERMS, Field("bbo_weight", 65, BBO_WEIGHT, " ", optional=True))
REPLACED = Layout(
    "U",
    "replaced",
    *HEAD,
    *_TERMS,
    Field("previous_token", 65, TOKEN),
    Field("bbo_weight", 79, BBO_WEIGHT, " ", optional=True),
)
CANCELED = Layout("C", "canceled", *HEAD, *_DECREMENT)
AIQ_CANCELED = Layout(
    "D",
    "aiq_canceled",
    *HEAD,
    *_DECREMENT,
    Field("shares_prevented", 28, QUANTITY),
    Field("price", 32, TRADE_PRICE),
    Field("liquidity", 36, LIQUIDITY, "A"),
    # Only in the 2025 revision.
    Field("aiq_strategy", 37, Text(1), optional=True),
)
EXECUTED = Layout("E", "executed", *HEAD, *_FILL)
BROKEN_TRADE = Layout(
    "B",
    "broken_trade",
    *HEAD,
    Field("match", 23, NUMBER),
    Field("reason", 31, BREAK_REASON, "E"),
)
EXECUTED_WITH_REFERENCE_PRICE = Layout(
    "G",
    "executed_with_reference_price",
    *HEAD,
    *_FILL,
    Field("reference_price", 40, TRADE_PRICE),
    Field("reference_price_type", 44, Coded(codes.REFERENCE_PRICE_TYPE), "I"),
)
TRADE_CORRECTION = Layout(
    "F", "trade_correction", *HEAD, *_FILL, Field("reason", 40, Coded(codes.CORRECTION_REASON), "N")
)
REJECTED = Layout("J", "rejected", *HEAD, Field("reason", 23, Coded(codes.REJECT_REASON), "O"))
CANCEL_PENDING = Layout("P", "cancel_pending", *HEAD)
CANCEL_REJECT = Layout("I", "cancel_reject", *HEAD)
PRIORITY_UPDATE = Layout(
    "T",
    "priority_update",
    *HEAD,
    Field("price", 23, LIMIT_PRICE),
    Field("display", 27, DISPLAY, "Y"),
    Field("order_reference", 28, NUMBER, 0),
)
MODIFIED = Layout("M", "modified", *HEAD, Field("side", 23, SIDE), Field("shares", 24, QUANTITY))
TRADE_NOW = Layout("N", "trade_now", *HEAD)

INBOUND = Messages(ENTER_ORDER, REPLACE_ORDER, CANCEL_ORDER, MODIFY_ORDER, TRADE_NOW_REQUEST)
OUTBOUND = Messages(
    SYSTEM_EVENT,
    ACCEPTED,
    REPLACED,
    CANCELED,
    AIQ_CANCELED,
    EXECUTED,
    BROKEN_TRADE,
    EXECUTED_WITH_REFERENCE_PRICE,
    TRADE_CORRECTION,
    REJECTED,
    CANCEL_PENDING,
    CANCEL_REJECT,
    PRIORITY_UPDATE,
    MODIFIED,
    TRADE_NOW,
)
