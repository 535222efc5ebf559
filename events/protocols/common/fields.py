"""The kinds of field that messages are made of. Each reads, writes and checks its own values."""

from collections.abc import Callable, Mapping
from typing import Any

from msgspec import Struct

from ...memo import Memo
from ...money import TICK, money_text, parse_money
from ...wording import counted

_INTEGER_FORMATS = {1: "B", 2: "H", 4: "I", 8: "Q"}


def text_of(raw: bytes) -> str:
    """Only trailing spaces are padding. Latin-1 gives every byte a character, so nothing is lost."""
    return raw.decode("latin-1").rstrip(" ")


NAMES: Memo[bytes, str | None] = Memo(lambda raw: text_of(raw) or None)
"""For text that repeats all day, such as symbols and firms. Blank is None."""
SIZES: Memo[int, int] = Memo(lambda shares: shares)
AMOUNTS: Memo[int, int] = Memo(lambda ticks: ticks * TICK)
"""Through these two, all orders and fills of one size or price share one integer."""


class Code(Struct, frozen=True, gc=False):
    """A code as the venue sent it, beside its meaning. The label of an unknown code is null."""

    code: str | int
    label: str | None


class UnlistedCode(Code, frozen=True, gc=False):
    """Of a field that has no public table, so that its null label is no sign of a misread message."""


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
        self._allowed = allowed or _is_printable
        self._rule = rule or "printable ASCII"

    def write(self, value: Any) -> bytes:
        if not isinstance(value, str) or len(value) > self.width or max(value, default="") > "\xff":
            raise ValueError(f"must be text of at most {counted(self.width, 'character')}")
        return value.encode("latin-1").ljust(self.width)

    def check(self, unpacked: bytes) -> None:
        if not self._allowed(text_of(unpacked)):
            raise ValueError(f"must be {self._rule}")


class Coded(Kind):
    """A letter from a table. It is written from its letter, its label or a `Code`.

    Unless the table is `closed`, we may also send letters that it lacks.
    """

    def __init__(self, labels: Mapping[str, str], width: int = 1, closed: bool = True) -> None:
        self.width = width
        self.format = f"{width}s"
        self.labels = labels
        self.read = Memo(self._code).__getitem__
        self._letters = {label: letter for letter, label in reversed(list(labels.items()))}
        self._closed = closed

    def _code(self, raw: bytes) -> Code:
        letter = text_of(raw) or " "
        return Code(letter, self.labels.get(letter))

    def write(self, value: Any) -> bytes:
        letter = _code_in(value)
        if isinstance(letter, str):
            letter = letter if letter in self.labels else self._letters.get(letter, letter)
            if len(letter) <= self.width and max(letter, default="") <= "\xff":
                return letter.encode("latin-1").ljust(self.width)
        raise ValueError(self._choices())

    def check(self, unpacked: bytes) -> None:
        code = self.read(unpacked)
        if code.label is None and (self._closed or not _is_printable(code.code)):
            raise ValueError(self._choices())

    def _choices(self) -> str:
        return "must be one of " + ", ".join(f"{letter!r} ({label})" for letter, label in self.labels.items())


class NumberedCode(Integer):
    """A number from a table. It is written from its number, its label or a `Code`."""

    def __init__(self, width: int, labels: Mapping[int, str]) -> None:
        super().__init__(width)
        self.read = lambda number: Code(number, labels.get(number))
        self._numbers = {label: number for number, label in labels.items()}

    def write(self, value: Any) -> int:
        code = _code_in(value)
        return super().write(self._numbers.get(code) if isinstance(code, str) else code)


class UnlistedLetter(Coded):
    def __init__(self) -> None:
        super().__init__({}, closed=False)

    def _code(self, raw: bytes) -> Code:
        return UnlistedCode(text_of(raw) or " ", None)

    def _choices(self) -> str:
        return "must be one printable character"


class UnlistedNumber(NumberedCode):
    def __init__(self, width: int) -> None:
        super().__init__(width, {})
        self.read = lambda number: UnlistedCode(number, None)


class Identifier(Integer):
    """A number that names something, and so reads as text. It is written from either."""

    def __init__(self, width: int) -> None:
        super().__init__(width)
        self.read = str

    def write(self, value: Any) -> int:
        is_digits = isinstance(value, str) and value.isascii() and value.isdigit()
        return super().write(int(value) if is_digits else value)


