"""The records of the two topics.

The journal topic has three kinds, told apart by their keys:

- a batch, keyed by its number. The last one of a commit has a `Summary` in a header;
- a whole catalog, written now and then so that summaries stay small;
- a claim, with which a writer starts. It only says who that was.

So the catalog is always two reads away, however long the journal is.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

import msgspec
from aiokafka.partitioner import murmur2

from ....events.fold.emit import EncodedEvent
from ....events.journal.batches import Batch, JournalDamaged
from ....recovery.journal import Catalog

CLAIM_KEY = b"claim"
CATALOG_KEY = b"catalog"
SUMMARY_HEADER = "summary"

T = TypeVar("T")
Outgoing = tuple[bytes, bytes, list[tuple[str, bytes]]]
"""A record's key, value and headers."""


class Summary(msgspec.Struct, array_like=True):
    catalog_offset: int | None
    """Of the last whole catalog."""
    changes: Catalog
    """With only the days that differ from that one's."""


class Tail(NamedTuple):
    """What the end of the journal says."""

    catalog: Catalog
    summary: Summary

    def after(self, batches: Sequence[Batch], catalog: Catalog) -> "Tail":
        days = self.summary.changes.days | {batch.day: catalog.days[batch.day] for batch in batches}
        changes = Catalog(catalog.head, catalog.checksum, days)
        return Tail(catalog, Summary(self.summary.catalog_offset, changes))


def tail_at(catalog: Catalog, catalog_offset: int | None) -> Tail:
    """Of a journal that ends with this whole catalog, or is empty."""
    return Tail(catalog, Summary(catalog_offset, Catalog(catalog.head, catalog.checksum)))


def batch_records(batches: Sequence[Batch], summary: Summary) -> list[Outgoing]:
    records: list[Outgoing] = [(b"%d" % batch.number, batch.data, []) for batch in batches]
    records[-1][2].append((SUMMARY_HEADER, msgspec.msgpack.encode(summary)))
    return records


def catalog_record(catalog: Catalog) -> Outgoing:
    return CATALOG_KEY, msgspec.msgpack.encode(catalog), []


def decoded(data: bytes | None, kind: type[T], offset: int) -> T:
    try:
        return msgspec.msgpack.decode(data or b"", type=kind)
    except msgspec.DecodeError as error:
        raise JournalDamaged(f"the record at offset {offset} was not written by ordertrail") from error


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
