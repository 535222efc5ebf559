"""Risk management's messages (section 6). Amounts are whole dollars."""

import re
from collections.abc import Callable, Mapping
from functools import partial

from ....money import money_text
from . import codes
from .columns import Column, Columns
from .grammar import Fields
from .words import FIRM, Coded, Number, Word

_CENT = 10_000


class _Dollars(Number):
    """Read as a decimal string, as all money is."""

    def read(self, text: str) -> str:
        return str(int(text))

    def write(self, value: object) -> str:
        return super().write(int(value) if isinstance(value, str) and value.isdecimal() else value)


def _text(name: str, first: int, last: int, required: bool = False) -> Column:
    width = last - first + 1
    return Column(name, first, last, Word(f"[ -~]{{1,{width}}}", f"1 to {width} characters"), required)


def _code(name: str, at: int, labels: Mapping[str, str], required: bool = False) -> Column:
    return Column(name, at, at, Coded(labels), required)


def _dollars(name: str, first: int, required: bool = False) -> Column:
    return Column(name, first, first + 9, _Dollars(10, width=10), required)


def _shares(first: int) -> Column:
    return Column("shares", first, first + 7, Number(8, width=8))


def _parties(first: int) -> tuple[Column, ...]:
    return (
        _code("action", first, codes.RISK_ACTION, required=True),
        Column("clearing_firm", first + 1, first + 4, FIRM, required=True),
        Column("executing_firm", first + 5, first + 8, FIRM, required=True),
    )


def _held_trade(name: str, control_at: int) -> Columns:
    return Columns(
        name,
        _text("reference", 1, control_at - 1),
        _text("control_number", control_at, control_at + 9, required=True),
        _code("status", control_at + 10, codes.TRADE_STATUS, required=True),
        _code("inhibit_indicator", control_at + 11, codes.INHIBITOR),
        _text("start_time", control_at + 12, control_at + 17),
        _text("action_time", control_at + 18, control_at + 23),
    )


INPUTS = {
    "K": Columns(
        "risk_query",
        *_parties(2),
        _dollars("buy_threshold", 11),
        _dollars("sell_threshold", 21),
        _code("marker", 31, codes.ENTERED_MARKER),
        _code("state", 32, codes.ENTERED_RISK_STATE),
    ),
    "I": Columns(
        "held_trade_action",
        Column("reference", 2, 7, Number(6, width=6)),
        Column("control_number", 8, 17, Word("[A-Za-z0-9]{10}", "10 letters and digits"), required=True),
        _code("action", 18, codes.HELD_TRADE_ACTION, required=True),
    ),
    # The table gives no usable columns past these. The rest is the field `rest`, as it stands.
    "J": Columns(
        "enhanced_risk_query",
        *_parties(2),
        _code("market", 11, codes.ENTERED_MARKET),
        _code("marker", 12, codes.ENTERED_MARKER),
    ),
}

_STANDING = Columns(
    "risk_report",
    *_parties(1),
    _dollars("buy_threshold", 10),
    _dollars("buy_traded", 20, required=True),
    _dollars("buy_super_cap", 30),
    _dollars("buy_compared", 40),
    _dollars("sell_threshold", 50),
    _dollars("sell_traded", 60, required=True),
    _dollars("sell_super_cap", 70),
    _dollars("sell_compared", 80),
    _code("marker", 90, codes.MARKER),
    _code("state", 91, codes.RISK_STATE),
    _text("date", 92, 97),
    _text("time", 98, 103),
)
_ENHANCED_STANDING = Columns(
    "enhanced_risk_report",
    *_parties(1),
    _code("market", 11, codes.MARKET),
    _dollars("buy_traded", 20),
    _dollars("buy_super_cap", 30),
    _dollars("buy_compared", 40),
    _dollars("sell_traded", 60),
    _dollars("sell_super_cap", 70),
    _dollars("sell_compared", 80),
    _code("marker", 90, codes.MARKER),
    _code("state", 91, codes.RISK_STATE),
)
_BLOCKBUSTER = _held_trade("blockbuster_trade", 7)
# TCST's widths are those of TCBT, and its columns five less. The message shows which holds.
_SIZABLE = _held_trade("sizable_trade", 7)
_NARROW_SIZABLE = _held_trade("sizable_trade", 2)
_NARROW = re.compile(r".{11}[A-Z][A-Z ]\d{6}(?:\d{6})? *")

_THRESHOLD = Columns(
    "threshold",
    _code("party", 1, codes.LIMIT_PARTY, required=True),
    _text("control_number", 2, 11),
    _code("as_of", 12, codes.AS_OF),
    _code("security_class", 13, codes.SECURITY_CLASS),
    _code("side", 14, codes.TRADE_SIDE),
    _text("reference", 15, 20),
    _shares(21),
    _text("symbol", 29, 33),
    _code("trade_digit", 41, codes.TRADE_DIGIT),
    _text("modifier", 42, 44),
    _text("price_override", 45, 45),
    _text("order_entry_firm", 46, 49),
    _text("order_entry_give_up", 50, 53),
    _text("order_entry_clearing_number", 54, 57),
    _text("market_maker", 58, 61),
    _text("market_maker_give_up", 62, 65),
    _text("market_maker_clearing_number", 66, 69),
    _code("market_maker_capacity", 70, codes.CAPACITY),
    _code("trade_report", 71, {"N": "not_reported"}),
    _code("clearing", 72, codes.CLEARING),
    _code("special_trade", 73, codes.SPECIAL_TRADE),
    _text("time", 74, 79),
    _text("memo", 80, 89),
    _text("decimal_price", 90, 101),
    _text("contra_branch_sequence", 102, 109),
    _text("trade_date", 110, 117),
    _code("reversal", 118, codes.AS_OF),
    _code("order_entry_capacity", 119, codes.CAPACITY),
)
_THRESHOLD_TAIL_AT = 125
_THRESHOLD_UPDATED = re.compile(r'\W*([A-Z]{4})"? NTT UPDATED')

