"""Mutations that keep an input's form, so that most runs get past the first check."""

import re
from collections import defaultdict
from random import Random

from .steps import joined, parts_of

_VALUE = re.compile(rb'"[^"]*"|[0-9][0-9.]*|[A-Za-z_]+')
_ODD_VALUES = [
    *b'0 -1 0.0 1e999 1e-999 nan inf null true [] {} [[]] [1] {"code":[]} "" "\\u0000" 9999 65535'.split(),
    *b"00010101 99991231 0001-01-01T00:00:00+23:59 9999-12-31T23:59:59-23:59 1/0".split(),
    *(text.encode() for text in ("²", '"²"', "٣", '"ß"', "İ", "")),
    b"\xb2",
    *(b"9" * digits for digits in (10, 20, 40, 400, 4400)),
]
_FILLERS = b"\x00\xff\x7f09 -\xb2"


class Mutator:
    def __init__(self, target, seeds, mutate_bytes):
        self._separator = target.separator
        self._mutate_bytes = mutate_bytes
        self._known = defaultdict(list)
        for seed in seeds:
            self._known[seed[0]] += parts_of(seed, self._separator)

    def __call__(self, data, max_size, seed):
        random = Random(seed)
        variant = data[0] if data and data[0] in self._known else random.choice(list(self._known))
        parts = parts_of(data, self._separator)
        for _ in range(random.choice((1, 1, 2, 4))):
            at = random.randrange(len(parts))
            match random.randrange(10):
                case 0:
                    parts.insert(at, random.choice(self._known[variant]))
                case 1:
                    parts.insert(at, random.choice(parts))
                case 2:
                    moved = parts.pop(at)
                    parts.insert(random.randint(0, len(parts)), moved)
                case 3 if len(parts) > 1:
                    del parts[at]
                case _:
                    parts[at] = self._changed(parts[at], random.choice(parts), random)
        return joined(variant, parts, self._separator)[:max_size]

    def _changed(self, part, other, random):
        start, size = random.randint(0, len(part)), random.choice((1, 1, 2, 4, 8, 14))
        match random.randrange(6):
            case 0:
                new = bytes([random.choice(_FILLERS)]) * size
            case 1:
                # The same field of another message: this is how tokens and match numbers come to clash.
                new = other[start : start + size]
            case 2 | 3 if values := list(_VALUE.finditer(part)):
                value = random.choice(values)
                new = random.choice(random.choice((_ODD_VALUES, _VALUE.findall(other) or _ODD_VALUES)))
                return part[: value.start()] + new + part[value.end() :]
            case _:
                return self._mutate_bytes(part, len(part) + size)
        return (part[:start] + new + part[start + len(new) :])[: len(part)]
