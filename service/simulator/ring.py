"""Writes what a tap sees of simulated ports as a growing ring of pcap files, as `dumpcap -b` would."""

import asyncio
import glob
import struct
import time
from collections import deque
from collections.abc import Sequence
from io import BufferedWriter
from pathlib import Path
from random import Random
from typing import Any

from ...events.times import SECOND
from ...recovery.machine import Now
from ..errors import UnusableInput
from .rehearsal import Venue
from .wiretap import ETHERNET, TappedClient

FILE_BYTES = 256 * 1024
FILES = 100
_BEAT_SECONDS = 0.01
_NAMES = "simulated_*.pcap"
_HEADER = struct.pack("<IHH8xII", 0xA1B23C4D, 2, 4, 262_144, ETHERNET)
_KEPT_SETTINGS = ("protocol", "firm", "instruments")


class RingWriter:
    def __init__(self, folder: Path, file_bytes: int = FILE_BYTES, files: int = FILES) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._file_bytes = file_bytes
        self._most_files = files
        self._paths: deque[Path] = deque()
        self._number = 0
        self._file = self._next_file()

    def write(self, moment: int, frames: Sequence[bytes]) -> None:
        for frame in frames:
            if self._file.tell() >= self._file_bytes:
                self._file.close()
                self._file = self._next_file()
            self._file.write(struct.pack("<IIII", *divmod(moment, SECOND), len(frame), len(frame)) + frame)
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def _next_file(self) -> BufferedWriter:
        self._number += 1
        name = _NAMES.replace("*", f"{self._number:05d}_{time.strftime('%Y%m%d%H%M%S')}")
        self._paths.append(self._folder / name)
        if len(self._paths) > self._most_files:
            self._paths.popleft().unlink(missing_ok=True)
        file = self._paths[-1].open("wb")
        file.write(_HEADER)
        return file


def ring_pattern(folder: Path) -> str:
    return str(Path(glob.escape(str(folder.resolve()))) / _NAMES)


def open_ring(folder: Path) -> RingWriter:
    try:
        return RingWriter(folder)
    except OSError as error:
        raise UnusableInput(f"--tap: cannot write files in {folder}: {error.strerror}") from error


def tap_settings(venue: Venue, folder: Path) -> dict[str, Any]:
    """The `[sessions.NAME]` table that records the port from the ring."""
    own = {key: value for key, value in venue.port.settings([]).items() if key in _KEPT_SETTINGS}
    return own | {"tap": ring_pattern(folder), "tap_port": venue.server.ports[0]}


async def keep_capturing(venues: Sequence[Venue], ring: RingWriter, cut_every: float | None) -> None:
    """Each port gets a client of its own, which moves to the next mirror when it is cut."""
    clients = [TappedClient(venue.port, venue.server.ports[0], Random()) for venue in venues]
    cut_at = time.monotonic()
    try:
        while True:
            now = Now(time.time_ns(), time.monotonic_ns())
            is_cut = cut_every is not None and time.monotonic() - cut_at >= cut_every
            cut_at = time.monotonic() if is_cut else cut_at
            for venue, client in zip(venues, clients, strict=True):
                if is_cut:
                    ring.write(now.wall, client.cut(now))
                    client.mirror = (client.mirror + 1) % len(venue.server.ports)
                ring.write(now.wall, client.step(now))
            await asyncio.sleep(_BEAT_SECONDS)
    finally:
        ring.close()
