"""What format 1 stored must open in every later release, so these files are never made again.

The journal has all six protocols and every kind of record, with messages from our simulator. Each
.jsonl file has the rows that it gave then. A later release may add fields to them.
"""

import json
import shutil
from pathlib import Path
from typing import get_args

import msgspec
import pytest

from ordertrail.events.fold import views
from ordertrail.events.journal.records import Record
from ordertrail.recovery.journal import Catalog, DayEntry
from ordertrail.recovery.snapshot import SNAPSHOT_FORMAT
from ordertrail.service.journals import open_journal
from ordertrail.service.journals.kafka.layout import Summary
from ordertrail.service.journals.queries import read_day
from tests.support.processes import ordertrail, rows

HERE = Path(__file__).parent
GAPS = [
    "2026-03-07 session ouch-4.2#0 has a gap: 3 of messages 60 to 62 are missing",
    "2026-03-17 session capture has a gap: an unknown number of messages is missing",
]


@pytest.fixture
def journal(tmp_path):
    return shutil.copytree(HERE, tmp_path / "stored") / "journal.db"


def stored(kind):
    return [json.loads(line) for line in (HERE / f"{kind}.jsonl").read_text().splitlines()]


def findings(journal):
    lines = ordertrail("verify", "--journal", journal, status=1).stdout.splitlines()
    return sorted(line for line in lines[1:] if "is never used" not in line)


def assert_rows(found, expected):
    assert [{name: row[name] for name in expected[0]} for row in found] == expected


@pytest.mark.parametrize("use_snapshots", [True, False])
@pytest.mark.parametrize("kind", ["order", "execution", "position", "session", "alert"])
def test_each_day_gives_the_rows_that_it_gave(journal, kind, use_snapshots):
    with open_journal(str(journal)) as opened:
        catalog = opened.catalog()
        days = [read_day(opened, catalog, day, None, use_snapshots) for day in sorted(catalog.days)]
    found = [row for day in days for row in getattr(views, f"{kind}_rows")(day)]
    assert_rows(msgspec.to_builtins(found), stored(f"{kind}s"))


def test_events_keep_their_ids(journal):
    assert_rows(rows("events", journal), stored("events"))


def test_it_verifies_and_its_snapshots_are_used_until_their_format_is_raised(journal):
    assert findings(journal) == GAPS
    complaint = ordertrail("sessions", "--journal", journal).stderr
    assert ("passing over" in complaint) == (SNAPSHOT_FORMAT > 1)


def test_it_can_be_written_on(journal, tmp_path):
    ordertrail("simulate", "--messages", 50, "--stream", tmp_path / "day")
    options = ("--protocol", "ouch-4.2", "--session", "later", "--day", "2026-03-17", "--journal", journal)
    ordertrail("import", tmp_path / "day", *options)
    assert findings(journal) == GAPS
    assert_rows(rows("events", journal)[: len(stored("events"))], stored("events"))


def test_it_has_the_first_fifteen_kinds_of_record(journal):
    with open_journal(str(journal)) as opened:
        kinds = {
            type(record) for batch in opened.read(0, opened.catalog().head) for record in batch.records()
        }
    assert kinds == set(get_args(Record)[:15])


def test_the_summary_header_of_a_kafka_record_reads():
    header = b"\x92\x07\x83\xa4head\x02\xa8checksum\xc4\x20" + bytes(range(32))
    header += b"\xa4days\x81\xaa2026-03-17\x94\x01\x02\x02\x91\xa4port"
    days = {"2026-03-17": DayEntry(first=1, last=2, batches=2, sessions=("port",))}
    assert msgspec.msgpack.decode(header, type=Summary) == Summary(7, Catalog(2, bytes(range(32)), days))
