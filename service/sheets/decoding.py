"""From a file's bytes to its lines."""

import codecs
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from ..errors import UnusableInput

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\ufeff"))
_LETTERS = str.maketrans({"ø": "o", "æ": "ae"})


class Unclear(UnusableInput):
    """The file can be read in several ways. `flag` settles it, in commands that take it."""

    def __init__(self, cause: str, flag: str) -> None:
        super().__init__(cause)
        self.flag = flag


class Text(NamedTuple):
    lines: list[str]
    guessed: bool
    """Some bytes were not UTF-8, and were read as Windows-1252."""


def decode(path: Path, data: bytes, encoding: str | None = None) -> Text:
    encoding = encoding or _wide_encoding(data)
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise UnusableInput(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise Unclear(f"{path} is not whole {encoding} text ({error})", "--encoding NAME") from None
        text, guessed = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), True
    text = text.removeprefix("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Text(text.split("\n"), guessed)


def tidy(cell: str) -> str:
    """Without padding and invisible characters, and with look-alike characters in their plain form."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return " ".join(unicodedata.normalize("NFKC", cell).translate(_INVISIBLE).split())


def plain(word: str) -> str:
    """Just the letters and digits, in lower case and without accents: how keywords are compared."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", word.casefold().translate(_LETTERS)))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None
