"""A consumer that keeps nothing between connections but the id of its last event."""

from ordertrail.recovery.replay import UnknownCursor, resume

from .chance import require


class Subscriber:
    def __init__(self, chance, disk, snapshots):
        self.seen = []
        self.node = None
        self._chance = chance
        self._disk = disk
        self._snapshots = snapshots

    def join(self, node):
        """Catches up from the journal, and may be cut off at any event while it does."""
        node.notice_lost_tail()
        fold, missed = self._resume()
        if fold.head > node.shown_through:
            return
        for events in fold.events(node.shown_through):
            missed += events
        if self._chance.fault("subscriber cut while catching up", 0.3):
            self.seen += missed[: self._chance.randint(0, len(missed))]
        else:
            self.seen += missed
            self.node = node
            node.subscribers.append(self)

    def _resume(self):
        """A cursor in a lost tail is refused, and then the event is taken back."""
        while True:
            try:
                return resume(self._disk, self._snapshots, self.seen[-1].id if self.seen else None)
            except UnknownCursor as error:
                require(self._disk.lost, "events once", str(error))
                self.seen.pop()

    def leave(self):
        if self.node is not None:
            self.node.subscribers.remove(self)
            self.node = None
