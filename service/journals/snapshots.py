"""Snapshots as files, one for each day and batch number."""

import mmap
import os
import sys
from contextlib import suppress
from pathlib import Path

from ...events.fold.day import DayBooks
from ...recovery.snapshot import pack_snapshot

KEPT_PER_DAY = 2
DAYS_KEPT = 7
"""Older days are read by replay."""


class SnapshotFolder:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, day: str, batch: int) -> Path:
        return self.folder / f"{day}.{batch:012d}.snapshot"

    def batches(self, day: str) -> list[int]:
        return [batch for each, batch in self.listing() if each == day]

    def listing(self) -> list[tuple[str, int]]:
        try:
            names = [name.split(".") for name in os.listdir(self.folder)]
        except OSError:
            return []
        return sorted(
            (n[0], int(n[1])) for n in names if len(n) == 3 and n[2] == "snapshot" and n[1].isdecimal()
        )

    def load(self, day: str, batch: int) -> bytes | mmap.mmap | None:
        """Mapped, so that only the sections that are asked for are read."""
        try:
            with self.path(day, batch).open("rb") as file:
                is_empty = not os.fstat(file.fileno()).st_size
                return b"" if is_empty else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except OSError:
            return None

    def passed_over(self, day: str, batch: int, reason: str) -> None:
        print(f"ordertrail: passing over the snapshot {self.path(day, batch)}: {reason}", file=sys.stderr)

    def save(self, books: DayBooks) -> Path:
        """Appears whole or not at all. Raises OSError or SnapshotUnusable."""
        path = self.path(books.day, books.state.batch)
        unfinished = path.with_suffix(f".{os.getpid()}.unfinished")
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            with unfinished.open("wb") as file:
                file.write(pack_snapshot(books))
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)
        self._prune(path, books.day)
        return path

    def forget_days_before(self, first_kept: str) -> None:
        for day, batch in self.listing():
            if day < first_kept:
                with suppress(OSError):
                    self.path(day, batch).unlink()

    def _prune(self, newest: Path, day: str) -> None:
        listing = self.listing()
        days = [*sorted({each for each, _ in listing})[-DAYS_KEPT:], day]
        kept = {self.path(each, batch) for each in days for batch in self.batches(each)[-KEPT_PER_DAY:]}
        leftovers = [p for p in self.folder.glob("*.unfinished") if not _is_running(p.suffixes[-2][1:])]
        for path in {*(self.path(*entry) for entry in listing), *leftovers} - kept - {newest}:
            with suppress(OSError):
                path.unlink()


def _is_running(process_id: str) -> bool:
    try:
        os.kill(int(process_id), 0)
    except (ProcessLookupError, ValueError):
        return False
    except PermissionError:
        return True
    return True
