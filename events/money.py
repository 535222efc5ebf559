"""Money is an integer count of millionths inside, and a decimal string outside."""

import re
from decimal import Decimal

SCALE = 1_000_000
"""Millionths: CTCI prices have six decimals."""

TICK = 100
"""One unit of a four-decimal wire price."""

_AMOUNT = re.compile(r"(-?)([0-9]{0,18})(?:\.([0-9]{0,18}))?")


def money_text(amount: int) -> str:
    """At least four decimals, and all six where they matter."""
    whole, part = divmod(abs(amount), SCALE)
    sign = "-" if amount < 0 else ""
    return f"{sign}{whole}.{part:06d}" if part % TICK else f"{sign}{whole}.{part // TICK:04d}"


def quotient_text(amount: int, divisor: int) -> str:
    """`amount / divisor` to eight decimals, less the zeros that follow the fourth."""
    scaled = divide(amount * 100, divisor)
    whole, part = divmod(abs(scaled), SCALE * 100)
    digits = f"{part:08d}"
    return f"{'-' if scaled < 0 else ''}{whole}.{digits[:4]}{digits[4:].rstrip('0')}"


def divide(amount: int, divisor: int) -> int:
    """Division by a positive number, with halves rounded away from zero."""
    rounded = (2 * abs(amount) + divisor) // (2 * divisor)
    return -rounded if amount < 0 else rounded


def parse_money(value: str | int | Decimal) -> int:
    """Raises ValueError rather than round."""
    text = format(value, "f") if isinstance(value, Decimal) else str(value).strip()
    match = _AMOUNT.fullmatch(text)
    if match is None or not (match[2] or match[3]):
        raise ValueError(f"{text!r} is not a decimal amount")
    decimals = (match[3] or "").rstrip("0")
    if len(decimals) > 6:
        raise ValueError(f"{text!r} has more than six decimals")
    amount = int(match[2] or 0) * SCALE + int(decimals.ljust(6, "0"))
    return -amount if match[1] else amount
