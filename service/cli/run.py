"""`ordertrail run`."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer


def run(config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML file.")]) -> None:
    """Record the config's sessions until SIGTERM. SIGHUP reloads the limits."""
    # For the moments before the event loop takes the signals over.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from ..config.loading import load_config
    from ..run.service import run_service

    run_service(load_config(config))
