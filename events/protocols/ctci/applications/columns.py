"""Fixed-width layouts, with the columns of the specification's tables, which count from 1."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .grammar import Fields, write_field
from .words import Number, Word


class Column(NamedTuple):
    name: str
    first: int
    last: int
    word: Word
    required: bool = False


class Columns:
    def __init__(self, name: str, *columns: Column) -> None:
        self.name = name
        self.words = {column.name: column.word for column in columns}
        self.width = max(column.last for column in columns)
        self._columns = columns

    def decode(self, line: str) -> Fields:
        """Blank columns are left out. So is a number that is none, unless it is required."""
        fields: Fields = {"type": self.name}
        for name, first, last, word, required in self._columns:
            text = line[first - 1 : last].strip()
            if text and (not isinstance(word, Number) or text.isdecimal()):
                fields[name] = word.read(text)
            elif required:
                raise ValueError(f"{self.name} has no readable {name} in columns {first} to {last}")
        return fields

    def encode(self, values: Mapping[str, Any]) -> str:
        line = ""
        for name, first, last, word, required in self._columns:
            if required or word.is_given(values.get(name)):
                text = write_field(self.name, name, word, values)
                line = line.ljust(first - 1) + text.ljust(last - first + 1)
        return line.ljust(self.width)
