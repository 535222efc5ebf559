"""The commands that print a day's books."""

import sys
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Annotated, get_args

import msgspec
import typer

from ...events.fold import views
from ...events.fold.combine import combined_positions
from ...events.fold.day import DayBooks
from ...events.rows import (
    AdjustmentRow,
    AlertRow,
    AnomalyRow,
    ExecutionRow,
    LimitRow,
    OrderRow,
    PositionRow,
    SessionRow,
    Severity,
)
from ...events.state.model import LIVE, Status
from ..errors import UnusableInput
from ..journals.queries import OpenDay, open_days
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
from .output import print_rows

AtOption = Annotated[
    str | None,
    typer.Option(
        "--at", metavar="TIME", help="The books as of a time of day in the venue's zone, or RFC 3339."
    ),
]

Rows = Callable[[list[DayBooks], views.Filter], Iterable[msgspec.Struct]]

_SEVERITIES = get_args(Severity)
_ORDER_COLUMNS = "session order_id firm symbol side price status open executed avg_price replaces"


def _listing(
    summary: str,
    kind: type[msgspec.Struct],
    rows: Rows,
    columns: str,
    statuses: tuple[str, ...] = (),
    kept: str | None = None,
) -> Callable[..., None]:
    """`kept` names the rows in a snapshot's summary, if it has them."""
    status_option = typer.Option(
        "--status",
        metavar="STATUS",
        help=f"One of {', '.join(statuses)}.",
        hidden=not statuses,
        autocompletion=lambda: statuses,
    )
    severity_option = typer.Option(
        "--severity",
        metavar="SEVERITY",
        help=f"One of {', '.join(_SEVERITIES)}.",
        hidden="severity" not in kind.__struct_fields__,
        autocompletion=lambda: _SEVERITIES,
    )

    def command(
        journal: JournalsOption = None,
        day: DayOption = None,
        at: AtOption = None,
        session: SessionOption = None,
        symbol: SymbolOption = None,
        firm: FirmOption = None,
        status: Annotated[str | None, status_option] = None,
        severity: Annotated[str | None, severity_option] = None,
        form: FormatOption = Format.TABLE,
        no_snapshot: NoSnapshotOption = False,
    ) -> None:
        wanted = views.Filter(session=session, symbol=symbol, firm=firm, status=status, severity=severity)
        for name in ("symbol", "firm", "status", "severity"):
            if getattr(wanted, name) is not None and name not in kind.__struct_fields__:
                raise UnusableInput(f"these rows have no {name}, so --{name} does not apply")
        if status is not None and status not in statuses:
            raise UnusableInput(f"--status takes one of {', '.join(statuses)}, not {status!r}")
        if severity is not None and severity not in _SEVERITIES:
            raise UnusableInput(f"--severity takes one of {', '.join(_SEVERITIES)}, not {severity!r}")
        with open_days(journal or [DEFAULT_JOURNAL], day, at, not no_snapshot) as days:
            found, sessions = _rows(days, rows, wanted, kept)
            if status == "live":
                found = (row for row in found if getattr(row, "status", None) in LIVE)
                wanted = msgspec.structs.replace(wanted, status=None)
            print_rows(
                found if wanted == views.Filter() else filter(wanted.passes, found),
                kind,
                form,
                columns.split(),
            )
            for session_row in sessions:
                if not session_row.complete:
                    reasons = "; ".join(session_row.incomplete_because)
                    print(
                        f"ordertrail: session {session_row.session} is incomplete: {reasons}", file=sys.stderr
                    )

    command.__doc__ = summary
    return command


def _rows(
    days: list[OpenDay], rows: Rows, wanted: views.Filter, kept: str | None
) -> tuple[Iterable[msgspec.Struct], Iterable[SessionRow]]:
    is_whole_day = len(days) == 1 and not (kept == "positions" and wanted.session)
    if kept and is_whole_day and (summary := days[0].summary()):
        return getattr(summary, kept), summary.sessions
    books = [each.books for each in days]
    return rows(books, wanted), chain.from_iterable(map(views.session_rows, books))


def _of_each(rows: Callable[[DayBooks], Iterable[msgspec.Struct]]) -> Rows:
    return lambda days, _: chain.from_iterable(map(rows, days))


def _positions(days: list[DayBooks], wanted: views.Filter) -> Iterable[PositionRow]:
    return combined_positions(days, wanted.session)


orders = _listing(
    "List orders, each a whole replace chain.",
    OrderRow,
    _of_each(views.order_rows),
    _ORDER_COLUMNS,
    (*get_args(Status), "live"),
)
executions = _listing(
    "List fills, broken ones too.",
    ExecutionRow,
    _of_each(views.execution_rows),
    "time session order_id exec_id firm symbol side quantity price status",
    ("active", "broken"),
)
positions = _listing(
    "List positions, realized P&L and open shares.",
    PositionRow,
    _positions,
    "day firm symbol currency net bought sold avg_cost realized mark unrealized open_buy open_sell complete",
    kept="positions",
)
sessions = _listing(
    "List venue sessions, and whether each is complete.",
    SessionRow,
    _of_each(views.session_rows),
    "day session venue_session protocol messages anomalies ended complete incomplete_because",
    kept="sessions",
)
alerts = _listing(
    "List alerts.",
    AlertRow,
    _of_each(views.alert_rows),
    "time severity kind session firm side text",
    kept="alerts",
)
anomalies = _listing(
    "List each session's newest 1,000 anomalies.",
    AnomalyRow,
    _of_each(views.anomaly_rows),
    "time session sequence kind token text",
    kept="anomalies",
)
limits = _listing(
    "List risk limits and their use.",
    LimitRow,
    _of_each(views.limit_rows),
    "firm currency measure symbol used limit",
    kept="limits",
)
adjustments = _listing(
    "List the fills, breaks and corrections that people entered.",
    AdjustmentRow,
    _of_each(views.adjustment_rows),
    "time kind session exec_id symbol side quantity price by reason",
    kept="adjustments",
)


def order(
    token: Annotated[str, typer.Argument(metavar="TOKEN", help="Any token or ClOrdID of the chain.")],
    journal: JournalsOption = None,
    day: DayOption = None,
    at: AtOption = None,
    session: SessionOption = None,
    form: FormatOption = Format.TABLE,
    no_snapshot: NoSnapshotOption = False,
) -> None:
    """Tell one chain's whole story."""
    token = token.rstrip(" ")
    wanted = views.Filter(session=session)
    with open_days(journal or [DEFAULT_JOURNAL], day, at, not no_snapshot) as days:
        events = [event for each in days for event in each.story(token) if wanted.passes(event)]
    if not events:
        where = f"on {days[0].day}" if days else "in an empty journal"
        raise UnusableInput(f"no order has the token {token!r} {where}; tokens are case-sensitive")
    if form is Format.TABLE:
        # Each event has the whole order, so a chain's last one has it as it stands.
        latest = {(row.session, row.venue_session, row.order_id): row for e in events if (row := e.order)}
        absorbed = {(*key[:2], token) for key, row in latest.items() for token in row.tokens[1:]}
        rows = [row for key, row in latest.items() if key not in absorbed]
        print_rows(rows, OrderRow, form, _ORDER_COLUMNS.split())
        print()
    print_events([events], form)
