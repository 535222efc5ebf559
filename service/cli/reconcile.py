"""The `reconcile` command."""

import io
import os
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import UnusableInput
from ..journals.queries import collector_paused, open_days
from .options import DEFAULT_JOURNAL, DayOption, Format, FormatOption, JournalsOption, NoSnapshotOption
from .output import print_rows

if TYPE_CHECKING:
    from ..reconcile.compare import Result

MAX_BREAKS_SHOWN = 200


class DecimalMark(StrEnum):
    POINT = "point"
    COMMA = "comma"


def reconcile(
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]",
            help="Trades in CSV, TSV or Excel, a FIX or DROP log, or a journal. Without it, only checks run.",
        ),
    ] = None,
    journal: JournalsOption = None,
    day: DayOption = None,
    form: FormatOption = Format.TABLE,
    report: Annotated[Path | None, typer.Option(metavar="OUT.html", help="Also write a report.")] = None,
    positions: Annotated[bool, typer.Option("--positions", help="FILE is a position statement.")] = False,
    session: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only these sessions of ours.")
    ] = None,
    firm: Annotated[
        list[str] | None, typer.Option(metavar="F", help="Only these firms, on both sides.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Only these rows of FILE. Repeatable.")
    ] = None,
    profile: Annotated[Path | None, typer.Option(metavar="TOML", help="How to read FILE.")] = None,
    column: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=NAME", help="A field's column, by name or position.")
    ] = None,
    date_format: Annotated[str | None, typer.Option(metavar="ORDER", help="dmy, mdy or ymd.")] = None,
    decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark.")] = None,
    zone: Annotated[str | None, typer.Option(metavar="NAME", help="Of times that state none.")] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="FILE's text encoding.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet.")] = None,
    table: Annotated[
        str | None, typer.Option(metavar="TITLE", help="One of FILE's tables, by title or header line.")
    ] = None,
    tolerance: Annotated[
        str | None, typer.Option(metavar="PRICE", help="For average prices. [default: 0.0001]")
    ] = None,
    no_snapshot: NoSnapshotOption = False,
) -> None:
    """Compare a day with what others say we traded. Exits 1 on a break or a gap."""
    from ..reconcile.compare import Request, reconcile_day
    from ..reconcile.profile import load_profile
    from ..sheets import Unclear
    from ..sheets.limits import STATEMENTS, out_of_memory

    locations = journal or [DEFAULT_JOURNAL]
    if positions and file is None:
        raise UnusableInput("--positions needs a FILE: the position statement")
    _check_report(report, [*locations, file, profile])
    settings = load_profile(
        profile,
        column or [],
        where or [],
        date_format=date_format,
        decimal=decimal and ("." if decimal is DecimalMark.POINT else ","),
        zone=zone,
        encoding=encoding,
        sheet=sheet,
        table=table,
        tolerance=tolerance,
    )
    firms = [name.upper() for name in firm or []]
    request = Request(file=file, profile=settings, positions=positions, sessions=session or [], firms=firms)
    result = None
    with collector_paused(), open_days(locations, day, use_snapshots=not no_snapshot) as days:
        try:
            with suppress(MemoryError):
                result = reconcile_day([each.books for each in days], request)
        except Unclear as error:
            raise UnusableInput(f"{error}; settle it with {error.flag}") from error
    if result is None:
        raise out_of_memory(file or "the day", STATEMENTS)
    if report is not None:
        from ..reconcile.report import write_report

        write_report(report, result)
    try:
        _print(result, form)
    except BrokenPipeError:
        # A reader that has seen enough, as `head` does, must not turn breaks into exit status 0.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if result.verdict in ("breaks", "incomplete"):
        raise typer.Exit(1)


def _check_report(report: Path | None, inputs: list[str | Path | None]) -> None:
    if report is not None and report.resolve() in {Path(each).resolve() for each in inputs if each}:
        raise UnusableInput(f"--report {report} would overwrite one of the inputs")


def _print(result: "Result", form: Format) -> None:
    from ...events.reconcile.breaks import BreakRow
    from ..reconcile.summary import summary_lines, verdict_line

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    breaks = result.outcome.breaks
    words = sys.stdout if form is Format.TABLE else sys.stderr
    print(*summary_lines(result), sep="\n", file=words)
    if form is not Format.TABLE:
        print_rows(breaks, BreakRow, form)
    elif breaks:
        print()
        where = ("firm",) if result.request.positions else ("exec_id",)
        print_rows(breaks[:MAX_BREAKS_SHOWN], BreakRow, form, ("kind", *where, "symbol", "line", "detail"))
        if len(breaks) > MAX_BREAKS_SHOWN:
            print(f"and {len(breaks) - MAX_BREAKS_SHOWN:,} more, which --format csv lists")
    print(f"\n{verdict_line(result)}", file=words, flush=True)
