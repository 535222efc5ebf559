"""Tables that list orders. There a cancel ends what was left of an order, and its filled shares stand."""

import re

from ..sheets import Row, Table
from ..sheets.decoding import plain
from ..sheets.numbers import is_blank, is_figure
from .columns import holds

_SHARES = "(?:qty|quantity|shares|size|volume)"
_FILLED = re.compile(
    rf"filled|executed|(filled|executed|cum|cumulative){_SHARES}|{_SHARES}(filled|executed|done)"
)
_FILL_QUANTITY = re.compile(r"(last|exec|fill)(qty|quantity|shares|size)|(qty|quantity|shares)(exec|fill)")
_ORDERED = re.compile(r"(total|ord|order|ordered|orig|original)?(qty|quantity|shares|size)(ordered)?")
_FILL_PRICES = (
    re.compile(r"(last|exec|execution|executed|fill|filled)(price|px)"),
    re.compile(r"(avg|average)(fill|filled|exec|execution)?(price|px)|(fill|filled)(avg|average)price"),
)
_OF_AN_ORDER = re.compile(r"tif|timeinforce|duration|limit(price)?|(time)?placed(time)?|leaves(qty)?")
_FILLS = frozenset(("fill", "filled", "execute", "executed", "complete", "completed"))
_LIVE = frozenset(("working", "sending", "accept", "ack", "replaced", "expired", "submitted", "queued"))
_UNFILLED = re.compile(
    r"(pending|part[a-z]*?)?(cancel|cxl|reject|replac)|expire|working|sending|accept|ack$|submit|queue|new$|open$"
    r"|pending$|failed|doneforday|out$|urout|triggered"
)


class Orders:
    """Points the table's quantity and price at what was filled, where it also has what was asked for."""

    def __init__(self, table: Table, titled: bool) -> None:
        names = [plain(re.sub(r"\(.*\)", "", name[:80])) for name in table.header]
        by_fill = [at for at, name in enumerate(names) if _FILL_QUANTITY.fullmatch(name)]
        filled = by_fill or [
            at for at, name in enumerate(names) if _FILLED.fullmatch(name) and _holds_shares(table, at)
        ]
        ordered = [at for at, name in enumerate(names) if _ORDERED.fullmatch(name)]
        ids = table.candidates("id")
        self._id_at = ids[0] if ids and table.is_first_choice("id", ids[0]) else None
        self._statuses = [at for at in table.candidates("status") if table.is_first_choice("status", at)]
        self._statuses += [at for at, name in enumerate(names) if name == "orderstatus"]
        said = {plain(cell) for at in self._statuses for cell in table.values(at)}
        is_any_filled = any(word in _FILLS or word.startswith("part") for word in said)
        has_order_terms = any(map(_OF_AN_ORDER.fullmatch, names))
        self._filled_at = filled[0] if filled and (ordered or not by_fill) else None
        if self._filled_at is not None:
            self.are_listed = bool(ordered or titled or has_order_terms or is_any_filled or "filled" in names)
        else:
            self.are_listed = titled or bool(is_any_filled and (has_order_terms or said & _LIVE))
        if self._filled_at is not None and self.are_listed:
            prices = ([at for at, name in enumerate(names) if each.fullmatch(name)] for each in _FILL_PRICES)
            for field, places in (("quantity", filled), ("price", next(filter(None, prices), []))):
                if places and not table.is_given(field):
                    table.assign(field, places)

    @property
    def have_fill_ids(self) -> bool:
        return self._id_at is not None

    def is_unfilled(self, row: Row) -> bool:
        """Raises ValueError for an order that was filled in part, if the table does not say how much."""
        if self._names_a_fill(row):
            return False
        said = [plain(row.cells[at]) for at in self._statuses]
        if self._filled_at is not None:
            shares = row.cells[self._filled_at]
            is_none = (
                not shares.strip("0.,")
                if shares and not is_blank(shares)
                else any(map(_UNFILLED.match, said))
            )
            return is_none and not any(word in _FILLS or word.startswith("part") for word in said)
        if self._id_at is None and any(word.startswith("part") and word != "partialfill" for word in said):
            raise ValueError("the order was filled in part, and no column says how many shares")
        return any(map(_UNFILLED.match, said))

    def ends_only_the_rest(self, row: Row, at: int) -> bool:
        """Whether a cell that would cancel a trade speaks of the order's unfilled shares."""
        return not self._names_a_fill(row) and bool(_UNFILLED.match(plain(row.cells[at])))

    def _names_a_fill(self, row: Row) -> bool:
        return self._id_at is not None and row.cells[self._id_at].strip("0-") != ""


def _holds_shares(table: Table, at: int) -> bool:
    is_empty = all(is_blank(row.cells[at]) for row in table.sample())
    return is_empty or holds(table, at, lambda cell: is_figure(cell) and not re.search("[:/]|.-", cell))
