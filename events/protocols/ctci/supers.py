"""The functions of a SUPER message (section 2.4.2)."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import msgspec
from msgspec import Struct

from .inputs import LAST_NUMBER, Input

LAST_RETRIEVAL = 65_535
MOST_RETRIEVED = 15
"""By one request."""

DESTRUCTIVE = ("good_night", "reset_order_seq", "revert_to_seq_1")
RETRIEVALS = ("rtvl_out", "rtvl_last_out", "number_gap")

# Each function's text, and the fields that must follow it.
_FUNCTIONS = {
    "good_morning": ("GOOD MORNING", ""),
    "good_night": ("GOOD NIGHT", ""),
    "suspend_seq_check": ("SUSPEND SEQ CHECK", ""),
    "allow_seq_check": ("ALLOW SEQ CHECK", ""),
    "system_check": ("SYSTEM CHECK", ""),
    "reset_order_seq": ("RESET ORDER SEQ", r" (?:ANY|(?P<sequence>\d{1,4}))"),
    "revert_to_seq_1": ("REVERT TO SEQ 1", ""),
    "restart_last_rcvd": ("RESTART LAST RCVD", r" (?P<sequence>\d{1,4})"),
    "rtvl_last_out": ("RTVL LAST OUT", r"(?: (?P<count>\d{1,2}))?"),
    "rtvl_out": ("RTVL OUT", r" (?P<retrieval>\d{1,6})(?: (?P<count>\d{1,2}))?"),
    "number_gap": ("NUMBER GAP", r" (?P<retrieval>\d{1,6})(?: (?P<second_retrieval>\d{1,6}))?"),
}
_OPTIONS = r"(?: ROUTE=(?P<route>\S{1,6})| ID=(?P<station>\S{1,6})){0,2}"
_PATTERNS = {
    name: re.compile(text + fields + (_OPTIONS if name in RETRIEVALS else ""), re.ASCII)
    for name, (text, fields) in _FUNCTIONS.items()
}
_RANGES = {"count": MOST_RETRIEVED, "retrieval": LAST_RETRIEVAL, "second_retrieval": LAST_RETRIEVAL}


class Super(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    function: str
    sequence: int | None = None
    """With reset_order_seq, None is ANY."""
    retrieval: int | None = None
    second_retrieval: int | None = None
    count: int | None = None
    route: str | None = None
    station: str | None = None

    def message(self, origin: str = "") -> Input:
        lines = [_FUNCTIONS[self.function][0]]
        if self.sequence is not None:
            lines.append(f"{self.sequence:04d}")
        elif self.function == "reset_order_seq":
            lines.append("ANY")
        forms = {" {:05d}": (self.retrieval, self.second_retrieval), " {:02d}": (self.count,)}
        lines[0] += "".join(form.format(n) for form, ns in forms.items() for n in ns if n is not None)
        lines[0] += (f" ROUTE={self.route}" if self.route else "") + (
            f" ID={self.station}" if self.station else ""
        )
        return Input(origin, "", "SUPER", "", lines)

    def retrieval_numbers(self, after: Callable[[int, int], int]) -> list[int]:
        """Those that it names. `after` gives the number that comes so many steps after another."""
        if self.retrieval is None:
            return []
        if self.second_retrieval is not None:
            return [self.retrieval, self.second_retrieval]
        return [after(self.retrieval, steps) for steps in range(self.count or 1)]


def read_super(body: list[str]) -> Super:
    """Raises ValueError."""
    text = " ".join(" ".join(body).split())
    for function, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(text):
            fields = {name: value for name, value in found.groupdict().items() if value is not None}
            numbers = {name: int(fields[name]) for name in fields.keys() - {"route", "station"}}
            request = msgspec.convert({"function": function, **fields, **numbers}, Super)
            _check_ranges(request)
            return request
    raise ValueError(f"{text[:60]!r} is not a SUPER function in the form that the switch takes")


def super_from(fields: Mapping[str, Any]) -> Super:
    """Raises ValueError."""
    try:
        request = msgspec.convert(dict(fields), Super)
    except msgspec.ValidationError as error:
        raise ValueError(str(error)) from None
    if request.function not in _FUNCTIONS:
        raise ValueError(f"unknown function {request.function[:60]!r}; use one of {', '.join(_FUNCTIONS)}")
    _check_ranges(request)
    if read_super(request.message().body) != request:
        raise ValueError(f"{request.function} does not take these fields")
    return request


def _check_ranges(request: Super) -> None:
    for name, most in _RANGES.items():
        if (value := getattr(request, name)) is not None and not 1 <= value <= most:
            raise ValueError(f"{name} must be 1 to {most}")
    least = 0 if request.function == "restart_last_rcvd" else 1
    if request.sequence is not None and not least <= request.sequence <= LAST_NUMBER:
        raise ValueError(f"sequence must be {least} to {LAST_NUMBER}")
