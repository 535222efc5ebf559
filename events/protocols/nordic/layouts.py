"""Nordic OUCH 4.03's messages."""

from ..common.fields import Bits, Coded, Identifier, Integer, Kind, Price, Text
from ..common.layout import Field, Layout, Messages
from ..common.ouch_fields import (
    BREAK_REASON,
    FIRM,
    HEAD,
    MARKET_PRICE,
    MOST_TICKS,
    NUMBER,
    QUANTITY,
    STAMP,
    SYSTEM_EVENT,
    TOKEN,
    TRADE_PRICE,
)
from . import codes
from .selected import SelectedLayout

# A limit of zero is none: only a pegged order can have it.
LIMIT_PRICE = Price(4, market=(MARKET_PRICE, 0), most=MOST_TICKS)
SIDE = Coded(codes.SIDE)
SHARES = Integer(4, 1)
ORDER_BOOK = Identifier(4)
USER = Text(6)
MATCH = Integer(4)
SHORT_CODE = Integer(4)
ALGO_INDICATOR = Coded(codes.ALGO_INDICATOR)
PENDING_REASON = Coded(codes.PENDING_REASON)

PARTY_ROLE_QUALIFIER = Bits(
    client=(0x03, {0: "none", 0x01: "firm", 0x03: "natural_person"}),
    investment_decision=(0x0C, {0: "none", 0x08: "algorithm", 0x0C: "natural_person"}),
    execution_decision=(0x30, {0: "none", 0x20: "algorithm", 0x30: "natural_person"}),
)
LIQUIDITY_ATTRIBUTES = Bits(
    indicator=(0x18, {0: "added", 0x08: "removed", 0x10: "auction"}),
    internalized=(0x20, {0: False, 0x20: True}),
    top_of_book=(0x40, {0: False, 0x40: True}),
    self_trade=(0x80, {0: False, 0x80: True}),
)

_OPTIONAL: dict[str, Kind] = {
    "side": SIDE,
    "shares": SHARES,
    "symbol": ORDER_BOOK,
    "firm": FIRM,
    "user": USER,
    "time_in_force": Coded(codes.TIME_IN_FORCE),
    "expire_time": Integer(2),
    "display": Coded(codes.DISPLAY),
    "capacity": Coded(codes.CAPACITY),
    "client_reference": Text(15),
    "user_order_reference": Text(10),
    "clearing_firm": Text(4),
    "clearing_account": Text(12),
    "minimum_quantity": QUANTITY,
    "cross_type": Coded(codes.CROSS_TYPE),
    "stp_level": Coded(codes.STP_LEVEL),
    "stp_action": Coded(codes.STP_ACTION),
    "stp_trader_group": Text(2),
    "clearing_account_type": Coded(codes.CLEARING_ACCOUNT_TYPE),
    "client_id": SHORT_CODE,
    "investment_decision": SHORT_CODE,
    "execution_decision": SHORT_CODE,
    "liquidity_provision": Coded(codes.LIQUIDITY_PROVISION),
    "algo_indicator": ALGO_INDICATOR,
    "peg_type": Coded(codes.PEG_TYPE),
    "party_role_qualifier": PARTY_ROLE_QUALIFIER,
    "dea_indicator": Coded(codes.DEA_INDICATOR),
    "trading_at_close": Coded(codes.TRADING_AT_CLOSE),
}


def _by_bit(*bit_fields: str) -> list[tuple[str, Kind]]:
    """Each text names the fields of one byte, lowest bit first."""
    return [(name, _OPTIONAL[name]) for names in bit_fields for name in names.split()]


ENTER_ORDER = SelectedLayout(
    "O",
    "enter_order",
    Field("token", 1, TOKEN),
    Field("side", 15, SIDE),
    Field("shares", 16, SHARES),
    Field("symbol", 20, ORDER_BOOK),
    Field("price", 24, LIMIT_PRICE),
    Field("firm", 28, FIRM, ""),
    Field("user", 32, USER, ""),
    options=_by_bit(
        "time_in_force expire_time display capacity"
        " client_reference user_order_reference clearing_firm clearing_account",
        "minimum_quantity cross_type stp_level stp_action"
        " stp_trader_group clearing_account_type client_id investment_decision",
        "execution_decision liquidity_provision algo_indicator peg_type"
        " party_role_qualifier dea_indicator trading_at_close",
    ),
)
REPLACE_ORDER = SelectedLayout(
    "U",
    "replace_order",
    Field("previous_token", 1, TOKEN),
    Field("token", 15, TOKEN),
    Field("shares", 29, SHARES),
    Field("price", 33, LIMIT_PRICE),
    Field("user", 37, USER, ""),
    options=_by_bit(
        "time_in_force expire_time display client_reference"
        " user_order_reference clearing_firm clearing_account minimum_quantity",
        "cross_type clearing_account_type",
    ),
)
CANCEL_ORDER = Layout(
    "X",
    "cancel_order",
    Field("token", 1, TOKEN),
    Field("shares", 15, QUANTITY, 0),
    Field("user", 19, USER, ""),
)

