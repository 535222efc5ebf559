"""The unit of the journal: records of one day, numbered and chained to the batch before."""

import hashlib
import struct
from collections.abc import Sequence

import msgspec

from .records import Opened, Record

FORMAT = 2
"""Of the batches that we write. It also says which events a batch has: a kind of event that came with
a later format is never published from an earlier one's batch, so no released cursor moves."""
NO_CHECKSUM = bytes(32)

_MAGIC = b"OTJ"
_HEADER = struct.Struct(">3sBQ10sQ32s")
_BODY_AT = _HEADER.size + len(NO_CHECKSUM)
_OPENED_TAG = msgspec.msgpack.encode(Opened.__struct_config__.tag)
_decode_records = msgspec.msgpack.Decoder(list[Record]).decode


class JournalDamaged(Exception):
    """The journal's bytes are not the ones that were written."""


class Batch(msgspec.Struct, frozen=True):
    number: int
    """From 1, across all days."""
    day: str
    number_in_day: int
    previous: bytes
    checksum: bytes
    data: bytes
    """The whole batch as it is stored."""

    @property
    def format(self) -> int:
        return self.data[len(_MAGIC)]

    def records(self) -> list[Record]:
        try:
            return _decode_records(memoryview(self.data)[_BODY_AT:])
        except msgspec.DecodeError as error:
            raise JournalDamaged(
                f"batch {self.number} holds a record that this release cannot read ({error})"
            ) from error

    def opened_sessions(self) -> list[str]:
        # The search spares nearly every batch a decode.
        if _OPENED_TAG not in self.data:
            return []
        return [record.session for record in self.records() if isinstance(record, Opened)]


def pack_batch(
    number: int, day: str, number_in_day: int, previous: bytes, records: Sequence[Record]
) -> Batch:
    header = _HEADER.pack(_MAGIC, FORMAT, number, day.encode(), number_in_day, previous)
    body = msgspec.msgpack.encode(records)
    checksum = _checksum(header, body)
    return Batch(number, day, number_in_day, previous, checksum, b"".join((header, checksum, body)))


def unpack_batch(data: bytes, where: str) -> Batch:
    """Checks the checksum. `where` names the row or offset in an error."""
    if len(data) < _BODY_AT or not data.startswith(_MAGIC):
        raise JournalDamaged(f"{where} is not a journal batch")
    _, version, number, day, number_in_day, previous = _HEADER.unpack_from(data)
    if not 1 <= version <= FORMAT:
        raise JournalDamaged(f"{where} has format {version}, and this release reads formats up to {FORMAT}")
    checksum = data[_HEADER.size : _BODY_AT]
    if checksum != _checksum(data[: _HEADER.size], memoryview(data)[_BODY_AT:]):
        raise JournalDamaged(f"{where} does not match its checksum")
    return Batch(number, day.decode(), number_in_day, previous, checksum, data)


def _checksum(header: bytes, body: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(header)
    digest.update(body)
    return digest.digest()
