"""Trades from a CSV, TSV or Excel file."""

from collections.abc import Callable
from pathlib import Path

from ...events.reconcile.trades import Mark, Trade, Unreadable, id_key
from ...events.wording import counted
from ..sheets import Names, Row, Table, Text, read_table, vocabulary
from ..sheets.numbers import is_blank, read_id
from . import days
from .reading import Context, Reading
from .rows import is_unlabelled_total, keep_detail, symbol_column, wanted_rows
from .signs import settle_signs
from .words import PLAIN_CANCELS, Words

_NAMES: Names = {
    "id": (
        "execid executionid match matchnumber matchno matchnum matchid extexecid execref executionreference"
        " executionref execno executionnumber fillid tradeid tradeno tradenumber tradenum traderef ibexecid",
        "id transactionid ref reference refno exec execution trade",
    ),
    "symbol": vocabulary.SYMBOL,
    "side": (
        "side bs buysell buyorsell bors boughtsold buysellindicator bsindicator bsind tradeside sidecode",
        "action direction transactiontype transaction transtype tradetype type activity transaktionstyp"
        " transaktionstype transaksjonstype tapahtumatyyppi",
    ),
    "quantity": (
        "qty quantity shares tradeqty tradequantity execqty executedqty executedquantity executedshares"
        " fillqty filledqty filledquantity lastqty lastshares shareqty signedqty signedquantity noofshares"
        " numberofshares antal antall maara",
        "size volume units filled executed shs",
    ),
    "price": (
        "price tradeprice execprice executionprice executedprice fillprice lastpx lastprice px tradepx execpx"
        " fillpx unitprice shareprice pricepershare tprice avgprice averageprice avgpx netprice grossprice"
        " kurs kurssi pris",
    ),
    **days.NAMES,
    "status": (
        "status tradestatus state action event exectype transactiontype transtype tradetype recordtype"
        " activity cancelcorrect transaktionstyp",
        "type notes note code codes notescodes comment comments remark remarks flag flags indicator memo",
    ),
    "canceled": (
        "cancel canceled cancelled cxl cancelflag cancelind cancelindicator iscancel iscanceled iscancelled"
        " bust busted broken void reversal canceldate makuleringsdatum makuleringsdato mitatointipaiva",
    ),
    "original_id": (
        "origtradeid originaltradeid origexecid originalexecid execrefid origid originalid refid reftradeid"
        " refexecid origmatch originalmatch cancels",
    ),
    "firm": vocabulary.FIRM,
    "order": ("orderid clordid orderno ordernumber token orderreference",),
    "level": ("levelofdetail",),
}
_REQUIRED = ("symbol", "quantity", "price")
_SAMPLE = 2_000


def read_trade_table(path: Path, content: bytes | Text, context: Context) -> Reading:
    table = read_table(path, _NAMES, _REQUIRED, context.profile, content)
    reading = Reading("trade file", terms_must_agree=True)
    wanted_rows(table, context, reading)
    for at in table.candidates("level"):
        keep_detail(table, at, {"EXECUTION"}, reading)
    _TradeReader(table, context, reading).read()
    return reading