_RECAP_ENTRY_WIDTH = 18
_RECAP_END = re.compile(r"(\d{6})(\+?) *$")
_FULL_RECAP = Columns(
    "clearing_recap",
    _code("status", 1, codes.TRADE_STATUS, required=True),
    _code("security_class", 2, codes.SECURITY_CLASS),
    _code("as_of", 3, codes.AS_OF),
    _code("special_trade", 4, codes.SPECIAL_TRADE),
    _text("executing_firm", 5, 8),
    _code("side", 9, codes.TRADE_SIDE),
    _text("control_number", 10, 19, required=True),
    _shares(20),
    _text("symbol", 28, 32),
    _code("trade_digit", 40, codes.TRADE_DIGIT),
    _text("contra", 41, 44),
    _text("contra_clearing_number", 45, 48),
    _text("branch_and_sequence", 49, 56),
    _text("time", 57, 62),
    _text("contra_branch_sequence", 63, 70),
    _text("trade_date", 71, 78),
    _code("reversal", 79, codes.AS_OF),
)
_FULL_RECAP_TAIL_AT = 86
_FULL_RECAP_TAIL = re.compile(
    r"(?P<long_symbol>.{14})??"
    r"(?:S(?P<split_control_number>.{10})(?P<split_shares>\d{8})| {19})?"
    r"(?P<decimal_price>\d{12})\+? *"
)


def _sizable(line: str) -> Fields:
    return (_NARROW_SIZABLE if _NARROW.fullmatch(line) else _SIZABLE).decode(line)


def _threshold(name: str, line: str) -> Fields:
    if updated := _THRESHOLD_UPDATED.match(line):
        return {"type": name, "executing_firm": updated[1], "threshold_updated": True}
    fields = _THRESHOLD.decode(line) | {"type": name}
    # The clearing price is there only by the firm's choice, and a symbol never starts with a digit.
    tail = line[_THRESHOLD_TAIL_AT:].strip()
    if tail[:12].isdecimal():
        fields["clearing_price"], tail = tail[:12], tail[12:].strip()
    if tail:
        fields["long_symbol"] = tail
    return _with_price(fields)


def _recap(name: str, second_field: str) -> Callable[[str], Fields]:
    entry = Columns(
        name,
        _text("session", 1, 1),
        _text(second_field, 2, 7),
        _text("control_number", 8, 17, required=True),
        _code("status", 18, codes.TRADE_STATUS, required=True),
    )

    def read(line: str) -> Fields:
        if not line[:2].strip().isdecimal():
            raise ValueError(f"{name} does not start with its count of trades")
        starts = range(2, 2 + int(line[:2]) * _RECAP_ENTRY_WIDTH, _RECAP_ENTRY_WIDTH)
        end = _RECAP_END.search(line, starts.stop)
        if end is None:
            raise ValueError(f"{name} does not end with its sum of trades")
        trades = [entry.decode(line[start:]) for start in starts]
        for trade in trades:
            del trade["type"]
        return {"type": name, "trades": trades, "sum_of_trades": int(end[1]), "more": bool(end[2])}

    return read


def _full_recap(line: str) -> Fields:
    fields = _FULL_RECAP.decode(line) | {"more": line.rstrip().endswith("+")}
    if tail := _FULL_RECAP_TAIL.fullmatch(line, _FULL_RECAP_TAIL_AT):
        fields |= {name: text.strip() for name, text in tail.groupdict().items() if text and text.strip()}
    if "split_shares" in fields:
        fields["split_shares"] = int(fields["split_shares"])
    return _with_price(fields)


def _with_price(fields: Fields) -> Fields:
    """The trade digit says whether the twelve digits are a price in millionths or an amount in cents."""
    digits, digit = fields.get("decimal_price", ""), fields.get("trade_digit")
    if digits.isdecimal() and digit is not None and digit.label is not None:
        name, unit = ("price", 1) if digit.label == "unit_price" else ("amount", _CENT)
        fields[name] = money_text(int(fields.pop("decimal_price")) * unit)
    return fields


_READERS: dict[str, Callable[[str], Fields]] = {
    "TCAK": _STANDING.decode,
    "TTAJ": _ENHANCED_STANDING.decode,
    "TCBT": _BLOCKBUSTER.decode,
    "CCBT": _BLOCKBUSTER.decode,
    "TCST": _sizable,
    "CCST": _sizable,
    "TTNT": partial(_threshold, "threshold_alert"),
    "TTNP": partial(_threshold, "threshold_pre_alert"),
    "TTFB": partial(_threshold, "threshold_alert_fallback"),
    "TTFP": partial(_threshold, "threshold_pre_alert_fallback"),
    "TCRC": _recap("participant_recap", "reference"),
    "TCSR": _recap("short_clearing_recap", "origin"),
    "TTFR": _full_recap,
}
_CODE_LINES = 3


def read_output(body: list[str]) -> Fields | None:
    """None for a message of another application."""
    lines = [line for line in body if line.strip()]
    for at, line in enumerate(lines[: min(_CODE_LINES, len(lines) - 1)]):
        code, _, parameters = line.strip().partition(" ")
        if code in _READERS:
            fields = _READERS[code](lines[at + 1]) | {"code": code, "text": lines[at + 1]}
            addressee = lines[at - 1].split()[-1] if at else ""
            if re.fullmatch(FIRM.pattern, addressee):
                fields["firm"] = addressee
            return fields | {"parameters": parameters} if parameters else fields
    return None
