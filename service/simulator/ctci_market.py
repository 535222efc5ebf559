"""The market center, ACES and risk management behind a simulated CTCI switch.

It reads inputs with ordertrail's parser, but writes its messages and keeps its books with code of its
own, so that it checks the fold. It has no clock and no sockets, and one seed gives one day.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from random import Random
from string import ascii_uppercase
from typing import Any
from zoneinfo import ZoneInfo

from ...events.protocols.ctci.applications import describe_input
from ...events.protocols.ctci.inputs import Input, lines_of
from ...events.times import EASTERN, SECOND
from . import ctci_texts as texts
from .books import Books, Fill, Order, Row
from .ctci_texts import Reply, Ticket

Fields = dict[str, Any]

SYMBOLS = {"KMGB": 21, "TALK": 4, "UBCD": 12, "CNET": 9, "OXY PRB": 48}
HALTED = "HALT"
"""Orders in this symbol are rejected."""

_LOT = 100
_CENT = Decimal("0.01")
_SIDES = ("buy", "buy", "buy", "sell", "sell", "sell_short")
_IMMEDIATE = ("IOC", "IOX")


class _Refused(Exception):
    """Its text is the reason in the reject."""


@dataclass
class _Trade:
    fill: Fill
    reply: Reply


class CtciMarket:
    """One station's market. `aces_share` is the part of `next_input`'s orders that goes to ACES."""

    def __init__(self, seed: int, firm: str = "FIRM", aces_share: float = 0.0) -> None:
        self.firm = firm
        self.books = Books()
        self.entered: list[str] = []
        """The token of each order that was accepted; one that came twice is here twice."""
        self._random = Random(seed)
        self._aces_share = aces_share
        # Several stations' markets feed one book, so each names things in its own way.
        self._mark = _letters(seed, 2)
        self._counts: Counter[str] = Counter()
        self._prices = {symbol: Decimal(price) for symbol, price in SYMBOLS.items()}
        self._tickets: dict[str, Ticket] = {}
        self._resting: list[Ticket] = []
        self._killable: list[_Trade] = []
        self._now = datetime.fromtimestamp(0, ZoneInfo(EASTERN))
        self._answers: dict[str, Callable[[Fields, list[str]], list[Reply]]] = {
            "enter_order": self._enter,
            "cancel_order": self._cancel,
            "replace_order": self._replace,
            "replace_order_v1": self._amend,
            "update_order": self._amend,
            "reinstate_order": self._reinstate,
            "mass_cancel": self._mass_cancel,
            "aces_order": self._enter,
            "aces_cancel": self._cancel,
            "aces_replace": self._replace,
            "risk_query": self._report_risk,
        }

    def handle(self, message: Input, wall_ns: int) -> list[Reply]:
        """The answers to one application input."""
        self._set_time(wall_ns)
        echo = lines_of(message.text()) + ([] if message.number is None else [f"{message.number:04d}"])
        try:
            fields = describe_input(message)
        except ValueError:
            return [texts.reject("INVALID FORMAT", echo)]
        try:
            if fields["type"] not in self._answers:
                raise _Refused("FUNCTION NOT ALLOWED")
            return self._answers[fields["type"]](fields, echo)
        except _Refused as refusal:
            return [texts.reject(str(refusal), echo)]

    def step(self, wall_ns: int) -> list[Reply]:
        """One thing that happens unasked."""
        self._set_time(wall_ns)
        luck = self._random.random()
        if luck < 0.02 and self._killable:
            trade = self._killable.pop(self._random.randrange(len(self._killable)))
            trade.fill.broken = True
            trade.fill.order.executed -= trade.fill.quantity
            return [texts.kill(trade.reply)]
        ticket = self._pick() if luck < 0.8 else None
        if ticket is None:
            return [self._trade_elsewhere()]
        if ticket.in_delivery and luck < 0.4:
            return [self._take(ticket, ticket.order.open)]
        if not ticket.in_delivery and luck > 0.77:
            return [self._interfere(ticket)]
        return [self._execute(ticket, self._some_of(ticket.order.open))]

    def next_input(self, wall_ns: int) -> bytes:
        """What a client might send next, without its trailer."""
        self._set_time(wall_ns)
        name, shares = self._new_name("C"), self._lots()
        ticket = self._pick() if self._random.random() < 0.4 else None
        if ticket is not None:
            order = ticket.order
            return texts.request(self._random.random(), name, ticket, shares, self._quote(order.symbol or ""))
        symbol = HALTED if self._random.random() < 0.01 else self._random.choice(list(SYMBOLS))
        terms = (self._random.choice(_SIDES), shares, symbol, self._quote(symbol))
        if self._random.random() < self._aces_share:
            return texts.aces_order(name, *terms)
        reserve = self._lots() if self._random.random() < 0.1 else 0
        return texts.order(name, *terms, reserve, self._random.choice(("DAY", "DAY", "GTC", "IOC")))

    def positions(self) -> dict[str, tuple[int, int]]:
        """Shares bought and sold, for each symbol with a fill that stands."""
        rows = self.books.position_rows()
        return {row["symbol"]: (row["bought"], row["sold"]) for row in rows if row["bought"] or row["sold"]}

    def open_orders(self) -> dict[str, int]:
        """By each order's first token."""
        return {order.tokens[0]: order.open for order in self.books.orders if order.open}

    def execution_rows(self) -> list[Row]:
        return [row | {"exec_id": row["exec_id"] or None} for row in self.books.execution_rows()]

    def _enter(self, fields: Fields, echo: list[str]) -> list[Reply]:
        aces, name = fields["type"] == "aces_order", _name(fields)
        shares = fields["shares"] + fields.get("reserve", 0)
        token = self._token(name)
        order = Order([token], self.firm, fields["symbol"], fields["side"].label, _price(fields), shares)
        self.books.orders.append(order)
        if order.symbol == HALTED:
            order.open, order.status = 0, "rejected"
            raise _Refused("SECURITY IN TRADE HALT")
        self.entered.append(token.partition("#")[0])
        ticket = self._rest(order, name, fields, echo)
        if aces:
            return [texts.aces_answer(ticket, "UR HERE")]
        return [texts.acknowledgement(ticket, "ACCEPTED", self._now), *self._match_at_once(ticket, fields)]

    def _cancel(self, fields: Fields, echo: list[str]) -> list[Reply]:
        ticket = self._target(fields)
        shares = ticket.order.open
        if not ticket.aces and self._random.random() < 0.2:
            ticket.in_delivery = True
            shares -= self._some_of(shares)
        return [self._take(ticket, shares)]

    def _replace(self, fields: Fields, echo: list[str]) -> list[Reply]:
        before = self._target(fields)
        order = before.order
        canceled = texts.ur_out(before, order.open, 0)
        ticket = self._succeed(before, fields, echo, fields["shares"] + fields.get("reserve", 0))
        if ticket.aces:
            return [texts.aces_replaced(before, ticket)]
        accepted = texts.acknowledgement(ticket, "ACCEPTED", self._now)
        return [accepted, canceled, *self._match_at_once(ticket, fields)]

    def _amend(self, fields: Fields, echo: list[str]) -> list[Reply]:
        """An update, or version one of cancel/replace. Only an absolute replace makes a new order."""
        ticket = self._target(fields)
        order, change = ticket.order, isinstance(fields["shares"], str)
        was_open, old_price = order.open, order.price
        shares = was_open + int(fields["shares"]) if change else fields["shares"]
        if shares < 1:
            raise _Refused("INSUFFICIENT QUANTITY")
        replace = fields["type"] == "replace_order_v1"
        if replace and not change:
            ticket = self._succeed(ticket, fields, echo, shares)
            return [texts.amended(ticket, ticket.name, was_open, old_price, "UR OUT")]
        if replace and _name(fields) != ticket.name:
            ticket.name = _name(fields)
            order.tokens.append(self._token(ticket.name))
        order.open, order.price, ticket.shown = shares, _price(fields), shares
        return [texts.amended(ticket, _name(fields), max(0, was_open - shares), old_price, "ACCEPTED")]

    def _reinstate(self, fields: Fields, echo: list[str]) -> list[Reply]:
        ticket = self._tickets.get(fields.get("reference", ""))
        if ticket is None or not ticket.purged:
            raise _Refused("CAN'T REINSTATE - ORDER NOT PURGED")
        order = ticket.order
        order.open, ticket.purged = ticket.purged, 0
        order.status = "partially_filled" if order.executed else "open"
        self._resting.append(ticket)
        return [texts.acknowledgement(ticket, "REINSTATED", self._now)]

    def _mass_cancel(self, fields: Fields, echo: list[str]) -> list[Reply]:
        side = fields["side"].label
        return [
            self._take(ticket, ticket.order.open)
            for ticket in self._resting
            if ticket.is_live and not ticket.aces and ticket.order.symbol == fields["symbol"]
            if side in ("both", "buy" if ticket.order.side == "buy" else "sell")
        ]

    def _report_risk(self, fields: Fields, echo: list[str]) -> list[Reply]:
        standing = [fill for fill in self.books.fills if not fill.broken]
        bought = sum(fill.quantity * fill.price for fill in standing if fill.side == "buy")
        sold = sum(fill.quantity * fill.price for fill in standing if fill.side != "buy")
        return [texts.risk_report(fields["clearing_firm"], self.firm, int(bought), int(sold), self._now)]

    def _target(self, fields: Fields) -> Ticket:
        ticket = self._tickets.get(fields.get("reference") or _name(fields, "old_"))
        if ticket is None:
            raise _Refused("CAN'T FIND ORDER TO CANCEL")
        if not ticket.is_live or ticket.in_delivery:
            raise _Refused("TOO LATE TO CANCEL")
        return ticket

    def _rest(self, order: Order, name: str, fields: Fields, echo: list[str]) -> Ticket:
        aces = fields["type"].startswith("aces")
        reference = name if aces else self._new_reference()
        ticket = Ticket(order, name, reference, f"{self._now:%m%d%y}", fields["shares"], echo, aces)
        self._tickets[reference] = ticket
        self._resting.append(ticket)
        return ticket

    def _succeed(self, before: Ticket, fields: Fields, echo: list[str], shares: int) -> Ticket:
        order = before.order
        before.replaced = True
        order.tokens.append(self._token(_name(fields)))
        order.open, order.price, order.side = shares, _price(fields), fields["side"].label
        return self._rest(order, _name(fields), fields, echo)

    def _match_at_once(self, ticket: Ticket, fields: Fields) -> list[Reply]:
        if "time_in_force" in fields and fields["time_in_force"].code not in _IMMEDIATE:
            return []
        order = ticket.order
        replies = [self._execute(ticket, self._some_of(order.open))] if self._random.random() < 0.7 else []
        return [*replies, self._take(ticket, order.open)] if order.open else replies

    def _take(self, ticket: Ticket, shares: int) -> Reply:
        order = ticket.order
        reply = texts.ur_out(ticket, shares, order.open - shares)
        order.open -= shares
        if not order.open:
            order.status = "canceled"
        return reply

    def _interfere(self, ticket: Ticket) -> Reply:
        """The order times out, or a supervisor purges it."""
        order = ticket.order
        if ticket.aces or self._random.random() < 0.5:
            order.open, order.status = 0, "rejected"
            if ticket.aces:
                return texts.aces_reject(ticket, "ORD CXLD BY MM")
            return texts.reject("ORDER TIMED OUT", ticket.echo)
        ticket.purged = order.open
        return self._take(ticket, order.open)

    def _execute(self, ticket: Ticket, shares: int, quote: bool = False) -> Reply:
        order = ticket.order
        order.open -= shares
        order.executed += shares
        order.status = "partially_filled" if order.open else "filled"
        exec_id = "" if ticket.aces else self._mark + _letters(self._next("execution"), 4)
        price = order.price or self._quote(order.symbol or "")
        fill = Fill(order, order.token, exec_id, order.side, shares, price)
        self.books.fills.append(fill)
        if ticket.aces:
            return texts.aces_execution(ticket, fill)
        reply = (texts.quote_execution if quote else texts.execution)(ticket, fill, self._now)
        self._killable.append(_Trade(fill, reply))
        return reply

    def _trade_elsewhere(self) -> Reply:
        """A fill of our quote, or of an order that was entered at a workstation."""
        quote, symbol, shares = self._random.random() < 0.2, self._random.choice(list(SYMBOLS)), self._lots()
        name = "" if quote else self._new_name("W")
        token = "QT" if quote else self._token(name)
        order = Order([token], self.firm, symbol, self._random.choice(_SIDES), self._quote(symbol), shares)
        ticket = Ticket(order, name, "QT" if quote else self._new_reference(), "", shares, [])
        return self._execute(ticket, shares, quote)

    def _pick(self) -> Ticket | None:
        """Orders that have ended leave the list only when they are drawn."""
        resting = self._resting
        while resting:
            at = self._random.randrange(len(resting))
            if resting[at].is_live:
                return resting[at]
            resting[at] = resting[-1]
            resting.pop()
        return None

    def _token(self, name: str) -> str:
        uses = self._next(name)
        return f"{name}/{self._now:%m%d%y}" + (f"#{uses}" if uses > 1 else "")

    def _new_name(self, source: str) -> str:
        branch, sequence = divmod(self._next(source) - 1, 9999)
        return f"{source}{self._mark}{_letters(branch, 1)} {sequence + 1}"

    def _new_reference(self) -> str:
        return f"0B{self._mark}{self._next('reference'):08d}"

    def _next(self, what: str) -> int:
        self._counts[what] += 1
        return self._counts[what]

    def _quote(self, symbol: str) -> Decimal:
        price = self._prices.get(symbol, Decimal(10)) + self._random.randint(-2, 2) * _CENT
        self._prices[symbol] = price = max(price, Decimal(1))
        return price

    def _lots(self) -> int:
        return self._random.randint(1, 10) * _LOT

    def _some_of(self, shares: int) -> int:
        return min(shares, self._lots())

    def _set_time(self, wall_ns: int) -> None:
        self._now = datetime.fromtimestamp(wall_ns // SECOND, ZoneInfo(EASTERN))


def _name(fields: Fields, prefix: str = "") -> str:
    if f"{prefix}branch" not in fields:
        raise _Refused("INVALID BRANCH ID")
    branch, sequence = fields[f"{prefix}branch"], fields[f"{prefix}branch_sequence"]
    return f"{branch}{sequence:04d}" if fields["type"].startswith("aces") else f"{branch} {sequence}"


def _price(fields: Fields) -> Decimal | None:
    return None if fields["price"] in (None, "NBBO") else Decimal(fields["price"])


def _letters(number: int, width: int) -> str:
    return "".join(ascii_uppercase[number // 26**place % 26] for place in reversed(range(width)))
