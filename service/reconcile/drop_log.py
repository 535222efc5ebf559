"""Trades from Nasdaq DROP 2.0 to 2.3. A line has no date, so the file is taken to be of the day in hand."""

import re

from ...events.money import parse_money
from ...events.reconcile.trades import Amendment, Trade, Unreadable
from ...events.state.model import Side
from ..errors import UnusableInput
from ..sheets.numbers import read_id
from .reading import Context, Reading

# Fields are cut by position, as a token may hold commas. Versions differ in the replaced token, which
# came with 2.1 together with wider numbers, and in the symbol's width, which grew in 2.2.
_HEAD = r"S?(?P<time>[ 0-9]{1,5}\.[0-9]{3}),(?P<type>[A-Z]),(?P<source>.{6}),(?P<user>.{4})(?P<token>.{11}),"
_TERMS = r"(?P<side>.),(?P<shares>.{{6}}),(?P<symbol>.{{{0}}}),(?P<price>.{{11}}),(?P<firm>.{{4}}),"
_NUMBERS = r"(?P<order>.{{{0}}}),(?P<match>.{{{0}}}),.*"
_LAYOUTS = [
    re.compile(_HEAD + replaced + _TERMS.format(symbol) + _NUMBERS.format(number))
    for replaced, symbol, number in (("", 6, 9), (".{10},", 6, 12), (".{10},", 8, 12))
]
_SOUP_CONTROL = re.compile(r"[HSZ]|\+.*|A.{10}[ 0-9]{10,20}|```.*")
_SIDES: dict[str, Side] = {"B": "buy", "S": "sell", "T": "sell_short", "E": "sell_short_exempt"}
_TRADES: dict[str, Amendment | None] = {"E": None, "B": "cancel", "C": "correct"}
_ORDER_EVENTS = "AXYUM"
_FILTERS = ("source", "user", "firm", "symbol")
_LINES_TO_TELL = 200


def is_drop_log(lines: list[str]) -> bool:
    return any(map(_fields, lines[:_LINES_TO_TELL]))


def read_drop_log(lines: list[str], context: Context) -> Reading:
    reading = Reading("DROP log")
    reading.notes.append("read each line by the fixed columns of its version; the lines give no date")
    wanted = {name.lower(): values for name, values in context.profile.wanted().items()}
    if not wanted.keys() <= set(_FILTERS):
        raise UnusableInput(f"a DROP log is filtered by {', '.join(_FILTERS)}")
    for number, line in enumerate(lines, 1):
        fields = _fields(line)
        if fields is None:
            if _SOUP_CONTROL.fullmatch(line):
                reading.set_aside("not a DROP message", number)
            elif line.strip(" \x1a"):
                reading.unreadable.append(Unreadable(number, line, "the line fits no version of DROP"))
        elif any(fields[name].strip().upper() not in values for name, values in wanted.items()):
            reading.set_aside("filtered", number)
        elif fields["type"] in _ORDER_EVENTS:
            reading.set_aside("order status", number)
        else:
            exec_id, symbol = read_id(fields["match"].strip()), context.symbols[fields["symbol"].strip()]
            try:
                reading.trades.append(_trade(fields, exec_id, symbol, number))
            except ValueError as error:
                reading.unreadable.append(Unreadable(number, line, str(error), exec_id, symbol or None))
    return reading


def _fields(line: str) -> re.Match[str] | None:
    return next(filter(None, (layout.fullmatch(line) for layout in _LAYOUTS)), None)


def _trade(fields: re.Match[str], exec_id: str | None, symbol: str, line: int) -> Trade:
    for name, pattern in (
        ("type", "[EBC]"),
        ("side", "[BSTE]"),
        ("shares", "[0-9]+"),
        ("symbol", ".+"),
        ("price", r"[0-9]*\.[0-9]+"),
        ("match", "[0-9]+"),
    ):
        if not re.fullmatch(pattern, fields[name].strip()):
            raise ValueError(f"the {name} cannot be {fields[name].strip()!r}")
    return Trade(
        exec_id,
        symbol,
        _SIDES[fields["side"]],
        int(fields["shares"]),
        parse_money(fields["price"]),
        line=line,
        source=fields.string,
        firm=fields["firm"].strip() or None,
        order_id=fields["order"].strip(),
        amendment=_TRADES[fields["type"]],
    )
