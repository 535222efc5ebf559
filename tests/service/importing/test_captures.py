"""TCP reassembly, both directions, missing bytes and ports."""

import random

import pytest

from ordertrail.events.journal.records import Hole, Received, Sent, Unnumbered
from ordertrail.events.protocols import protocol_named
from ordertrail.events.times import HOUR, SECOND
from ordertrail.recovery.capture import tcp
from ordertrail.service.errors import UnusableInput
from tests.service.importing.wire import (
    OPENING,
    PASSWORD,
    Talk,
    accepted,
    day_of,
    ethernet,
    line,
    packet,
    pcap,
    sequenced,
    stream,
)

DAY = day_of()
LATER = {"client": ("192.0.2.2", 40001), "start": OPENING + HOUR}
OUCH = protocol_named("ouch-4.2")
ENTER = OUCH.inbound.encode(
    {"type": "enter_order", "token": "MINE", "side": "B", "shares": 100, "symbol": "AAPL", "price": "10"}
)
CANCEL = OUCH.inbound.encode({"type": "cancel_order", "token": "MINE"})


def journaled(scratch, kind=Received | Unnumbered):
    return [message for record in scratch.records(kind) for message in record.messages]


def reordered(frames, order):
    """The capture's times stay in order."""
    return [(time, frames[index][1]) for index, (time, _) in zip(order, frames, strict=True)]


@pytest.mark.parametrize("sequence", [1000, 2**32 - 3000, 2**31 - 3000])
def test_repeats_swaps_and_the_wrap_of_sequence_numbers(scratch, sequence):
    talk, chance = Talk(sequence=sequence), random.Random(1)
    start = talk.login()
    frames = talk.venue(sequenced(DAY), size=97)
    frames += chance.sample(frames, 30)
    order = sorted(range(len(frames)), key=lambda index: index + chance.randrange(8))
    scratch.take(pcap(start + reordered(frames, order)))
    assert journaled(scratch, Received) == DAY
    assert scratch.notes == ""


def test_a_retransmission_that_overlaps_other_segments(scratch):
    talk = Talk()
    frames = talk.handshake() + talk.venue(stream(DAY), size=100)[::2]
    scratch.take(pcap(frames + Talk(sequence=1001).venue(stream(DAY), size=270)))
    assert journaled(scratch, Received) == DAY


def test_swapped_first_segments_with_no_handshake_keep_the_login(scratch):
    frames = Talk().venue(stream(DAY), size=500)
    scratch.take(pcap(reordered(frames, [1, 0, *range(2, len(frames))])))
    assert scratch.books().sessions == [("DAY1", 200, True)]


def test_a_rotated_capture_is_joined_in_any_order(scratch):
    talk = Talk()
    frames = talk.login() + talk.venue(sequenced(DAY), size=100)
    scratch.take(pcap(frames[70:]), pcap(frames[:33]), pcap([]), pcap(frames[33:70]))
    assert journaled(scratch, Received) == DAY
    assert scratch.books().sessions == [("DAY1", 200, True)]


@pytest.mark.parametrize("client_port", [40000, 40001])
def test_a_reconnect_that_overlaps_doubles_nothing(scratch, whole, client_port):
    first, second = Talk(), Talk(client=("192.0.2.2", client_port), start=OPENING + HOUR, sequence=77)
    frames = first.login() + first.venue(sequenced(DAY[:120])[:-9])
    scratch.take(pcap(frames + second.login(100) + second.each(DAY[99:])))
    assert journaled(scratch) == DAY
    assert scratch.books().orders == whole.orders


def test_a_rewind_after_a_jump_is_folded_in_the_venues_order(scratch):
    first, second = Talk(), Talk(venue=("192.0.2.9", 15000), **LATER)
    scratch.take(pcap(first.login(101) + first.each(DAY[100:]) + second.login() + second.each(DAY[:100])))
    assert journaled(scratch) == DAY
    assert not [event for event in scratch.books().events if event.type.startswith("gap")]


