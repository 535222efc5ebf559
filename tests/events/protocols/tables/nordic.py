from . import binary_head, number, previous_token, price, run, table, token
from .ouch42 import SYSTEM_EVENT

SIDE = (b"S", "side", "S sell")
QUANTITY = ((2_000_000).to_bytes(4), "shares", 2_000_000)
ORDER_BOOK = ((1003).to_bytes(4), "symbol", "1003")
TIME_IN_FORCE = (b"6", "time_in_force", "6 good_till_time")
EXPIRE_TIME = (b"\x01\x2c", "expire_time", 300)
FIRM = (b"SEB ", "firm", "SEB")
DISPLAY = (b"N", "display", "N non_display")
CAPACITY = (b"8", "capacity", "8 issuer_holding_deal")
USER = (b"TRD01 ", "user", "TRD01")
CLIENT_REFERENCE = (b"back office 1  ", "client_reference", "back office 1")
ORDER_REFERENCE = (b"front 2   ", "user_order_reference", "front 2")
CLEARING_FIRM = (b"CLRF", "clearing_firm", "CLRF")
CLEARING_ACCOUNT = (b"ACCOUNT-0003", "clearing_account", "ACCOUNT-0003")
MINIMUM_QUANTITY = ((50).to_bytes(4), "minimum_quantity", 50)
CROSS_TYPE = (b"A", "cross_type", "A auction_on_demand")
STP_LEVEL = (b"3", "stp_level", "3 trader_group")
STP_ACTION = (b"4", "stp_action", "4 transfer")
STP_TRADER_GROUP = (b"G1", "stp_trader_group", "G1")
CLEARING_ACCOUNT_TYPE = (b"2", "clearing_account_type", "2 firm")
CLIENT = ((11).to_bytes(4), "client_id", 11)
INVESTMENT_DECISION = ((12).to_bytes(4), "investment_decision", 12)
EXECUTION_WITHIN_FIRM = ((13).to_bytes(4), "execution_decision", 13)
LIQUIDITY_PROVISION = (b"Y", "liquidity_provision", "Y yes")
ALGO = (b"H", "algo_indicator", "H algorithmic")
PEG_TYPE = (b"M", "peg_type", "M midpoint")
DEA = (b"5", "dea_indicator", "5 direct_or_sponsored_access")
TRADING_AT_CLOSE = (b"N", "trading_at_close", "N no")
PARTY_ROLE = (
    bytes([0b00_10_11_01]),
    "party_role_qualifier",
    {
        "code": 45,
        "client": "firm",
        "investment_decision": "natural_person",
        "execution_decision": "algorithm",
    },
)

# Each list is in the order of its message's bits.
ENTER_OPTIONS = [
    *(TIME_IN_FORCE, EXPIRE_TIME, DISPLAY, CAPACITY),
    *(CLIENT_REFERENCE, ORDER_REFERENCE, CLEARING_FIRM, CLEARING_ACCOUNT),
    *(MINIMUM_QUANTITY, CROSS_TYPE, STP_LEVEL, STP_ACTION),
    *(STP_TRADER_GROUP, CLEARING_ACCOUNT_TYPE, CLIENT, INVESTMENT_DECISION),
    *(EXECUTION_WITHIN_FIRM, LIQUIDITY_PROVISION, ALGO, PEG_TYPE),
    *(PARTY_ROLE, DEA, TRADING_AT_CLOSE),
]
REPLACE_OPTIONS = [
    *(TIME_IN_FORCE, EXPIRE_TIME, DISPLAY, CLIENT_REFERENCE),
    *(ORDER_REFERENCE, CLEARING_FIRM, CLEARING_ACCOUNT, MINIMUM_QUANTITY),
    *(CROSS_TYPE, CLEARING_ACCOUNT_TYPE),
]
ACCEPTED_OPTIONS = [
    *(SIDE, QUANTITY, ORDER_BOOK, TIME_IN_FORCE),
    *(EXPIRE_TIME, FIRM, DISPLAY, CAPACITY),
    *(USER, CLIENT_REFERENCE, ORDER_REFERENCE, CLEARING_FIRM),
    *(CLEARING_ACCOUNT, MINIMUM_QUANTITY, CROSS_TYPE, STP_LEVEL),
    *(STP_ACTION, STP_TRADER_GROUP, CLEARING_ACCOUNT_TYPE, CLIENT),
    *(INVESTMENT_DECISION, EXECUTION_WITHIN_FIRM, LIQUIDITY_PROVISION, ALGO),
    *(DEA, PEG_TYPE, PARTY_ROLE, TRADING_AT_CLOSE),
]
REPLACED_OPTIONS = [
    *(SIDE, QUANTITY, ORDER_BOOK, TIME_IN_FORCE),
    *(EXPIRE_TIME, FIRM, DISPLAY, USER),
    *(CLIENT_REFERENCE, ORDER_REFERENCE, CLEARING_FIRM, CLEARING_ACCOUNT),
    *(MINIMUM_QUANTITY, CROSS_TYPE, CLEARING_ACCOUNT_TYPE),
]


