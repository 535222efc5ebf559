"""A break or correction that finds no fill today may be about an earlier day's. An alert says which."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..events.fold.day import DayBooks
from ..events.journal.records import AlertRaised
from ..events.money import money_text
from ..events.protocols.common.session import UnknownFill
from ..events.state.model import Execution, Match
from .journal import Catalog, JournalReader, SnapshotReader
from .replay import from_snapshot, load_day
from .snapshot import Directory, Snapshot, directory_of

DAYS_SEARCHED = 5
KIND = "unknown_fill"


class Question(NamedTuple):
    day: str
    session: str
    fill: UnknownFill


def unanswered(books: DayBooks) -> list[Question]:
    """Each port's are answered in order, so its alerts of this kind count those that are."""
    questions: list[Question] = []
    for session in dict.fromkeys(book.session for book in books.books if book.state.unknown_fills):
        fills = [fill for book in books.books if book.session == session for fill in book.state.unknown_fills]
        answered = sum(alert.kind == KIND and alert.session == session for alert in books.state.alerts)
        questions += [Question(books.day, session, fill) for fill in fills[answered:]]
    return questions


def answers(
    journal: JournalReader,
    catalog: Catalog,
    snapshots: SnapshotReader | None,
    questions: list[Question],
    now: int,
) -> list[tuple[str, AlertRaised]]:
    """Each after its day. It reads books of its own, so it may run beside the recorder."""
    found: dict[int, str] = {}
    earlier = sorted((day for day in catalog.days if any(day < each.day for each in questions)), reverse=True)
    for day in earlier[:DAYS_SEARCHED]:
        asked = {
            number: each
            for number, each in enumerate(questions)
            if number not in found and day < each.day and each.session in catalog.days[day].sessions
        }
        if asked:
            directory, fills = _fills(
                journal, catalog, snapshots, day, {q.fill.match for q in asked.values()}
            )
            for number, question in asked.items():
                if text := next(_texts(day, directory, fills, question), None):
                    found[number] = text
    nowhere = f"none of the {DAYS_SEARCHED} days before has it either"
    return [
        (each.day, AlertRaised(now, KIND, f"{each.fill.text}; {found.get(number, nowhere)}", each.session))
        for number, each in enumerate(questions)
    ]


def _fills(
    journal: JournalReader, catalog: Catalog, snapshots: SnapshotReader | None, day: str, matches: set[Match]
) -> tuple[Directory, list[Execution]]:
    def picked(fills: Iterable[Execution]) -> list[Execution]:
        return [fill for fill in fills if fill.match is not None and fill.match in matches]

    def read(snapshot: Snapshot) -> tuple[Directory, list[Execution]]:
        return snapshot.directory(), picked(snapshot.fills())

    if kept := from_snapshot(journal, snapshots, day, catalog.days[day].last, read):
        return kept
    books = load_day(journal, catalog, day, snapshots)
    return directory_of(books), picked(books.executions)


def _texts(day: str, directory: Directory, fills: list[Execution], question: Question) -> Iterator[str]:
    """Match numbers start afresh each day, so a fill of the very token comes first."""
    named = question.fill
    for fill in sorted(fills, key=lambda fill: named.token not in (fill.token, fill.order_id)):
        if fill.match == named.match and directory.sessions[fill.book][0].session == question.session:
            advice = "it is broken already" if fill.broken else f"put it right with `adjust --day {day}`"
            yield (
                f"{day} has the fill {fill.match} of token {fill.token}, {fill.side} {fill.quantity} "
                f"{directory.positions[fill.position][1]} at {money_text(fill.price)}: {advice}"
            )
