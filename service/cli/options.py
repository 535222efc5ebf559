"""Options that several commands share."""

from datetime import date
from enum import StrEnum
from typing import Annotated

import typer

from ...events.protocols import PROTOCOL_NAMES
from ..errors import UnusableInput

DEFAULT_JOURNAL = "ordertrail.db"
_JOURNAL_HELP = "A SQLite file, or kafka://HOST:PORT[,HOST:PORT]/NAME."


class Format(StrEnum):
    TABLE = "table"
    JSONL = "jsonl"
    CSV = "csv"


def checked_day(day: str | None) -> str | None:
    try:
        if day is None or (date.fromisoformat(day).isoformat() == day and "1970" < day < "2262"):
            return day
    except ValueError:
        pass
    raise UnusableInput(f"--day takes a date as YYYY-MM-DD, not {day!r}")


def checked_protocol(name: str | None) -> str | None:
    if name is not None and name not in PROTOCOL_NAMES:
        raise UnusableInput(f"--protocol takes one of {', '.join(PROTOCOL_NAMES)}, not {name!r}")
    return name


JournalOption = Annotated[str, typer.Option("--journal", metavar="J", help=_JOURNAL_HELP)]
JournalsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--journal", metavar="J", help=f"{_JOURNAL_HELP} Repeat it to add up. [default: {DEFAULT_JOURNAL}]"
    ),
]
DayOption = Annotated[
    str | None,
    typer.Option(
        "--day", metavar="YYYY-MM-DD", callback=checked_day, help="The trading day. [default: the latest]"
    ),
]
ProtocolOption = Annotated[
    str,
    typer.Option(
        "--protocol",
        metavar="P",
        callback=checked_protocol,
        autocompletion=lambda: PROTOCOL_NAMES,
        help=", ".join(PROTOCOL_NAMES),
    ),
]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the rows.")]
NoSnapshotOption = Annotated[bool, typer.Option("--no-snapshot", help="Replay the day from its start.")]
SessionOption = Annotated[str | None, typer.Option("--session", metavar="NAME", help="Only this session.")]
SymbolOption = Annotated[str | None, typer.Option("--symbol", metavar="SYMBOL", help="Only this symbol.")]
FirmOption = Annotated[str | None, typer.Option("--firm", metavar="FIRM", help="Only this firm.")]
