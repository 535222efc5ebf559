"""Trades from a FIX 4.2 or 4.4 drop-copy log."""

import re
from collections import Counter
from datetime import UTC, date, datetime
from operator import attrgetter

from ...events.memo import Memo
from ...events.reconcile.amendments import put_in_order_of_time
from ...events.reconcile.trades import Amendment, Trade, Unreadable, id_key
from ...events.state.model import Side
from ..errors import UnusableInput
from ..sheets.numbers import read_id, read_money, read_whole
from . import fix_captures
from .fix_messages import START, Fields, fields_of, groups, messages, shown
from .reading import Context, Reading

_PIECE_OF_A_REPORT = re.compile(r"(?<![0-9])(35=8|35=AE|150=[12FGH]|32=[1-9][0-9]*)(\x01|\||\^A)")
_SIDES: dict[str, Side] = {
    "1": "buy",
    "2": "sell",
    "3": "buy",
    "4": "sell",
    "5": "sell_short",
    "6": "sell_short_exempt",
}
_NO_SYMBOL = ("", "[N/A]", "N/A", "NA")
_ORDER_TAGS = ("37", "11", "527")
_LINES_TO_TELL = 2_000


def is_fix_log(lines: list[str]) -> bool:
    return any(map(START.search, lines[:_LINES_TO_TELL]))


