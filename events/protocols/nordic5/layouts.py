"""Nordic OUCH 5's messages, in editions 5.01 and 5.02."""

from ..common import nordic_fields
from ..common.appendage import AppendedLayout, Tags
from ..common.fields import Coded, Identifier, Integer, Price, UnlistedLetter, UnlistedNumber
from ..common.layout import Field, Layout, Messages
from ..common.nordic_fields import (
    ALGO_INDICATOR,
    CAPACITY,
    LIMIT_PRICE,
    LIQUIDITY_ATTRIBUTES,
    MATCH,
    ORDER_BOOK,
    PARTY_ROLE_QUALIFIER,
    SHARES,
    SHORT_CODE,
    SIDE,
    USER,
    trade_flags,
)
from ..common.ouch_fields import BREAK_REASON, FIRM, NUMBER, QUANTITY, STAMP, SYSTEM_EVENT, TRADE_PRICE
from . import codes

REF = Identifier(4)
DATE = Integer(4)
"""The number YYYYMMDD."""
PERCENT = Integer(2)
PENDING_REASON = Coded(codes.PENDING_REASON)
REASON = UnlistedNumber(2)
LETTER = UnlistedLetter()

_AS_IN_4 = {
    1: "clearing_account",
    2: "clearing_account_type",
    3: "clearing_firm",
    4: "client_reference",
    6: "dea_indicator",
    10: "expire_time",
    11: "firm",
    12: "liquidity_provision",
    14: "minimum_quantity",
    15: "user_order_reference",
    22: "stp_action",
    23: "stp_level",
    24: "stp_trader_group",
    26: "trading_at_close",
}
_OWN: Tags = {
    5: ("cross_type", Coded(codes.CROSS_TYPE)),
    7: ("display", Coded(codes.DISPLAY)),
    8: ("display_price", Price(4)),
    9: ("display_shares", QUANTITY),
    13: ("max_floor", QUANTITY),
    16: ("original_entry_date", DATE),
    17: ("original_order_reference", NUMBER),
    18: ("peg_difference", Integer(4, signed=True)),
    19: ("peg_type", Coded(codes.PEG_TYPE)),
    20: ("random_reserve", QUANTITY),
    21: ("secondary_order_reference", NUMBER),
    25: ("time_in_force", Coded(codes.TIME_IN_FORCE)),
    27: ("order_condition", Coded(codes.ORDER_CONDITION)),
    28: ("cumulative_shares", QUANTITY),
    29: ("customer_capacity", Coded(codes.CUSTOMER_CAPACITY)),
    30: ("purestream_strategy", Coded(codes.PURESTREAM_STRATEGY)),
    31: ("purestream_minimum_rate", PERCENT),
    32: ("purestream_maximum_rate", PERCENT),
    33: ("conditional_type", Coded(codes.CONDITIONAL_TYPE)),
    34: ("firm_up_token", REF),
}
TAGS: Tags = dict(
    sorted({**{tag: (name, nordic_fields.OPTIONS[name]) for tag, name in _AS_IN_4.items()}, **_OWN}.items())
)


class _Appended(AppendedLayout):
    tags = TAGS
    firm_tag = 11


def _parties(at: int) -> tuple[Field, ...]:
    """The run of fields from the user to the algo indicator, which an Accepted echoes at another offset."""
    return (
        Field("user", at, USER, ""),
        Field("execution_decision", at + 6, SHORT_CODE, 0),
        Field("investment_decision", at + 10, SHORT_CODE, 0),
        Field("client_id", at + 14, SHORT_CODE, 0),
        Field("party_role_qualifier", at + 18, PARTY_ROLE_QUALIFIER, 0),
        Field("capacity", at + 19, CAPACITY, "1"),
        Field("algo_indicator", at + 20, ALGO_INDICATOR, "-"),
    )


def _instruction(at: int) -> tuple[Field, ...]:
    return (
        Field("token", at, REF),
        Field("symbol", at + 4, ORDER_BOOK),
        Field("instruction", at + 8, LETTER),
        Field("add_or_remove", at + 9, LETTER),
        Field("firm", at + 10, FIRM, ""),
        Field("user", at + 14, USER, ""),
    )


# No source says which message takes which tag, so that is left to the venue.
ENTER_ORDER = _Appended(
    "O",
    "enter_order",
    Field("token", 1, REF),
    Field("side", 5, SIDE),
    Field("shares", 6, SHARES),
    Field("symbol", 10, ORDER_BOOK),
    Field("price", 14, LIMIT_PRICE),
    *_parties(18),
    sendable=TAGS,
)
REPLACE_ORDER = _Appended(
    "U",
    "replace_order",
    Field("previous_token", 1, REF),
    Field("token", 5, REF),
    Field("shares", 9, SHARES),
    Field("price", 13, LIMIT_PRICE),
    Field("user", 17, USER, ""),
    sendable=TAGS,
)
CANCEL_ORDER = Layout(
    "X", "cancel_order", Field("token", 1, REF), Field("shares", 5, QUANTITY, 0), Field("user", 9, USER, "")
)
ACCOUNT_QUERY = Layout("Q", "account_query")
INSTRUCTION = Layout("M", "market_maker_instruction", *_instruction(1))

