"""One reconciliation, from the day's books and a file to a verdict."""

from collections.abc import Sequence
from typing import Literal, TypeVar

from msgspec import Struct, field

from ...events.fold.day import DayBooks
from ...events.money import parse_money
from ...events.protocols.common.session import SessionBook
from ...events.reconcile.amendments import resolve
from ...events.reconcile.checks import Finding, adjustment_finding, check_session
from ...events.reconcile.matching import DEFAULT_TOLERANCE, Outcome, match_trades
from ...events.reconcile.positions import Holding, match_positions
from ...events.reconcile.totals import Totals, holding_totals, trade_totals
from ...events.reconcile.trades import Trade, journal_trades
from ...events.wording import counted
from ..errors import UnusableInput
from .profile import Profile
from .reading import Context, Reading
from .sources import read_source

Entry = TypeVar("Entry", Trade, Holding)


class Request(Struct, kw_only=True):
    file: str | None
    profile: Profile
    positions: bool = False
    sessions: Sequence[str] = ()
    firms: Sequence[str] = ()


class Result(Struct, kw_only=True):
    day: str
    request: Request
    sessions: list[str]
    findings: list[Finding]
    tolerance: int
    kind: str | None = None
    outcome: Outcome = field(default_factory=Outcome)
    our_count: int = 0
    their_count: int = 0
    our_totals: dict[str, Totals] = {}
    their_totals: dict[str, Totals] = {}
    notes: list[str] = []
    day_unchecked: str | None = None
    """Why the file may be of another day, if it may."""

    @property
    def has_gap(self) -> bool:
        return any(finding.is_gap for finding in self.findings)

    @property
    def verdict(self) -> Literal["clean", "breaks", "incomplete", "not compared"]:
        if self.has_gap:
            return "incomplete"
        return "breaks" if self.outcome.breaks else "clean" if self.kind else "not compared"


def reconcile_day(days: list[DayBooks], request: Request) -> Result:
    if not days:
        raise UnusableInput("the journal is empty, so there is nothing to reconcile")
    books = _chosen_books(days, request)
    trades = [trade for day in days for trade in journal_trades(day)]
    if request.sessions or request.firms:
        trades = [t for t in trades if _among(t.session, request.sessions) and _among(t.firm, request.firms)]
    result = Result(
        day=days[0].day,
        request=request,
        sessions=list(dict.fromkeys(book.session for book in books)),
        findings=[finding for book in books for finding in check_session(book)],
        tolerance=_tolerance(request.profile),
    )
    context = Context(result.day, books, trades, request.profile)
    reading = None if request.file is None else read_source(request.file, context, request.positions)
    if request.positions and reading:
        _compare_positions(result, days, reading)
    else:
        result.our_count, result.our_totals = sum(not t.broken for t in trades), trade_totals(trades)
        if reading:
            _compare_trades(result, trades, reading)
    if reading:
        result.kind, result.notes = reading.kind, reading.all_notes()
        result.findings += reading.findings
    result.findings += [adjustment_finding(row) for day in days for row in day.state.adjustments]
    result.findings.sort(key=lambda finding: not finding.is_gap)
    return result


def _compare_trades(result: Result, ours: list[Trade], reading: Reading) -> None:
    resolved = resolve(reading.trades, terms_must_agree=reading.terms_must_agree)
    if resolved.applied:
        reading.notes.append(f"applied {counted(resolved.applied, 'row')} of cancels and corrections")
    theirs, other_days = _of_the_day(resolved.trades, result, reading, bool(result.our_count))
    theirs = _of_our_firms(theirs, ours, result.request, reading)
    if (sessions := result.request.sessions) and any(trade.session in sessions for trade in theirs):
        theirs = [trade for trade in theirs if trade.session in sessions]
    result.their_count, result.their_totals = sum(not t.broken for t in theirs), trade_totals(theirs)
    result.outcome = match_trades(
        ours,
        theirs,
        unreadable=reading.unreadable,
        other_days=other_days,
        tolerance=result.tolerance,
        ids_are_ours=reading.ids_are_ours,
    )


