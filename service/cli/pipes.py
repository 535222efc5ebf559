"""Lets the reader of our output leave early, as `head` does.

The command goes on to its own exit status, so that `reconcile | head` still tells a clean day from
one with breaks. Whatever prints many rows asks `reader_left`, and stops.
"""

import io
import select
import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

_STANDARD_OUTPUT = 1
_ITEMS_PER_LOOK = 500

T = TypeVar("T")


class _Forgiving(io.FileIO):
    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)


def forgive_closed_pipes() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__"):
            buffer = io.BufferedWriter(_Forgiving(stream.fileno(), "w", closefd=False))
            by_line = stream.line_buffering or stream.write_through
            setattr(sys, name, io.TextIOWrapper(buffer, stream.encoding, stream.errors, None, by_line))


def reader_left() -> bool:
    watch = select.poll()
    watch.register(_STANDARD_OUTPUT, 0)
    return any(events & (select.POLLERR | select.POLLHUP) for _, events in watch.poll(0))


def while_read(items: Iterable[T]) -> Iterator[T]:
    remaining = iter(items)
    while some := list(islice(remaining, _ITEMS_PER_LOOK)):
        yield from some
        if reader_left():
            return
