"""The texts of the simulated CTCI market and of its client, written out from the specification's tables."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from .books import Fill, Order

Reply = tuple[str, str, list[str]]
"""The originator, the letter of the message's type, and the body."""

MARKET_MAKER = "KSEC"

_MARKET_CENTER, _ACES = "HSW001", "ACE001"
_ORDERED: dict[str | None, str] = {
    "buy": "B",
    "sell": "S",
    "sell_short": "SSHRT",
    "sell_short_exempt": "SSHRT EXEMPT",
}
_EXECUTED = dict(zip(_ORDERED, ("BOT", "SLD", "SLD SHRT", "SLD SHRT EXEMPT"), strict=True))


@dataclass(eq=False)
class Ticket:
    """One link of an order's chain, as the venue knows it."""

    order: Order
    name: str
    reference: str
    """In ACES, its name again."""
    date: str
    shown: int
    """The most that it displays. The rest is reserve."""
    echo: list[str]
    aces: bool = False
    replaced: bool = False
    in_delivery: bool = False
    purged: int = 0
    """The shares that a reinstate brings back."""

    @property
    def is_live(self) -> bool:
        return bool(self.order.open) and not self.replaced

    @property
    def side(self) -> str:
        return _ORDERED[self.order.side]

    @property
    def size(self) -> str:
        return f"{self.order.open} {self.order.symbol} {self.order.price or 'MKT'}"


def acknowledgement(ticket: Ticket, keyword: str, now: datetime) -> Reply:
    return _MARKET_CENTER, "S", [f"{ticket.name} .SM", f"{keyword} {now:%Y%m%d %H%M%S} {ticket.reference}"]


def ur_out(ticket: Ticket, shares: int, leaves: int) -> Reply:
    if ticket.aces:
        return aces_answer(ticket, "UR OUT")
    out = f"UR OUT {shares}" + (f" LVS {leaves}" if leaves else "")
    return _MARKET_CENTER, "A", [f"{ticket.name} .SM", f"{ticket.side} {ticket.size}", out, ticket.reference]


def amended(ticket: Ticket, name: str, canceled: int, old_price: Decimal | None, outcome: str) -> Reply:
    order = ticket.order
    body = [
        f"{name} .SM",
        f"{ticket.side} {ticket.size} .RES 0 .REF 0",
        f"{ticket.side} {canceled} {order.symbol} {old_price or 'MKT'}",
        str(order.firm),
        ticket.reference,
        outcome,
    ]
    return _MARKET_CENTER, "A", body


def execution(ticket: Ticket, fill: Fill, now: datetime) -> Reply:
    order = ticket.order
    reserve = max(0, order.open - ticket.shown)
    leaves = f"LVS {order.open - reserve}" + (f" {reserve}" if reserve else "")
    limit = f"ON {order.price} LMT" if order.price else "ON MKT"
    body = [f"{ticket.name} .SM", *_trade(fill), limit, leaves if order.open else "FILLS"]
    return _MARKET_CENTER, "R", body + _clearing(ticket, fill, now, "LA")


def quote_execution(ticket: Ticket, fill: Fill, now: datetime) -> Reply:
    body = [".SM", f"REPORT {ticket.order.firm}", *_trade(fill), ".000000"]
    return _MARKET_CENTER, "R", body + _clearing(ticket, fill, now, "LP")


def kill(report: Reply) -> Reply:
    originator, letter, body = report
    return originator, letter, [f"CXL {line}" if line in _EXECUTED.values() else line for line in body]


def reject(reason: str, echo: list[str]) -> Reply:
    return _MARKET_CENTER, "S", ["STATUS", f"REJ - {reason}", *echo]


def aces_answer(ticket: Ticket, keyword: str) -> Reply:
    return _ACES, "R", [_dated(ticket), f"{ticket.side} {ticket.size} USD", keyword]


