"""Each codec on any bytes, and its `encode` on any JSON. The only refusal is ValueError."""

from contextlib import suppress
from typing import Any

import msgspec

from ordertrail.events.journal.records import Received, Sent
from ordertrail.events.protocols import PROTOCOL_NAMES, protocol_named
from tests.events.protocols.support import DIRECTIONS, PROTOCOLS, codec_of
from tests.support.ctci import output

from . import samples
from .ctci_stories import STORIES
from .steps import joined, parts_of, variant_of


def run(data):
    protocol = protocol_named(variant_of(data, PROTOCOL_NAMES))
    for part in parts_of(data):
        protocol.stamp(part)
        for codec in (protocol.outbound, protocol.inbound):
            _read(protocol, codec, part)
            if (fields := _json_object(part)) is not None:
                with suppress(ValueError):
                    _read(protocol, codec, codec.encode(fields))


def _read(protocol, codec, message):
    with suppress(ValueError):
        msgspec.json.encode(codec.decode(message))
    try:
        codec.check(message)
    except ValueError:
        return
    if codec is protocol.inbound:
        protocol.new_token(message)


def _json_object(text):
    """As the HTTP route reads a body."""
    try:
        return msgspec.json.decode(text, type=dict[str, Any])
    except (ValueError, RecursionError):
        return None


def seeds():
    for protocol, direction, message in _messages():
        parts = [message]
        with suppress(ValueError):
            parts.append(msgspec.json.encode(codec_of(protocol, direction).decode(message)))
        yield joined(PROTOCOL_NAMES.index(protocol), parts)


def _messages():
    for protocol in PROTOCOLS:
        for direction in DIRECTIONS:
            yield from ((protocol, direction, each) for each in samples.table_messages(protocol, direction))
    yield from (("ctci", "inbound", each) for each in samples.CTCI_SUPERS)
    for step in dict.fromkeys(step for story in STORIES for step in story):
        if step.startswith(b"S"):
            yield "ctci", "inbound", step[1:]
        elif step.startswith(b"B"):
            yield "ctci", "outbound", output(1, 1, [step[1:].decode()])
    for seed in range(16):
        inputs, records = samples.ctci_day(seed)
        yield from (("ctci", "inbound", each) for each in inputs)
        for record in records:
            if isinstance(record, Sent):
                yield "ctci", "inbound", record.message
            elif isinstance(record, Received):
                yield "ctci", "outbound", record.messages[0]
