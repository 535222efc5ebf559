"""What an import cannot read is refused, or leaves the day incomplete."""

import gzip
import struct
import subprocess

import pytest

from ordertrail.events.protocols import PROTOCOL_NAMES, protocol_named
from ordertrail.events.times import HOUR
from ordertrail.service.errors import UnusableInput
from tests.service.importing import wire
from tests.service.importing.wire import OPENING, Talk, day_of, packet, pcap, sequenced, stream
from tests.support.processes import COMMAND
from tests.support.shared import shared_file

DAY = day_of()
OUCH = protocol_named("ouch-4.2").outbound
LATER = {"client": ("192.0.2.2", 40001), "start": OPENING + HOUR}
MEBIBYTE = 1024 * 1024


def first_hundred():
    talk = Talk()
    return talk, talk.login() + talk.each(DAY[:100])


def acknowledged_but_never_seen():
    talk, frames = first_hundred()
    talk.each(DAY[100:103])
    return [pcap(frames + talk.client(packet(b"R")))]


def a_rewind_that_loses_its_end():
    _, frames = first_hundred()
    again = Talk(**LATER)
    return [pcap(frames + again.login() + again.each(DAY[:110])[:30] + again.close())]


def a_later_connection_with_only_heartbeats():
    return [pcap(first_hundred()[1] + Talk(**LATER).venue(packet(b"H")))]


def a_damaged_frame():
    return [pcap(first_hundred()[1]) + struct.pack("<IIII", 1, 0, 2**30, 0) + bytes(500)]


def a_tail_of_zeros():
    return [pcap(first_hundred()[1]) + bytes(4096)]


def a_later_file_of_an_unknown_link_type():
    talk, frames = first_hundred()
    return [pcap(frames), pcap(talk.each(DAY[100:]), link=147)]


def a_gzip_that_stops_between_messages():
    return [gzip.compress(stream(DAY[:100]))[:-8]]


@pytest.mark.parametrize(
    "files",
    [
        acknowledged_but_never_seen,
        a_rewind_that_loses_its_end,
        a_later_connection_with_only_heartbeats,
        a_damaged_frame,
        a_tail_of_zeros,
        a_later_file_of_an_unknown_link_type,
        a_gzip_that_stops_between_messages,
    ],
)
def test_a_loss_that_no_message_follows_is_incomplete_until_the_rest_comes(scratch, files):
    scratch.take(*files())
    assert scratch.books().sessions == [("DAY1", 100, False)]
    scratch.take(stream(DAY))
    assert scratch.books().sessions == [("DAY1", 200, True)]


def test_a_cut_frame_is_no_loss_if_the_next_file_goes_on_without_one(scratch):
    talk, frames = first_hundred()
    other = Talk(venue=("192.0.2.7", 80), start=talk.time).venue(b"x" * 500)
    scratch.take(pcap(frames + other)[:-9], pcap(talk.each(DAY[100:])))
    assert scratch.books().sessions == [("DAY1", 200, True)]


def test_the_acknowledgement_of_a_fin_is_no_loss(scratch):
    talk, frames = first_hundred()
    talk.close()
    scratch.take(pcap(frames + talk.client(b"")))
    assert scratch.books().sessions == [("DAY1", 100, True)]


def test_captures_joined_with_cat_are_read_through(scratch):
    talk, frames = first_hundred()
    scratch.take(pcap(frames) + pcap(talk.each(DAY[100:]), link=101, wrap=bytes))
    assert scratch.books().sessions == [("DAY1", 200, True)]


def altered(**changes):
    """The day as another exchange might write it: the same letters and lengths, but for one field."""
    return [
        OUCH.encode(fields | changes) if changes.keys() <= (fields := OUCH.decode(each)).keys() else each
        for each in DAY
    ]


@pytest.mark.parametrize(
    "changes", [{"side": "1"}, {"symbol": "\0\0\1\x07"}, {"symbol": "  42"}, {"timestamp": OPENING}], ids=str
)
def test_fields_that_cannot_be_are_refused_though_every_message_decodes(scratch, changes):
    with pytest.raises(UnusableInput, match=r"is not ouch-4\.2: .* side, symbol.* no other --protocol fits"):
        scratch.take(stream(altered(**changes)))


def test_one_odd_order_among_good_ones_is_no_reason_to_refuse(scratch):
    assert scratch.take(stream([DAY[0], altered(side="1")[1], *DAY[2:]])).new == 200


@pytest.mark.parametrize("named", [name for name in PROTOCOL_NAMES if name != "ouch-nordic-5"])
def test_nordic_5_is_not_taken_for_another_protocol(scratch, named):
    hint = "--protocol ouch-nordic-5$" if "ouch-nordic-5" in PROTOCOL_NAMES else f"is not {named}"
    with pytest.raises(UnusableInput, match=hint):
        scratch.take(shared_file("samples/ouch-nordic-5.stream"), protocol=named)


@pytest.mark.parametrize("protocol", ["ouch-4.2", "rash-1.1", "ctci"])
@pytest.mark.parametrize("byte", [b"\0", b"1", b"S"])
def test_a_vast_file_with_no_message_is_refused_without_being_read_through(scratch, protocol, byte):
    # Reading on would meet the damage, and give another refusal.
    content = gzip.compress(byte * MEBIBYTE) * 6 + b"damage"
    with pytest.raises(UnusableInput, match="limit of 4 MiB in a row without a message"):
        scratch.take(content, protocol=protocol)


def test_the_limit_counts_from_the_last_message(scratch):
    debug = packet(b"+", b"x" * 60_000) * 50
    scratch.take(stream(DAY[:50]) + debug + sequenced(DAY[50:90]) + debug + sequenced(DAY[90:]))
    assert scratch.books().sessions == [("DAY1", 200, True)]


def test_a_dash_reads_standard_input(scratch):
    options = ["--protocol", "ouch-4.2", "--session", "port", "--day", wire.DAY, "--journal", scratch.journal]
    subprocess.run([*COMMAND, "import", "-", *options], input=gzip.compress(stream(DAY)), check=True)
    assert scratch.books().sessions == [("DAY1", 200, True)]
