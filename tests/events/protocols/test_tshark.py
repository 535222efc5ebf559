"""Wireshark's dissectors read our bytes as we do. They share none of our misreadings."""

import os
import shutil
import subprocess
from decimal import Decimal
from xml.etree import ElementTree

import dpkt
import pytest

from ordertrail.events.protocols.common.fields import Code
from ordertrail.recovery.soup.packets import CLIENT_TYPES, SERVER_TYPES, TRANSPORTS, Deframer

from .support import codec_of, examples

VENUE_PORT, CLIENT_PORT = 15_000, 50_000

# Wireshark's names for the fields that we call otherwise.
OUR_NAMES = {
    "order_token": "token",
    "replacement_order_token": "token",
    "existing_order_token": "previous_token",
    "previous_order_token": "previous_token",
    "buy_sell_indicator": "side",
    "decrement_shares": "shares",
    "executed_shares": "shares",
    "quantity_prevented_from_trading": "shares_prevented",
    "stock": "symbol",
    "execution_price": "price",
    "tif": "time_in_force",
    "iso_eligible": "intermarket_sweep",
    "min_quantity": "minimum_quantity",
    "order_reference_number": "order_reference",
    "bbo_weight_indicator": "bbo_weight",
    "liquidity_flag": "liquidity",
    "match_number": "match",
    "event_code": "event",
    "cancel_reason": "reason",
    "reject_reason": "reason",
    "broken_trade_reason": "reason",
    "trade_correction_reason": "reason",
}


@pytest.fixture
def dissect(tmp_path):
    if shutil.which("tshark") is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("tshark is not installed")

    def run(segments, dissector, wanted, *options):
        """Each segment is whether the venue sent it, and its bytes. Gives each packet's fields."""
        capture = tmp_path / "line.pcap"
        write_capture(capture, segments)
        command = ["tshark", "-n", "-r", capture, "-d", f"tcp.port=={VENUE_PORT},{dissector}", "-T", "pdml"]
        output = subprocess.run([*command, *options], capture_output=True, check=True, timeout=120).stdout
        assert b"_ws.malformed" not in output
        return [
            {
                field.get("name").split(".", 1)[1]: field
                for path in (f"proto[@name='{wanted}']/field", ".//field[@name='data.data']")
                for field in packet.iterfind(path)
            }
            for packet in ElementTree.fromstring(output)
        ]

    return run


def write_capture(path, segments):
    sent = {True: 1, False: 1}
    with path.open("wb") as file:
        writer = dpkt.pcap.Writer(file)
        for second, (from_venue, data) in enumerate(segments):
            source, target = (VENUE_PORT, CLIENT_PORT) if from_venue else (CLIENT_PORT, VENUE_PORT)
            tcp = dpkt.tcp.TCP(sport=source, dport=target, flags=dpkt.tcp.TH_ACK, data=data)
            tcp.seq, tcp.ack = sent[from_venue], sent[not from_venue]
            sent[from_venue] += len(data)
            ip = dpkt.ip.IP(src=b"\x7f\0\0\1", dst=b"\x7f\0\0\1", p=dpkt.ip.IP_PROTO_TCP, data=tcp)
            writer.writepkt(bytes(dpkt.ethernet.Ethernet(data=ip)), second)


def as_wireshark_shows(name, value):
    if isinstance(value, Code):
        return str(ord(value.code)) if name == "reference_price_type" else repr(value.code)
    if name == "timestamp":
        seconds, nanoseconds = divmod(value, 10**9)
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}.{nanoseconds:09}"
    return str(int(Decimal(value) * 10_000)) if name.endswith("price") else str(value)


def test_wireshark_reads_every_ouch_42_message_that_we_encode(dissect):
    segments, ours = [], []
    for direction, packet_type in (("inbound", "U"), ("outbound", "S")):
        codec = codec_of("ouch-4.2", direction)
        # Wireshark does not know Trade Now.
        for example in (e for name, e in examples("ouch-4.2", direction).items() if name != "trade_now"):
            fields = codec.decode(example.message)
            packet = TRANSPORTS["soupbintcp"].packet(packet_type, codec.encode(fields))
            segments.append((direction == "outbound", packet))
            ours.append({n: as_wireshark_shows(n, value) for n, value in fields.items() if n != "type"})
    theirs = [
        {OUR_NAMES.get(n, n): field.get("show").rstrip() for n, field in layer.items() if n != "packet_type"}
        for layer in dissect(segments, "soupbintcp", "ouch")
    ]
    assert theirs == ours


def conversation(transport, outbound, inbound):
    return [
        (False, transport.login("USER", "secret", "DAY1", 42)),
        (True, transport.login_accepted("DAY1", 42)),
        (True, transport.packet("+", b"hello")),
        (True, transport.packet("S", outbound)),
        (False, transport.packet("U", inbound)),
        (True, transport.packet("H")),
        (False, transport.packet("R")),
        (False, transport.packet("O")),
        (True, transport.packet("J", b"S")),
        (True, transport.end_of_session()),
    ]


def our_reading(transport, segments):
    return [
        (packet.kind, b"".join(packet.messages) or packet.payload)
        for from_venue, data in segments
        for packet in Deframer(transport.binary, SERVER_TYPES if from_venue else CLIENT_TYPES).feed(data)
    ]


def their_reading(layer):
    payload = (
        bytes.fromhex(field.get("value", ""))
        for name, field in layer.items()
        if not name.startswith("packet_") and field.get("size") != "0"
    )
    return bytes.fromhex(layer["packet_type"].get("value")).decode(), b"".join(payload)


def shown(layer, *names):
    return [layer[name].get("showname").split(": ", 1)[1] for name in names]


def test_wireshark_reads_our_soupbintcp_packets_and_numbers_the_messages_as_we_do(dissect):
    transport = TRANSPORTS["soupbintcp"]
    segments = conversation(transport, b"~outbound\n", b"~inbound\n")
    layers = dissect(segments, "soupbintcp", "soupbintcp")
    assert list(map(their_reading, layers)) == our_reading(transport, segments)
    login = shown(layers[0], "username", "password", "session", "req_seq_num")
    assert login == ["USER  ", "secret    ", "      DAY1", "42"]
    assert shown(layers[1], "session", "next_seq_num") == ["      DAY1", "42"]
    assert shown(layers[3], "seq_num") == ["42 (Calculated)"]


def test_wireshark_reads_our_souptcp_packets_as_we_do(dissect):
    transport = TRANSPORTS["souptcp"]
    outbound = examples("ouch-2.0", "outbound")["accepted"].message
    *segments, end = conversation(transport, outbound, examples("ouch-2.0", "inbound")["enter_order"].message)
    *layers, last = dissect(
        [*segments, end], "nasdaq_soup", "nasdaq_soup", "--disable-protocol", "nasdaq_itch"
    )
    assert list(map(their_reading, layers)) == our_reading(transport, segments)
    login = shown(layers[0], "username", "password", "session", "seq_number")
    assert login == ["USER  ", "secret    ", "      DAY1", "        42"]
    assert shown(layers[1], "session", "seq_number") == ["      DAY1", "        42"]
    assert (their_reading(last), our_reading(transport, [end])) == (("S", b""), [("Z", b"")])
