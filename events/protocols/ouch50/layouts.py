"""OUCH 5.0's messages, as of revision 1.04."""

from typing import Any

from ..common import codes as common
from ..common.fields import CappedPrice, Coded, Identifier, Integer, NumberedCode, Price, Text
from ..common.layout import Field, Messages
from ..common.ouch_fields import (
    BREAK_REASON,
    CAPACITY,
    FIRM,
    MARKET_PRICE,
    MOST_TICKS,
    NUMBER,
    ORDER_STATE,
    QUANTITY,
    SHARES,
    SIDE,
    STAMP,
    SYMBOL,
    SYSTEM_EVENT,
)
from . import codes
from .appendage import AIQ_STRATEGY, IndexedLayout

# 200000.0000 also means market, and so does the largest integer, of a width that is not stated.
# A limit of zero is none: only a pegged order can have it.
LIMIT_PRICE = CappedPrice(
    8, market=(MARKET_PRICE, 2_000_000_000, 0), most=MOST_TICKS, largest=(2**32 - 1, 2**63 - 1, 2**64 - 1)
)
TRADE_PRICE = Price(8)
REF = Identifier(4)
CLIENT_ORDER_ID = Text(14)
SYMBOL_OR_ALL = Text(8)
TIME_IN_FORCE = Coded(codes.TIME_IN_FORCE)
ENTERED_DISPLAY = Coded(codes.ENTERED_DISPLAY)
DISPLAY = Coded(codes.DISPLAY)
SWEEP = Coded(codes.SWEEP)
CROSS_TYPE = Coded(codes.CROSS_TYPE)
LIQUIDITY = Coded(codes.LIQUIDITY)
CANCEL_REASON = Coded(codes.CANCEL_REASON)

# Extended hours, like the other US protocols' default.
_USUAL_TIME_IN_FORCE = "5"
_ORDER_TAGS = (3, 5, 6, 7, 9, 10, 11, 12, 13, 15, 16, 17, 25, 26, 29, 30)
_OUR_TOKEN = Field("token", 1, REF)
_OUR_FIRM = Field("firm", 5, FIRM, "")


def _order_rule(order: dict[str, Any]) -> None:
    if order["time_in_force"].code == "6" and "expire_time" not in order:
        raise ValueError("time_in_force '6' (good_till_time) needs an expire_time")


def _replace_rule(order: dict[str, Any]) -> None:
    if order["time_in_force"].code == "E":
        raise ValueError("time_in_force cannot be 'E' (after_hours) on a replace")
    _order_rule(order)


ENTER_ORDER = IndexedLayout(
    "O",
    "enter_order",
    _OUR_TOKEN,
    Field("side", 5, SIDE),
    Field("shares", 6, SHARES),
    Field("symbol", 10, SYMBOL),
    Field("price", 18, LIMIT_PRICE),
    Field("time_in_force", 26, TIME_IN_FORCE, _USUAL_TIME_IN_FORCE),
    Field("display", 27, ENTERED_DISPLAY, "Y"),
    Field("capacity", 28, CAPACITY, "O"),
    Field("intermarket_sweep", 29, SWEEP, "N"),
    Field("cross_type", 30, CROSS_TYPE, "N"),
    Field("client_order_id", 31, CLIENT_ORDER_ID, ""),
    sendable=(*_ORDER_TAGS, 2, 4, 14, 24),
    rule=_order_rule,
)
REPLACE_ORDER = IndexedLayout(
    "U",
    "replace_order",
    Field("previous_token", 1, REF),
    Field("token", 5, REF),
    Field("shares", 9, SHARES),
    Field("price", 13, LIMIT_PRICE),
    Field("time_in_force", 21, TIME_IN_FORCE, _USUAL_TIME_IN_FORCE),
    Field("display", 22, ENTERED_DISPLAY, "Y"),
    Field("intermarket_sweep", 23, SWEEP, "N"),
    Field("client_order_id", 24, CLIENT_ORDER_ID, ""),
    sendable=(*_ORDER_TAGS, 27),
    rule=_replace_rule,
)
CANCEL_ORDER = IndexedLayout("X", "cancel_order", _OUR_TOKEN, Field("shares", 5, QUANTITY, 0), may_end=True)
MODIFY_ORDER = IndexedLayout(
    "M",
    "modify_order",
    _OUR_TOKEN,
    Field("side", 5, SIDE),
    Field("shares", 6, Integer(4, 0, 999_999)),
    may_end=True,
    sendable=(25, 26),
)
MASS_CANCEL = IndexedLayout(
    "C", "mass_cancel", _OUR_TOKEN, _OUR_FIRM, Field("symbol", 9, SYMBOL_OR_ALL, ""), sendable=(24, 27)
)
DISABLE_ORDER_ENTRY = IndexedLayout("D", "disable_order_entry", _OUR_TOKEN, _OUR_FIRM)
ENABLE_ORDER_ENTRY = IndexedLayout("E", "enable_order_entry", _OUR_TOKEN, _OUR_FIRM)
ACCOUNT_QUERY = IndexedLayout("Q", "account_query", may_end=True)

_HEAD = (STAMP, Field("token", 9, REF))
_FIRM = Field("firm", 13, FIRM, "")


