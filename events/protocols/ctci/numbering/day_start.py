"""How many of the day's messages came before our first contact with a station.

The sequence number says so, unless it has wrapped at 9999 or has run on from the day before. The
retrieval number shows either, if we know where it stood when the day began: at 1, or where the journal's
day before left it.

A live session gives the first contact the highest place that any reading allows, and then puts
`next_step`'s questions to the switch. The places that turn out to lie before the day stay blank. A capture
can ask nothing, so `presume` takes the likeliest reading.
"""

from typing import Literal, NamedTuple

from msgspec import Struct

from ..inputs import LAST_NUMBER
from ..outputs import Output
from ..supers import LAST_RETRIEVAL
from .places import NEAR, Numbering, Placed

UNCOUNTED = "the numbers cannot tell how many messages came before the day's first contact"

Question = Literal["digits", "wrap", "day_before", "earlier_lap"]
Finding = Literal["same", "other", "nothing"]
"""What a trial brought: the message that we expected, another, or none."""


class DayBefore(Struct):
    """How the journal's day before ended on a station."""

    day: str
    is_adjacent: bool = False
    """Whether no weekday lies between it and this day."""
    closed: bool = False
    """Whether we left it after GOOD NIGHT."""
    sequence: int = 0
    readings: list[int] = []
    landmarks: list[int] = []
    """For each reading, the retrieval number of a message whose text we know."""
    landmark_digest: int = 0


class Ask(NamedTuple):
    question: Question
    retrieval: int = 0
    digest: int = 0
    """Of the text that we expect."""


class Verdict(NamedTuple):
    today: int
    """The day's messages, up to and with the first contact."""
    tail: int = 0
    """The day before's last messages, which we missed and can retrieve."""
    is_tail_lost: bool = False
    ran_on: bool = False
    """Whether both numbers did, so that nothing shows where the day before ended."""
    unclear: str | None = None


