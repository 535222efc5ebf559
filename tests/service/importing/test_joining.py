"""Files add to what the journal holds: nothing twice, nothing lost, and nothing after a refusal."""

import gzip
import random
from itertools import permutations

import pytest

from ordertrail.events.journal.records import Sent
from ordertrail.events.protocols import protocol_named
from ordertrail.events.times import HOUR
from ordertrail.service.errors import UnusableInput
from ordertrail.service.journals import open_journal
from tests.service.importing.wire import (
    OPENING,
    Scratch,
    Talk,
    accepted,
    day_of,
    line,
    packet,
    pcap,
    sequenced,
    stream,
)

DAY = day_of()
OTHER = day_of(seed=2)
SOUP_PROTOCOLS = ["ouch-2.0", "ouch-4.2", "ouch-5.0", "ouch-nordic-4", "ouch-nordic-5", "rash-1.1"]
CANCEL = packet(b"U", protocol_named("ouch-4.2").inbound.encode({"type": "cancel_order", "token": "X"}))


def lossy():
    talk = Talk()
    frames = talk.login() + talk.client(CANCEL) + talk.each(DAY[:150]) + talk.client(CANCEL)
    return pcap(frames[:40] + frames[45:90] + frames[91:-2] + frames[-1:] + talk.close())


FILES = {
    "whole": stream(DAY) + packet(b"Z"),
    "no login": sequenced(DAY[:100]),
    "from mid-day": sequenced(DAY[80:160]),
    "late login": stream(DAY, first=140),
    "only a login": accepted(50),
    "lossy": lossy(),
    "only the client": pcap(Talk().client(CANCEL)),
}


@pytest.mark.parametrize("name", FILES)
def test_the_same_file_twice_adds_no_batch(scratch, name):
    assert scratch.take(FILES[name]).changed
    before = scratch.batches()
    assert not scratch.take(FILES[name]).changed
    assert scratch.batches() == before


@pytest.mark.parametrize("name", FILES)
def test_the_whole_day_heals_whatever_came_first(scratch, whole, name):
    scratch.take(FILES[name])
    scratch.take(FILES["whole"])
    books = scratch.books()
    assert [session[1:] for session in books.sessions] == [(200, True)]
    assert books.fills == whole.fills


@pytest.mark.parametrize("name", FILES)
def test_nothing_spoils_the_whole_day(scratch, whole, name):
    scratch.take(FILES["whole"])
    assert scratch.take(FILES[name]).new == 0
    books = scratch.books()
    assert (books.sessions, books.fills, books.orders) == (whole.sessions, whole.fills, whole.orders)


def test_parts_given_together_make_the_same_journal_in_any_order(tmp_path, whole):
    journals = []
    for index, names in enumerate(permutations(["no login", "from mid-day", "late login"])):
        scratch = Scratch(tmp_path / str(index))
        scratch.take(*(FILES[name] for name in names))
        journals.append(scratch.batches())
    books = scratch.books()
    assert (books.sessions, books.fills, books.orders) == (whole.sessions, whole.fills, whole.orders)
    assert all(journal == journals[0] for journal in journals)


def test_a_capture_from_mid_day_is_numbered_from_1_and_incomplete(scratch):
    scratch.take(FILES["from mid-day"])
    books = scratch.books()
    assert books.sessions == [("", 80, False)]
    numbers = sorted({event.sequence for event in books.events if event.sequence is not None})
    assert numbers == list(range(1, 81))


def test_a_gap_is_given_up_when_the_import_ends(scratch):
    scratch.take(stream(DAY[:50]) + stream(DAY, first=61))
    books = scratch.books()
    assert books.sessions == [("DAY1", 190, False)]
    assert [event.type for event in books.events if event.gap] == ["gap_opened", "gap_abandoned"]
    assert max(event.sequence or 0 for event in books.events) == 200
    assert "10 messages are missing" in scratch.notes


def test_a_longer_capture_adds_only_the_new_client_messages(scratch):
    talk = Talk()
    frames = talk.login() + talk.client(CANCEL) + talk.each(DAY[:9])
    scratch.take(pcap(frames))
    outcome = scratch.take(pcap(frames + talk.client(CANCEL) + talk.each(DAY[9:20])))
    assert (outcome.new, outcome.new_sent, len(scratch.records(Sent))) == (11, 1, 2)


