"""Structured logs on standard error: JSON lines, or plain text on a terminal."""

import sys
from contextlib import suppress
from typing import Any

import orjson
import structlog


class _StandardError:
    """A full disk under the log must not stop the recorder."""

    def write(self, line: str) -> None:
        with suppress(OSError):
            print(line, file=sys.stderr, flush=True)

    debug = info = warning = error = critical = write


def _json_line(_logger: Any, _level: str, entry: Any) -> str:
    return orjson.dumps(entry, default=str).decode()


log: structlog.typing.FilteringBoundLogger = structlog.wrap_logger(
    _StandardError(),
    processors=[
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso", key="time"),
        structlog.processors.format_exc_info,
        structlog.dev.ConsoleRenderer(timestamp_key="time", repr_native_str=True)
        if sys.stderr.isatty()
        else _json_line,
    ],
)
