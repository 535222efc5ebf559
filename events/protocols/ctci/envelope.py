"""The TCP/IP envelope of appendix A, and the control messages on its channel 0.

length 2 | version "10" | time HHMMSSCC | channel 1 | type 3 | data | sentinel "UU"
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ...times import EASTERN, MILLISECOND, SECOND, day_of, midnight

LAST_CHANNEL = 63
NOT_CONFIGURED, READY, NOT_READY = 0, 1, 2
SHORTEST, LONGEST = 18, 1042

_STATE_NAMES = {NOT_CONFIGURED: "not_configured", READY: "ready", NOT_READY: "not_ready"}
_CONTROL_NAMES = {
    b"LGQ": "logon",
    b"LGR": "logon_response",
    b"HBQ": "heartbeat_query",
    b"HBR": "heartbeat_response",
    b"FLO": "flow_control",
    b"LCQ": "channel_state_query",
    b"LCR": "channel_state_response",
}


class Envelope(NamedTuple):
    channel: int
    type: bytes
    data: bytes


class BadEnvelope(Exception):
    """Nothing after it on the connection can be trusted."""


class Deframer:
    def __init__(self) -> None:
        self.unfinished = b""
        """After BadEnvelope, everything from the bad one on."""

    def feed(self, data: bytes) -> Iterator[Envelope]:
        data = self.unfinished + data
        start = 0
        try:
            while len(data) - start >= 2:
                length = data[start] << 8 | data[start + 1]
                if not SHORTEST <= length <= LONGEST:
                    raise BadEnvelope(f"an envelope has the length {length}, not {SHORTEST} to {LONGEST}")
                whole = data[start : start + length]
                if len(whole) < length:
                    break
                if not whole.endswith(b"UU"):
                    raise BadEnvelope(f"an envelope ends with {whole[-2:]!r}, not the sentinel UU")
                start += length
                yield Envelope(whole[12], whole[13:16], whole[16:-2])
        finally:
            self.unfinished = data[start:]


def pack(envelope: Envelope, time: int) -> bytes:
    seconds, rest = divmod((time - midnight(day_of(time, EASTERN), EASTERN)) % (86_400 * SECOND), SECOND)
    stamp = (seconds // 3600, seconds // 60 % 60, seconds % 60, rest // (10 * MILLISECOND))
    length = (SHORTEST + len(envelope.data)).to_bytes(2)
    return b"%b10%02d%02d%02d%02d%c%b%bUU" % (length, *stamp, *envelope)


def logon(logon_id: str, states: Mapping[int, int]) -> Envelope:
    return Envelope(0, b"LGQ", logon_id.encode("ascii").ljust(10) + _state_table(states))


def logon_response(states: Mapping[int, int]) -> Envelope:
    return Envelope(0, b"LGR", _state_table(states))


def heartbeat_query() -> Envelope:
    return Envelope(0, b"HBQ", bytes(10))


def flow_control(channel: int, state: int) -> Envelope:
    return Envelope(0, b"FLO", bytes((channel, state)))


def state_query(channel: int) -> Envelope:
    return Envelope(0, b"LCQ", bytes((channel,)) + bytes(9))


def answer_to(query: Envelope, states: Mapping[int, int]) -> Envelope | None:
    """What either side owes the other for a heartbeat or a channel state query."""
    if query.type == b"HBQ":
        return Envelope(0, b"HBR", query.data[:10].ljust(10, b"\0"))
    if query.type == b"LCQ" and query.data:
        channel = query.data[0]
        state = states.get(channel, NOT_CONFIGURED) if channel else READY
        return Envelope(0, b"LCR", bytes((channel, state)) + query.data[2:10].ljust(8, b"\0"))
    return None


def states_in(control: Envelope) -> dict[int, int]:
    """What a control message says of its sender's channels."""
    if control.type in (b"LGQ", b"LGR"):
        table = control.data[-64:] if control.type == b"LGR" else control.data[10:]
        return dict(enumerate(table[1:], 1))
    if control.type in (b"FLO", b"LCR") and len(control.data) >= 2:
        return {control.data[0]: control.data[1]}
    return {}


def describe_control(control: Envelope) -> dict[str, Any]:
    """Leaves out the logon identifier, which is all that CTCI has for a password."""
    fields: dict[str, Any] = {"type": _CONTROL_NAMES.get(control.type, "unknown_control")}
    states = {
        str(channel): _STATE_NAMES.get(state, state)
        for channel, state in states_in(control).items()
        if state != NOT_CONFIGURED or control.type == b"LCR"
    }
    return fields | {"channels": states} if states else fields


def _state_table(states: Mapping[int, int]) -> bytes:
    return bytes([READY, *(states.get(channel, NOT_CONFIGURED) for channel in range(1, LAST_CHANNEL + 1))])
