"""Whether a message whose text has come before is a copy, or a second message that reads the same.

Two ACES fills or two cancels can, so the text alone decides only where the switch says `PD`. Otherwise a
place holds a copy only if it held a resend that we lost: it lies where the answer to a request of ours was
due, that answer never came, and the message that we asked for has this text.
"""

from enum import Enum, auto
from math import inf

from msgspec import Struct

from .retrievals import UNKNOWN

_MOST_DUE = 32
"""Unanswered requests that are remembered for one place."""


class Judgement(Enum):
    NEW = auto()
    COPY = auto()
    LIKELY_NEW = auto()
    LIKELY_COPY = auto()


class Due(Struct, array_like=True):
    """An answer that has not come. It belongs between the places `after` and `until`."""

    after: int
    probe: int
    """The one before the request. The echo of any later one sets `until`."""
    until: int = 0
    is_sure: bool = True
    """False if the switch may never have had the request, or we do not know the text that it would bring."""

    def hear_echo(self, probe: int, place: int) -> None:
        if probe <= self.probe:
            self.after = max(self.after, place)
        elif not self.until:
            self.until = place

    def covers(self, place: int) -> bool:
        return self.after < place and not 0 < self.until < place


def strike_off(due: list[Due], place: int | None) -> None:
    """An answer has come at `place`. Where it fits several, those that are left take over its range."""
    covering = [each for each in due if place is not None and each.covers(place)] or due[-1:]
    if covering:
        due.remove(covering[0])
    for each in covering[1:]:
        each.after = min(each.after, covering[0].after)


def _span(due: list[Due]) -> tuple[int, float]:
    return min(each.after for each in due), max(each.until or inf for each in due)


class Copies(Struct, array_like=True):
    due: dict[int, list[Due]] = {}
    """By the place that we asked for; UNKNOWN for any message that we did not lack."""
    texts: dict[int, list[int]] = {}
    """By digest: those of the places in `due` that have this text."""
    unasked: dict[int, int] = {}
    """By digest, for resends whose request we did not see: the place at which it may have been made."""
    stand_ins: dict[int, list[int]] = {}
    """By digest: resends that were booked while an earlier place, perhaps their original, was given up."""
    acknowledgements: int = 0
    """Of SUPER messages."""
    acknowledged_at: dict[int, int] = {}
    """By probe: what that count comes to, once the switch has had all the requests that follow it."""
    requests: list[Due] = []
    """Where each request's acknowledgement belongs."""
    acknowledged_places: set[int] = set()
    taken_probe: int = 0
    """The one before the request whose answer we last took a copy for."""
    unproven: list[int] = []
    """The same of each copy that we dropped, until we know that the switch had the request."""
    earlier_supers: bool = False
    """Whether a SUPER was acknowledged before our first contact, so that resends may lie there too."""
    earlier_twins: bool = False
    """Whether we have booked one text twice from before our first contact."""

    def ask(self, places: list[int], after: int, probe: int) -> None:
        self.acknowledged_at[probe] = self.acknowledged_at.get(probe, self.acknowledgements) + 1
        self.requests.append(Due(after, probe))
        for place in places:
            due = self.due.setdefault(place, [])
            due.append(Due(after, probe, is_sure=place != UNKNOWN))
            del due[:-_MOST_DUE]

    def hear_echo(self, probe: int, place: int) -> None:
        for due in (self.requests, *self.due.values()):
            for each in due:
                each.hear_echo(probe, place)
        self._review_proofs()

    def hear_request_missed(self, probe: int) -> None:
        """A SUPER takes whichever number is next, so the switch may lack any that followed that probe."""
        if self.acknowledgements < self.acknowledged_at.get(probe, 0):
            for due in self.due.values():
                for each in due:
                    each.is_sure &= each.probe != probe

    def hear_resend(self, named: int, own: int | None, digest: int, missed_at: int) -> None:
        asked = named if named in self.due else UNKNOWN
        if asked in self.due:
            strike_off(self.due[asked], own)
            self._tidy(asked)
        else:
            self.unasked.setdefault(digest, missed_at)

    def hear_acknowledgement(self, place: int) -> None:
        self.acknowledged_places.add(place)
        self._review_proofs()

    def await_proof(self) -> None:
        """A request that never arrived brought no resend, so then the place held a second message."""
        if self.acknowledged_places and self.taken_probe not in self.unproven:
            self.unproven.append(self.taken_probe)
            self._review_proofs()

    def _review_proofs(self) -> None:
        self.unproven = [probe for probe in self.unproven if not self._is_acknowledged(probe)]

    def _is_acknowledged(self, probe: int) -> bool:
        """An acknowledgement does not name its request, so each that could own it must have one."""
        after, until = _span([each for each in self.requests if each.probe == probe])
        rivals = [each for each in self.requests if each.after < until and after < (each.until or inf)]
        after, until = _span(rivals)
        return sum(after < place < until for place in self.acknowledged_places) >= len(rivals)

    def hear_text(self, place: int, digest: int) -> None:
        if place in self.due:
            self.texts.setdefault(digest, []).append(place)

    def judge_resend(self, place: int, digest: int, first_contact: int) -> Judgement:
        """Of the retrieved message at `place`, whose text has been booked."""
        originals = [each for each in self.texts.get(digest, []) if each < place]
        for asked in (*originals, UNKNOWN):
            if due := self._take_due(asked, place):
                return Judgement.COPY if due.is_sure else Judgement.LIKELY_COPY
        if place < first_contact:
            return Judgement.LIKELY_COPY if self.earlier_supers else Judgement.NEW
        if self.unasked.get(digest, place) < place:
            return Judgement.LIKELY_COPY
        # A switch may answer late.
        is_overdue = any(each.after < place for asked in originals for each in self.due.get(asked, []))
        return Judgement.LIKELY_NEW if is_overdue else Judgement.NEW

    def judge_late(self, place: int, digest: int) -> Judgement:
        """Of a message that had been given up, and whose text has been booked since."""
        later = [each for each in self.stand_ins.get(digest, []) if each > place]
        for other in later:
            if due := self._take_due(place, other):
                self.stand_ins[digest].remove(other)
                return Judgement.COPY if due.is_sure else Judgement.LIKELY_COPY
        return Judgement.LIKELY_COPY if later and digest in self.unasked else Judgement.NEW

    def _take_due(self, asked: int, place: int) -> Due | None:
        found = next((each for each in self.due.get(asked, []) if each.covers(place)), None)
        if found is not None:
            self.taken_probe = found.probe
            self.due[asked].remove(found)
            self._tidy(asked)
        return found

    def _tidy(self, asked: int) -> None:
        if not self.due[asked]:
            del self.due[asked]
