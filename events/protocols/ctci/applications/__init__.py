"""The applications behind the switch: the market center, ACES and risk management.

Each function reads its message whole before it changes anything, and raises ValueError if it cannot.
No message needs its originator or type from the switch's header, which a station may leave out.
"""

from ...common.session import SessionBook
from ..inputs import Input
from . import aces, market, market_maker, risk
from .grammar import Fields
from .input_messages import check_input, describe_input, encode_input
from .lateness import watch_order
from .output_messages import describe_output

__all__ = [
    "apply_input",
    "apply_output",
    "check_input",
    "describe_input",
    "describe_output",
    "encode_input",
]

_OUTPUTS = market.OUTPUTS | risk.OUTPUTS


def apply_output(book: SessionBook, body: list[str]) -> None:
    fields = describe_output(body)
    name = fields["type"]
    if name in _OUTPUTS:
        _OUTPUTS[name](book, fields)
    elif name == "rejected":
        _rejected(book, fields["request"], fields["reason"])
    else:
        _apply_aces(book, fields)
    if book.late.expected:
        watch_order(book, fields, in_market_center=name in market.OUTPUTS)


def apply_input(book: SessionBook, message: Input) -> None:
    fields = describe_input(message)
    name = fields["type"]
    if name in market.INPUTS:
        market.INPUTS[name](book, fields)
    elif name in aces.AS_MARKET_MAKER:
        market_maker.report(book, fields)
    elif name in aces.AS_ORDER_ENTRY_FIRM:
        _apply_aces(book, fields)
    else:
        book.publish("request_sent")


def _apply_aces(book: SessionBook, fields: Fields) -> None:
    as_market_maker = fields["type"] in aces.AS_MARKET_MAKER
    steps = aces.AS_MARKET_MAKER if as_market_maker else aces.AS_ORDER_ENTRY_FIRM
    steps[fields["type"]](aces.Message(book, fields, as_market_maker))


def _rejected(book: SessionBook, request: Fields, reason: str) -> None:
    name, named = request.get("type"), "branch" in request or "old_branch" in request
    if name is None or name in market.REJECTS:
        # Of an echo whose body does not read, the header may still name an order that waits.
        known = market.REJECTS[name or "enter_order"](book, request, reason)
    elif name in aces.AS_MARKET_MAKER:
        known = named and market_maker.rejected(book, request, reason)
    elif name in aces.AS_ORDER_ENTRY_FIRM:
        known = named and aces.rejected(aces.Message(book, request, as_market_maker=False), reason)
    else:
        known = True
        book.publish("request_rejected")
    if not known:
        book.anomaly("unmatched_reject", f"a reject echoes nothing that we know of: {reason}")
