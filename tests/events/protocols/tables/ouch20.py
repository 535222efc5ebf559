from . import ascii_head, table, token

SYSTEM_EVENT = table("system_event", *ascii_head(b"S"), (9, b"S", "event", "S start_of_day"))
BROKEN_TRADE = table(
    "broken_trade",
    *ascii_head(b"B"),
    token(9),
    (23, b"000040017", "match", 40_017),
    (32, b"X", "reason", "X external"),
)
CANCEL_ORDER = table("cancel_order", (0, b"X"), token(1), (15, b"000800", "shares", 800))

OUTBOUND = [
    SYSTEM_EVENT,
    table(
        "accepted",
        *ascii_head(b"A"),
        token(9),
        (23, b"U", "side", "U sell_short"),
        (24, b"000700", "shares", 700),
        (30, b"INTC  ", "symbol", "INTC"),
        (36, b"0001234567", "price", "123.4567"),
        (46, b"99998", "time_in_force", 99_998),
        (51, b"ABCD", "firm", "ABCD"),
        (55, b"Z", "display", "Z changed_to_non_display"),
        (56, b"987654321", "order_reference", 987_654_321),
        (65, b"R", "capacity", "R riskless"),
    ),
    table(
        "canceled",
        *ascii_head(b"C"),
        token(9),
        (23, b"000150", "shares", 150),
        (29, b"D", "reason", "D downtick"),
    ),
    table(
        "executed",
        *ascii_head(b"E"),
        token(9),
        (23, b"000300", "shares", 300),
        (29, b"0001234500", "price", "123.4500"),
        (39, b"M", "liquidity", "M opening_cross_non_billable"),
        (40, b"000040017", "match", 40_017),
    ),
    BROKEN_TRADE,
    table("rejected", *ascii_head(b"J"), token(9), (23, b"X", "reason", "X invalid_price")),
]

INBOUND = [
    table(
        "enter_order",
        (0, b"O"),
        token(1),
        (15, b"E", "side", "E sell_short"),
        (16, b"999999", "shares", 999_999),
        (22, b"GOOGLE", "symbol", "GOOGLE"),
        (28, b"2000000000", "price", "200000.0000"),
        (38, b"00030", "time_in_force", 30),
        (43, b"    ", "firm", ""),
        (47, b"N", "display", "N non_display"),
        (48, b"P", "capacity", "P principal"),
    ),
    CANCEL_ORDER,
]
