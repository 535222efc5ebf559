"""The fields that Nordic OUCH 4.03 and 5 share."""

from collections.abc import Mapping

from ...memo import Memo
from ...state.model import Side
from . import nordic_codes as codes
from .fields import Bits, Coded, Identifier, Integer, Kind, Price, Text
from .layout import Field
from .ouch_fields import FIRM, MARKET_PRICE, MOST_TICKS, QUANTITY

SIDES: Mapping[bytes | None, Side] = {b"B": "buy", b"S": "sell"}
ORDER_BOOKS: Memo[int, str] = Memo(str)
"""An order book's id as text, which is its symbol until the instrument table names it."""

# A limit of zero is none: only a pegged order can have it.
LIMIT_PRICE = Price(4, market=(MARKET_PRICE, 0), most=MOST_TICKS)
SIDE = Coded(codes.SIDE)
SHARES = Integer(4, 1)
ORDER_BOOK = Identifier(4)
USER = Text(6)
MATCH = Integer(4)
SHORT_CODE = Integer(4)
ALGO_INDICATOR = Coded(codes.ALGO_INDICATOR)
CAPACITY = Coded(codes.CAPACITY)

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

OPTIONS: dict[str, Kind] = {
    "firm": FIRM,
    "expire_time": Integer(2),
    "client_reference": Text(15),
    "user_order_reference": Text(10),
    "clearing_firm": Text(4),
    "clearing_account": Text(12),
    "minimum_quantity": QUANTITY,
    "stp_level": Coded(codes.STP_LEVEL),
    "stp_action": Coded(codes.STP_ACTION),
    "stp_trader_group": Text(2),
    "clearing_account_type": Coded(codes.CLEARING_ACCOUNT_TYPE),
    "liquidity_provision": Coded(codes.LIQUIDITY_PROVISION),
    "dea_indicator": Coded(codes.DEA_INDICATOR),
    "trading_at_close": Coded(codes.TRADING_AT_CLOSE),
}


def trade_flags(at: int, trading_modes: Mapping[str, str]) -> tuple[Field, ...]:
    """The Market Model Typology flags of a trade."""
    return (
        Field("trading_mode", at, Coded(trading_modes), "2"),
        Field("transaction_category", at + 1, Coded(codes.TRANSACTION_CATEGORY), "-"),
        Field("algo_indicator", at + 2, ALGO_INDICATOR, "-"),
    )
