"""What a firm should hold after the venue's fills and people's entries. It shares no code with the fold."""

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

from ordertrail.events.journal.records import Adjusted, GapAbandoned, Received


@dataclass(frozen=True, order=True)
class Trade:
    symbol: str
    is_buy: bool
    quantity: int
    price: Fraction


@dataclass(frozen=True)
class Holding:
    net: int = 0
    paid: Fraction = Fraction(0)
    """For the shares that are held. It is negative for a short."""
    realized: Fraction = Fraction(0)

    def after(self, trade):
        shares = trade.quantity if trade.is_buy else -trade.quantity
        net = self.net + shares
        if self.net * shares >= 0:
            return Holding(net, self.paid + shares * trade.price, self.realized)
        paid = net * (self.paid / self.net if self.net * net > 0 else trade.price)
        return Holding(net, paid, self.realized + paid - self.paid - shares * trade.price)


class Unknowable(Exception):
    """The right books depend on something that the service was never told, or that this model leaves out."""


def trade_of(fill):
    return Trade(fill.order.symbol, fill.side == "buy", fill.quantity, Fraction(fill.price))


def standing_trades(session, records, requests):
    """`records` are the venue session's, in the journal's order, and `requests` are by their reasons."""
    adjusted = {requests[each.reason].exec_id for each in records if type(each) is Adjusted}
    fills = session.market.books.fills
    untouched = [trade_of(fill) for fill in fills if not fill.broken and fill.exec_id not in adjusted]
    return untouched + (_adjusted_trades(session, records, requests, adjusted) if adjusted else [])


def _adjusted_trades(session, records, requests, exec_ids):
    """Whoever spoke last is right, but that a fill which stands is not entered again."""
    said = session.about_fills(exec_ids)
    gave_up = any(type(each) is GapAbandoned for each in records)
    if gave_up and len(said) > len({fields["match"] for fields in said.values()}):
        raise Unknowable
    standing, sides = {}, defaultdict(set)
    held, booked, given_up = set(), set(), 0
    for record in records:
        if type(record) is Adjusted:
            _enter(standing, sides, requests[record.reason])
            continue
        if type(record) is Received:
            held.update(range(record.first, record.first + len(record.messages)))
        elif type(record) is GapAbandoned:
            given_up = max(given_up, record.last)
        ready = given_up
        while ready + 1 in held:
            ready += 1
        for number in sorted(number for number in held & said.keys() - booked if number <= ready):
            booked.add(number)
            _hear(standing, sides, said[number])
    if said.keys() - booked:
        raise Unknowable
    return list(standing.values())


def _hear(standing, sides, fields):
    fill = fields["fill"]
    key = (fill.exec_id, fill.side == "buy")
    if fields["type"] == "broken_trade":
        standing.pop(key, None)
    elif fields["type"] == "executed" or key in standing:
        standing[key] = replace(trade_of(fill), quantity=fields["shares"], price=Fraction(fields["price"]))
        sides[fill.exec_id].add(key[1])


def _enter(standing, sides, request):
    asked, key = request.asked, (request.exec_id, request.is_buy)
    if asked.kind == "fill":
        sides[request.exec_id].add(request.is_buy)
        standing.setdefault(key, Trade(request.symbol, request.is_buy, asked.quantity, Fraction(asked.price)))
    elif len(sides[request.exec_id]) > 1 and not request.names_order:
        raise Unknowable
    elif key in standing and asked.kind == "break":
        del standing[key]
    elif key in standing:
        price = standing[key].price if asked.price is None else Fraction(asked.price)
        standing[key] = replace(standing[key], quantity=asked.quantity or standing[key].quantity, price=price)
