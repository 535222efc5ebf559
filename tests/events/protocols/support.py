"""What the tests of the Soup protocols share."""

from ordertrail.events.protocols import protocol_named
from ordertrail.events.protocols.common.fields import Code

from .tables import nordic, nordic5, ouch20, ouch42, ouch50, rash

TABLES = {
    "ouch-2.0": ouch20,
    "ouch-4.2": ouch42,
    "ouch-5.0": ouch50,
    "ouch-nordic-4": nordic,
    "ouch-nordic-5": nordic5,
    "rash-1.1": rash,
}
PROTOCOLS = tuple(TABLES)
DIRECTIONS = ("outbound", "inbound")


def codec_of(protocol, direction):
    return getattr(protocol_named(protocol), direction)


def examples(protocol, direction):
    """By the name of their type."""
    return {example.fields["type"]: example for example in getattr(TABLES[protocol], direction.upper())}


def decoded(codec, message):
    """With each code as one text: the code, a space and its label."""
    return {
        name: f"{value.code} {value.label}" if isinstance(value, Code) else value
        for name, value in codec.decode(message).items()
    }


def venue(kind, token="1", **fields):
    return {"type": kind, "timestamp": 34_200_000_000_000, "token": token, **fields}


def ours(kind, token="1", **fields):
    return {"type": kind, "token": token, **fields}


# Tokens and symbols in digits suit every protocol.
TERMS = {"side": "buy", "shares": 500, "symbol": "1001", "price": "10.00", "firm": "ABCD"}


def accepted(token="1", **fields):
    return venue("accepted", token, **TERMS | fields)


def replaced(previous, token, **fields):
    return venue("replaced", token, previous_token=previous, **TERMS | fields)


def executed(token="1", shares=100, price="10.00", match=1, **fields):
    return venue("executed", token, shares=shares, price=price, match=match, **fields)


def enter_order(token="1", **fields):
    return ours("enter_order", token, **TERMS | fields)


def replace_order(previous, token, shares=500, price="10.50", **fields):
    return ours("replace_order", token, previous_token=previous, shares=shares, price=price, **fields)


def unanswered(desk):
    return desk.only("session")["unanswered"]
