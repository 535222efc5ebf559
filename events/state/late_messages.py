"""What a book keeps for the sake of messages that come late. `late_rules` acts on it.

A gap that was given up may be filled later still. Until then, changes come for orders that we do not
know. And once it is, a message may be booked after others that the venue sent later.
"""

from typing import Literal

from msgspec import Struct

from .model import Match, Order, Side

Kind = Literal["start", "fill", "cancel", "modify", "price", "close", "break", "correction"]
Rank = tuple[int, int]
"""Sorts messages into the order in which the venue sent them."""


class Change(Struct, array_like=True, gc=False):
    """What the venue said about a token, kept because it may have to be applied later or again."""

    kind: Kind
    shares: int | None = None
    match: Match = None
    side: Side | None = None
    price: int | None = None
    rank: Rank = (0, 0)


class LateMessages(Struct):
    early: dict[str, list[Change]] = {}
    """Changes that came before their order, by token."""
    missing_start: set[str] = set()
    """Chains that we know only from a replace onwards."""
    expected: bool = False
    """Whether messages were given up and may yet come. Only then are the next three kept."""
    history: dict[str, list[Change]] = {}
    """By token."""
    trade_changes: dict[int | str, list[tuple[str, Change]]] = {}
    """Breaks and corrections by match number, each with its token."""
    unsettled: list[int | str] = []
    """The match numbers among them whose fills may not yet be as they say."""

    # These two are empty between records.
    out_of_order: dict[str, None] = {}
    """Tokens whose history must be sorted and applied again."""
    merged: set[int] = set()
    """By identity, the orders that turned out to be the tail of another chain."""

    def keep_early(self, token: str, change: Change) -> None:
        self.early.setdefault(token, []).append(change)

    def remember(self, token: str, change: Change | None, order: Order | None, shares: int | None) -> None:
        """Call it before the change is applied: it also notes the order's terms at the start."""
        history = self.history.setdefault(token, [])
        is_newest = order is not None and token == order.token
        if order is not None and is_newest and not self.has_start(token):
            history.insert(0, Change("start", shares, None, order.side, order.price))
        if change is not None:
            history.append(change)
        if not (change and is_newest and history[-2].rank <= change.rank):
            self.out_of_order[token] = None

    def forget_newest(self, token: str) -> None:
        del self.history.get(token, [])[-1:]

    def has_start(self, token: str) -> bool:
        history = self.history.get(token)
        return bool(history and history[0].kind == "start")

    def remember_trade_change(self, token: str, change: Change) -> None:
        if change.match is not None:
            self.trade_changes.setdefault(change.match, []).append((token, change))
            self.unsettled.append(change.match)

    def expect_no_more(self) -> None:
        self.expected, self.history, self.trade_changes, self.unsettled = False, {}, {}, []
