from . import binary_head, number, price, run, table
from .ouch42 import SYSTEM_EVENT


def ref(offset, name="token", value=7_682_701):
    return (offset, value.to_bytes(4), name, str(value))


def client_id(offset):
    return (offset, b"H8FUB8IV      ", "client_order_id", "H8FUB8IV")


def appendage(offset, *elements):
    return run(offset, (sum(len(element[0]) for element in elements).to_bytes(2),), *elements)


FIRM = (b"\x05\x02FIRM", "firm", "FIRM")
MINIMUM_QUANTITY = (b"\x05\x03\x00\x00\x00\x64", "minimum_quantity", 100)
SHARES_LOCATED = (b"\x02\x19Y", "shares_located", "Y yes")
LOCATE_BROKER = (b"\x05\x1aLOCB", "locate_broker", "LOCB")
GROUP = (b"\x03\x18\x01\x02", "group_id", 258)
SIDE = (b"\x02\x1bT", "side", "T sell_short")
ENTER_OPTIONS = (
    FIRM,
    MINIMUM_QUANTITY,
    (b"\x02\x04R", "customer_type", "R retail"),
    (b"\x05\x05\x00\x00\x01\x2c", "max_floor", 300),
    (b"\x02\x06R", "price_type", "R primary_peg"),
    (b"\x05\x07\xff\xff\xff\x9c", "peg_offset", "-0.0100"),
    (b"\x09\x09" + (1_230_000).to_bytes(8), "discretion_price", "123.0000"),
    (b"\x02\x0aM", "discretion_price_type", "M midpoint_peg"),
    (b"\x05\x0b\x00\x00\x00\xc8", "discretion_peg_offset", "0.0200"),
    (b"\x02\x0cP", "post_only", "P yes"),
    (b"\x05\x0d\x00\x00\x00\xc8", "random_reserve", 200),
    (b"\x05\x0eSCAN", "route", "SCAN strategy_scan"),
    (b"\x05\x0f\x00\x00\x00\x3c", "expire_time", 60),
    (b"\x02\x10Y", "trade_now", "Y yes"),
    (b"\x02\x11I", "handling", "I imbalance_only"),
    GROUP,
    SHARES_LOCATED,
    LOCATE_BROKER,
    (b"\x02\x1c\x00", "user_ref_index", 0),
    (b"\x02\x1dw", "aiq_strategy", "w organization_cancel_newest"),
    (b"\x03\x1eG1", "aiq_group_id", "G1"),
)

