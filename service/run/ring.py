"""Reads a capture while it is being written: a ring of files, or a FIFO.

Names tell nothing of a ring's order, and `tcpdump -W` writes over its files in place. So a file is
known by its inode and its first bytes, and takes its turn by the time of its first packet.
"""

import fcntl
import glob
import os
import stat
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ...recovery.capture.pcap import HEADER_BYTES, MAX_BLOCK, FrameReader, is_capture
from ...recovery.tap.machine import REREAD, Reading

READ_BYTES = 256 * 1024
_PEEK_BYTES = 4096
_PIPE_BYTES = 1024 * 1024
_FILES_REMEMBERED = 4
"""Where reading stopped in these, in case one of them grows after all."""
_REST_PER_SCAN = 10
"""Listing a vast folder takes at most a tenth of the time."""

_Inode = tuple[int, int]


class _Listed(NamedTuple):
    first_time: int
    modified: int
    name_length: int
    path: str


class _Seen(NamedTuple):
    size: int
    modified: int
    first_time: int | None


@dataclass(slots=True)
class _File:
    path: str
    first_time: int
    inode: _Inode
    head: bytes
    offset: int = 0
    reader: FrameReader = field(default_factory=FrameReader)

    def is_in_place(self) -> bool:
        with suppress(OSError), open(self.path, "rb") as file:
            return file.read(len(self.head)) == self.head
        return False


