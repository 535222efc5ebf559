"""The kinds of word that CTCI's free-format messages are made of. Each reads widely and writes strictly."""

import re
from collections.abc import Mapping
from typing import Any

from ...common.fields import Code


class Word:
    """`pattern` finds it in a message. `allowed` is what we may send, and `rule` says that in words."""

    def __init__(self, pattern: str, rule: str = "", allowed: str | None = None) -> None:
        self.pattern = pattern
        self.rule = rule
        self._allowed = re.compile(allowed or pattern, re.ASCII)

    def read(self, text: str) -> Any:
        return text

    def is_given(self, value: Any) -> bool:
        return value is not None

    def write(self, value: Any) -> str:
        text = self._text(value)
        if not isinstance(text, str) or not self._allowed.fullmatch(text):
            raise ValueError(f"must be {self.rule}")
        return text

    def _text(self, value: Any) -> Any:
        return value


class Number(Word):
    def __init__(self, digits: int, least: int = 0, width: int = 1) -> None:
        self._range = range(least, 10**digits)
        self._width = width
        super().__init__(r"\d{1,9}", f"a whole number from {least} to {10**digits - 1}", r"\d+")

    def read(self, text: str) -> Any:
        return int(text)

    def _text(self, value: Any) -> Any:
        return f"{value:0{self._width}d}" if type(value) is int and value in self._range else None


class Adjustment(Number):
    """A number, or with a sign a change to one. The change stays text, so that `+100` keeps its meaning."""

    def __init__(self, digits: int, least: int = 0) -> None:
        super().__init__(digits, least)
        self.pattern = rf"[+-]?{self.pattern}"
        self.rule += ', or a change such as "+100" or "-100"'
        self._allowed = re.compile(rf"[+-]?\d{{1,{digits}}}", re.ASCII)

    def read(self, text: str) -> Any:
        return text if text[0] in "+-" else int(text)

    def _text(self, value: Any) -> Any:
        return value if isinstance(value, str) and value.startswith(("+", "-")) else super()._text(value)


class Price(Word):
    """Kept as written, because a cancel must repeat its order's decimals. `MKT` is None."""

    def __init__(self, *keywords: str, zero: bool = False) -> None:
        decimal = r"(?=[\d.]{1,10}$)\d{0,6}(?:\.\d{1,6})?"
        super().__init__(
            "|".join((r"\d{1,9}(?:\.\d*)?|\.\d+", *keywords)),
            " or ".join(('a decimal string of at most 10 characters, such as "10.25"', *keywords)),
            "|".join((decimal if zero else rf"(?=.*[1-9]){decimal}", *keywords)),
        )

    def read(self, text: str) -> Any:
        return None if text == "MKT" else text

    def _text(self, value: Any) -> Any:
        return "MKT" if value is None else str(value) if type(value) is int else value


class Flag(Word):
    """A keyword that is there or not. The first spelling is the one that we write."""

    def __init__(self, *spellings: str) -> None:
        super().__init__("|".join(map(re.escape, spellings)), "true or false")
        self._keyword = spellings[0]

    def read(self, text: str) -> Any:
        return True

    def is_given(self, value: Any) -> bool:
        return value is not None and value is not False

    def _text(self, value: Any) -> Any:
        return self._keyword if value is True else None


class Coded(Word):
    """A code from a table. It is written from its code, its label or a `Code`.

    `others` matches codes that the table lacks; they are read with a null label, and never sent.
    """

    def __init__(self, labels: Mapping[str, str], others: str | None = None) -> None:
        known = "|".join(re.escape(code) for code in sorted(labels, key=len, reverse=True))
        choices = ", ".join(f"{code} ({label})" for code, label in labels.items())
        super().__init__(f"{known}|{others}" if others else known, f"one of {choices}", known)
        self._known = {code: Code(code, label) for code, label in labels.items()}
        self._codes = {label: code for code, label in reversed(list(labels.items()))}

    def read(self, text: str) -> Any:
        return self._known.get(text) or Code(text, None)

    def _text(self, value: Any) -> Any:
        code = code_of(value)
        return self._codes.get(code, code) if isinstance(code, str) else None


class Duration(Coded):
    """ACES's time in force, which may be `GT` and a date."""

    _DATED = r"GT\d{4}(?:\d\d)?"

    def __init__(self, labels: Mapping[str, str]) -> None:
        super().__init__(labels, self._DATED)
        self.rule += ", or GT and a date as MMDD"
        self._allowed = re.compile(self.pattern, re.ASCII)

    def read(self, text: str) -> Any:
        return self._known.get(text) or Code(text, "good_till_date")


def code_of(value: Any) -> Any:
    return value.code if isinstance(value, Code) else value.get("code") if isinstance(value, dict) else value


FIRM = Word("[A-Z]{4}", "4 capital letters")
DATE = Word(r"\d{6}", "a date as MMDDYY", r"(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])\d\d")
CLEARING_NUMBER = Word(r"\w{1,4}", "1 to 4 digits, as text", r"\d{1,4}")
SYMBOL = Word(
    r"[A-Z]\S*(?: [A-Za-z]\S*){0,3}?",
    "1 to 14 characters in capitals, where a space may come before a suffix",
    r"(?=.{1,14}$)[A-Z][!-`]*(?: (?!MKT|NBBO)[A-Z][!-`]*){0,3}",
)

NAME = "{branch}~{branch_sequence}[/{entry_date}]"
COMMON_WORDS: dict[str, Word] = {
    "branch": Word("[A-Z]{1,4}", "1 to 4 capital letters"),
    "branch_sequence": Number(4),
    "entry_date": DATE,
    "symbol": SYMBOL,
    "give_up": FIRM,
    "order_entry_firm": FIRM,
    "clearing_number": CLEARING_NUMBER,
    "do_not_increase": Flag("DNI"),
    "do_not_reduce": Flag("DNR"),
}
