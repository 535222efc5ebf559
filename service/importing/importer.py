"""`import`: read everything, check everything, and only then write."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import msgspec

from ...events.journal.records import Received, Record, Sent, Unnumbered
from ...events.protocols import protocol_named
from ...recovery.capture.framing import sent_by_venue
from ...recovery.capture.model import Messages, Traffic
from ...recovery.recorder import COMMIT_BYTES, Recorder
from ...recovery.replay import Fold
from ...recovery.snapshot import SnapshotUnusable
from ..errors import UnusableInput
from ..journals import open_journal
from ..journals.base import Journal
from ..journals.committing import alert_of_unknown_fills, commit_all
from ..journals.snapshots import SnapshotFolder
from .ctci_ports import CtciChunks
from .grouping import group_by_venue_session, number_or_refuse
from .model import Findings, Held, Target
from .progress import Progress
from .reading import check_one_port, read_chunks
from .soup import session_records, sort_into_logins
from .spool import Spool, Tape
from .traffic import SoupTraffic, soup_protocol_of

SNAPSHOT_AFTER = 50_000
"""New messages. Fewer replay faster than a query starts."""

_RECORDS = msgspec.msgpack.Decoder(list[Record])


@dataclass(slots=True)
class Outcome:
    read: int = 0
    """Venue messages in the files, repeats included."""
    new: int = 0
    new_sent: int = 0
    anomalies: int = 0
    changed: bool = False


@dataclass(slots=True)
class _Job:
    paths: list[Path]
    ports: list[str]
    target: Target
    notes: list[str]
    progress: Progress
    spool: Spool
    outcome: Outcome
    closing_records: Callable[[Held], Iterable[Record]] = lambda held: ()
    """Those that can be told only from books that hold the rest."""


def import_files(
    paths: list[Path],
    ports: list[str],
    target: Target,
    location: str,
    notes: list[str],
    progress: Progress,
    carry_positions: bool = False,
) -> Outcome:
    """Adds to `notes` what the user should know. After UnusableInput the journal is as it was."""
    with ExitStack() as stack:
        job = _Job(paths, ports, target, notes, progress, stack.enter_context(closing(Spool())), Outcome())
        plan: Callable[[_Job, Held], Iterable[Record]] = (
            _plan_ctci if target.protocol == "ctci" else _plan_soup
        )
        existed = _exists(location)
        # A journal is created only for files that have passed every check.
        records = None if existed else plan(job, Held(target))
        journal = stack.enter_context(open_journal(location, write=True))
        journal.acquire()
        recorder = Recorder(Fold(journal, SnapshotFolder(journal.snapshot_folder), journal.catalog()))
        held = Held(target, recorder.fold)
        _check_same_port(held, job)
        if records is None:
            records = plan(job, held)
        elif held.books:
            raise UnusableInput(f"another process created {location} meanwhile; run the import again")
        recorder.carry_positions = carry_positions
        _write(records, journal, recorder, job)
        return job.outcome


def _exists(location: str) -> bool:
    with suppress(UnusableInput), open_journal(location):
        return True
    return False


def _check_same_port(held: Held, job: _Job) -> None:
    target = job.target
    for opened in (book.state.opened for book in held.books.values()):
        where = f"the journal holds {target.session} on {target.day}"
        if opened.protocol != target.protocol:
            raise UnusableInput(
                f"{where} as {opened.protocol}, not {target.protocol}; another port needs its own --session"
            )
        if opened.night != target.night:
            raise UnusableInput(
                f"{where} as a {'night' if opened.night else 'day'} session; import it"
                f" {'with' if opened.night else 'without'} --night, or give another port its own --session"
            )
        if target.firm not in (None, opened.firm) or target.instruments not in ({}, opened.instruments):
            job.notes.append(f"{where} already, and keeps the --firm and --instruments that it began with")


def _plan_soup(job: _Job, held: Held) -> Iterable[Record]:
    found = Findings(job.notes)
    soup = SoupTraffic(protocol_named(job.target.protocol), job.notes)
    chunks = read_chunks(job.paths, job.ports, sent_by_venue, found, job.progress.advance)
    logins = sort_into_logins(_counted(soup.read(chunks), job), job.spool, job.target, found)
    check_one_port(soup.venues(), job.ports, "messages")
    soup.check()
    if not logins:
        raise UnusableInput(f"nothing to import: {'; '.join(job.notes) or 'there is no message or login'}")
    groups = group_by_venue_session(logins, job.target, held)
    for venue_session, own in groups.items():
        number_or_refuse(own, venue_session, held)
    return chain(*[session_records(own, each, job.target, held, found) for each, own in groups.items()])


def _counted(traffic: Iterable[Traffic], job: _Job) -> Iterator[Traffic]:
    dated = False
    for item in traffic:
        if isinstance(item, Messages) and item.from_venue:
            job.outcome.read += len(item.messages)
            if item.time is not None and not dated:
                dated = True
                _check_day(item.time, job)
        yield item


def _check_day(captured: int, job: _Job) -> None:
    day = job.target.port.day_at(captured)
    if day != job.target.day:
        job.notes.append(f"the capture's clock says {day}; it is booked under --day {job.target.day}")


def _plan_ctci(job: _Job, held: Held) -> Iterable[Record]:
    from .ctci import CtciImport

    found = Findings(job.notes)
    chunks = CtciChunks(job.paths, job.ports, found, job.progress.advance)
    ctci = CtciImport(job.target, held, found)
    job.closing_records = ctci.closing_records
    records = Tape(job.spool, _RECORDS)
    try:
        for record in ctci.records(chunks):
            records.append(record)
    except UnusableInput as refusal:
        # Two ports read as one contradict each other, and that is then the cause to name.
        check_one_port(chunks.venues, job.ports, "bytes")
        if protocol := soup_protocol_of(chunks.head):
            raise UnusableInput(f"{refusal}; it looks like --protocol {protocol}") from refusal
        raise
    check_one_port(chunks.venues, job.ports, "bytes")
    return records


def _write(records: Iterable[Record], journal: Journal, recorder: Recorder, job: _Job) -> None:
    target, outcome = job.target, job.outcome
    before = _totals(Held(target, recorder.fold))
    job.progress.begin("recording", outcome.read or None)
    for record in records:
        recorder.submit(target.day, record)
        outcome.changed = True
        outcome.new_sent += isinstance(record, Sent)
        if isinstance(record, Received | Unnumbered):
            job.progress.advance(len(record.messages))
        if recorder.backlog_bytes >= COMMIT_BYTES:
            commit_all(journal, recorder)
    commit_all(journal, recorder)
    for record in job.closing_records(Held(target, recorder.fold)):
        recorder.submit(target.day, record)
    if recorder.carry_positions:
        recorder.carry_into(target.day, recorder.fold.day(target.day).state.time)
    commit_all(journal, recorder)
    alert_of_unknown_fills(journal, recorder, target.day)
    held = Held(target, recorder.fold)
    grown = _totals(held) - before
    outcome.new, outcome.anomalies = grown["messages"], grown["anomalies"]
    job.notes += _incomplete(held)
    if outcome.new >= SNAPSHOT_AFTER:
        try:
            SnapshotFolder(journal.snapshot_folder).save(recorder.fold.day(target.day))
        except (OSError, SnapshotUnusable) as error:
            job.notes.append(f"no snapshot was saved, so queries will replay the day: {error}")


def _incomplete(held: Held) -> Iterator[str]:
    for book in held.books.values():
        if reasons := book.incomplete_because():
            name = f"{book.session} ({book.venue_session})" if len(held.books) > 1 else book.session
            has_gap = book.state.holes or any(stream.gaps for stream in book.state.streams.values())
            yield f"{name} is incomplete{', with a gap' if has_gap else ''}: {'; '.join(reasons)}"


def _totals(held: Held) -> Counter[str]:
    states = [book.state for book in held.books.values()]
    return Counter(messages=sum(s.messages for s in states), anomalies=sum(s.anomalies for s in states))