OUTBOUND = [
    SYSTEM_EVENT,
    table(
        "accepted",
        *binary_head(b"A"),
        ref(9),
        (13, b"E", "side", "E sell_short_exempt"),
        number(14, 4, "shares", 700),
        (18, b"BRK.B   ", "symbol", "BRK.B"),
        price(26, 8),
        (34, b"E", "time_in_force", "E after_hours"),
        (35, b"A", "display", "A attributable"),
        number(36, 8, "order_reference", 2**40 + 5),
        (44, b"P", "capacity", "P principal"),
        (45, b"Y", "intermarket_sweep", "Y eligible"),
        (46, b"C", "cross_type", "C closing"),
        (47, b"L", "order_state", "L live"),
        client_id(48),
        *appendage(62, FIRM, (b"\x02\x120", "bbo_weight", "0 0_to_0.2_percent")),
    ),
    table(
        "replaced",
        *binary_head(b"U"),
        ref(9, "previous_token", 41),
        ref(13),
        (17, b"B", "side", "B buy"),
        number(18, 4, "shares", 400),
        (22, b"AAPL    ", "symbol", "AAPL"),
        price(30, 8),
        (38, b"3", "time_in_force", "3 immediate_or_cancel"),
        (39, b"Z", "display", "Z conformant"),
        number(40, 8, "order_reference", 2**40 + 6),
        (48, b"R", "capacity", "R riskless"),
        (49, b"N", "intermarket_sweep", "N not_eligible"),
        (50, b"O", "cross_type", "O opening"),
        (51, b"D", "order_state", "D dead"),
        client_id(52),
        *appendage(66, MINIMUM_QUANTITY),
    ),
    table(
        "canceled",
        *binary_head(b"C"),
        ref(9),
        number(13, 4, "shares", 150),
        (17, b"T", "reason", "T timeout"),
    ),
    table(
        "aiq_canceled",
        *binary_head(b"D"),
        ref(9),
        number(13, 4, "shares", 150),
        (17, b"Q", "reason", "Q self_match_prevention"),
        number(18, 4, "shares_prevented", 100),
        price(22, 8),
        (30, b"R", "liquidity", "R removed"),
        (31, b"O", "aiq_strategy", "O firm_cancel_oldest"),
    ),
    table(
        "trade_correction",
        *binary_head(b"F"),
        ref(9),
        number(13, 4, "shares", 300),
        price(17, 8),
        (25, b"A", "liquidity", "A added"),
        number(26, 8, "match", 40_017),
        (34, b"N", "reason", "N adjusted_to_nav"),
        (35, b"CLIENT 7      ", "client_order_id", "CLIENT 7"),
    ),
    table(
        "executed",
        *binary_head(b"E"),
        ref(9),
        number(13, 4, "shares", 300),
        price(17, 8),
        (25, b"u", "liquidity", "u added_non_displayed_reserve"),
        number(26, 8, "match", 2**33 + 9),
        *appendage(34),
    ),
    table(
        "broken_trade",
        *binary_head(b"B"),
        ref(9),
        number(13, 8, "match", 2**33 + 9),
        (21, b"S", "reason", "S supervisory"),
        client_id(22),
    ),
    table(
        "rejected", *binary_head(b"J"), ref(9), (13, b"\x00\x1d", "reason", "29 invalid_price"), client_id(15)
    ),
    table("cancel_pending", *binary_head(b"P"), ref(9)),
    table("cancel_reject", *binary_head(b"I"), ref(9)),
    table(
        "priority_update",
        *binary_head(b"T"),
        ref(9),
        price(13, 8),
        (21, b"N", "display", "N non_display"),
        number(22, 8, "order_reference", 77),
    ),
    table(
        "modified",
        *binary_head(b"M"),
        ref(9),
        (13, b"T", "side", "T sell_short"),
        number(14, 4, "shares", 250),
    ),
    table(
        "restated",
        *binary_head(b"R"),
        ref(9),
        (13, b"P", "reason", "P display_price_updated"),
        *appendage(
            14,
            (b"\x09\x01" + (88).to_bytes(8), "secondary_order_reference", 88),
            (b"\x05\x16\x00\x00\x00\x64", "display_shares", 100),
            (b"\x09\x17" + (1_234_500).to_bytes(8), "display_price", "123.4500"),
        ),
    ),
    table(
        "mass_cancel_response",
        *binary_head(b"X"),
        ref(9),
        (13, b"ABCD", "firm", "ABCD"),
        (17, b"AAPL    ", "symbol", "AAPL"),
        *appendage(25, GROUP, SIDE),
    ),
    table(
        "disable_order_entry_response",
        *binary_head(b"G"),
        ref(9),
        (13, b"ABCD", "firm", "ABCD"),
        *appendage(17),
    ),
    table(
        "enable_order_entry_response",
        *binary_head(b"K"),
        ref(9),
        (13, b"ABCD", "firm", "ABCD"),
        *appendage(17),
    ),
    table("account_query_response", *binary_head(b"Q"), ref(9, "next_token")),
]

INBOUND = [
    table(
        "enter_order",
        (0, b"O"),
        ref(1),
        (5, b"T", "side", "T sell_short"),
        number(6, 4, "shares", 5000),
        (10, b"AAPL    ", "symbol", "AAPL"),
        price(18, 8),
        (26, b"6", "time_in_force", "6 good_till_time"),
        (27, b"N", "display", "N non_display"),
        (28, b"A", "capacity", "A agency"),
        (29, b"Y", "intermarket_sweep", "Y eligible"),
        (30, b"A", "cross_type", "A after_hours_close"),
        client_id(31),
        *appendage(45, *ENTER_OPTIONS),
    ),
    table(
        "replace_order",
        (0, b"U"),
        ref(1, "previous_token", 41),
        ref(5),
        number(9, 4, "shares", 600),
        price(13, 8),
        (21, b"0", "time_in_force", "0 day"),
        (22, b"Y", "display", "Y anonymous"),
        (23, b"N", "intermarket_sweep", "N not_eligible"),
        client_id(24),
        *appendage(38, MINIMUM_QUANTITY, SIDE),
    ),
    table("cancel_order", (0, b"X"), ref(1), number(5, 4, "shares", 400)),
    table(
        "modify_order",
        (0, b"M"),
        ref(1),
        (5, b"T", "side", "T sell_short"),
        number(6, 4, "shares", 500),
        *appendage(10, SHARES_LOCATED, LOCATE_BROKER),
    ),
    table(
        "mass_cancel",
        (0, b"C"),
        ref(1),
        (5, b"ABCD", "firm", "ABCD"),
        (9, b"        ", "symbol", ""),
        *appendage(17, GROUP, SIDE),
    ),
    table("disable_order_entry", (0, b"D"), ref(1), (5, b"ABCD", "firm", "ABCD"), *appendage(9)),
    table("enable_order_entry", (0, b"E"), ref(1), (5, b"ABCD", "firm", "ABCD"), *appendage(9)),
    table("account_query", (0, b"Q")),
]
