"""The venue's own books. They share no code with the fold, so that each checks the other."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

Row = dict[str, Any]


@dataclass(eq=False)
class Order:
    tokens: list[str]
    firm: str | None
    symbol: str | None
    side: str | None
    price: Decimal | None
    open: int
    status: str = "open"
    executed: int = 0
    liable: int = 0
    """Shares that count against a replace: every fill, broken or not, and self-match decrements."""
    from_client: bool = False
    in_cross: bool = False
    cancel_pending: bool = False
    good_till_cancel: bool = False
    origin: tuple[int, int] = (0, 0)
    """The date, as YYYYMMDD, and the order reference number with which it was first accepted."""

    @property
    def token(self) -> str:
        return self.tokens[-1]


@dataclass(eq=False)
class Fill:
    order: Order
    token: str
    exec_id: str
    side: str | None
    quantity: int
    price: Decimal
    broken: bool = False


@dataclass
class Position:
    bought: int = 0
    sold: int = 0
    avg_cost: Fraction = Fraction(0)
    realized: Fraction = Fraction(0)
    open_buy: int = 0
    open_sell: int = 0

    def trade(self, shares: int, price: Fraction) -> None:
        """`shares` is negative for a sale."""
        before = self.bought - self.sold
        after = before + shares
        if before * shares >= 0:
            self.avg_cost = (self.avg_cost * before + price * shares) / after
        elif before * after >= 0:
            self.realized += (self.avg_cost - price) * shares
        else:
            self.realized += (price - self.avg_cost) * before
            self.avg_cost = price
        self.bought += max(0, shares)
        self.sold += max(0, -shares)


@dataclass
class Books:
    """Rows have the names and forms of ordertrail's own, as far as a venue knows them."""

    orders: list[Order] = field(default_factory=list)
    fills: list[Fill] = field(default_factory=list)

    @classmethod
    def joined(cls, parts: Iterable["Books"]) -> "Books":
        whole = cls()
        for part in parts:
            whole.orders += part.orders
            whole.fills += part.fills
        return whole

    def order_rows(self) -> list[Row]:
        return [
            {
                "order_id": order.tokens[0],
                "tokens": list(order.tokens),
                "firm": order.firm,
                "symbol": order.symbol,
                "side": order.side,
                "price": None if order.price is None else f"{order.price:.4f}",
                "status": order.status,
                "open": order.open,
                "executed": order.executed,
            }
            for order in self.orders
        ]

    def execution_rows(self) -> list[Row]:
        return [
            {
                "order_id": fill.order.tokens[0],
                "token": fill.token,
                "exec_id": fill.exec_id,
                "firm": fill.order.firm,
                "symbol": fill.order.symbol,
                "side": fill.side,
                "quantity": fill.quantity,
                "price": f"{fill.price:.4f}",
                "status": "broken" if fill.broken else "active",
            }
            for fill in self.fills
        ]

    def position_rows(self) -> list[Row]:
        return [
            {
                "firm": firm,
                "symbol": symbol,
                "net": held.bought - held.sold,
                "bought": held.bought,
                "sold": held.sold,
                "avg_cost": _eight_decimals(held.avg_cost) if held.bought != held.sold else None,
                "realized": _eight_decimals(held.realized),
                "open_buy": held.open_buy,
                "open_sell": held.open_sell,
            }
            for (firm, symbol), held in self._positions().items()
        ]

    def _positions(self) -> dict[tuple[str | None, str | None], Position]:
        positions: dict[tuple[str | None, str | None], Position] = {}
        for fill in self.fills:
            if not fill.broken:
                held = positions.setdefault((fill.order.firm, fill.order.symbol), Position())
                held.trade(fill.quantity if fill.side == "buy" else -fill.quantity, Fraction(fill.price))
        for order in self.orders:
            if order.open:
                held = positions.setdefault((order.firm, order.symbol), Position())
                if order.side == "buy":
                    held.open_buy += order.open
                else:
                    held.open_sell += order.open
        return positions


def _eight_decimals(amount: Fraction) -> str:
    return f"{Decimal(round(amount * 10**8)).scaleb(-8):f}"
