"""What an input to the market center or to ACES would do to exposure."""

from ..common.intent import Intent
from ..common.session import SessionBook
from .applications import aces, describe_input, for_firm
from .applications.grammar import Fields
from .applications.names import terms_of, tokens_named
from .inputs import read_unnumbered
from .sending import read_captured
from .station import stations_of

_ORDERS = ("enter_order", "aces_order")
_AMENDMENTS = ("replace_order", "replace_order_v1", "update_order", "reinstate_order", "aces_replace")


def intent_of(book: SessionBook, message: bytes, channel: int, is_journaled: bool) -> Intent | None:
    """Only a message that is journaled has its trailer."""
    read = read_captured(message) if is_journaled else read_unnumbered(message)
    fields = {} if read.category in ("ADMIN", "SUPER") else describe_input(read)
    if fields.get("type") not in (*_ORDERS, *_AMENDMENTS):
        return None
    # The user may leave the channel out where only one is configured.
    stations = stations_of(book)
    station = stations.get(channel) if channel else next(iter(stations.values()), None)
    fields = for_firm(fields, station.firm if station else None)
    terms, is_new = terms_of(fields), fields["type"] in _ORDERS
    sizes = (fields["shares"], fields.get("reserve", 0))
    return Intent(
        "enter" if is_new else "replace",
        # Where one size is a change and the other is not, the order's own is unknown: all of it is added.
        sum(map(int, sizes)) if all(isinstance(size, str) for size in sizes if size) else _most(sizes),
        terms.price,
        target=None if is_new else _target(book, fields),
        buys=terms.buys,
        firm=terms.firm,
        symbol=terms.symbol,
        currency=terms.currency,
        counts="change" if terms.shares is None else "open",
    )


def _most(sizes: tuple[int | str, ...]) -> int:
    return sum(max(0, int(size)) for size in sizes)


def _target(book: SessionBook, fields: Fields) -> str | None:
    if fields["type"] == "aces_replace":
        return aces.Message(book, fields, as_market_maker=False).find()
    if "reference" in fields:
        return book.aliases.get(fields["reference"], str(fields["reference"]))
    name = f"{fields.get('old_branch')} {fields.get('old_branch_sequence')}"
    return next(tokens_named(book, name, fields.get("old_entry_date")), name)
