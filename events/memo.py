"""A bounded cache whose hits cost one dictionary lookup, for the per-message path."""

from collections.abc import Callable
from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")

MAX_ENTRIES = 65_536


class Memo(dict[Key, Value]):
    """`memo[key]` is `compute(key)`. It starts afresh when full."""

    def __init__(self, compute: Callable[[Key], Value]) -> None:
        super().__init__()
        self._compute = compute

    def __missing__(self, key: Key) -> Value:
        if len(self) >= MAX_ENTRIES:
            self.clear()
        value = self[key] = self._compute(key)
        return value
