"""`ordertrail events`."""

import signal
import sys
from collections.abc import Iterator
from itertools import chain
from typing import Annotated

import typer

from ...events.fold.views import Filter
from ...events.rows import Event
from ..errors import UnusableInput
from ..journals import open_journal
from ..journals.following import START, begin, follow
from .event_output import print_events
from .options import (
    DEFAULT_JOURNAL,
    DayOption,
    FirmOption,
    Format,
    FormatOption,
    JournalsOption,
    NoSnapshotOption,
    SessionOption,
    SymbolOption,
)


def events(
    journal: JournalsOption = None,
    after: Annotated[
        str, typer.Option(metavar="ID", help="Begin after this event; or `start`, or `now`.")
    ] = START,
    keep_on: Annotated[bool, typer.Option("--follow", help="Keep printing events as they happen.")] = False,
    url: Annotated[
        str | None, typer.Option(metavar="URL", help="Follow a running service over HTTP.")
    ] = None,
    day: DayOption = None,
    session: SessionOption = None,
    symbol: SymbolOption = None,
    firm: FirmOption = None,
    form: FormatOption = Format.TABLE,
    no_snapshot: NoSnapshotOption = False,
) -> None:
    """Print the journal's events in order: of all days, unless --day names one."""
    locations = journal or [DEFAULT_JOURNAL]
    if len(locations) > 1 and (keep_on or after != START):
        raise UnusableInput("--follow and --after take one --journal, as each journal has its own ids")
    if keep_on or url:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: sys.exit(0))
    cursor = None if after == "now" else after
    if day and not url and len(locations) == 1:
        with open_journal(locations[0]) as opened:
            opened.catalog().bounds.check_day(day)
    if url:
        groups = _from_service(url, cursor)
    else:
        groups = chain.from_iterable(
            _from_journal(each, cursor, keep_on, day, not no_snapshot) for each in locations
        )
    wanted = Filter(session=session, symbol=symbol, firm=firm)
    if day or wanted != Filter():
        groups = ([e for e in group if day in (None, e.day) and _passes(e, wanted)] for group in groups)
    print_events(groups, form)


def _from_journal(
    location: str, cursor: str | None, keep_on: bool, day: str | None, use_snapshots: bool
) -> Iterator[list[Event]]:
    with open_journal(location) as journal:
        if keep_on:
            yield from follow(journal, cursor, use_snapshots)
            return
        fold, rest = begin(journal, cursor, use_snapshots)
        yield rest
        yield from fold.events(fold.catalog.head) if day is None else fold.events_of(day)


def _from_service(url: str, cursor: str | None) -> Iterator[list[Event]]:
    import asyncio

    from ..client import subscribe

    async def next_event() -> Event:
        return await anext(stream)

    stream = subscribe(url, after=cursor)
    with asyncio.Runner() as runner:
        while True:
            yield [runner.run(next_event())]


def _passes(event: Event, wanted: Filter) -> bool:
    subject = event.order or event.execution or event.alert
    if subject is None:
        return wanted.symbol is None and wanted.firm is None and wanted.passes(event)
    return wanted.passes(subject)
