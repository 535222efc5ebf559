"""RASH 1.1's messages."""

import re
from collections.abc import Mapping
from typing import Any

from msgspec import Struct

from ..common import ascii_fields
from ..common import codes as common
from ..common.ascii_fields import AMOUNT, HEAD, NUMBER, QUANTITY, SECONDS, SHARES, Outbound
from ..common.fields import CappedPrice, Coded, Digits, Text, ticks_of
from ..common.layout import Field, Layout, Messages
from ..common.ouch_fields import CAPACITY, CUSTOMER_TYPE, FIRM, ROUTE, SIDE, SYMBOL, SYSTEM_HOURS, TOKEN
from . import codes

# A pegged order with no cap has a price of zero.
LIMIT = CappedPrice(8, market=(0,), most=ascii_fields.MOST_TICKS)
SIGN = Coded(codes.SIGN)
SWEEP = Coded(codes.SWEEP)
TRADE_NOW = Coded(codes.TRADE_NOW)
CUSTOMER_ID = Text(32, re.compile(r"([!-~][ -~]*)?").fullmatch, "printable ASCII, with no space in front")


def _usual_peg(values: Mapping[str, Any]) -> str:
    return "P" if values["price"] is None else "N"


def _terms(at: int, displays: dict[str, str]) -> tuple[Field, ...]:
    """The run of fields from the side to the display, which an Accepted echoes at another offset."""
    return (
        Field("side", at, SIDE),
        Field("shares", at + 1, SHARES),
        Field("symbol", at + 7, SYMBOL),
        Field("price", at + 15, Digits(10, LIMIT)),
        Field("time_in_force", at + 25, SECONDS, SYSTEM_HOURS),
        Field("firm", at + 30, FIRM, ""),
        Field("display", at + 34, Coded(displays), "Y"),
    )


def _handling(at: int) -> tuple[Field, ...]:
    """Likewise the run from the minimum quantity to the customer's id."""
    return (
        Field("minimum_quantity", at, QUANTITY, 0),
        Field("max_floor", at + 6, QUANTITY, 0),
        Field("peg_type", at + 12, Coded(codes.PEG_TYPE), _usual_peg),
        Field("peg_sign", at + 13, SIGN, "+"),
        Field("peg_difference", at + 14, AMOUNT, 0),
        Field("discretion_price", at + 24, AMOUNT, 0),
        Field("discretion_peg_type", at + 34, Coded(codes.DISCRETION_PEG_TYPE), "N"),
        Field("discretion_peg_sign", at + 35, SIGN, "+"),
        Field("discretion_peg_difference", at + 36, AMOUNT, 0),
        Field("capacity", at + 46, CAPACITY, "A"),
        Field("random_reserve", at + 47, QUANTITY, 0),
        Field("route", at + 53, ROUTE, "INET"),
        Field("customer_id", at + 57, CUSTOMER_ID, ""),
    )


def _order_rule(order: dict[str, Any]) -> None:
    if order["price"] is None and order["peg_type"].code == "N":
        raise ValueError("a price of zero needs a peg_type, or the venue drops the line")
    for peg in ("peg", "discretion_peg"):
        has_difference = order[f"{peg}_sign"].code != "+" or ticks_of(order[f"{peg}_difference"])
        if has_difference and order[f"{peg}_type"].code == "N":
            raise ValueError(f"without a {peg}_type, {peg}_sign must be '+' and {peg}_difference 0")
    if order["random_reserve"] >= (order["max_floor"] or order["shares"]):
        raise ValueError("random_reserve must be less than max_floor")


ENTER_ORDER = Layout(
    "O",
    "enter_order",
    Field("token", 1, TOKEN),
    *_terms(15, codes.DISPLAY),
    *_handling(50),
    Field("customer_type", 139, CUSTOMER_TYPE, "N", optional=True),
    Field("trade_now", 140, TRADE_NOW, optional=True),
    rule=_order_rule,
)
ENTER_ORDER_WITH_CROSS = Layout(
    "Q",
    "enter_order_with_cross",
    Field("token", 1, TOKEN),
    *_terms(15, codes.CROSS_DISPLAY),
    *_handling(50),
    Field("intermarket_sweep", 139, SWEEP, "N"),
    Field("cross_type", 140, Coded(codes.ENTERED_CROSS_TYPE), "N"),
    Field("customer_type", 141, CUSTOMER_TYPE, "N", optional=True),
    Field("trade_now", 142, TRADE_NOW, optional=True),
    rule=_order_rule,
)

_ECHO = (*HEAD, *_terms(23, codes.CROSS_DISPLAY), Field("order_reference", 58, NUMBER, 0), *_handling(67))
_FILL = ascii_fields.fill(codes.LIQUIDITY)

# The revision history gives both Accepted messages a customer type, which their tables lack.
ACCEPTED = Outbound("A", "accepted", *_ECHO, Field("customer_type", 156, CUSTOMER_TYPE, optional=True))
ACCEPTED_WITH_CROSS = Outbound(
    "R",
    "accepted_with_cross",
    *_ECHO,
    Field("intermarket_sweep", 156, SWEEP, "N"),
    Field("cross_type", 157, Coded(codes.CROSS_TYPE), "N"),
    Field("customer_type", 158, CUSTOMER_TYPE, optional=True),
)
CANCELED = ascii_fields.canceled(codes.CANCEL_REASON)
REJECTED = ascii_fields.rejected(codes.REJECT_REASON)
EXECUTED = Outbound("E", "executed", *_FILL)
EXECUTED_WITH_REFERENCE_PRICE = Outbound(
    "G",
    "executed_with_reference_price",
    *_FILL,
    Field("reference_price", 49, AMOUNT),
    Field("reference_price_type", 59, Coded(common.REFERENCE_PRICE_TYPE), "I"),
)
TRADE_CORRECTION = Outbound(
    "F", "trade_correction", *_FILL, Field("reason", 49, Coded(common.CORRECTION_REASON), "N")
)


def stamp_first(message: bytes) -> bytes:
    """The Trade Correction table alone puts the type before the time stamp. We read it both ways."""
    return message[1:9] + b"F" + message[9:] if message[:1] == b"F" else message


class _Outbound(Messages):
    def read(self, message: bytes) -> Struct:
        return super().read(stamp_first(message))


INBOUND = Messages(ENTER_ORDER, ENTER_ORDER_WITH_CROSS, ascii_fields.CANCEL_ORDER)
OUTBOUND = _Outbound(
    ascii_fields.SYSTEM_EVENT,
    ACCEPTED,
    ACCEPTED_WITH_CROSS,
    CANCELED,
    REJECTED,
    EXECUTED,
    ascii_fields.BROKEN_TRADE,
    EXECUTED_WITH_REFERENCE_PRICE,
    TRADE_CORRECTION,
    type_at=ascii_fields.TYPE_AT,
)
