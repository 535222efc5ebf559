"""The embedded journal: one row a batch, in WAL mode with full syncs."""

import fcntl
import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from ...events.fold.emit import EncodedEvent
from ...events.journal.batches import Batch, JournalDamaged, unpack_batch
from ...recovery.journal import Catalog, DayEntry
from ..errors import JournalUnavailable, UnusableInput
from .base import Journal

APPLICATION_ID = int.from_bytes(b"OTRL")
BUSY_TIMEOUT_SECONDS = 2.0
_BYTES_PER_READ = 4 * 1024 * 1024

SCHEMA_VERSION = 1
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS batches (number INTEGER PRIMARY KEY, day TEXT NOT NULL, data BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS days (
    day TEXT PRIMARY KEY, first INTEGER NOT NULL, last INTEGER NOT NULL, batches INTEGER NOT NULL,
    sessions TEXT NOT NULL, checksum BLOB NOT NULL
) WITHOUT ROWID;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""

# One statement, so that both parts see the same commit.
_CATALOG = """
SELECT newest, day, first, last, batches, sessions, checksum
FROM (SELECT coalesce(max(number), 0) AS newest FROM batches) LEFT JOIN days ORDER BY last
"""
_BATCHES = """
SELECT number, day, data FROM batches
WHERE number > ? AND number <= ? AND day = coalesce(?, day) ORDER BY number
"""
_DayRow = tuple[str, int, int, int, str, bytes]


class SqliteJournal(Journal):
    publishes_events = False
    has_standby = False

    def __init__(self, path: Path, *, create: bool) -> None:
        self.location = str(path)
        self._path = path.resolve()
        self.snapshot_folder = Path(f"{self._path}.snapshots")
        self._writer: sqlite3.Connection | None = None
        self._writer_lock: int | None = None
        self._reading = threading.Lock()
        self._writing = threading.Lock()
        if self._path.is_dir():
            raise UnusableInput(f"{path} is a folder, not a journal")
        if not create and not self._path.exists():
            raise UnusableInput(f"there is no journal at {path}; name one with --journal")
        try:
            self._reader = self._connect("rwc" if create else "rw")
            self._check_or_create(create)
        except sqlite3.Error as error:
            raise self._explained(error, opening=True) from error

    def catalog(self) -> Catalog:
        with self._query(_CATALOG) as rows:
            stored = rows.fetchall()
        try:
            listed = msgspec.convert([row[1:] for row in stored if row[1] is not None], list[_DayRow])
            days = {
                day: DayEntry(first, last, count, msgspec.json.decode(sessions, type=tuple[str, ...]))
                for day, first, last, count, sessions, _ in listed
            }
        except msgspec.DecodeError as error:
            raise JournalDamaged(f"the list of days cannot be read ({error})") from error
        catalog = Catalog(listed[-1][2], listed[-1][5], days) if listed else Catalog()
        if catalog.head != stored[0][0]:
            raise JournalDamaged(f"the list of days ends at batch {catalog.head}, not {stored[0][0]}")
        return catalog

    def read(self, after: int, through: int, day: str | None = None) -> Iterator[Batch]:
        # Short reads, because an open one would keep the writer from reusing its log.
        while after < through:
            page, size = [], 0
            with self._query(_BATCHES, after, through, day) as rows:
                for row in rows:
                    page.append(row)
                    size += len(row[2]) if isinstance(row[2], bytes) else 0
                    if size >= _BYTES_PER_READ:
                        break
            for after, filed_under, data in page:
                batch = unpack_batch(data if isinstance(data, bytes) else b"", f"batch {after}")
                if (batch.number, batch.day) != (after, filed_under):
                    raise JournalDamaged(
                        f"row {after} of {filed_under} holds batch {batch.number} of {batch.day}"
                    )
                yield batch
            if size < _BYTES_PER_READ:
                return

    def acquire(self, *, as_standby: bool = False) -> bool:
        if self._writer_lock is not None:
            return True
        # A file of its own: closing any descriptor of the database would drop SQLite's own locks.
        try:
            lock = os.open(f"{self._path}.lock", os.O_RDWR | os.O_CREAT | os.O_CLOEXEC, 0o644)
        except OSError as error:
            raise UnusableInput(f"cannot write beside {self.location}: {error.strerror}") from error
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(lock)
            raise UnusableInput(
                f"another process is writing to {self.location}; a journal has one writer"
            ) from None
        self._writer_lock = lock
        return True

    def append(self, batches: Sequence[Batch], catalog: Catalog, events: Sequence[EncodedEvent] = ()) -> None:
        if self._writer_lock is None:
            raise JournalUnavailable(f"this process is not the writer of {self.location}")
        with self._writing:
            try:
                self._writer = self._writer or self._connect("rw")
                self._commit(self._writer, batches, catalog)
            except sqlite3.Error as error:
                self._close_writer()
                raise JournalUnavailable(f"cannot write to {self.location}: {error}") from error

    def check_writer(self) -> None:
        """The lock cannot be lost."""

    def release(self) -> None:
        with self._writing:
            self._close_writer()
            if self._writer_lock is not None:
                os.close(self._writer_lock)
                self._writer_lock = None

    def close(self) -> None:
        self.release()
        with self._reading:
            self._reader.close()

    def _commit(self, writer: sqlite3.Connection, batches: Sequence[Batch], catalog: Catalog) -> None:
        writer.execute("BEGIN IMMEDIATE")
        # A commit that reported failure may have landed; writing it again then changes nothing.
        writer.executemany(
            "INSERT OR REPLACE INTO batches VALUES (?, ?, ?)", [(b.number, b.day, b.data) for b in batches]
        )
        for day, checksum in {batch.day: batch.checksum for batch in batches}.items():
            entry = catalog.days[day]
            row = (
                day,
                entry.first,
                entry.last,
                entry.batches,
                msgspec.json.encode(entry.sessions).decode(),
                checksum,
            )
            writer.execute("INSERT OR REPLACE INTO days VALUES (?, ?, ?, ?, ?, ?)", row)
        writer.execute("COMMIT")

    def _close_writer(self) -> None:
        if self._writer is not None:
            with suppress(sqlite3.Error):
                self._writer.close()
            self._writer = None

    def _connect(self, mode: str) -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"{self._path.as_uri()}?mode={mode}",
            uri=True,
            timeout=BUSY_TIMEOUT_SECONDS,
            isolation_level=None,
            check_same_thread=False,
        )
        connection.execute("PRAGMA synchronous = FULL")
        return connection

    def _check_or_create(self, create: bool) -> None:
        application_id, version, tables = self._reader.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if create and not tables and not application_id:
            self._reader.execute("PRAGMA journal_mode = WAL")
            self._reader.executescript(_SCHEMA)
        elif application_id != APPLICATION_ID:
            raise UnusableInput(f"{self.location} is not an ordertrail journal")
        elif version != SCHEMA_VERSION:
            raise UnusableInput(
                f"{self.location} has format {version}, and this release reads format {SCHEMA_VERSION}"
            )

    @contextmanager
    def _query(self, query: str, *values: Any) -> Iterator[sqlite3.Cursor]:
        with self._reading:
            try:
                cursor = self._reader.execute(query, values)
                try:
                    yield cursor
                finally:
                    cursor.close()
            except sqlite3.Error as error:
                raise self._explained(error, opening=False) from error

    def _explained(self, error: sqlite3.Error, opening: bool) -> Exception:
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_NOTADB":
            return UnusableInput(f"{self.location} is not an ordertrail journal")
        if name.startswith("SQLITE_CORRUPT") or (name == "SQLITE_ERROR" and not opening):
            return JournalDamaged(f"{self.location}: {error}")
        if opening:
            cause = error if self._path.parent.is_dir() else "its folder does not exist"
            return UnusableInput(f"cannot open the journal {self.location}: {cause}")
        return JournalUnavailable(f"cannot read {self.location}: {error}")
