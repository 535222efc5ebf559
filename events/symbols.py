"""Symbols as other people write them."""

import re

_SEPARATORS = re.compile("[ /]+")


def plain_symbol(symbol: str) -> str:
    """The same for `BF.B`, `BF B` and `bf/b`. A dash stays, as on Nasdaq it means a preferred share."""
    return _SEPARATORS.sub(".", symbol.strip().upper())