class Bits(Integer):
    """One byte of packed values. `parts` gives each its mask, and the meaning of each value under it.

    It reads as the parts beside the byte's `code`, and is written from the code or else the parts.
    """

    def __init__(self, **parts: tuple[int, Mapping[int, str | bool]]) -> None:
        super().__init__(1)
        self.read = self._split
        self._parts = parts

    def _split(self, byte: int) -> dict[str, Any]:
        return {"code": byte} | {name: table.get(byte & mask) for name, (mask, table) in self._parts.items()}

    def write(self, value: Any) -> int:
        if isinstance(value, dict) and "code" not in value:
            return sum(self._bits(name, meaning) for name, meaning in value.items())
        return super().write(_code_in(value))

    def _bits(self, name: str, wanted: Any) -> int:
        if name not in self._parts:
            raise ValueError(f"has no part {name!r}; it has {', '.join(self._parts)}")
        _, table = self._parts[name]
        for bits, meaning in table.items():
            if meaning == wanted:
                return bits
        raise ValueError(f"must have as its {name} one of {', '.join(map(str, table.values()))}")

    def check(self, unpacked: int) -> None:
        reserved = unpacked & ~sum(mask for mask, _ in self._parts.values())
        if reserved or None in self._split(unpacked).values():
            raise ValueError("has reserved bits set")


class Price(Kind):
    """Binary, with four decimals. It reads as a decimal string, or None for one of the `market` values."""

    def __init__(
        self, width: int, market: tuple[int, ...] = (), most: int | None = None, least: int = 1
    ) -> None:
        self.width = width
        self.format = _INTEGER_FORMATS[width]
        self.amounts: Memo[int, int | None] = Memo(self._amount)
        """Ticks to money, for handlers. Orders at one price then share one integer."""
        self.read = Memo(self._text).__getitem__
        self._market = market
        self._allowed = range(least, most + 1 if most else 256**width)

    def _amount(self, ticks: int) -> int | None:
        return None if ticks in self._market else ticks * TICK

    def _text(self, ticks: int) -> str | None:
        amount = self._amount(ticks)
        return None if amount is None else money_text(amount)

    def amount_in_format_1(self, ticks: int) -> int | None:
        return Price._amount(self, ticks)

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


class CappedPrice(Price):
    """No limit is above `most`, so every higher price reads as market.

    Of those we send only the `market` and `largest` values, lest a mistyped limit become a market order.
    """

    def __init__(self, width: int, market: tuple[int, ...], most: int, largest: tuple[int, ...] = ()) -> None:
        super().__init__(width, market, most)
        self._largest = largest

    def _amount(self, ticks: int) -> int | None:
        return None if ticks >= self._allowed.stop else super()._amount(ticks)

    def check(self, unpacked: int) -> None:
        if unpacked not in self._largest:
            super().check(unpacked)


class PriceOffset(Kind):
    """Four bytes with a sign and four decimals."""

    width = 4
    format = "i"

    def __init__(self) -> None:
        self.read = lambda ticks: money_text(ticks * TICK)

    def write(self, value: Any) -> int:
        ticks = ticks_of(value)
        if not -(2**31) <= ticks < 2**31:
            raise ValueError("is out of range")
        return ticks


class Digits(Kind):
    """A binary `kind` spelled in ASCII digits, filled with zeros on the left. It counts in `unit`s.

    Values that come again all day, such as sizes and prices, are parsed once. `unique` ones are not kept.
    """

    def __init__(self, width: int, kind: Kind, unit: int = 1, unique: bool = False) -> None:
        self.width = width
        self.format = f"{width}s"
        self.kind = kind
        self._unit = unit
        self.number: Callable[[bytes], int] = self._number if unique else Memo(self._number).__getitem__
        self.read = self._value if unique else Memo(self._value).__getitem__

    def _value(self, digits: bytes) -> Any:
        return self.kind.read(self._number(digits))

    def _number(self, digits: bytes) -> int:
        """Stricter than `int`, which would take a sign."""
        if not (digits.isdigit() or digits.lstrip(b" ").isdigit()):
            raise ValueError(f"{digits.decode('latin-1')!r} is not a number")
        return int(digits) * self._unit

    def write(self, value: Any) -> bytes:
        digits = b"%0*d" % (self.width, self.kind.write(value) // self._unit)
        if len(digits) > self.width:
            raise ValueError(f"does not fit in {counted(self.width, 'digit')}")
        return digits

    def check(self, unpacked: bytes) -> None:
        if not unpacked.isdigit():
            raise ValueError("must be digits, filled with zeros on the left")
        self.kind.check(self.number(unpacked))


def _is_printable(text: str) -> bool:
    return text.isascii() and text.isprintable()


def _code_in(value: Any) -> Any:
    """A code may be given bare, or as it was decoded."""
    if isinstance(value, Code):
        return value.code
    return value.get("code") if isinstance(value, dict) else value


def ticks_of(value: Any) -> int:
    """A price as a user gives it, in ten-thousandths."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError('must be a decimal string, such as "10.25"')
    ticks, rest = divmod(parse_money(value), TICK)
    if rest:
        raise ValueError("must have at most four decimals")
    return ticks