class DayStart(Struct, array_like=True):
    is_live: bool = False
    before: DayBefore | None = None
    yesterday: int | None = None
    """For `presume`: the last retrieval number of the day before."""
    running_on: int | None = None
    """The next sequence number, if the line stayed up over midnight and the switch keeps counting."""
    place: int = 0
    """Of the first contact."""
    sequence: int = 0
    is_open: bool = False
    """Whether it still awaits its verdict."""
    first: int = 1
    """Nothing before this place is retrieved or booked. While it is open: nothing that may be too old."""
    findings: dict[Question, Finding] = {}

    def begin(self, numbering: Numbering, output: Output) -> Verdict | None:
        """Places a live session's first contact, which has both numbers. None if it takes experiments."""
        self.sequence = output.sequence or 1
        wholes = numbering.wholes(output.retrieval or 0, output.short)
        restarted = [whole for whole in wholes if self._has_restarted(whole)]
        distance = self._distance(numbering, wholes)
        follows = any(self._may_follow(distance, whole) for whole in restarted or wholes)
        verdict = None
        if self.sequence == self.running_on:
            verdict = Verdict(1)
        elif distance == self.sequence:
            verdict = Verdict(distance)
        elif self.before and output.day == self.before.day and self._has_run_on(distance):
            verdict = Verdict(distance, ran_on=True)
        if verdict is not None:
            following = [whole for whole in wholes if self._distance(numbering, [whole]) == verdict.today]
            numbering.move(output, verdict.today, wholes if restarted else following or wholes)
            self.place = verdict.today
            return verdict
        counts = [self.sequence, *(restarted if self.sequence > 1 or self.before else ())]
        if follows:
            by_distance = self._by_distance(distance, is_kept=True)
            counts.append(by_distance.today + by_distance.tail)
        self.place = max(counts)
        numbering.move(output, self.place, wholes)
        if self.place == 1 and restarted in ([], [1]):
            return Verdict(1)
        # Whatever the verdict, these are the day's: after the day before's last, and after the wrap.
        self.first = self.place + 1 - min(self.sequence, distance or self.sequence, *wholes)
        self.is_open = True
        return None

    def next_step(self, numbering: Numbering) -> Ask | Verdict:
        if numbering.floor > self.place:
            return Verdict(self.place + 1 - self.first, unclear=UNCOUNTED)
        if len(numbering.readings) != 1:
            return Ask("digits")
        (whole,) = numbering.readings_at(self.place)
        restarted, distance = self._has_restarted(whole), self._distance(numbering, [whole])
        follows = self._may_follow(distance, whole)
        if numbering.wraps_to is None and whole < (distance if follows else self.sequence):
            if "wrap" not in self.findings:
                return Ask("wrap", LAST_RETRIEVAL)
            return Verdict(whole, unclear=None if self.findings["wrap"] == "nothing" else UNCOUNTED)
        if distance == self.sequence:
            return Verdict(distance)
        if self.before and follows:
            landmark = self.before.landmarks[
                self.before.readings.index(self._last_before(numbering, [whole]))
            ]
            # No request may name 0.
            found = self.findings.get("day_before") if landmark else "nothing"
            if found is None:
                return Ask("day_before", landmark, self.before.landmark_digest)
            if found == "same" or (found == "nothing" and not restarted):
                return self._by_distance(distance, is_kept=found == "same")
        if restarted and (self.sequence > 1 or whole == 1 or self.before):
            return Verdict(whole)
        if "earlier_lap" not in self.findings:
            return Ask("earlier_lap", numbering.after(whole, 1 - self.sequence - LAST_NUMBER) or 1)
        return Verdict(
            self.sequence, unclear=None if self.findings["earlier_lap"] == "nothing" else UNCOUNTED
        )

    def presume(self, numbering: Numbering, output: Output, is_wary: bool) -> Placed:
        """Places a first contact without experiments. Journals of format 1 were folded without `is_wary`."""
        count = 1 if output.sequence in (None, self.running_on) else output.sequence or 1
        readings = [] if output.retrieval is None else numbering.wholes(output.retrieval, output.short)
        since = {whole: (whole - (self.yesterday or 0) - count) % LAST_RETRIEVAL for whole in readings}
        following = [whole for whole in readings if self.yesterday and since[whole] < NEAR]
        laps = [whole for whole in readings if whole > count and (whole - count) % LAST_NUMBER == 0]
        is_unclear = False
        if count in readings and not following:
            readings = [count]
        elif following:
            readings = sorted({*following, *({count} & {*readings})})
            is_unclear = is_wary and output.sequence is None and count not in readings and all(since.values())
        elif laps and count == 1:
            # The day's first message, or its 10,000th: the one is as likely as the other.
            is_unclear = is_wary or output.sequence is None
        elif laps and not output.short:
            # Both numbers began the day at 1, and the sequence number has wrapped since.
            count = laps[0]
        elif readings and (laps or output.sequence is None or (self.yesterday and count > 1)):
            is_unclear = True
            if self.yesterday:
                # To count further back than yesterday's last message would book its fills again.
                count = min(count, *((whole - self.yesterday - 1) % LAST_RETRIEVAL + 1 for whole in readings))
        numbering.move(output, count, readings)
        self.place, self.sequence = count, output.sequence or 0
        return Placed(count, UNCOUNTED if is_unclear else None)

    def _has_restarted(self, whole: int) -> bool:
        """Whether both numbers would fit a day that each began at 1."""
        return whole >= self.sequence and (whole - self.sequence) % LAST_NUMBER == 0

    def _distance(self, numbering: Numbering, wholes: list[int]) -> int:
        """The fewest places from the day before's last message to the first contact; 0 without that day."""
        lasts = self.before.readings if self.before else []
        return min(
            ((whole - last - 1) % numbering.cycle + 1 for whole in wholes for last in lasts), default=0
        )

    def _last_before(self, numbering: Numbering, wholes: list[int]) -> int:
        lasts = self.before.readings if self.before else []
        return min(lasts, key=lambda last: min((whole - last - 1) % numbering.cycle for whole in wholes))

    def _has_run_on(self, distance: int) -> bool:
        """Whether the sequence number would have to, if the retrieval number has come this far."""
        if self.before is None or not 0 < distance < LAST_NUMBER:
            return False
        return (
            distance < self.sequence or (self.before.sequence + distance - self.sequence) % LAST_NUMBER == 0
        )

    def _may_follow(self, distance: int, whole: int) -> bool:
        """Whether to test that the retrieval number has run on from the day before."""
        if not distance or self._has_run_on(distance):
            return bool(distance)
        if self._has_restarted(whole):
            return distance < whole
        beyond = distance - self.sequence
        return beyond < LAST_NUMBER or beyond % LAST_NUMBER == 0

    def _by_distance(self, distance: int, is_kept: bool) -> Verdict:
        """The retrieval number has run on. `is_kept`: the switch still has the day before's messages."""
        beyond = distance - self.sequence
        if self._has_run_on(distance):
            return Verdict(distance, ran_on=True)
        if beyond % LAST_NUMBER == 0:
            return Verdict(distance)
        if beyond > LAST_NUMBER:
            return Verdict(self.sequence, unclear=UNCOUNTED)
        if self.before is None or not self.before.is_adjacent:
            return Verdict(self.sequence)
        return Verdict(self.sequence, beyond) if is_kept else Verdict(self.sequence, is_tail_lost=True)
