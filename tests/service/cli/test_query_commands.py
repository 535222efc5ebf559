import csv
import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from ordertrail.events.times import HOUR
from ordertrail.service.journals import open_journal
from tests.support.desk import Desk
from tests.support.ouch import accepted, broken, executed, replaced, trade
from tests.support.processes import ordertrail, rows, running, wait_until
from tests.support.shared import assert_rows_match, shared_file

HOSTILE = "=1+1\x1b[2J"


def write_journal(path, session="port"):
    with open_journal(str(path), write=True) as journal:
        journal.acquire()
        desk = Desk(journal=journal, session=session)
        desk.receive(accepted("OLD"))
        desk.open("DAY2", "2026-03-18")
        desk.receive(
            accepted("A", shares=500, timestamp=9 * HOUR),
            executed("A", 100, "10", 1, timestamp=9 * HOUR + 1),
            replaced("A", "B 2", shares=400),
            *trade(HOSTILE, "S", 30, "11", 2, symbol="WXYZ", firm="GIVE"),
        )
    return path


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    return write_journal(tmp_path_factory.mktemp("books") / "ordertrail.db")


@pytest.fixture
def own_journal(tmp_path):
    return write_journal(tmp_path / "own.db")


def ids(*arguments):
    return [row["order_id"] for row in rows(*arguments)]


def test_the_sample_day_gives_its_rows_and_the_real_capture_its_orders(tmp_path):
    for name, file in (("sample", "samples/ouch-4.2.stream"), ("real", "captures/ouch42-head.stream")):
        options = (
            "--protocol",
            "ouch-4.2",
            "--session",
            "a",
            "--day",
            "2026-03-17",
            "--journal",
            tmp_path / name,
        )
        ordertrail("import", shared_file(file), *options)
    for kind in ("orders", "executions", "positions"):
        assert_rows_match(rows(kind, tmp_path / "sample"), f"samples/ouch-4.2.{kind}.jsonl")
    statuses = [row["status"] for row in rows("orders", tmp_path / "real")]
    assert (len(statuses), statuses.count("canceled")) == (27, 6)


def test_the_latest_day_is_the_default_and_filters_narrow_it(journal):
    assert ids("orders", journal) == ["A", HOSTILE]
    assert ids("orders", journal, "--day", "2026-03-17", "--status", "expired") == ["OLD"]
    assert ids("executions", journal, "--symbol", "ABCD", "--session", "port") == ["A"]
    assert ids("orders", journal, "--firm", "GIVE") == [HOSTILE]
    assert rows("positions", journal, "--session", "other") == []


def test_at_gives_the_books_of_that_nanosecond(journal):
    assert [row["executed"] for row in rows("orders", journal, "--at", "9:00")] == [0]
    assert [row["executed"] for row in rows("orders", journal, "--at", "2026-03-18T13:00:00.000000001Z")] == [
        100
    ]
    assert [row["messages"] for row in rows("sessions", journal, "--at", "09:30:00")] == [2]


def test_any_token_tells_the_chains_story_with_its_bytes(journal):
    story = rows("order", journal, "B 2")
    assert [event["type"] for event in story] == ["order_accepted", "order_executed", "order_replaced"]
    assert story[2]["raw"] == replaced("A", "B 2", shares=400).hex()
    assert {event["id"] for event in story} < {event["id"] for event in rows("events", journal)}
    assert "partially_filled" in ordertrail("order", "A", "--journal", journal).stdout


def test_events_resume_after_an_id_and_can_be_narrowed(journal):
    events = rows("events", journal)
    assert rows("events", journal, "--after", events[2]["id"]) == events[3:]
    assert rows("events", journal, "--day", "2026-03-18") == events[2:]
    assert rows("events", journal, "--symbol", "WXYZ") == events[-2:]


def test_follow_prints_what_is_journaled_later_and_ends_cleanly(own_journal, tmp_path):
    output = tmp_path / "followed"
    with running("events", "--follow", "--journal", own_journal, "--format", "jsonl", log=output) as follower:
        wait_until(lambda: "WXYZ" in output.read_text(), "the journal's events")
        with open_journal(str(own_journal), write=True) as writer:
            writer.acquire()
            desk = Desk(journal=writer, session="later")
            desk.receive(broken("NEW", 1))
        wait_until(lambda: "unknown_fill" in output.read_text(), "the new event")
        follower.terminate()
        assert follower.wait() == 0
    assert [json.loads(line) for line in output.read_text().splitlines()] == rows("events", own_journal)


