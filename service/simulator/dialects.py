"""How each protocol words what the venue has to say, and what it cannot say at all.

The venue speaks in OUCH 4.2's field names. A dialect rewords them for another protocol's codec.
"""

from typing import Any

from ...events.protocols import protocol_named
from .listings import US, Listing

Fields = dict[str, Any]


class Dialect:
    name = "ouch-4.2"
    listings: tuple[Listing, ...] = US
    sides: tuple[str, ...] = ("sell", "sell_short", "sell_short_exempt")
    """The ways to sell."""
    features = frozenset(("replace", "modify", "correct", "reprice", "self_match", "dead", "cancel_reject"))

    def __init__(self) -> None:
        self.protocol = protocol_named(self.name)

    def token(self, number: int) -> str:
        return f"SIM{number:07d}"

    def write(self, fields: Fields) -> bytes:
        return self.protocol.outbound.encode(fields)

    def ask(self, **fields: Any) -> bytes:
        """A client's message."""
        return self.protocol.inbound.encode(fields)

    def read(self, message: bytes) -> Fields:
        """Raises ValueError for a message that cannot be read."""
        return self.protocol.inbound.decode(message)


DIALECTS: dict[str, type[Dialect]] = {dialect.name: dialect for dialect in (Dialect,)}
