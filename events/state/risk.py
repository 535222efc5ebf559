"""Limits on what a firm trades, after section 6 of the CTCI specification.

Each measure is at one of three levels: normal, pre-alert (70% of its limit) or alert (100%).
An alert is raised for each step between levels, so a crossing is told once and a replay tells the same.
A gauge holds the band of its level, so a message costs two comparisons unless it leaves the band.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from msgspec import Struct, field

from ..journal.records import Limit
from ..money import SCALE, money_text
from .model import UNBOUNDED, Execution, Gauge, Order, Position, Side

PRE_ALERT_PERCENT = 70
BLOCKBUSTER = 1_000_000 * SCALE
SIZABLE = 200_000 * SCALE

_RISING = ("pre_alert", "alert")
_FALLING = ("pre_alert_fallback", "alert_fallback")
_AT_LIMIT = 2
_UNACCEPTED = ("pending", "rejected")

RaiseAlert = Callable[..., object]
"""Takes an alert's kind, text, firm and side, and further fields of its row by name."""


class Account(Struct, array_like=True):
    """One firm in one currency."""

    limit: Limit
    bought: Gauge = field(default_factory=Gauge)
    sold: Gauge = field(default_factory=Gauge)
    open_value: Gauge = field(default_factory=Gauge)


class Measure(NamedTuple):
    name: str
    symbol: str | None
    gauge: Gauge
    limit: int | None

    def text(self, amount: int) -> str:
        return str(amount) if self.name == "net_shares" else money_text(amount)

    def edges(self) -> tuple[int, ...]:
        """Where each level begins, and where the last one ends."""
        if self.limit is None:
            return 0, UNBOUNDED
        return 0, max(1, -(-self.limit * PRE_ALERT_PERCENT // 100)), max(1, self.limit), UNBOUNDED

    def level(self) -> int:
        return sum(self.gauge.used >= edge for edge in self.edges()[1:-1])


class Risk:
    def __init__(
        self, accounts: list[Account], positions: list[Position], unlimited: list[str | None]
    ) -> None:
        self.accounts = accounts
        self._unlimited = unlimited
        self._positions = positions
        self._index()
        self.unreviewed = {
            index
            for index, account in enumerate(accounts)
            if any(each.level() != each.gauge.level for each in _measures(account, []))
        }
        """The accounts in which a gauge has left its band."""

    @property
    def limits(self) -> list[Limit]:
        return [account.limit for account in self.accounts]

    def watch(self, position: Position) -> None:
        """Puts a position under its firm's limits."""
        key = (position.firm, position.currency)
        position.account = None if position.symbol is None else self._indexes.get(key)
        position.needs_review = position.symbol is not None and bool(self.accounts)

    def add_traded(self, position: Position, account: int, side: Side, amount: int) -> None:
        gauge = self.accounts[account].bought if side == "buy" else self.accounts[account].sold
        gauge.used += amount
        if not gauge.low <= gauge.used < gauge.high:
            self.unreviewed.add(account)
        gauge = position.net_shares
        gauge.used = abs(position.opening_net + position.bought - position.sold)
        if not gauge.low <= gauge.used < gauge.high:
            position.needs_review = True

    def add_open_value(self, account: int, amount: int) -> None:
        gauge = self.accounts[account].open_value
        gauge.used = used = gauge.used + amount
        if not gauge.low <= used < gauge.high:
            self.unreviewed.add(account)

    def set_limits(self, limits: list[Limit], executions: list[Execution], orders: Iterable[Order]) -> None:
        """Levels carry over, so that `review_all` tells only what the change has crossed."""
        before = dict(zip(self._indexes, self.accounts, strict=True))
        self.accounts[:] = [Account(limit) for limit in limits]
        self._index()
        for key, account in zip(self._indexes, self.accounts, strict=True):
            if key in before:
                for new, old in zip(_measures(account, []), _measures(before[key], []), strict=True):
                    new.gauge.level = old.gauge.level
        for position in self._positions:
            self.watch(position)
            if position.account is None:
                position.net_shares = Gauge()
        for fill in executions:
            position = self._positions[fill.position]
            if position.account is not None and fill.side is not None and not fill.broken:
                self.add_traded(position, position.account, fill.side, fill.quantity * fill.price)
        for order in orders:
            if order.open and order.price and (index := self._positions[order.position].account) is not None:
                self.add_open_value(index, order.open * order.price)

    def review(self, position: Position, order: Order | None, raise_alert: RaiseAlert) -> None:
        if position.account is not None:
            position.needs_review = False
            self._review(position.account, [position], raise_alert)
        # The venue may yet name the firm of an order that we sent without one.
        elif position.needs_review and (position.firm or not order or order.status not in _UNACCEPTED):
            position.needs_review = False
            if (
                self.accounts
                and position.firm not in self._unlimited
                and _tell_unlimited(position, raise_alert)
            ):
                self._unlimited.append(position.firm)

    def review_all(self, raise_alert: RaiseAlert) -> None:
        self.unreviewed.clear()
        for index, positions in enumerate(self._positions_by_account()):
            self._review(index, positions, raise_alert)

    def review_trade(self, execution: Execution, raise_alert: RaiseAlert) -> None:
        position = self._positions[execution.position]
        index = self._indexes.get((position.firm, position.currency))
        account = Account(Limit("")) if index is None else self.accounts[index]
        amount = execution.quantity * execution.price
        over = any(each.level() == _AT_LIMIT for each in _measures(account, []) if each.name != "open_value")
        side = None if execution.side is None else "buy" if execution.side == "buy" else "sell"
        for kind, threshold, applies in (
            ("blockbuster", account.limit.blockbuster or BLOCKBUSTER, True),
            ("sizable", account.limit.sizable or SIZABLE, over),
        ):
            if applies and amount >= threshold:
                raise_alert(
                    kind,
                    f"a trade of {money_text(amount)} (match {execution.match}) is {kind}",
                    position.firm,
                    side,
                    symbol=position.symbol,
                    currency=position.currency,
                    amount=money_text(amount),
                    limit=money_text(threshold),
                )

    def measures(self) -> Iterator[tuple[Limit, Measure]]:
        for account, positions in zip(self.accounts, self._positions_by_account(), strict=True):
            yield from ((account.limit, measure) for measure in _measures(account, positions))

    def _index(self) -> None:
        self._indexes: dict[tuple[str | None, str | None], int] = {
            (limit.firm, limit.currency): index for index, limit in enumerate(self.limits)
        }
        thresholds = [min(each.blockbuster or BLOCKBUSTER, each.sizable or SIZABLE) for each in self.limits]
        self.large_trade = min([BLOCKBUSTER, *thresholds])
        """No smaller trade can raise an alert of its own."""

    def _positions_by_account(self) -> list[list[Position]]:
        grouped: list[list[Position]] = [[] for _ in self.accounts]
        for position in self._positions:
            if position.account is not None:
                grouped[position.account].append(position)
        return grouped

    def _review(self, index: int, positions: list[Position], raise_alert: RaiseAlert) -> None:
        self.unreviewed.discard(index)
        account = self.accounts[index]
        for position in positions:
            position.net_shares.used = abs(position.net)
        for measure in _measures(account, positions):
            gauge = measure.gauge
            before, gauge.level = gauge.level, measure.level()
            gauge.low, gauge.high = measure.edges()[gauge.level : gauge.level + 2]
            for kind in _RISING[before : gauge.level] or _FALLING[gauge.level : before][::-1]:
                _tell_step(kind, account.limit, measure, raise_alert)


def net_shares_limit(limit: Limit, symbol: str | None) -> int | None:
    return limit.net_shares_by_symbol.get(symbol or "", limit.net_shares)


def _measures(account: Account, positions: list[Position]) -> Iterator[Measure]:
    limit = account.limit
    yield Measure("buy", None, account.bought, limit.buy)
    yield Measure("sell", None, account.sold, limit.sell)
    yield Measure("open_value", None, account.open_value, limit.open_value)
    for each in positions:
        yield Measure("net_shares", each.symbol, each.net_shares, net_shares_limit(limit, each.symbol))


def _tell_unlimited(position: Position, raise_alert: RaiseAlert) -> object:
    text = f"{position.firm} has no limits in {position.currency or 'an unknown currency'}"
    if position.firm is None:
        text = "an order names no firm, so no limit applies to it; set the session's firm in the config"
    return raise_alert(
        "firm_without_limits", text, position.firm, None, symbol=position.symbol, currency=position.currency
    )


def _tell_step(kind: str, firm_limit: Limit, measure: Measure, raise_alert: RaiseAlert) -> None:
    is_side = measure.name in ("buy", "sell")
    used = measure.text(measure.gauge.used)
    limit = None if measure.limit is None else measure.text(measure.limit)
    subject = f"{measure.symbol} net shares" if measure.symbol else measure.name.replace("_", " ")
    raise_alert(
        kind if is_side else f"{measure.name}_{kind}",
        f"{subject} is {used}, against {limit or 'no limit'}",
        firm_limit.firm,
        measure.name if is_side else None,
        symbol=measure.symbol,
        currency=firm_limit.currency,
        amount=used,
        limit=limit,
    )
