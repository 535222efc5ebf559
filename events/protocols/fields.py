"""The kinds of field that messages are made of. Each reads, writes and checks its own values."""

from collections.abc import Callable, Mapping
from typing import Any

from msgspec import Struct

from ..memo import Memo
from ..money import TICK, money_text, parse_money

_INTEGER_FORMATS = {1: "B", 2: "H", 4: "I", 8: "Q"}


def text_of(raw: bytes) -> str:
    """Only trailing spaces are padding. Latin-1 gives every byte a character, so nothing is lost."""
    return raw.rstrip(b" ").decode("latin-1")


NAMES: Memo[bytes, str | None] = Memo(lambda raw: text_of(raw) or None)
"""For text that repeats all day, such as symbols and firms. Blank is None."""


class Code(Struct, frozen=True, gc=False):
    """A code as the venue sent it, beside its meaning. The label of an unknown code is null."""

    code: str | int
    label: str | None


class Kind:
    """`read` takes what `struct` unpacks with `format`; `write` gives what it packs."""

    width: int
    format: str
    read: Callable[[Any], Any]

    def write(self, value: Any) -> Any:
        raise NotImplementedError

    def check(self, unpacked: Any) -> None:
        """Raises ValueError for a value that the venue would refuse."""


class Integer(Kind):
    """Big-endian binary. `least` and `most` bound what we may send."""

    def __init__(
        self, width: int, least: int | None = None, most: int | None = None, signed: bool = False
    ) -> None:
        self.width = width
        self.format = _INTEGER_FORMATS[width].lower() if signed else _INTEGER_FORMATS[width]
        self.read = int
        self._fits = range(-(256**width) // 2, 256**width // 2) if signed else range(256**width)
        self._allowed = range(
            self._fits.start if least is None else least, most + 1 if most else self._fits.stop
        )

    def write(self, value: Any) -> int:
        if type(value) is not int or value not in self._fits:
            raise ValueError(f"must be a whole number from {self._allowed.start} to {self._allowed.stop - 1}")
        return value

    def check(self, unpacked: int) -> None:
        if unpacked not in self._allowed:
            raise ValueError(f"must be from {self._allowed.start} to {self._allowed.stop - 1}")


class Text(Kind):
    """Padded on the right with spaces. `allowed` matches the text that we may send."""

    def __init__(self, width: int, allowed: Callable[[str], object] | None = None, rule: str = "") -> None:
        self.width = width
        self.format = f"{width}s"
        self.read = text_of if width > 8 else Memo(text_of).__getitem__
        self._allowed = allowed or (lambda text: text.isascii() and text.isprintable())
        self._rule = rule or "printable ASCII"

    def write(self, value: Any) -> bytes:
        if not isinstance(value, str) or len(value) > self.width or max(value, default="") > "\xff":
            raise ValueError(f"must be text of at most {self.width} characters")
        return value.encode("latin-1").ljust(self.width)

    def check(self, unpacked: bytes) -> None:
        if not self._allowed(text_of(unpacked)):
            raise ValueError(f"must be {self._rule}")


class Coded(Kind):
    """A letter from a table. It is written from its letter, its label or a `Code`."""

    def __init__(self, labels: Mapping[str, str], width: int = 1) -> None:
        self.width = width
        self.format = f"{width}s"
        self.labels = labels
        self.read = Memo(self._code).__getitem__
        self._letters = {label: letter for letter, label in labels.items()}

    def _code(self, raw: bytes) -> Code:
        letter = text_of(raw) or " "
        return Code(letter, self.labels.get(letter))

    def write(self, value: Any) -> bytes:
        letter = (
            value.code if isinstance(value, Code) else value.get("code") if isinstance(value, dict) else value
        )
        if isinstance(letter, str):
            letter = letter if letter in self.labels else self._letters.get(letter, letter)
            if len(letter) <= self.width and max(letter, default="") <= "\xff":
                return letter.encode("latin-1").ljust(self.width)
        raise ValueError(self._choices())

    def check(self, unpacked: bytes) -> None:
        if self.read(unpacked).label is None:
            raise ValueError(self._choices())

    def _choices(self) -> str:
        return "must be one of " + ", ".join(f"{letter!r} ({label})" for letter, label in self.labels.items())


class Price(Kind):
    """Binary, with four decimals. It reads as a decimal string, or None for one of the `market` values."""

    def __init__(
        self, width: int, market: tuple[int, ...] = (), most: int | None = None, least: int = 1
    ) -> None:
        self.width = width
        self.format = _INTEGER_FORMATS[width]
        self.amounts: Memo[int, int | None] = Memo(lambda ticks: None if ticks in market else ticks * TICK)
        """Ticks to money, for handlers. Orders at one price then share one integer."""
        self.read = Memo(lambda ticks: None if ticks in market else money_text(ticks * TICK)).__getitem__
        self._market = market
        self._allowed = range(least, most + 1 if most else 256**width)

    def write(self, value: Any) -> int:
        if value is None and self._market:
            return self._market[0]
        ticks = ticks_of(value)
        if not 0 <= ticks < 256**self.width:
            raise ValueError("is out of range")
        return ticks

    def check(self, unpacked: int) -> None:
        if unpacked not in self._allowed and unpacked not in self._market:
            least, most = (
                money_text(ticks * TICK) for ticks in (self._allowed.start, self._allowed.stop - 1)
            )
            raise ValueError(f"must be from {least} to {most}")


def ticks_of(value: Any) -> int:
    """A price as a user gives it, in ten-thousandths."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError('must be a decimal string, such as "10.25"')
    ticks, rest = divmod(parse_money(value), TICK)
    if rest:
        raise ValueError("must have at most four decimals")
    return ticks
