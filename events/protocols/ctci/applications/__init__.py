"""The applications behind the switch: the market center, ACES and risk management.

Each function reads its message whole before it changes anything, and raises ValueError if it cannot.
No message needs its originator or type from the switch's header, which a station may leave out.
"""

from ....state.model import LIVE
from ...common.session import SessionBook
from ..inputs import Input, trailer_number
from . import aces, market, market_maker, market_rejects, risk
from .grammar import Fields
from .input_messages import check_input, describe_input, encode_input
from .lateness import watch_order
from .names import firm_of, note_input, table
from .output_messages import describe_output

__all__ = [
    "Fields",
    "apply_input",
    "apply_output",
    "can_change_books",
    "cancels_closed_order",
    "check_input",
    "describe_input",
    "describe_output",
    "encode_input",
    "for_firm",
    "is_about_carried_order",
]

_OUTPUTS = market.OUTPUTS | risk.OUTPUTS
_WARNINGS = ("position_exhausted", "quote_updated")


def apply_output(book: SessionBook, body: list[str], firm: str | None = None, sent_number: int = 0) -> None:
    """`firm` is the station's. `sent_number` is that of our message, where the body is its reject."""
    fields = for_firm(describe_output(body), firm)
    name = fields["type"]
    if name in _OUTPUTS:
        _OUTPUTS[name](book, fields)
    elif name == "rejected":
        last_line = next((line for line in reversed(fields["echo"]) if line.strip()), "")
        origin = {"input_number": trailer_number(last_line), "sent_number": sent_number}
        _rejected(book, for_firm(fields["request"], firm) | origin, fields["reason"])
    else:
        _apply_aces(book, fields)
    if book.late.expected:
        watch_order(book, fields, in_market_center=name in market.OUTPUTS)


def apply_input(book: SessionBook, message: Input, firm: str | None = None) -> None:
    try:
        fields = for_firm(describe_input(message), firm)
    except ValueError:
        if message.destination.startswith("ACESP"):
            book.call_incomplete("a market maker's message to ACES cannot be read, and may report a fill")
        raise
    name, orders = fields["type"], len(book.orders)
    if name in market.INPUTS:
        market.INPUTS[name](book, fields)
    elif name in aces.AS_MARKET_MAKER:
        market_maker.report(book, fields)
    elif name in aces.AS_ORDER_ENTRY_FIRM:
        _apply_aces(book, fields)
    else:
        book.publish("request_sent")
    if len(book.orders) > orders:
        note_input(book, book.orders[-1], message.number)


def can_change_books(fields: Fields) -> bool:
    return fields["type"] not in risk.OUTPUTS and fields["type"] not in _WARNINGS


def cancels_closed_order(book: SessionBook, fields: Fields) -> bool:
    token = book.aliases.get(fields["reference"], "") if fields.get("type") == "canceled" else ""
    order = book.tokens.get(token)
    return order is not None and order.token == token and order.status not in LIVE


def is_about_carried_order(book: SessionBook, fields: Fields) -> bool:
    subject = fields.get("request", fields)
    if subject.get("reference") in book.aliases:
        return book.aliases[subject["reference"]] in book.tokens and bool(book.state.carried)
    names = {f"{subject['branch']}{subject['branch_sequence']:04d}"} if "branch" in subject else set()
    return any(token.partition("/")[0] in names for token in book.tokens) and bool(book.state.carried)


def for_firm(fields: Fields, firm: str | None) -> Fields:
    return fields if firm is None or firm_of(fields) else fields | {"firm": firm}


def _apply_aces(book: SessionBook, fields: Fields) -> None:
    as_market_maker = fields["type"] in aces.AS_MARKET_MAKER
    steps = aces.AS_MARKET_MAKER if as_market_maker else aces.AS_ORDER_ENTRY_FIRM
    steps[fields["type"]](aces.Message(book, fields, as_market_maker))


def _rejected(book: SessionBook, request: Fields, reason: str) -> None:
    name, named = request.get("type"), "branch" in request or "old_branch" in request
    if name is None or name in market_rejects.REJECTS:
        # Of an echo whose body does not read, the header may still name an order that waits.
        known = market_rejects.REJECTS[name or "enter_order"](book, request, reason)
    elif name in aces.AS_MARKET_MAKER:
        known = named and market_maker.rejected(book, request, reason)
    elif name in aces.AS_ORDER_ENTRY_FIRM:
        known = named and aces.rejected(aces.Message(book, request, as_market_maker=False), reason)
    else:
        known = True
        book.publish("request_rejected")
    if not known:
        book.anomaly("unmatched_reject", f"a reject echoes nothing that we know of: {reason}")
        if name is None and table(book, "reported"):
            book.call_incomplete("a reject does not say what it refuses, and we have booked reports as sent")
