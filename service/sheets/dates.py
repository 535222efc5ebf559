"""Dates and times as people, spreadsheets and brokers write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...events.memo import Memo
from ...events.times import EASTERN
from .numbers import is_blank, unwrapped

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan",
            "feb",
            "mar",
            "apr",
            "may maj mai",
            "jun",
            "jul",
            "aug",
            "sep",
            "oct okt",
            "nov",
            "dec des dez",
        ),
        1,
    )
    for name in names.split()
}
_ZONES: dict[str, tzinfo] = {
    **dict.fromkeys(("Z", "UTC", "GMT"), UTC),
    **dict.fromkeys(("ET", "EST", "EDT", "US/EASTERN", "AMERICA/NEW_YORK"), ZoneInfo(EASTERN)),
    **dict.fromkeys(("CT", "CST", "CDT"), ZoneInfo("America/Chicago")),
    **dict.fromkeys(("MST", "MDT"), ZoneInfo("America/Denver")),
    **dict.fromkeys(("PT", "PST", "PDT"), ZoneInfo("America/Los_Angeles")),
    **dict.fromkeys(("CET", "CEST"), ZoneInfo("Europe/Stockholm")),
    **dict.fromkeys(("EET", "EEST"), ZoneInfo("Europe/Helsinki")),
}
_CLOCK = re.compile(
    r"(?:^|[-T ;,_]+)(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::[0-9]{2}(?:[.,:][0-9]+)?)?(?P<rest>.*)"
    r"|(?:(?<=^[0-9]{8})[-T ;,_]*|[T ;,_]+)(?P<hh>[0-9]{2})(?P<mm>[0-9]{2})"
    r"[0-9]{2}(?:\.[0-9]+)?(?P<tail>[ Z+-].*)?$"
)
_AFTER_CLOCK = re.compile(
    r" ?(?:([AP])\.?M\.?)? ?(?:(?:UTC|GMT)?([-+])([0-9]{1,2}):?([0-9]{2})?|([A-Z/_]+))?"
)
_NUMERIC = re.compile(r"([0-9]{1,4})([-/. ]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_WEEKDAY = re.compile(r"^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\W+")
_SERIAL = re.compile(r"([3-6][0-9]{4})([.,][0-9]+)?")
_EPOCH = re.compile(r"([12][0-9]{9})(?:\.[0-9]+|(?:[0-9]{3}){0,3})")
_AS_OF = re.compile(r"\b(?:AS[ -]?OF|A/O)\b:? ?")
_MONTH_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE_IN_TEXT = re.compile(
    r"(?<![\w/.])(?:[0-9]{4}([-/.])[0-9]{1,2}\1[0-9]{1,2}|[0-9]{1,2}([-/.])[0-9]{1,2}\2(?:[0-9]{4}|[0-9]{2})"
    rf"|{_MONTH_NAME}[ -][0-9]{{1,2}}(?:st|nd|rd|th)?,?[ -]+[0-9]{{4}}"
    rf"|[0-9]{{1,2}}(?:st|nd|rd|th|\.)?[ -]{_MONTH_NAME},?[ -](?:[0-9]{{4}}|[0-9]{{2}})"
    r"|20[0-9]{2}[01][0-9][0-3][0-9](?!;[0-9]{6}))(?![0-9/])",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(
    r"(?<![0-9])([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,:]([0-9]{1,9}))?)? ?([AP](?=\.?M))?"
    r"|(?:^|[-T ;,_]|(?<=^[0-9]{8}))([0-9]{1,2})([0-9]{2})([0-9]{2})(?:\.([0-9]{1,9}))?()(?![0-9])"
)
_EXCEL_ZERO = datetime(1899, 12, 30, tzinfo=UTC)


class Moment(NamedTuple):
    """Each part is None where the cell does not give it. The time is to the minute."""

    day: date | None = None
    clock: time | None = None
    zone: tzinfo | None = None


def date_order(pattern: str) -> str:
    """From a pattern such as dmy, MM/DD/YYYY or %d.%m.%Y. Raises ValueError."""
    letters = {"day-first": "dmy", "month-first": "mdy"}.get(pattern, pattern).lower().replace("%b", "m")
    order = "".join(sorted("dmy", key=letters.find))
    if order not in ("dmy", "mdy", "ymd") or not set("dmy") <= set(letters):
        raise ValueError(f"{pattern!r} is not a date format; write dmy, mdy or ymd")
    return order


def zone_in(title: str) -> tzinfo | None:
    """The zone that a column's name states, as in `Time (UTC)`."""
    words = re.findall("[A-Z]{2,}(?![a-z])|[A-Za-z][a-z]+", title)
    return next((_ZONES[word.upper()] for word in words if word.upper() in _ZONES), None)


