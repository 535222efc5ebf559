"""OUCH 2.0A's code tables. A code that lives on in OUCH 4.2 has the same label there."""

from ..ouch42 import codes as ouch42
from ..ouch42.codes import only

# `E` stopped meaning "exempt" in 2007. `U` is a short sale whose delivery is not affirmed.
SIDE = {"B": "buy", "S": "sell", "T": "sell_short", "E": "sell_short", "U": "sell_short"}
CAPACITY = only(ouch42.CAPACITY, "APR")
ENTERED_DISPLAY = only(ouch42.DISPLAY, "AYN")
DISPLAY = only(ouch42.DISPLAY, "AYNZ")
CANCEL_REASON = only(ouch42.CANCEL_REASON, "UITS") | {"D": "downtick"}
REJECT_REASON = only(ouch42.REJECT_REASON, "THZSDCLMOX")

LIQUIDITY = only(ouch42.LIQUIDITY, "AROCHJ") | {
    "M": "opening_cross_non_billable",
    "L": "closing_cross_non_billable",
    "K": "halt_or_ipo_cross_non_billable",
    "I": "intraday_or_post_market_cross",
}
