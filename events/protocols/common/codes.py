"""The code tables of OUCH 4.2, from which the other Soup protocols take the labels that they share."""

SIDE = {"B": "buy", "S": "sell", "T": "sell_short", "E": "sell_short_exempt"}
SYSTEM_EVENT = {"S": "start_of_day", "E": "end_of_day"}
ORDER_STATE = {"L": "live", "D": "dead"}
CAPACITY = {"A": "agency", "P": "principal", "R": "riskless", "O": "other"}
SWEEP = {"Y": "eligible", "N": "not_eligible", "y": "trade_at"}
CUSTOMER_TYPE = {"R": "retail", "N": "not_retail", " ": "port_default"}
REFERENCE_PRICE_TYPE = {"I": "intraday_indicative_value"}
CORRECTION_REASON = {"N": "adjusted_to_nav"}
RESTATE_REASON = {"R": "display_refreshed", "P": "display_price_updated"}
BREAK_REASON = {"E": "erroneous", "C": "consent", "S": "supervisory", "X": "external"}

ENTERED_DISPLAY = {
    "A": "attributable",
    "Y": "anonymous",
    "N": "non_display",
    "P": "post_only",
    "I": "imbalance_only",
    "M": "midpoint_peg",
    "W": "midpoint_peg_post_only",
    "L": "post_only_attributable",
    "O": "retail_type_1",
    "T": "retail_type_2",
    "Q": "retail_price_improvement",
    "m": "midpoint_peg_trade_now",
    "n": "non_display_trade_now",
    "B": "extended_life_and_continuous",
}
DISPLAY = ENTERED_DISPLAY | {"Z": "changed_to_non_display"}

CROSS_TYPE = {
    "N": "none",
    "O": "opening",
    "C": "closing",
    "H": "halt_or_ipo",
    "S": "supplemental",
    "R": "retail",
    "E": "extended_life",
    "A": "after_hours_close",
}

BBO_WEIGHT = {
    "0": "0_to_0.2_percent",
    "1": "0.2_to_1_percent",
    "2": "1_to_2_percent",
    "3": "over_2_percent",
    " ": "unspecified",
    "S": "sets_qbbo_joins_nbbo",
    "N": "improves_nbbo",
}

CANCEL_REASON = {
    "U": "user_requested",
    "I": "immediate_or_cancel",
    "T": "timeout",
    "S": "supervisory",
    "D": "regulatory_restriction",
    "Q": "self_match_prevention",
    "Z": "system",
    "C": "cross_canceled",
    "K": "market_collar",
    "H": "halted",
    "X": "open_protection",
    "E": "closed",
    "F": "post_only_would_slide_for_nms",
    "G": "post_only_would_slide_for_contra_order",
}

LIQUIDITY = {
    "A": "added",
    "R": "removed",
    "O": "opening_cross",
    "M": "opening_cross_imbalance_only",
    "C": "closing_cross",
    "L": "closing_cross_imbalance_only",
    "H": "halt_or_ipo_cross",
    "K": "halt_cross",
    "J": "added_non_displayed",
    "W": "added_post_only",
    "m": "removed_at_midpoint",
    "k": "added_at_midpoint",
    "0": "supplemental",
    "7": "added_improving_nbbo",
    "8": "added_setting_qbbo",
    "d": "retail_removed",
    "e": "retail_added_displayed",
    "f": "retail_added_non_displayed",
    "j": "rpi_added",
    "r": "retail_removed_rpi",
    "t": "retail_removed_price_improving",
    "4": "added_displayed_group_a",
    "6": "removed_group_a",
    "g": "added_midpoint_group_a",
    "n": "midpoint_extended_life",
    "i": "after_hours_closing_cross",
    "N": "passive_midpoint",
    "u": "added_non_displayed_reserve",
    "2": "added_pre_market",
    "3": "removed_pre_market",
    "5": "added_improving_nbbo_pre_market",
    "9": "added_non_displayed_pre_market",
}

REJECT_REASON = {
    "T": "test_mode",
    "H": "halted",
    "Z": "shares_over_safety_threshold",
    "S": "invalid_stock",
    "D": "invalid_display",
    "C": "closed",
    "L": "firm_not_authorized",
    "M": "outside_clearing_hours",
    "R": "not_allowed_in_cross",
    "X": "invalid_price",
    "N": "invalid_minimum_quantity",
    "O": "other",
    "W": "invalid_midpoint_post_only_price",
    "V": "retail_not_allowed",
    "o": "no_reference_price_for_loo_or_loc",
    "q": "midpoint_peg_in_crossed_market",
    "u": "loo_or_loc_more_aggressive_than_reference",
    "a": "risk_restricted_symbol",
    "b": "risk_short_sale_restricted",
    "c": "risk_order_type_restricted",
    "d": "risk_daily_volume_limit",
    "e": "risk_fat_finger",
    "m": "risk_shares_limit",
    "n": "risk_value_limit",
    "r": "risk_market_impact",
    "v": "risk_aggregate_exposure",
    "w": "risk_symbol_message_rate",
    "x": "risk_port_message_rate",
    "y": "risk_duplicate_message_rate",
    # Only in older captures.
    "f": "risk_midpoint",
    "g": "risk_pre_market",
    "h": "risk_post_market",
    "i": "risk_short_sale",
    "j": "risk_on_open",
    "k": "risk_on_close",
    "l": "risk_two_sided_quote",
}

_STRATEGIES = (
    "INET DOTA DOTD DOTI DOTM DOTZ TFTY MOPP MOPB STGY SCAN SKIP SKNY SAVE QSAV QTFY LIST SOLV CART QSLV "
    "ESCN QCST QDRK PMOP PSTG PSCN PTFY PCRT TFYX XDRK XCST QRTY RFTY SCAR MIDP LSTY"
)
ROUTE = {
    " ": "none",
    **{strategy: f"strategy_{strategy.lower()}" for strategy in _STRATEGIES.split()},
    "ISAM": "directed_to_amex",
    "ISPA": "directed_to_arca",
    "ISBX": "directed_to_bx",
    "ISCB": "directed_to_cboe",
    "ISCX": "directed_to_chsx",
    "ISCN": "directed_to_nsx",
    "ISNY": "directed_to_nyse",
    "ISBZ": "directed_to_bats",
    "ISBY": "directed_to_bats_y",
    "ISNA": "directed_to_edga",
    "ISNX": "directed_to_edgx",
    "ISPX": "directed_to_psx",
    "ISIX": "directed_to_iex",
    "ISLT": "directed_to_ltse",
    "ISMX": "directed_to_memx",
    "ISMI": "directed_to_miax_pearl",
    "IS24": "directed_to_24x",
    "ISTX": "directed_to_txse",
    "ISLF": "directed_to_lava_flow",
}


def only(table: dict[str, str], letters: str) -> dict[str, str]:
    """The part of a table that another protocol shares."""
    return {letter: table[letter] for letter in letters}
