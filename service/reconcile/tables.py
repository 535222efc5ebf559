"""Chooses, among a file's tables, those that hold what was asked for, and accounts for the others."""

import re
from collections.abc import Callable
from typing import NamedTuple

from ...events.reconcile.trades import Unreadable
from ...events.wording import counted
from ..errors import UnusableInput
from ..sheets import Document, Row, Section, Table, Unclear
from ..sheets.decoding import plain
from ..sheets.headings import Heading, heading_words
from ..sheets.numbers import is_figure
from .reading import Context, Reading

TRADES, ORDERS, POSITIONS, SUMMARY, OTHER = "trades", "orders", "positions", "summary", "other"
WANTED, SECOND_BEST, LAST_RESORT, NEVER = 3, 2, 1, 0

_SUBJECTS = {
    word: subject
    for subject, words in {
        TRADES: "trade trades execution executions fills transaction transactions confirmations trnt affarer"
        " avslut transaktioner transaksjoner handler kaupat",
        ORDERS: "order orders",
        POSITIONS: "position positions holdings post innehav beholdning beholdninger omistukset",
        SUMMARY: "summary totals",
        OTHER: "dividends accruals interest fees commissions commission transfers actions deposits"
        " withdrawals tax lots lent borrowed gains losses",
    }.items()
    for word in words.split()
}
_AFTER_THE_SUBJECT = re.compile(r" (?:for|of|as|in|on|by|at|from|since|-) .*|[(:,].*", re.IGNORECASE)
_EMPTY_NOUNS = frozenset(("history", "detail", "details", "report", "statement", "list", "log", "blotter"))
_PLAIN_SIDES = frozenset(
    ("buy", "sell", "bought", "sold", "bot", "sld", "b", "ss", "kop", "kopt", "salj", "salt")
)
_MAX_TABLES_LISTED = 40
_MAX_TABLES = 1_000


class Part(NamedTuple):
    """Sections with the same header and the same kind of title, as one table."""

    table: Table
    sections: list[Section]
    subject: str | None
    """What the title says that the table lists, if it does."""
    canceled: bool
    """Whether the title says that all of it was canceled."""

    @property
    def label(self) -> str:
        first = self.sections[0]
        title = f" {first.title[:60]!r}" if first.title and first.title != first.sheet else ""
        return f"the table{title} at line {first.line}" + (
            f" of sheet {first.sheet!r}" if first.sheet else ""
        )


def choose_tables(
    document: Document,
    context: Context,
    reading: Reading,
    complete: Callable[[Table], list[str]],
    rank: Callable[[Part, list[Part]], int],
    wanted: str,
) -> list[Part]:
    """`complete` infers a table's columns and gives the fields that it still lacks."""
    parts = _parts(document)
    named = _named(document, parts, context.profile.table)
    lacking = [complete(part.table) for part in named]
    usable = [part for part, lacks in zip(named, lacking, strict=True) if not lacks]
    if not usable:
        headings = [part.sections[0].heading for part in named]
        raise document.finder.refusal(
            [Heading(each.row, each.columns, lacks) for each, lacks in zip(headings, lacking, strict=True)]
        )
    chosen = usable if context.profile.table else _best(document, parts, usable, rank, wanted)
    chosen = _on_one_sheet(document, chosen)
    others = [part for part in parts if not any(part is each for each in chosen)]
    if wanted == TRADES and not context.profile.table:
        for part in others:
            if part.subject in (TRADES, None) and not any(part is each for each in usable):
                _report_possible_trades(part, reading)
    _list_left_out(document, others, reading)
    return chosen


def lines_above(document: Document, part: Part) -> list[Row]:
    """What stands above the first header of the table's sheet."""
    sheet = part.sections[0].sheet
    leads = (each for each in document.sections if each.sheet == sheet and not each.header)
    return [row for lead in leads if lead is not part.sections[0] for row in lead.rows]


def _parts(document: Document) -> list[Part]:
    groups: dict[tuple[tuple[str | None, bool], object], list[Section]] = {}
    kinds: dict[object, tuple[str | None, bool]] = {}
    for section in document.sections:
        if section.header or not document.finder.seeks_header:
            shape = (section.sheet, *section.header)
            subject = _subject(section.title)
            # A header that is repeated under no new title, as on each page, goes on with its table.
            if shape not in kinds or (section.titles and subject != SUMMARY):
                canceled = bool(re.match(r"(cancel|bust|broken|void)\w* \w+$", section.title, re.IGNORECASE))
                kinds[shape] = subject, canceled and subject == TRADES
            groups.setdefault((kinds[shape], shape), []).append(section)
    if len(groups) > _MAX_TABLES:
        raise UnusableInput(f"{document.path} is over the limit of {_MAX_TABLES:,} different tables")
    return [Part(document.table(sections), sections, *key[0]) for key, sections in groups.items()]


