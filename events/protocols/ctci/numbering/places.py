"""From one message to the next.

A step is taken when both numbers agree on it. Where they do not, the retrieval number decides, unless it
has plainly started afresh.
"""

from typing import NamedTuple

from msgspec import Struct

from ..inputs import LAST_NUMBER
from ..outputs import Output
from ..supers import LAST_RETRIEVAL

NEAR = 1_000
"""How far back a repeat may lie."""
SHORT = 10_000
"""Four digits come round again after this many messages."""

_FAR = 5_000
"""A live connection does not lose this many in a row."""
_LAPS = range(-7, 14)
"""Wraps of the sequence number that may lie between two messages."""
_UNCOUNTED = "the retrieval numbers cannot tell how many messages an outage hid"


class Placed(NamedTuple):
    place: int
    unclear: str | None = None
    """Why messages may be missing that no gap shows."""


class Numbering(Struct, array_like=True):
    place: int = 0
    """The highest so far."""
    sequence: int = 0
    """That of the message at `place`."""
    readings: list[int] = []
    """Every whole retrieval number that the message at `place` may have."""
    floor: int = 1
    """Messages before this place were numbered in another series, and cannot be retrieved."""
    interrupted: bool = True
    """Whether the line has been down since the last message."""
    reverting: bool = False
    """Whether we have asked for start-of-day numbering, and not yet seen it."""
    wraps_to: int | None = None
    """The retrieval number after 65535. Section 3.1.3 says 1, which holds until we know, and 3.1.4 says 0."""
    resends_keep_numbers: bool | None = None
    """Whether a resend bears its original's retrieval number, and so has no place of its own."""
    assumed: int | None = None
    """The reading, at place 0, by which we counted an outage, until an experiment has shown the true one."""
    has_assumed_kept: bool = False
    """Whether we have counted an outage as if they did, before any resend had shown it."""

    # What the switch tells us: retrieval numbers, and the places that they stand for.

    @property
    def cycle(self) -> int:
        """How many retrieval numbers there are."""
        return LAST_RETRIEVAL + (self.wraps_to == 0)

    def after(self, retrieval: int, steps: int) -> int:
        lowest = 0 if self.wraps_to == 0 else 1
        return (retrieval + steps - lowest) % self.cycle + lowest

    def wholes(self, shown: int, short: bool) -> list[int]:
        """The retrieval numbers that a trailer's digits may stand for."""
        if not short:
            return [self.after(shown, 0)]
        return [whole for whole in range(shown, LAST_RETRIEVAL + 1, SHORT) if whole or self.wraps_to == 0]

    def readings_at(self, place: int) -> list[int]:
        return [self.after(reading, place - self.place) for reading in self.readings]

    def retrieval_of(self, place: int) -> int | None:
        """None unless it is certain, and the switch can still have the message."""
        if len(self.readings) != 1 or place < max(self.floor, self.place - LAST_RETRIEVAL + 1):
            return None
        return self.readings_at(place)[0]

    def place_of(self, retrieval: int, short: bool, before: int) -> int | None:
        """The nearest place before `before` that may have this retrieval number."""
        wholes = self.wholes(retrieval, short)
        back = [(at - whole - 1) % self.cycle + 1 for at in self.readings_at(before) for whole in wholes]
        return before - min(back) if back else None

    def places_shown_as(self, retrieval: int, before: int) -> list[int]:
        """Every place of the day that a 4-digit retrieval number may mean, nearest first."""
        places = (self.place_of(whole, False, before) for whole in self.wholes(retrieval, True))
        return sorted((place for place in places if place and place >= self.floor), reverse=True)

    # What we infer: the switch's habits, and then the next message's place.

    def notice_wrap(self, output: Output) -> None:
        """The sequence number shows whether a 0 lay in the wrap."""
        if self.wraps_to is not None:
            return
        if output.retrieval == 0 and not output.short:
            self.wraps_to = 0
            return
        ahead = self._ahead(output)
        if not ahead or output.retrieval in (None, output.resend_of):
            return
        if fitting := self._fitting(output, ahead):
            self.wraps_to = 1 if max(fitting) <= ahead else None
            return
        otherwise = [step for step in self._agreed_steps(output, ahead) if step > 0]
        self.wraps_to = 0
        if fitting := self._fitting(output, ahead):
            if otherwise:
                # In four digits, a 0 and a whole lap of the sequence number look alike.
                self.assumed = self.after(fitting[0], -self.place - ahead)
                self.learn(self.place + ahead, output.retrieval or 0, output.short)
        elif otherwise or output.short or not any(step > 0 for step in self._agreed_steps(output, ahead)):
            self.wraps_to = None

    def notice_kept_number(self, output: Output) -> bool:
        """Tells whether this is a resend under its original's retrieval number."""
        if output.resend_of is None or output.resend_of != output.retrieval or not self.readings:
            return False
        ahead = self._ahead(output)
        # One that was overtaken is nearly a lap ahead, where four digits can fit by chance.
        is_ahead = ahead and ahead <= LAST_NUMBER - NEAR and self._fitting(output, ahead)
        is_next = self._fitting(output, 1) or is_ahead
        if is_next and not (output.short and self.resends_keep_numbers):
            return False
        self.resends_keep_numbers = True
        if ahead == 1 and output.sequence:
            self.sequence = output.sequence
        return True

    def notice_own_number(self) -> str | None:
        """A resend has come under a number of its own. Returns what that leaves unclear."""
        self.resends_keep_numbers = bool(self.resends_keep_numbers)
        return _UNCOUNTED if self.has_assumed_kept and not self.resends_keep_numbers else None

    def locate(self, output: Output, is_news: bool, lacks_first: bool, awaits_resends: bool) -> Placed:
        """Not for the first contact. `is_news`: it is not marked as a copy, and its body is new."""
        ahead = self._ahead(output)
        if output.retrieval is None or not self.readings:
            return self._by_sequence(output, ahead, is_news)
        for steps in (ahead, 1, 0 if output.is_copy else None):
            if steps is not None and self._fitting(output, steps):
                return self._step(output, steps)
        is_new_first = output.sequence == 1 and not lacks_first
        may_be_afresh = output.sequence == output.retrieval and (self.reverting or is_new_first)
        if not may_be_afresh and (placed := self._past_kept_resends(output, ahead or 0, awaits_resends)):
            return placed
        agreed = [] if ahead is None else self._agreed_steps(output, ahead)
        if output.sequence == output.retrieval and (
            self.reverting or (is_news and (is_new_first or not agreed))
        ):
            return self._start_afresh(output, output.sequence or 1, [output.sequence or 1])
        if agreed:
            return self._step(output, min(agreed, key=abs), _UNCOUNTED if len(agreed) > 1 else None)
        return self._by_retrieval(output, ahead)

    def move(self, output: Output, steps: int, readings: list[int]) -> None:
        self.place += steps
        self.sequence = output.sequence or (self.sequence + steps - 1) % LAST_NUMBER + 1
        self.readings = readings
        self.interrupted = False

    # What an experiment has shown.

    def learn(self, place: int, retrieval: int, short: bool = False) -> None:
        self.readings = [self.after(whole, self.place - place) for whole in self.wholes(retrieval, short)]

    def check_assumed(self) -> str | None:
        """Returns what is unclear, if we counted an outage by a reading that has turned out wrong."""
        if self.assumed is None or len(self.readings) != 1:
            return None
        assumed, self.assumed = self.assumed, None
        return None if self.readings_at(0) == [assumed] else _UNCOUNTED

    def _ahead(self, output: Output) -> int | None:
        return None if output.sequence is None else (output.sequence - self.sequence) % LAST_NUMBER

    def _fitting(self, output: Output, steps: int) -> list[int]:
        """The readings that the message has, if it lies this many places on."""
        shown = SHORT if output.short else LAST_RETRIEVAL + 1
        moved = (self.after(reading, steps) for reading in self.readings)
        return [whole for whole in moved if whole % shown == output.retrieval]

    def _agreed_steps(self, output: Output, ahead: int) -> list[int]:
        # Four digits agree by chance too easily to read a whole lap into them while the line is up.
        laps = _LAPS if self.interrupted or not output.short else (-1,)
        steps = (ahead + lap * LAST_NUMBER for lap in laps)
        return [step for step in steps if self.place + step > 0 and self._fitting(output, step)]

    def _step(self, output: Output, steps: int, unclear: str | None = None) -> Placed:
        if steps <= 0:
            return Placed(self.place + steps)
        if output.sequence and (output.sequence - self.sequence - steps) % LAST_NUMBER:
            self.reverting = False
        if unclear:
            self.move(output, steps, self.wholes(output.retrieval or 0, output.short))
        else:
            self.move(output, steps, self._fitting(output, steps))
        return Placed(self.place, unclear)

    def _past_kept_resends(self, output: Output, ahead: int, awaits_resends: bool) -> Placed | None:
        """Each that we missed has used up a sequence number only. In four digits, so does a whole lap."""
        if not (awaits_resends if self.resends_keep_numbers is None else self.resends_keep_numbers):
            return None
        if ahead > LAST_NUMBER - NEAR:
            # Later messages have overtaken it.
            back = (steps for steps in range(ahead - LAST_NUMBER, 1) if self._fitting(output, steps))
            return next((Placed(self.place + steps) for steps in back if self.place + steps > 0), None)
        for steps in range(ahead - 1, max(0, ahead - NEAR), -1) if ahead < _FAR else ():
            if fitting := self._fitting(output, steps):
                self.has_assumed_kept |= output.short and self.interrupted
                may_lack_0 = self.wraps_to is None and max(fitting) <= steps
                return self._step(output, steps, _UNCOUNTED if may_lack_0 else None)
        return None

    def _by_retrieval(self, output: Output, ahead: int | None) -> Placed:
        wholes = self.wholes(output.retrieval or 0, output.short)
        distances = [(whole - reading) % self.cycle for whole in wholes for reading in self.readings]
        forward, back = min(distances), min(-distance % self.cycle for distance in distances)
        if ahead == 1 and not (output.is_copy or self.interrupted or 0 < forward < _FAR):
            return self._start_afresh(output, 1, wholes)
        if back < min(NEAR, forward + 1):
            return Placed(self.place - back)
        if output.short and self.interrupted:
            self.move(output, forward, wholes)
            return Placed(self.place, _UNCOUNTED)
        return self._step(output, forward)

    def _by_sequence(self, output: Output, ahead: int | None, is_news: bool) -> Placed:
        steps = 1 if ahead is None else ahead
        if steps > NEAR and (self.reverting or (output.sequence == 1 and is_news)):
            steps, self.reverting = output.sequence or 1, False
        elif steps > LAST_NUMBER - min(NEAR, self.place):
            steps -= LAST_NUMBER
        if steps <= 0:
            return Placed(self.place + steps)
        self.move(output, steps, self.readings_at(self.place + steps))
        if output.retrieval is not None:
            self.learn(self.place, output.retrieval, output.short)
        return Placed(self.place)

    def _start_afresh(self, output: Output, steps: int, readings: list[int]) -> Placed:
        may_hide = self.interrupted and not self.reverting
        self.floor, self.reverting = self.place + 1, False
        self.move(output, steps, readings)
        return Placed(self.place, "the switch renumbered its output during an outage" if may_hide else None)
