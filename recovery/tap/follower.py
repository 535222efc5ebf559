"""What the tap needs of each family of protocols."""

from collections.abc import Iterator
from typing import Protocol

from ..capture.model import Bookmark, Chunk, Connection, PossibleLoss
from ..machine import Action
from .checkpoint import Checkpoint, Place, SavedLogin


class Follower(Protocol):
    """It takes each connection's ordered bytes, and gives the records that the journal lacks."""

    beats_every_second: bool
    """Whether heartbeats are that frequent."""

    @property
    def place(self) -> Place | None:
        """The port's newest venue session."""

    @property
    def ended(self) -> bool: ...

    def add(self, chunk: Chunk) -> None: ...

    def finish(self, connection: Connection) -> None:
        """No more of its bytes are expected."""

    def forget(self, connection: Connection) -> None: ...

    def may_have_lost(self, possible_loss: PossibleLoss) -> None:
        """A part of the capture was missed, and no connection has shown what it held."""

    def miss_day(self, day: str, possible_loss: PossibleLoss) -> Iterator[Action]:
        """The missed part may have held all of this day, which is later than `place`."""

    def actions(self, time: int, settled: int, books_are_current: bool) -> Iterator[Action]:
        """What is due. Whatever has been waited for since the capture time `settled` is given up."""

    def save(self, checkpoint: Checkpoint) -> None:
        """Adds what is the session's own."""

    def save_connection(self, connection: Connection) -> tuple[Bookmark, Bookmark, SavedLogin | None]:
        """From the venue, and to it. A bookmark may hold the start of a password."""

    def restore_connection(
        self, connection: Connection, time: int, down: Bookmark, up: Bookmark, login: SavedLogin | None
    ) -> None: ...

    def is_message(self, unfinished: Bookmark) -> bool:
        """Whether its bytes are the start of something that the journal may hold."""
