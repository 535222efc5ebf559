"""`ordertrail demo`."""

from pathlib import Path
from typing import Annotated

import typer

from .simulate import SeedOption


def demo(
    serve: Annotated[
        bool, typer.Option("--serve", help="Leave the console running on a live simulated day instead.")
    ] = False,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where --serve puts the console.")
    ] = "127.0.0.1:8470",
    keep: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Work in this new folder, and leave it to explore.")
    ] = None,
    seed: SeedOption = 1,
) -> None:
    """Record a simulated day, survive SIGKILL, and check the books. It needs no set-up."""
    from ..demo import run_demo

    raise typer.Exit(run_demo(keep, seed, listen if serve else None))
