"""Writing to a journal from a command that has nothing else to do meanwhile."""

from ..events.emit import EventSink
from ..recovery.recorder import Recorder
from .journals.base import Journal


def commit_all(journal: Journal, recorder: Recorder) -> None:
    sink = EventSink() if journal.publishes_events else None
    while not recorder.idle:
        commit = recorder.prepare()
        recorder.apply(commit, sink)
        if commit.batches:
            journal.append(commit.batches, commit.catalog, sink.take() if sink else ())
