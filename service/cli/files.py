"""Commands that read captures, streams and logs."""

import gc
import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

from ...events.protocols import protocol_named
from ...events.protocols.common.fields import Code
from ...events.wording import counted
from ..errors import UnusableInput
from ..importing import importer
from ..importing.decoding import decode_files
from ..importing.model import Decoded, Target
from ..importing.progress import Progress
from ..importing.sources import STANDARD_INPUT
from ..text import printable
from .options import DEFAULT_JOURNAL, Format, FormatOption, JournalOption, ProtocolOption, checked_day
from .output import print_json_lines, print_rows, print_table

_NOTES_SHOWN = 30


def _checked_ports(ports: list[str] | None) -> list[str] | None:
    for port in ports or []:
        found = re.fullmatch(r"(?:[0-9.]+:|\[[0-9a-f:.]+\]:)?([1-9][0-9]{0,4})", port)
        if not found or int(found[1]) > 65_535:
            raise UnusableInput(f"--port takes the venue's PORT or ADDRESS:PORT, not {port!r}")
    return ports


def _checked_name(name: str | None) -> str | None:
    if name is not None and not (name.strip() and name.isprintable() and len(name) <= 64):
        raise UnusableInput(f"a name has 1 to 64 printable characters, unlike {name[:80]!r}")
    return name


FilesArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...",
        readable=False,
        help="pcap, pcapng, raw stream, message-per-line log or length-prefixed messages; gzipped or not. "
        "- is standard input.",
    ),
]
PortsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--port",
        metavar="[ADDRESS:]PORT",
        callback=_checked_ports,
        help="The venue's end, in a capture of several. Repeat it for mirrors.",
    ),
]


def import_files(
    files: FilesArgument,
    protocol: ProtocolOption,
    session: Annotated[
        str, typer.Option(metavar="NAME", callback=_checked_name, help="Your name for the port.")
    ],
    day: Annotated[str, typer.Option(metavar="YYYY-MM-DD", callback=checked_day, help="The trading day.")],
    firm: Annotated[
        str | None, typer.Option(metavar="F", callback=_checked_name, help="Where a message names none.")
    ] = None,
    journal: JournalOption = DEFAULT_JOURNAL,
    ports: PortsOption = None,
    instruments: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Nordic order books: id, symbol, currency, ISIN.")
    ] = None,
    venue_session: Annotated[
        str | None,
        typer.Option(metavar="ID", callback=_checked_name, help="The venue's id, where a file has no login."),
    ] = None,
    night: Annotated[
        bool, typer.Option("--night", help="A US night session. --day is the date on which it ends.")
    ] = False,
    carry_positions: Annotated[
        bool,
        typer.Option("--carry-positions", help="Open the day with the close of the journal's day before."),
    ] = False,
) -> None:
    """Record captures, streams or logs of one port and day in a journal."""
    if night and not protocol_named(protocol).has_night_session:
        raise UnusableInput(f"{protocol} has no night session; --night is for US OUCH and RASH ports")
    table = {}
    if instruments is not None:
        from ..sheets.reference_tables import read_instruments

        table = read_instruments(instruments)
    target = Target(protocol, session, day, firm and firm.upper(), table, venue_session, night)
    notes: list[str] = []
    # The books only grow, so collections would walk them again and again to free nothing.
    gc.disable()
    with Progress() as progress:
        progress.begin(
            "reading", sum(path.stat().st_size for path in files if path != STANDARD_INPUT) or None
        )
        outcome = importer.import_files(files, ports or [], target, journal, notes, progress, carry_positions)
    gc.freeze()
    _print_notes(notes)
    print(f"{session} {day}: {_summary(outcome)}", file=sys.stderr)


def decode(
    files: FilesArgument,
    protocol: ProtocolOption,
    form: FormatOption = Format.TABLE,
    ports: PortsOption = None,
    packets: Annotated[
        bool, typer.Option("--packets", help="Also print Soup's logins, heartbeats and other packets.")
    ] = False,
) -> None:
    """Print each message of a capture, stream or log, with named fields. It needs no journal."""
    notes: list[str] = []
    refusals: list[UnusableInput] = []
    rows = _until_refused(decode_files(files, ports or [], protocol, packets, notes), refusals)
    first = next(rows, None)
    if first is not None:
        _print_decoded(chain([first], rows), form, first.captured is not None)
    if refusals:
        raise refusals[0]
    _print_notes(notes)


def _until_refused(rows: Iterator[Decoded], refusals: list[UnusableInput]) -> Iterator[Decoded]:
    """Printers buffer rows, and those before a refusal must still be shown."""
    try:
        yield from rows
    except UnusableInput as refusal:
        refusals.append(refusal)


def _print_decoded(rows: Iterable[Decoded], form: Format, captured: bool) -> None:
    if form is Format.JSONL:
        print_json_lines(map(_flattened, rows))
    elif form is Format.CSV:
        print_rows(rows, Decoded, form)
    else:
        columns = ["sequence", "direction", *(["captured", "connection"] if captured else []), "type"]
        lines = ([*(getattr(row, name) for name in columns), _fields_text(row.fields)] for row in rows)
        print_table([*columns, "fields"], lines)


def _flattened(row: Decoded) -> dict[str, Any]:
    own: dict[str, Any] = msgspec.structs.asdict(row)
    del own["fields"]
    return own | row.fields | own


def _fields_text(fields: dict[str, Any]) -> str:
    """The stamp is shown once, as a time of day."""
    hidden = "timestamp" if "time_of_day" in fields else None
    return " ".join(f"{name}={_value_text(value)}" for name, value in fields.items() if name != hidden)


def _value_text(value: object) -> str:
    if isinstance(value, Code):
        return f"{_value_text(value.code)}({value.label or '?'})"
    if isinstance(value, str) and value and " " not in value:
        return value
    return msgspec.json.encode(value).decode()


def _summary(outcome: importer.Outcome) -> str:
    if not outcome.changed:
        return "nothing new; the journal already holds all of it"
    parts = [counted(outcome.new, "new venue message")]
    if outcome.read > outcome.new:
        parts.append(f"{outcome.read - outcome.new:,} already held")
    if outcome.new_sent:
        parts.append(counted(outcome.new_sent, "client message"))
    parts.append(counted(outcome.anomalies, "anomaly", "anomalies"))
    return ", ".join(parts) + (" (see `ordertrail anomalies`)" if outcome.anomalies else "")


def _print_notes(notes: list[str]) -> None:
    distinct = list(dict.fromkeys(notes))
    if len(distinct) > _NOTES_SHOWN:
        distinct[_NOTES_SHOWN - 5 : -4] = [f"... and {len(distinct) - _NOTES_SHOWN + 1} more remarks"]
    for note in distinct:
        print(f"ordertrail: {printable(note)}", file=sys.stderr)
