"""One page of a route's rows.

A scan is a generator that pauses after each fraction of a millisecond. On the live books the caller
lets the recorder in at those pauses; a worker process runs straight through them.
"""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Annotated, Any, Literal, NamedTuple
from weakref import WeakKeyDictionary

import msgspec
from msgspec import Meta, Struct

from ...events.fold import views
from ...events.fold.day import DayBooks
from ...events.fold.history import History
from ...events.protocols.common.session import SessionBook
from ...events.rows import (
    AdjustmentRow,
    AlertRow,
    AnomalyRow,
    ExecutionRow,
    HistoryRow,
    LimitRow,
    OrderRow,
    PositionRow,
    SessionRow,
    Severity,
)
from ...events.state.model import LIVE, Execution, Order, Position
from ...recovery.steps import Steps
from ..text import csv_cell

DEFAULT_ROWS = 10_000
MAX_ROWS = 100_000
_ITEMS_PER_STEP = 64
_FILLS_PER_STEP = 1_000
_HISTORIES: WeakKeyDictionary[DayBooks, History] = WeakKeyDictionary()


class Query(Struct, frozen=True, kw_only=True):
    day: Annotated[str, Meta(pattern=r"^[0-9]{4}-[0-9]{2}-[0-9]{2}$")] | None = None
    at: str | None = None
    session: str | None = None
    symbol: str | None = None
    firm: str | None = None
    status: str | None = None
    severity: Severity | None = None
    currency: str | None = None
    token: str | None = None
    search: str | None = None
    reverse: bool = False
    limit: Annotated[int, Meta(ge=1, le=2**63 - 1)] = DEFAULT_ROWS
    page: Annotated[str, Meta(pattern=r"^[0-9]{1,9}\.[0-9]{1,12}$")] | None = None
    """Where to start: a shelf's number and an index on it, joined by a dot."""
    format: Literal["json", "csv"] = "json"


class Page(Struct):
    body: bytes
    next: str | None


class Shelf(NamedTuple):
    """A list that grows at its end, so that an index into it can serve as a cursor."""

    items: Sequence[Any]
    wanted: Callable[[Any], bool]
    row: Callable[[Any], Struct] = lambda row: row


class Listing(NamedTuple):
    row_type: type[Struct]
    filters: tuple[str, ...]
    summary: str
    shelves: Callable[[DayBooks, Query], Steps[list[Shelf]]]


def scan(kind: str, books: DayBooks, query: Query) -> Steps[Page]:
    listing = LISTINGS[kind]
    shelves = yield from listing.shelves(books, query)
    return (yield from page_of(shelves, listing.row_type, query))


def page_of(shelves: list[Shelf], row_type: type[Struct], query: Query) -> Steps[Page]:
    encode = _csv_lines if query.format == "csv" else _json_items
    parts: list[bytes] = []
    room = min(query.limit, MAX_ROWS)
    following = None
    for number, indexes in _stretches(shelves, query):
        items, wanted, row = shelves[number]
        # Orders leave their shelf when a later venue session takes them over.
        size = len(items)
        found = [index for index in indexes if index < size and wanted(items[index])]
        if found[:room]:
            parts.append(encode([row(items[index]) for index in found[:room]]))
        if len(found) > room:
            following = f"{number}.{found[room]}"
            break
        room -= len(found)
        yield
    if query.format == "csv":
        return Page(b"".join([",".join(row_type.__struct_fields__).encode(), b"\n", *parts]), following)
    return Page(b"[%b]" % b",".join(parts), following)


def _stretches(shelves: list[Shelf], query: Query) -> Iterable[tuple[int, range]]:
    start = tuple(map(int, query.page.split("."))) if query.page else None
    numbers = range(len(shelves))
    for number in reversed(numbers) if query.reverse else numbers:
        indexes = range(len(shelves[number].items))
        if start and number == start[0]:
            indexes = indexes[: start[1] + 1] if query.reverse else indexes[start[1] :]
        elif start and (number > start[0]) == query.reverse:
            continue
        indexes = indexes[::-1] if query.reverse else indexes
        for first in range(0, len(indexes), _ITEMS_PER_STEP):
            yield number, indexes[first : first + _ITEMS_PER_STEP]


def _json_items(rows: list[Struct]) -> bytes:
    return msgspec.json.encode(rows)[1:-1]


def _csv_lines(rows: list[Struct]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        map(csv_cell, msgspec.structs.astuple(row)) for row in rows
    )
    return text.getvalue().encode()