_HEAD = (STAMP, Field("token", 9, REF))
_BOTH_TOKENS = (STAMP, Field("previous_token", 9, REF), Field("token", 13, REF))


def _terms(at: int) -> tuple[Field, ...]:
    """The run of fields that a Replaced has four bytes later than an Accepted."""
    return (
        Field("price", at, LIMIT_PRICE),
        Field("order_reference", at + 4, NUMBER, 0),
        Field("side", at + 12, SIDE),
        Field("symbol", at + 13, ORDER_BOOK),
        Field("shares", at + 17, SHARES),
    )


ACCEPTED = _Appended("A", "accepted", *_HEAD, *_terms(13), *_parties(34))
REPLACED = _Appended("U", "replaced", *_BOTH_TOKENS, *_terms(17), Field("user", 38, USER, ""))
CANCELED = Layout(
    "C",
    "canceled",
    *_HEAD,
    Field("shares", 13, QUANTITY),
    Field("reason", 17, Coded(codes.CANCEL_REASON), "U"),
)
EXECUTED = Layout(
    "E",
    "executed",
    *_HEAD,
    Field("shares", 13, SHARES),
    Field("price", 17, TRADE_PRICE),
    Field("liquidity", 21, Coded(codes.LIQUIDITY), "A"),
    Field("match", 22, MATCH),
    Field("contra_firm", 26, FIRM, ""),
    *trade_flags(30, codes.TRADING_MODE),
    Field("liquidity_attributes", 33, LIQUIDITY_ATTRIBUTES, 0),
    Field("last_market", 34, UnlistedNumber(1), 0),
    # Not in 5.01.
    Field("benchmark", 35, Coded(codes.BENCHMARK), optional=True),
)
BROKEN_TRADE = Layout(
    "B",
    "broken_trade",
    *_HEAD,
    Field("match", 13, MATCH),
    Field("reason", 17, BREAK_REASON, "E"),
    *trade_flags(18, codes.TRADING_MODE),
)
REJECTED = Layout("J", "rejected", *_HEAD, Field("reason", 13, REASON, 0))
CANCEL_REJECT = Layout("I", "cancel_reject", *_HEAD, Field("reason", 13, REASON, 0))
CANCEL_PENDING = Layout("P", "cancel_pending", *_HEAD, Field("reason", 13, PENDING_REASON, "A"))
REPLACE_PENDING = Layout("N", "replace_pending", *_BOTH_TOKENS, Field("reason", 17, PENDING_REASON, "A"))
ORDER_PENDING = Layout("M", "order_pending", *_HEAD, Field("reason", 13, PENDING_REASON, "S"))
RESTATED = _Appended("T", "restated", *_HEAD, Field("reason", 13, Coded(codes.RESTATE_REASON), "R"))
GOOD_TILL_CANCEL_CANCELED = Layout(
    "G",
    "good_till_cancel_canceled",
    STAMP,
    Field("original_entry_date", 9, DATE),
    Field("original_order_reference", 13, NUMBER),
    Field("reason", 21, REASON, 0),
)
ACCOUNT_QUERY_RESPONSE = Layout("Q", "account_query_response", STAMP, Field("next_token", 9, REF))
MMO_REFRESH_REQUEST = Layout(
    "W",
    "mmo_refresh_request",
    STAMP,
    Field("firm", 9, FIRM, ""),
    Field("symbol", 13, ORDER_BOOK),
    Field("reason", 17, LETTER, " "),
)
INSTRUCTION_RESPONSE = Layout(
    "R", "market_maker_instruction_response", STAMP, *_instruction(9), Field("status", 29, LETTER, " ")
)
PURESTREAM_STATUS = Layout(
    "D",
    "purestream_status",
    *_HEAD,
    Field("cumulative_rate", 13, PERCENT),
    Field("status", 15, Coded(codes.PURESTREAM_STATUS)),
)

INBOUND = Messages(ENTER_ORDER, REPLACE_ORDER, CANCEL_ORDER, ACCOUNT_QUERY, INSTRUCTION)
OUTBOUND = Messages(
    SYSTEM_EVENT,
    ACCEPTED,
    REPLACED,
    CANCELED,
    EXECUTED,
    BROKEN_TRADE,
    REJECTED,
    CANCEL_REJECT,
    CANCEL_PENDING,
    REPLACE_PENDING,
    ORDER_PENDING,
    RESTATED,
    GOOD_TILL_CANCEL_CANCELED,
    ACCOUNT_QUERY_RESPONSE,
    MMO_REFRESH_REQUEST,
    INSTRUCTION_RESPONSE,
    PURESTREAM_STATUS,
)
