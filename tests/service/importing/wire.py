"""Builds streams and captures, with dpkt rather than our own code, and reads back what an import did."""

import io
import socket
from decimal import Decimal
from functools import cache
from types import SimpleNamespace

import dpkt

from ordertrail.events.fold.emit import EventSink
from ordertrail.events.times import EASTERN, HOUR, MILLISECOND, midnight
from ordertrail.recovery.replay import load_day
from ordertrail.service.importing import importer
from ordertrail.service.importing.model import Target
from ordertrail.service.importing.progress import Progress
from ordertrail.service.journals import open_journal
from tests.support.venue import Venue

DAY = "2026-03-17"
OPENING = midnight(DAY, EASTERN) + 9 * HOUR
PASSWORD = b"hunter2xyz"
VENUE = ("192.0.2.1", 15000)


@cache
def day_of(protocol="ouch-4.2", count=200, seed=1):
    """Start of Day, and then trading."""
    venue = Venue(protocol, seed=seed)
    venue.port.release(count - 1)
    return list(venue.messages)


def packet(kind, payload=b""):
    return (len(payload) + 1).to_bytes(2) + kind + payload


def line(kind, payload=b""):
    return kind + payload + b"\n"


def login_request(frame=packet):
    return frame(b"L", b"USER01" + PASSWORD + b" " * 10 + b"1".rjust(20 if frame is packet else 10))


def accepted(first=1, session=b"DAY1", frame=packet):
    return frame(b"A", session.rjust(10) + str(first).encode().rjust(20 if frame is packet else 10))


def sequenced(messages, frame=packet):
    return b"".join(frame(b"S", message) for message in messages)


def stream(messages, first=1, session=b"DAY1", frame=packet):
    """From message `first` on, after a login."""
    return accepted(first, session, frame) + sequenced(messages[first - 1 :], frame)


class Talk:
    """One TCP connection. Each method returns frames, as (nanoseconds, IP packet)."""

    def __init__(self, venue=VENUE, client=("192.0.2.2", 40000), start=OPENING, sequence=1000):
        self.ends = {True: venue, False: client}
        self.next = {True: sequence, False: 5000}
        self.time = start

    def handshake(self):
        syn = self._frame(False, b"", dpkt.tcp.TH_SYN)
        return [syn, self._frame(True, b"", dpkt.tcp.TH_SYN | dpkt.tcp.TH_ACK)]

    def login(self, first=1, session=b"DAY1", frame=packet):
        request = self.handshake() + self.client(login_request(frame))
        return request + self.venue(accepted(first, session, frame))

    def venue(self, data, size=1400):
        return [self._frame(True, data[at : at + size]) for at in range(0, len(data), size)]

    def client(self, data):
        return [self._frame(False, data)]

    def each(self, messages, frame=packet):
        return [one for message in messages for one in self.venue(frame(b"S", message))]

    def close(self):
        return [self._frame(True, b"", dpkt.tcp.TH_FIN | dpkt.tcp.TH_ACK)]

    def _frame(self, from_venue, data, flags=dpkt.tcp.TH_ACK):
        (sender, sport), (receiver, dport) = self.ends[from_venue], self.ends[not from_venue]
        numbers = {"seq": self.next[from_venue] % 2**32, "ack": self.next[not from_venue] % 2**32}
        tcp = dpkt.tcp.TCP(sport=sport, dport=dport, flags=flags, data=data, **numbers)
        self.next[from_venue] += len(data) + bool(flags & (dpkt.tcp.TH_SYN | dpkt.tcp.TH_FIN))
        self.time += MILLISECOND
        if ":" in sender:
            src, dst = (socket.inet_pton(socket.AF_INET6, each) for each in (sender, receiver))
            return self.time, dpkt.ip6.IP6(src=src, dst=dst, nxt=6, hlim=64, plen=len(tcp), data=tcp)
        return self.time, dpkt.ip.IP(
            src=socket.inet_aton(sender), dst=socket.inet_aton(receiver), p=6, data=tcp
        )


def ether_type(ip):
    return b"\x08\x00" if isinstance(ip, dpkt.ip.IP) else b"\x86\xdd"


def ethernet(ip):
    return bytes(12) + ether_type(ip) + bytes(ip)


def pcap(frames, link=1, wrap=ethernet):
    file = io.BytesIO()
    writer = dpkt.pcap.Writer(file, snaplen=65535, linktype=link, nano=True)
    for time, ip in frames:
        writer.writepkt(wrap(ip), Decimal(time) / 10**9)
    return file.getvalue()


class Scratch:
    """A folder with one journal."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.journal = folder / "journal.db"
        self.notes = ""
        self._files = 0

    def file(self, content):
        self._files += 1
        path = self.folder / f"file-{self._files}"
        path.write_bytes(content)
        return path

    def take(self, *files, protocol="ouch-4.2", ports=(), **target):
        """Each file is a path or its content."""
        paths = [self.file(each) if isinstance(each, bytes) else each for each in files]
        notes = []
        target = Target(protocol, "port", DAY, **target)
        outcome = importer.import_files(paths, list(ports), target, str(self.journal), notes, Progress())
        self.notes = "\n".join(notes)
        return outcome

    def batches(self):
        with open_journal(str(self.journal)) as journal:
            return list(journal.read(0, journal.catalog().head))

    def records(self, kind):
        return [record for batch in self.batches() for record in batch.records() if isinstance(record, kind)]

    def books(self):
        sink = EventSink(raw=False)
        with open_journal(str(self.journal)) as journal:
            day = load_day(journal, journal.catalog(), DAY, sink=sink)
        return SimpleNamespace(
            sessions=[(b.venue_session, b.state.messages, not b.incomplete_because()) for b in day.books],
            anomalies=sum(book.state.anomalies for book in day.books),
            fills=sorted((e.token, e.match, e.quantity, e.price, e.broken) for e in day.executions),
            orders=sorted((o.order_id, o.status, o.open, o.executed) for b in day.books for o in b.orders),
            events=sink.take(),
            day=day,
        )
