import msgspec
import pytest

from ordertrail.events.journal import records
from ordertrail.events.protocols import PROTOCOL_NAMES
from ordertrail.recovery import snapshot as snapshots
from ordertrail.recovery.replay import Fold, load_day
from ordertrail.recovery.snapshot import Snapshot, SnapshotUnusable, pack_snapshot
from ordertrail.recovery.steps import finish
from ordertrail.recovery.story import search_books, search_snapshot, story
from tests.simulation.world import World
from tests.support.desk import Desk
from tests.support.ouch import accepted, broken, canceled, executed, replaced, trade


def searches(books, name):
    stored = Snapshot(pack_snapshot(books))
    return finish(search_books(books, name)), search_snapshot(stored, books.day, books.state.batch, name)


def test_a_story_reads_only_its_own_batches_and_keeps_the_events_ids(desk, monkeypatch):
    monkeypatch.setattr(snapshots, "CHUNK", 2)
    own = [accepted("A", shares=500), executed("A", 100, "10", 0), replaced("A", "B"), canceled("B", 100)]
    for number in range(1, 13):
        desk.receive(
            *trade(f"T{number}", "B", 100_000, "10", number), *([own.pop(0)] if number % 3 == 0 else [])
        )
    desk.adjust("break", 0)
    wanted = [event for event in desk.events if event.get("order", {}).get("order_id") == "A"]
    for search in searches(desk.books, "B"):
        read, whole = [], desk.journal.read
        with monkeypatch.context() as patch:
            patch.setattr(desk.journal, "read", lambda *span: read.extend(whole(*span)) or whole(*span))  # noqa: B023
            told = msgspec.to_builtins(story(desk.journal, desk.journal.catalog(), search))
        assert [{name: value for name, value in event.items() if name != "raw"} for event in told] == wanted
        assert len(read) == len(wanted) == 5


@pytest.mark.parametrize("protocol", PROTOCOL_NAMES)
def test_on_faulty_days_every_story_is_that_of_a_replay(protocol):
    for seed in range(2):
        world = World(seed, protocols=[protocol])
        world.run()
        journal, catalog = world.disk, world.disk.catalog()
        events = [
            event for batch in Fold(journal, None, catalog, 0).events(catalog.head, True) for event in batch
        ]
        for day in catalog.days:
            books = load_day(journal, catalog, day)
            for token in [order.token for book in books.books for order in book.orders][::3]:
                names = {
                    (book.session, book.venue_session, each)
                    for book in books.books
                    for each in (book.tokens[token].tokens() if token in book.tokens else [token])
                }
                about = (
                    (event, row.order_id if (row := event.order or event.execution) else event.anomaly.token)
                    for event in events
                    if event.day == day and (event.order or event.execution or event.anomaly)
                )
                wanted = [
                    event for event, name in about if (event.session, event.venue_session, name) in names
                ]
                assert story(journal, catalog, finish(search_books(books, token))) == wanted != []


def test_every_client_order_id_of_a_chain_finds_it_and_chains_may_share_one():
    desk = Desk("ouch-5.0")
    terms = {"timestamp": 1, "side": "B", "shares": 100, "symbol": "ABCD", "price": "10"}
    desk.receive(
        terms | {"type": "accepted", "token": "1", "client_order_id": "first"},
        terms | {"type": "accepted", "token": "2", "client_order_id": "shared"},
        terms | {"type": "accepted", "token": "3"},
        terms
        | {"type": "replaced", "previous_token": "1", "token": "4", "client_order_id": "shared", "shares": 7},
    )
    assert desk.values("order", "client_order_id", "quantity") == [
        ("first", 100),
        ("shared", 100),
        (None, 100),
    ]
    assert desk.rows("order")[0]["time"] == "2026-03-17T04:00:00.000000001Z"
    for name, chains in {"first": "11", "shared": "121", "4": "11", "none": ""}.items():
        for search in searches(desk.books, name):
            told = story(desk.journal, desk.journal.catalog(), search)
            assert "".join(event.order.order_id for event in told) == chains


def test_a_summary_is_read_without_the_orders_and_each_section_is_checked(desk):
    desk.receive(*trade("NEEDLE", "B", 100, "10", 1))
    spoiled = Snapshot(pack_snapshot(desk.books).replace(b"NEEDLE", b"NOODLE"))
    assert msgspec.to_builtins(spoiled.summary().positions) == desk.rows("position")
    with pytest.raises(SnapshotUnusable, match="checksum"):
        spoiled.state()


def test_a_price_past_64_bits_does_not_stop_the_snapshot():
    desk = Desk("ouch-5.0")
    desk.submit(records.LimitsSet(0, [records.Limit("FIRM", buy=1)]))
    order = {"timestamp": 1, "token": "1", "shares": 100}
    desk.receive(order | {"type": "accepted", "side": "B", "symbol": "ABCD", "price": "10", "firm": "FIRM"})
    desk.receive(order | {"type": "executed", "price": "1844674407370955.1615", "match": 1})
    assert Snapshot(pack_snapshot(desk.books)).state() == desk.books.state


def test_books_that_json_would_change_get_no_snapshot():
    desk = Desk("ouch-5.0")
    desk.submit(records.LimitsSet(0, [records.Limit("FIRM", buy=1)]))
    order = {"timestamp": 1, "token": "1", "shares": 100}
    desk.receive(order | {"type": "accepted", "side": "B", "symbol": "ABCD", "price": "10", "firm": "FIRM"})
    desk.record(records.Hole, 0, "the capture began late")
    desk.receive({"type": "broken_trade", "timestamp": 2, "token": "1", "match": 7})
    assert Snapshot(pack_snapshot(desk.books)).state().sessions[0].late.trade_changes.keys() == {7}
    desk.receive(order | {"type": "executed", "price": "1844674407370955.1615", "match": 1})
    with pytest.raises(SnapshotUnusable, match="64 bits"):
        pack_snapshot(desk.books)


def test_a_break_that_names_a_token_before_its_order_has_it_calls_for_a_replay(desk):
    desk.receive(accepted("A"))
    desk.receive(broken("B", 7))
    desk.receive(replaced("A", "B"))
    assert finish(search_books(desk.books, "B")).places is None
