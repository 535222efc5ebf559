"""The commands that start a service, and the one that checks its config."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from ...events.wording import counted
from ..errors import UnusableInput
from .options import DEFAULT_JOURNAL, JournalOption


def run(config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML file.")]) -> None:
    """Record the config's sessions until SIGTERM. SIGHUP reloads the limits."""
    # For the moments before the event loop takes the signals over.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from ..config.loading import load_config
    from ..run.service import run_service

    run_service(load_config(config))


def check(config: Annotated[Path, typer.Argument(metavar="CONFIG", help="A TOML file.")]) -> None:
    """Check a config, the files that it names and its secrets. It connects nowhere."""
    from ..config.checking import check_config
    from ..config.loading import load_config

    loaded = load_config(config)
    for note in check_config(loaded):
        print(f"ordertrail: {note}", file=sys.stderr)
    print(f"{config} is ok: it records {counted(len(loaded.sessions), 'session')} to {loaded.journal}")


def serve(
    journal: JournalOption = DEFAULT_JOURNAL,
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where to listen.")] = "127.0.0.1:8470",
) -> None:
    """Serve the console and the read routes of a journal, and follow it. It records nothing."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))

    from ..config.sessions import ConfigError, split_address
    from ..run.reader import run_reader

    try:
        address = split_address(listen, "--listen", least_port=0)
    except ConfigError as error:
        raise UnusableInput(str(error)) from error
    run_reader(journal, address)
