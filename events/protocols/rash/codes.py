"""RASH 1.1's code tables. A code that OUCH 4.2 shares has the same label there."""

from ..common import codes as common
from ..common.codes import only

DISPLAY = only(common.DISPLAY, "YNAIPWLMB") | {
    "C": "contra_midpoint_only",
    "c": "contra_midpoint_only_post_only",
    "d": "direct_listing",
}
CROSS_DISPLAY = DISPLAY | only(common.DISPLAY, "OTQ")
SWEEP = common.SWEEP
ENTERED_CROSS_TYPE = only(common.CROSS_TYPE, "OCNREA")
CROSS_TYPE = ENTERED_CROSS_TYPE | {"I": "intraday"}
TRADE_NOW = {"B": "yes", "N": "no"}
SIGN = {"+": "plus", "-": "minus"}
DISCRETION_PEG_TYPE = {"N": "none", "M": "midpoint", "P": "market", "R": "primary", "I": "inav"}
PEG_TYPE = DISCRETION_PEG_TYPE | {"Q": "market_maker"}

# The edition of 2015 has these on cancels and on rejects. They stay for old captures, where a letter
# has not been given another meaning since.
_OLD_RISK_REASON = {
    "a": "risk_invalid_format",
    "b": "risk_no_quote",
    "c": "risk_invalid_account",
    "d": "risk_short_sale",
    "e": "risk_iso",
    "f": "risk_good_till_cancel",
    "g": "risk_pre_market",
    "h": "risk_post_market",
    "i": "risk_delayed_checking_off",
    "j": "risk_shares_limit",
    "k": "risk_value_limit",
    "m": "risk_reject_all",
    "n": "risk_fat_finger",
    "o": "risk_easy_to_borrow",
    "p": "risk_not_available",
    "q": "risk_invalid_message",
    "r": "risk_snap_in_process",
    "s": "risk_symbol_halted",
    "t": "risk_on_open",
    "u": "risk_on_close",
    "v": "risk_program_trading",
    "{": "risk_restricted_symbol",
}

CANCEL_REASON = {
    **_OLD_RISK_REASON,
    **only(common.CANCEL_REASON, "UITSDQKEXZCHFG"),
    "q": "insufficient_quantity",
    "J": "rejected_by_away_market",
    "A": "administrative",
}

REJECT_REASON = {
    **_OLD_RISK_REASON,
    **only(common.REJECT_REASON, "CZOXDMHSTabdenqr"),
    "Y": "no_shares_found_for_routing",
    "I": "invalid_side",
    "E": "invalid_peg",
    "L": "invalid_firm",
    "B": "no_quote_for_peg",
    "P": "pegging_not_allowed",
    "G": "destination_not_available",
    "J": "processing_error",
    "N": "invalid_routing_instructions",
    "Q": "invalid_quantity",
    "K": "invalid_minimum_quantity",
    "W": "invalid_destination",
    "A": "advanced_features_not_allowed",
    "U": "possible_duplicate",
    "V": "invalid_order_type",
    "R": "routing_not_allowed",
    "F": "not_marketable_or_conflicting_instructions",
    "l": "risk_locate_required",
    "o": "risk_order_type_restricted",
    "p": "risk_shares_limit",
    "s": "risk_open_exposure",
    "u": "risk_port_message_rate",
    "v": "risk_symbol_message_rate",
    "w": "risk_duplicate_message_rate",
    "x": "risk_executed_exposure",
    "y": "risk_notional_exposure",
}

LIQUIDITY = {
    **only(common.LIQUIDITY, "ARJOMCLHKWmk078defjrtNniu239"),
    "o": "contra_midpoint_only",
    "v": "midp_filled_at_another_exchange",
    "w": "midp_filled_off_exchange",
    "X": "routed",
    "D": "dot",
    "F": "nyse_opening",
    "G": "nyse_on_close",
    "Y": "nyse_rerouted",
    "S": "nyse_odd_lot",
    "U": "nyse_added",
    "E": "nyse_other",
    "B": "routed_to_bx",
    "P": "routed_to_psx",
    "T": "arca_auction",
    "Z": "arca_on_close",
    "4": "added_displayed_select_symbol",
    "5": "added_non_displayed_select_symbol",
    "6": "removed_select_symbol",
    "g": "added_midpoint_select_symbol",
}
