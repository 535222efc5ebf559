"""The command line. Only the module of the command in hand is loaded, so queries start quickly."""

import sys
from importlib import import_module

import typer

from ...events.journal.batches import JournalDamaged
from ...recovery.journal import Elsewhere
from ...recovery.replay import UnknownCursor
from ..errors import JournalUnavailable, UnusableInput, WriterDisplaced
from .pipes import forgive_closed_pipes

_COMMANDS = {
    "demo": ("demo", "demo"),
    "run": ("run", "run"),
    "check": ("run", "check"),
    "serve": ("run", "serve"),
    "import": ("files", "import_files"),
    "decode": ("files", "decode"),
    "orders": ("books", "orders"),
    "order": ("books", "order"),
    "executions": ("books", "executions"),
    "positions": ("books", "positions"),
    "sessions": ("books", "sessions"),
    "alerts": ("books", "alerts"),
    "anomalies": ("books", "anomalies"),
    "limits": ("books", "limits"),
    "events": ("events", "events"),
    "reconcile": ("reconcile", "reconcile"),
    "verify": ("maintenance", "verify"),
    "snapshot": ("maintenance", "snapshot"),
    "load-positions": ("maintenance", "load_positions"),
    "adjust": ("adjust", "adjust"),
    "adjustments": ("books", "adjustments"),
    "load-marks": ("adjust", "load_marks"),
    "copy": ("copy", "copy"),
    "archive": ("archive", "archive"),
    "simulate": ("simulate", "simulate"),
}


def main() -> None:
    forgive_closed_pipes()
    try:
        application = _application(sys.argv[1] if len(sys.argv) > 1 else "")
        sys.exit(application(sys.argv[1:] or ["--help"], prog_name="ordertrail", standalone_mode=False))
    except typer.TyperException as error:
        _fail(f"{error.format_message()} (see --help)", 2)
    except typer.Abort:
        sys.exit(130)
    except JournalDamaged as error:
        _fail(f"the journal is damaged: {error}", 1)
    except (UnusableInput, JournalUnavailable, WriterDisplaced, UnknownCursor, Elsewhere) as error:
        _fail(str(error), 2)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)


def _application(command: str) -> typer.Typer:
    application = typer.Typer(
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    application.callback()(_ordertrail)
    for name in [command] if command in _COMMANDS else _COMMANDS:
        module, function = _COMMANDS[name]
        found = getattr(import_module(f".{module}", __name__), function)
        if isinstance(found, typer.Typer):
            application.add_typer(found, name=name)
        else:
            application.command(name)(found)
    return application


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("ordertrail"))
        raise typer.Exit


def _ordertrail(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Order state and recovery for Nasdaq OUCH, RASH and CTCI ports."""


def _fail(cause: str, status: int) -> None:
    print("ordertrail: " + " ".join(cause.splitlines()), file=sys.stderr)
    sys.exit(status)
