"""How the demo looks in a terminal. It is plain text when piped."""

from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

_INDENT = 3
_WIDEST_PROSE = 100

Cells = Sequence[str | int]


class Narrator:
    def __init__(self) -> None:
        self._console = Console(highlight=False, markup=False, emoji=False)
        self._steps = 0

    def title(self, name: str, text: str) -> None:
        self._console.print(name, style="bold")
        self._wrapped(Text(text), 0)

    def step(self, heading: str) -> None:
        self._steps += 1
        self._console.print()
        self._console.print(f"{self._steps}. {heading}", style="bold cyan")

    def say(self, text: str) -> None:
        self._wrapped(Text(text), _INDENT)

    def passed(self, text: str) -> None:
        self._wrapped(Text(f"OK: {text}", "bold green"), _INDENT)

    def command(self, arguments: Sequence[str], output: str = "") -> None:
        self._line(Text(" ".join(["$ ordertrail", *arguments]), "yellow"))
        for line in output.splitlines():
            self._line(Text(line))

    def table(self, header: Sequence[str], rows: Iterable[Cells]) -> None:
        table = Table(box=None, header_style="dim", pad_edge=False)
        for number, name in enumerate(header):
            table.add_column(name.upper(), justify="right" if number else "left")
        for row in rows:
            table.add_row(*(f"{cell:,}" if isinstance(cell, int) else cell for cell in row))
        self._console.print(Padding(table, (0, 0, 0, _INDENT + 2), expand=False))

    def closing(self, heading: str, commands: Sequence[tuple[str, str]]) -> None:
        self._console.print()
        self._console.print(heading, style="bold")
        width = max(len(command) for command, _ in commands)
        for command, purpose in commands:
            self._line(Text.assemble((command.ljust(width), "yellow"), "  ", purpose))

    def _wrapped(self, text: Text, indent: int) -> None:
        for line in text.wrap(self._console, max(20, min(self._console.width, _WIDEST_PROSE) - indent)):
            line.rstrip()
            self._line(line, indent)

    def _line(self, text: Text, indent: int = _INDENT) -> None:
        self._console.print(Text.assemble(" " * indent if text else "", text), soft_wrap=True)
