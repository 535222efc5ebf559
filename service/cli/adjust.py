"""`ordertrail adjust` and `load-marks`: what people enter, into a journal or through a running service."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

from ...events.money import money_text
from ...events.state.adjustments import Refused
from ...events.wording import counted
from ...recovery.adjusting import Adjustment, day_to_adjust, record_for
from ...recovery.recorder import Recorder
from ..errors import UnusableInput
from ..journals import open_journal
from ..journals.committing import writing
from .options import DEFAULT_JOURNAL, checked_day

Session = Annotated[str, typer.Option(metavar="NAME", help="The port's name in the journal.")]
ExecId = Annotated[str, typer.Option(metavar="ID", help="The fill's match number or execution reference.")]
By = Annotated[str, typer.Option(metavar="WHO", help="Who enters it.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why.")]
Token = Annotated[
    str | None, typer.Option("--token", metavar="TOKEN", help="Its order, where the id fits two fills.")
]
Day = Annotated[
    str | None,
    typer.Option(
        metavar="YYYY-MM-DD", callback=checked_day, help="The fill's day. By default the session's latest."
    ),
]
Location = Annotated[
    str | None, typer.Option("--journal", metavar="JOURNAL", help="A journal that no service is writing.")
]
Url = Annotated[str | None, typer.Option("--url", metavar="URL", help="The service that writes the journal.")]

adjust = typer.Typer(help="Put the books right with a fill, break or correction of your own.")


@adjust.command("fill")
def fill(
    session: Session,
    exec_id: ExecId,
    symbol: Annotated[str, typer.Option(metavar="SYM")],
    side: Annotated[
        str, typer.Option("--side", metavar="SIDE", help="buy, sell, sell_short or sell_short_exempt.")
    ],
    quantity: Annotated[int, typer.Option(metavar="N")],
    price: Annotated[str, typer.Option(metavar="P")],
    by: By,
    reason: Reason,
    firm: Annotated[str | None, typer.Option(metavar="F", help="By default the session's one firm.")] = None,
    day: Day = None,
    journal: Location = None,
    url: Url = None,
) -> None:
    """Enter a fill that the journal lacks, or put back one that was broken."""
    terms = {"symbol": symbol, "side": side.lower(), "quantity": quantity, "price": price, "firm": firm}
    _enter(
        journal, url, kind="fill", session=session, exec_id=exec_id, by=by, reason=reason, day=day, **terms
    )


@adjust.command("break")
def break_(
    session: Session,
    exec_id: ExecId,
    by: By,
    reason: Reason,
    token: Token = None,
    day: Day = None,
    journal: Location = None,
    url: Url = None,
) -> None:
    """Take a fill out of the books."""
    _enter(
        journal,
        url,
        kind="break",
        session=session,
        exec_id=exec_id,
        by=by,
        reason=reason,
        day=day,
        token=token,
    )


@adjust.command("correct")
def correct(
    session: Session,
    exec_id: ExecId,
    by: By,
    reason: Reason,
    token: Token = None,
    quantity: Annotated[int | None, typer.Option(metavar="N")] = None,
    price: Annotated[str | None, typer.Option(metavar="P")] = None,
    day: Day = None,
    journal: Location = None,
    url: Url = None,
) -> None:
    """Change a fill's size or price."""
    terms = {"token": token, "quantity": quantity, "price": price}
    _enter(
        journal, url, kind="correct", session=session, exec_id=exec_id, by=by, reason=reason, day=day, **terms
    )


def load_marks(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table of symbol and price.")],
    day: Annotated[
        str, typer.Option(metavar="YYYY-MM-DD", callback=checked_day, help="The day that they value.")
    ],
    journal: Location = None,
    url: Url = None,
) -> None:
    """Value a day's positions at your own prices."""
    from ..sheets.reference_tables import read_marks

    marks = read_marks(file)
    if not marks:
        raise UnusableInput(f"{file} has no prices")
    if _goes_by_url(journal, url):
        from .posting import post_marks

        post_marks(url or "", day, {symbol: money_text(price) for symbol, price in marks.items()})
    else:
        with _recorder(journal) as recorder:
            recorder.set_marks(day, marks, time.time_ns())
    print(f"loaded {counted(len(marks), 'mark')} for {day}", file=sys.stderr)


def _enter(journal: str | None, url: str | None, **fields: Any) -> None:
    try:
        asked = msgspec.convert(fields, Adjustment)
        msgspec.json.encode(asked)
    except (msgspec.ValidationError, UnicodeError) as error:
        problem, _, name = str(error).partition(" - at `$.")
        flag = name and f"--{name.rstrip('`').replace('_', '-')}: "
        raise UnusableInput(flag + problem) from error
    if _goes_by_url(journal, url):
        from .posting import post

        answer = post(url or "", "/v1/adjustments", asked)
        day, repeated = answer["day"], answer["repeated"]
    else:
        with _recorder(journal) as recorder:
            try:
                day = day_to_adjust(recorder.fold.catalog, asked)
                record = record_for(recorder.fold.day(day), asked, time.time_ns())
            except Refused as error:
                raise UnusableInput(str(error)) from error
            if record is not None:
                recorder.submit(day, record)
        repeated = record is None
    outcome = "stands so already, and nothing was journaled" if repeated else "is adjusted"
    print(f"fill {asked.exec_id} of {asked.session} on {day} {outcome}", file=sys.stderr)


def _goes_by_url(journal: str | None, url: str | None) -> bool:
    if journal is not None and url is not None:
        raise UnusableInput("give --journal or --url, not both")
    return url is not None


@contextmanager
def _recorder(journal: str | None) -> Iterator[Recorder]:
    location = journal or DEFAULT_JOURNAL
    # Opening it to read first refuses a misspelt one, which a writer would create.
    with open_journal(location):
        pass
    with writing(location, "while it runs, use --url") as recorder:
        yield recorder
