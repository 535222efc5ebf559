"""Average cost and realized P&L.

They depend on the order of fills, and a break rewrites that history. So they are worked out when
someone asks, from where the last answer left off, and a run of breaks costs one pass in all.
"""

from msgspec import Struct

from ..money import divide
from .model import Execution, Position

FINE = 10**12
"""Cost is kept this much finer than money, so that sharing it out never shows in a result."""


class Value(Struct):
    revision: int
    net: int
    cost: int
    """Of the shares held, never negative."""
    realized: int = 0
    counted: int = 0
    last: Execution | None = None
    """The standing fill with the latest time."""

    @classmethod
    def at_opening(cls, position: Position) -> "Value":
        return cls(position.revision, position.opening_net, int(position.opening_cost))

    def unrealized(self, mark: int) -> int:
        return self.net * mark * FINE - (self.cost if self.net > 0 else -self.cost)

    def trade(self, shares: int, price: int) -> None:
        """`shares` is negative for a sale."""
        if self.net * shares < 0:
            closed = min(abs(shares), abs(self.net))
            cost = divide(self.cost * closed, abs(self.net))
            direction = 1 if self.net > 0 else -1
            self.realized += direction * (closed * price * FINE - cost)
            self.cost -= cost
            self.net -= direction * closed
            shares += direction * closed
        self.net += shares
        self.cost += abs(shares) * price * FINE


def is_later(fill: Execution, other: Execution) -> bool:
    """Where one order sweeps several prices its fills share a time, and match numbers tell the order."""
    if fill.time == other.time and isinstance(fill.match, int) and isinstance(other.match, int):
        return fill.match >= other.match
    return fill.time >= other.time


class Valuation:
    def __init__(self, positions: list[Position], executions: list[Execution]) -> None:
        self._positions = positions
        self._executions = executions
        self.revision = 0
        """Rises each time that it starts over."""
        self.start_over()

    def start_over(self) -> None:
        """For when a fill has moved to another position."""
        self.revision += 1
        self._sorted = 0
        self._fills: dict[int, list[Execution]] = {}
        self._values: dict[int, Value] = {}

    def of(self, position: Position) -> Value:
        self._sort_new_fills(len(self._executions))
        self._count_new_fills(position, len(self._executions))
        return self._values[position.index]

    def catch_up(self, most: int) -> bool:
        """Works through about `most` fills, for a caller that must not stall. True once none is left."""
        most -= self._sort_new_fills(most)
        for position in self._positions:
            if most <= 0:
                return False
            most -= self._count_new_fills(position, most)
        return most > 0

    def _sort_new_fills(self, most: int) -> int:
        new = self._executions[self._sorted : self._sorted + most]
        for execution in new:
            self._fills.setdefault(execution.position, []).append(execution)
        self._sorted += len(new)
        return len(new)

    def _count_new_fills(self, position: Position, most: int) -> int:
        value = self._values.get(position.index)
        if value is None or value.revision != position.revision:
            value = self._values[position.index] = Value.at_opening(position)
        new = self._fills.get(position.index, [])[value.counted : value.counted + most]
        for fill in new:
            if not fill.broken and fill.side is not None:
                value.trade(fill.quantity if fill.side == "buy" else -fill.quantity, fill.price)
                if value.last is None or fill.time > value.last.time or is_later(fill, value.last):
                    value.last = fill
        value.counted += len(new)
        return len(new)
