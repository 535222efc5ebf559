"""What the journal holds. Every record belongs to the trading day of the batch that holds it.

These types are the stored format: add a field only at the end and with a default, and never
reorder fields or reuse a tag. `time` is when we received the bytes or learned the fact.
"""

from typing import Any, Literal

from msgspec import Struct

from ..rows import Side, Status


class Instrument(Struct, array_like=True, frozen=True):
    symbol: str
    currency: str | None = None
    isin: str | None = None


class Limit(Struct, array_like=True, frozen=True):
    """One firm's thresholds in one currency. Amounts are millionths; None is no limit."""

    firm: str
    currency: str = "USD"
    buy: int | None = None
    sell: int | None = None
    blockbuster: int | None = None
    sizable: int | None = None
    open_value: int | None = None
    net_shares: int | None = None
    net_shares_by_symbol: dict[str, int] = {}
    order_value: int | None = None
    enforce: bool = False
    """Whether to refuse to send what would pass a limit."""


class OpeningPosition(Struct, array_like=True, frozen=True):
    firm: str | None
    symbol: str
    currency: str | None
    net: int
    avg_cost: int


class HeldPosition(Struct, array_like=True, frozen=True):
    firm: str | None
    symbol: str
    currency: str | None
    net: int
    cost: str
    """Of all the shares, in units of 10**-18. It is in digits, as it passes 64 bits."""
    isin: str | None = None
    is_from_file: bool = False
    """No fill has joined it yet, so a firm or a currency that it lacks is still for the venue to name."""


class CarriedOrder(Struct, array_like=True, frozen=True):
    tokens: list[str]
    firm: str | None
    symbol: str | None
    currency: str | None
    side: Side | None
    price: int | None
    open: int
    status: Status
    executed: int
    value: int
    aliases: dict[str, str] = {}
    time: int | None = None
    quantity: int | None = None
    client_ids: list[str] = []


class SessionRecord(Struct, array_like=True):
    session: str
    venue_session: str
    time: int


class Opened(SessionRecord, tag="open"):
    """The first record of a venue session. It holds all that the fold needs from the config."""

    protocol: str
    firm: str | None = None
    instruments: dict[str, Instrument] = {}
    earlier: dict[str, int] = {}
    """Recent venue sessions of this port, by id, each with the fingerprint of its first message."""
    keys: dict[str, tuple[int, int]] = {}
    """Recent idempotency keys of this port, each with its message's number and fingerprint."""
    night: bool = False
    """Whether it is a US night session, which begins on the evening before its trading day."""


class Carried(SessionRecord, tag="carry"):
    """Good-till-cancel orders from the venue session before, so that a day folds on its own."""

    orders: list[CarriedOrder]


class Received(SessionRecord, tag="recv"):
    """Venue messages with consecutive sequence numbers from `first`."""

    first: int
    messages: list[bytes]
    channel: int = 0
    fingerprints: bytes = b""
    """Each message's fingerprint, if the writer had them at hand. It spares every replay the work."""


class Unnumbered(SessionRecord, tag="loose"):
    """Venue messages that follow a `Hole`, so that their sequence numbers are unknown."""

    messages: list[bytes]
    counted_from: int = 0
    """If not 0, the number to show for the first: its place in a capture that has no login."""


class Sent(SessionRecord, tag="sent"):
    """A message to the venue. Ours are numbered from 1 in each venue session; captured ones have 0."""

    number: int
    message: bytes
    channel: int = 0
    key: str | None = None
    fingerprint: int | None = None
    """Of the message as the user gave it, where the session adds to it."""


class SendsAbandoned(SessionRecord, tag="unsent"):
    """These messages of ours are too old to send again."""

    numbers: list[int]


class GapOpened(SessionRecord, tag="gap"):
    """The venue has numbered messages up to `last`, whether or not we hold them."""

    last: int
    channel: int = 0


class GapAbandoned(SessionRecord, tag="giveup"):
    """Stop waiting for every gap that starts at or before `last`."""

    last: int
    channel: int = 0


class Hole(SessionRecord, tag="hole"):
    """An unknown number of messages is missing from `first` on; 0 when the start itself is missing."""

    first: int
    cause: str


class Differed(SessionRecord, tag="differ"):
    """The venue repeated a sequence number with other bytes than the ones we hold."""

    number: int
    message: bytes
    channel: int = 0


class Noted(SessionRecord, tag="note"):
    """A fact that only the session's protocol can read."""

    kind: str
    details: dict[str, Any] = {}


class Ended(SessionRecord, tag="end"):
    """The venue said that the session is over."""

    last: int | None = None
    """The number of its last message, where that settles a `Hole` after it."""


class Superseded(SessionRecord, tag="next"):
    """The port has moved on to a later venue session."""


class Adjusted(SessionRecord, tag="adjust", kw_only=True):
    """A person's own fill, break or correction."""

    kind: Literal["fill", "break", "correct"]
    exec_id: str
    by: str
    reason: str
    token: str | None = None
    symbol: str | None = None
    side: Side | None = None
    quantity: int | None = None
    price: int | None = None
    firm: str | None = None
    currency: str | None = None


class LimitsSet(Struct, array_like=True, tag="limits"):
    """Replaces all of the day's limits."""

    time: int
    limits: list[Limit]
    changed: bool = False
    """False where a day merely starts with the limits that there were."""


class OpeningPositionsSet(Struct, array_like=True, tag="positions"):
    """Replaces the day's opening positions, or with `more` continues the record before it."""

    time: int
    positions: list[OpeningPosition]
    more: bool = False


class OpeningPositionsMissing(Struct, array_like=True, tag="nopositions"):
    """The config names a file of opening positions, and it is not loaded."""

    time: int
    cause: str | None
    """None takes this back: the day needs no file after all."""
    is_fault: bool = True
    """False while the file is merely yet to be read."""


class PositionsCarried(Struct, array_like=True, tag="carried"):
    """Closing positions of the day before. Each replaces the one that was carried under its name."""

    time: int
    from_day: str | None
    complete: bool
    positions: list[HeldPosition]


class MarksSet(Struct, array_like=True, tag="marks"):
    """Prices by symbol. Those of other symbols stand."""

    time: int
    marks: dict[str, int]


class HaltSet(Struct, array_like=True, tag="halt"):
    """Stops a port from sending anything but cancels, or lets it send again."""

    time: int
    session: str
    halted: bool


class AlertRaised(Struct, array_like=True, tag="alert"):
    """An alert about something that the day's other records do not show."""

    time: int
    kind: str
    text: str
    session: str | None = None


Record = (
    Opened
    | Carried
    | Received
    | Unnumbered
    | Sent
    | SendsAbandoned
    | GapOpened
    | GapAbandoned
    | Hole
    | Differed
    | Noted
    | Ended
    | Superseded
    | LimitsSet
    | OpeningPositionsSet
    | HaltSet
    | AlertRaised
    | Adjusted
    | OpeningPositionsMissing
    | PositionsCarried
    | MarksSet
)