def test_equal_messages_on_both_sides_of_missing_bytes_are_both_kept(scratch):
    talk = Talk()
    frames = talk.login() + talk.each([*DAY[:9], DAY[9], DAY[10], DAY[9], DAY[9]])
    del frames[-3]
    scratch.take(pcap(frames))
    assert scratch.books().sessions == [("DAY1", 12, False)]
    assert not scratch.take(pcap(frames)).changed


def test_venue_sessions_follow_each_other_whatever_the_order_of_the_files(scratch):
    later = Talk(start=OPENING + HOUR, client=("192.0.2.2", 40001))
    first = Talk()
    scratch.take(
        pcap(later.login(session=b"DAY2") + later.each(OTHER[:30])),
        pcap(first.login() + first.each(DAY[:50]) + first.venue(packet(b"Z"))),
    )
    assert scratch.books().sessions == [("DAY1", 50, True), ("DAY2", 30, True)]

    scratch.take(sequenced(DAY[40:60]))
    with pytest.raises(UnusableInput, match="--venue-session"):
        scratch.take(sequenced(OTHER[90:99]))
    scratch.take(sequenced(OTHER[90:99]), venue_session="DAY2")
    assert scratch.books().sessions == [("DAY1", 60, True), ("DAY2", 39, False)]


def test_a_session_that_ends_before_the_first_login_is_one_of_its_own(scratch):
    content = sequenced(DAY[190:]) + packet(b"Z") + stream(OTHER[:30], session=b"DAY2")
    scratch.take(content)
    assert scratch.books().sessions == [("", 10, False), ("DAY2", 30, True)]
    assert not scratch.take(content).changed


def test_the_venue_session_option_stands_for_a_login(scratch, whole):
    scratch.take(FILES["from mid-day"], venue_session="DAY1")
    scratch.take(FILES["whole"])
    assert scratch.books().sessions == whole.sessions


@pytest.mark.parametrize("cut", [1, 10, 24])
def test_half_a_packet_before_the_next_login_in_one_file_is_no_message(scratch, whole, cut):
    scratch.take(stream(DAY[:100])[:-cut] + stream(DAY, first=100))
    books = scratch.books()
    assert (books.sessions, books.fills, books.orders) == (whole.sessions, whole.fills, whole.orders)


def test_damage_in_a_stream_is_a_gap_and_reading_goes_on(scratch):
    scratch.take(stream(DAY[:50]) + b"\0\0damage" + sequenced(DAY[50:]))
    assert scratch.books().sessions == [("DAY1", 200, False)]
    assert "8 bytes outside any whole packet" in scratch.notes


def test_a_few_undecodable_messages_are_journaled_as_anomalies(scratch):
    outcome = scratch.take(stream([*DAY[:10], b"?what", b"E\1", b""]))
    assert (outcome.new, outcome.anomalies) == (13, 3)


@pytest.mark.parametrize("seed", range(12))
def test_random_lossy_captures_give_each_message_once(scratch, whole, seed):
    chance, seen, files = random.Random(seed), set(), []
    for port in range(40000, 40005):
        first = chance.choice([0, *range(180)])
        talk = Talk(client=("192.0.2.2", port), start=OPENING + chance.randrange(HOUR))
        frames = talk.login(first + 1)[: chance.choice([0, 4])]
        for index in range(first, min(200, first + chance.randrange(5, 90))):
            sent = talk.each([DAY[index]])
            if chance.random() > 0.05:
                frames += sent
                seen.add(index)
        files.append(scratch.file(pcap(frames)))
    for group in (files[:2], files[2:3], files[3:]):
        scratch.take(*group)
        assert not scratch.take(*group).changed
    assert [session[1] for session in scratch.books().sessions] == [len(seen)]
    scratch.take(stream(DAY))
    books = scratch.books()
    assert [session[1:] for session in books.sessions] == [(200, True)]
    assert [fill[:2] for fill in books.fills] == [fill[:2] for fill in whole.fills]


