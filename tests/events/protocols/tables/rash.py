from . import ascii_head, table, token
from .ouch20 import BROKEN_TRADE, CANCEL_ORDER, SYSTEM_EVENT

_ENTERED = (
    token(1),
    (15, b"T", "side", "T sell_short"),
    (16, b"005000", "shares", 5000),
    (22, b"BRK.B   ", "symbol", "BRK.B"),
    (30, b"0001234567", "price", "123.4567"),
    (40, b"99960", "time_in_force", 99_960),
    (45, b"ABCD", "firm", "ABCD"),
    (49, b"A", "display", "A attributable"),
    (50, b"000100", "minimum_quantity", 100),
    (56, b"000300", "max_floor", 300),
    (62, b"Q", "peg_type", "Q market_maker"),
    (63, b"-", "peg_sign", "- minus"),
    (64, b"0000000100", "peg_difference", "0.0100"),
    (74, b"0001230000", "discretion_price", "123.0000"),
    (84, b"I", "discretion_peg_type", "I inav"),
    (85, b"+", "discretion_peg_sign", "+ plus"),
    (86, b"0000000200", "discretion_peg_difference", "0.0200"),
    (96, b"P", "capacity", "P principal"),
    (97, b"000200", "random_reserve", 200),
    (103, b"ISNY", "route", "ISNY directed_to_nyse"),
    (107, b"desk 7/terminal-12".ljust(32), "customer_id", "desk 7/terminal-12"),
)
_ACCEPTED = (
    token(9),
    (23, b"E", "side", "E sell_short_exempt"),
    (24, b"005000", "shares", 5000),
    (30, b"BRK.B   ", "symbol", "BRK.B"),
    (38, b"0001234567", "price", "123.4567"),
    (48, b"99994", "time_in_force", 99_994),
    (53, b"ABCD", "firm", "ABCD"),
    (57, b"W", "display", "W midpoint_peg_post_only"),
    (58, b"987654321", "order_reference", 987_654_321),
    (67, b"000100", "minimum_quantity", 100),
    (73, b"000300", "max_floor", 300),
    (79, b"R", "peg_type", "R primary"),
    (80, b"+", "peg_sign", "+ plus"),
    (81, b"0000000100", "peg_difference", "0.0100"),
    (91, b"0001230000", "discretion_price", "123.0000"),
    (101, b"M", "discretion_peg_type", "M midpoint"),
    (102, b"-", "discretion_peg_sign", "- minus"),
    (103, b"0000000200", "discretion_peg_difference", "0.0200"),
    (113, b"A", "capacity", "A agency"),
    (114, b"000200", "random_reserve", 200),
    (120, b"SCAN", "route", "SCAN strategy_scan"),
    (124, b"x" * 32, "customer_id", "x" * 32),
)
_FILL = (
    token(9),
    (23, b"000300", "shares", 300),
    (29, b"0001234500", "price", "123.4500"),
    (39, b"X", "liquidity", "X routed"),
    (40, b"000040017", "match", 40_017),
)
_CORRECTION = (*_FILL, (49, b"N", "reason", "N adjusted_to_nav"))

CORRECTION_AS_PRINTED = table(
    "trade_correction", (0, b"F"), (1, b"34200123", "timestamp", 34_200_123_000_000), *_CORRECTION
)

OUTBOUND = [
    SYSTEM_EVENT,
    table("accepted", *ascii_head(b"A"), *_ACCEPTED),
    table(
        "accepted_with_cross",
        *ascii_head(b"R"),
        *_ACCEPTED,
        (156, b"Y", "intermarket_sweep", "Y eligible"),
        (157, b"I", "cross_type", "I intraday"),
    ),
    table(
        "canceled",
        *ascii_head(b"C"),
        token(9),
        (23, b"000150", "shares", 150),
        (29, b"X", "reason", "X open_protection"),
    ),
    table("rejected", *ascii_head(b"J"), token(9), (23, b"{", "reason", "{ risk_restricted_symbol")),
    table("executed", *ascii_head(b"E"), *_FILL),
    BROKEN_TRADE,
    table(
        "executed_with_reference_price",
        *ascii_head(b"G"),
        *_FILL,
        (49, b"0001000000", "reference_price", "100.0000"),
        (59, b"I", "reference_price_type", "I intraday_indicative_value"),
    ),
    table("trade_correction", *ascii_head(b"F"), *_CORRECTION),
]

INBOUND = [
    table("enter_order", (0, b"O"), *_ENTERED, (139, b"R", "customer_type", "R retail")),
    table(
        "enter_order_with_cross",
        (0, b"Q"),
        *_ENTERED,
        (139, b"N", "intermarket_sweep", "N not_eligible"),
        (140, b"R", "cross_type", "R retail"),
        (141, b"N", "customer_type", "N not_retail"),
    ),
    CANCEL_ORDER,
]
