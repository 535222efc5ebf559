"""`ordertrail simulate`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from ...events.protocols import PROTOCOL_NAMES
from ..errors import UnusableInput
from .options import checked_protocol

MOST_MESSAGES = 5_000_000
"""A session is kept in memory for rewinds."""

SeedOption = Annotated[int, typer.Option(metavar="N", help="The same seed trades the same day.")]


def _seconds(text: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(metavar="SECONDS", min=0.05, help=text)
    return option


def simulate(
    protocol: Annotated[
        list[str] | None,
        typer.Option(
            metavar="P", help=f"{', '.join(PROTOCOL_NAMES)}. Repeat it for more ports. [default: ouch-4.2]"
        ),
    ] = None,
    seed: SeedOption = 1,
    messages: Annotated[
        int, typer.Option(metavar="N", min=0, max=MOST_MESSAGES, help="A session's length, before its close.")
    ] = 100_000,
    rate: Annotated[
        float, typer.Option(metavar="N", min=0, max=1_000_000, help="Messages a second, per port.")
    ] = 50,
    sessions: Annotated[int, typer.Option(metavar="N", min=0, help="How many in a row; 0 for no end.")] = 1,
    host: Annotated[str, typer.Option("--host", metavar="HOST", help="Where to listen.")] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65_000, help="The first TCP port; 0 for any free ones.")
    ] = 15_000,
    mirrors: Annotated[int, typer.Option(metavar="N", min=1, max=4, help="Addresses per port.")] = 1,
    lag: Annotated[int, typer.Option(metavar="N", min=0, help="Messages that later mirrors are behind.")] = 0,
    cut_every: Annotated[float | None, _seconds("Drop every line this often.")] = None,
    restart_every: Annotated[float | None, _seconds("Stop listening for 2 s this often.")] = None,
    transport: Annotated[
        str | None,
        typer.Option(metavar="T", help="soupbintcp, souptcp or souptcp-3. [default: the protocol's]"),
    ] = None,
    firm: Annotated[str, typer.Option(metavar="F", help="The firm that trades.")] = "SIMU",
    stream: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Serve nothing: write the day as a raw stream, for import."),
    ] = None,
    tap: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Write a client's traffic there, as a growing ring of captures."),
    ] = None,
    clearing_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the day's trades as CSV, at the close or on stopping."),
    ] = None,
) -> None:
    """Run a seeded venue to rehearse against. It prints the config that records it."""
    from ..simulator.plan import Plan, serve, write_day

    protocols = list(dict.fromkeys(protocol or ["ouch-4.2"]))
    for name in protocols:
        checked_protocol(name)
    if not re.fullmatch("[A-Z]{4}", firm):
        raise UnusableInput(f"--firm takes four capital letters, not {firm!r}")
    if lag and mirrors == 1:
        raise UnusableInput("--lag holds back the mirrors after the first; add --mirrors 2")
    if tap and stream:
        raise UnusableInput("--tap captures a live day, and --stream serves none; give one of them")
    plan = Plan(
        protocols=protocols,
        seed=seed,
        messages=messages,
        rate=rate,
        sessions=sessions,
        host=host,
        port=port,
        mirrors=mirrors,
        lag=lag,
        cut_every=cut_every,
        restart_every=restart_every,
        transport=transport,
        firm=firm,
        clearing_file=clearing_file,
        tap=tap,
    )
    plan.check()
    if stream is None:
        serve(plan)
    else:
        write_day(plan, stream)
