"""What CTCI must remember beyond the core's books, and how its messages find their order.

An order's name is its branch and sequence, and its token that name with its entry date. A name may be
used again, even on one day, so a token in use gets `#2`, `#3` and so on. Each application writes names
in its own way, which keeps them apart: `AZ 7` in the market center, `AZ0007` in ACES, and `KOSE:AZ0007`
for an order that the firm KOSE sent to us as its market maker.
"""

from collections.abc import Iterator
from itertools import count, islice
from typing import Any, NamedTuple, cast

from ....memo import Memo
from ....money import parse_money
from ....state.model import Order, Side
from ...common.session import SessionBook
from . import codes
from .grammar import Fields

MAX_NAMESAKES = 100
"""Only so many of the newest orders with one name are searched. An order reference has no such limit."""

_PRICES: Memo[str | None, int | None] = Memo(
    lambda text: None if text is None or text == "NBBO" else parse_money(text)
)


class Terms(NamedTuple):
    """Plain values only, so that `Terms(*terms)` reads one back from a snapshot."""

    firm: str | None
    side: Side | None
    symbol: str | None
    price: int | None
    shares: int | None
    """With the reserve. None where it is given as a change."""
    currency: str | None = None
    good_till_cancel: bool = False

    @property
    def buys(self) -> bool:
        return self.side == "buy"

    def same_as(self, other: "Terms") -> bool:
        mine, theirs = ((t.side, t.symbol, t.price, t.shares) for t in (self, other))
        return mine == theirs


def terms_of(fields: Fields, prefix: str = "") -> Terms:
    shares, reserve = fields[f"{prefix}shares"], fields.get(f"{prefix}reserve", 0)
    time_in_force = fields.get(f"{prefix}time_in_force")
    return Terms(
        firm_of(fields),
        cast(Side, fields[f"{prefix}side"].label),
        fields[f"{prefix}symbol"],
        price_of(fields[f"{prefix}price"]),
        shares + reserve if isinstance(shares, int) and isinstance(reserve, int) else None,
        fields.get(f"{prefix}currency"),
        time_in_force is not None and time_in_force.label in codes.OVERNIGHT,
    )


def price_of(text: str | None) -> int | None:
    return _PRICES[text]


def firm_of(fields: Fields) -> str | None:
    """An input's originator may be a station instead."""
    firm: str = fields.get("firm", "")
    return firm if len(firm) == 4 and firm.isalpha() else None


def table(book: SessionBook, name: str) -> dict[str, Any]:
    """A part of the session's memory. Its values are plain data, so that a snapshot can hold them.

    `asked`           by name or order: requests that wait (see `asked`)
    `renamed`         by name: the token of the ACES order that a waiting replace would give this name
    `in_delivery`     by order: it was canceled (true) or amended (false), and more may yet be canceled
    `replaced`        by token: the shares that it may still have in delivery, or None if unknown
    `overtaken`       by order: shares that the venue counts as filled, and whose fills have not come
    `removed`         by order: the shares that a reinstate would bring back
    `left_elsewhere`  by a token without an order: what the venue last said was left
    `early_kills`     by order and execution reference: kills whose fills have not come
    `newest`          by name or order: the place of its latest message, while some are given up
    `market_makers`   by order: where it was sent through ACES
    `reported`        by order: what each of our reports as its market maker took from it
    `inputs`          by order of ours: the channel, input number and journal number that it went with
    `early_fills`     by order: fills that seem to have overtaken an amendment (see `overtaking`)
    `amended_from`    by order: the channel of its last amendment, and what was open before it
    `started_by_fill` by reference: replaces whose first fill came before their acknowledgement
    `possible_duplicates`  by text and firm: where a `PD` message was booked, until its original comes
    """
    found: dict[str, Any] = book.state.memory.setdefault(name, {})
    return found


def note_several_firms(book: SessionBook) -> None:
    book.state.memory["several_firms"] = True


def has_several_firms(book: SessionBook) -> bool:
    """Whether stations have firms of their own, whose orders may have the same names."""
    return "several_firms" in book.state.memory


def is_same_firm(book: SessionBook, one: str | None, other: str | None) -> bool:
    default = book.state.opened.firm
    return not has_several_firms(book) or (one or default) == (other or default)


def note_input(book: SessionBook, order: Order, number: int | None) -> None:
    table(book, "inputs")[order.order_id] = [book.channel, number, book.sent.number if book.sent else 0]


def note_switch_day(book: SessionBook, day: str) -> None:
    """The venue dates orders by its own calendar, which may lag ours, as a test system's can."""
    memory = book.state.memory
    memory["switch_day"] = min(book.day.day, max(day, memory.get("switch_day", day)))


def today(book: SessionBook) -> str:
    year, month, day = str(book.state.memory.get("switch_day", book.day.day)).split("-")
    return month + day + year[2:]


def new_token(book: SessionBook, name: str, date: str | None = None) -> str:
    namesakes = _names(book).setdefault(name, [])
    token = first = f"{name}/{date or today(book)}"
    if token in namesakes[-MAX_NAMESAKES:] or len(namesakes) > MAX_NAMESAKES:
        numbered = (f"{first}#{number}" for number in count(len(namesakes) + 1))
        token = next(each for each in numbered if each not in book.tokens)
    namesakes.append(token)
    return token


def tokens_named(book: SessionBook, name: str, date: str | None = None) -> Iterator[str]:
    """Newest first. A token may belong to no order: then only fills have named it."""
    newest = islice(reversed(_names(book).get(name, [])), MAX_NAMESAKES)
    return (token for token in newest if date is None or token.startswith(f"{name}/{date}"))


def name_of(token: str) -> str:
    return token.partition("/")[0]


def is_like(book: SessionBook, order: Order, terms: Terms) -> bool:
    """Whether the order is the same firm's, in the same symbol and direction, as far as we know."""
    position = book.positions[order.position]
    if not is_same_firm(book, position.firm, terms.firm):
        return False
    symbol = position.symbol
    return symbol is None or (symbol == terms.symbol and (order.side == "buy") == terms.buys)


def _names(book: SessionBook) -> dict[str, list[str]]:
    memory = book.state.memory
    if "names" not in memory:
        # Orders carried from an earlier day are in the book before any message is.
        memory["names"] = {}
        for token in book.tokens:
            memory["names"].setdefault(name_of(token), []).append(token)
    return table(book, "names")
