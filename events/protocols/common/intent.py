"""What a message of ours would do to exposure, in the same terms for every protocol."""

from typing import Any, Literal

from msgspec import Struct, structs

from ...money import parse_money
from .session import SessionBook
from .wire_format import WireFormat

_CANCELS = frozenset(("cancel_order", "mass_cancel", "aces_cancel"))
"""The types of message that can only take orders away."""


class Intent(Struct, frozen=True):
    """An amendment's terms are None where the order keeps its own."""

    kind: Literal["enter", "replace", "resize"]
    """A resize keeps the order's price."""
    shares: int
    price: int | None = None
    """None is no limit."""
    target: str | None = None
    """The token of the order to amend."""
    token: str | None = None
    """The one that it brings in."""
    buys: bool | None = None
    firm: str | None = None
    symbol: str | None = None
    currency: str | None = None
    counts: Literal["chain", "open", "change"] = "chain"
    """Whether `shares` includes those executed, is what will be open, or is added to what is open."""

    def about(self, target: str) -> "Intent":
        return structs.replace(self, target=target)


def is_cancel(protocol: WireFormat, message: bytes) -> bool:
    return protocol.inbound.decode(message)["type"] in _CANCELS


def is_held_by_halt(book: SessionBook, message: bytes) -> bool:
    return book.session in book.day.state.halted and not is_cancel(book.protocol, message)


def ouch_intent(book: SessionBook, message: bytes, channel: int, is_journaled: bool) -> Intent | None:
    """For the protocols that share OUCH's names. None for a message that adds no exposure."""
    fields = book.protocol.inbound.decode(message)
    name = fields["type"]
    if name == "modify_order":
        return Intent("resize", fields["shares"], target=fields["token"])
    if name == "replace_order":
        return Intent("replace", fields["shares"], _limit(fields), fields["previous_token"], fields["token"])
    if not name.startswith("enter_order"):
        return None
    return Intent(
        "enter",
        fields["shares"],
        _limit(fields),
        token=fields["token"],
        buys=fields["side"].label == "buy",
        firm=fields.get("firm") or None,
        symbol=fields["symbol"] or None,
    )


def _limit(fields: dict[str, Any]) -> int | None:
    return None if fields["price"] is None else parse_money(fields["price"])
