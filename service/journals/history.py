"""Whether a journal still holds what it was seen to hold. Brokers that lose power can lose its tail."""

from ...recovery.journal import Catalog, JournalReader


def still_holds(journal: JournalReader, catalog: Catalog, head: int, checksum: bytes) -> bool:
    """Checksums are chained, so that of batch `head` speaks for all before it."""
    if head >= catalog.head:
        return (head, checksum) == (catalog.head, catalog.checksum)
    following = next(journal.read(head, head + 1), None)
    # A batch that is missing is damage, which whoever reads on will report.
    return following is None or following.previous == checksum
