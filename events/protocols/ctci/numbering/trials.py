"""Experiments: one at a time, each a retrieval request between two probes.

An answer ends a trial. That there is none is believed only if we saw everything between the two echoes,
and the switch had the request; otherwise the trial is repeated. Nothing else is retrieved meanwhile. So by
the time that we ask for a place which may have held a lost answer, we know that answer's text.
"""

from typing import NamedTuple

from msgspec import Struct

from ..outputs import Output
from ..supers import LAST_RETRIEVAL
from .copies import Copies, Due, strike_off
from .day_start import Ask, DayStart, Finding, Question
from .places import SHORT, Numbering

_UNACKNOWLEDGED_TRIES = 3
"""A switch that acknowledges no SUPER is taken to have had the request after this many."""


class Trial(Struct, frozen=True):
    question: Question
    retrieval: int
    digest: int = 0
    """Of the text that we expect."""
    place: int = 0
    """Of that text."""

    @property
    def count(self) -> int:
        return 2 if self.question == "wrap" else 1


class Landmark(NamedTuple):
    """A message of the day whose text no other has, if it is a probe's echo."""

    place: int
    digest: int
    probe: int = 0


class Attempt(Struct, array_like=True):
    """One sending of a trial's request."""

    probe: int
    """The one before it."""
    echo_place: int = 0
    echo_sequence: int | None = None
    acknowledged: bool = False
    disturbed: bool = False
    """Whether the switch has complained of an input since that probe's echo."""


