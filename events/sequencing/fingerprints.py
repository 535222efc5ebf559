"""Which sequence numbers we hold, each with a CRC-32 that tells a repeat from a contradiction."""

import struct
from bisect import bisect_right
from zlib import crc32

from msgspec import Struct

FINGERPRINT_BYTES = 4

fingerprint_of = crc32


def fingerprints_of(messages: list[bytes]) -> bytes:
    return struct.pack(f">{len(messages)}I", *map(crc32, messages))


class Run(Struct, array_like=True):
    first: int
    fingerprints: bytearray

    @property
    def end(self) -> int:
        return self.first + len(self.fingerprints) // FINGERPRINT_BYTES


class HeldNumbers(Struct, array_like=True):
    runs: list[Run] = []
    """In order, and not overlapping."""

    @property
    def end(self) -> int:
        """One past the highest number held."""
        return self.runs[-1].end if self.runs else 1

    @property
    def count(self) -> int:
        return sum(len(run.fingerprints) for run in self.runs) // FINGERPRINT_BYTES

    def copy(self) -> "HeldNumbers":
        return HeldNumbers([Run(run.first, bytearray(run.fingerprints)) for run in self.runs])

    def fingerprint(self, number: int) -> int | None:
        fingerprint = self.fingerprints(number, 1)
        return int.from_bytes(fingerprint) if fingerprint else None

    def fingerprints(self, first: int, count: int) -> bytes:
        """They stop short at the first number that we lack."""
        index = self._run_before(first)
        if index < 0:
            return b""
        at = (first - self.runs[index].first) * FINGERPRINT_BYTES
        return bytes(self.runs[index].fingerprints[at : at + count * FINGERPRINT_BYTES])

    def first_missing(self, start: int = 1) -> int:
        for run in self.runs[max(self._run_before(start), 0) :]:
            if run.first > start:
                break
            start = max(start, run.end)
        return start

    def take(
        self, first: int, messages: list[bytes], fingerprints: bytes = b""
    ) -> tuple[list[tuple[int, list[bytes]]], list[tuple[int, bytes]]]:
        """Adds what is new. Returns the new runs, and the repeats whose bytes differ."""
        fingerprints = fingerprints or fingerprints_of(messages)
        if fingerprints == self.fingerprints(first, len(messages)):
            return [], []
        fresh, differing = ([(first, messages)], []) if first >= self.end else self._sift(first, messages)
        for number, run in fresh:
            at = (number - first) * FINGERPRINT_BYTES
            self._add(number, fingerprints[at : at + len(run) * FINGERPRINT_BYTES])
        return fresh, differing

    def _sift(
        self, first: int, messages: list[bytes]
    ) -> tuple[list[tuple[int, list[bytes]]], list[tuple[int, bytes]]]:
        fresh: list[tuple[int, list[bytes]]] = []
        differing = []
        for number, message in enumerate(messages, first):
            fingerprint = self.fingerprint(number)
            if fingerprint is not None:
                if fingerprint != crc32(message):
                    differing.append((number, message))
            elif fresh and fresh[-1][0] + len(fresh[-1][1]) == number:
                fresh[-1][1].append(message)
            else:
                fresh.append((number, [message]))
        return fresh, differing

    def _add(self, first: int, fingerprints: bytes) -> None:
        index = self._run_before(first)
        if index >= 0 and self.runs[index].end == first:
            self.runs[index].fingerprints += fingerprints
        else:
            index += 1
            self.runs.insert(index, Run(first, bytearray(fingerprints)))
        if index + 1 < len(self.runs) and self.runs[index + 1].first == self.runs[index].end:
            self.runs[index].fingerprints += self.runs.pop(index + 1).fingerprints

    def _run_before(self, number: int) -> int:
        return bisect_right(self.runs, number, key=lambda run: run.first) - 1
