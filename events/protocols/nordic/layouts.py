"""Nordic OUCH 4.03's messages."""

from ..common import nordic_codes
from ..common.fields import Coded, Kind
from ..common.layout import Field, Layout, Messages
from ..common.nordic_fields import (
    ALGO_INDICATOR,
    CAPACITY,
    LIMIT_PRICE,
    LIQUIDITY_ATTRIBUTES,
    MATCH,
    OPTIONS,
    ORDER_BOOK,
    PARTY_ROLE_QUALIFIER,
    SHARES,
    SHORT_CODE,
    SIDE,
    USER,
    trade_flags,
)
from ..common.ouch_fields import (
    BREAK_REASON,
    FIRM,
    HEAD,
    NUMBER,
    QUANTITY,
    STAMP,
    SYSTEM_EVENT,
    TOKEN,
    TRADE_PRICE,
)
from . import codes
from .selected import SelectedLayout

PENDING_REASON = Coded(nordic_codes.PENDING_REASON)

_OPTIONAL: dict[str, Kind] = OPTIONS | {
    "side": SIDE,
    "shares": SHARES,
    "symbol": ORDER_BOOK,
    "user": USER,
    "time_in_force": Coded(nordic_codes.TIME_IN_FORCE),
    "display": Coded(nordic_codes.DISPLAY),
    "capacity": CAPACITY,
    "cross_type": Coded(nordic_codes.CROSS_TYPE),
    "client_id": SHORT_CODE,
    "investment_decision": SHORT_CODE,
    "execution_decision": SHORT_CODE,
    "algo_indicator": ALGO_INDICATOR,
    "peg_type": Coded(nordic_codes.PEG_TYPE),
    "party_role_qualifier": PARTY_ROLE_QUALIFIER,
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
    Field("liquidity", 31, Coded(nordic_codes.LIQUIDITY), "A"),
    Field("match", 32, MATCH),
    Field("contra_firm", 36, FIRM, ""),
    *trade_flags(40, nordic_codes.TRADING_MODE),
    # Not sent before March 2019.
    Field("liquidity_attributes", 43, LIQUIDITY_ATTRIBUTES, 0, optional=True),
)
BROKEN_TRADE = Layout(
    "B",
    "broken_trade",
    *HEAD,
    Field("match", 23, MATCH),
    Field("reason", 27, BREAK_REASON, "E"),
    *trade_flags(28, nordic_codes.TRADING_MODE),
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