def read_fix_log(lines: list[str], context: Context) -> Reading:
    reader = _FixReader(context, has_checksums=any(re.search(r"[\x01|A]10=", line) for line in lines))
    for number, line in enumerate(lines, 1):
        found = list(messages(line))
        for source, pairs in found:
            reader.take(number, source, pairs)
        if not found and _PIECE_OF_A_REPORT.search(line):
            reader.reading.unreadable.append(Unreadable(number, shown(line), "the message has no beginning"))
        elif not found and line.strip():
            reader.reading.set_aside("not a FIX message", number)
    reader.finish()
    return reader.reading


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
        self._firms = {trade.firm for trade in context.trades if trade.firm}
        self._symbols: dict[str, str] = {}
        """For a security id, the symbol that an earlier message gave with it."""
        self._sent: dict[int, tuple[str, float]] = {}
        self._captures: list[tuple[Trade, Fields]] = []
        self._summaries: list[tuple[int, str, list[str]]] = []
        self._orders_with_legs: set[tuple[str, str]] = set()
        self._has_legs = False

    def take(self, line: int, source: str, pairs: list[str]) -> None:
        fields = fields_of(pairs)
        if "48" in fields and fields.get("55", "") not in _NO_SYMBOL:
            self._symbols[fields["48"]] = self._symbol(fields)
        try:
            is_capture = fields.get("35") == "AE"
            for side in (
                fix_captures.our_sides(pairs, fields, self._firms, self._wanted) if is_capture else [fields]
            ):
                if reason := self._reason_to_skip(side):
                    self.reading.set_aside(reason, line)
                elif side.get("442") == "3":
                    self._summaries.append((line, source, pairs))
                else:
                    self._take_report(line, source, side)
        except ValueError as error:
            self._refuse(line, source, fields, str(error))

    def finish(self) -> None:
        reading = self.reading
        self._take_summaries()
        fix_captures.link_to_first_reports(self._captures)
        self._drop_captures_of_reported_fills()
        put_in_order_of_time(reading.trades, lambda lines: self._sent)
        kinds = "execution reports" + " and trade capture reports" * bool(self._captures)
        reading.notes += [
            f"read {kinds}: symbol from tag 55 or 48, side from 54, quantity from 32, price from 31,"
            f" id from {self._id_tag}",
            "took each report's day from tag 75, or else from 60 or 52",
        ]

    def _take_report(self, line: int, source: str, fields: Fields) -> None:
        is_capture = fields["35"] == "AE"
        trade = self._trade(fields, line, shown(source))
        if fields.get("442") == "2":
            self._has_legs = True
            self._orders_with_legs.update((tag, fields[tag]) for tag in _ORDER_TAGS if tag in fields)
        if self._is_resend(trade, fields):
            self.reading.set_aside("resend", line)
            return
        self.reading.trades.append(trade)
        if sent := fields.get("122") or fields.get("52") or fields.get("60"):
            self._sent[line] = sent, 0
        if is_capture:
            self._captures.append((trade, fields))

    def _take_summaries(self) -> None:
        """A multileg order's own report is no trade. Its legs are, in their own reports or else within it."""
        summaries = [(line, source, pairs, fields_of(pairs)) for line, source, pairs in self._summaries]
        linked = [not self._orders_with_legs.isdisjoint(fields.items()) for *_, fields in summaries]
        are_unlinked = self._has_legs and not any(linked)
        for (line, source, pairs, fields), has_legs in zip(summaries, linked, strict=True):
            if has_legs or are_unlinked:
                self.reading.set_aside("multileg summary", line)
                continue
            try:
                legs = [fields_of(entry) for entry in groups(pairs, "600")]
                if not legs or not all("637" in leg for leg in legs):
                    raise ValueError("the log lacks the legs of this multileg trade")
                if fields["35"] == "AE":
                    fields["150"] = fix_captures.exec_type(fields)
                whole = {tag: value for tag, value in fields.items() if tag not in ("48", "65")}
                for leg in legs:
                    terms = {"55": leg["600"], "54": leg.get("624", ""), "31": leg["637"]}
                    self._take_report(
                        line, source, whole | terms | {"32": leg.get("1418") or leg.get("687", "")}
                    )
            except ValueError as error:
                self._refuse(line, source, fields, str(error))

    def _drop_captures_of_reported_fills(self) -> None:
        """A log may tell of one trade twice, in an execution report and in a trade capture report."""
        if not self._captures:
            return
        terms = attrgetter("key", "buys", "symbol", "quantity", "price", "day", "amendment")
        captured = {id(trade) for trade, _ in self._captures}
        reported = Counter(
            terms(trade) for trade in self.reading.trades if trade.key and id(trade) not in captured
        )
        kept = []
        for trade in self.reading.trades:
            if id(trade) in captured and reported[terms(trade)]:
                reported[terms(trade)] -= 1
                self.reading.set_aside("also in an execution report", trade.line)
            else:
                kept.append(trade)
        self.reading.trades = kept

    def _refuse(self, line: int, source: str, fields: Fields, cause: str) -> None:
        exec_id = read_id(fields.get(self._id_tag, ""))
        self.reading.unreadable.append(
            Unreadable(line, shown(source), cause, exec_id, self._symbol(fields) or None)
        )

    def _reason_to_skip(self, fields: Fields) -> str | None:
        """Gives a trade capture report the ExecType that it amounts to."""
        kind = fields.get("35")
        if not kind or (kind in ("8", "AE") and self._has_checksums and "10" not in fields):
            raise ValueError("the message is cut short")
        if kind not in ("8", "AE"):
            return "not an execution report"
        if any(fields.get(tag, "").upper() not in values for tag, values in self._wanted.items()):
            return "filtered"
        if kind == "AE":
            fields["150"] = fix_captures.exec_type(fields)
            return None
        exec_type = fields.get("150")
        if fields.get("20") == "3" or exec_type == "I":
            return "order status"
        if _amendment(fields):
            return None
        has_shares = fields.get("32", "0").strip("0.") != ""
        if exec_type not in ("1", "2", "F"):
            return None if has_shares and not exec_type else "order status"
        # Some engines type an acknowledgement as a fill. With no shares, it is one unless it says it filled.
        is_unfilled = fields.get("39", "2") not in ("1", "2") or not fields.get("14", "1").strip("0.")
        return "order status" if is_unfilled and not has_shares else None

    def _symbol(self, fields: Fields) -> str:
        symbols, security = self._context.symbols, fields.get("48", "")
        if fields.get("55", "") in _NO_SYMBOL:
            return (
                symbols[security]
                if self._context.knows(security)
                else self._symbols.get(security, symbols[security])
            )
        symbol = f"{fields['55']}.{fields['65']}" if fields.get("65") else fields["55"]
        by_security = security and not self._context.knows(symbol) and self._context.knows(security)
        return symbols[security if by_security else symbol]

    def _trade(self, fields: Fields, line: int, source: str) -> Trade:
        amendment, symbol = _amendment(fields), self._symbol(fields)
        lacking = ["55 or 48"] * (not symbol) + [tag for tag in ("54", "32", "31") if not fields.get(tag)]
        if lacking and amendment != "cancel":
            raise ValueError(f"the report has no tag {lacking[0]}")
        if "54" in fields and fields["54"] not in _SIDES:
            raise ValueError(f"54={fields['54'][:40]} is neither a buy nor a sell")
        is_capture = fields["35"] == "AE"
        ids = ("17", "1003", "880", "571") if is_capture else ("17",)
        name = read_id(next(filter(None, map(fields.get, ids)), ""))
        target = (read_id(fields.get("19", "")) or name) if amendment else None
        exec_id = (target or name) if self._id_tag == "17" else read_id(fields.get(self._id_tag, ""))
        trade = Trade(
            exec_id,
            symbol or None,
            _SIDES.get(fields.get("54", "")),
            *_terms(fields),
            self._day(fields),
            line,
            source,
            order_id=fields.get("37"),
            amendment=amendment,
            name=id_key(exec_id if is_capture else name),
            target=id_key(target),
        )
        if trade.quantity < 0 or trade.price < 0 or not (trade.quantity or amendment):
            raise ValueError("a fill needs shares above zero, and no negative price")
        return trade

    def _is_resend(self, trade: Trade, fields: Fields) -> bool:
        """A repeat that no flag explains stays, and becomes a duplicate."""
        name = (trade.amendment and fields.get("571")) or trade.name or fields.get("34")
        identity = (fields.get("49"), fields["35"], name, trade.amendment, trade.side, trade.symbol)
        # A resend has a new SendingTime, which may be all that dates it.
        day = trade.day if "60" in fields or "75" in fields else None
        key = (*identity, trade.quantity, trade.price, day)
        flagged = "Y" in (fields.get("43"), fields.get("97"), fields.get("570"))
        only_flagged = self._resent.get(key)
        self._resent[key] = flagged and only_flagged is not False
        return only_flagged is not None and (flagged or only_flagged or trade.amendment is not None)

    def _day(self, fields: Fields) -> str | None:
        stamp = fields.get("75") or fields.get("60") or fields.get("122") or fields.get("52")
        return self._days[stamp[:14]] if stamp else None

    def _day_of_minute(self, stamp: str) -> str:
        try:
            if len(stamp) == 8:
                return date.fromisoformat(stamp).isoformat()
            moment = datetime.strptime(stamp, "%Y%m%d-%H:%M").replace(tzinfo=self._context.file_zone or UTC)
            return self._context.trade_date(moment.astimezone(self._context.zone)).isoformat()
        except (ValueError, OverflowError):
            raise ValueError(f"{stamp!r} is not a FIX date or time") from None


def _amendment(fields: Fields) -> Amendment | None:
    """In 4.2 a bust or correction still has a fill's ExecType, so tag 20 decides."""
    if fields.get("20") == "1" or fields.get("150") == "H":
        return "cancel"
    return "correct" if fields.get("20") == "2" or fields.get("150") == "G" else None


def _terms(fields: Fields) -> tuple[int, int]:
    try:
        return read_whole(fields.get("32") or "0", "."), read_money(fields.get("31") or "0", ".")
    except ValueError as error:
        raise ValueError(f"in tag 32 or 31, {error}") from None
