"""The day that a file states in words, above or among its rows."""

import re
from bisect import bisect
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from ..sheets import Row
from ..sheets.dates import MomentReader, dates_in, settle_order
from .reading import Context

DAY_LABEL = re.compile(
    r"\b(as[ -]?of|as at|period|(trade|trading|business|statement|position|activity) ?(date|day)|cob"
    r"|affärsdag|handelsdag)\b",
    re.IGNORECASE,
)
_MADE_LABEL = re.compile(r"generat|print|export|download|creat|produc|\brun\b|utskri|skapad", re.IGNORECASE)
_OTHER_LABEL = re.compile(
    r"settle|likvid|valør|expir|matur|opened|\bdue\b|version|revis|effective", re.IGNORECASE
)
_REPORT_LABEL = re.compile(r"(report|file|process\w*) ?date", re.IGNORECASE)
_NUMBER_LABEL = re.compile(r"(account|acct|konto|no|number|id|ref)\W*$", re.IGNORECASE)
_LONGEST = 200
_MADE, _UNLABELLED, _LABELLED = range(3)


class _Said(NamedTuple):
    weight: int
    day: str | None
    """None if it leaves open whether the rows are of our day."""
    line: int


class TitleDays:
    """Each row is of the day that the last title above it gives."""

    def __init__(self, captions: list[Row], rows: list[Row], context: Context, at_the_close: bool) -> None:
        self._context, self._at_the_close = context, at_the_close
        lines = [row.line for row in rows] if captions else []
        runs: dict[int, list[_Said]] = {}
        for caption in sorted(captions, key=lambda row: row.line):
            place = bisect(lines, caption.line)
            # Small print names many dates, so below the last row only a labelled one counts.
            runs.setdefault(place, []).extend(
                said
                for said in self._said(caption)
                if said.weight != _UNLABELLED or place < len(lines) or not place
            )
        best = {
            place: max(run, key=lambda said: (said.weight, said.day == context.day, said.line))
            for place, run in runs.items()
            if run
        }
        footer = best.pop(len(lines), None) if lines else None
        if footer and all(said.weight == _MADE for said in best.values()):
            best = {0: max([footer, *best.values()], key=lambda said: said.weight)}
        stated = {place: said for place, said in best.items() if said.weight != _MADE}
        best = stated or best
        self._starts = [lines[place] if place else 0 for place in best]
        self._days = [None, *(said.day for said in best.values())]
        self.lines = [said.line for said in best.values() if said.day]

    def of(self, row: Row) -> str | None:
        return self._days[bisect(self._starts, row.line)]

    def _said(self, caption: Row) -> list[_Said]:
        text = " ".join(filter(None, caption.cells))
        if len(text) > _LONGEST:
            return []
        found: dict[int, list[str]] = {}
        weight: int | None = _UNLABELLED
        for cell in dates_in(text):
            before, _, text = text.partition(cell)
            if _OTHER_LABEL.search(before) or (cell.isdigit() and _NUMBER_LABEL.search(before)):
                weight = None
            elif DAY_LABEL.search(before):
                weight = _LABELLED
            elif _MADE_LABEL.search(before):
                weight = _MADE
            if weight is not None and (day := self._day(cell)):
                if day > self._context.day and _REPORT_LABEL.search(before):
                    weight = _MADE
                found.setdefault(weight, []).append(day)
        return [_Said(weight, self._meant(weight, days), caption.line) for weight, days in found.items()]

    def _meant(self, weight: int, days: list[str]) -> str | None:
        ours, first, last = self._context.day, min(days), max(days)
        if weight == _MADE:
            # A file can be made on any later day, but not before its own.
            return last if last < ours else None
        return last if self._at_the_close or first == last or not first <= ours <= last else None

    def _day(self, cell: str) -> str | None:
        """Where day and month could be either way round, the reading that is nearer to our day."""
        order, ambiguous = settle_order([cell])
        given = self._context.profile.date_format
        days = []
        for each in [given] if given else ["dmy", "mdy"] if ambiguous else [order]:
            with suppress(ValueError):
                days.append(MomentReader(each).read(cell).day)
        ours = date.fromisoformat(self._context.day)
        nearest = min(filter(None, days), key=lambda day: abs(day - ours), default=None)
        return nearest.isoformat() if nearest else None