def aces_replaced(before: Ticket, ticket: Ticket) -> Reply:
    return _ACES, "R", [_dated(before), f"{ticket.side} {ticket.size} USD", "UR OUT"]


def aces_execution(ticket: Ticket, fill: Fill) -> Reply:
    order = ticket.order
    side, trade = _trade(fill)
    body = [
        _dated(ticket),
        side,
        f"{trade} USD",
        f"ON {order.price} USD LMT" if order.price else "ON MKT",
        f"LVS {order.open}" if order.open else "FILLS",
        "DAY",
        "",
        f"0712 {MARKET_MAKER}{fill.quantity}",
    ]
    return _ACES, "R", body


def aces_reject(ticket: Ticket, reason: str) -> Reply:
    order = ticket.order
    size = f"{ticket.shown} {order.symbol} {order.price or 'MKT'}"
    return (
        _ACES,
        "S",
        ["STATUS", f"REJ - {reason}", _dated(ticket), ticket.side, size, "DAY", str(order.firm)],
    )


def risk_report(clearing_firm: str, firm: str, bought: int, sold: int, now: datetime) -> Reply:
    unlimited = 10**10 - 1
    sides = "".join(f"{unlimited}{min(amount, unlimited):010d}" * 2 for amount in (bought, sold))
    return "ACT001", "T", [f"OTHER {firm}", "TCAK", f"Q{clearing_firm}{firm}{sides} A{now:%m%d%y%H%M%S}"]


def order(
    name: str, side: str, shares: int, symbol: str, price: Decimal, reserve: int, duration: str
) -> bytes:
    size = f"{shares} {symbol} {price}" + (f" {reserve}" if reserve else "")
    return _input(name, "ORDER b", f"{_ORDERED[side]} .SM", size, duration)


def aces_order(name: str, side: str, shares: int, symbol: str, price: Decimal) -> bytes:
    return _input(name, f"OTHER c {MARKET_MAKER}", _ORDERED[side], f"{shares} {symbol} {price}", "DAY")


def request(luck: float, name: str, ticket: Ticket, shares: int, price: Decimal) -> bytes:
    """A cancel, a replace or an update of a resting order. `luck`, from 0 to 1, chooses which."""
    side, size, symbol = ticket.side, ticket.size, ticket.order.symbol
    new = f"{shares} {symbol} {price}"
    if ticket.aces:
        cancel = (f"CXL {side}", size, "DAY", f"RE {_dated(ticket)}")
        return _input(name, f"OTHER c {MARKET_MAKER}", *(() if luck < 0.5 else (side, new, "DAY")), *cancel)
    refers = f"RE {_dated(ticket)} {ticket.reference}"
    change = f"{'+' if shares % 200 else '-'}100 {symbol} {ticket.order.price or 'MKT'}"
    bodies = (
        (0.5, [f"CXL {side} .SM", size, "", refers]),
        (0.7, [f"{side} .SM", new, "DAY", f"CXL {ticket.reference}"]),
        (0.8, [f"{side} .SM", new, "", f"CXL {side}", size, refers]),
        (0.9, [f"{side} .SM", change, "", f"CXL {side}", size, refers]),
        (1.0, [f"{side} .SM", change, "", f"UPD {ticket.reference}", size]),
    )
    return _input(name, "ORDER b", *next(body for below, body in bodies if luck <= below))


def _input(name: str, routing: str, *body: str) -> bytes:
    return "\r\n".join(["", name, routing, "", *body]).encode("ascii")


def _dated(ticket: Ticket) -> str:
    return f"{ticket.name}/{ticket.date}"


def _trade(fill: Fill) -> list[str]:
    return [_EXECUTED[fill.side], f"{fill.quantity} {fill.order.symbol} {fill.price}"]


def _clearing(ticket: Ticket, fill: Fill, now: datetime, liquidity: str) -> list[str]:
    return ["", f"0712 SIZE{fill.quantity} {now:%H:%M:%S}", f"{ticket.reference} {fill.exec_id} {liquidity}"]
