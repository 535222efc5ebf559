"""Net positions, whether a table gives them signed, with a side, or in a long and a short column."""

from collections.abc import Callable

from .decoding import plain
from .grids import Row
from .headings import Names
from .numbers import is_blank
from .table import Table

_OPENING = "openingposition openingqty openingquantity"
_CLOSING = (
    "closingposition closingqty closingquantity closingbalance endposition endingposition endingqty"
    " endingquantity eodposition"
)
_NET = "net netposition netpos netqty netquantity netshares position positionqty pos"
_SHARES = "quantity qty shares holding holdings balance sharesheld antal antall maara innehav"

AT_THE_CLOSE = (_CLOSING, _NET, _SHARES)
NAMES: Names = {
    # A day opens with today's opening or yesterday's closing position, so neither is preferred.
    "net": (f"{_OPENING} {_CLOSING} {_NET}", _SHARES),
    "long": ("long longqty longquantity longshares longposition",),
    "short": ("short shortqty shortquantity shortshares shortposition",),
    "side": ("side longshort ls direction",),
}
REQUIRED = "net or long"

_SIGNS = {"long": 1, "l": 1, "buy": 1, "b": 1, "short": -1, "s": -1, "sell": -1, "flat": 0, "": 0}


def net_reader(table: Table, beside: list[int | None]) -> Callable[[Row], int]:
    """The reader raises ValueError. `beside` are the table's other columns of numbers."""
    net_at, side_at = table.column("net"), table.column("side")
    if net_at is None:
        parts = [
            (at, sign)
            for name, sign in (("long", 1), ("short", -1))
            if (at := table.column(name)) is not None
        ]
        readers = [(at, sign, table.wholes(at, beside)) for at, sign in parts]
        return lambda row: sum(
            -abs(read(row.cells[at])) if sign < 0 else read(row.cells[at])
            for at, sign, read in readers
            if not is_blank(row.cells[at])
        )
    read_net = table.wholes(net_at, beside)

    def net(row: Row) -> int:
        shares = read_net(row.cells[net_at])
        word = "" if side_at is None else row.cells[side_at]
        sign = _SIGNS.get(plain(word))
        if sign is None:
            raise ValueError(f"{word[:40]!r} is neither long nor short")
        if sign > 0 > shares:
            raise ValueError(f"the position is {word} and negative")
        return -abs(shares) if sign < 0 else shares

    return net
