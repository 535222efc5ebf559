"""The real service against the simulator, in a scratch folder."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import UnusableInput
from ..simulator.rehearsal import run_until_signal
from .live_day import serve_live_day
from .stage import DemoFailed, Stage
from .story import Story

INTERRUPTED = 130


def run_demo(keep: Path | None, seed: int, listen: str | None) -> int:
    """Returns the exit status. With `listen` it serves the console until it is stopped."""

    async def perform(folder: Path) -> None:
        async with Stage(folder, seed) as stage:
            await (serve_live_day(stage, listen) if listen else Story(stage, kept=keep).tell())

    try:
        with _folder(keep) as folder:
            return 0 if run_until_signal(perform(folder)) or listen else INTERRUPTED
    except DemoFailed as error:
        print(f"ordertrail: the demo failed: {error}", file=sys.stderr)
        return 1


@contextmanager
def _folder(keep: Path | None) -> Iterator[Path]:
    if keep is None:
        with tempfile.TemporaryDirectory(prefix="ordertrail-demo-") as name:
            yield Path(name)
        return
    keep.mkdir(parents=True, exist_ok=True)
    if any(keep.iterdir()):
        raise UnusableInput(f"--keep takes a new or empty folder, and {keep} holds files")
    yield keep.resolve()
