"""The code tables that only Nordic OUCH 4.03 has. A code that OUCH 4.2 shares has the same label there."""

from ..common import codes as common
from ..common.codes import only

REFRESH_REASON = {"P": "passive", "A": "aggressive"}
CANCEL_REASON = only(common.CANCEL_REASON, "UITSDQ")

# The specification's text confuses look-alikes: `O` with `0`, and `I` with `l`.
REJECT_REASON = {
    **only(common.REJECT_REASON, "THZDCLMRXNO"),
    "0": "other",
    "S": "invalid_order_book",
    "U": "invalid_user",
    "4": "invalid_data",
    "I": "invalid_side",
    "K": "invalid_short_code",
    "P": "outside_price_collar",
    "Q": "over_maximum_quantity",
    "V": "over_maximum_value",
    "Y": "invalid_trading_at_close",
    "a": "risk_order_entry_disabled",
    "b": "risk_invalid_symbol",
    "c": "risk_restricted_symbol",
    "d": "risk_price_check",
    "e": "risk_market_order",
    "f": "risk_shares_limit",
    "g": "risk_value_limit",
    "h": "risk_notional_limit",
    "i": "risk_total_value",
    "j": "risk_daily_traded_one_side",
    "k": "risk_daily_traded_total",
    "l": "risk_daily_open_one_side",
    "m": "risk_daily_open_total",
    "n": "risk_moves_auction_price",
}