@pytest.mark.parametrize("command", ["orders", "executions", "events"])
def test_venue_text_is_no_formula_in_csv_and_no_escape_in_a_table(journal, command):
    table = csv.DictReader(ordertrail(command, "--journal", journal, "--format", "csv").stdout.splitlines())
    assert list(table)[-1]["order_id"] == "'" + HOSTILE
    assert "=1+1\\x1b[2J" in ordertrail(command, "--journal", journal).stdout


def test_several_journals_add_up_but_one_given_twice_is_refused(journal, tmp_path):
    second = write_journal(tmp_path / "second.db", "second")
    assert [(row["net"], row["open_buy"]) for row in rows("positions", journal, "--journal", second)] == [
        (200, 800),
        (-60, 0),
    ]
    assert "twice" in ordertrail("positions", "--journal", journal, "--journal", journal, status=2).stderr


def test_opening_positions_load_once_from_a_file(own_journal, tmp_path):
    (tmp_path / "open.csv").write_text("firm,symbol,net,avg_cost\nGIVE,WXYZ,50,10.50\n")
    for _ in range(2):
        ordertrail("load-positions", tmp_path / "open.csv", "--day", "2026-03-18", "--journal", own_journal)
    (row,) = rows("positions", own_journal, "--firm", "GIVE")
    assert (row["opening"], row["net"], row["realized"]) == (50, 20, "15.0000")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("orders", "--day", "18/03/2026"), "YYYY-MM-DD"),
        (("orders", "--day", "2026-01-01"), "nothing for 2026-01-01"),
        (("orders", "--at", "noon"), "time of day"),
        (("orders", "--at", "2026-03-18T10:00:00"), "no offset"),
        (("orders", "--status", "done"), "partially_filled"),
        (("orders", "--format", "xml"), "jsonl"),
        (("orders", "--colour"), "--colour"),
        (("sessions", "--symbol", "ABCD"), "does not apply"),
        (("order", "a"), "case-sensitive"),
        (("events", "--after", "7"), "no event"),
    ],
)
def test_bad_usage_gets_one_line_and_status_two(journal, arguments, cause):
    result = ordertrail(*arguments, "--journal", journal, status=2)
    assert cause in result.stderr
    assert (result.stderr.count("\n"), result.stdout) == (1, "")


def test_a_path_that_is_no_journal_is_refused_and_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database " * 100)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE theirs (x)")
    (tmp_path / "open.csv").write_text("firm,symbol,net,avg_cost\nGIVE,WXYZ,50,10.50\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for name in ("notes.txt", "other.db", ""):
        ordertrail("orders", "--journal", tmp_path / name, status=2)
        ordertrail(
            "load-positions",
            tmp_path / "open.csv",
            "--day",
            "2026-03-18",
            "--journal",
            tmp_path / name,
            status=2,
        )
    assert "no journal at" in ordertrail("verify", "--journal", tmp_path / "absent.db", status=2).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE batches SET data = CAST(replace(data, 'WXYZ', 'WXYY') AS BLOB)",
        "DELETE FROM batches WHERE number = 4",
        "DELETE FROM days",
        "UPDATE days SET last = 'x'",
        "UPDATE batches SET day = '2026-01-01' WHERE number = 4",
        "DELETE FROM batches WHERE number = (SELECT max(number) FROM batches)",
    ],
)
def test_damage_is_found_by_verify_and_never_shown_as_books(own_journal, damage):
    assert ordertrail("verify", "--journal", own_journal).stdout.endswith("ok\n")
    with closing(sqlite3.connect(own_journal)) as database, database:
        database.execute(damage)
    assert "damaged" in ordertrail("verify", "--journal", own_journal, status=1).stdout
    result = ordertrail("positions", "--journal", own_journal, status=1)
    assert ("damaged" in result.stderr, result.stdout) == (True, "")


def test_a_query_loads_no_heavy_library(journal):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "ordertrail.service",
        "positions",
        "--journal",
        journal,
    ]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}
    assert "msgspec" in loaded
    assert not loaded & {
        "aiokafka",
        "asyncio",
        "dpkt",
        "httpx",
        "jinja2",
        "litestar",
        "rich",
        "structlog",
        "uvloop",
    }
