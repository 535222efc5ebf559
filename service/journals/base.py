"""The contract of a journal back end.

Every method blocks, and raises JournalUnavailable rather than wait without end. The service calls
the writer's methods from one worker thread, while `catalog` and `read` may come from any other.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from ...events.fold.emit import EncodedEvent
from ...events.journal.batches import Batch
from ...recovery.journal import Catalog


class UnsafeSetting(NamedTuple):
    topic: str
    setting: str
    danger: str


class Inspection(NamedTuple):
    unsafe: list[UnsafeSetting]
    unreplicated: list[str]
    """The topics that have a single replica."""


class Journal(ABC):
    location: str
    """As it was given."""
    snapshot_folder: Path
    publishes_events: bool
    """Whether `append` stores events too. The books are then folded before the commit."""
    has_standby: bool
    """Whether a second `run` waits its turn, rather than being refused."""
    handover_seconds = 0.0
    """How long after a takeover the previous writer may still hold its venue lines."""

    @property
    def name(self) -> str:
        """The location, as it can be opened from any folder."""
        return self.location

    @abstractmethod
    def catalog(self) -> Catalog:
        """As of the last commit, whoever made it."""

    @abstractmethod
    def read(self, after: int, through: int, day: str | None = None) -> Iterator[Batch]:
        """See `JournalReader`."""

    @abstractmethod
    def acquire(self, *, as_standby: bool = False) -> bool:
        """Becomes the one writer. After that, `catalog` holds all that earlier writers committed.

        If there is a live writer it raises UnusableInput, or with `as_standby` returns False within
        about a second, to be called again. A back end without `has_standby` always raises.
        """

    @abstractmethod
    def append(self, batches: Sequence[Batch], catalog: Catalog, events: Sequence[EncodedEvent] = ()) -> None:
        """Stores all of it durably, or none. `catalog` is the journal's with these batches.

        After JournalUnavailable the outcome may be unknown: call again with the same arguments,
        and they are stored once. Raises WriterDisplaced if another writer has taken over.
        """

    @abstractmethod
    def set_catalog(self, catalog: Catalog) -> None:
        """Stores the writer's catalog with other bounds. Only an empty journal's head may change."""

    @abstractmethod
    def stores_archived(self) -> bool:
        """Whether batches before the catalog's start could still be recovered from here."""

    @abstractmethod
    def free_space(self) -> None:
        """Deletes those batches, and gives their space back. It may be called again after any failure."""

    @abstractmethod
    def check_writer(self) -> None:
        """Called about once a second while nothing is written. Raises as `append` would."""

    def surely_writer(self) -> bool:
        """False while another writer may have been elected unknown to us. It does no I/O."""
        return True

    def stalled_seconds(self) -> float:
        """How long the write in hand has gone without progress, if the back end can tell. No I/O."""
        return float("inf")

    def is_cut_off(self) -> bool:
        """Whether the writer should close its venue lines, for a successor that it cannot hear of. No I/O."""
        return False

    def check_reader(self) -> None:
        """Called about once a second on a standby. Raises if batches could not be read."""
        return

    def note_reading(self, works: bool) -> None:
        """A standby that cannot read gives way to any that can."""
        return

    def inspect(self) -> Inspection:
        """Finds what others may have changed since the start."""
        return Inspection([], [])

    def take_event_loss(self) -> str | None:
        """Says, once, what has become of published events, if the writer has found some gone."""
        return None

    @abstractmethod
    def release(self) -> None:
        """Stops being the writer. `acquire` may follow."""

    @abstractmethod
    def close(self) -> None:
        """Releases too. It may be called while another thread is in any method, and ends that call soon."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
