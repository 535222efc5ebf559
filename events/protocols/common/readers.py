"""Reads a message straight into a `Struct`, which is the cheapest thing to make and to encode as JSON."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from msgspec import Struct, defstruct, structs

from ...memo import Memo
from .fields import Kind

MAX_MESSAGE_TYPES = 4_096

Reader = Callable[[bytes, type[Struct], tuple[Any, ...]], Struct]
"""Takes a message, the type to make, and the values of any fields that follow the fixed ones."""


@lru_cache(MAX_MESSAGE_TYPES)
def message_type(name: str, fields: tuple[str, ...]) -> type[Struct]:
    return defstruct(name, fields, tag=True, gc=False)


def fields_of(message: Struct) -> dict[str, Any]:
    return {"type": type(message).__name__} | structs.asdict(message)


def compile_reader(unpack: Callable[[bytes], tuple[Any, ...]], kinds: Sequence[Kind]) -> Reader:
    """Writes the function out, as `dataclasses` does, because a loop over the fields takes thrice as long.

    Its text holds nothing but numbered names, as in `make(v0, r1(v1), r2[v2], *more)`.
    """
    names: dict[str, Any] = {"unpack": unpack}
    arguments = ""
    for at, kind in enumerate(kinds):
        memo = getattr(kind.read, "__self__", None)
        names[f"r{at}"] = memo if isinstance(memo, Memo) else kind.read
        arguments += (
            f"v{at}, "
            if kind.read is int
            else f"r{at}[v{at}], "
            if isinstance(memo, Memo)
            else f"r{at}(v{at}), "
        )
    values = ", ".join(f"v{at}" for at in range(len(kinds)))
    exec(
        f"def read(message, make, more):\n"
        f"    [{values}] = unpack(message)\n"
        f"    return make(*({arguments}) + more) if more else make({arguments})",
        names,
    )
    reader: Reader = names["read"]
    return reader
