"""OUCH 5.0's code tables. A code that OUCH 4.2 shares has the same label there."""

from ..common import codes as common
from ..common.codes import only

ENTERED_DISPLAY = only(common.DISPLAY, "YNA")
DISPLAY = ENTERED_DISPLAY | {"Z": "conformant"}
SWEEP = only(common.SWEEP, "YN")
CROSS_TYPE = common.CROSS_TYPE
CANCEL_REASON = common.CANCEL_REASON | {"e": "direct_listing_over_shares_offered"}
RESTATE_REASON = common.RESTATE_REASON
POST_ONLY = {"P": "yes", "N": "no"}
YES_OR_NO = {"Y": "yes", "N": "no"}
TRADE_NOW = YES_OR_NO | {" ": "port_default"}
DISCRETION_PRICE_TYPE = {"L": "limit", "P": "market_peg", "M": "midpoint_peg", "R": "primary_peg"}
PRICE_TYPE = DISCRETION_PRICE_TYPE | {"Q": "market_maker_peg", "m": "midpoint"}

TIME_IN_FORCE = {
    "0": "day",
    "3": "immediate_or_cancel",
    "5": "extended_hours",
    "6": "good_till_time",
    "E": "after_hours",
}

HANDLING = {
    " ": "none",
    "I": "imbalance_only",
    "O": "retail_type_1",
    "T": "retail_type_2",
    "Q": "retail_price_improvement",
    "R": "retail_price_improvement_hidden_indicator",
    "B": "extended_life_and_continuous",
    "D": "direct_listing_capital_raise",
}

_AIQ_ACTIONS = (
    "decrement_both_no_details",
    "decrement_both",
    "cancel_oldest",
    "cancel_newest",
    "use_remover",
)
_AIQ_LEVELS = {"firm": "YDOWR", "organization": "ydowr", "affiliate": "ZEPXS", "any": "01245"}
AIQ_STRATEGY = {"*": "port_default", "N": "disabled"} | {
    letter: f"{level}_{action}"
    for level, letters in _AIQ_LEVELS.items()
    for letter, action in zip(letters, _AIQ_ACTIONS, strict=True)
}

LIQUIDITY = {
    **only(common.LIQUIDITY, "AROMCLHKJmk078ejrtniNu2359"),
    "p": "removed_price_improving_non_displayed",
    "q": "retail_removed_midpoint",
    "1": "rpi_added_without_indicator",
}

REJECT_REASON = {
    0x01: "quote_unavailable",
    0x02: "destination_closed",
    0x03: "invalid_display",
    0x04: "invalid_max_floor",
    0x05: "invalid_peg_type",
    0x06: "fat_finger",
    0x07: "halted",
    0x08: "iso_not_allowed",
    0x09: "invalid_side",
    0x0A: "processing_error",
    0x0B: "cancel_pending",
    0x0C: "firm_not_authorized",
    0x0D: "invalid_minimum_quantity",
    0x0E: "no_closing_reference_price",
    0x0F: "other",
    0x10: "cancel_not_allowed",
    0x11: "pegging_not_allowed",
    0x12: "crossed_market",
    0x13: "invalid_quantity",
    0x14: "invalid_cross_order",
    0x15: "replace_not_allowed",
    0x16: "routing_not_allowed",
    0x17: "invalid_stock",
    0x18: "test_mode",
    0x19: "late_loc_too_aggressive",
    0x1A: "retail_not_allowed",
    0x1B: "invalid_midpoint_post_only_price",
    0x1C: "invalid_destination",
    0x1D: "invalid_price",
    0x1E: "shares_over_safety_threshold",
    0x1F: "over_maximum_value",
    0x20: "risk_aggregate_exposure",
    0x21: "risk_market_impact",
    0x22: "risk_restricted_symbol",
    0x23: "risk_short_sale_restricted",
    0x24: "risk_iso",
    0x25: "risk_daily_volume_limit",
    0x26: "risk_fat_finger",
    0x27: "risk_locate_required",
    0x28: "risk_symbol_message_rate",
    0x29: "risk_port_message_rate",
    0x2A: "risk_duplicate_message_rate",
    0x2B: "risk_short_sale",
    0x2C: "risk_market_order",
    0x2D: "risk_pre_market",
    0x2E: "risk_post_market",
    0x2F: "risk_short_sale_exempt",
    0x30: "risk_value_limit",
    0x31: "risk_shares_limit",
    0x32: "reg_sho_state_unavailable",
    0x33: "risk_ipo_market_buy",
    0x40: "invalid_aiq",
}
