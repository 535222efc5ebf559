"""Puts one numbered stream into the venue's order.

A message is ready when every number before it has been folded or given up. One that arrives
after its gap was given up is ready at once.
"""

from collections.abc import Iterable

from msgspec import Struct, field

from .fingerprints import HeldNumbers

MAX_WAITING = 1_000_000
"""Messages behind open gaps. Past this the gaps are given up."""

Numbered = Iterable[tuple[int, bytes]]


class Gap(Struct, array_like=True):
    first: int
    last: int
    missing: int
    abandoned: bool = False


class Progress(Struct):
    """What one step changed, in the order in which it is told."""

    taken: int = 0
    differing: list[tuple[int, bytes]] = []
    opened: list[Gap] = []
    abandoned: list[Gap] = []
    closed: list[Gap] = []
    ready: list[Numbered] = []


class Stream(Struct, array_like=True):
    held: HeldNumbers = field(default_factory=HeldNumbers)
    next: int = 1
    """The number that the fold waits for."""
    end: int = 1
    """One past the highest number known to exist."""
    waiting: dict[int, bytes] = {}
    gaps: list[Gap] = []

    def admit(self, first: int, messages: list[bytes], fingerprints: bytes = b"") -> Progress:
        fresh, differing = self.held.take(first, messages, fingerprints)
        progress = Progress(differing=differing)
        for number, run in fresh:
            progress.taken += len(run)
            if number == self.next == self.end:
                self.next = self.end = number + len(run)
                progress.ready.append(enumerate(run, number))
            else:
                self._admit_out_of_order(number, run, progress)
        if len(self.waiting) > MAX_WAITING:
            self._abandon(self.end, progress)
        return progress

    def expect(self, last: int) -> Progress:
        progress = Progress()
        self._extend(last + 1, progress)
        return progress

    def abandon(self, last: int) -> Progress:
        progress = Progress()
        self._abandon(last, progress)
        return progress

    def _admit_out_of_order(self, first: int, run: list[bytes], progress: Progress) -> None:
        self._extend(first, progress)
        end = first + len(run)
        self.end = max(self.end, end)
        for gap in self.gaps:
            gap.missing -= max(0, min(end, gap.last + 1) - max(first, gap.first))
        progress.closed += [gap for gap in self.gaps if not gap.missing]
        self.gaps = [gap for gap in self.gaps if gap.missing]
        late = max(0, self.next - first)
        progress.ready.append(enumerate(run[:late], first))
        self.waiting.update(enumerate(run[late:], first + late))
        self._release(progress)

    def _extend(self, end: int, progress: Progress) -> None:
        if end > self.end:
            gap = Gap(self.end, end - 1, end - self.end)
            self.gaps.append(gap)
            progress.opened.append(gap)
            self.end = end

    def _abandon(self, last: int, progress: Progress) -> None:
        for gap in self.gaps:
            if gap.first <= last and not gap.abandoned:
                gap.abandoned = True
                progress.abandoned.append(gap)
        self._release(progress)

    def _release(self, progress: Progress) -> None:
        ready = []
        while True:
            while self.next in self.waiting:
                ready.append((self.next, self.waiting.pop(self.next)))
                self.next += 1
            gap = next((gap for gap in self.gaps if gap.first <= self.next <= gap.last), None)
            if gap is None or not gap.abandoned:
                break
            # The range can be vast when a venue names a wild number, so walk whichever is shorter.
            inside = range(self.next, gap.last + 1)
            numbers = inside if gap.last - self.next < len(self.waiting) else sorted(self.waiting)
            ready += [(n, self.waiting.pop(n)) for n in numbers if n <= gap.last and n in self.waiting]
            self.next = gap.last + 1
        progress.ready.append(ready)
