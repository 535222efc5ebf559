from . import binary_head, number, price, run, table

TOKEN = (9, b"\x00\x01\x00\x02", "token", "65538")
BOTH_TOKENS = ((9, b"\x00\x00\x01\x01", "previous_token", "257"), (13, *TOKEN[1:]))
ROLES = {
    "code": 0x2D,
    "client": "firm",
    "investment_decision": "natural_person",
    "execution_decision": "algorithm",
}
ATTRIBUTES = {
    "code": 0xA8,
    "indicator": "removed",
    "internalized": True,
    "top_of_book": False,
    "self_trade": True,
}

TAGS = {
    1: (b"ACCOUNT 12ab", "clearing_account", "ACCOUNT 12ab"),
    2: (b"2", "clearing_account_type", "2 firm"),
    3: (b"CLR ", "clearing_firm", "CLR"),
    4: (b"client ref 15 c", "client_reference", "client ref 15 c"),
    5: (b"I", "cross_type", "I intraday"),
    6: (b"5", "dea_indicator", "5 direct_or_sponsored_access"),
    7: (b"M", "display", "M nordic_at_mid"),
    8: ((1_234_500).to_bytes(4), "display_price", "123.4500"),
    9: ((90).to_bytes(4), "display_shares", 90),
    10: ((600).to_bytes(2), "expire_time", 600),
    11: (b"ABCD", "firm", "ABCD"),
    12: (b"Y", "liquidity_provision", "Y yes"),
    13: ((130).to_bytes(4), "max_floor", 130),
    14: ((140).to_bytes(4), "minimum_quantity", 140),
    15: (b"desk 15   ", "user_order_reference", "desk 15"),
    16: ((20_260_316).to_bytes(4), "original_entry_date", 20_260_316),
    17: ((2**40 + 17).to_bytes(8), "original_order_reference", 2**40 + 17),
    18: (b"\xff\xff\xff\xfe", "peg_difference", -2),
    19: (b"R", "peg_type", "R primary"),
    20: ((20).to_bytes(4), "random_reserve", 20),
    21: ((2**40 + 21).to_bytes(8), "secondary_order_reference", 2**40 + 21),
    22: (b"3", "stp_action", "3 cancel_both"),
    23: (b"2", "stp_level", "2 firm"),
    24: (b"G1", "stp_trader_group", "G1"),
    25: (b"1", "time_in_force", "1 good_till_cancel"),
    26: (b"N", "trading_at_close", "N no"),
    27: (b"y", "order_condition", "y dark_periodic_sweep"),
    28: ((280).to_bytes(4), "cumulative_shares", 280),
    29: (b"5", "customer_capacity", "5 retail"),
    30: (b"C", "purestream_strategy", "C custom"),
    31: ((31).to_bytes(2), "purestream_minimum_rate", 31),
    32: ((320).to_bytes(2), "purestream_maximum_rate", 320),
    33: (b"F", "conditional_type", "F firm_up"),
    34: ((34).to_bytes(4), "firm_up_token", "34"),
}


def appendage(offset, *tags):
    rows = [row for tag in tags for row in ((bytes([1 + len(TAGS[tag][0]), tag]),), TAGS[tag])]
    return run(offset, (sum(len(row[0]) for row in rows).to_bytes(2),), *rows)


def order_book(offset):
    return (offset, (24_311).to_bytes(4), "symbol", "24311")


def user(offset):
    return (offset, b"TRD01 ", "user", "TRD01")


def about_an_order(name, letter, *rows):
    return table(name, *binary_head(letter), TOKEN, *rows)


