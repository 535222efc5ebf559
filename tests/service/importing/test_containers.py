"""Every container gives the venue's messages, byte for byte."""

import gzip
import os
import shutil
import struct
import subprocess
import threading

import pytest

from ordertrail.events.journal.records import Ended, Received, Sent
from ordertrail.events.times import MILLISECOND
from ordertrail.service.errors import UnusableInput
from tests.service.importing.wire import (
    OPENING,
    PASSWORD,
    Scratch,
    Talk,
    accepted,
    day_of,
    ether_type,
    ethernet,
    line,
    login_request,
    packet,
    pcap,
    sequenced,
    stream,
)

DAY = day_of()
IPV6 = {"venue": ("2001:db8::1", 15000), "client": ("2001:db8::2", 40000)}
TEXT_PROTOCOLS = ["ouch-2.0", "rash-1.1"]


def journaled(scratch):
    return [message for record in scratch.records(Received) for message in record.messages]


def captured(**ends):
    talk = Talk(**ends)
    return talk.login() + talk.venue(sequenced(DAY), size=333)


def wireshark(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *map(str, arguments)], check=True, capture_output=True, text=True).stdout


LINKS = {
    "ethernet": (1, ethernet),
    "trailer": (1, lambda ip: ethernet(ip) + b"\0\x03SXY" + bytes(11)),
    "vlan": (1, lambda ip: bytes(12) + b"\x81\x00\x00\x05" + ether_type(ip) + bytes(ip)),
    "two vlans": (1, lambda ip: bytes(12) + b"\x88\xa8\0\1\x81\x00\0\5" + ether_type(ip) + bytes(ip)),
    "cooked": (113, lambda ip: bytes(14) + ether_type(ip) + bytes(ip)),
    "cooked with vlan": (113, lambda ip: bytes(14) + b"\x81\x00\0\5" + ether_type(ip) + bytes(ip)),
    "cooked 2": (276, lambda ip: ether_type(ip) + bytes(18) + bytes(ip)),
    "raw": (101, bytes),
    "loopback": (0, lambda ip: b"\2\0\0\0" + bytes(ip)),
}


@pytest.mark.parametrize("ends", [{}, IPV6], ids=["ipv4", "ipv6"])
@pytest.mark.parametrize("link", LINKS)
def test_each_link_layer(scratch, link, ends):
    scratch.take(pcap(captured(**ends), *LINKS[link]))
    assert journaled(scratch) == DAY
    assert scratch.notes == ""


def test_a_length_of_zero_from_segmentation_offload_means_the_whole_frame(scratch):
    scratch.take(pcap(captured(), wrap=lambda ip: ethernet(ip)[:16] + b"\0\0" + ethernet(ip)[18:]))
    assert journaled(scratch) == DAY


