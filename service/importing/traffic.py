"""Turns the bytes of every connection into Soup traffic, and judges whether it is what the user said."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ...events.protocols import protocol_named
from ...events.protocols.common.protocol import Protocol
from ...events.wording import counted, noun
from ...recovery.capture.ctci import ENVELOPE
from ...recovery.capture.model import Chunk, Connection, Loss, Messages, SessionPacket, Traffic
from ...recovery.capture.streams import SoupStream
from ..errors import UnusableInput
from .fit import Sample, best_fit, check_fit
from .reading import listed
from .sources import check_has_messages


@dataclass(slots=True)
class _Tally:
    """Of one connection."""

    size: int = 0
    messages: int = 0
    logins: int = 0
    other_packets: int = 0
    missing: int = 0
    unreadable: int = 0
    head: bytes = b""
    since_message: int = 0
    streams: dict[bool, SoupStream] = field(default_factory=dict)

    @property
    def is_soup(self) -> bool:
        return bool(self.messages or self.logins or (self.other_packets and not self.unreadable))


class SoupTraffic:
    def __init__(self, protocol: Protocol, notes: list[str]) -> None:
        self._protocol = protocol
        self._notes = notes
        self._tallies: defaultdict[Connection, _Tally] = defaultdict(_Tally)
        self._samples: defaultdict[str, Sample] = defaultdict(Sample)

    def read(self, chunks: Iterable[Chunk]) -> Iterator[Traffic]:
        for chunk in chunks:
            tally = self._tallies[chunk.connection]
            tally.size += len(chunk.data)
            tally.head = tally.head or chunk.data[:64]
            if chunk.from_venue not in tally.streams:
                tally.streams[chunk.from_venue] = SoupStream(self._protocol)
            if chunk.time is None:
                self._check_has_messages(chunk, tally)
            yield from self._counted(tally.streams[chunk.from_venue].feed(chunk), tally)
        for connection, tally in self._tallies.items():
            for stream in tally.streams.values():
                yield from self._counted(stream.finish(), tally)
            if tally.is_soup:
                self._notes += _remarks(connection, tally)
        others = {each.venue or each.name for each, tally in self._tallies.items() if not tally.is_soup}
        if others and any(tally.is_soup for tally in self._tallies.values()):
            self._notes.append(f"passed over what holds no Soup packets: {listed(sorted(others))}")

    def venues(self) -> Counter[str]:
        """The messages of each HOST:PORT that speaks Soup."""
        venues: Counter[str] = Counter()
        for connection, tally in self._tallies.items():
            if connection.venue and (tally.messages or tally.logins):
                venues[connection.venue] += tally.messages
        return venues

    def check(self) -> None:
        """Refuses a file that is not, for the most part, this protocol."""
        by_source: defaultdict[str, list[_Tally]] = defaultdict(list)
        for connection, tally in self._tallies.items():
            by_source[connection.source].append(tally)
        for source, tallies in by_source.items():
            soup = [tally for tally in tallies if tally.is_soup]
            refusal = f"{source} is not {self._protocol.name}"
            if any(ENVELOPE.match(tally.head) for tally in soup or tallies):
                raise UnusableInput(f"{refusal}: it looks like --protocol ctci")
            if not soup:
                raise UnusableInput(f"{refusal}: it holds no whole message; {_WHAT_IS_READ}")
            unreadable, size = sum(each.unreadable for each in soup), sum(each.size for each in soup)
            if 2 * unreadable > size and not any(tally.missing for tally in soup):
                share = f"{unreadable:,} of its {size:,} bytes are in no message"
                raise UnusableInput(f"{refusal}: {share}; {_WHAT_IS_READ}")
            check_fit(self._samples[source], self._protocol, source)

    def _check_has_messages(self, chunk: Chunk, tally: _Tally) -> None:
        try:
            check_has_messages(chunk.connection.source, tally.since_message, self._protocol.name)
        except UnusableInput as refusal:
            hint = "it looks like --protocol ctci" if ENVELOPE.match(tally.head) else _WHAT_IS_READ
            raise UnusableInput(f"{refusal}; {hint}") from None
        tally.since_message += len(chunk.data)

    def _counted(self, traffic: Iterator[Traffic], tally: _Tally) -> Iterator[Traffic]:
        for item in traffic:
            if isinstance(item, Messages):
                tally.messages += len(item.messages)
                tally.since_message = 0
                self._samples[item.connection.source].add(item.from_venue, item.messages)
            elif isinstance(item, Loss):
                tally.missing += item.missing
                tally.unreadable += item.unreadable
            elif isinstance(item, SessionPacket):
                tally.logins += item.type in ("login_request", "login_accepted")
                tally.other_packets += item.type != "unsequenced"
            yield item


def soup_protocol_of(chunks: list[Chunk]) -> str | None:
    """The protocol that the first bytes of a file seem to be, for a hint."""
    sample = Sample()
    for item in SoupTraffic(protocol_named("ouch-2.0"), []).read(chunks):
        if isinstance(item, Messages):
            sample.add(item.from_venue, item.messages)
    misfits, name = best_fit(sample)
    return name if 2 * misfits < len(sample.messages) else None


_WHAT_IS_READ = (
    "give a pcap or pcapng capture, the bytes that the venue sent, "
    "a log with a message on each line, or a file of length-prefixed messages"
)


def _remarks(connection: Connection, tally: _Tally) -> Iterator[str]:
    name = f"connection {connection.name}" if connection.venue else connection.name
    if tally.missing:
        lost = counted(tally.missing, "TCP byte is", "TCP bytes are")
        yield f"{name} has a gap: {lost} missing from the capture"
    if tally.unreadable:
        they_were = noun(tally.unreadable, "it was", "they were")
        stray = counted(tally.unreadable, "byte")
        yield f"{name} has {stray} outside any whole packet; {they_were} skipped"
    if left := sum(stream.unfinished for stream in tally.streams.values()):
        yield f"{name} is cut short: it ends {counted(left, 'byte')} into a packet, which was left out"
