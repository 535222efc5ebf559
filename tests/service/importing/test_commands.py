"""`import` and `decode` as users run them, also on the shared samples and real frames."""

import csv
import json
import os
import pty
import subprocess
from contextlib import suppress

import pytest

from ordertrail.service.importing import importer
from ordertrail.service.importing.decoding import decode_files
from tests.service.importing.wire import DAY, PASSWORD, Talk, day_of, packet, pcap, stream
from tests.support.processes import COMMAND, ordertrail, rows
from tests.support.shared import assert_rows_match, shared_file

CANCEL = b"X" + b"T1".ljust(14) + bytes(4)


def importing(scratch, *files, protocol="ouch-4.2"):
    return (
        "import",
        *files,
        "--protocol",
        protocol,
        "--session",
        "port",
        "--day",
        DAY,
        "--journal",
        scratch.journal,
    )


def real_frames(*names):
    paths = [shared_file(f"captures/{name}.pcap") for name in names]
    return list(decode_files(paths, [], "ouch-5.0", False, []))


@pytest.fixture
def capture(scratch):
    talk = Talk()
    frames = talk.login(7) + talk.each(day_of()[1:2]) + talk.client(packet(b"U", CANCEL) + packet(b"R"))
    frames += talk.each([b"?\x1b"]) + talk.each(day_of()[2:5])[1:]
    return scratch.file(pcap(frames))


@pytest.mark.parametrize(
    "name",
    [
        "ouch-2.0.stream",
        "ouch-4.2.stream",
        "ouch-4.2.pcap",
        "ouch-5.0.stream",
        "ouch-nordic-4.stream",
        "ouch-nordic-5.stream",
        "rash-1.1.stream",
    ],
)
def test_the_shared_samples_give_their_rows(scratch, name):
    protocol = name.rpartition(".")[0]
    scratch.take(shared_file(f"samples/{name}"), protocol=protocol)
    for kind in ("orders", "executions", "positions"):
        assert_rows_match(rows(kind, scratch.journal), f"samples/{protocol}.{kind}.jsonl")


def test_a_ctci_capture_among_other_traffic_gives_the_samples_positions(scratch):
    ctci, web = Talk(venue=("192.0.2.1", 50000)), Talk(venue=("192.0.2.7", 80))
    frames = web.venue(b"HTTP/1.1 200 OK\r\n" * 2000) + ctci.venue(
        shared_file("samples/ctci.stream").read_bytes(), 211
    )
    scratch.take(pcap(frames), protocol="ctci", firm="FIRM")
    assert_rows_match(rows("positions", scratch.journal), "samples/ctci.positions.jsonl")
    assert "passed over what holds no CTCI messages: 192.0.2.7:80" in scratch.notes
    assert not scratch.take(pcap(frames), protocol="ctci", firm="FIRM").changed


def test_the_public_sample_with_no_login(scratch):
    scratch.take(shared_file("captures/ouch42-head.stream"))
    books = scratch.books()
    assert books.sessions == [("", 34, True)]
    assert (len(books.orders), [order[1] for order in books.orders].count("canceled")) == (27, 6)


def test_the_real_frames_decode_to_their_known_values():
    accepted, gap, canceled = real_frames("CanceledMessage", "OrderAcceptedMessage")
    terms = [accepted.fields[name] for name in ("token", "shares", "symbol", "price")]
    assert (terms, accepted.fields["side"].label) == (["7682701", 40, "ADBE", "477.7800"], "buy")
    assert (gap.type, gap.fields["missing_bytes"]) == ("gap", 21)
    assert (canceled.type, canceled.fields["token"], canceled.fields["shares"]) == ("canceled", "7682701", 40)
    sent = real_frames("EnterOrderMessage") + real_frames("CancelOrderMessage")
    assert [(row.direction, row.type) for row in sent] == [
        ("to_venue", "enter_order"),
        ("to_venue", "cancel_order"),
    ]
    assert [(row.type, row.fields) for row in real_frames("LoginAcceptedPacket", "LoginRequestPacket")] == [
        ("login_request", {"venue_session": "", "next_sequence": 0}),
        ("login_accepted", {"venue_session": "1689192121", "next_sequence": 135}),
    ]


def test_the_real_frames_import_as_one_canceled_order_with_a_gap(scratch):
    names = ["CanceledMessage", "OrderAcceptedMessage", "ServerHeartbeatPacket", "ClientHeartbeatPacket"]
    scratch.take(*(shared_file(f"captures/{name}.pcap") for name in names), protocol="ouch-5.0")
    books = scratch.books()
    assert (books.orders, books.sessions) == ([("7682701", "canceled", 0, 0)], [("", 2, False)])


