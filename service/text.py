"""Keeps other people's text from acting as anything but text."""

import re

import msgspec

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def printable(text: str) -> str:
    """For a terminal: control characters are shown as escapes."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def csv_cell(value: object) -> str:
    """Null is empty, and lists and truth values are JSON."""
    if value is None or isinstance(value, str):
        return spreadsheet_safe(value or "")
    return msgspec.json.encode(value).decode()


def spreadsheet_safe(cell: str) -> str:
    """A leading apostrophe keeps a spreadsheet from reading the cell as a formula."""
    risky = cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "\n"))
    return f"'{cell}" if risky and not _NUMBER.fullmatch(cell) else cell