def _terms(at: int) -> tuple[Field, ...]:
    """The run of fields that a Replaced has four bytes later than an Accepted."""
    return (
        Field("side", at, SIDE),
        Field("shares", at + 1, SHARES),
        Field("symbol", at + 5, SYMBOL),
        Field("price", at + 13, LIMIT_PRICE),
        Field("time_in_force", at + 21, TIME_IN_FORCE, _USUAL_TIME_IN_FORCE),
        Field("display", at + 22, DISPLAY, "Y"),
        Field("order_reference", at + 23, NUMBER, 0),
        Field("capacity", at + 31, CAPACITY, "O"),
        Field("intermarket_sweep", at + 32, SWEEP, "N"),
        Field("cross_type", at + 33, CROSS_TYPE, "N"),
        Field("order_state", at + 34, ORDER_STATE, "L"),
        Field("client_order_id", at + 35, CLIENT_ORDER_ID, ""),
    )


ACCEPTED = IndexedLayout("A", "accepted", *_HEAD, *_terms(13))
REPLACED = IndexedLayout(
    "U", "replaced", STAMP, Field("previous_token", 9, REF), Field("token", 13, REF), *_terms(17)
)
CANCELED = IndexedLayout(
    "C",
    "canceled",
    *_HEAD,
    Field("shares", 13, QUANTITY),
    Field("reason", 17, CANCEL_REASON, "U"),
    may_end=True,
)
AIQ_CANCELED = IndexedLayout(
    "D",
    "aiq_canceled",
    *_HEAD,
    Field("shares", 13, QUANTITY),
    Field("reason", 17, CANCEL_REASON, "Q"),
    Field("shares_prevented", 18, QUANTITY),
    Field("price", 22, TRADE_PRICE),
    Field("liquidity", 30, LIQUIDITY, "A"),
    # Not in the earlier editions.
    Field("aiq_strategy", 31, AIQ_STRATEGY, "D", optional=True),
    may_end=True,
)
_FILL = (
    Field("shares", 13, SHARES),
    Field("price", 17, TRADE_PRICE),
    Field("liquidity", 25, LIQUIDITY, "A"),
    Field("match", 26, NUMBER),
)
EXECUTED = IndexedLayout("E", "executed", *_HEAD, *_FILL)
# Withdrawn in May 2023.
TRADE_CORRECTION = IndexedLayout(
    "F",
    "trade_correction",
    *_HEAD,
    *_FILL,
    Field("reason", 34, Coded(common.CORRECTION_REASON), "N"),
    Field("client_order_id", 35, CLIENT_ORDER_ID, ""),
    may_end=True,
)
BROKEN_TRADE = IndexedLayout(
    "B",
    "broken_trade",
    *_HEAD,
    Field("match", 13, NUMBER),
    Field("reason", 21, BREAK_REASON, "E"),
    Field("client_order_id", 22, CLIENT_ORDER_ID, ""),
    may_end=True,
)
REJECTED = IndexedLayout(
    "J",
    "rejected",
    *_HEAD,
    Field("reason", 13, NumberedCode(2, codes.REJECT_REASON), "other"),
    Field("client_order_id", 15, CLIENT_ORDER_ID, ""),
    may_end=True,
)
CANCEL_PENDING = IndexedLayout("P", "cancel_pending", *_HEAD, may_end=True)
CANCEL_REJECT = IndexedLayout("I", "cancel_reject", *_HEAD, may_end=True)
PRIORITY_UPDATE = IndexedLayout(
    "T",
    "priority_update",
    *_HEAD,
    Field("price", 13, LIMIT_PRICE),
    Field("display", 21, DISPLAY, "Y"),
    Field("order_reference", 22, NUMBER, 0),
    may_end=True,
)
MODIFIED = IndexedLayout(
    "M", "modified", *_HEAD, Field("side", 13, SIDE), Field("shares", 14, QUANTITY), may_end=True
)
RESTATED = IndexedLayout("R", "restated", *_HEAD, Field("reason", 13, Coded(codes.RESTATE_REASON), "R"))
MASS_CANCEL_RESPONSE = IndexedLayout(
    "X", "mass_cancel_response", *_HEAD, _FIRM, Field("symbol", 17, SYMBOL_OR_ALL, "")
)
DISABLE_ORDER_ENTRY_RESPONSE = IndexedLayout("G", "disable_order_entry_response", *_HEAD, _FIRM)
ENABLE_ORDER_ENTRY_RESPONSE = IndexedLayout("K", "enable_order_entry_response", *_HEAD, _FIRM)
ACCOUNT_QUERY_RESPONSE = IndexedLayout(
    "Q", "account_query_response", STAMP, Field("next_token", 9, REF), may_end=True
)

INBOUND = Messages(
    ENTER_ORDER,
    REPLACE_ORDER,
    CANCEL_ORDER,
    MODIFY_ORDER,
    MASS_CANCEL,
    DISABLE_ORDER_ENTRY,
    ENABLE_ORDER_ENTRY,
    ACCOUNT_QUERY,
)
OUTBOUND = Messages(
    SYSTEM_EVENT,
    ACCEPTED,
    REPLACED,
    CANCELED,
    AIQ_CANCELED,
    EXECUTED,
    TRADE_CORRECTION,
    BROKEN_TRADE,
    REJECTED,
    CANCEL_PENDING,
    CANCEL_REJECT,
    PRIORITY_UPDATE,
    MODIFIED,
    RESTATED,
    MASS_CANCEL_RESPONSE,
    DISABLE_ORDER_ENTRY_RESPONSE,
    ENABLE_ORDER_ENTRY_RESPONSE,
    ACCOUNT_QUERY_RESPONSE,
)
