"""How much a user's file may hold. Each limit is checked before the memory is spent."""

from pathlib import Path
from typing import NamedTuple

from ..errors import UnusableInput

MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 16_384


class Limits(NamedTuple):
    size: int
    """In bytes, once unpacked."""
    lines: int
    cells: int


STATEMENTS = Limits(size=1 << 30, lines=5_000_000, cells=100_000_000)
REFERENCE_TABLES = Limits(size=64 << 20, lines=500_000, cells=10_000_000)
"""Lower, as a running service reads them."""


class Oversized(UnusableInput):
    def __init__(self, path: Path, limit: str, advice: str = "") -> None:
        super().__init__(f"{path} is over the limit of {limit}{advice and '; '}{advice}")


def size_text(size: int) -> str:
    return f"{size >> 30} GiB" if size % (1 << 30) == 0 else f"{size >> 20} MiB"


def out_of_memory(path: Path | str, limits: Limits) -> UnusableInput:
    return UnusableInput(
        f"{path} does not fit in the memory that this process may use; give it more, or split the file"
        f" (with enough memory, the limits are {limits.lines:,} lines and {size_text(limits.size)})"
    )