def test_a_big_endian_microsecond_pcap(scratch):
    content = struct.pack(">IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1)
    for time, ip in captured():
        frame = ethernet(ip)
        content += struct.pack(">IIII", time // 10**9, time % 10**9 // 1000, len(frame), len(frame)) + frame
    scratch.take(content)
    assert journaled(scratch) == DAY
    assert scratch.records(Received)[0].time == OPENING + 5 * MILLISECOND


@pytest.mark.parametrize(
    ("form", "nanoseconds"), [("pcapng", 123_456), ("nsecpcap", 123_456), ("pcap", 123_000)]
)
def test_editcaps_formats_keep_their_times(scratch, form, nanoseconds):
    wireshark(
        "editcap", "-F", form, scratch.file(pcap(captured(start=OPENING + 123_456))), scratch.folder / "out"
    )
    scratch.take(scratch.folder / "out")
    assert journaled(scratch) == DAY
    assert scratch.records(Received)[0].time == OPENING + 5 * MILLISECOND + nanoseconds


def test_a_pcapng_whose_interfaces_have_their_own_link_type_and_clock(scratch):
    frames = captured()
    wireshark("editcap", "-F", "pcap", scratch.file(pcap(frames[::2])), scratch.folder / "microseconds")
    cooked = scratch.file(pcap(frames[1::2], *LINKS["cooked"]))
    wireshark("mergecap", "-w", scratch.folder / "out", scratch.folder / "microseconds", cooked)
    scratch.take(scratch.folder / "out")
    assert journaled(scratch) == DAY
    assert {record.time for record in scratch.records(Received)} <= {time for time, _ in frames}


def test_a_capture_from_text2pcap_with_no_handshake(scratch):
    content = stream(DAY)
    dump = "".join(f"0000 {content[at : at + 500].hex(' ')}\n" for at in range(0, len(content), 500))
    wireshark("text2pcap", "-T", "50000,1024", scratch.file(dump.encode()), scratch.folder / "out")
    scratch.take(scratch.folder / "out")
    assert journaled(scratch) == DAY
    assert "the capture's clock says" in scratch.notes


def test_tshark_finds_the_same_messages_in_the_tests_captures(scratch):
    talk = Talk()
    path = scratch.file(pcap(talk.login() + talk.each(DAY)))
    shown = wireshark(
        "tshark",
        "-r",
        path,
        "-d",
        "tcp.port==15000,soupbintcp",
        "-Y",
        "ouch",
        "-T",
        "fields",
        "-e",
        "tcp.payload",
    )
    scratch.take(path)
    assert journaled(scratch) == [bytes.fromhex(payload)[3:] for payload in shown.split()] == DAY


@pytest.mark.parametrize("content", [stream(DAY), pcap(captured())], ids=["stream", "pcap"])
def test_gzip_gives_the_very_same_journal(scratch, content):
    plain = Scratch(scratch.folder / "plain")
    plain.take(content)
    scratch.take(gzip.compress(content[:999]) + gzip.compress(content[999:]))
    assert scratch.batches() == plain.batches()


def test_a_pipe(scratch):
    os.mkfifo(scratch.folder / "pipe")
    writer = threading.Thread(
        target=(scratch.folder / "pipe").write_bytes, args=[gzip.compress(pcap(captured()))]
    )
    writer.start()
    scratch.take(scratch.folder / "pipe")
    writer.join()
    assert journaled(scratch) == DAY


@pytest.mark.parametrize("prefix", [">H", "<H", ">I", "<I"])
@pytest.mark.parametrize("protocol", ["ouch-4.2", "ouch-5.0", "rash-1.1"])
def test_length_prefixed_messages(scratch, protocol, prefix):
    messages = day_of(protocol)
    scratch.take(b"".join(struct.pack(prefix, len(m)) + m for m in [*messages, b""]), protocol=protocol)
    assert journaled(scratch) == messages
    assert scratch.books().sessions == [("", 200, True)]
    assert len(scratch.records(Ended)) == 1


LOGS = {
    "lf": lambda lines: b"\n".join(lines) + b"\n",
    "crlf": lambda lines: b"\r\n".join(lines) + b"\r\n",
    "cr": lambda lines: b"\r".join(lines) + b"\r",
    "no last line end": b"\n".join,
    "blank lines and comments": lambda lines: b"# port 1\n\n" + b"\n \n".join(lines) + b"\n\n",
    "utf-8 mark": lambda lines: b"\n".join(lines).decode().encode("utf-8-sig"),
    "utf-16": lambda lines: b"\r\n".join(lines).decode().encode("utf-16"),
}


@pytest.mark.parametrize("form", LOGS)
@pytest.mark.parametrize("type_byte", [b"", b"S"])
@pytest.mark.parametrize("protocol", TEXT_PROTOCOLS)
def test_a_log_with_a_message_on_each_line(scratch, protocol, type_byte, form):
    messages = day_of(protocol)
    scratch.take(LOGS[form]([type_byte + message for message in messages]), protocol=protocol)
    assert journaled(scratch) == messages
    assert scratch.books().sessions == [("", 200, True)]


@pytest.mark.parametrize("type_byte", [b"", b"S"])
def test_a_login_line_in_a_log_is_never_journaled(scratch, type_byte):
    lines = [type_byte + message + b"\n" for message in day_of("ouch-2.0")]
    mangled = b"LUSER01" + PASSWORD + b"\n"
    login = login_request(line) + accepted(frame=line)
    scratch.take(login + b"".join(lines[:9]) + mangled + b"".join(lines[9:]), protocol="ouch-2.0")
    assert scratch.books().sessions[0][:2] == ("DAY1", 200)
    assert not any(PASSWORD in batch.data for batch in scratch.batches())


def test_spaces_trimmed_from_a_logs_lines_are_restored_but_lost_digits_are_not(scratch):
    messages = day_of("rash-1.1")
    trimmed = [message.rstrip() for message in messages]
    fill = next(message for message in messages if message[8:9] == b"E")
    assert trimmed != messages
    outcome = scratch.take(b"\n".join([*trimmed, fill[:-2], b""]), protocol="rash-1.1")
    *restored, last = journaled(scratch)
    assert [message.rstrip() for message in restored] == trimmed
    assert (last, outcome.anomalies) == (fill[:-2], 1)


def test_a_log_of_both_directions_journals_the_clients_lines(scratch):
    cancel = b"X" + b"T1".ljust(14) + b"000000"
    scratch.take(
        stream(day_of("ouch-2.0"), frame=line) + line(b"U", cancel) + b"R\nH\nS\n", protocol="ouch-2.0"
    )
    assert [record.message for record in scratch.records(Sent)] == [cancel]
    assert scratch.books().sessions == [("DAY1", 200, True)]
    assert len(scratch.records(Ended)) == 1


@pytest.mark.parametrize("frame", [line, packet])
@pytest.mark.parametrize("protocol", TEXT_PROTOCOLS)
def test_the_text_protocols_over_either_soup_one_byte_at_a_time(scratch, protocol, frame):
    messages, talk = day_of(protocol)[:20], Talk()
    frames = talk.handshake() + talk.venue(frame(b"+", b"hello") + stream(messages, frame=frame), size=1)
    scratch.take(pcap(frames), protocol=protocol)
    assert journaled(scratch) == messages
    assert scratch.books().sessions == [("DAY1", 20, True)]


def test_heartbeats_debug_and_unsequenced_packets_use_no_number(scratch):
    asides = packet(b"H") + packet(b"+", b"x" * 3000) + packet(b"U", b"aside")
    scratch.take(packet(b"+", b"hello") + stream(DAY[:50]) + asides + sequenced(DAY[50:]))
    assert journaled(scratch) == DAY
    assert scratch.books().sessions == [("DAY1", 200, True)]


CUT = {
    "stream": stream(DAY)[:-5],
    "gzip": gzip.compress(stream(DAY))[:-200],
    "pcap": pcap(captured())[:-5],
    "prefixed": b"".join(len(m).to_bytes(2) + m for m in DAY)[:-5],
}


@pytest.mark.parametrize("container", CUT)
def test_a_file_cut_short_imports_what_is_whole_and_says_so(scratch, container):
    scratch.take(CUT[container])
    messages = journaled(scratch)
    assert 180 < len(messages) < 200
    assert messages == DAY[: len(messages)]
    assert "cut short" in scratch.notes
    assert [session[2] for session in scratch.books().sessions] == [False]
    scratch.take(stream(DAY))
    assert not scratch.take(CUT[container]).changed
    assert [session[1:] for session in scratch.books().sessions] == [(200, True)]


def test_half_a_line_is_not_a_message(scratch):
    messages = day_of("rash-1.1")
    scratch.take(b"\n".join(messages)[:-3], protocol="rash-1.1")
    assert journaled(scratch) == messages[:-1]
    assert "cut short" in scratch.notes


def test_a_capture_of_an_unknown_link_type_says_so(scratch):
    with pytest.raises(UnusableInput, match="link type 147"):
        scratch.take(pcap(captured(), link=147))
