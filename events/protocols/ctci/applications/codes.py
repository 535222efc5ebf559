"""CTCI's code tables. Where two codes share a label, we write the first."""

ACES_SIDE = {"B": "buy", "BUY": "buy", "S": "sell", "SL": "sell", "SSHRT": "sell_short"}
SIDE = ACES_SIDE | {"SSHRT EXEMPT": "sell_short_exempt"}
EXECUTED_SIDE = {
    "BOT": "buy",
    "SLD": "sell",
    "SLD SHRT": "sell_short",
    "SLD SHRT EXEMPT": "sell_short_exempt",
}
MASS_CANCEL_SIDE = {"B": "buy", "S": "sell", "Z": "both"}

ACES_TIME_IN_FORCE = {"DAY": "day", "GTC": "good_till_cancel"}
TIME_IN_FORCE = ACES_TIME_IN_FORCE | {
    "IOC": "immediate_or_cancel",
    "IOX": "extended_immediate_or_cancel",
    "X": "extended_day",
    "GTX": "extended_good_till_cancel",
    "OO": "opening_cross",
    "OC": "closing_cross",
}
OVERNIGHT = frozenset(("good_till_cancel", "extended_good_till_cancel", "good_till_date"))

CAPACITY = {"A": "agency", "P": "principal", "R": "riskless"}
PRIORITY = {
    "T": "price_time",
    "U": "auto_execution",
    "A": "super_aggressive",
    "H": "through",
    "I": "imbalance_only",
    "S": "sweep",
}
ANONYMITY = {"ANON": "pre_and_post_trade", "PNON": "pre_trade"}
INTERNALIZATION = {"I": "allowed", "Y": "never"}
PRICE_IMPROVEMENT = {"N": "none", "Y": "above_fee", "F": "no_fee"}
ORDER_TYPE = {"O": "order", "U": "summary_order"}
PEG = {"G": "inside", "R": "reverse_inside", "H": "nbbo", "Q": "reverse_nbbo", "N": "none"}
YES_NO = {"Y": "yes", "N": "no"}
ATTRIBUTION = {"A": "attributable", "P": "pre_trade_anonymous", "N": "anonymous", "B": "both"}
SYSTEM = {"Q": "nasdaq", "I": "exchange_listed"}
OUTCOME = {"UR OUT": "canceled", "ACCEPTED": "accepted"}
LIQUIDITY = {
    "LA": "accessor",
    "LP": "provider",
    "CA": "closing_cross_accessor",
    "CP": "closing_cross_provider",
    "OA": "opening_cross_accessor",
    "OP": "opening_cross_provider",
    "RA": "routed_accessor",
}
PRICE_QUALIFIER = {"OB": "or_better", "OPG": "at_the_opening", "CLO": "at_the_close", "STP": "stop"}

RISK_ACTION = {"Q": "query", "U": "update"}
HELD_TRADE_ACTION = {"I": "inhibit", "A": "allow"}
MARKER = {"C": "set_today", "P": "set_earlier"}
ENTERED_MARKER = {"*": "reset", "P": "set_earlier"}
ENTERED_RISK_STATE = {"D": "deleted", "A": "active", "Y": "active_with_as_of_trades"}
RISK_STATE = ENTERED_RISK_STATE | {"M": "active_with_marker"}
ENTERED_MARKET = {"A": "all", "N": "national_market", "S": "small_cap", "O": "otcbb", "C": "cqs"}
MARKET = ENTERED_MARKET | {"R": "small_cap", "P": "otcbb"}
SECURITY_CLASS = {"N": "national_market", "R": "small_cap", "P": "otc", "C": "cqs"}
INHIBITOR = {"B": "buy_side_inhibited", "S": "sell_side_inhibited", "A": "allowed"}
LIMIT_PARTY = {"M": "market_maker", "O": "order_entry_firm"}
TRADE_SIDE = {
    "B": "bought",
    "S": "sold",
    "X": "crossed",
    "Z": "sold_short",
    "E": "sold_short_exempt",
    "C": "customer_sold_short",
    "K": "customer_sold_short_exempt",
    "P": "contra_sold_short",
    "A": "contra_sold_short_exempt",
}
TRADE_DIGIT = {"A": "unit_price", "B": "contract_amount"}
CLEARING = {
    "G": "give_up_lock_in",
    "N": "no_clear",
    "Q": "qsr_no_clear",
    "Z": "qsr_clear",
    "L": "locked_in_externally",
}
SPECIAL_TRADE = {
    "Y": "special",
    "S": "step_out",
    "X": "special_step_out",
    "F": "fee_transfer_on_nasdaq",
    "O": "fee_transfer_off_nasdaq",
}
AS_OF = {"Y": "as_of", "R": "reversal"}
TRADE_STATUS = {
    "A": "accepted",
    "B": "broken",
    "C": "canceled",
    "D": "declined",
    "E": "errored",
    "G": "one_sided",
    "H": "held",
    "I": "inhibited",
    "K": "killed",
    "L": "locked_in_automatically",
    "M": "matched",
    "N": "no_was",
    "O": "order_entry_firm_entered",
    "R": "locked_in_elsewhere",
    "T": "tape_only",
    "U": "unanswered",
    "X": "purged",
}
