"""Cuts the lines of a FIX log into messages, and messages into fields and groups."""

import re
from collections.abc import Iterator

Fields = dict[str, str]
"""Of a tag that is repeated, the first value."""

START = re.compile(r"(?<![0-9])8=FIXT?\.[0-9]\.[0-9](?:SP[0-9])? ?(\x01|\||\^A|<SOH>|␁|;)")
_SECRET = re.compile(r"(?<![0-9])(96|554|925)=.*?(?=\x01|\||\^A|$)")


def messages(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each with its source. A report that a 35=n message wraps comes as a message of its own."""
    starts = list(START.finditer(line))
    for start, end in zip(starts, [*(each.start() for each in starts[1:]), len(line)], strict=False):
        text = line[start.start() : end]
        yield line if len(starts) == 1 else text, text.split(start[1])


def fields_of(pairs: list[str]) -> Fields:
    return {tag.strip(): value.strip() for tag, _, value in (pair.partition("=") for pair in reversed(pairs))}


def groups(pairs: list[str], first_tag: str) -> list[list[str]]:
    """The entries of a repeating group, each of which begins with `first_tag`. The last runs to the end."""
    starts = [at for at, pair in enumerate(pairs) if pair.strip().startswith(f"{first_tag}=")]
    return [pairs[start:end] for start, end in zip(starts, [*starts[1:], len(pairs)], strict=False)]


def shown(source: str) -> str:
    if "96=" in source or "554=" in source or "925=" in source:
        source = _SECRET.sub(r"\1=*", source)
    return source.replace("\x01", "|")
