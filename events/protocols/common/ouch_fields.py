"""The fields that the Soup protocols share, and the head of a binary OUCH message."""

import re
import struct

from . import codes
from .fields import Coded, Integer, Price, Text
from .layout import Field, Layout

MARKET_PRICE = 0x7FFFFFFF
MOST_TICKS = 1_999_999_900
SYSTEM_HOURS = 99_999

TOKEN = Text(14, re.compile(r"[A-Za-z0-9 ]+").fullmatch, "letters, digits and spaces")
SYMBOL_RULE = (re.compile(r"[!-~][ -~]*").fullmatch, "printable ASCII, and not blank")
SYMBOL = Text(8, *SYMBOL_RULE)
FIRM = Text(4, re.compile(r"[A-Z0-9]*").fullmatch, "capital letters, or blank")
SIDE = Coded(codes.SIDE)
SHARES = Integer(4, 1, 999_999)
QUANTITY = Integer(4)
TRADE_PRICE = Price(4)
NUMBER = Integer(8)
SECONDS = Integer(4)
# The venue takes any other letter as "other".
CAPACITY = Coded(codes.CAPACITY, closed=False)
BBO_WEIGHT = Coded(codes.BBO_WEIGHT)
CUSTOMER_TYPE = Coded(codes.CUSTOMER_TYPE)
ORDER_STATE = Coded(codes.ORDER_STATE)
BREAK_REASON = Coded(codes.BREAK_REASON)

# Nasdaq adds strategies, and answers one that it does not know with a reject.
ROUTE = Coded(codes.ROUTE, width=4, closed=False)

STAMP = Field("timestamp", 1, NUMBER)
HEAD = (STAMP, Field("token", 9, TOKEN))
SYSTEM_EVENT = Layout("S", "system_event", STAMP, Field("event", 9, Coded(codes.SYSTEM_EVENT)))

_read_stamp = struct.Struct(">xQ").unpack_from


def stamp(message: bytes) -> int | None:
    nanoseconds: int | None = _read_stamp(message)[0] if len(message) >= 9 else None
    return nanoseconds


def starts_day(message: bytes) -> bool:
    return message[:1] == message[9:10] == b"S"
