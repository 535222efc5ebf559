"""The HTML report: one file with no script and no outside resource, so that it can be mailed."""

from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from ...events.money import SCALE, divide
from ...events.reconcile.totals import Totals
from ..text import printable
from .compare import Result
from .summary import headline, matched

MAX_BREAKS = 2_000
"""More would not fit a mail. The rows in jsonl and CSV are always complete."""
MAX_SOURCE_CHARACTERS = 4_000


def write_report(path: Path, result: Result) -> None:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"count": "{:,}".format, "amount": _amount, "source": _source}
    template = environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8"))
    in_doubt = {row.symbol for row in result.outcome.breaks}
    page = template.render(
        result=result,
        headline=headline(result),
        matched=matched(result),
        breaks=result.outcome.breaks[:MAX_BREAKS],
        file_name=Path(result.request.file or "").name,
        totals=[
            (symbol, result.our_totals.get(symbol, Totals()), result.their_totals.get(symbol, Totals()))
            for symbol in sorted(result.our_totals | result.their_totals)
        ],
        in_doubt=in_doubt,
    )
    path.write_text(page, "utf-8", errors="backslashreplace")


def _amount(millionths: int) -> str:
    whole, cents = divmod(divide(millionths, SCALE // 100), 100)
    return f"{whole:,}.{cents:02d}"


def _source(text: str) -> str:
    cut = text if len(text) <= MAX_SOURCE_CHARACTERS else text[:MAX_SOURCE_CHARACTERS] + " ..."
    return "\n".join(printable(line.replace("\t", "    ")) for line in cut.split("\n"))