class _TradeReader:
    def __init__(self, table: Table, context: Context, reading: Reading) -> None:
        self._table, self._context, self._reading = table, context, reading
        self._words = Words(context.profile)
        self._symbol_at = symbol_column(table, context)
        self._quantity_at, self._price_at = table.required("quantity"), table.required("price")
        self._side_at = self._side_column()
        self._id_at = self._id_column()
        self._drop_totals()
        self._quantity = table.wholes(self._quantity_at, [self._price_at])
        self._price = table.amounts(self._price_at, [self._quantity_at])
        self._day = days.day_reader(table, context)
        self._marks = self._mark_readers()
        self._target_at, self._firm_at, self._order_at = (
            next(iter(table.candidates(field)), None) for field in ("original_id", "firm", "order")
        )

    def read(self) -> None:
        reading = self._reading
        for row in self._table.rows:
            try:
                reading.trades.append(self._trade(row))
            except ValueError as error:
                if self._table.is_total(row, self._symbol_at) or self._is_unlabelled_total(row):
                    reading.set_aside("total", row.line)
                else:
                    self._refuse(row, str(error))
        settle_signs(reading, self._context, has_sides=self._side_at is not None)
        if self._id_at is not None:
            lost = [
                c for c in self._table.values(self._id_at) if not (c.isdigit() or is_blank(c) or read_id(c))
            ]
            if lost:
                ids = counted(len(lost), "id")
                reading.notes.append(
                    f"a spreadsheet cut the digits of {ids}, such as {min(lost)}: matched by terms"
                )

    def _trade(self, row: Row) -> Trade:
        """Its quantity still has the file's sign."""
        cells = row.cells
        self._table.check_width(row)
        side, mark = (None, None) if self._side_at is None else self._words.sides[cells[self._side_at]]
        for at, marks in self._marks:
            mark = mark or marks(cells[at])
        exec_id = None if self._id_at is None else read_id(cells[self._id_at])
        target = id_key(read_id(cells[self._target_at])) if mark and self._target_at is not None else None
        # A cancel that names its trade need not repeat the terms.
        brief = mark in ("cancel", "void") and (exec_id or target)
        quantity, price, symbol = cells[self._quantity_at], cells[self._price_at], cells[self._symbol_at]
        trade = Trade(
            exec_id,
            self._context.symbols[self._table.text(symbol)] if symbol else None,
            side,
            0 if brief and is_blank(quantity) else self._quantity(quantity),
            0 if brief and is_blank(price) else self._price(price),
            self._day(row),
            row.line,
            row.source,
            None if self._firm_at is None else cells[self._firm_at].upper() or None,
            None if self._order_at is None else cells[self._order_at] or None,
            mark=mark,
            target=None if target == "0" else target,
        )
        if not brief:
            self._check(trade, row)
        trade.price = abs(trade.price)
        return trade

    def _check(self, trade: Trade, row: Row) -> None:
        if trade.symbol is None:
            raise ValueError("the symbol is empty")
        if not trade.quantity:
            raise ValueError("the quantity is zero")
        if trade.price < 0 and not trade.mark:
            raise ValueError("the price is negative")
        if trade.side is None and self._side_at is not None and trade.mark not in ("cancel", "void"):
            word = row.cells[self._side_at]
            raise ValueError(f"{word[:40]!r} is not a side" if word else "the side is empty")

    def _is_unlabelled_total(self, row: Row) -> bool:
        return is_unlabelled_total(
            self._table,
            row,
            [self._symbol_at, self._side_at, self._id_at],
            lambda total: self._quantity(total.cells[self._quantity_at]),
            (trade.quantity for trade in self._reading.trades),
        )

    def _refuse(self, row: Row, cause: str) -> None:
        exec_id = None if self._id_at is None else read_id(row.cells[self._id_at])
        symbol = self._context.symbols[row.cells[self._symbol_at]] or None
        self._reading.unreadable.append(Unreadable(row.line, row.source, cause, exec_id, symbol))

    def _drop_totals(self) -> None:
        kept = []
        for row in self._table.rows:
            if self._names_a_trade(row) or not self._table.is_total(row, self._symbol_at):
                kept.append(row)
            else:
                self._reading.set_aside("total", row.line)
        self._table.rows = kept

    def _names_a_trade(self, row: Row) -> bool:
        """Such a row is no total, even if its symbol is TOTAL."""
        symbol = row.cells[self._symbol_at]
        if self._side_at is not None:
            return bool(symbol and self._words.sides[row.cells[self._side_at]][0])
        numbered = self._id_at is not None and row.cells[self._id_at].isdigit()
        return numbered and symbol.isupper() and bool(row.cells[self._price_at])

    def _side_column(self) -> int | None:
        """A column with a vaguer name, or any other, is the side only if it holds side words."""
        table = self._table
        named = table.candidates("side")
        if named and table.is_first_choice("side", named[0]):
            return table.column("side") if any(map(table.values, named)) else None
        for at in dict.fromkeys([*named, *range(len(table.header))]):
            cells = [row.cells[at] for row in table.rows[:_SAMPLE] if not row.cells[at].isdigit()]
            sided = [cell for cell in cells if self._words.sides[cell][0]]
            telling = at in named or any(len(cell) > 2 for cell in sided) or {"B", "S"} <= set(sided)
            enough = at in named or 2 * len(sided) > len(cells)
            if sided and telling and enough and at != self._symbol_at:
                return at
        return None

    def _id_column(self) -> int | None:
        """Of several, the one that has most of the journal's ids."""
        table = self._table
        candidates = [at for at in table.candidates("id") if any(row.cells[at] for row in table.rows)]
        if len(candidates) > 1 or (candidates and not table.is_first_choice("id", candidates[0])):
            ours = {(trade.key, trade.symbol) for trade in self._context.trades}
            rows = table.rows[:: len(table.rows) // _SAMPLE + 1]
            symbols = [self._context.symbols[row.cells[self._symbol_at]] for row in rows]
            shared = {
                at: sum(
                    (id_key(read_id(row.cells[at])), symbol) in ours
                    for row, symbol in zip(rows, symbols, strict=True)
                )
                for at in candidates
            }
            best = max(shared, key=shared.__getitem__)
            self._reading.ids_are_ours = table.is_first_choice("id", best) or 2 * shared[best] > len(rows)
            return best
        return candidates[0] if candidates else None

    def _mark_readers(self) -> list[tuple[int, Callable[[str], Mark | None]]]:
        table, words = self._table, self._words
        readers: list[tuple[int, Callable[[str], Mark | None]]] = [
            (at, (words.statuses if table.is_first_choice("status", at) else words.remarks).__getitem__)
            for at in table.candidates("status")
            if at != self._side_at
        ]
        readers += [(at, words.flags.__getitem__) for at in table.candidates("canceled")]
        # A cancel counts under any heading but an order's, whose rest may be canceled while its fills stand.
        known = {at for field in _NAMES for at in table.candidates(field)}
        return readers + [
            (at, words.remarks.__getitem__)
            for at, title in enumerate(table.header)
            if at not in known and "ord" not in title.lower().replace("record", "")
            if any(cell.lower() in PLAIN_CANCELS for cell in table.values(at))
        ]