OUTBOUND = [
    table("system_event", *binary_head(b"S"), (9, b"E", "event", "E end_of_day")),
    about_an_order(
        "accepted",
        b"A",
        price(13),
        number(17, 8, "order_reference", 2**40 + 5),
        (25, b"S", "side", "S sell"),
        order_book(26),
        number(30, 4, "shares", 2_000_000),
        user(34),
        number(40, 4, "execution_decision", 40),
        number(44, 4, "investment_decision", 44),
        number(48, 4, "client_id", 48),
        (52, b"\x2d", "party_role_qualifier", ROLES),
        (53, b"7", "capacity", "7 riskless_principal"),
        (54, b"H", "algo_indicator", "H algorithmic"),
        *appendage(55, *TAGS),
    ),
    table(
        "replaced",
        *binary_head(b"U"),
        *BOTH_TOKENS,
        price(17),
        number(21, 8, "order_reference", 2**40 + 6),
        (29, b"B", "side", "B buy"),
        order_book(30),
        number(34, 4, "shares", 700),
        user(38),
        *appendage(44, 7, 14),
    ),
    about_an_order("canceled", b"C", number(13, 4, "shares", 150), (17, b"N", "reason", "N bad_quote")),
    about_an_order(
        "executed",
        b"E",
        number(13, 4, "shares", 300),
        price(17),
        (21, b"S", "liquidity", "S purestream"),
        number(22, 4, "match", 40_017),
        (26, b"SEB ", "contra_firm", "SEB"),
        (30, b"3", "trading_mode", "3 trading_at_close"),
        (31, b"D", "transaction_category", "D dark"),
        (32, b"H", "algo_indicator", "H algorithmic"),
        (33, b"\xa8", "liquidity_attributes", ATTRIBUTES),
        (34, b"\x07", "last_market", "7 None"),
        (35, b"S", "benchmark", "S reference_price"),
    ),
    about_an_order(
        "broken_trade",
        b"B",
        number(13, 4, "match", 40_017),
        (17, b"X", "reason", "X external"),
        (18, b"P", "trading_mode", "P auction_on_demand"),
        (19, b"-", "transaction_category", "- none"),
        (20, b"H", "algo_indicator", "H algorithmic"),
    ),
    about_an_order("rejected", b"J", (13, b"\x00\x07", "reason", "7 None")),
    about_an_order("cancel_reject", b"I", (13, b"\x01\x02", "reason", "258 None")),
    about_an_order("cancel_pending", b"P", (13, b"A", "reason", "A auction_on_demand")),
    table("replace_pending", *binary_head(b"N"), *BOTH_TOKENS, (17, b"S", "reason", "S system_processing")),
    about_an_order("order_pending", b"M", (13, b"S", "reason", "S system_processing")),
    about_an_order("restated", b"T", (13, b"B", "reason", "B posted_in_lit_book"), *appendage(14, 8, 9, 21)),
    table(
        "good_till_cancel_canceled",
        *binary_head(b"G"),
        number(9, 4, "original_entry_date", 20_260_316),
        number(13, 8, "original_order_reference", 2**40 + 17),
        (21, b"\x00\x03", "reason", "3 None"),
    ),
    table("account_query_response", *binary_head(b"Q"), (9, b"\x00\x00\x01\x00", "next_token", "256")),
    table(
        "mmo_refresh_request",
        *binary_head(b"W"),
        (9, b"ABCD", "firm", "ABCD"),
        order_book(13),
        (17, b"P", "reason", "P None"),
    ),
    about_an_order(
        "market_maker_instruction_response",
        b"R",
        order_book(13),
        (17, b"E", "instruction", "E None"),
        (18, b"A", "add_or_remove", "A None"),
        (19, b"ABCD", "firm", "ABCD"),
        user(23),
        (29, b"Y", "status", "Y None"),
    ),
    about_an_order(
        "purestream_status", b"D", number(13, 2, "cumulative_rate", 15), (15, b"X", "status", "X off")
    ),
]

INBOUND = [
    table(
        "enter_order",
        (0, b"O"),
        (1, *TOKEN[1:]),
        (5, b"S", "side", "S sell"),
        number(6, 4, "shares", 2_000_000),
        order_book(10),
        price(14),
        user(18),
        number(24, 4, "execution_decision", 24),
        number(28, 4, "investment_decision", 28),
        number(32, 4, "client_id", 32),
        (36, b"\x2d", "party_role_qualifier", ROLES),
        (37, b"3", "capacity", "3 market_maker"),
        (38, b"H", "algo_indicator", "H algorithmic"),
        *appendage(39, *TAGS),
    ),
    table(
        "replace_order",
        (0, b"U"),
        (1, b"\x00\x00\x01\x01", "previous_token", "257"),
        (5, *TOKEN[1:]),
        number(9, 4, "shares", 700),
        price(13),
        user(17),
        *appendage(23, 4, 25),
    ),
    table("cancel_order", (0, b"X"), (1, *TOKEN[1:]), number(5, 4, "shares", 800), user(9)),
    table("account_query", (0, b"Q")),
    table(
        "market_maker_instruction",
        (0, b"M"),
        (1, *TOKEN[1:]),
        order_book(5),
        (9, b"E", "instruction", "E None"),
        (10, b"A", "add_or_remove", "A None"),
        (11, b"ABCD", "firm", "ABCD"),
        user(15),
    ),
]