def _subject(title: str) -> str | None:
    """By the title's last noun: Transaction Fees are fees. Filled Orders, though, are trades."""
    words = [
        word for word in heading_words(_AFTER_THE_SUBJECT.sub("", title[:200])) if word not in _EMPTY_NOUNS
    ]
    subject = _SUBJECTS.get(words[-1]) if words else None
    if len(subjects := {_SUBJECTS.get(word) for word in words} - {None}) > 1 and re.search("&| and ", title):
        return None if subjects & {TRADES, POSITIONS} else subject
    return TRADES if subject == ORDERS and not {"filled", "executed"}.isdisjoint(words) else subject


def _named(document: Document, parts: list[Part], name: str | int | None) -> list[Part]:
    if not name:
        return parts
    found = [
        part._replace(table=document.table(sections), sections=sections)
        if sections != part.sections
        else part
        for part in parts
        if (
            sections := [
                each for each in part.sections if plain(str(name)) in (plain(each.title), str(each.line))
            ]
        )
    ]
    if not found:
        has = "; ".join(part.label for part in parts[:_MAX_TABLES_LISTED])
        raise UnusableInput(f"{document.path} has no table {name!r}; it has {has or 'none'}")
    return found


def _best(
    document: Document,
    parts: list[Part],
    usable: list[Part],
    rank: Callable[[Part, list[Part]], int],
    wanted: str,
) -> list[Part]:
    ranks = [rank(part, usable) for part in usable]
    # An empty table of trades must not hide the orders that were filled.
    best = max((each for each, part in zip(ranks, usable, strict=True) if part.table.rows), default=NEVER)
    if best < SECOND_BEST:
        best = max(ranks)
    if best == NEVER and (len(parts) > 1 or not usable[0].table.candidates("side")):
        raise Unclear(
            f"{document.path} has no table of {wanted}: {usable[0].label} seems to list something else",
            f"--table {usable[0].sections[0].line}, or {'add' if wanted == TRADES else 'drop'} --positions",
        )
    return [part for each, part in zip(ranks, usable, strict=True) if each == best]


def _on_one_sheet(document: Document, chosen: list[Part]) -> list[Part]:
    """Sheets often show the same rows in several ways, so they are not added up."""
    best = max(chosen, key=lambda part: part.sections[0].heading.fullness)
    first = best.sections[0]
    for part in chosen:
        other = part.sections[0]
        is_rival = other.heading.fullness == first.heading.fullness or (
            part.table.rows and part.table.candidates("side")
        )
        if other.sheet != first.sheet and is_rival:
            cause = f"{document.path} has such a table on two sheets, {first.sheet!r} and {other.sheet!r}"
            raise Unclear(cause, "--sheet NAME")
    return [part for part in chosen if part.sections[0].sheet == first.sheet]


def _report_possible_trades(part: Part, reading: Reading) -> None:
    """A table whose columns we cannot tell may still list trades."""
    for row in part.table.rows:
        if any(plain(cell) in _PLAIN_SIDES for cell in row.cells if len(cell) < 7) and (
            sum(map(is_figure, row.cells)) > 1
        ):
            cause = f"it may be a trade, in {part.label}, whose columns are not known; --table leaves it out"
            reading.unreadable.append(Unreadable(row.line, row.source, cause))


def _list_left_out(document: Document, others: list[Part], reading: Reading) -> None:
    titles = {id(row) for section in document.sections for row in section.titles}
    sizes = [sum(id(row) not in titles for row in part.table.rows) for part in others]
    for part, size in zip(others[:_MAX_TABLES_LISTED], sizes, strict=False):
        reading.left_out_tables.append(f"left out {part.label}: {counted(size, 'row')}")
    if rest := sizes[_MAX_TABLES_LISTED:]:
        reading.left_out_tables.append(
            f"left out {counted(len(rest), 'more table')}: {counted(sum(rest), 'row')}"
        )
    sheets = {section.sheet for section in document.sections if section.rows and section.sheet}
    for sheet in sorted(sheets - {section.sheet for section in document.sections if section.header}):
        if document.finder.seeks_header:
            reading.left_out_tables.append(f"left out sheet {sheet!r}, which has no table")