def test_the_clients_messages_are_journaled_in_their_place_without_the_password(scratch):
    talk = Talk()
    frames = talk.login() + talk.each(DAY[:5]) + talk.client(packet(b"U", ENTER) + packet(b"R"))
    frames += talk.each(DAY[5:9]) + talk.client(packet(b"U", CANCEL) * 2 + packet(b"+", PASSWORD))
    scratch.take(pcap(frames))
    records = scratch.records(Received | Sent)
    assert [record.message for record in records if isinstance(record, Sent)] == [ENTER, CANCEL, CANCEL]
    assert [isinstance(record, Sent) for record in records].index(True) == 5
    assert ("MINE", "pending", 100, 0) in scratch.books().orders
    assert not any(PASSWORD in path.read_bytes() for path in scratch.folder.glob("journal*"))


def test_a_nordic_order_takes_its_terms_from_the_captured_enter_order(scratch):
    nordic, talk = protocol_named("ouch-nordic-4"), Talk()
    enter = {"type": "enter_order", "token": "A", "side": "B", "shares": 100, "symbol": 101, "price": "10"}
    answers = [
        {"type": "accepted", "timestamp": 1, "token": "A", "price": "10"},
        {"type": "executed", "timestamp": 2, "token": "A", "shares": 40, "price": "10", "match": 1},
    ]
    frames = talk.login() + talk.client(packet(b"U", nordic.inbound.encode(enter)))
    scratch.take(pcap(frames + talk.each(map(nordic.outbound.encode, answers))), protocol="ouch-nordic-4")
    books = scratch.books()
    assert books.orders == [("A", "partially_filled", 60, 40)]
    assert books.sessions == [("DAY1", 2, True)]


