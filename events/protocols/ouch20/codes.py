"""OUCH 2.0A's code tables. A code that lives on in OUCH 4.2 has the same label there."""

from ..common import codes as common
from ..common.codes import only

# `E` stopped meaning "exempt" in 2007. `U` is a short sale whose delivery is not affirmed.
SIDE = {"B": "buy", "S": "sell", "T": "sell_short", "E": "sell_short", "U": "sell_short"}
CAPACITY = only(common.CAPACITY, "APR")
ENTERED_DISPLAY = only(common.DISPLAY, "AYN")
DISPLAY = only(common.DISPLAY, "AYNZ")
CANCEL_REASON = only(common.CANCEL_REASON, "UITS") | {"D": "downtick"}
REJECT_REASON = only(common.REJECT_REASON, "THZSDCLMOX")

LIQUIDITY = only(common.LIQUIDITY, "AROCHJ") | {
    "M": "opening_cross_non_billable",
    "L": "closing_cross_non_billable",
    "K": "halt_or_ipo_cross_non_billable",
    "I": "intraday_or_post_market_cross",
}