def _orders(day: DayBooks, query: Query) -> Steps[list[Shelf]]:
    # Filtering orders rather than their rows makes a search about ten times cheaper.
    statuses = LIVE if query.status == "live" else {query.status}

    def wanted(order: Order) -> bool:
        position = day.positions[order.position]
        return (
            (query.status is None or order.status in statuses)
            and _is_about(position, query)
            and (not query.search or _is_found(query.search, position, order.tokens() + order.client_ids()))
        )

    def shelf(book: SessionBook) -> Shelf:
        return Shelf(_named_orders(book, query), wanted, lambda order: views.order_row(book, order))

    yield
    return [shelf(book) for book in day.books]


def _named_orders(book: SessionBook, query: Query) -> list[Order]:
    if query.session not in (None, book.session):
        return []
    if query.token is None:
        return book.orders
    return [book.tokens[query.token]] if query.token in book.tokens else []


def _executions(day: DayBooks, query: Query) -> Steps[list[Shelf]]:
    def wanted(execution: Execution) -> bool:
        book = day.books[execution.book]
        position = day.positions[execution.position]
        chain = None if query.token is None else book.tokens.get(query.token)
        return (
            query.session in (None, book.session)
            and query.status in (None, "broken" if execution.broken else "active")
            and _is_about(position, query)
            and (not query.search or _is_found(query.search, position, _names_of(execution, book)))
            and (query.token is None or execution.order_id == (chain.order_id if chain else query.token))
        )

    yield
    return [
        Shelf(
            day.executions,
            wanted,
            lambda execution: views.execution_row(day.books[execution.book], execution),
        )
    ]


def _names_of(execution: Execution, book: SessionBook) -> list[str]:
    """A fill need not have an order, as when another station entered it."""
    order = book.tokens.get(execution.order_id)
    return [
        *(order.tokens() + order.client_ids() if order else [execution.token]),
        str(execution.match or ""),
    ]


def _is_found(search: str, position: Position, names: list[str]) -> bool:
    needle = search.upper()
    return needle == (position.symbol or "").upper() or needle in "\n".join(names).upper()


def _is_about(position: Position, query: Query) -> bool:
    return query.symbol in (None, position.symbol) and query.firm in (None, position.firm)


def _positions(day: DayBooks, query: Query) -> Steps[list[Shelf]]:
    while not day.valuation.catch_up(_FILLS_PER_STEP):
        yield
    return (yield from _gathered(views.position_rows(day), query))


def _history(day: DayBooks, query: Query) -> Steps[list[Shelf]]:
    if day not in _HISTORIES:
        _HISTORIES[day] = History(day)
    rows = yield from _HISTORIES[day].rows(day)
    return [Shelf(rows, lambda row: query.currency in (None, row.currency))]


def _alerts(day: DayBooks, query: Query) -> Steps[list[Shelf]]:
    yield
    return [Shelf(day.state.alerts, _filter(query).passes)]


def _filter(query: Query) -> views.Filter:
    return views.Filter(session=query.session, symbol=query.symbol, firm=query.firm, severity=query.severity)


def _gathered(rows: Iterable[Struct], query: Query) -> Steps[list[Shelf]]:
    remaining = iter(rows)
    gathered: list[Struct] = []
    while some := list(islice(remaining, _ITEMS_PER_STEP)):
        gathered += some
        yield
    return [Shelf(gathered, _filter(query).passes)]


LISTINGS = {
    "orders": Listing(
        OrderRow,
        ("session", "symbol", "firm", "status", "token", "search"),
        "Orders, each a whole replace chain",
        _orders,
    ),
    "executions": Listing(
        ExecutionRow,
        ("session", "symbol", "firm", "status", "token", "search"),
        "Fills, after corrections",
        _executions,
    ),
    "positions": Listing(PositionRow, ("symbol", "firm"), "Positions, with their marks and P&L", _positions),
    "history": Listing(HistoryRow, ("currency",), "P&L and exposure over the day, by currency", _history),
    "sessions": Listing(
        SessionRow,
        ("session",),
        "Venue sessions, and whether their books are complete",
        lambda day, query: _gathered(views.session_rows(day), query),
    ),
    "alerts": Listing(AlertRow, ("session", "symbol", "firm", "severity"), "Alerts", _alerts),
    "anomalies": Listing(
        AnomalyRow,
        ("session",),
        "Each session's newest anomalies",
        lambda day, query: _gathered(sorted(views.anomaly_rows(day), key=lambda row: row.time), query),
    ),
    "adjustments": Listing(
        AdjustmentRow,
        ("session", "symbol", "firm"),
        "Fills, breaks and corrections that people entered",
        lambda day, query: _gathered(views.adjustment_rows(day), query),
    ),
    "limits": Listing(
        LimitRow,
        ("symbol", "firm"),
        "How much of each limit is used",
        lambda day, query: _gathered(views.limit_rows(day), query),
    ),
}
