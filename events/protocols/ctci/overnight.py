"""Messages of the day before that come under today's numbers, after a cut or from the switch's queue.

They keep their places here, so that no gap opens, and are handed back to their own day. The session
machine journals that in both days, as each day folds from its own records.
"""

from typing import Literal

from msgspec import Struct

from .outputs import Output

UNDATED = "messages from a cut that spans the night may belong to the day before"
MAY_LACK = "messages from a cut that spans the night may belong to this day"
OF_AN_EARLIER_DAY = (
    "messages dated an earlier day are booked on this one, as they are not of the journal's day before"
)
LACKING = 0
"""Handed back in place of a message: the day before may lack some."""


class Overnight(Struct, array_like=True):
    is_spanned: bool = False
    """Whether any of today's places may hold a message of the day before."""
    last: int = 0
    """The queue is first in, first out, so all places up to this one do."""
    today_from: int = 0
    """The first place after `last` that is known to be today's."""
    has_todays_date: bool = False
    has_earlier_dates: bool = False
    """Whether we have booked messages of an earlier date, for which the journal has no day to take them."""
    to_hand_back: dict[int, bytes] = {}
    """By place."""
    taken_back: set[int] = set()
    """In the day before: the later day's places that it has been given."""

    def hear_original(self, place: int, is_of_day_before: bool) -> None:
        if is_of_day_before:
            self.extend_to(place)
        elif place > self.last:
            self.today_from = min(place, self.today_from or place)

    def extend_to(self, place: int) -> None:
        self.is_spanned, self.last = True, max(self.last, place)
        if self.today_from <= self.last:
            self.today_from = 0

    def day_of(self, place: int, output: Output, day_before: str) -> Literal["before", "today", "either"]:
        if output.day == day_before:
            return "before"
        if output.resend_of is None or not self.is_spanned or 0 < self.today_from <= place:
            return "today"
        # A resend may be dated when it is resent.
        return "before" if place <= self.last else "either"
