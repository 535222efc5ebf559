"""Which events are about which order, in four bytes an event. It spares an order's story the day's replay."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from zlib import crc32

from msgspec import Struct

HASH_BYTES = array("I").itemsize

Places = dict[int, list[int]]
"""By batch number, the indexes of events in that batch."""


def hashes_of(names: Iterable[str]) -> bytes:
    return array("I", map(crc32, map(str.encode, names))).tobytes()


def positions_of(name: str, hashes: bytes | bytearray) -> Iterator[int]:
    """Where `name` stands among the names that `hashes` were made of, and rarely where another does."""
    wanted = hashes_of([name])
    at = hashes.find(wanted)
    while at >= 0:
        if at % HASH_BYTES == 0:
            yield at // HASH_BYTES
        at = hashes.find(wanted, at + 1)


class OrderIndex(Struct):
    subjects: bytearray = bytearray()
    """For each event of the day, a hash of its order's id."""
    batches: bytearray = bytearray()
    """For each batch, its number and how many events came before it."""
    needs_replay: set[str] = set()
    """Tokens whose events do not follow from their own batches, as when they waited behind a gap."""

    def add_batch(self, number: int, subjects: list[str]) -> None:
        if subjects:
            self.batches += array("Q", (number, len(self.subjects) // HASH_BYTES))
            self.subjects += hashes_of(subjects)

    def places(self, order_ids: Iterable[str]) -> Places:
        places: Places = {}
        with memoryview(self.batches) as raw, raw.cast("Q") as pairs, pairs[1::2] as starts:
            for at in sorted({at for each in order_ids for at in positions_of(each, self.subjects)}):
                batch = bisect_right(starts, at) - 1
                places.setdefault(pairs[2 * batch], []).append(at - starts[batch])
        return places
