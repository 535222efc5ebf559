"""Limits on what a firm trades, after section 6 of the CTCI specification.

Each measure is at one of three levels: normal, pre-alert (70% of its limit) or alert (100%).
An alert is raised for each step between levels, so a crossing is told once and a replay tells the same.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from msgspec import Struct

from ..journal.records import Limit
from ..money import SCALE, money_text
from ..rows import AlertRow, LimitRow
from ..times import time_text
from .model import Execution, Position, Side

if TYPE_CHECKING:
    from ..fold.day import DayBooks
    from ..protocols.common.session import SessionBook

PRE_ALERT_PERCENT = 70
BLOCKBUSTER = 1_000_000 * SCALE
SIZABLE = 200_000 * SCALE

_RISING = ("pre_alert", "alert")
_FALLING = ("pre_alert_fallback", "alert_fallback")


class Account(Struct, array_like=True):
    limit: Limit
    bought: int = 0
    sold: int = 0
    open_value: int = 0
    levels: dict[str, int] = {}


class RiskState(Struct):
    accounts: list[Account] = []


class Measure(NamedTuple):
    name: str
    symbol: str | None
    used: int
    limit: int | None

    def text(self, amount: int) -> str:
        return str(amount) if self.name == "net_shares" else money_text(amount)

    def level(self) -> int:
        if self.limit is None or not self.used:
            return 0
        return (self.used * 100 >= self.limit * PRE_ALERT_PERCENT) + (self.used >= self.limit)


class Risk:
    def __init__(self, day: "DayBooks", state: RiskState) -> None:
        self._day = day
        self._state = state
        self._index()

    @property
    def limits(self) -> list[Limit]:
        return [account.limit for account in self._state.accounts]

    def covers(self, position: Position) -> bool:
        return position.symbol is not None and (position.firm, position.currency) in self._accounts

    def add_traded(self, position: Position, side: Side, amount: int) -> None:
        account = self._accounts[position.firm, position.currency]
        if side == "buy":
            account.bought += amount
        else:
            account.sold += amount

    def add_open_value(self, position: Position, amount: int) -> None:
        self._accounts[position.firm, position.currency].open_value += amount

    def set_limits(self, limits: list[Limit], time: int) -> None:
        before = self._accounts
        self._state.accounts = [Account(limit) for limit in limits]
        self._index()
        for key, account in self._accounts.items():
            if key in before:
                account.levels = before[key].levels
        self._add_up()
        self.review_all(time)

    def review(self, position: Position, book: "SessionBook") -> None:
        account = self._accounts[position.firm, position.currency]
        for measure in _measures(account, [position]):
            if measure.level() != account.levels.get(measure.symbol or f" {measure.name}", 0):
                self._step(account, measure, book.now(), book)

    def review_all(self, time: int) -> None:
        for account in self._state.accounts:
            for measure in _measures(account, self._positions_of(account)):
                self._step(account, measure, time, None)

    def review_trade(self, execution: Execution, book: "SessionBook") -> None:
        position = self._day.positions[execution.position]
        account = self._accounts.get((position.firm, position.currency)) or Account(Limit(""))
        amount = execution.quantity * execution.price
        limit = account.limit
        over = any(measure.level() == 2 for measure in _measures(account, []) if measure.name != "open_value")
        side = None if execution.side is None else "buy" if execution.side == "buy" else "sell"
        for kind, threshold, applies in (
            ("blockbuster", limit.blockbuster or BLOCKBUSTER, True),
            ("sizable", limit.sizable or SIZABLE, over),
        ):
            if applies and amount >= threshold:
                book.alert(
                    kind,
                    f"a trade of {money_text(amount)} (match {execution.match}) is {kind}",
                    position.firm,
                    side,
                    symbol=position.symbol,
                    currency=position.currency,
                    amount=money_text(amount),
                    limit=money_text(threshold),
                )

    def rows(self) -> Iterator[LimitRow]:
        return (
            LimitRow(
                self._day.day,
                a.limit.firm,
                a.limit.currency,
                m.name,
                m.symbol,
                m.text(m.used),
                m.text(m.limit),
            )
            for a in self._state.accounts
            for m in _measures(a, self._positions_of(a))
            if m.limit is not None
        )

    def _index(self) -> None:
        self._accounts: dict[tuple[str | None, str | None], Account] = {
            (account.limit.firm, account.limit.currency): account for account in self._state.accounts
        }
        self.active = bool(self._accounts)
        thresholds = [
            min(limit.blockbuster or BLOCKBUSTER, limit.sizable or SIZABLE) for limit in self.limits
        ]
        self.large_trade = min([BLOCKBUSTER, *thresholds])
        """No smaller trade can raise an alert of its own."""

    def _add_up(self) -> None:
        positions = self._day.positions
        for position in positions:
            position.watched = self.covers(position)
        for fill in self._day.executions:
            if positions[fill.position].watched and fill.side is not None and not fill.broken:
                self.add_traded(positions[fill.position], fill.side, fill.quantity * fill.price)
        for book in self._day.books:
            for order in book.orders:
                if order.open and order.price and positions[order.position].watched:
                    self.add_open_value(positions[order.position], order.open * order.price)

    def _positions_of(self, account: Account) -> list[Position]:
        key = (account.limit.firm, account.limit.currency)
        return [p for p in self._day.positions if p.watched and (p.firm, p.currency) == key]

    def _step(self, account: Account, measure: Measure, time: int, book: "SessionBook | None") -> None:
        # No symbol starts with a space, so the two kinds of key cannot meet.
        key = measure.symbol or f" {measure.name}"
        before, level = account.levels.get(key, 0), measure.level()
        account.levels[key] = level
        prefix = "" if measure.name in ("buy", "sell") else f"{measure.name}_"
        limit = None if measure.limit is None else measure.text(measure.limit)
        subject = f"{measure.symbol} net shares" if measure.symbol else measure.name.replace("_", " ")
        for kind in _RISING[before:level] or _FALLING[level:before][::-1]:
            alert = AlertRow(
                day=self._day.day,
                time=time_text(time),
                kind=prefix + kind,
                firm=account.limit.firm,
                side=None if prefix else measure.name,
                text=f"{subject} is {measure.text(measure.used)}, against {limit or 'no limit'}",
                session=book.session if book else None,
                venue_session=book.venue_session if book else None,
                symbol=measure.symbol,
                currency=account.limit.currency,
                amount=measure.text(measure.used),
                limit=limit,
            )
            self._day.raise_alert(alert, book)


def _measures(account: Account, positions: list[Position]) -> Iterator[Measure]:
    limit = account.limit
    yield Measure("buy", None, account.bought, limit.buy)
    yield Measure("sell", None, account.sold, limit.sell)
    yield Measure("open_value", None, account.open_value, limit.open_value)
    for position in positions:
        most = limit.net_shares_by_symbol.get(position.symbol or "", limit.net_shares)
        yield Measure("net_shares", position.symbol, abs(position.net), most)
