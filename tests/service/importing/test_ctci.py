"""`import` and `decode` for CTCI."""

import json

from tests.service.importing.wire import Talk, pcap
from tests.support.ctci import enveloped, fill, order, output
from tests.support.processes import ordertrail, rows
from tests.support.shared import assert_rows_match, shared_file


def stream(*numbers):
    return b"".join(enveloped(1, b"CMS" + output(number, number, fill(number))) for number in numbers)


def import_(folder, data, status=0):
    (folder / "day").write_bytes(data)
    options = ("--protocol", "ctci", "--session", "c", "--day", "2026-03-17", "--firm", "FIRM")
    return ordertrail("import", folder / "day", *options, "--journal", folder / "j.db", status=status).stderr


def test_the_sample_gives_its_positions_and_a_second_import_changes_nothing(tmp_path):
    data = shared_file("samples/ctci.stream").read_bytes()
    import_(tmp_path, data)
    assert "nothing new" in import_(tmp_path, data)
    positions = rows("positions", tmp_path / "j.db")
    assert_rows_match(positions, "samples/ctci.positions.jsonl")
    assert all(row["complete"] for row in positions)


def test_damage_leaves_a_gap_that_a_whole_copy_heals_and_other_bytes_are_refused(tmp_path):
    report = import_(tmp_path, stream(1) + stream(2)[:-1] + b"?" + stream(3, 4, 5)[:-9])
    assert "skipped" in report
    assert "cut short" in report
    assert [(row["bought"], row["complete"]) for row in rows("positions", tmp_path / "j.db")] == [
        (300, False)
    ]
    import_(tmp_path, stream(1, 2, 3, 4, 5))
    assert "differs" in import_(tmp_path, stream(1, 2).replace(b"KMGB", b"TALK"), status=2)
    assert [(row["bought"], row["complete"]) for row in rows("positions", tmp_path / "j.db")] == [(500, True)]


def test_a_last_message_that_is_cut_short_is_missing_until_it_comes(tmp_path):
    def positions_after(data):
        import_(tmp_path, data)
        return [(row["bought"], row["complete"]) for row in rows("positions", tmp_path / "j.db")]

    assert positions_after(stream(1, 2, 3)[:-9]) == [(200, False)]
    assert positions_after(stream(1, 2, 3)) == [(300, True)]
    assert positions_after(stream(1, 2, 3)[:-9]) == [(300, True)]


def test_a_file_of_another_protocol_is_refused(tmp_path):
    assert "is not ctci" in import_(tmp_path, b"S34200000SS\n" * 500, status=2)
    assert not (tmp_path / "j.db").exists()


def test_decode_shows_control_messages_and_bad_ones_but_not_the_logon_id(tmp_path):
    logon = enveloped(0, b"LGQSECRETID01\1\1" + bytes(62))
    (tmp_path / "day").write_bytes(logon + stream(1) + enveloped(1, b"CMS" + output(2, 2, ["?"])))
    printed = ordertrail("decode", tmp_path / "day", "--protocol", "ctci", "--format", "jsonl").stdout
    assert [json.loads(line)["type"] for line in printed.splitlines()] == ["logon", "executed", "undecodable"]
    assert "SECRET" not in printed


def test_a_capture_joins_orders_to_their_answers_and_takes_a_resent_one_once(tmp_path):
    def accepted(number):
        return [f"AZ {number} .SM", f"ACCEPTED 20260317 093000 0B300000000{number}"]

    talk = Talk()
    frames = talk.handshake() + talk.client(enveloped(0, b"LGQABCD      \1\1" + bytes(62)))
    frames += talk.venue(enveloped(0, b"LGR\1\1" + bytes(62)))
    without_trailer = order(3, 300).removesuffix(b"\r\nDAY")
    for text in (order(1) + b"\r\n-1", order(2, 200) + b"\r\nOL2", order(1) + b"\r\n0001", without_trailer):
        frames += talk.client(enveloped(1, b"CMS" + text))
    answers = (enveloped(1, b"CMS" + output(n, n, accepted(n), kind="S")) for n in (1, 2, 3))
    import_(tmp_path, pcap(frames + talk.venue(b"".join(answers), size=50)))
    orders = [(row["status"], row["open"]) for row in rows("orders", tmp_path / "j.db")]
    assert orders == [("open", 100), ("open", 200), ("open", 300)]
