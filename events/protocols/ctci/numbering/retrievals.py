"""Finds out which missing messages were only resends.

A resend can be lost like any message. The specification does not say whether the resend of a resend
names it or the first original. If the latter, no answer ever names the place that we asked for.

So requests go in groups, each behind a probe, and the resends after that probe's echo answer them. When
all of a group's answers are in, a place that none of them named was a resend. As a switch might answer
late, it takes two groups that agree.

The same shows up a place that we left for retrieval number 0 on a switch that has none: a lost resend
that kept its number can look like one. The request for it then brings number 1, which is the next place.
"""

from collections import Counter

from msgspec import Struct

MOST_KEPT = 5_000
UNKNOWN = 0
"""Stands for a message that RTVL LAST OUT asks for."""


class Retrievals(Struct, array_like=True):
    probes: int = 0
    """How many we have sent. A probe is known by this count, as its input number can come round again."""
    echoed: int = 0
    """The newest probe whose echo has come."""
    asked: list[tuple[int, int]] = []
    """Each place that we asked for, after the probe that it followed; from the probe `echoed` on."""
    named: list[int] = []
    """By the resends since the last echo."""
    suspects: dict[int, list[int]] = {}
    """For a place that one group left unnamed, the places that were named instead."""
    first_asked: int = 0
    """The probe before the day's first request."""
    answered: bool = False
    """Whether any resend has been marked as one."""
    zero_at: int | None = None
    """The last place that we asked for as retrieval number 0."""

    @property
    def is_asking_in_vain(self) -> bool:
        """Whether we have had to ask again, and have seen no resend all day."""
        return not self.answered and bool(self.asked) and self.asked[-1][0] > self.first_asked

    def count_probe(self) -> int:
        self.probes += 1
        return self.probes

    def ask(self, places: list[int]) -> None:
        self.first_asked = self.first_asked or self.probes
        self.asked += [(self.probes, place) for place in places]
        if len(self.asked) > MOST_KEPT:
            self.asked, self.named = [(self.probes, UNKNOWN)], []

    def answer(self, place: int) -> list[int]:
        """Returns the places now known to have been resends."""
        self.answered = True
        self.suspects.pop(place, None)
        if self.asked:
            self.named.append(place)
        if len(self.named) > MOST_KEPT:
            self.asked, self.named = [(self.probes, UNKNOWN)], []
        return self._conclude(self.probes + 1) if len(self.named) == len(self.asked) else []

    def echo(self, probe: int) -> list[int]:
        """Returns the places now known to have been resends."""
        if probe <= self.echoed:
            return []
        resends = self._conclude(probe)
        self.echoed, self.named = probe, []
        self.asked = [entry for entry in self.asked if entry[0] >= probe]
        return resends

    def _conclude(self, before_probe: int) -> list[int]:
        asked = Counter(place for behind, place in self.asked if behind < before_probe)
        if not asked or UNKNOWN in asked or asked.total() != len(self.named):
            return []
        named = Counter(self.named)
        instead = sorted(named - asked)
        self.asked = [entry for entry in self.asked if entry[0] >= before_probe]
        self.named = []
        resends = []
        for place in sorted(asked.keys() - named.keys()):
            in_its_place = [other for other in instead if other < place or other - 1 == place == self.zero_at]
            if set(self.suspects.pop(place, ())) & set(in_its_place):
                resends.append(place)
            else:
                self.suspects[place] = in_its_place
        return resends
