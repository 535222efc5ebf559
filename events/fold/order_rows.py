"""The row of one order, fill or adjustment, for events and listings alike."""

from typing import Any

from msgspec import structs

from ..journal.records import Adjusted, Limit
from ..memo import Memo
from ..money import money_text, quotient_text
from ..protocols.common.session import SessionBook
from ..rows import AdjustmentRow, ExecutionRow, OrderRow
from ..state.adjustments import manual_token
from ..state.model import Execution, Order
from ..times import time_text

_PRICES: Memo[int | None, str | None] = Memo(lambda price: None if price is None else money_text(price))


def order_row(book: SessionBook, order: Order, most_tokens: int | None = None, time: str = "") -> OrderRow:
    """With `most_tokens`, a longer chain shows its first token and its newest ones.

    `time` is the order's, where the caller has its text at hand.
    """
    position = book.positions[order.position]
    chain = order.chain
    if chain is None:
        tokens = [order.order_id]
    elif most_tokens is None or len(chain) <= most_tokens:
        tokens = chain.copy()
    else:
        tokens = [chain[0], *chain[1 - most_tokens :]]
    return OrderRow(
        book.session,
        book.venue_session,
        book.day.day,
        order.order_id,
        tokens,
        position.firm,
        position.symbol,
        order.side,
        _PRICES[order.price],
        order.status,
        None if not order.open and order.order_id in book.unsized else order.open,
        order.executed,
        _average_price(order) if order.executed else None,
        position.currency,
        len(chain) - 1 if chain else 0,
        time or time_text(order.time),
        order.quantity,
        order.client_id,
    )


def execution_row(book: SessionBook, execution: Execution, time: str = "") -> ExecutionRow:
    position = book.positions[execution.position]
    return ExecutionRow(
        book.session,
        book.venue_session,
        book.day.day,
        execution.order_id,
        execution.token,
        None if execution.match is None else str(execution.match),
        position.firm,
        position.symbol,
        execution.side,
        execution.quantity,
        _PRICES[execution.price] or "",
        time or time_text(execution.time),
        "broken" if execution.broken else "active",
        position.currency,
        "manual" if execution.manual else "venue",
    )


def adjustment_row(book: SessionBook, record: Adjusted, fill: Execution | None) -> AdjustmentRow:
    """`fill` is as it stands before the adjustment."""
    position = None if fill is None or record.kind == "fill" else book.positions[fill.position]
    return AdjustmentRow(
        kind=record.kind,
        session=book.session,
        exec_id=record.exec_id,
        by=record.by,
        reason=record.reason,
        time=time_text(record.time),
        day=book.day.day,
        venue_session=book.venue_session,
        order_id=fill.order_id if fill else manual_token(book, record.exec_id),
        firm=position.firm if position else record.firm,
        symbol=position.symbol if position else record.symbol,
        side=record.side or (fill.side if fill else None),
        quantity=record.quantity or (fill.quantity if fill else 0),
        price=money_text(record.price or (fill.price if fill else 0)),
    )


def limit_fields(limit: Limit) -> dict[str, Any]:
    """Those that are set, with money as text."""
    return {
        name: money_text(value) if type(value) is int and name != "net_shares" else value
        for name, value in structs.asdict(limit).items()
        if value is not None
    }


def _average_price(order: Order) -> str | None:
    price, remainder = divmod(order.value, order.executed)
    return quotient_text(order.value, order.executed) if remainder else _PRICES[price]
