"""Free-format layouts, written as the specification writes them, for reading and for writing.

A layout is a list of lines such as `{shares} {symbol} {price} [{reserve} [{refresh}]]`. Braces name a
field, brackets mark what is optional, `~` is a space that a sender may leave out, `_` is one that we
leave out, and all else is a keyword. A field named `old_x` is the same kind of word as `x`.

Writing follows the lines exactly: one that comes out empty stays, unless it is in brackets as a whole.
Reading takes any white space for any other, except that an optional word must share its line.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from .words import Word

Fields = dict[str, Any]

_GAP = r"[ \n]?(?<![^ \n])"
_SYNTAX = re.compile(r"\{\w+\}|[^{\[\] ~_-]+|.")
# The specification prints a hyphen as itself or as a dash, and one sample leaves it out.
_SEPARATORS = {" ": _GAP, "~": " ?", "_": " ?", "-": r"[^\w\s]{0,3}"}


class AnyOrder(NamedTuple):
    """Lines of options, which are read in whichever order they come.

    No text may read as options in two ways, or the time to refuse a message would double with each word.
    """

    lines: tuple[str, ...]
    continues: bool = False
    """Whether the first is written on the line before."""


def any_order(*lines: str) -> AnyOrder:
    return AnyOrder(lines)


def old(line: str) -> str:
    """The same words, about the order as it was."""
    return line.replace("{", "{old_")


def flatten(lines: Iterable[str]) -> str:
    """What layouts read: words with one space between them, and no blank line."""
    return "".join(" ".join(words) + "\n" for line in lines if (words := line.split()))


class _Group(NamedTuple):
    parts: list["str | _Group"]

    @property
    def fields(self) -> list[str]:
        return [part[1:-1] for part in self.parts if isinstance(part, str) and part[0] == "{"]

    def options(self) -> Iterator["_Group"]:
        for part in self.parts:
            if isinstance(part, _Group):
                yield from [part] if part.fields else part.options()


class Layout:
    def __init__(
        self, name: str, words: Mapping[str, Word], *lines: str | AnyOrder, unless: str = "", after: str = ""
    ) -> None:
        """`after` is a pattern for what may come before the lines; `unless`, for what must not follow."""
        self.name = name
        self._lines: list[_Group] = []
        self.words: dict[str, Word] = {}
        self._vocabulary = words
        body = "".join(map(self._add, lines))
        self._source = after + body + (f"(?!(?s:.*)(?<!\\S)(?:{unless}))" if unless else "")
        self._pattern: re.Pattern[str] | None = None

    def decode(self, text: str) -> Fields | None:
        """`text` is flattened. Absent fields are left out, and whatever follows the last is `unread`."""
        if self._pattern is None:
            self._pattern = re.compile(self._source, re.ASCII)
        found = self._pattern.match(text)
        if found is None:
            return None
        fields: Fields = {"type": self.name}
        for name, value in found.groupdict().items():
            if value is not None:
                fields[name] = self.words[name].read(value) if name in self.words else value
        if rest := text[found.end() :].strip():
            fields["unread"] = rest
        return fields

    def encode(self, values: Mapping[str, Any]) -> list[str]:
        """Passes over fields that are not its own."""
        written: set[str] = set()
        lines = []
        for line in self._lines:
            text = " ".join(self._write(line, values, written).split())
            if text or len(line.parts) != 1:
                lines.append(text)
        for name, word in self.words.items():
            if name not in written and word.is_given(values.get(name)):
                raise ValueError(f"{self.name}: {name} needs the fields that come before it on its line")
        return lines

    def _add(self, line: str | AnyOrder) -> str:
        if isinstance(line, str):
            self._lines.append(_parse(iter(_SYNTAX.findall(line))))
            return self._regex(self._lines[-1]) + _GAP
        groups = [_parse(iter(_SYNTAX.findall(each))) for each in line.lines]
        if line.continues:
            self._lines[-1].parts.extend([" ", *groups[0].parts])
        self._lines += groups[line.continues :]
        options = "|".join(self._regex(option) for group in groups for option in group.options())
        return f"(?:(?:{options}){_GAP})*"

    def _regex(self, group: _Group) -> str:
        regex, begun = "", False
        for part in group.parts:
            if isinstance(part, _Group):
                same_line = r"(?<!\n)" if begun else ""
                regex += f"(?:{same_line}{self._regex(part)})?"
            elif part in _SEPARATORS:
                regex += _SEPARATORS[part]
            else:
                begun = True
                regex += self._field_regex(part[1:-1]) if part[0] == "{" else re.escape(part)
        return regex

    def _field_regex(self, name: str) -> str:
        word = self.words[name] = self._vocabulary.get(name) or self._vocabulary[name.removeprefix("old_")]
        return f"(?P<{name}>{word.pattern})"

    def _write(self, group: _Group, values: Mapping[str, Any], written: set[str]) -> str:
        text = ""
        for part in group.parts:
            if isinstance(part, _Group):
                given = any(self.words[name].is_given(values.get(name)) for name in part.fields)
                text += self._write(part, values, written) if given or not part.fields else ""
            elif part[0] == "{":
                written.add(part[1:-1])
                text += write_field(self.name, part[1:-1], self.words[part[1:-1]], values)
            else:
                text += {"~": " ", "_": ""}.get(part, part)
        return text


def write_field(message: str, name: str, word: Word, values: Mapping[str, Any]) -> str:
    if name not in values:
        raise ValueError(f"{message} needs the field {name!r}")
    try:
        return word.write(values[name])
    except ValueError as error:
        raise ValueError(f"{message}: {name} {error}") from None


def first_match(layouts: Iterable[Layout], text: str) -> Fields | None:
    for layout in layouts:
        if (fields := layout.decode(text)) is not None:
            return fields
    return None


def _parse(symbols: Iterator[str]) -> _Group:
    parts: list[str | _Group] = []
    for symbol in symbols:
        if symbol == "]":
            break
        parts.append(_parse(symbols) if symbol == "[" else symbol)
    return _Group(parts)


ROUTING = (
    r"(?:(?:[A-Z]{4}\s)?(?:[A-Z]{1,4} ?\d{1,4}(?:/\d{6})?\s)?OTHER ACESP\s"
    r"|(?:(?P<firm>[A-Z]{4})\s)??(?:(?:STATUS|ADMIN|REPORT|OTHER)(?: (?!REJ)\w+)??\s)??)"
)
"""What may precede an output: the receiving firm, and the application's routing header."""
