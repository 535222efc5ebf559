"""nautilus_trader applying the day to its orders and positions.

It gets the messages already unpacked, and is spared what it has no event for: breaks, and rejects
of orders that it never saw. Its count is the orders that it holds.
"""

import gc
import sys
from pathlib import Path

from nautilus_trader.core.uuid import UUID4
from nautilus_trader.model import identifiers as ids
from nautilus_trader.model.currencies import USD
from nautilus_trader.model.enums import LiquiditySide, OrderSide, OrderType
from nautilus_trader.model.events import OrderAccepted, OrderCanceled, OrderFilled, OrderUpdated
from nautilus_trader.model.instruments import Equity
from nautilus_trader.model.objects import Money, Price, Quantity
from nautilus_trader.model.orders import LimitOrder
from nautilus_trader.model.position import Position

from .day import FORMATS, SYMBOLS, unframed
from .probe import report

OWNER = (ids.TraderId("BENCH-1"), ids.StrategyId("DESK-1"))
ACCOUNT, NO_FEE = ids.AccountId("XNAS-1"), Money(0, USD)


def equity(symbol):
    name = symbol.decode().strip()
    identity = ids.InstrumentId.from_str(f"{name}.XNAS")
    return Equity(identity, ids.Symbol(name), USD, 4, Price(0.0001, 4), Quantity(1, 0), 0, 0)


def names(order):
    return (*OWNER, order.instrument_id, order.client_order_id, order.venue_order_id, ACCOUNT)


def update(order, shares, price, stamp):
    total = Quantity(int(order.filled_qty) + shares, 0)
    order.apply(OrderUpdated(*names(order), total, price, None, UUID4(), stamp, stamp))


def apply(messages, equities):
    orders, positions, count = {}, {}, 0
    instruments = {each.id: (each, ids.PositionId(each.id.value)) for each in equities.values()}
    for letter, stamp, token, *fields in messages:
        if letter == b"A":
            side = OrderSide.BUY if fields[0] == b"B" else OrderSide.SELL
            identity = (*OWNER, equities[fields[2]].id, ids.ClientOrderId(token.decode()))
            order = LimitOrder(
                *identity, side, Quantity(fields[1], 0), Price(fields[3] / 10_000, 4), UUID4(), stamp
            )
            order.apply(
                OrderAccepted(*identity, ids.VenueOrderId(str(fields[7])), ACCOUNT, UUID4(), stamp, stamp)
            )
            orders[token] = order
            count += 1
        elif letter == b"C":
            orders[token].apply(OrderCanceled(*names(orders[token]), UUID4(), stamp, stamp))
        elif letter == b"U":
            order = orders[token] = orders[fields[13]]
            update(order, fields[1], Price(fields[3] / 10_000, 4), stamp)
        elif letter == b"M":
            update(orders[token], fields[1], None, stamp)
        elif letter == b"T":
            update(orders[token], int(orders[token].leaves_qty), Price(fields[0] / 10_000, 4), stamp)
        elif letter == b"E":
            order = orders[token]
            instrument, position = instruments[order.instrument_id]
            terms = (
                order.side,
                OrderType.LIMIT,
                Quantity(fields[0], 0),
                Price(fields[1] / 10_000, 4),
                USD,
                NO_FEE,
            )
            trade = ids.TradeId(str(fields[3]))
            fill = OrderFilled(
                *names(order), trade, position, *terms, LiquiditySide.MAKER, UUID4(), stamp, stamp
            )
            order.apply(fill)
            if position in positions:
                positions[position].apply(fill)
            else:
                positions[position] = Position(instrument, fill)
    return count, (orders, positions)


if __name__ == "__main__":
    day = [FORMATS[message[0]].unpack(message) for message in unframed(Path(sys.argv[1]).read_bytes())]
    listed = {symbol: equity(symbol) for symbol in SYMBOLS}
    # As ordertrail does during a replay.
    gc.disable()
    report(lambda: apply(day, listed))
