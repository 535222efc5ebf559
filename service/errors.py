"""Errors that a user is meant to read. Each message is one line that names the cause."""


class UnusableInput(Exception):
    """Bad usage, or a file, config or journal that cannot be used: exit status 2."""


class JournalUnavailable(Exception):
    """The journal cannot be reached or written now. The same call may be made again."""


class WriterDisplaced(Exception):
    """Another process has become the journal's writer. What was not committed never will be."""


class TailLost(WriterDisplaced):
    """The journal has lost batches that were durable. The writer keeps its place, but not its books."""
