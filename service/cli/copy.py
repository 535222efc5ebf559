"""`ordertrail copy`."""

import sys
from typing import Annotated

import typer


def copy(
    source: Annotated[str, typer.Argument(metavar="FROM", help="The journal to read. It may be in use.")],
    target: Annotated[str, typer.Argument(metavar="TO", help="A new journal, or an earlier copy of FROM.")],
) -> None:
    """Copy a journal between SQLite and Kafka, with event ids unchanged.

    Run it again to go on after an interruption, or to add what FROM has gained since.
    """
    from rich.console import Console
    from rich.progress import Progress

    from ..journals import open_journal
    from ..journals.copying import copy_journal

    with open_journal(source) as reader:
        # So that a mistyped FROM leaves no empty journal behind.
        reader.catalog()
        bar = Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
        with open_journal(target, write=True) as writer, bar:
            task = bar.add_task("Copying", total=None)
            count = copy_journal(reader, writer, lambda done, of: bar.update(task, completed=done, total=of))
            catalog = writer.catalog()
            held = catalog.head - catalog.bounds.start
    print(f"Batches copied: {count:,}. {target} now has {held:,}.", file=sys.stderr)
