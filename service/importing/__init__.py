"""Reads captures, streams and logs, for `import` and `decode`."""