def _compare_positions(result: Result, days: list[DayBooks], reading: Reading) -> None:
    if not result.has_gap and not all(day.complete() for day in days):
        result.findings.append(Finding("gap", result.day, "the day's positions are incomplete"))
    ours = [
        Holding(position.firm, position.symbol, position.net)
        for day in days
        for position in day.positions
        if position.symbol and (position.bought or position.sold or position.net)
        if _among(position.firm, result.request.firms)
    ]
    theirs, _ = _of_the_day(reading.holdings, result, reading, expected=True)
    theirs = _of_our_firms(theirs, ours, result.request, reading)
    result.our_count, result.our_totals = len(ours), holding_totals(ours)
    result.their_count, result.their_totals = len(theirs), holding_totals(theirs)
    result.outcome = match_positions(result.day, ours, theirs, reading.unreadable)


def _of_the_day(
    entries: list[Entry], result: Result, reading: Reading, expected: bool
) -> tuple[list[Entry], list[Entry]]:
    kept = [entry for entry in entries if entry.day in (None, result.day)]
    others = [entry for entry in entries if entry.day not in (None, result.day)]
    dates = sorted({entry.day or "" for entry in others} | reading.other_days)
    undated = sum(entry.day is None for entry in kept)
    if dates and not kept and not reading.covers_the_day:
        span = dates[0] if len(dates) == 1 else f"{dates[0]} to {dates[-1]}"
        if expected and not reading.unreadable:
            how = next((f" (we {note})" for note in reading.notes if note.startswith("took")), "")
            raise UnusableInput(
                f"{result.request.file} covers {span} and not {result.day}{how}; name the day with --day,"
                " or the date's column with --column date=NAME"
            )
        result.day_unchecked = f"the day was not checked, as the file has rows only of {span}"
    elif undated == len(kept) and (undated or not reading.covers_the_day):
        result.day_unchecked = "the day was not checked, as the file does not say which day it is of"
    elif undated:
        result.day_unchecked = f"the day was not checked for {counted(undated, 'row')} with no date"
    for entry in others:
        reading.set_aside("another day", entry.line)
    return kept, others


def _of_our_firms(theirs: list[Entry], ours: list[Entry], request: Request, reading: Reading) -> list[Entry]:
    """Another firm's row is a break, unless --firm leaves it out: it may be a port that we do not record."""
    named = {entry.firm for entry in theirs if entry.firm}
    if named.intersection(request.firms):
        for entry in theirs:
            if not _among(entry.firm, request.firms):
                reading.set_aside("another firm", entry.line)
        return [entry for entry in theirs if _among(entry.firm, request.firms)]
    our_firms = {entry.firm for entry in ours if entry.firm}
    if named & our_firms and (odd := sorted(named ^ our_firms)):
        reading.notes.append(f"only one side has the firm {', '.join(odd[:5])}; --firm narrows both sides")
    return theirs


def _chosen_books(days: list[DayBooks], request: Request) -> list[SessionBook]:
    if request.positions and request.sessions:
        raise UnusableInput("positions are kept by firm, not by session; use --firm with --positions")
    books = [book for day in days for book in day.books]
    for flag, wanted, known in (
        ("session", request.sessions, {book.session for book in books}),
        ("firm", request.firms, {p.firm for day in days for p in day.positions if p.firm}),
    ):
        if unknown := sorted(set(wanted) - known):
            has = ", ".join(sorted(known)) or "none"
            raise UnusableInput(f"{days[0].day} has no {flag} {unknown[0]!r}; it has {has}")
    return [book for book in books if _among(book.session, request.sessions)]


def _among(name: str | None, wanted: Sequence[str]) -> bool:
    """What has no name is kept, as it may be ours."""
    return not wanted or name is None or name in wanted


def _tolerance(profile: Profile) -> int:
    if profile.tolerance is None:
        return DEFAULT_TOLERANCE
    text = f"{profile.tolerance:f}" if isinstance(profile.tolerance, float) else profile.tolerance
    try:
        if (tolerance := parse_money(text)) >= 0:
            return tolerance
    except ValueError:
        pass
    raise UnusableInput(f"the tolerance is a price such as 0.005, not {text!r}")
