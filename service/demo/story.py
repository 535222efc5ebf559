"""The demo's six steps. Each figure is read from the journal or the venue at that moment."""

import asyncio
import shlex
import time
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import msgspec

from ...events.fold import views
from ...events.fold.day import DayBooks
from ...events.wording import counted
from ..simulator import compare
from ..simulator.books import Order, Row
from ..simulator.ctci import CtciPort
from ..simulator.files import write_clearing_file
from ..simulator.ports import LiveSoupPort
from ..simulator.rehearsal import Venue, trade
from .narrator import Cells, Narrator
from .stage import CONFIG, DemoFailed, Stage

CLEARING_FILE = "clearing.csv"
_RATE = 2_000
_MORNING, _WHILE_DEAD, _AFTERNOON = 2_000, 1_000, 1_000
_OUCH_FIRM, _CTCI_FIRM = "ALFA", "BETA"
_CTCI_SLOWER = 5
_CTCI_LOSS = 0.02
_LAST_FEW = 50
"""These are not lost, since only a later message shows a gap at once."""
_PLANTED_ERROR = Decimal("0.01")


class Tally(NamedTuple):
    messages: int
    fills: int


class Comparison(NamedTuple):
    what: str
    at_venue: int
    differences: list[str]


class Story:
    def __init__(self, stage: Stage, kept: Path | None) -> None:
        self._stage = stage
        self._kept = kept
        self._narrator = Narrator()
        self._ouch = LiveSoupPort("ouch-4.2", seed=stage.seed, firm=_OUCH_FIRM, mirrors=2)
        self._ctci = CtciPort(time.time_ns, stage.seed, _CTCI_FIRM)

    async def tell(self) -> None:
        started = time.monotonic()
        self._narrator.title(
            "ordertrail demo",
            "The real service records a simulated trading day, is killed in the middle of it, and must still"
            " end with the venue's books. Every figure is measured as it runs.",
        )
        await self._record()
        at_kill = await self._crash()
        books = await self._recover(at_kill)
        await self._show_books()
        self._compare(books)
        await self._reconcile()
        self._close(time.monotonic() - started)

    async def _record(self) -> None:
        stage, narrator = self._stage, self._narrator
        narrator.step("Record")
        await stage.add_venue("ouch", self._ouch, mirrors=2)
        await stage.add_venue("ctci", self._ctci)
        stage.write_config()
        narrator.say(
            f"The venue opens an OUCH 4.2 port for the firm {_OUCH_FIRM} and a CTCI station for {_CTCI_FIRM}."
        )
        narrator.command(["run", CONFIG])
        await stage.start_service()
        await stage.wait_for("the service to log in", self._logged_in)
        self._ctci.switch.faults.lose_output = _CTCI_LOSS
        await self._trade(_MORNING - _LAST_FEW)
        self._ctci.switch.faults.lose_output = 0
        await self._trade(_LAST_FEW)
        books = await self._caught_up()
        narrator.say(
            f"The journal holds the morning: {_counted(books)}. The CTCI switch lost some messages on the"
            f" way; the service saw the gaps and had {self._ctci.switch.retrieved:,} sent again."
        )

    async def _crash(self) -> dict[str, Tally]:
        stage, narrator = self._stage, self._narrator
        narrator.step("Crash")
        trading = asyncio.create_task(self._trade(_WHILE_DEAD))
        await asyncio.sleep(_WHILE_DEAD / _RATE / 4)
        await stage.kill_service()
        await trading
        held = _tallies(await stage.books())
        missed = sum(len(venue.port.execution_rows()) - held[venue.name].fills for venue in stage.venues)
        fills = counted(missed, "fill")
        narrator.say(f"SIGKILL, with messages in flight. The venue trades on, and we miss {fills}.")
        return held

    async def _recover(self, at_kill: dict[str, Tally]) -> DayBooks:
        stage, narrator = self._stage, self._narrator
        narrator.step("Recover")
        narrator.command(["run", CONFIG])
        started, logins = time.monotonic(), len(self._ouch.logins)
        await stage.start_service()
        after = _tallies(await self._caught_up())
        _, _, asked = self._ouch.logins[logins]
        seconds = time.monotonic() - started
        narrator.say(
            f"The journal says where to resume: OUCH logs in at message {asked:,}, and CTCI checks its"
            f" numbers against the switch's. Both have caught up {seconds:.1f} s after the restart."
        )
        narrator.table(
            ("session", "messages at the kill", "recovered", "fills among them"),
            [
                (name, held.messages, after[name].messages - held.messages, after[name].fills - held.fills)
                for name, held in at_kill.items()
            ],
        )
        await self._trade(_AFTERNOON)
        for venue in stage.venues:
            venue.end_session()
        books = await self._caught_up()
        narrator.say(f"The afternoon follows, and the venue closes: {_counted(books)}.")
        return books

    async def _show_books(self) -> None:
        narrator = self._narrator
        narrator.step("Read the books")
        token = max(self._ouch.books.orders, key=self._interest).token
        events, positions = await asyncio.gather(
            self._stage.rows("order", token), self._stage.rows("positions", "--firm", _OUCH_FIRM)
        )
        order = events[0]["order"]
        what = f"{order['symbol']} {order['side'].replace('_', ' ')} order"
        narrator.say(
            "An order is its whole replace chain, and any of its tokens finds it. In brief, this is what"
            f" `ordertrail order {token}` tells of one {what}:"
        )
        narrator.table(("event", "token", "limit", "fill", "open", "executed"), map(_event_cells, events))
        narrator.say(f"And `ordertrail positions --firm {_OUCH_FIRM}`, in dollars:")
        narrator.table(
            ("symbol", "bought", "sold", "net", "avg cost", "realized"), map(_position_cells, positions)
        )

    def _interest(self, order: Order) -> tuple[bool, bool, bool]:
        """The best chain to show is short, and has fills under more than one token."""
        fills = (
            [fill for fill in self._ouch.books.fills if fill.order is order] if len(order.tokens) == 3 else []
        )
        return len({fill.token for fill in fills}) == len(fills) == 2, order.status == "filled", bool(fills)

    def _compare(self, books: DayBooks) -> None:
        narrator = self._narrator
        narrator.step("Compare with the venue")
        narrator.say(
            "The venue keeps books of its own, with code that shares nothing with ours. Field by field:"
        )
        comparisons = [each for venue in self._stage.venues for each in _comparisons(venue, books)]
        narrator.table(
            ("rows", "compared", "differences"),
            [(c.what, c.at_venue, len(c.differences)) for c in comparisons],
        )
        differences = [difference for each in comparisons for difference in each.differences]
        if differences:
            raise DemoFailed(f"the books differ from the venue's: {differences[0]}")
        narrator.passed("the books match: no fill was lost, and none was doubled.")

    async def _reconcile(self) -> None:
        narrator = self._narrator
        narrator.step("Reconcile")
        trades = [row for venue in self._stage.venues for row in venue.port.execution_rows()]
        planted = _plant_error(trades)
        count = write_clearing_file(self._stage.folder / CLEARING_FILE, trades)
        narrator.say(
            f"The clearing firm sends its file of {count:,} trades. We plant one error in it: trade"
            f" {planted['exec_id']} is {_PLANTED_ERROR} too dear."
        )
        arguments = ("reconcile", CLEARING_FILE)
        summary, breaks = await asyncio.gather(self._stage.command(*arguments), self._stage.rows(*arguments))
        narrator.command(arguments, summary)
        if [(row["kind"], row["exec_id"]) for row in breaks] != [("price", planted["exec_id"])]:
            raise DemoFailed(
                f"the reconciliation found {counted(len(breaks), 'break')}, rather than just the planted one"
            )
        narrator.passed("it found the planted break, and no other.")

    def _close(self, seconds: float) -> None:
        explore = ("ordertrail demo --keep FOLDER", "keep this day's journal, to query it yourself")
        if self._kept is not None:
            explore = (f"cd {shlex.quote(str(self._kept))} && ordertrail orders", "query this day's journal")
        self._narrator.closing(
            f"Done in {seconds:.1f} s. Next:",
            [
                ("ordertrail demo --serve", "the live console in a browser"),
                explore,
                ("ordertrail simulate", "a venue to rehearse against"),
            ],
        )

    async def _trade(self, messages: int) -> None:
        ouch, ctci = self._stage.venues
        await asyncio.gather(
            trade([ouch], messages, _RATE), trade([ctci], messages // _CTCI_SLOWER, _RATE / _CTCI_SLOWER)
        )

    async def _logged_in(self) -> bool | None:
        return (
            True
            if all(venue.server.lines for venue in self._stage.venues) and await self._stage.books()
            else None
        )

    async def _caught_up(self) -> DayBooks:
        differences: list[str] = []

        async def look() -> DayBooks | None:
            books = await self._stage.books()
            if books is None or not books.complete():
                return None
            differences[:] = [
                d for v in self._stage.venues for c in _comparisons(v, books) for d in c.differences
            ]
            return None if differences else books

        try:
            return await self._stage.wait_for("the service to catch up", look)
        except DemoFailed as error:
            raise DemoFailed("; ".join([str(error), *differences[:1]])) from None


def _comparisons(venue: Venue, books: DayBooks) -> list[Comparison]:
    rows = msgspec.to_builtins(
        [list(view(books)) for view in (views.order_rows, views.execution_rows, views.position_rows)]
    )
    orders, executions = ([row for row in each if row["session"] == venue.name] for each in rows[:2])
    positions = [row for row in rows[2] if row["firm"] == venue.port.firm]
    kinds = (
        ("orders", compare.order_differences, venue.port.order_rows(), orders),
        ("executions", compare.execution_differences, venue.port.execution_rows(), executions),
        ("positions", compare.position_differences, venue.port.position_rows(), positions),
    )
    return [
        Comparison(f"{venue.name} {kind}", len(theirs), differ(theirs, ours))
        for kind, differ, theirs, ours in kinds
        if theirs or ours
    ]


def _tallies(books: DayBooks | None) -> dict[str, Tally]:
    if books is None:
        raise DemoFailed("the journal cannot be read")
    return {
        book.session: Tally(book.state.messages, sum(fill.book == book.index for fill in books.executions))
        for book in books.books
    }


def _counted(books: DayBooks) -> str:
    messages = sum(book.state.messages for book in books.books)
    orders = sum(len(book.orders) for book in books.books)
    return f"{messages:,} messages, {orders:,} orders and {len(books.executions):,} fills"


def _plant_error(trades: list[Row]) -> Row:
    standing = [row for row in trades if row["status"] == "active" and row["firm"] == _OUCH_FIRM]
    planted = standing[len(standing) // 2]
    planted["price"] = str(Decimal(planted["price"]) + _PLANTED_ERROR)
    return planted


def _event_cells(event: Row) -> Cells:
    order, fill = event["order"], event.get("execution")
    traded = f"{fill['quantity']} at {Decimal(fill['price']):.2f}" if fill else ""
    limit = f"{Decimal(order['price']):.2f}"
    return event["type"], order["tokens"][-1], limit, traded, order["open"], order["executed"]


def _position_cells(row: Row) -> Cells:
    cost = f"{Decimal(row['avg_cost']):,.4f}" if row["avg_cost"] else ""
    return row["symbol"], row["bought"], row["sold"], row["net"], cost, f"{Decimal(row['realized']):,.2f}"