_BOTH_TOKENS = (STAMP, Field("previous_token", 9, TOKEN), Field("token", 23, TOKEN))


def _trade_flags(at: int) -> tuple[Field, ...]:
    """The Market Model Typology flags of a trade."""
    return (
        Field("trading_mode", at, Coded(codes.TRADING_MODE), "2"),
        Field("transaction_category", at + 1, Coded(codes.TRANSACTION_CATEGORY), "-"),
        Field("algo_indicator", at + 2, ALGO_INDICATOR, "-"),
    )


ACCEPTED = SelectedLayout(
    "A",
    "accepted",
    *HEAD,
    Field("price", 23, LIMIT_PRICE),
    Field("order_reference", 27, NUMBER, 0),
    options=_by_bit(
        "side shares symbol time_in_force expire_time firm display capacity",
        "user client_reference user_order_reference clearing_firm"
        " clearing_account minimum_quantity cross_type stp_level",
        "stp_action stp_trader_group clearing_account_type client_id"
        " investment_decision execution_decision liquidity_provision algo_indicator",
        "dea_indicator peg_type party_role_qualifier trading_at_close",
    ),
)
REPLACED = SelectedLayout(
    "U",
    "replaced",
    *_BOTH_TOKENS,
    Field("price", 37, LIMIT_PRICE),
    Field("order_reference", 41, NUMBER, 0),
    options=_by_bit(
        "side shares symbol time_in_force expire_time firm display user",
        "client_reference user_order_reference clearing_firm clearing_account"
        " minimum_quantity cross_type clearing_account_type",
    ),
)
CANCELED = Layout(
    "C",
    "canceled",
    *HEAD,
    Field("shares", 23, QUANTITY),
    Field("reason", 27, Coded(codes.CANCEL_REASON), "U"),
)
CANCEL_PENDING = Layout("P", "cancel_pending", *HEAD, Field("reason", 23, PENDING_REASON, "A"))
REPLACE_PENDING = Layout("N", "replace_pending", *_BOTH_TOKENS, Field("reason", 37, PENDING_REASON, "A"))
EXECUTED = Layout(
    "E",
    "executed",
    *HEAD,
    Field("shares", 23, SHARES),
    Field("price", 27, TRADE_PRICE),
    Field("liquidity", 31, Coded(codes.LIQUIDITY), "A"),
    Field("match", 32, MATCH),
    Field("contra_firm", 36, FIRM, ""),
    *_trade_flags(40),
    # Not sent before March 2019.
    Field("liquidity_attributes", 43, LIQUIDITY_ATTRIBUTES, 0, optional=True),
)
BROKEN_TRADE = Layout(
    "B",
    "broken_trade",
    *HEAD,
    Field("match", 23, MATCH),
    Field("reason", 27, BREAK_REASON, "E"),
    *_trade_flags(28),
)
REJECTED = Layout("J", "rejected", *HEAD, Field("reason", 23, Coded(codes.REJECT_REASON), "O"))
MMO_REFRESH_REQUEST = Layout(
    "W",
    "mmo_refresh_request",
    STAMP,
    Field("firm", 9, FIRM, ""),
    Field("symbol", 13, ORDER_BOOK),
    Field("reason", 17, Coded(codes.REFRESH_REASON), "P"),
)

INBOUND = Messages(ENTER_ORDER, REPLACE_ORDER, CANCEL_ORDER)
OUTBOUND = Messages(
    SYSTEM_EVENT,
    ACCEPTED,
    REPLACED,
    CANCELED,
    CANCEL_PENDING,
    REPLACE_PENDING,
    EXECUTED,
    BROKEN_TRADE,
    REJECTED,
    MMO_REFRESH_REQUEST,
)
