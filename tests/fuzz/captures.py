"""`decode` and `import` on any files, one after another. The only refusal is UnusableInput."""

import gzip
import io
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import dpkt

from ordertrail.events.journal.records import Received
from ordertrail.events.protocols import PROTOCOL_NAMES, protocol_named
from ordertrail.events.protocols.ctci.inputs import numbered
from ordertrail.service.cli.files import decode
from ordertrail.service.cli.options import Format
from ordertrail.service.errors import UnusableInput
from tests.events.protocols.support import PROTOCOLS
from tests.service.importing import wire
from tests.support.ctci import enveloped

from . import samples
from .books import check_journal
from .steps import joined, parts_of, variant_of

_MOST_FILES = 3


def run(data):
    protocol = variant_of(data, PROTOCOL_NAMES)
    with TemporaryDirectory() as folder:
        scratch = wire.Scratch(Path(folder))
        paths = [scratch.file(content) for content in parts_of(data)[:_MOST_FILES]]
        output = io.TextIOWrapper(io.BytesIO(), "utf-8")
        with suppress(UnusableInput), redirect_stdout(output), redirect_stderr(output):
            decode(paths, protocol, list(Format)[len(data) % len(Format)], packets=True)
        for path in paths:
            with suppress(UnusableInput):
                scratch.take(path, protocol=protocol)
        if scratch.journal.exists():
            check_journal(scratch.batches())


def seeds():
    for protocol in PROTOCOLS:
        yield from (joined(PROTOCOL_NAMES.index(protocol), files) for files in _soup_files(protocol))
    yield from (joined(PROTOCOL_NAMES.index("ctci"), files) for files in _ctci_files())


def _soup_files(protocol):
    frame = wire.packet if protocol_named(protocol).transport == "soupbintcp" else wire.line
    day = wire.day_of(protocol, 6)
    stream = wire.stream(day, frame=frame)
    talk = wire.Talk(("2001:db8::1", 15000), ("2001:db8::2", 4000)) if "5" in protocol else wire.Talk()
    frames = talk.login(frame=frame) + talk.client(frame(b"U", samples.round_trip(protocol)[0]))
    frames += talk.each(day, frame) + talk.close()
    yield [wire.stream(day, 4, frame=frame), stream]
    yield [gzip.compress(stream, mtime=0)]
    yield [wire.pcap(frames[:7] + frames[8:]), _pcapng(frames)]
    yield [wire.pcap(frames[6:], link=101, wrap=bytes)]
    if frame is wire.line:
        yield [b"\r\n".join(day), b"\n".join(day).decode().encode("utf-16")]
    else:
        yield [b"".join(len(message).to_bytes(2) + message for message in day)]


def _ctci_files():
    inputs, day = samples.ctci_day(1)
    outputs = [enveloped(1, b"CMS" + each.messages[0]) for each in day if isinstance(each, Received)][:4]
    talk = wire.Talk()
    frames = talk.handshake() + talk.client(enveloped(0, b"LGQABCD      " + b"\1" * 64))
    frames += talk.venue(enveloped(0, b"LGR" + b"\1" * 64))
    frames += talk.client(enveloped(1, b"CMS" + numbered(inputs[0], 1)))
    frames += talk.venue(b"".join(outputs), size=200)
    yield [b"".join(outputs[2:]), b"".join(outputs)]
    yield [wire.pcap(frames[:-2] + frames[-1:]), _pcapng(frames)]


def _pcapng(frames):
    file = io.BytesIO()
    writer = dpkt.pcapng.Writer(file)
    for time, ip in frames:
        writer.writepkt(wire.ethernet(ip), time / 10**9)
    return file.getvalue()