def settle_order(cells: Iterable[str]) -> tuple[str, str | None]:
    """The order of day and month in a column, and a cell that is in doubt if the column does not show it."""
    shown, ambiguous = set(), []
    for text in {_split(cell)[0] for cell in cells}:
        parts = _NUMERIC.fullmatch(text)
        if parts and len(parts[1]) <= 2:
            first, second = int(parts[1]), int(parts[3])
            if (first > 12) != (second > 12):
                shown.add("dmy" if first > 12 else "mdy")
            elif first != second and first <= 12 and parts[2] != ".":
                ambiguous.append(text)
    return (shown.pop(), None) if len(shown) == 1 else ("dmy", min(ambiguous, default=None))


def dates_in(text: str) -> list[str]:
    """What looks like a date in a line of prose."""
    return [found[0] for found in _DATE_IN_TEXT.finditer(text)]


def seconds_in(cell: str) -> float | None:
    """A number that puts the times of one day and column in order, or None if the cell has no time."""
    if _EPOCH.fullmatch(cell):
        return float(f"{cell[:10]}.{cell[10:].lstrip('.')}") % 86_400
    if re.fullmatch(r"([3-6][0-9]{4}|0)[.,][0-9]+", cell):
        return float(cell.replace(",", ".")) % 1 * 86_400
    clock = _TIME_OF_DAY.search(cell[:80].upper())
    if clock is None:
        return None
    hour, minute, second, fraction, half = clock.groups()[:5] if clock[1] else clock.groups()[5:]
    hours = int(hour) % 12 + 12 * (half == "P") if half else int(hour)
    return hours * 3600 + int(minute) * 60 + float(f"{second or 0}.{fraction or 0}")


class MomentReader:
    def __init__(self, order: str) -> None:
        self._dates: Memo[str, date] = Memo(lambda text: _date(text, order))

    def read(self, cell: str) -> Moment:
        """Raises ValueError."""
        if is_blank(cell) or cell == "MULTI":
            return Moment()
        if serial := _SERIAL.fullmatch(cell):
            moment = _EXCEL_ZERO + timedelta(days=float(cell.replace(",", ".")))
            return Moment(moment.date(), moment.time() if serial[2] else None)
        if epoch := _EPOCH.fullmatch(cell):
            moment = datetime.fromtimestamp(int(epoch[1]), UTC)
            return Moment(moment.date(), moment.time(), UTC)
        day, clock = _split(cell)
        try:
            return Moment(self._dates[day] if day else None, *(_clock(clock) if clock else ()))
        except (ValueError, KeyError):
            raise ValueError(f"{cell[:40]!r} is not a date or time") from None


def _split(cell: str) -> tuple[str, re.Match[str] | None]:
    # In `03/19/2026 as of 03/17/2026` the first is the day of booking.
    text = _AS_OF.split(unwrapped(cell[:80]).upper())[-1].rstrip(")")
    clock = _CLOCK.search(text)
    return _WEEKDAY.sub("", text[: clock.start()] if clock else text), clock


def _clock(clock: re.Match[str]) -> tuple[time, tzinfo | None]:
    rest = _AFTER_CLOCK.fullmatch(clock["rest"] or clock["tail"] or "")
    if rest is None:
        raise ValueError(clock[0])
    half, sign, hours, minutes, name = rest.groups()
    hour = int(clock["hour"] or clock["hh"])
    if half:
        hour = hour % 12 + 12 * (half == "P")
    zone = _ZONES[name] if name else None
    if sign:
        zone = timezone(timedelta(hours=int(sign + hours), minutes=int(sign + (minutes or "0"))))
    return time(hour, int(clock["minute"] or clock["mm"])), zone


def _date(text: str, order: str) -> date:
    numbers = re.findall("[0-9]+", text)
    if name := re.search("[A-Z]{3,}", text):
        day, year = numbers[::-1] if numbers and len(numbers[0]) == 4 else numbers
        parts = {"d": day, "m": str(_MONTHS[name[0][:3].lower()]), "y": year}
    elif re.fullmatch(r"20[0-9]{2}[01][0-9]{3}(\.0+)?", text):
        parts = {"y": text[:4], "m": text[4:6], "d": text[6:8]}
    elif _NUMERIC.fullmatch(text):
        parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
        if int(parts["m"]) > 12 and len(numbers[0]) < 4:
            parts["d"], parts["m"] = parts["m"], parts["d"]
    else:
        raise ValueError(text)
    year_number = int(parts["y"]) + (2000 if len(parts["y"]) == 2 else 0)
    if not 1970 <= year_number <= 2261:
        raise ValueError(text)
    return date(year_number, int(parts["m"]), int(parts["d"]))
