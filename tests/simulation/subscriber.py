"""A consumer that keeps nothing between connections but the id of its last event."""

from ordertrail.recovery.replay import resume


class Subscriber:
    def __init__(self, chance, disk, snapshots):
        self.seen = []
        self.node = None
        self._chance = chance
        self._disk = disk
        self._snapshots = snapshots

    def join(self, node):
        """Catches up from the journal, and may be cut off at any event while it does."""
        fold, missed = resume(self._disk, self._snapshots, self.seen[-1].id if self.seen else None)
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

    def leave(self):
        if self.node is not None:
            self.node.subscribers.remove(self)
            self.node = None
