"""What consumers are told, in docs/event.schema.json and docs/events.md, against what they get."""

import json
import re
import subprocess
import sys

import pytest
from jsonschema import Draft202012Validator

from ordertrail.events.protocols import PROTOCOL_NAMES
from tests.kafka.journals import recorded_day, servers_of, topic_of
from tests.support.desk import DAY
from tests.support.event_schema import SCHEMA_FILE, schema_text
from tests.support.processes import ordertrail, rows, wait_until

SCHEMA = json.loads(SCHEMA_FILE.read_text())
VALIDATOR = Draft202012Validator(SCHEMA)
PAGE = SCHEMA_FILE.with_name("events.md").read_text()
DOCUMENTED = set(re.findall(r"`(\w+)`", PAGE))


def test_the_schema_is_the_one_that_the_types_give():
    Draft202012Validator.check_schema(SCHEMA)
    assert SCHEMA_FILE.read_text() == schema_text(), "run: python -m tests.support.event_schema"


def test_the_page_names_every_field():
    assert {field for row in SCHEMA["$defs"].values() for field in row["properties"]} <= DOCUMENTED


def test_the_page_names_every_type_that_the_source_spells_out():
    sources = (SCHEMA_FILE.parents[1] / "events").rglob("*.py")
    calls = re.compile(r'(?:publish|notice|emit|publish_gap)\((?:[\w.]+, )?"(\w+)"')
    types = {name for path in sources for name in calls.findall(path.read_text())}
    assert {"order_accepted", "gap_opened", "cancel_pending"} <= types <= DOCUMENTED


@pytest.mark.parametrize("protocol", PROTOCOL_NAMES)
def test_a_simulated_days_events_are_valid_and_of_documented_types(protocol, tmp_path):
    stream, journal = tmp_path / "day.stream", tmp_path / "day.db"
    ordertrail("simulate", "--protocol", protocol, "--messages", 300, "--stream", stream)
    ordertrail(
        "import", stream, "--protocol", protocol, "--session", "port", "--day", DAY, "--journal", journal
    )
    events = rows("events", journal)
    for event in events:
        VALIDATOR.validate(event)
    assert {"order_executed"} <= {event["type"] for event in events} <= DOCUMENTED


def test_unknown_types_and_fields_are_allowed_and_wrong_ones_are_not():
    event = json.loads(re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1])
    assert VALIDATOR.is_valid(event)
    assert VALIDATOR.is_valid(event | {"type": "new", "new": 1, "order": event["order"] | {"new": 1}})
    assert not VALIDATOR.is_valid(event | {"order": event["order"] | {"price": 1.5}})
    assert not VALIDATOR.is_valid({name: value for name, value in event.items() if name != "id"})


@pytest.mark.kafka
@pytest.mark.parametrize("compression", ["none", "zstd"])
def test_the_pages_consumer_prints_every_fill(kafka_location, tmp_path, compression):
    source = recorded_day(tmp_path / "day.db", 300)
    ordertrail("copy", source, kafka_location, env={"ORDERTRAIL_KAFKA_COMPRESSION": compression})
    fills = [event["id"] for event in rows("events", source) if event["type"] == "order_executed"]
    script, printed = tmp_path / "fills.py", tmp_path / "printed"
    script.write_text(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1])
    with printed.open("w") as output:
        command = [sys.executable, script, servers_of(kafka_location), topic_of(kafka_location, "events")]
        consumer = subprocess.Popen(command, stdout=output)
    try:
        wait_until(lambda: printed.read_text().count("\n") >= len(fills), "every fill")
    finally:
        consumer.kill()
        consumer.wait()
    assert [line.split()[0] for line in printed.read_text().splitlines()] == fills != []
