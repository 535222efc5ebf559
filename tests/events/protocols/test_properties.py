"""What holds for any fields and any bytes."""

from contextlib import suppress

import msgspec
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ordertrail.events.protocols import protocol_named
from ordertrail.events.protocols.common.fields import Coded, Digits, Text
from tests.support.desk import Desk

from .support import DIRECTIONS, PROTOCOLS, codec_of, examples

thorough = settings(max_examples=60)
each_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)
each_direction = pytest.mark.parametrize("direction", DIRECTIONS)

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=20),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["code", "client"]), inner),
    max_leaves=3,
)


def values_of(kind):
    """Whatever this kind of field can read."""
    if isinstance(kind, Digits):
        raw = st.integers(0, 10**kind.width - 1).map(lambda number: b"%0*d" % (kind.width, number))
    elif isinstance(kind, Coded | Text):
        raw = st.binary(min_size=kind.width, max_size=kind.width)
    else:
        least = -(2**31) if kind.format == "i" else 0
        raw = st.integers(least, least + 256**kind.width - 1)
    return raw.map(kind.read)


@st.composite
def messages_as_fields(draw, codec):
    layout = draw(st.sampled_from(list(codec.by_name.values())))
    fields = {"type": layout.name} | {field.name: draw(values_of(field.kind)) for field in layout.fields}
    kinds = dict(getattr(layout, "options", ()))
    for name in layout.names[len(layout.fields) :]:
        if draw(st.booleans()):
            fields[name] = draw(values_of(kinds[name]))
    if index := fields.get("user_ref_index"):
        fields |= {name: f"{index}:{ref}" for name, ref in fields.items() if name.endswith("token")}
    return fields


@st.composite
def damaged(draw, protocol, direction):
    """Mostly good messages with a few bytes changed, which get further than noise does."""
    message = bytearray(draw(st.sampled_from(list(examples(protocol, direction).values()))).message)
    for at, byte in draw(st.lists(st.tuples(st.integers(0, 200), st.integers(0, 255)), max_size=4)):
        message[at % len(message)] = byte
    cut = st.integers(0, len(message)).map(lambda size: bytes(message[:size]))
    longer = st.binary(max_size=8).map(lambda more: bytes(message) + more)
    return draw(st.just(bytes(message)) | longer | cut | st.binary(max_size=200))


@each_direction
@each_protocol
@thorough
@given(data=st.data())
def test_any_fields_survive_encoding_and_decoding(protocol, direction, data):
    codec = codec_of(protocol, direction)
    fields = data.draw(messages_as_fields(codec))
    assert codec.decode(codec.encode(fields)) == fields


@each_direction
@each_protocol
@thorough
@given(data=st.data())
def test_a_codec_meets_any_bytes_with_fields_or_a_value_error(protocol, direction, data):
    codec = codec_of(protocol, direction)
    for message in data.draw(st.lists(damaged(protocol, direction), min_size=3, max_size=3)):
        assert isinstance(protocol_named(protocol).stamp(message), int | None)
        assert isinstance(protocol_named(protocol).starts_day(message), bool)
        with suppress(ValueError):
            assert msgspec.json.decode(msgspec.json.encode(codec.decode(message)))["type"] in codec.by_name
        with suppress(ValueError):
            codec.check(message)


@each_protocol
@thorough
@given(data=st.data())
def test_what_passes_our_check_can_be_booked_and_framed(protocol, data):
    message = data.draw(damaged(protocol, "inbound"))
    try:
        codec_of(protocol, "inbound").check(message)
    except ValueError:
        return
    desk = Desk(protocol)
    desk.send(message)
    assert desk.anomalies() == []
    assert desk.protocol.new_token(message) in (None, desk.events[0]["message"].get("token"))
    if desk.protocol.transport == "souptcp":
        assert message.decode("ascii").isprintable()


@each_protocol
@thorough
@given(data=st.data())
def test_any_run_of_bytes_folds_and_each_message_uses_its_number(protocol, data):
    desk = Desk(protocol)
    turns = st.tuples(damaged(protocol, "inbound"), damaged(protocol, "outbound"))
    run = data.draw(st.lists(turns, min_size=1, max_size=6))
    for sent, received in run:
        desk.send(sent)
        desk.receive(received)
    assert desk.only("session", "messages") == (len(run),)
    assert all(row["open"] is None or row["open"] >= 0 for row in desk.rows("order"))
    assert all(min(row["bought"], row["sold"]) >= 0 for row in desk.rows("position"))


@each_protocol
@thorough
@given(data=st.data())
def test_any_json_in_a_field_is_encoded_or_refused_by_name(protocol, data):
    codec = codec_of(protocol, "inbound")
    example = data.draw(st.sampled_from(list(examples(protocol, "inbound").values())))
    name = data.draw(st.sampled_from(["type", *codec.by_name[example.fields["type"]].names]))
    value = data.draw(JSON)
    # The name of another message is no bad value: it asks for that message.
    assume(name != "type" or value not in list(codec.by_name))
    try:
        outcome = codec.encode(codec.decode(example.message) | {name: value})
    except ValueError as error:
        outcome = str(error)
    assert outcome[:1] == example.message[:1] if isinstance(outcome, bytes) else name in outcome
