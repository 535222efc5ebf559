"""The events that the release of format 1 made of faulty and disordered days, with limits on.

Each file's first line has a journal's batches in base64, and the others have that release's events.
The messages are our simulator's. The files are never made again.
"""

import base64
import json
from pathlib import Path

import msgspec
import pytest

from ordertrail.events.fold.emit import EncodingSink
from ordertrail.events.journal.batches import unpack_batch
from ordertrail.recovery.journal import Catalog
from ordertrail.recovery.replay import Fold
from tests.support.desk import MemoryJournal
from tests.support.rows import narrowed


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("*.jsonl")), ids=lambda path: path.stem)
def test_every_event_keeps_its_id_and_fields_as_json_and_in_python(path):
    stored, *released = map(json.loads, path.read_text().splitlines())
    journal, catalog = MemoryJournal(), Catalog()
    for batch in (unpack_batch(base64.b64decode(each), path.name) for each in stored):
        catalog = catalog.after(batch)
        journal.append([batch], catalog)
    fold, sink = Fold(journal, None, catalog, 0), EncodingSink()
    for batch in journal.batches:
        fold.apply(batch, sink)
    as_json = [json.loads(event.json) for event in sink.encoded]
    assert narrowed(as_json, released) == released
    events = [event for batch in Fold(journal, None, catalog, 0).events(catalog.head) for event in batch]
    assert {type(event.message) for event in events} <= {dict, type(None)}
    assert json.loads(msgspec.json.encode(events)) == as_json