ALTERED = [*DAY[:150], DAY[150][:-1] + b"?", *DAY[151:]]
REFUSED = {
    "empty": (b"", "is empty"),
    "text": (b"Symbol,Side,Quantity\n" + b"AAPL,Buy,100\n" * 50, "is not ouch-4.2"),
    "random": (random.Random(1).randbytes(200_000), "is not ouch-4.2"),
    "zeros": (bytes(5000), "is not ouch-4.2"),
    "the client's stream": (CANCEL * 20, "the bytes that the venue sent"),
    "mostly undecodable": (stream(DAY[:100] + [b"?junk"] * 9000), "do not decode"),
    "mostly not packets": (stream(DAY[:10]) + b"\xff" * 9000, "bytes are in no message"),
    "only heartbeats": (packet(b"H") * 9, "nothing to import"),
    "damaged gzip": (gzip.compress(stream(DAY))[:-8] + bytes(8), "damaged gzip"),
    "zstd": (b"\x28\xb5\x2f\xfd" + bytes(50), "unpack it first"),
    "ctci": (b"\x00\x141009300000\x01CMSabUU", "--protocol ctci"),
    "contradicts itself": (stream(DAY) + stream(ALTERED, first=140), "message 151 of .* differs"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refused_file_creates_no_journal_and_changes_none(scratch, name):
    content, cause = REFUSED[name]
    with pytest.raises(UnusableInput, match=cause):
        scratch.take(content)
    assert not list(scratch.folder.glob("journal*"))
    scratch.take(stream(DAY[:10]))
    before = scratch.journal.read_bytes()
    with pytest.raises(UnusableInput, match=cause):
        scratch.take(content)
    assert scratch.journal.read_bytes() == before


def test_one_bad_file_refuses_the_good_ones_beside_it(scratch):
    with pytest.raises(UnusableInput, match="file-2 is not"):
        scratch.take(stream(DAY), REFUSED["text"][0])
    assert not scratch.journal.exists()


@pytest.mark.parametrize("content", [stream(ALTERED), sequenced(ALTERED), sequenced(ALTERED[100:])])
def test_bytes_that_differ_from_the_journals_are_refused(scratch, content):
    scratch.take(stream(DAY[:160]))
    before = scratch.batches()
    with pytest.raises(UnusableInput, match=r"message 151 of .* the journal holds"):
        scratch.take(content)
    assert scratch.batches() == before


@pytest.mark.parametrize(
    ("actual", "named"), [*permutations(SOUP_PROTOCOLS, 2), *((name, "ctci") for name in SOUP_PROTOCOLS)]
)
def test_the_wrong_protocol_is_refused_with_the_right_one_as_a_hint(scratch, actual, named):
    frame = line if actual in ("ouch-2.0", "rash-1.1") else packet
    with pytest.raises(UnusableInput, match=f"it looks like --protocol {actual}$"):
        scratch.take(stream(day_of(actual), frame=frame), protocol=named)


def test_an_unknown_code_that_another_protocol_knows_is_no_reason_to_refuse(scratch):
    ours, theirs = (protocol_named(name).outbound for name in ("ouch-4.2", "ouch-nordic-4"))
    rejects = [b"J" + bytes(8) + b"TOKEN".ljust(14) + bytes([code]) for code in range(33, 127)]
    reject = next(
        m for m in rejects if theirs.decode(m)["reason"].label and not ours.decode(m)["reason"].label
    )
    assert scratch.take(stream([DAY[0], reject])).new == 2


def test_a_session_keeps_its_protocol_through_a_day(scratch):
    scratch.take(stream(DAY))
    with pytest.raises(UnusableInput, match=r"as ouch-4\.2, not ouch-5\.0"):
        scratch.take(stream(day_of("ouch-5.0"), session=b"DAY2"), protocol="ouch-5.0")


def test_a_journal_with_a_live_writer_is_refused(scratch):
    with open_journal(str(scratch.journal), write=True) as journal:
        journal.acquire()
        with pytest.raises(UnusableInput, match="one writer"):
            scratch.take(stream(DAY))
        assert journal.catalog().head == 0


@pytest.mark.parametrize("container", ["pcap", "stream"])
def test_damaged_files_are_imported_or_refused_and_never_crash(tmp_path, container):
    chance, outcomes = random.Random(1), []
    original = FILES["lossy"][:3000] if container == "pcap" else stream(DAY[:30])
    for attempt in range(40):
        content = bytearray(original)
        for _ in range(chance.randrange(1, 30)):
            content[chance.randrange(len(content))] = chance.choice([0, 255, chance.randrange(256)])
        scratch = Scratch(tmp_path / str(attempt))
        try:
            outcomes.append(scratch.take(bytes(content)).new)
        except UnusableInput:
            assert not scratch.journal.exists()
    assert any(outcomes)
