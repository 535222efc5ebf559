"""Trades from a FIX 4.2 or 4.4 drop-copy log."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime

from ...events.memo import Memo
from ...events.reconcile.trades import Mark, Trade, Unreadable, id_key
from ...events.state.model import Side
from ..errors import UnusableInput
from ..sheets.numbers import read_id, read_money, read_whole
from .reading import Context, Reading

_START = re.compile(r"(?<![0-9])8=FIXT?\.[0-9]\.[0-9](?:SP[0-9])? ?(\x01|\||\^A|<SOH>|␁|;)")
_PIECE_OF_A_REPORT = re.compile(r"(?<![0-9])(35=8|150=[12FGH]|32=[1-9][0-9]*)(\x01|\||\^A)")
_SIDES: dict[str, Side] = {
    "1": "buy",
    "2": "sell",
    "3": "buy",
    "4": "sell",
    "5": "sell_short",
    "6": "sell_short_exempt",
}
_SECRET = re.compile(r"(?<![0-9])(96|554|925)=.*?(?=\x01|\||\^A|$)")
_LINES_TO_TELL = 2_000

Fields = dict[str, str]


def is_fix_log(lines: list[str]) -> bool:
    return any(map(_START.search, lines[:_LINES_TO_TELL]))


def read_fix_log(lines: list[str], context: Context) -> Reading:
    reader = _FixReader(context, has_checksums=any(re.search(r"[\x01|A]10=", line) for line in lines))
    for number, line in enumerate(lines, 1):
        messages = list(_messages(line))
        for source, fields in messages:
            reader.take(number, source, fields)
        if not messages and _PIECE_OF_A_REPORT.search(line):
            reader.reading.unreadable.append(Unreadable(number, _shown(line), "the message has no beginning"))
        elif not messages and line.strip():
            reader.reading.set_aside("not a FIX message", number)
    return reader.reading


def _messages(line: str) -> Iterator[tuple[str, Fields]]:
    """A report that a 35=n message wraps comes as a message of its own."""
    starts = list(_START.finditer(line))
    for start, end in zip(starts, [*(each.start() for each in starts[1:]), len(line)], strict=False):
        pairs = (field.partition("=") for field in reversed(line[start.start() : end].split(start[1])))
        fields = {tag.strip(): value.strip() for tag, _, value in pairs}
        yield line if len(starts) == 1 else line[start.start() : end], fields


def _shown(source: str) -> str:
    return _SECRET.sub(r"\1=*", source).replace("\x01", "|")


class _FixReader:
    def __init__(self, context: Context, has_checksums: bool) -> None:
        self.reading = Reading("FIX log")
        self._context = context
        self._has_checksums = has_checksums
        self._wanted = context.profile.wanted()
        if not all(map(str.isdecimal, self._wanted)):
            raise UnusableInput("a FIX log is filtered by tag number, as in --where 1=ACCOUNT")
        self._id_tag = str(context.profile.id_tag)
        self._resent: dict[tuple[object, ...], bool] = {}
        """For each report seen, whether all of its copies so far were flagged as possible repeats."""
        self._days: Memo[str, str] = Memo(self._day_of_minute)

    def take(self, line: int, source: str, fields: Fields) -> None:
        try:
            reason = self._reason_to_skip(fields)
            trade = None if reason else self._trade(fields, line, _shown(source))
        except ValueError as error:
            symbol = self._context.symbols[fields.get("55", "")] or None
            exec_id = read_id(fields.get(self._id_tag, ""))
            self.reading.unreadable.append(Unreadable(line, _shown(source), str(error), exec_id, symbol))
            return
        if trade is None or self._is_resend(trade, fields):
            self.reading.set_aside(reason or "resend", line)
        else:
            self.reading.trades.append(trade)

    def _reason_to_skip(self, fields: Fields) -> str | None:
        kind = fields.get("35")
        if kind == "AE":
            raise ValueError("trade capture reports (35=AE) are not read")
        if not kind or (kind == "8" and self._has_checksums and "10" not in fields):
            raise ValueError("the message is cut short")
        if kind != "8":
            return "not an execution report"
        if any(fields.get(tag, "").upper() not in values for tag, values in self._wanted.items()):
            return "filtered"
        exec_type = fields.get("150")
        if fields.get("20") == "3" or exec_type == "I":
            return "order status"
        fills = exec_type in ("1", "2", "F") if exec_type else fields.get("32", "0").strip("0.") != ""
        return None if fills or _mark(fields) else "order status"

    def _trade(self, fields: Fields, line: int, source: str) -> Trade:
        mark = _mark(fields)
        if mark != "cancel" and (lacking := [tag for tag in ("55", "54", "32", "31") if not fields.get(tag)]):
            raise ValueError(f"the report has no tag {lacking[0]}")
        if "54" in fields and fields["54"] not in _SIDES:
            raise ValueError(f"54={fields['54'][:40]} is neither a buy nor a sell")
        name = read_id(fields.get("17", ""))
        target = (read_id(fields.get("19", "")) or name) if mark else None
        symbol = ".".join(filter(None, (fields.get("55"), fields.get("65"))))
        trade = Trade(
            (target or name) if self._id_tag == "17" else read_id(fields.get(self._id_tag, "")),
            self._context.symbols[symbol] or None,
            _SIDES.get(fields.get("54", "")),
            *_terms(fields),
            self._day(fields),
            line,
            source,
            order_id=fields.get("37"),
            mark=mark,
            name=id_key(name),
            target=id_key(target),
        )
        if trade.quantity < 0 or trade.price < 0 or not (trade.quantity or mark):
            raise ValueError("a fill needs shares above zero, and no negative price")
        return trade

    def _is_resend(self, trade: Trade, fields: Fields) -> bool:
        """A repeat that no flag explains stays, and becomes a duplicate."""
        identity = (fields.get("49"), trade.name or fields.get("34"), trade.mark, trade.side, trade.symbol)
        # A resend has a new SendingTime, which may be all that dates it.
        day = trade.day if "60" in fields or "75" in fields else None
        key = (*identity, trade.quantity, trade.price, day)
        flagged = "Y" in (fields.get("43"), fields.get("97"))
        only_flagged = self._resent.get(key)
        self._resent[key] = flagged and only_flagged is not False
        return only_flagged is not None and (flagged or only_flagged or trade.mark is not None)

    def _day(self, fields: Fields) -> str | None:
        stamp = fields.get("75") or fields.get("60") or fields.get("122") or fields.get("52")
        return self._days[stamp[:14]] if stamp else None

    def _day_of_minute(self, stamp: str) -> str:
        try:
            if len(stamp) == 8:
                return date.fromisoformat(stamp).isoformat()
            moment = datetime.strptime(stamp, "%Y%m%d-%H:%M").replace(tzinfo=self._context.file_zone or UTC)
            return moment.astimezone(self._context.zone).date().isoformat()
        except (ValueError, OverflowError):
            raise ValueError(f"{stamp!r} is not a FIX date or time") from None


def _mark(fields: Fields) -> Mark | None:
    """In 4.2 a bust or correction still has a fill's ExecType, so tag 20 decides."""
    if fields.get("20") == "1" or fields.get("150") == "H":
        return "cancel"
    return "correct" if fields.get("20") == "2" or fields.get("150") == "G" else None


def _terms(fields: Fields) -> tuple[int, int]:
    try:
        return read_whole(fields.get("32") or "0", "."), read_money(fields.get("31") or "0", ".")
    except ValueError as error:
        raise ValueError(f"in tag 32 or 31, {error}") from None
