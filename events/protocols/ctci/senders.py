"""Who wrote an output: Nasdaq, or a subscriber, whose ADMIN text is free and may quote anything.

Only Nasdaq's applications send types other than ADMIN. But they acknowledge cancels and replaces as ADMIN
too, so there the originator must tell.
"""

import re
from contextlib import suppress
from typing import Literal

from .applications import describe_output
from .notices import read_notice
from .outputs import Output

MOST_ORIGINATORS = 256

_MNEMONICS = ("HSW", "SOE", "ITS", "ACE", "ACT")
"""How the originator codes of Nasdaq's applications begin (section 3.1.1). Others are learned."""
_STATION = re.compile(r"[A-Z]{4}")
"""A station's id begins with its firm's."""
_NEVER_ADMIN = re.compile(r"accepted|reinstated|rejected|\w*(executed|killed)")
_APPLICATION_WORDS = re.compile(
    r"\.SM\b|\bUR (OUT|HERE|REJ|UPD)\b|\bLVS \d|\bON (MKT|[\d.]+ (\w+ )?LMT)\b"
    r"|^\W*(CXL )?(BOT|SLD|SLD SHRT|FILLS)\W*$|^[A-Z]{1,4} ?\d{1,4}/\d{6}$|[^\n\a\t -~]",
    re.MULTILINE,
)
_HARMLESS = re.compile(
    rb"^(?:\S?MSOS:|(?:[TC]T(?:EN|AL|UD|NW|AJ|N[PT]|F[PBR])|[TC]C(?:LK|BK|ER|AN|DE|NW|AK|BT|ST|RC|SR))\b)",
    re.MULTILINE,
)
_EXECUTION_WORDS = re.compile(rb"\.SM\b|\bLVS\b|\bFILLS\b|\bLMT\b|^(?:CXL )?(?:BOT|SLD)\b", re.MULTILINE)


def sender_of(
    output: Output, nasdaqs: list[str], admin_code: str | None
) -> Literal["nasdaq", "subscriber", "unknown"]:
    """`nasdaqs` have sent other types. `admin_code` is what a station shows for any ADMIN's originator."""
    code = output.originator
    if output.kind not in ("admin", None) or code == "SWITCH":
        return "nasdaq"
    if not code or code == admin_code:
        return "unknown"
    if code in nasdaqs:
        return "nasdaq"
    is_like_nasdaqs = code.startswith(_MNEMONICS) or any(code[:3] == other[:3] for other in nasdaqs)
    if _STATION.match(code):
        # Without the type, it takes more to look like a station: a changed mnemonic must lose no fill.
        is_station = output.kind == "admin" or code[-1].isdigit()
        return "subscriber" if is_station and not is_like_nasdaqs else "unknown"
    return "nasdaq" if is_like_nasdaqs else "unknown"


def is_free_text(output: Output, nasdaqs: list[str], admin_code: str | None) -> bool:
    sender = sender_of(output, nasdaqs, admin_code)
    if sender != "unknown" or output.kind != "admin":
        return sender == "subscriber"
    with suppress(ValueError):
        return _NEVER_ADMIN.fullmatch(describe_output(output.body)["type"]) is not None
    return read_notice(output.body) is not None


def resembles_application(body: list[str]) -> bool:
    """Whether ADMIN text that fits no layout may be a garbled report, and no announcement."""
    return _APPLICATION_WORDS.search("\n".join(body)) is not None


def is_harmless(message: bytes) -> bool:
    """Trade reporting's and risk management's messages (section 6) and exposure warnings change no order."""
    return _HARMLESS.search(message) is not None and _EXECUTION_WORDS.search(message) is None
