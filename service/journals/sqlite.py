"""The embedded journal: one row a batch, in WAL mode with full syncs."""

import fcntl
import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import msgspec

from ...events.fold.emit import EncodedEvent
from ...events.journal.batches import Batch, JournalDamaged, unpack_batch
from ...recovery.journal import WHOLE, Bounds, Catalog, DayEntry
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

# Only a journal that has been through `archive` has this table, and so this version.
BOUNDED_VERSION = 2
_BOUNDS_TABLE = (
    "CREATE TABLE IF NOT EXISTS bounds (head INTEGER NOT NULL, checksum BLOB NOT NULL, bounds BLOB NOT NULL)"
)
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

    @property
    def name(self) -> str:
        return str(self._path)

    def catalog(self) -> Catalog:
        with self._snapshot() as database:
            stored = database.execute(_CATALOG).fetchall()
            edge = _edge(database)
        try:
            listed = msgspec.convert([row[1:] for row in stored if row[1] is not None], list[_DayRow])
            days = {
                day: DayEntry(first, last, count, msgspec.json.decode(sessions, type=tuple[str, ...]))
                for day, first, last, count, sessions, _ in listed
            }
        except msgspec.DecodeError as error:
            raise JournalDamaged(f"the list of days cannot be read ({error})") from error
        catalog = Catalog(listed[-1][2], listed[-1][5], days) if listed else Catalog()
        if edge.bounds != WHOLE:
            catalog = max(edge, catalog, key=lambda each: each.head).within(edge.bounds, days)
        if catalog.head != max(stored[0][0], edge.bounds.start):
            raise JournalDamaged(f"the list of days ends at batch {catalog.head}, not {stored[0][0]}")
        return catalog

    def read(self, after: int, through: int, day: str | None = None) -> Iterator[Batch]:
        # Short reads, because an open one would keep the writer from reusing its log.
        while after < through:
            page, size = [], 0
            with (
                self._snapshot() as database,
                closing(database.execute(_BATCHES, (after, through, day))) as rows,
            ):
                _edge(database).bounds.check_batch(after + 1)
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
        with self._as_writer() as writer:
            self._commit(writer, batches, catalog)

    def set_catalog(self, catalog: Catalog) -> None:
        known = self.catalog().days
        last_batches = [
            next(self.read(entry.last - 1, entry.last))
            for day, entry in catalog.days.items()
            if known.get(day) != entry
        ]
        with self._as_writer() as writer:
            writer.execute("BEGIN IMMEDIATE")
            writer.execute(_BOUNDS_TABLE)
            writer.execute(f"PRAGMA user_version = {BOUNDED_VERSION}")
            writer.execute("DELETE FROM bounds")
            edge = (catalog.head, catalog.checksum, msgspec.msgpack.encode(catalog.bounds))
            writer.execute("INSERT INTO bounds VALUES (?, ?, ?)", edge)
            writer.executemany(
                "DELETE FROM days WHERE day = ?", [(day,) for day in known.keys() - catalog.days.keys()]
            )
            _list_days(writer, last_batches, catalog)
            writer.execute("COMMIT")

    def stores_archived(self) -> bool:
        with self._snapshot() as database:
            query = "SELECT 1 FROM batches WHERE number <= ? LIMIT 1"
            return bool(database.execute(query, (_edge(database).bounds.start,)).fetchall())

    def free_space(self) -> None:
        with self._as_writer() as writer:
            # Some builds overwrite what is deleted, which would put all of it through the log.
            writer.execute("PRAGMA secure_delete = OFF")
            writer.execute("DELETE FROM batches WHERE number <= ?", (_edge(writer).bounds.start,))
            if writer.execute("PRAGMA freelist_count").fetchall() != [(0,)]:
                writer.execute("VACUUM")
            writer.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()

    def check_writer(self) -> None:
        """The lock cannot be lost."""

    def release(self) -> None:
        with self._writing:
            self._close_writer()
            if self._writer_lock is not None:
                os.close(self._writer_lock)
                self._writer_lock = None

    def close(self) -> None:
        wrote = self._writer is not None
        self.release()
        with self._reading:
            # An archive may go to storage that cannot be written, where SQLite cannot read in WAL mode.
            with suppress(sqlite3.Error, JournalDamaged):
                if wrote and _edge(self._reader).bounds.before is not None:
                    self._reader.execute("PRAGMA journal_mode = DELETE").fetchall()
            self._reader.close()

    @contextmanager
    def _as_writer(self) -> Iterator[sqlite3.Connection]:
        if self._writer_lock is None:
            raise JournalUnavailable(f"this process is not the writer of {self.location}")
        with self._writing:
            try:
                if self._writer is None:
                    self._writer = self._connect("rw")
                    self._writer.execute("PRAGMA journal_mode = WAL").fetchall()
                yield self._writer
            except sqlite3.Error as error:
                self._close_writer()
                raise JournalUnavailable(f"cannot write to {self.location}: {error}") from error

    def _commit(self, writer: sqlite3.Connection, batches: Sequence[Batch], catalog: Catalog) -> None:
        writer.execute("BEGIN IMMEDIATE")
        # A commit that reported failure may have landed; writing it again then changes nothing.
        writer.executemany(
            "INSERT OR REPLACE INTO batches VALUES (?, ?, ?)", [(b.number, b.day, b.data) for b in batches]
        )
        _list_days(writer, batches, catalog)
        if batches and batches[-1].day not in catalog.days:
            writer.execute("UPDATE bounds SET head = ?, checksum = ?", (catalog.head, catalog.checksum))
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
        elif version not in (SCHEMA_VERSION, BOUNDED_VERSION):
            raise UnusableInput(
                f"{self.location} has format {version}, and this release reads up to {BOUNDED_VERSION}"
            )

    @contextmanager
    def _snapshot(self) -> Iterator[sqlite3.Connection]:
        """Every query inside sees the same commit."""
        with self._reading:
            try:
                self._reader.execute("BEGIN")
                try:
                    yield self._reader
                finally:
                    self._reader.rollback()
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


def _list_days(writer: sqlite3.Connection, batches: Sequence[Batch], catalog: Catalog) -> None:
    for day, checksum in {batch.day: batch.checksum for batch in batches}.items():
        if entry := catalog.days.get(day):
            sessions = msgspec.json.encode(entry.sessions).decode()
            row = (day, entry.first, entry.last, entry.batches, sessions, checksum)
            writer.execute("INSERT OR REPLACE INTO days VALUES (?, ?, ?, ?, ?, ?)", row)


def _edge(database: sqlite3.Connection) -> Catalog:
    """The bounds, with the journal's head in case the last batch is of no listed day."""
    if database.execute("PRAGMA user_version").fetchall() != [(BOUNDED_VERSION,)]:
        return Catalog()
    try:
        rows = database.execute("SELECT * FROM bounds").fetchall()
        ((head, checksum, bounds),) = msgspec.convert(rows, tuple[tuple[int, bytes, bytes]])
        return Catalog(head, checksum, bounds=msgspec.msgpack.decode(bounds, type=Bounds))
    except msgspec.DecodeError as error:
        raise JournalDamaged(f"the note of what was archived cannot be read ({error})") from error
