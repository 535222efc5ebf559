"""The code tables of Nordic OUCH 4.03 on which Nordic OUCH 5 builds."""

from . import codes as common
from .codes import only

SIDE = only(common.SIDE, "BS")
TIME_IN_FORCE = {"0": "day", "3": "immediate_or_cancel", "6": "good_till_time", "B": "good_for_auction"}
STP_LEVEL = {"1": "firm_and_trader", "2": "firm", "3": "trader_group"}
STP_ACTION = {"1": "cancel_passive", "2": "cancel_aggressive", "3": "cancel_both", "4": "transfer"}
CLEARING_ACCOUNT_TYPE = {"1": "customer", "2": "firm"}
LIQUIDITY_PROVISION = {"N": "no", "Y": "yes"}
TRADING_AT_CLOSE = {"N": "no", "Y": "yes"}
ALGO_INDICATOR = {"-": "not_algorithmic", "H": "algorithmic"}
PEG_TYPE = {"N": "none", "P": "market", "R": "primary", "M": "midpoint"}
PENDING_REASON = {"A": "auction_on_demand"}
LIQUIDITY = {"A": "continuous", "C": "auction", "P": "auction_on_demand", "G": "trading_at_close"}
TRANSACTION_CATEGORY = {"D": "dark", "-": "none"}

DISPLAY = {
    "Y": "display",
    "N": "non_display",
    "I": "imbalance_only",
    "W": "market_maker_order",
    "U": "market_maker_order_refresh",
    "P": "top_of_book",
    "A": "auction_on_demand",
}

# Where two codes differ only in their MiFID trading capacity, the label names it.
CAPACITY = {
    "1": "client",
    "2": "own_account",
    "3": "market_maker",
    "4": "issuer_holding_aotc",
    "6": "issue_price_stabilizing_aotc",
    "7": "riskless_principal",
    "8": "issuer_holding_deal",
    "9": "issue_price_stabilizing_deal",
}

CROSS_TYPE = {
    "D": "none",
    "C": "closing",
    "O": "opening",
    "I": "intraday",
    "H": "halt",
    "A": "auction_on_demand",
}

DEA_INDICATOR = {
    "1": "customer",
    "2": "within_firm",
    "3": "another_broker_dealer",
    "4": "customer_or_firm",
    "5": "direct_or_sponsored_access",
}

TRADING_MODE = {
    "O": "opening_auction",
    "K": "closing_auction",
    "I": "intraday_auction",
    "U": "unscheduled_auction",
    "2": "continuous",
}
