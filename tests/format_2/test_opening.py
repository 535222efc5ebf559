"""What format 2 stored must open in every later release, so these files are never made again.

Between them the journals have every record, field and note that came with the format, with messages
from our simulator. Each .jsonl file has the rows and event ids that its journal gave then.
"""

import json
import shutil
from pathlib import Path
from typing import get_args

import msgspec
import pytest

from ordertrail.events.fold import views
from ordertrail.events.journal.records import Noted, Record
from ordertrail.recovery.replay import Fold, load_day
from ordertrail.service.journals import open_journal
from tests.support.processes import ordertrail, rows
from tests.support.rows import narrowed

JOURNALS = sorted(Path(__file__).parent.glob("*.db"))
KINDS = ("order", "execution", "position", "session", "alert", "adjustment", "limit")


def contents(location):
    with open_journal(str(location)) as journal:
        catalog = journal.catalog()
        days = [load_day(journal, catalog, day) for day in sorted(catalog.days)]
        found = [row for day in days for kind in KINDS for row in getattr(views, f"{kind}_rows")(day)]
        events = [each for batch in Fold(journal, None, catalog, 0).events(catalog.head) for each in batch]
    return json.loads(msgspec.json.encode([*found, *([event.id, event.type] for event in events)]))


@pytest.mark.parametrize("path", JOURNALS, ids=lambda path: path.stem)
def test_it_gives_the_rows_and_event_ids_that_it_gave(path, tmp_path):
    stored = [json.loads(line) for line in path.with_suffix(".jsonl").read_text().splitlines()]
    assert narrowed(contents(shutil.copy(path, tmp_path)), stored) == stored


def test_it_can_be_written_on(tmp_path):
    journal = shutil.copy(Path(__file__).with_name("desk.db"), tmp_path)
    who = ("--session", "port", "--by", "ann", "--reason", "a test", "--day", "2026-03-17")
    ordertrail("adjust", "break", "--exec-id", 7, *who, "--journal", journal)
    assert [row["opening"] for row in rows("positions", journal, "--symbol", "ABCD", "--firm", "FIRM")] == [3]


def test_they_have_the_six_kinds_of_record_and_the_notes_that_came_with_the_format(tmp_path):
    kinds = set()
    for path in JOURNALS:
        with open_journal(str(shutil.copy(path, tmp_path))) as journal:
            records = [each for batch in journal.read(0, journal.catalog().head) for each in batch.records()]
        kinds |= {each.kind if isinstance(each, Noted) else type(each) for each in records}
    assert kinds >= {
        *get_args(Record)[15:21],
        "tap",
        "trial",
        "never_echoes",
        "deaf",
        "of_day_before",
        "handed_back",
    }
