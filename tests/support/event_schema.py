"""Writes docs/event.schema.json from the types: python -m tests.support.event_schema"""

import json
from pathlib import Path

import msgspec

from ordertrail.events.rows import Event

SCHEMA_FILE = Path(__file__).resolve().parents[2] / "docs" / "event.schema.json"


def schema_text():
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "ordertrail event"}
    return json.dumps(header | msgspec.json.schema(Event), indent=2) + "\n"


if __name__ == "__main__":
    SCHEMA_FILE.write_text(schema_text())
