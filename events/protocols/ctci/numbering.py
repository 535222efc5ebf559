"""Gives each output message its place: its position among the station's messages of the day, from 1.

Neither of a message's two numbers is enough. The sequence number starts each day at 1, but wraps at
9999 and can be reset. The retrieval number is not reset, but need not start a day at 1, wraps at
65535, and may show only its last four digits. So a step is taken when both numbers agree on it.
Where they do not, the retrieval number decides, unless it has plainly started afresh.
"""

from typing import NamedTuple

from msgspec import Struct

from .inputs import LAST_NUMBER
from .outputs import Output
from .supers import LAST_RETRIEVAL, retrieval_after

NEAR = 1_000
"""How far back a repeat may lie, and how many messages may pass unseen overnight."""

_SHORT = 10_000
_FAR = 5_000
"""A live connection does not lose this many in a row."""
_LAPS = range(-7, 14)
_UNCOUNTED = "the retrieval numbers cannot tell how many messages an outage hid"


class Placed(NamedTuple):
    place: int
    doubt: str | None = None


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
    yesterday: int | None = None
    """The last retrieval number of the day before."""
    running_on: int | None = None
    """The next sequence number, if the line stayed up over midnight and the switch keeps counting."""

    def locate(self, output: Output, is_news: bool, lacks_first: bool) -> Placed:
        """`is_news`: it is not marked as a copy, and no message before had its body."""
        if not self.place:
            return self._start(output)
        ahead = None if output.sequence is None else (output.sequence - self.sequence) % LAST_NUMBER
        if output.retrieval is None or not self.readings:
            return self._by_sequence(output, ahead, is_news)
        for steps in (ahead, 1, 0 if output.is_copy else None):
            if steps is not None and self._fitting(output, steps):
                return self._step(output, steps)
        agreed = [] if ahead is None else self._agreed_steps(output, ahead)
        is_new_first = output.sequence == 1 and not lacks_first
        if output.sequence == output.retrieval and (
            self.reverting or (is_news and (is_new_first or not agreed))
        ):
            return self._start_afresh(output, output.sequence or 1, [output.sequence or 1])
        if agreed:
            return self._step(output, min(agreed, key=abs), _UNCOUNTED if len(agreed) > 1 else None)
        return self._by_retrieval(output, ahead)

    def retrieval_of(self, place: int) -> int | None:
        """None unless it is certain, and the switch can still have the message."""
        if len(self.readings) != 1 or place < max(self.floor, self.place - LAST_RETRIEVAL + 1):
            return None
        return retrieval_after(self.readings[0], place - self.place)

    def place_of(self, retrieval: int, short: bool, before: int) -> int | None:
        """The nearest place before `before` that may have this retrieval number."""
        at_before = (retrieval_after(reading, before - self.place) for reading in self.readings)
        back = [
            (at - whole - 1) % LAST_RETRIEVAL + 1 for at in at_before for whole in _wholes(retrieval, short)
        ]
        return before - min(back) if back else None

    def places_shown_as(self, retrieval: int, before: int) -> list[int]:
        """Every place of the day that a 4-digit retrieval number may mean, nearest first."""
        places = (self.place_of(whole, False, before) for whole in _wholes(retrieval, True))
        return sorted((place for place in places if place and place >= self.floor), reverse=True)

    def learn(self, place: int, retrieval: int, short: bool) -> None:
        self.readings = [retrieval_after(whole, self.place - place) for whole in _wholes(retrieval, short)]

    def _start(self, output: Output) -> Placed:
        count = 1 if output.sequence in (None, self.running_on) else output.sequence or 1
        readings = [] if output.retrieval is None else _wholes(output.retrieval, output.short)
        since = {whole: (whole - (self.yesterday or 0) - count) % LAST_RETRIEVAL for whole in readings}
        following = [whole for whole in readings if self.yesterday and since[whole] < NEAR]
        laps = [whole for whole in readings if whole > count > 1 and (whole - count) % LAST_NUMBER == 0]
        doubt = None
        if count in readings and not following:
            readings = [count]
        elif following:
            readings = sorted({*following, *({count} & {*readings})})
        elif laps and not output.short:
            # Both numbers began the day at 1, and the sequence number has wrapped since.
            count = laps[0]
        elif readings and (laps or output.sequence is None or (self.yesterday and count > 1)):
            doubt = "the numbers cannot tell how many messages came before the day's first contact"
            if self.yesterday:
                # To count further back than yesterday's last message would book its fills again.
                count = min(count, *((whole - self.yesterday - 1) % LAST_RETRIEVAL + 1 for whole in readings))
        self._move(output, count, readings)
        return Placed(self.place, doubt)

    def _start_afresh(self, output: Output, steps: int, readings: list[int]) -> Placed:
        may_hide = self.interrupted and not self.reverting
        self.floor, self.reverting = self.place + 1, False
        self._move(output, steps, readings)
        return Placed(self.place, "the switch renumbered its output during an outage" if may_hide else None)

    def _by_sequence(self, output: Output, ahead: int | None, is_news: bool) -> Placed:
        steps = 1 if ahead is None else ahead
        if steps > NEAR and (self.reverting or (output.sequence == 1 and is_news)):
            steps, self.reverting = output.sequence or 1, False
        elif steps > LAST_NUMBER - min(NEAR, self.place):
            steps -= LAST_NUMBER
        if steps <= 0:
            return Placed(self.place + steps)
        self._move(output, steps, [retrieval_after(reading, steps) for reading in self.readings])
        if output.retrieval is not None:
            self.learn(self.place, output.retrieval, output.short)
        return Placed(self.place)

    def _agreed_steps(self, output: Output, ahead: int) -> list[int]:
        # Four digits agree by chance too easily to read a whole lap into them while the line is up.
        laps = _LAPS if self.interrupted or not output.short else (-1,)
        steps = (ahead + lap * LAST_NUMBER for lap in laps)
        return [step for step in steps if self.place + step > 0 and self._fitting(output, step)]

    def _by_retrieval(self, output: Output, ahead: int | None) -> Placed:
        wholes = _wholes(output.retrieval or 0, output.short)
        distances = [(whole - reading) % LAST_RETRIEVAL for whole in wholes for reading in self.readings]
        forward, back = min(distances), min(-distance % LAST_RETRIEVAL for distance in distances)
        if ahead == 1 and not (output.is_copy or self.interrupted or 0 < forward < _FAR):
            return self._start_afresh(output, 1, wholes)
        if back < min(NEAR, forward + 1):
            return Placed(self.place - back)
        if output.short and self.interrupted:
            self._move(output, forward, wholes)
            return Placed(self.place, _UNCOUNTED)
        return self._step(output, forward)

    def _fitting(self, output: Output, steps: int) -> list[int]:
        shown = _SHORT if output.short else LAST_RETRIEVAL + 1
        moved = (retrieval_after(reading, steps) for reading in self.readings)
        return [whole for whole in moved if whole % shown == output.retrieval]

    def _step(self, output: Output, steps: int, doubt: str | None = None) -> Placed:
        if steps <= 0:
            return Placed(self.place + steps)
        if output.sequence and (output.sequence - self.sequence - steps) % LAST_NUMBER:
            self.reverting = False
        readings = _wholes(output.retrieval or 0, output.short) if doubt else self._fitting(output, steps)
        self._move(output, steps, readings)
        return Placed(self.place, doubt)

    def _move(self, output: Output, steps: int, readings: list[int]) -> None:
        self.place += steps
        self.sequence = output.sequence or (self.sequence + steps - 1) % LAST_NUMBER + 1
        self.readings = readings
        self.interrupted = False


def _wholes(retrieval: int, short: bool) -> list[int]:
    if not short:
        return [retrieval_after(retrieval, 0)]
    return [whole for whole in range(retrieval, LAST_RETRIEVAL + 1, _SHORT) if whole]
