"""One order's events, each with its message's bytes.

The order index names the batches that hold them, and their ids. Those batches alone are folded into
blank books. If that does not give as many events and the very same order, the day is replayed instead.
"""

from collections.abc import Iterable

from msgspec import Struct, structs

from ..events.fold.day import DayBooks, DayState
from ..events.fold.emit import StorySink, event_id_prefix
from ..events.fold.order_index import OrderIndex, Places
from ..events.journal import records
from ..events.journal.batches import Batch
from ..events.rows import Event
from ..events.sequencing.stream import Stream
from ..events.state.model import Order
from .journal import Catalog, JournalReader
from .replay import load_day
from .snapshot import Directory, Snapshot, directory_of
from .steps import Steps

_ORDERS_PER_STEP = 8_192
_MOST_BATCHES = 200
"""Past this, a replay is about as quick."""
_ABOUT_ORDERS = (
    records.Received,
    records.Sent,
    records.SendsAbandoned,
    records.Carried,
    records.Superseded,
    records.Adjusted,
)


class Chain(Struct):
    book: int
    order: Order
    firm_and_symbol: tuple[str | None, str | None]


class Search(Struct):
    """What a name has led to, as of batch `through`."""

    day: str
    through: int
    token: str
    sessions: list[records.Opened]
    chains: list[Chain]
    places: Places | None
    """None where only a replay can tell."""


def search_snapshot(snapshot: Snapshot, day: str, through: int, name: str) -> Search:
    directory = snapshot.directory()
    found = snapshot.orders_named(name)
    if not found and (token := _alias(directory, name)):
        name, found = token, snapshot.orders_named(token)
    return _search(day, through, name, found, directory, snapshot.index())


def search_books(books: DayBooks, name: str) -> Steps[Search]:
    """It pauses now and then, for a caller that must not stall."""
    found = []
    for book in books.books:
        for start in range(0, len(book.orders), _ORDERS_PER_STEP):
            found += [
                (book.index, order)
                for order in book.orders[start : start + _ORDERS_PER_STEP]
                if order.client_id == name or (order.later_client_ids and name in order.client_ids())
            ]
            yield
    directory = directory_of(books)
    if not found and not any(name in book.tokens for book in books.books):
        name = _alias(directory, name) or name
    found += [(book.index, book.tokens[name]) for book in books.books if name in book.tokens]
    search = _search(books.day, books.state.batch, name, found, directory, books.state.index)
    return search if books.until is None else structs.replace(search, places=None)


def story(journal: JournalReader, catalog: Catalog, search: Search, until: int | None = None) -> list[Event]:
    events = None if search.places is None else _from_own_batches(journal, search, search.places)
    if events is None:
        sink = StorySink({search.token, *(token for each in search.chains for token in each.order.tokens())})
        load_day(journal, catalog, search.day, through=search.through, until=until, sink=sink)
        events = sink.take()
    names = [(opened.session, opened.venue_session) for opened in search.sessions]
    wanted = {(*names[each.book], token) for each in search.chains for token in each.order.tokens()}
    wanted |= {(*name, search.token) for name in names}
    return [event for event in events if (event.session, event.venue_session, _subject(event)) in wanted]


def _alias(directory: Directory, name: str) -> str | None:
    return next((aliases[name] for _, aliases in directory.sessions if name in aliases), None)


def _search(
    day: str,
    through: int,
    token: str,
    found: Iterable[tuple[int, Order]],
    directory: Directory,
    index: OrderIndex,
) -> Search:
    # Copies, as the live books move on.
    chains = [
        Chain(book, structs.replace(order), directory.positions[order.position]) for book, order in found
    ]
    search = Search(day, through, token, [opened for opened, _ in directory.sessions], chains, None)
    if index.needs_replay.isdisjoint([token, *(name for each in chains for name in each.order.tokens())]):
        search.places = index.places(_order_ids(search))
    return search


def _order_ids(search: Search) -> set[str]:
    return {search.token, *(chain.order.order_id for chain in search.chains)}


def _from_own_batches(journal: JournalReader, search: Search, places: Places) -> list[Event] | None:
    if len(places) > _MOST_BATCHES:
        return None
    books, sink, events = DayBooks(DayState(search.day)), StorySink(_order_ids(search)), []
    for opened in search.sessions:
        books.apply_record(opened)
    for number, indexes in places.items():
        for batch in journal.read(number - 1, number):
            books.apply_records(batch, _excerpt(books, batch), sink)
            if len(sink.events) != len(indexes):
                return None
            for event, index in zip(sink.take(), indexes, strict=True):
                event.id = f"{event_id_prefix(number, batch.checksum)}{index}"
                events.append(event)
    return events if all(_is_rebuilt(books, chain) for chain in search.chains) else None


def _excerpt(books: DayBooks, batch: Batch) -> Iterable[records.Record]:
    """The batch's records about orders. The numbers that were skipped before them count as no gap."""
    for record in batch.records():
        if isinstance(record, _ABOUT_ORDERS):
            book = books.book(record.session, record.venue_session)
            if book is not None and book.protocol.is_numbered:
                if isinstance(record, records.Received):
                    book.state.streams[record.channel] = Stream(next=record.first, end=record.first)
                yield record


def _is_rebuilt(books: DayBooks, chain: Chain) -> bool:
    order = books.books[chain.book].tokens.get(chain.order.order_id)
    if order is None:
        return False
    position = books.positions[order.position]
    same = structs.replace(order, position=chain.order.position) == chain.order
    return same and (position.firm, position.symbol) == chain.firm_and_symbol


def _subject(event: Event) -> str | None:
    row = event.order or event.execution
    return row.order_id if row else event.anomaly.token if event.anomaly else None