class Ring:
    """Its methods block, and belong to one thread."""

    def __init__(self, pattern: str, resumes_at: int) -> None:
        self._pattern = pattern
        self._resumes_at = resumes_at
        self._seen: dict[_Inode, _Seen] = {}
        """Each file that is there, as it was when it was queued or read to its end."""
        self._queue: list[_Listed] = []
        """Latest first."""
        self._recent: deque[_File] = deque(maxlen=_FILES_REMEMBERED)
        self._descriptor: int | None = None
        """Of the last of `_recent`."""
        self._pipe: _Pipe | None = None
        self._next_scan = 0.0
        self._skipped = False
        self._problem: str | None = None

    def read(self) -> Reading:
        try:
            return self._read()
        except OSError as error:
            return Reading(problem=f"cannot read {error.filename or self._pattern}: {error.strerror}")

    def close(self) -> None:
        self._close_file()
        if self._pipe is not None:
            self._pipe.close()

    def _read(self) -> Reading:
        if self._pipe is not None and (reading := self._pipe.read()) is not None:
            return reading
        data = self._read_file()
        if not data and not self._queue and time.monotonic() >= self._next_scan:
            self._scan()
            # Its writer had finished with it before it began the next.
            data = self._read_file()
        while not data and self._queue:
            self._open(self._queue[-1])
            self._queue.pop()
            data = self._read_file()
        if not data:
            return Reading(problem=self._damage() or self._problem)
        frames = self._recent[-1].reader.feed(data)
        skipped, self._skipped = self._skipped, False
        return Reading(
            frames, len(data) < READ_BYTES and not self._queue, skipped, self._damage() or self._problem
        )

    def _damage(self) -> str | None:
        if self._pipe is not None:
            return self._pipe.problem
        file = self._recent[-1] if self._recent else None
        return f"{file.path} is damaged: {file.reader.damage}" if file and file.reader.damage else None

    def _read_file(self) -> bytes:
        if self._descriptor is None or self._recent[-1].reader.damage:
            return b""
        file, status = self._recent[-1], os.fstat(self._descriptor)
        data = os.pread(self._descriptor, READ_BYTES, file.offset)
        if os.pread(self._descriptor, len(file.head), 0) != file.head:
            self._close_file()
            return b""
        file.offset += len(data)
        if file.offset == status.st_size:
            self._seen[file.inode] = _Seen(status.st_size, status.st_mtime_ns, file.first_time)
        return data

    def _open(self, listed: _Listed) -> None:
        try:
            descriptor = os.open(listed.path, os.O_RDONLY | os.O_NONBLOCK)
        except FileNotFoundError:
            self._skipped = True
            return
        try:
            status = os.fstat(descriptor)
            first_time, head = _peek(descriptor)
        except OSError:
            os.close(descriptor)
            raise
        inode = status.st_dev, status.st_ino
        if first_time != listed.first_time:
            os.close(descriptor)
            self._seen.pop(inode, None)
            self._skipped = True
            return
        file = next((each for each in self._recent if each.inode == inode and _agree(each.head, head)), None)
        before = self._recent[-1] if self._recent else None
        if before is not None and before is not file:
            # Once the file before has left the ring, others may have come and gone unseen.
            self._skipped |= (
                bool(before.reader.unfinished or before.reader.damage) or not before.is_in_place()
            )
        if file is not None:
            self._recent.remove(file)
        self._close_file()
        self._descriptor = descriptor
        self._recent.append(file or _File(listed.path, listed.first_time, inode, head))

    def _close_file(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _scan(self) -> None:
        started = time.thread_time()
        self._problem = None
        self._queue = sorted(self._changed_files(), reverse=True)
        if self._resumes_at and self._queue:
            self._skipped = self._queue[-1].first_time > self._resumes_at
            while len(self._queue) > 1 and self._queue[-2].first_time < self._resumes_at - REREAD:
                self._queue.pop()
            self._resumes_at = 0
        self._next_scan = time.monotonic() + _REST_PER_SCAN * (time.thread_time() - started)

    def _changed_files(self) -> Iterator[_Listed]:
        seen, self._seen = self._seen, {}
        found = False
        for path in glob.iglob(self._pattern):
            try:
                status = os.stat(path)
                inode = status.st_dev, status.st_ino
                if stat.S_ISFIFO(status.st_mode):
                    self._follow_pipe(path, inode)
                elif stat.S_ISREG(status.st_mode):
                    before = seen.get(inode)
                    now = self._seen[inode] = _look(path, status, before)
                    is_new = before is None or (before.size, before.first_time) != (now.size, now.first_time)
                    if is_new and now.first_time is not None:
                        yield _Listed(now.first_time, now.modified, len(path), path)
                found = True
            except FileNotFoundError:
                continue
            except OSError as error:
                self._problem, found = f"cannot read {path}: {error.strerror}", True
        if not found:
            self._problem = f"no file matches {self._pattern} yet"

    def _follow_pipe(self, path: str, inode: _Inode) -> None:
        if self._pipe is None or self._pipe.inode != inode:
            before, self._pipe = (
                self._pipe,
                _Pipe(path, inode, self._pipe is not None or self._resumes_at > 0),
            )
            if before is not None:
                before.close()


class _Pipe:
    """It stays open between writers, so that the next one neither waits nor is refused."""

    def __init__(self, path: str, inode: _Inode, has_skipped: bool) -> None:
        self.inode = inode
        self._path = path
        self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        with suppress(OSError, AttributeError):
            fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._reader = FrameReader()
        self._header = b""
        self._rest = b""
        self._skipped = has_skipped

    @property
    def problem(self) -> str | None:
        return self._reader.damage and f"{self._path} is damaged until its next writer: {self._reader.damage}"

    def read(self) -> Reading | None:
        data, self._rest = self._rest, b""
        with suppress(BlockingIOError):
            data = data or os.read(self._descriptor, READ_BYTES)
        if not data:
            return None
        # A writer that was killed leaves half a record, which the next one's header must not complete.
        if is_capture(data):
            self._skipped |= bool(self._header)
            self._reader, self._header = FrameReader(), data[:HEADER_BYTES]
        if len(self._header) == HEADER_BYTES and (at := data.find(self._header, 1)) > 0:
            data, self._rest = data[:at], data[at:]
        skipped, self._skipped = self._skipped, False
        return Reading(self._reader.feed(data), False, skipped, self.problem)

    def close(self) -> None:
        os.close(self._descriptor)


def _look(path: str, status: os.stat_result, before: _Seen | None) -> _Seen:
    if before is not None and (before.size, before.modified) == (status.st_size, status.st_mtime_ns):
        return before
    with open(path, "rb", buffering=0) as file:
        first_time, head = _peek(file.fileno())
    if len(head) >= HEADER_BYTES and not is_capture(head):
        raise OSError(0, "it is no pcap or pcapng file; a tap reads nothing compressed")
    return _Seen(status.st_size, status.st_mtime_ns, first_time)


def _peek(descriptor: int) -> tuple[int | None, bytes]:
    """The time of the file's first packet, and its first bytes."""
    reader, head = FrameReader(), os.pread(descriptor, _PEEK_BYTES, 0)
    data, offset = head, 0
    while data and not reader.damage and offset <= MAX_BLOCK:
        if frames := reader.feed(data):
            return frames[0][0], head
        offset += len(data)
        data = os.pread(descriptor, READ_BYTES, offset)
    return None, head


def _agree(head: bytes, other: bytes) -> bool:
    return head[: len(other)] == other[: len(head)]
