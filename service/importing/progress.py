"""A progress bar on standard error. Off a terminal it shows nothing, and Rich is not loaded."""

import sys
from typing import Self

_UPDATES = 200


class Progress:
    def __init__(self) -> None:
        self._bar = None
        self._step = self._unshown = 0
        if sys.stderr.isatty():
            from rich import console, progress

            self._bar = progress.Progress(console=console.Console(stderr=True), transient=True)
            self._task = self._bar.add_task("", total=None)

    def begin(self, stage: str, total: int | None) -> None:
        self._step, self._unshown = (total or 0) // _UPDATES, 0
        if self._bar:
            self._bar.remove_task(self._task)
            self._task = self._bar.add_task(stage, total=total)

    def advance(self, amount: int) -> None:
        self._unshown += amount
        if self._bar and self._unshown > self._step:
            self._bar.advance(self._task, self._unshown)
            self._unshown = 0

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()
