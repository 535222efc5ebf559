"""Every message of every Soup protocol, against bytes written out from its specification."""

import msgspec
import pytest

from ordertrail.events.protocols import protocol_named
from tests.support.desk import Desk

from .support import DIRECTIONS, PROTOCOLS, codec_of, decoded, examples


def each_example(*directions):
    cases = [
        pytest.param(protocol, direction, example, id=f"{protocol}-{direction}-{name}")
        for protocol in PROTOCOLS
        for direction in directions
        for name, example in examples(protocol, direction).items()
    ]
    return pytest.mark.parametrize(("protocol", "direction", "example"), cases)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_message_type_has_a_table(protocol, direction):
    assert examples(protocol, direction).keys() == codec_of(protocol, direction).by_name.keys()


@each_example(*DIRECTIONS)
def test_a_message_decodes_to_its_table_and_encodes_back_from_json(protocol, direction, example):
    codec = codec_of(protocol, direction)
    assert decoded(codec, example.message) == example.fields
    as_json = msgspec.json.encode(codec.decode(example.message))
    assert codec.encode(msgspec.json.decode(as_json)) == example.message


@each_example(*DIRECTIONS)
def test_a_message_reaches_its_handler_and_its_event_whole(protocol, direction, example):
    desk = Desk(protocol)
    (desk.receive if direction == "outbound" else desk.send)(example.message)
    fields = msgspec.to_builtins(codec_of(protocol, direction).decode(example.message))
    assert desk.events[-1]["message"] == fields
    assert not {"undecodable", "unknown_message"} & set(desk.anomalies())


@each_example("outbound")
def test_a_venue_message_may_grow_at_its_end(protocol, direction, example):
    codec = codec_of(protocol, direction)
    # In OUCH 5.0 the zeros first stand for an appendage length that was left off.
    assert example.fields.items() <= decoded(codec, example.message + b"\0\0more").items()
    assert protocol_named(protocol).stamp(example.message) == example.fields["timestamp"]


@each_example("outbound")
def test_a_venue_message_cut_short_is_an_anomaly_and_changes_nothing(protocol, direction, example):
    # The last byte is the only one that some editions leave off.
    cuts = [example.message[:size] for size in range(len(example.message) - 1)]
    for cut in cuts:
        with pytest.raises(ValueError, match=r"needs \d+ bytes|unknown message type"):
            codec_of(protocol, direction).decode(cut)
    desk = Desk(protocol)
    desk.receive(*cuts)
    assert desk.anomalies() == ["undecodable"] * len(cuts)
    assert desk.rows("order") == desk.rows("execution") == []


@each_example("inbound")
def test_we_may_send_a_message_only_at_its_exact_length(protocol, direction, example):
    codec = codec_of(protocol, direction)
    codec.check(example.message)
    for wrong in (example.message + b"  ", example.message[:-2]):
        with pytest.raises(ValueError, match=r"bytes?,|unknown message type"):
            codec.check(wrong)


@each_example("inbound")
def test_only_messages_that_bring_in_a_token_use_one_up(protocol, direction, example):
    reuses = example.fields["type"] in ("cancel_order", "modify_order", "trade_now", "account_query")
    assert protocol_named(protocol).new_token(example.message) == (
        None if reuses else example.fields["token"]
    )


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_only_start_of_day_starts_the_day(protocol):
    event = examples(protocol, "outbound")["system_event"].message[:-1]
    starts_day = protocol_named(protocol).starts_day
    assert starts_day(event + b"S")
    assert not starts_day(event + b"E")
    others = [e.message for name, e in examples(protocol, "outbound").items() if name != "system_event"]
    assert not any(starts_day(message[:9] + b"S" + message[10:]) for message in others)