@pytest.mark.parametrize(
    ("protocol", "frame"), [("ouch-4.2", packet), ("ouch-5.0", packet), ("rash-1.1", line)]
)
def test_after_missing_bytes_exactly_the_whole_packets_are_kept(scratch, protocol, frame):
    messages, talk = day_of(protocol), Talk()
    start, frames = talk.login(frame=frame), talk.venue(sequenced(messages, frame), size=61)
    lost = range(5, len(frames) - 1, 7)
    scratch.take(
        pcap(start + [each for index, each in enumerate(frames) if index not in lost]), protocol=protocol
    )
    kept, at = [], 0
    for message in messages:
        end = at + len(frame(b"S", message))
        if not any(index in lost for index in range(at // 61, (end - 1) // 61 + 1)):
            kept.append(message)
        at = end
    assert journaled(scratch) == kept
    assert scratch.books().sessions == [("DAY1", len(kept), False)]
    assert f"{61 * len(lost):,} TCP bytes are missing" in scratch.notes


def test_bytes_that_only_look_like_a_packet_are_not_trusted(scratch):
    # The match number ends with the three bytes of an End of Session packet.
    fill = {"type": "executed", "timestamp": 5, "token": "X", "shares": 1, "price": "1", "match": 0x015A}
    talk = Talk()
    frames = talk.login() + talk.each(DAY[:3])
    torn = talk.venue(packet(b"S", OUCH.outbound.encode(fill)), size=40)
    scratch.take(pcap(frames + torn[1:] + talk.each(DAY[3:9])))
    assert journaled(scratch) == DAY[:9]
    assert not scratch.books().day.books[0].state.ended


def test_missing_bytes_that_another_connection_carried_are_no_gap(scratch, whole):
    first, second = Talk(), Talk(**LATER)
    frames = first.login() + first.each(DAY)
    scratch.take(pcap(frames[:54] + frames[60:] + second.login(40) + second.each(DAY[39:70])))
    assert journaled(scratch, Received) == DAY
    assert scratch.books().sessions == whole.sessions


def test_missing_bytes_just_before_the_close_are_a_gap(scratch):
    talk = Talk()
    scratch.take(pcap(talk.login() + talk.each(DAY)[:-1] + talk.close()))
    assert scratch.books().sessions == [("DAY1", 199, False)]
    scratch.take(stream(DAY))
    assert scratch.books().sessions == [("DAY1", 200, True)]


def test_frames_cut_by_the_snap_length_are_missing_bytes(scratch):
    talk = Talk()
    scratch.take(pcap(talk.login() + talk.each(DAY), wrap=lambda ip: ethernet(ip)[:130]))
    assert journaled(scratch) == [message for message in DAY if len(message) <= 73]
    assert "snap length" in scratch.notes


def test_waiting_for_missing_bytes_is_bounded(scratch, monkeypatch):
    monkeypatch.setattr(tcp, "MAX_WAITING_BYTES", 4000)
    talk = Talk()
    frames = talk.login() + talk.each(DAY)
    scratch.take(pcap(reordered(frames, [*range(10), *range(11, len(frames)), 10])))
    assert journaled(scratch) == DAY[:6] + DAY[7:]
    assert [hole.first for hole in scratch.records(Hole)] == [7]


def test_a_retransmission_may_come_a_minute_late(scratch):
    talk = Talk()
    frames = talk.login() + talk.each(DAY)
    late = (talk.time + 60 * SECOND, frames.pop(10)[1])
    scratch.take(pcap([*frames, late]))
    assert journaled(scratch, Received) == DAY


def test_a_capture_that_starts_inside_a_packet_finds_the_venues_side(scratch):
    talk = Talk(venue=("192.0.2.1", 15000))
    scratch.take(pcap(talk.venue(sequenced(DAY[20:])[7:]) + talk.client(packet(b"U", ENTER))))
    assert journaled(scratch) == DAY[21:]
    assert [record.message for record in scratch.records(Sent)] == [ENTER]


def two_ports(other=("192.0.2.1", 15001), session=b"DAY1"):
    first, second = Talk(), Talk(venue=other, client=("192.0.2.2", 40001))
    frames = (
        first.login() + first.each(DAY) + second.login(session=session) + second.each(day_of(seed=2)[:50])
    )
    return pcap(sorted(frames, key=lambda frame: frame[0]))


def test_several_ports_are_listed_and_port_chooses(scratch):
    listing = r"192.0.2.1:15000 \(200 messages\), 192.0.2.1:15001 \(50 messages\).*--port"
    with pytest.raises(UnusableInput, match=listing):
        scratch.take(two_ports())
    with pytest.raises(UnusableInput, match=r"nothing on port 9; it holds 192\.0\.2\.1:15000, 192"):
        scratch.take(two_ports(), ports=["9"])
    assert not scratch.journal.exists()
    scratch.take(two_ports(), ports=["15001"])
    assert journaled(scratch) == day_of(seed=2)[:50]


def test_two_hosts_with_one_port_number_and_different_sessions_are_not_mirrors(scratch):
    capture = two_ports(("192.0.2.9", 15000), b"OTHER")
    with pytest.raises(UnusableInput, match="--port ADDRESS:PORT"):
        scratch.take(capture)
    scratch.take(capture, ports=["192.0.2.9:15000"])
    assert scratch.books().sessions == [("OTHER", 50, True)]


def test_other_traffic_is_passed_over(scratch):
    talk, ssh, web = Talk(), Talk(venue=("192.0.2.7", 22)), Talk(venue=("192.0.2.7", 80))
    noise = ssh.handshake() + ssh.venue(b"SSH-2.0-OpenSSH\r\n" + random.Random(1).randbytes(50_000))
    noise += web.client(b"GET / HTTP/1.1\r\nUser-Agent: x\r\n\r\n") + web.venue(
        b"HTTP/1.1 200 OK\r\nServer: x\r\n\r\n" * 99
    )
    scratch.take(pcap(noise + talk.handshake() + talk.venue(accepted() + sequenced(DAY))))
    assert journaled(scratch) == DAY
    assert "192.0.2.7:22, 192.0.2.7:80" in scratch.notes
