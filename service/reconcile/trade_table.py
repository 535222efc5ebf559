"""Trades from a CSV, TSV or Excel file."""

import re
from contextlib import suppress
from pathlib import Path

from ...events.memo import Memo
from ...events.reconcile.amendments import put_in_order_of_time
from ...events.reconcile.trades import Amendment, Trade, Unreadable, id_key
from ...events.wording import counted
from ..sheets import Document, Row, Table, Text
from ..sheets.decoding import plain
from ..sheets.limits import STATEMENTS
from ..sheets.numbers import is_blank, is_figure, read_id
from . import asides, columns, levels, tables
from .days import RowDays
from .orders import Orders
from .phrases import spell_out_phrases
from .reading import Context, Reading
from .rows import is_unlabelled_total, say_how_read, take_captions
from .signs import settle_signs
from .tables import Part
from .trade_columns import NAMES, REQUIRED, amendment_readers, id_column, kind_columns, side_column
from .words import Words

_OF_A_POSITION = re.compile(
    r"(market|mkt|current|position|ending|total)val\w*|mark|markvalue|costbasis\w*|unreali[sz]ed\w*"
)


def read_trade_table(path: Path, content: bytes | Text, context: Context) -> Reading:
    document = Document(path, content, NAMES, REQUIRED, context.profile, STATEMENTS)
    reading, words = Reading("trade file", terms_must_agree=True), Words(context.profile)
    spell_out_phrases(document, words)

    def complete(table: Table) -> list[str]:
        columns.infer_symbol(table, context)
        Orders(table, titled=False)
        columns.infer_terms(table, context)
        return table.lacking(REQUIRED)

    def rank(part: Part, usable: list[Part]) -> int:
        return _rank(part, usable, words)

    for part in tables.choose_tables(document, context, reading, complete, rank, tables.TRADES):
        _TradeReader(document, part, context, reading, words).read()
    return reading


def _rank(part: Part, usable: list[Part], words: Words) -> int:
    table, first = part.table, part.sections[0]

    def tells_of_events(each: Table) -> bool:
        has_events = any(each.candidates(field) for field in ("id", "date", "time"))
        return has_events or side_column(each, words) is not None

    if part.subject in (tables.POSITIONS, tables.OTHER):
        return (
            tables.NEVER
            if len(usable) > 1 or first.marker_at is not None or not tells_of_events(table)
            else 1
        )
    if part.subject == tables.SUMMARY:
        return tables.LAST_RESORT
    if part.subject != tables.TRADES and not tells_of_events(table):
        if any(_OF_A_POSITION.fullmatch(plain(name)) for name in table.header):
            return tables.NEVER if len(usable) > 1 else tables.LAST_RESORT
        if first.title and any(tells_of_events(each.table) for each in usable):
            return tables.LAST_RESORT
    # Where every table has a name, one with a name that we do not know is about something else.
    if part.subject is None and first.marker_at is not None and side_column(table, words) is None:
        return tables.LAST_RESORT
    if len(usable) == 1 or part.subject == tables.TRADES:
        return tables.WANTED
    orders = Orders(table, titled=part.subject == tables.ORDERS)
    return tables.SECOND_BEST if orders.are_listed and not orders.have_fill_ids else tables.WANTED