class Trials(Struct, array_like=True):
    open: Trial | None = None
    attempt: Attempt | None = None
    """None while the open trial's request is still to be sent, or must go again."""
    silent_attempts: int = 0
    answers: dict[int, int] = {}
    """The open trial's: each text's digest, by whole retrieval number."""
    brought: list[tuple[int, int]] = []
    """The same of all the day's trials."""
    due: list[Due] = []
    """Where the answers lie that may have been lost."""
    landmark: Landmark | None = None
    spent_through: int = 0
    """The echoes of probes up to this one have been asked for, or may have been, so they prove nothing."""
    refuted: list[int] = []
    """Readings of the four digits, each as the retrieval number that it gives to place 0."""
    is_hopeless: bool = False
    """Whether the four digits cannot be tested, as the switch echoes no probe, or keeps no echo."""
    is_second_pass: bool = False
    """One reading is true, and an earlier trial's late answer may have been taken to refute it."""

    def next(self, numbering: Numbering, start: DayStart, has_gap: bool) -> Trial | Ask | None:
        """The trial that is due. A bare `Ask` needs the echo of a fresh probe first."""
        if self.open is not None:
            return self.open
        step = start.next_step(numbering) if start.is_open else None
        if isinstance(step, Ask) and step.question != "digits":
            return Trial(*step)
        is_needed = has_gap or start.is_open or numbering.assumed is not None
        if len(numbering.readings) < 2 or self.is_hopeless or not is_needed:
            return None
        landmark, untried = self.landmark, self._untried(numbering)
        if landmark is None or landmark.probe <= self.spent_through or landmark.place < numbering.floor:
            return Ask("digits")
        # The lowest is the likeliest, as the numbers may start each day at 1.
        numbers = sorted(numbering.after(reading, landmark.place) for reading in untried)
        if not numbers or not numbers[0]:
            return Ask("digits")
        return Trial("digits", numbers[0], landmark.digest, landmark.place)

    def begin(self, trial: Trial) -> None:
        if trial != self.open:
            self.open, self.answers, self.silent_attempts = trial, {}, 0
        self.attempt = None
        self.spent_through = max(self.spent_through, self.landmark.probe if self.landmark else 0)

    def ask(self, after: int, probe: int) -> None:
        """The open trial's request has been journaled, behind that probe."""
        self.attempt = Attempt(probe)
        self.due += [Due(after, probe) for _ in range(self.open.count if self.open else 0)]

    def hear_notice(self, is_acknowledgement: bool) -> None:
        if self.attempt is not None and self.attempt.echo_place:
            self.attempt.acknowledged |= is_acknowledgement
            self.attempt.disturbed |= not is_acknowledgement

    def hear_resend(self, output: Output, own: int | None, digest: int, copies: Copies) -> bool:
        """Tells whether it answers the open trial."""
        trial, shown = self.open, SHORT if output.short else LAST_RETRIEVAL + 1
        numbers = [] if trial is None else [trial.retrieval, *([0, 1] if trial.question == "wrap" else [])]
        for number in numbers:
            if number % shown == output.resend_of:
                self.answers[number] = digest
                self.brought.append((number, digest))
                strike_off(self.due, own)
                return True
        if trial is None or own is None or not any(each.covers(own) for each in self.due):
            return False
        if any(each.covers(own) for due in copies.due.values() for each in due):
            return False
        # Nothing else is due here. We have hit on a resend, and the switch names its first original.
        self.answers[trial.retrieval] = digest
        self.brought.append((output.resend_of or 0, digest))
        strike_off(self.due, own)
        return True

    def hear_echo(self, probe: int, place: int, sequence: int | None, lacks_none_since: bool) -> bool:
        """Tells whether the open trial has had all the answers that it will get."""
        for due in self.due:
            due.hear_echo(probe, place)
        attempt = self.attempt
        if attempt is None or probe < attempt.probe:
            return False
        if probe == attempt.probe:
            attempt.echo_place, attempt.echo_sequence = place, sequence
            return False
        self.attempt = None
        if not attempt.echo_place or not lacks_none_since:
            return False
        self.silent_attempts += not attempt.disturbed
        return attempt.acknowledged or self.silent_attempts >= _UNACKNOWLEDGED_TRIES

    def conclude(self, numbering: Numbering, start: DayStart) -> None:
        trial, self.open, self.attempt = self.open, None, None
        assert trial is not None
        finding: Finding = "same" if trial.digest in self.answers.values() else "other"
        finding = finding if self.answers else "nothing"
        if trial.question != "digits":
            start.findings[trial.question] = finding
            if following := self.answers.keys() & {0, 1} if trial.question == "wrap" else None:
                numbering.wraps_to = min(following)
        elif trial.retrieval not in numbering.readings_at(trial.place):
            return
        elif finding == "same":
            numbering.learn(trial.place, trial.retrieval)
            self.refuted = []
        else:
            self.refuted.append(numbering.after(trial.retrieval, -trial.place))
            if not self._untried(numbering):
                self._look_further(numbering, start)

    def _look_further(self, numbering: Numbering, start: DayStart) -> None:
        if not self.is_second_pass:
            self.refuted, self.is_second_pass = [], True
        elif numbering.wraps_to is None and SHORT in numbering.readings_at(start.place):
            # The first contact showed 0000, so all that is left is a number 0.
            numbering.wraps_to = 0
            numbering.readings = [numbering.place - start.place, *numbering.readings]
        else:
            self.give_up(numbering, start)

    def give_up(self, numbering: Numbering, start: DayStart) -> None:
        """Without experiments, digits that matched the day's count at first contact are taken as whole."""
        self.is_hopeless = True
        if numbering.floor == 1 and start.sequence in numbering.readings_at(start.place):
            numbering.learn(start.place, start.sequence)

    def has_brought(self, digest: int) -> list[int]:
        """The retrieval numbers under which a trial has brought this text."""
        return [number for number, each in self.brought if each == digest]

    def may_have_answered_at(self, place: int, copies: Copies) -> bool:
        """Whether the place may have held a lost answer, or a lost resend of one."""
        due = list(self.due)
        for asked in sorted(copies.due):
            if asked < place and any(each.covers(asked) for each in due):
                due += copies.due[asked]
        return any(each.covers(place) for each in due)

    def _untried(self, numbering: Numbering) -> list[int]:
        return [reading for reading in numbering.readings_at(0) if reading not in self.refuted]
