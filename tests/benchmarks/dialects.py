"""The benchmark's day in each protocol, and the limits under which it is traded."""

from ordertrail.events.journal.records import Limit
from ordertrail.events.money import SCALE
from ordertrail.events.protocols import protocol_named

from .day import framed, login_accepted

MAIN = "ouch-5.0"
LIMITS = {"buy": 10**11, "sell": 10**11, "open_value": 10**11, "net_shares": 10**6}
"""Each is watched all day, and none is reached."""

_KEPT = ("timestamp", "side", "shares", "symbol", "price", "match", "firm", "order_reference")


def limits():
    amounts = {name: amount * SCALE for name, amount in LIMITS.items() if name != "net_shares"}
    return [
        Limit("FIRM", currency, net_shares=LIMITS["net_shares"], **amounts) for currency in ("SEK", "USD")
    ]


def translated(messages, protocol):
    """From OUCH 4.2. Where a protocol has no such message, the order is left as it was."""
    if protocol == "ouch-4.2":
        return messages
    source, target = protocol_named("ouch-4.2").outbound, protocol_named(protocol).outbound
    has_refs = protocol in ("ouch-5.0", "ouch-nordic-5")
    first_tokens, result = {}, []
    for message in messages:
        old = source.decode(message)
        layout = target.by_name.get(old["type"])
        if layout is None:
            if old["type"] == "replaced":
                first_tokens[old["token"]] = first_tokens.get(old["previous_token"], old["previous_token"])
            continue
        new = {name: old[name] for name in (*_KEPT, "event") if name in old and name in layout.names}
        for name in {"token", "previous_token"} & old.keys():
            token = first_tokens.get(old[name], old[name])
            new[name] = str(int(token[1:])) if has_refs else token
        if "client_order_id" in layout.names:
            new["client_order_id"] = old["token"]
        if "nordic" in protocol and "symbol" in new:
            new["symbol"] = str(1 + int(new["symbol"][1:]))
        result.append(layout.encode(new))
    return result


def stream_of(messages, protocol):
    if protocol_named(protocol).transport == "soupbintcp":
        return login_accepted() + framed(messages)
    return b"A%10s%10d\n" % (b"BENCH", 1) + b"".join(b"S%b\n" % message for message in messages)
