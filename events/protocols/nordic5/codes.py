"""Nordic OUCH 5's code tables. A code that lives on from 4.03 has the same label there."""

from ..common import codes as common
from ..common import nordic_codes as nordic
from ..common.codes import only

GOOD_TILL_CANCEL = "1"
TIME_IN_FORCE = nordic.TIME_IN_FORCE | {GOOD_TILL_CANCEL: "good_till_cancel"}
CROSS_TYPE = only(nordic.CROSS_TYPE, "OCIHA")
PEG_TYPE = only(nordic.PEG_TYPE, "MPR")
PENDING_REASON = nordic.PENDING_REASON | {"S": "system_processing"}
RESTATE_REASON = common.RESTATE_REASON | {"B": "posted_in_lit_book"}
TRADING_MODE = nordic.TRADING_MODE | {"P": "auction_on_demand", "3": "trading_at_close", "5": "trade_report"}
BENCHMARK = {"B": "benchmark", "S": "reference_price", "-": "none"}
CUSTOMER_CAPACITY = {"5": "retail"}
CONDITIONAL_TYPE = {"C": "conditional", "F": "firm_up"}
PURESTREAM_STRATEGY = {
    "0": "5_to_15_percent",
    "1": "5_to_30_percent",
    "5": "10_to_200_percent",
    "C": "custom",
}
PURESTREAM_STATUS = {"O": "on", "X": "off"}

_OTHER_BOOKS = {"M": "nordic_at_mid", "S": "purestream", "V": "auction_volume_discovery"}
DISPLAY = only(nordic.DISPLAY, "YNA") | _OTHER_BOOKS
LIQUIDITY = nordic.LIQUIDITY | _OTHER_BOOKS

ORDER_CONDITION = {
    # 4.03 has these three as kinds of display.
    **only(nordic.DISPLAY, "WUP"),
    "T": "trade_now",
    "Q": "atomic_dark_lit_sweep",
    "x": "dark_periodic_lit_sweep",
    "y": "dark_periodic_sweep",
    "z": "dark_lit_sweep",
}

CANCEL_REASON = {
    **only(common.CANCEL_REASON, "UITSQ"),
    "L": "hidden_peg_not_large_in_scale",
    "N": "bad_quote",
    "R": "state_management",
    "F": "purestream_firm_up_request",
    "P": "price",
}
