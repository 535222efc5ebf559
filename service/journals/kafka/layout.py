"""The records of the two topics.

The journal topic has three kinds, told apart by their keys:

- a batch, keyed by its number. The last one of a commit has a `Summary` in a header;
- a whole catalog, written now and then so that summaries stay small;
- a claim, with which a writer starts. It only says who that was.

So the catalog is always two reads away, however long the journal is. Any other record is someone
else's, and is skipped. That hides no loss: batches are numbered and chained, so a missing one shows.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import msgspec
from aiokafka.partitioner import murmur2
from msgspec import structs

from ....events.fold.emit import EncodedEvent
from ....events.journal.batches import Batch
from ....recovery.journal import WHOLE, Catalog

CLAIM_KEY = b"claim"
CATALOG_KEY = b"catalog"
SUMMARY_HEADER = "summary"

_BATCH_START = b"OTJ"
_LEAST_BATCH_BYTES = 94
_LONGEST_NUMBER = 19

T = TypeVar("T")
Outgoing = tuple[bytes, bytes, list[tuple[str, bytes]]]
"""A record's key, value and headers."""


class Summary(msgspec.Struct, array_like=True):
    catalog_offset: int | None
    """Of the last whole catalog, in the topic that this was written to. A mirror has it elsewhere."""
    changes: Catalog
    """With only the days that differ from that one's."""

    def completing(self, whole: Catalog) -> Catalog | None:
        """The journal's catalog, unless `whole` is the wrong one and so leaves batches unaccounted for."""
        head, days = self.changes.head, whole.days | self.changes.days
        if whole.head > head or sum(day.batches for day in days.values()) + self.changes.elsewhere != head:
            return None
        return structs.replace(self.changes, days=days)


class Tail(NamedTuple):
    """What the end of the journal says."""

    catalog: Catalog
    summary: Summary

    def after(self, batches: Sequence[Batch], catalog: Catalog) -> "Tail":
        changed = {batch.day: catalog.days[batch.day] for batch in batches if batch.day in catalog.days}
        changes = structs.replace(catalog, days=self.summary.changes.days | changed)
        return Tail(catalog, Summary(self.summary.catalog_offset, changes))


class Entry(NamedTuple):
    """A record of ours, other than a claim: a batch, or a whole catalog."""

    offset: int
    number: int
    """The batch's, or the catalog's head."""
    batch: bytes | None = None
    summary: Summary | None = None
    catalog: Catalog | None = None

    @property
    def ends_commit(self) -> bool:
        return self.summary is not None or self.catalog is not None


def entry_of(record: Any) -> Entry | None:
    """A key proves nothing, as a test message can have any. A damaged batch must still count as ours."""
    key, value = record.key or b"", record.value or b""
    if key == CATALOG_KEY:
        if bounded := _decoded(value, tuple[Catalog]):
            return Entry(record.offset, bounded[0].head, catalog=bounded[0])
        catalog = _decoded(value, Catalog)
        return Entry(record.offset, catalog.head, catalog=catalog) if catalog and catalog.days else None
    if not key.isdigit() or len(key) > _LONGEST_NUMBER:
        return None
    summary = _decoded(dict(record.headers).get(SUMMARY_HEADER), Summary)
    if summary is not None and summary.changes.head == int(key):
        return Entry(record.offset, int(key), value, summary)
    is_batch = value.startswith(_BATCH_START) and len(value) >= _LEAST_BATCH_BYTES
    return Entry(record.offset, int(key), value) if is_batch else None


def tail_at(catalog: Catalog, catalog_offset: int | None) -> Tail:
    """Of a journal that ends with this whole catalog, or is empty."""
    return Tail(catalog, Summary(catalog_offset, structs.replace(catalog, days={})))


def batch_records(batches: Sequence[Batch], summary: Summary) -> list[Outgoing]:
    records: list[Outgoing] = [(b"%d" % batch.number, batch.data, []) for batch in batches]
    records[-1][2].append((SUMMARY_HEADER, msgspec.msgpack.encode(summary)))
    return records


def catalog_record(catalog: Catalog) -> Outgoing:
    # In a list, so that a release that knows nothing of bounds refuses it rather than ignore them.
    return CATALOG_KEY, msgspec.msgpack.encode(catalog if catalog.bounds == WHOLE else [catalog]), []


def _decoded(data: bytes | None, kind: type[T]) -> T | None:
    try:
        return msgspec.msgpack.decode(data, type=kind) if data else None
    except (msgspec.DecodeError, UnicodeDecodeError):
        return None


def event_records(events: Sequence[EncodedEvent], partitions: int) -> dict[int, Iterable[Outgoing]]:
    """By partition, chosen as Java clients choose it."""
    no_headers: list[tuple[str, bytes]] = []
    records = ((event.key, event.json, no_headers) for event in events)
    if partitions == 1:
        return {0: records}
    spread: dict[int, list[Outgoing]] = {}
    for record in records:
        spread.setdefault(_hash(record[0]) % partitions, []).append(record)
    return dict(spread)


@lru_cache(maxsize=65_536)
def _hash(key: bytes) -> int:
    return int(murmur2(key)) & 0x7FFFFFFF
