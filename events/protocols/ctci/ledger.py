"""What we have sent on a station in the present series of input numbers, and what became of it.

A series ends at the wrap, at a reset, and when checking is suspended or resumed. Within one the switch
takes each number at most once, which is all that makes a resend safe. So nothing outlives its series.
"""

from typing import Literal

from msgspec import Struct

Category = Literal["application", "admin", "probe", "super", "filler"]


class Entry(Struct, array_like=True):
    category: Category
    time: int
    """When it was first journaled."""
    sent_number: int
    text: bytes | None = None
    """Without its trailer, for as long as it may go again."""
    is_entry: bool = False
    """Whether it enters an order, so that the books tell when it has been answered."""
    probe: int = 0
    """For a probe, its count among the day's; for a SUPER, that of the probe before it."""
    sends: int = 1
    last_sent: int = 0
    refused: bool = False
    """Its first transmission got INVALID MSG SEQ NO."""
    replaced: bool = False
    """A filler has gone in its stead, so it never goes again itself."""
    arrived_by: int = 0
    """The place of the output that showed its number to be used, or 0."""


class Ledger(Struct, array_like=True):
    next: int = 1
    entries: dict[int, Entry] = {}
    wanted: dict[int, bool] = {}
    """Numbers that the switch lacks, each with whether it has said so since we last sent it."""
    passed: int = 0
    """The switch has had every number up to this one, or has it in its table of gaps."""
    last_at_risk: int = 0
    """The newest message of the user's. A SUPER could hide its loss until it is `passed`."""
    last_probe: int = 0
    repeated_probe: int = 0
    """The last that got SEQ NO REPEATED. A reset erases gaps, so it takes a second one to dispute."""
    last_refused: int = 0
    strikes: int = 0
    """How often in a row sending the refused messages again has not helped."""
    strike_after: int = 0
    disputed: bool = False
    """The switch's numbering is not ours."""
    checking: bool = True
    """False while we have suspended it."""
    has_checked: bool | None = None
    """Whether the switch checks this station's input numbers at all, once it has shown that."""
    closed: bool = False
    """Between GOOD NIGHT and GOOD MORNING."""

    @property
    def is_blocked(self) -> bool:
        return self.last_refused > self.passed

    @property
    def has_unconfirmed(self) -> bool:
        return self.last_at_risk > self.passed

    def confirm(self, number: int) -> None:
        if number > self.passed:
            self.passed, self.strikes = number, 0

    def unconfirmed(self) -> list[Entry]:
        return [entry for number, entry in self.entries.items() if number > self.passed]

    def next_series(self, number: int) -> "Ledger":
        return Ledger(number, checking=self.checking, closed=self.closed)
