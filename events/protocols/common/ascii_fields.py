"""What OUCH 2.0 and RASH share: numbers spelled in digits, and a time stamp before the type."""

from functools import partial

from ...times import MILLISECOND
from . import codes as common
from .fields import Coded, Digits, Integer, Price
from .layout import Field, Layout
from .ouch_fields import BREAK_REASON, TOKEN

TYPE_AT = 8
MOST_TICKS = 2_000_000_000

AMOUNT = Digits(10, Price(8, most=MOST_TICKS, least=0))
SHARES = Digits(6, Integer(4, 1, 999_999))
QUANTITY = Digits(6, Integer(4, 0, 999_999))
SECONDS = Digits(5, Integer(4, 0, 99_999))
NUMBER = Digits(9, Integer(4, 0, 999_999_999), unique=True)
TIMESTAMP = Digits(8, Integer(8), unit=MILLISECOND, unique=True)

CANCEL_ORDER = Layout("X", "cancel_order", Field("token", 1, TOKEN), Field("shares", 15, QUANTITY, 0))

Outbound = partial(Layout, type_at=TYPE_AT)
_STAMP = Field("timestamp", 0, TIMESTAMP)
HEAD = (_STAMP, Field("token", 9, TOKEN))


def fill(liquidity: dict[str, str]) -> tuple[Field, ...]:
    return (
        *HEAD,
        Field("shares", 23, SHARES),
        Field("price", 29, AMOUNT),
        Field("liquidity", 39, Coded(liquidity), "A"),
        Field("match", 40, NUMBER),
    )


def canceled(reasons: dict[str, str]) -> Layout:
    return Outbound(
        "C", "canceled", *HEAD, Field("shares", 23, QUANTITY), Field("reason", 29, Coded(reasons), "U")
    )


def rejected(reasons: dict[str, str]) -> Layout:
    return Outbound("J", "rejected", *HEAD, Field("reason", 23, Coded(reasons), "O"))


SYSTEM_EVENT = Outbound("S", "system_event", _STAMP, Field("event", 9, Coded(common.SYSTEM_EVENT)))
BROKEN_TRADE = Outbound(
    "B", "broken_trade", *HEAD, Field("match", 23, NUMBER), Field("reason", 32, BREAK_REASON, "E")
)


def stamp(message: bytes) -> int | None:
    try:
        return TIMESTAMP.number(message[:8]) if len(message) > 8 else None
    except ValueError:
        return None


def starts_day(message: bytes) -> bool:
    return message[8:10] == b"SS"
