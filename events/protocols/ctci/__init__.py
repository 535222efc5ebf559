"""CTCI, Nasdaq's Computer-to-Computer Interface: text messages through a store-and-forward switch.

`envelope`, `inputs`, `outputs`, `supers` and `notices` are the formats. `sending` folds our inputs.
`receiving` puts each output in its place, as `numbering` explains, and `booking` then applies each once.
All keep their state in `station`. What the messages do to orders is in `applications`.
"""

from ...times import EASTERN
from ..common.protocol import Protocol
from . import booking, codec, intent, notes, outputs, receiving, senders, sending
from .applications import checks

PROTOCOL = Protocol(
    name="ctci",
    zone=EASTERN,
    currency="USD",
    transport="ctci",
    outbound=codec.OUTBOUND,
    inbound=codec.Inbound(),
    type_at=0,
    handlers=[booking.apply] * 256,
    apply_sent=sending.apply_sent,
    stamp=outputs.stamp,
    starts_day=lambda message: False,
    # CTCI lets a branch and sequence be used again.
    new_token=lambda message: None,
    receive=receiving.receive,
    apply_note=notes.apply_note,
    describe=codec.describe,
    intent=intent.intent_of,
    is_harmless=senders.is_harmless,
    is_numbered=False,
    has_end_of_day=False,
    venue_totals=checks.venue_totals,
)
