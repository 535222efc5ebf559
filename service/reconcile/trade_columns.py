"""Which columns of a table of trades say what."""

import re
from collections.abc import Callable

from ...events.reconcile.trades import Amendment, id_key
from ..sheets import Names, Table, vocabulary
from ..sheets.numbers import is_figure, read_id
from . import days
from .reading import Context
from .words import PLAIN_CANCELS, Words

NAMES: Names = {
    "id": (
        "execid executionid match matchnumber matchno matchnum matchid extexecid execref executionreference"
        " executionref execno executionnumber fillid tradeid tradeno tradenumber tradenum traderef ibexecid",
        "id transactionid ref reference refno exec execution trade",
    ),
    "symbol": vocabulary.SYMBOL,
    "side": (
        "side bs buysell buyorsell bors boughtsold buysellindicator bsindicator bsind tradeside sidecode",
        "action direction transactiontype transaction transtype tradetype type activity transaktionstyp"
        " transaktionstype transaksjonstype tapahtumatyyppi typavtransaktion",
    ),
    "quantity": (
        "qty quantity shares tradeqty tradequantity execqty executedqty executedquantity executedshares"
        " fillqty filledqty filledquantity lastqty lastshares shareqty signedqty signedquantity noofshares"
        " numberofshares antal antall maara",
        "size volume units filled executed shs",
    ),
    "price": (
        "price tradeprice execprice executionprice executedprice fillprice lastpx lastprice px tradepx execpx"
        " fillpx unitprice shareprice pricepershare tprice avgprice averageprice avgpx grossprice"
        " kurs kurssi pris",
        "netprice",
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
REQUIRED = ("symbol", "quantity", "price")

_ROWS_TO_TELL = 200
_KIND = re.compile(r"type?\b|tyyppi|action|activity|event|trans\w* ?code|category", re.IGNORECASE)
_NOT_THE_KIND = re.compile(r"sec|asset|instr|acc|ord|product|fee|comm|tax", re.IGNORECASE)


def side_column(table: Table, words: Words) -> int | None:
    """A column with a vaguer name, or any other, is the side only if it holds side words."""
    named = table.candidates("side")
    if table.is_given("side"):
        return table.column("side") if any(map(table.values, named)) else None
    if named and table.is_first_choice("side", named[0]):
        plain = [
            at for at in named if table.is_first_choice("side", at) and any(r.cells[at] for r in table.rows)
        ]
        # Side and Buy/Sell may spell the same thing in two ways.
        meanings = {tuple(words.buys(row.cells[at]) for row in table.rows) for at in plain if plain[1:]}
        return None if not plain else plain[0] if len(meanings) <= 1 else table.column("side")
    terms = [at for field in ("quantity", "price") for at in table.candidates(field)[:1]]
    rows = [row for row in table.sample() if all(is_figure(row.cells[at]) for at in terms)] or table.sample()
    for at in dict.fromkeys([*named, *range(len(table.header))]):
        cells = [row.cells[at] for row in rows if not row.cells[at].isdigit()]
        sided = [cell for cell in cells if words.sides[cell][0]]
        is_named = at in named or at in kind_columns(table)
        telling = is_named or any(len(cell) > 2 for cell in sided) or {"B", "S"} <= set(sided)
        enough = is_named or 2 * len(sided) > len(cells)
        if sided and telling and enough and at not in table.candidates("symbol"):
            return at
    return None


def kind_columns(table: Table) -> list[int]:
    """Those that may say whether a row is a trade, a dividend or a transfer."""
    return [
        at
        for at, name in enumerate(table.header)
        if _KIND.search(name[:80]) and not _NOT_THE_KIND.match(name)
    ]


def id_column(table: Table, context: Context, symbol_at: int) -> tuple[int | None, bool]:
    """Of several, the one that has most of the journal's ids; and whether its ids are the venue's."""
    candidates = [at for at in table.candidates("id") if any(row.cells[at] for row in table.rows)]
    if not candidates or (len(candidates) == 1 and table.is_first_choice("id", candidates[0])):
        return next(iter(candidates), None), True
    ours, rows = context.known("key"), table.sample()
    shared = {
        at: sum(
            (context.symbols[row.cells[symbol_at]], id_key(read_id(row.cells[at]))) in ours for row in rows
        )
        for at in candidates
    }
    best = max(shared, key=shared.__getitem__)
    return best, table.is_first_choice("id", best) or 2 * shared[best] > len(rows)


def amendment_readers(
    table: Table, words: Words, side_at: int | None
) -> list[tuple[int, Callable[[str], Amendment | None]]]:
    readers: list[tuple[int, Callable[[str], Amendment | None]]] = [
        (at, (words.statuses if table.is_first_choice("status", at) else words.comments).__getitem__)
        for at in table.candidates("status")
        if at != side_at
    ]
    readers += [(at, words.flags.__getitem__) for at in table.candidates("canceled")]
    # A cancel counts under any heading but an order's, whose rest may be canceled while its fills stand.
    known = table.named()
    return readers + [
        (at, words.comments.__getitem__)
        for at, title in enumerate(table.header)
        if at not in known and "ord" not in title.lower().replace("record", "")
        if not all(is_figure(row.cells[at]) for row in table.sample()[:_ROWS_TO_TELL])
        or len(table.rows) < _ROWS_TO_TELL
        if any(cell.lower() in PLAIN_CANCELS for cell in table.values(at))
    ]