class _TradeReader:
    def __init__(
        self, document: Document, part: Part, context: Context, reading: Reading, words: Words
    ) -> None:
        table = part.table
        self._table, self._context, self._reading, self._words = table, context, reading, words
        numbers_at = [table.candidates(field)[0] for field in ("quantity", "price")]
        captions = take_captions(document, part, context, reading, numbers_at)
        self._levels = levels.row_levels(table)
        if self._levels:
            has_detail = not {levels.EXECUTION, levels.ORDER}.isdisjoint(self._levels.values())
            levels.drop_levels(table, self._levels, {levels.LOT, *[levels.SUMMARY] * has_detail}, reading)
        self._symbol_at = table.required("symbol")
        executions = (row for row in table.rows if self._levels.get(row.line) == levels.EXECUTION)
        self._executed = {row.cells[self._symbol_at] for row in executions} if self._levels else set()
        self._side_at = side_column(table, words)
        self._id_at, are_ours = id_column(table, context, self._symbol_at)
        reading.ids_are_ours &= are_ours
        self._drop_totals()
        self._quantity_at, self._price_at = table.required("quantity"), table.required("price")
        self._quantity = table.wholes(self._quantity_at, [self._price_at])
        self._price = table.amounts(self._price_at, [self._quantity_at])
        self._days = RowDays(table, context, captions, at_the_close=False, text_at=self._side_at)
        self._amendments = amendment_readers(table, words, self._side_at)
        self._amendment_of_all: Amendment | None = "void" if part.canceled else None
        orders = Orders(table, titled=part.subject == tables.ORDERS)
        self._orders = orders if orders.are_listed else None
        self._kinds_at = list(
            dict.fromkeys([*kind_columns(table), *[self._side_at or 0] * (self._side_at is not None)])
        )
        self._activities: Memo[str, str | None] = Memo(asides.activity)
        self._target_at, self._firm_at, self._order_at = (
            next(iter(table.candidates(field)), None) for field in ("original_id", "firm", "order")
        )
        self._trades: list[Trade] = []
        self._say_how(part)

    def read(self) -> None:
        reading = self._reading
        pairs = set(filter(asides.is_currency_pair, self._table.values(self._symbol_at)))
        # A row with a side is a trade if it reads as one, so most tables need no look beforehand.
        look_first = self._orders or pairs or (self._side_at is None and self._kinds_at)
        for row in self._table.rows:
            try:
                if look_first and (reason := self._reason_at_sight(row, pairs)):
                    self._set_aside(reason, row)
                else:
                    self._trades.append(self._trade(row))
            except ValueError as error:
                self._explain(row, str(error))
        trades = settle_signs(self._trades, reading, self._context, has_sides=self._side_at is not None)
        if levels.ORDER in self._levels.values():
            trades = levels.without_covered_orders(trades, self._levels, self._context.day, reading)
        put_in_order_of_time(trades, self._days.moments)
        reading.trades += trades
        self._note_lost_ids()

    def _trade(self, row: Row) -> Trade:
        """Its quantity still has the file's sign."""
        cells = row.cells
        self._table.check_width(row)
        side, amendment = (None, None) if self._side_at is None else self._words.sides[cells[self._side_at]]
        for at, read in self._amendments:
            if not (self._orders and self._orders.ends_only_the_rest(row, at)):
                amendment = amendment or read(cells[at])
        amendment = amendment or self._amendment_of_all
        exec_id = None if self._id_at is None else read_id(cells[self._id_at])
        target = (
            id_key(read_id(cells[self._target_at])) if amendment and self._target_at is not None else None
        )
        # A cancel that names its trade need not repeat the terms.
        brief = amendment in ("cancel", "void") and (exec_id or target)
        quantity, price, symbol = cells[self._quantity_at], cells[self._price_at], cells[self._symbol_at]
        trade = Trade(
            exec_id,
            self._context.symbols[self._table.text(symbol)] if symbol else None,
            side,
            0 if brief and is_blank(quantity) else self._quantity(quantity),
            0 if brief and is_blank(price) else self._price(price),
            self._days.of(row),
            row.line,
            row.source,
            None if self._firm_at is None else cells[self._firm_at].upper() or None,
            None if self._order_at is None else cells[self._order_at] or None,
            amendment=amendment,
            target=None if target == "0" else target,
        )
        if not (brief or (symbol and side and trade.quantity and trade.price > 0)):
            self._check(trade, row)
        trade.price = abs(trade.price)
        return trade

    def _check(self, trade: Trade, row: Row) -> None:
        if trade.symbol is None:
            raise ValueError("the symbol is empty")
        if not trade.quantity:
            raise ValueError("the quantity is zero")
        if trade.price < 0 and not trade.amendment and not self._is_money_paid(trade, row):
            raise ValueError("the price is negative")
        if trade.side is None and self._side_at is not None and trade.amendment not in ("cancel", "void"):
            word = row.cells[self._side_at]
            raise ValueError(f"{word[:40]!r} is not a side" if word else "the side is empty")

    def _is_money_paid(self, trade: Trade, row: Row) -> bool:
        """Whether a buy's price is negative only as its amount is, for being paid out."""
        amount = trade.price * abs(trade.quantity)
        for at, cell in enumerate(row.cells if trade.buys else []):
            with suppress(ValueError):
                if at != self._price_at and abs(self._price(cell) - amount) * 100 <= -amount:
                    return True
        return False

    def _reason_at_sight(self, row: Row, currency_pairs: set[str]) -> str | None:
        if row.cells[self._symbol_at] in currency_pairs:
            return "currency exchange"
        if self._orders and self._orders.is_unfilled(row):
            return "order status"
        return self._activity(row) if self._side_at is None else None

    def _explain(self, row: Row, cause: str) -> None:
        """Accounts for a row that does not read as a trade."""
        exec_id = None if self._id_at is None else read_id(row.cells[self._id_at])
        symbol = self._context.symbols[row.cells[self._symbol_at]] or None
        if self._table.is_total(row, self._symbol_at) or self._is_unlabelled_total(row):
            self._reading.set_aside("total", row.line)
        elif (day := self._days.other_than_ours(row)) and (
            day < self._context.day or not self._may_amend(row)
        ):
            self._reading.set_aside_as_of(day, row.line)
        elif self._levels.get(row.line) == levels.ORDER and row.cells[self._symbol_at] in self._executed:
            self._reading.set_aside(levels.ANOTHER_LEVEL, row.line)
        elif reason := self._reason_to_skip(row, exec_id):
            self._set_aside(reason, row)
        else:
            self._reading.unreadable.append(Unreadable(row.line, row.source, cause, exec_id, symbol))

    def _reason_to_skip(self, row: Row, exec_id: str | None) -> str | None:
        cells = row.cells
        side = "" if self._side_at is None else cells[self._side_at]
        if self._words.sides[side][0]:
            return None
        if reason := self._activity(row):
            return reason
        has_terms = any(
            not is_blank(cells[at]) and cells[at].strip("$0.,") for at in (self._quantity_at, self._price_at)
        )
        # Some senders give a price of 1 to a movement of cash, with its kind and 0 shares.
        has_terms &= not (side and re.fullmatch("0[0.,]*", cells[self._quantity_at]))
        if (
            has_terms
            or self._may_amend(row)
            or any(asides.tells_of_a_trade(cell, self._context) for cell in cells)
        ):
            return None
        if exec_id and any((id_key(exec_id), buys) in self._context.ids for buys in (True, False)):
            return None
        known = self._table.named()
        has_amount = any(is_figure(cell) for at, cell in enumerate(cells) if at not in known)
        has_no_symbol = is_blank(cells[self._symbol_at])
        reason = asides.cash_activity([cell for at, cell in enumerate(cells) if at != self._symbol_at])
        # Cash is also a kind of account, in which a symbol's row may be a trade that lost its terms.
        if reason and (reason != "cash" or side or has_no_symbol):
            return reason
        return "no shares" if has_amount and (side or has_no_symbol) else None

    def _activity(self, row: Row) -> str | None:
        kinds = [row.cells[at] for at in self._kinds_at]
        if any(self._words.sides[kind][0] or plain(kind) == "trade" for kind in kinds if len(kind) > 2):
            return None
        return next(filter(None, map(self._activities.__getitem__, kinds)), None)

    def _may_amend(self, row: Row) -> bool:
        try:
            in_side = self._side_at is not None and self._words.sides[row.cells[self._side_at]][1]
            return bool(in_side or any(read(row.cells[at]) for at, read in self._amendments))
        except ValueError:
            return True

    def _set_aside(self, reason: str, row: Row) -> None:
        day = self._days.if_readable(row)
        if day and day != self._context.day:
            self._reading.set_aside_as_of(day, row.line)
        else:
            self._reading.covers_the_day |= day is not None
            self._reading.set_aside(reason, row.line)

    def _is_unlabelled_total(self, row: Row) -> bool:
        return is_unlabelled_total(
            self._table,
            row,
            [self._symbol_at, self._side_at, self._id_at],
            lambda total: self._quantity(total.cells[self._quantity_at]),
            (trade.quantity for trade in self._trades),
        )

    def _drop_totals(self) -> None:
        table, symbol_at, side_at, sides = self._table, self._symbol_at, self._side_at, self._words.sides
        kept = []
        for row in table.rows:
            cells = row.cells
            # A row that names a trade is no total, even if its symbol is TOTAL.
            names_a_trade = (
                self._is_numbered(row) if side_at is None else cells[symbol_at] and sides[cells[side_at]][0]
            )
            if names_a_trade or not table.is_total(row, symbol_at):
                kept.append(row)
            else:
                self._reading.set_aside("total", row.line)
        table.rows = kept

    def _is_numbered(self, row: Row) -> bool:
        numbered = self._id_at is not None and row.cells[self._id_at].isdigit()
        has_price = any(row.cells[at] for at in self._table.candidates("price")) if numbered else False
        return has_price and row.cells[self._symbol_at].isupper()

    def _say_how(self, part: Part) -> None:
        found = {
            "symbol": self._symbol_at,
            "side": self._side_at,
            "quantity": self._quantity_at,
            "price": self._price_at,
            "id": self._id_at,
            "status": next((at for at, _ in self._amendments), None),
            "original id": self._target_at,
            "firm": self._firm_at,
            "order": self._order_at,
            "level": next(iter(self._table.candidates("level")), None),
        }
        say_how_read(part, found, self._reading)
        self._days.say_where_found(self._reading)
        if self._orders:
            self._reading.notes.append("its rows are orders, of which only the filled shares count")

    def _note_lost_ids(self) -> None:
        cells = [] if self._id_at is None else [row.cells[self._id_at] for row in self._table.rows]
        if lost := {cell for cell in cells if not (cell.isdigit() or is_blank(cell) or read_id(cell))}:
            ids = counted(len(lost), "id")
            self._reading.notes.append(
                f"a spreadsheet cut the digits of {ids}, such as {min(lost)}: matched by terms"
            )
