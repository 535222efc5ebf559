"""Numbers and ids as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal

from ...events.money import SCALE

_LARGEST = 10**12
# ¤ is the euro sign of Latin-9, read as Windows-1252.
UNIT = (
    r"(?:(?:US|CA|C|A)?\$|[€£¥¤]|USD|EUR|SEK|DKK|NOK|ISK|GBP|CHF|CAD|kr\.?"
    r"|shares?|shs?\.?|pcs\.?|stk?\.?|kpl)"
)
_DRESSED = re.compile(
    rf"(?:@ ?)?(?P<before>[-+(]?) ?{UNIT}? ?(?P<sign>[-+(]?) ?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]{0,40}[0-9.])?)(?P<exponent>e[-+]?[0-9]{1,2})?"
    rf" ?(?P<after>[-)]?) ?{UNIT}?(?P<last>\)?)",
    re.IGNORECASE,
)
_LOOK_ALIKES = str.maketrans("−–’", "--'")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_FORMS = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*)"
        rf"(?:[{mark}](?P<part>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_SPREADSHEET_NUMBER = re.compile(r"[0-9]+[.,]0{1,2}|[0-9]+\.0{4,}|[1-9][0-9]{0,2}(?:[,. ][0-9]{3})+(?:\.0+)?")
_EXPONENT = re.compile(r"([0-9])[.,]?([0-9]*)E\+([0-9]{1,2})|([0-9])[.,]([0-9]+)E([0-9]{1,2})")
_DATE_OR_TIME = re.compile(r"[0-9]{1,4}[-/.:][0-9]{1,2}[-/.:][0-9]|[0-9]{1,2}:[0-9]{2}")
_NO_VALUE = frozenset(("", "-", "--", "N/A", "NA", "#N/A", "NULL", "NONE", "NAN"))


def is_blank(cell: str) -> bool:
    return cell.upper() in _NO_VALUE


def is_figure(cell: str) -> bool:
    """Whether the cell is a number, or begins as a date or a time of day does."""
    if cell.lstrip("-").replace(".", "", 1).isdecimal():
        return True
    return bool(_DATE_OR_TIME.match(cell) or _DRESSED.fullmatch(cell[:80].translate(_LOOK_ALIKES)))


def read_number(cell: str, mark: str) -> Decimal:
    """`mark` is the decimal mark for a cell such as 1,234 that does not show its own. Raises ValueError."""
    dressed = _DRESSED.fullmatch(unwrapped(cell).translate(_LOOK_ALIKES))
    if dressed is not None:
        signs = "".join(dressed.group("before", "sign", "after", "last"))
        form = _FORMS[mark].fullmatch(dressed["digits"]) or _FORMS[other_mark(mark)].fullmatch(
            dressed["digits"]
        )
        if form and (form["whole"] or form["part"]) and signs in ("", "+", "-", "()"):
            whole = re.sub("[^0-9]", "", form["whole"])
            number = Decimal(f"{whole or 0}.{form['part'] or 0}{dressed['exponent'] or ''}")
            if number >= _LARGEST:
                raise ValueError(f"{cell[:40]!r} is too large")
            return number if signs in ("", "+") else -number
    raise ValueError(f"{cell[:40]!r} is not a number" if cell else "is empty")


def read_whole(cell: str, mark: str) -> int:
    number = read_number(cell, mark)
    if number != int(number):
        raise ValueError(f"{cell!r} is not a whole number")
    return int(number)


def read_money(cell: str, mark: str) -> int:
    """Rounds to millionths, since averages come with more decimals."""
    return int((read_number(cell, mark) * SCALE).to_integral_value(ROUND_HALF_UP))


def other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def decimal_marks_in(cells: Iterable[str]) -> tuple[set[str], dict[str, str]]:
    """The decimal marks that cells show beyond doubt, and each cell that reads either way, with its mark."""
    shown, ambiguous = set(), {}
    for cell in cells:
        if ("." in cell or "," in cell) and (dressed := _DRESSED.fullmatch(cell.translate(_LOOK_ALIKES))):
            if not dressed["exponent"] and (either := _EITHER_WAY.fullmatch(dressed["digits"])):
                ambiguous[cell] = either[1]
            elif len(fitting := [m for m, form in _FORMS.items() if form.fullmatch(dressed["digits"])]) == 1:
                shown.add(fitting[0])
    return shown, ambiguous


def unwrapped(cell: str) -> str:
    """Without what keeps a spreadsheet from changing a cell: ="007" or '007."""
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


def read_id(cell: str) -> str | None:
    """Undoes what a spreadsheet did to an id. None if there is none, or if digits were lost."""
    if not cell.isdigit():
        cell = unwrapped(cell)
        if is_blank(cell):
            return None
        if exponent := _EXPONENT.fullmatch(cell.upper()):
            first, rest, power = (part for part in exponent.groups() if part is not None)
            whole = len(rest) >= int(power) and not rest[int(power) :].strip("0")
            return first + rest[: int(power)] if whole else None
        if _SPREADSHEET_NUMBER.fullmatch(cell):
            cell = re.sub(r"[.,](0{1,2}|0{4,})$|[,. ]", "", cell)
    return (cell.lstrip("0") or "0") if cell.isdigit() else cell
