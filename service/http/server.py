"""Runs the HTTP interface inside the service's own event loop."""

import asyncio
import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import uvicorn
from litestar.types import Receive, Scope, Send

from ..config.loading import http_tokens, is_loopback
from ..logs import log
from ..run.live import Live
from .app import application
from .books import Books
from .connections import MAX_REQUESTS, Tally, WatchedConnection
from .feed import MAX_SUBSCRIBERS, Feed
from .guard import Guard, refuse
from .metrics import Metrics
from .workers import Workers

QUERY_WORKERS = 2
MAX_QUERIES = 64
"""At the workers, or waiting for one."""
GRACE_SECONDS = 0.5
SEND_BUFFER_BYTES = 256 * 1024
"""The kernel would grow it to megabytes for each subscriber, and so hide one that has stopped reading."""

_PROBES = ("/healthz", "/readyz")


async def serve(live: Live, listener: socket.socket, token: str | None) -> None:
    """Until it is cancelled."""
    queries = Workers(live, QUERY_WORKERS, MAX_QUERIES)
    replays = Workers(live, 1, MAX_SUBSCRIBERS + 1)
    books, feed, tally = Books(live, queries), Feed(live, replays), Tally()
    app = application(live, books, feed, Metrics(live, books, feed, tally))
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
    _, read_token = http_tokens()
    server = _Server(Guard(app, token, read_token, is_loopback(listener.getsockname()[0])), tally)
    try:
        await server.serve([listener])
    finally:
        feed.close()
        await asyncio.gather(queries.close(), replays.close(), server.hang_up())


class _Server(uvicorn.Server):
    def __init__(self, app: Guard, tally: Tally) -> None:
        async def answer(scope: Scope, receive: Receive, send: Send) -> None:
            # uvicorn would log a request that `hang_up` cancels as a crash.
            with suppress(asyncio.CancelledError):
                if len(self.server_state.tasks) > MAX_REQUESTS and scope["path"] not in _PROBES:
                    await refuse(send, 503, f"the service is at its limit of {MAX_REQUESTS} requests at once")
                else:
                    await app(scope, receive, send)

        config = uvicorn.Config(
            answer,
            http=partial(WatchedConnection, tally=tally),  # type: ignore[arg-type]
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
        )
        super().__init__(config)
        self.servers = []
        logger = logging.getLogger("uvicorn.error")
        logger.handlers, logger.propagate = [_ToOurLog(logging.ERROR)], False

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The service handles them."""
        yield

    async def hang_up(self) -> None:
        for server in self.servers:
            server.close()
        tasks = self.server_state.tasks
        if tasks:
            await asyncio.wait(tasks, timeout=GRACE_SECONDS)
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        await asyncio.sleep(0)
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


class _ToOurLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        log.error(record.getMessage().strip(), exc_info=record.exc_info)