def test_import_reports_on_standard_error_and_exits_0_despite_a_gap(scratch, capture):
    result = ordertrail(*importing(scratch, capture))
    assert result.stdout == ""
    assert "TCP bytes are missing" in result.stderr
    assert "port is incomplete" in result.stderr
    assert f"port {DAY}: 4 new venue messages, 1 client message, " in result.stderr
    assert "nothing new" in ordertrail(*importing(scratch, capture)).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["absent"], "absent: No such file"), (["."], "is a folder"), (["x", "--port", "http"], "--port takes")],
)
def test_unusable_input_is_one_line_and_exit_2(scratch, arguments, cause):
    result = ordertrail(*importing(scratch, *arguments), status=2, cwd=scratch.folder)
    assert cause in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert not scratch.journal.exists()


def test_firm_and_instruments_reach_the_books(scratch):
    messages = day_of("ouch-nordic-4")
    path = scratch.file(stream(messages))
    book = next(
        row.fields["symbol"]
        for row in decode_files([path], [], "ouch-nordic-4", False, [])
        if row.sequence == 2
    )
    table = scratch.folder / "instruments.csv"
    table.write_text(f"order book id,symbol,currency\n{book},VOLV B,SEK\n")
    ordertrail(*importing(scratch, path, protocol="ouch-nordic-4"), "--instruments", table, "--firm", "ABCD")
    day = scratch.books().day
    assert ("VOLV B", "SEK") in [(position.symbol, position.currency) for position in day.positions]
    assert day.books[0].state.opened.firm == "ABCD"


def test_a_terminal_gets_a_progress_bar(scratch):
    ours, theirs = pty.openpty()
    command = [*COMMAND, *map(str, importing(scratch, scratch.file(stream(day_of()))))]
    with subprocess.Popen(command, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while more := os.read(ours, 65536):
                shown += more
    os.close(ours)
    assert process.returncode == 0
    assert b"recording" in shown


def test_a_large_import_leaves_a_snapshot(scratch, monkeypatch):
    monkeypatch.setattr(importer, "SNAPSHOT_AFTER", 200)
    scratch.take(stream(day_of()))
    assert len(list(scratch.folder.glob(f"journal.db.snapshots/{DAY}.*.snapshot"))) == 1


def test_decode_prints_both_directions_with_numbers_labels_and_gaps(capture):
    result = ordertrail("decode", capture, "--protocol", "ouch-4.2", "--format", "jsonl")
    decoded = [json.loads(row) for row in result.stdout.splitlines()]
    assert [(row["sequence"], row["direction"], row["type"]) for row in decoded[:4]] == [
        (7, "from_venue", "accepted"),
        (None, "to_venue", "cancel_order"),
        (8, "from_venue", "undecodable"),
        (None, "from_venue", "gap"),
    ]
    assert [row["sequence"] for row in decoded[4:]] == [None, None]
    assert decoded[0]["order_state"] == {"code": "L", "label": "live"}
    assert decoded[0]["captured"] == f"{DAY}T13:00:00.005000000Z"
    assert (decoded[2]["hex"], decoded[2]["cause"]) == ("3f1b", "unknown message type '?'")


def test_decode_as_a_table_and_as_csv_shows_packets_but_no_password(capture):
    table = ordertrail("decode", capture, "--protocol", "ouch-4.2", "--packets").stdout
    sheet = ordertrail("decode", capture, "--protocol", "ouch-4.2", "--packets", "--format", "csv").stdout
    assert "order_state=L(live)" in table
    login, answer, *_ = csv.DictReader(sheet.splitlines())
    assert (login["type"], json.loads(answer["fields"])["next_sequence"]) == ("login_request", 7)
    assert PASSWORD.decode() not in table + sheet
    assert PASSWORD.hex() not in table + sheet


def test_decode_keeps_requests_before_their_answers_in_a_capture_with_no_handshake(scratch):
    talk = Talk()
    frames = talk.client(packet(b"U", CANCEL)) + talk.each(day_of()) + talk.client(packet(b"U", CANCEL))
    decoded = list(decode_files([scratch.file(pcap(frames))], [], "ouch-4.2", False, []))
    assert [row.sequence for row in decoded] == [None, *range(1, 201), None]


def test_decode_of_the_wrong_protocol_shows_the_bytes_and_then_exits_2(scratch):
    result = ordertrail("decode", scratch.file(stream(day_of())), "--protocol", "ouch-5.0", status=2)
    assert len(result.stdout.splitlines()) == 201
    assert "it looks like --protocol ouch-4.2" in result.stderr
