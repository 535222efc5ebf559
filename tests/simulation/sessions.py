"""One venue session of a Soup port as the venue knows it."""

from dataclasses import dataclass, field

from ordertrail.service.simulator.market import Market


@dataclass
class Session:
    day: str
    market: Market
    withdrawn: bool = False
    """The venue moved on without waiting for us, so what we lacked is lost."""
    garbled: dict = field(default_factory=dict)
    """By number, each message as it was before it was spoilt."""
    late_breaks: list = field(default_factory=list)
    """The day and the id of each earlier fill that it broke."""
    inherits_doubt: bool = False
    """Its good-till-cancel orders come from a session that could not all be read."""

    def garble(self, chance, since):
        """Now and then spoils a message after number `since`, none of which has been sent yet."""
        messages, type_at = self.market.messages, self.market.dialect.protocol.type_at
        if len(messages) > since and chance.fault("unreadable message", 0.05):
            number = chance.randint(since + 1, len(messages))
            whole = self.garbled[number] = messages[number - 1]
            retyped = whole[:type_at] + b"?" + whole[type_at + 1 :]
            messages[number - 1] = chance.choice((retyped, whole[: chance.randrange(1, len(whole))]))

    def about_fills(self, exec_ids):
        """By number, the fields of each message about a fill with one of these ids, and that fill."""
        market, found = self.market, {}
        fills = {(fill.token, fill.exec_id): fill for fill in market.books.fills if fill.exec_id in exec_ids}
        for number, message in enumerate(market.messages, 1):
            fields = market.dialect.protocol.outbound.decode(self.garbled.get(number, message))
            if fill := fills.get((fields.get("token"), str(fields.get("match")))):
                found[number] = fields | {"fill": fill}
        return found