def accepted(bit_fields, *options):
    head = (*binary_head(b"A"), token(9), price(23), number(27, 8, "order_reference", 2**40 + 5))
    return table("accepted", *head, (35, bytes(bit_fields)), *run(39, *options))


def replaced(bit_fields, *options):
    head = (*binary_head(b"U"), previous_token(9), token(23), price(37), number(41, 8, "order_reference", 6))
    return table("replaced", *head, (49, bytes(bit_fields)), *run(53, *options))


def enter_order(bit_fields, *options):
    terms = ((15, *SIDE), (16, *QUANTITY), (20, *ORDER_BOOK), price(24), (28, *FIRM), (32, *USER))
    return table("enter_order", (0, b"O"), token(1), *terms, (38, bytes(bit_fields)), *run(42, *options))


def replace_order(bit_fields, *options):
    head = ((0, b"U"), previous_token(1), token(15), (29, *QUANTITY), price(33), (37, *USER))
    return table("replace_order", *head, (43, bytes(bit_fields)), *run(47, *options))


OUTBOUND = [
    SYSTEM_EVENT,
    accepted([255, 255, 255, 15], *ACCEPTED_OPTIONS),
    replaced([255, 127, 0, 0], *REPLACED_OPTIONS),
    table(
        "canceled",
        *binary_head(b"C"),
        token(9),
        number(23, 4, "shares", 150),
        (27, b"S", "reason", "S supervisory"),
    ),
    table("cancel_pending", *binary_head(b"P"), token(9), (23, b"A", "reason", "A auction_on_demand")),
    table(
        "replace_pending",
        *binary_head(b"N"),
        previous_token(9),
        token(23),
        (37, b"A", "reason", "A auction_on_demand"),
    ),
    table(
        "executed",
        *binary_head(b"E"),
        token(9),
        number(23, 4, "shares", 300),
        price(27),
        (31, b"G", "liquidity", "G trading_at_close"),
        number(32, 4, "match", 2**31 + 9),
        (36, b"NON ", "contra_firm", "NON"),
        (40, b"K", "trading_mode", "K closing_auction"),
        (41, b"D", "transaction_category", "D dark"),
        (42, b"H", "algo_indicator", "H algorithmic"),
        (
            43,
            bytes([0b1_0_1_01_000]),
            "liquidity_attributes",
            {
                "code": 168,
                "indicator": "removed",
                "internalized": True,
                "top_of_book": False,
                "self_trade": True,
            },
        ),
    ),
    table(
        "broken_trade",
        *binary_head(b"B"),
        token(9),
        number(23, 4, "match", 2**31 + 9),
        (27, b"E", "reason", "E erroneous"),
        (28, b"2", "trading_mode", "2 continuous"),
        (29, b"-", "transaction_category", "- none"),
        (30, b"-", "algo_indicator", "- not_algorithmic"),
    ),
    table("rejected", *binary_head(b"J"), token(9), (23, b"K", "reason", "K invalid_short_code")),
    table(
        "mmo_refresh_request",
        *binary_head(b"W"),
        (9, *FIRM),
        (13, *ORDER_BOOK),
        (17, b"A", "reason", "A aggressive"),
    ),
]

INBOUND = [
    enter_order([255, 255, 127, 0], *ENTER_OPTIONS),
    replace_order([255, 3, 0, 0], *REPLACE_OPTIONS),
    table("cancel_order", (0, b"X"), token(1), number(15, 4, "shares", 400), (19, *USER)),
]
