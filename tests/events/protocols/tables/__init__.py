"""Every message, written out row by row from its specification's table and not by our encoders.

A row is an offset, the bytes there, and the name and value that they must decode to. A code's value
is its letter and its label. Rows with no name, such as the type and lengths, decode to nothing.
"""

from typing import NamedTuple

NANOSECONDS = 34_200_123_456_789


class Example(NamedTuple):
    message: bytes
    fields: dict


def table(name, *rows):
    message, fields = b"", {"type": name}
    for offset, raw, *meaning in rows:
        assert offset == len(message), f"{name}: the row at {offset} follows {len(message)} bytes"
        message += raw
        fields.update([meaning] if meaning else [])
    return Example(message, fields)


def run(offset, *rows):
    """Rows whose table gives no offsets, as each starts where the one before ends."""
    placed = []
    for raw, *meaning in rows:
        placed.append((offset, raw, *meaning))
        offset += len(raw)
    return placed


def number(offset, width, name, value):
    return (offset, value.to_bytes(width), name, value)


def binary_head(letter):
    return ((0, letter), number(1, 8, "timestamp", NANOSECONDS))


def ascii_head(letter):
    return ((0, b"34200123", "timestamp", 34_200_123_000_000), (8, letter))


def token(offset):
    return (offset, b"Desk 7a       ", "token", "Desk 7a")


def previous_token(offset):
    return (offset, b"FIRSTTOKEN0014", "previous_token", "FIRSTTOKEN0014")


def price(offset, width=4):
    return (offset, (1_234_567).to_bytes(width), "price", "123.4567")
