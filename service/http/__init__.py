"""The HTTP interface: rows, events, sending, metrics and the console."""

CURSOR_HEADER = "Ordertrail-Cursor"
"""Where a stream begins, so that one cut before its first event can be resumed."""
