"""`decode`: every message of a file as a row, in the order of the file."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...events.protocols import protocol_named
from ...events.protocols.common.protocol import Codec, Protocol
from ...events.times import SECOND, time_text
from ...recovery.capture.framing import sent_by_venue
from ...recovery.capture.model import Connection, Loss, Messages, SessionPacket, Traffic
from ..errors import UnusableInput
from .ctci_ports import CtciChunks
from .model import Decoded, Findings
from .reading import read_chunks
from .traffic import SoupTraffic

_PACKETS_KEPT = 1_000
"""For a file that turns out to hold nothing else."""


def decode_files(
    paths: list[Path], ports: list[str], protocol_name: str, packets: bool, notes: list[str]
) -> Iterator[Decoded]:
    """A file that is not this protocol still gives its rows, and then raises UnusableInput."""
    if protocol_name == "ctci":
        from .ctci import decoded

        rows = decoded(CtciChunks(paths, ports, Findings(notes), lambda _: None), notes)
    else:
        rows = _soup_rows(paths, ports, protocol_named(protocol_name), packets, notes)
    first = next(rows, None)
    if first is None:
        raise UnusableInput(f"nothing to decode: {'; '.join(notes) or 'there is no message'}")
    yield first
    yield from rows


def _soup_rows(
    paths: list[Path], ports: list[str], protocol: Protocol, packets: bool, notes: list[str]
) -> Iterator[Decoded]:
    soup = SoupTraffic(protocol, notes)
    traffic = soup.read(read_chunks(paths, ports, sent_by_venue, Findings(notes), lambda _: None))
    unshown: list[Decoded] = []
    has_messages = False
    for item, row in _rows(traffic, protocol):
        has_messages |= isinstance(item, Messages)
        if packets or not isinstance(item, SessionPacket):
            yield row
        elif not has_messages and len(unshown) < _PACKETS_KEPT:
            unshown.append(row)
    if not has_messages:
        yield from unshown
    soup.check()


def _rows(traffic: Iterable[Traffic], protocol: Protocol) -> Iterator[tuple[Traffic, Decoded]]:
    """With no login, a connection counts from 1. After a loss its numbers are unknown."""
    numbers: dict[Connection, int | None] = {}
    for item in traffic:
        if isinstance(item, Messages):
            number = numbers.setdefault(item.connection, 1) if item.from_venue else None
            for message in item.messages:
                fields = _fields(protocol.outbound if item.from_venue else protocol.inbound, message)
                if item.from_venue and "timestamp" in fields:
                    fields = {"time_of_day": _time_of_day(fields["timestamp"]), **fields}
                yield item, _row(item, number, fields.pop("type"), fields)
                number = number and number + 1
            if item.from_venue:
                numbers[item.connection] = number
        elif isinstance(item, Loss):
            if item.missing or (item.from_venue and numbers.get(item.connection)):
                sizes = {"missing_bytes": item.missing, "skipped_bytes": item.unreadable}
                yield item, _row(item, None, "gap", sizes)
            if item.from_venue and item.connection in numbers:
                numbers[item.connection] = None
        elif isinstance(item, SessionPacket):
            if item.type == "login_accepted":
                numbers[item.connection] = item.fields["next_sequence"]
            yield item, _row(item, None, item.type, item.fields)


def _fields(codec: Codec, message: bytes) -> dict[str, Any]:
    try:
        return codec.decode(message)
    except ValueError as error:
        return {"type": "undecodable", "cause": str(error), "hex": message.hex()}


def _row(item: Traffic, number: int | None, kind: str, fields: dict[str, Any]) -> Decoded:
    captured = None if item.time is None else time_text(item.time)
    name = item.connection.name if item.connection.venue else None
    return Decoded(number, "from_venue" if item.from_venue else "to_venue", captured, kind, fields, name)


def _time_of_day(stamp: int) -> str:
    seconds, fraction = divmod(stamp, SECOND)
    return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}.{fraction:09d}"
