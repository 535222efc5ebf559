"""Whole days and real frames that our encoders did not make."""

import dpkt
import pytest

from ordertrail.events.protocols import protocol_named
from ordertrail.recovery.soup.packets import CLIENT_TYPES, SERVER_TYPES, TRANSPORTS, Deframer
from tests.support.desk import Desk
from tests.support.shared import assert_rows_match, shared_file

from .support import PROTOCOLS, decoded


def sequenced(name, protocol):
    deframer = Deframer(TRANSPORTS[protocol_named(protocol).transport].binary)
    return [m for packet in deframer.feed(shared_file(name).read_bytes()) for m in packet.messages]


def captured(name, types):
    with shared_file(f"captures/{name}.pcap").open("rb") as file:
        ((_, frame),) = dpkt.pcap.Reader(file)
    (packet,) = Deframer(True, types).feed(dpkt.ethernet.Ethernet(frame).data.data.data)
    return packet.payload or packet.messages[0]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_sample_day_gives_its_expected_rows(protocol):
    desk = Desk(protocol)
    desk.receive(*sequenced(f"samples/{protocol}.stream", protocol))
    for kind in ("order", "execution", "position"):
        assert_rows_match(desk.rows(kind), f"samples/{protocol}.{kind}s.jsonl")
    assert desk.only("session", "anomalies", "complete") == (0, True)
    assert all("message" in event for event in desk.events)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_message_of_a_sample_day_survives_decoding_and_encoding(protocol):
    codec = protocol_named(protocol).outbound
    for message in sequenced(f"samples/{protocol}.stream", protocol):
        fields = codec.decode(message)
        fields.pop("other_tags", None)
        assert codec.decode(codec.encode(fields)) == fields


def test_real_ouch_42_messages_without_a_bbo_weight_are_booked():
    desk = Desk()
    desk.receive(*sequenced("captures/ouch42-head.stream", "ouch-4.2"))
    statuses = [order["status"] for order in desk.rows("order")]
    assert (len(statuses), statuses.count("canceled"), desk.anomalies()) == (27, 6, [])


def test_real_ouch_50_frames_accept_and_cancel_an_order():
    desk = Desk("ouch-5.0")
    desk.receive(captured("OrderAcceptedMessage", SERVER_TYPES))
    terms = ("order_id", "side", "open", "symbol", "price", "firm")
    assert desk.only("order", *terms) == ("7682701", "buy", 40, "ADBE", "477.7800", "MLRO")
    desk.receive(captured("CanceledMessage", SERVER_TYPES))
    assert desk.only("order", "status", "open") == ("canceled", 0)
    assert desk.events[-1]["message"]["shares"] == 40
    assert desk.anomalies() == []


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "EnterOrderMessage",
            {"token": "113", "side": "T sell_short", "shares": 225, "symbol": "CVLT", "price": "63.0200"},
        ),
        ("CancelOrderMessage", {"token": "7679601", "shares": 0}),
    ],
)
def test_real_ouch_50_requests_pass_our_check_and_encode_to_the_same_bytes(name, expected):
    codec = protocol_named("ouch-5.0").inbound
    message = captured(name, CLIENT_TYPES)
    codec.check(message)
    assert expected.items() <= decoded(codec, message).items()
    assert codec.encode(codec.decode(message)) == message
