"""The Python client: follows a service over HTTP, or a journal directly.

async for event in subscribe("http://127.0.0.1:8470", after=last_id):
    ...
"""

import asyncio
import logging
import os
import ssl
from collections.abc import AsyncGenerator
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing

import httpx
import msgspec
from httpx_sse import SSEError, aconnect_sse

from ..events.rows import Event
from ..recovery.journal import Elsewhere
from ..recovery.replay import UnknownCursor
from .config.loading import READ_TOKEN_VARIABLE, TOKEN_VARIABLE
from .errors import JournalUnavailable, UnusableInput
from .http import CURSOR_HEADER
from .journals import KAFKA_SCHEME, open_journal
from .journals.following import follow

__all__ = ["Event", "UnknownCursor", "UnusableInput", "subscribe"]

_FIRST_WAIT_SECONDS = 0.1
_LONGEST_WAIT_SECONDS = 2.0
# The service writes every 3 s, but may take 50 s to find an old cursor before it answers.
_TIMEOUT = httpx.Timeout(60.0, connect=5.0)
_EVENTS_PATH = "/v1/events"
_EVENTS_AHEAD = 256
_TLS_REFUSALS = ("CERTIFICATE", "UNKNOWN_CA", "PROTOCOL_VERSION", "UNSUPPORTED_PROTOCOL", "HANDSHAKE_FAILURE")
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE", "PACKET_LENGTH_TOO_LONG")

_log = logging.getLogger("ordertrail.client")
_decode = msgspec.json.Decoder(Event).decode


class _Interrupted(Exception):
    """Trying again may help."""


async def subscribe(
    url: str | os.PathLike[str],
    after: str | None = None,
    *,
    token: str | None = None,
    tls: ssl.SSLContext | None = None,
) -> AsyncGenerator[Event, None]:
    """Every event after `after`, once and in order, for as long as the caller iterates.

    `url` is a service's http(s) address, `kafka://HOST:PORT/NAME`, or the path of a SQLite journal.
    `after` is an event's id, `start`, or None for the moment of the first connection.
    `token` defaults to ORDERTRAIL_TOKEN or else ORDERTRAIL_READ_TOKEN, and `tls` to the usual
    certificate authorities.

    An outage is logged and waited out. Raises UnknownCursor if the journal has no such event, and
    UnusableInput for what waiting cannot mend, such as a wrong token or a bad certificate.
    """
    # A task does the reading. When a program ends, asyncio cancels its tasks, which unwinds them in
    # order; but it closes generators all at once, and those nested in a connection then collide.
    ahead: asyncio.Queue[Event | Exception] = asyncio.Queue(_EVENTS_AHEAD)
    reading = asyncio.create_task(_read(_source(os.fspath(url), after, token, tls), ahead))
    try:
        while not isinstance(event := await ahead.get(), Exception):
            yield event
        raise event
    finally:
        if reading.cancel():
            await asyncio.wait([reading])


async def _read(source: "_Service | _Journal", ahead: asyncio.Queue[Event | Exception]) -> None:
    wait = _FIRST_WAIT_SECONDS
    while True:
        try:
            async with aclosing(source.events()) as events:
                async for event in events:
                    source.cursor, wait = event.id, _FIRST_WAIT_SECONDS
                    await ahead.put(event)
        except (_Interrupted, JournalUnavailable) as error:
            if wait == _FIRST_WAIT_SECONDS:
                _log.warning("no events from %s; trying again (%s)", source.name, error)
        except Exception as error:
            return await ahead.put(error)
        await asyncio.sleep(wait)
        wait = min(2 * wait, _LONGEST_WAIT_SECONDS)


class _Service:
    def __init__(self, url: httpx.URL, cursor: str | None, token: str | None, tls: ssl.SSLContext) -> None:
        self.name = f"{url.scheme}://{url.netloc.decode()}"
        self.cursor = cursor
        self._url = url.copy_with(path=url.path.rstrip("/").removesuffix(_EVENTS_PATH) + _EVENTS_PATH)
        self._headers = {b"Authorization": f"Bearer {token}".encode()} if token else {}
        self._tls = tls

    async def events(self) -> AsyncGenerator[Event, None]:
        try:
            async with aclosing(self._connection()) as events:
                async for event in events:
                    yield event
        except (httpx.RequestError, ssl.SSLError) as error:
            self._check_tls(error)
            raise _Interrupted(str(error) or repr(error)) from error

    def _check_tls(self, error: Exception) -> None:
        """Raises UnusableInput if the next handshake would fail in the same way."""
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, ssl.SSLError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, ssl.SSLCertVerificationError):
            problem = f"the certificate of {self.name} is not trusted: {cause.verify_message}"
            raise UnusableInput(problem) from error
        reason = getattr(cause, "reason", None) or ""
        if any(word in reason for word in _TLS_REFUSALS):
            raise UnusableInput(f"{self.name} refuses our TLS certificate or version: {reason}") from error
        if reason in _NOT_TLS and isinstance(error, httpx.ConnectError):
            raise UnusableInput(f"{self.name} does not speak TLS; try http://") from error

    async def _connection(self) -> AsyncGenerator[Event, None]:
        url = self._url if self.cursor is None else self._url.copy_set_param("after", self.cursor)
        async with (
            httpx.AsyncClient(headers=self._headers, timeout=_TIMEOUT, verify=self._tls) as client,
            aconnect_sse(client, "GET", str(url)) as stream,
        ):
            await self._check(stream.response)
            self.cursor = stream.response.headers[CURSOR_HEADER]
            try:
                async with aclosing(stream.aiter_sse()) as frames:
                    async for frame in frames:
                        if frame.data:
                            yield _decode(frame.data)
            except (SSEError, msgspec.DecodeError) as error:
                raise UnusableInput(f"{self.name} sent something other than events: {error}") from error
        raise _Interrupted("the service ended the stream")

    async def _check(self, response: httpx.Response) -> None:
        status = response.status_code
        if status == 200:
            if CURSOR_HEADER not in response.headers:
                raise UnusableInput(f"{self.name} does not answer as an ordertrail service")
            return
        try:
            cause = str(msgspec.json.decode(await response.aread())["detail"])
        except (msgspec.DecodeError, KeyError, TypeError):
            cause = response.reason_phrase
        if self.cursor is not None and cause.startswith(unknown := str(UnknownCursor(self.cursor))):
            raise UnknownCursor(self.cursor, cause.removeprefix(unknown).removeprefix(": "))
        failure = _Interrupted if status in (408, 429) or status > 500 else UnusableInput
        raise failure(f"{self.name} answered {status}: {cause}")


class _Journal:
    def __init__(self, location: str, cursor: str | None) -> None:
        self.name = location
        self.cursor = cursor

    async def events(self) -> AsyncGenerator[Event, None]:
        """`follow` rides out outages itself once it has fixed its starting point."""
        loop = asyncio.get_running_loop()
        thread = ThreadPoolExecutor(1, "ordertrail-subscribe")
        opening = thread.submit(open_journal, self.name)
        try:
            groups = follow(await asyncio.wrap_future(opening), self.cursor)
            while True:
                for event in await loop.run_in_executor(thread, groups.__next__):
                    yield event
        except Elsewhere as error:
            raise UnknownCursor(self.cursor or "", str(error)) from error
        finally:
            # Closing also ends a read that the thread may still be in.
            opening.add_done_callback(
                lambda done: done.cancelled() or done.exception() or done.result().close()
            )
            thread.shutdown(wait=False)


def _source(
    url: str, cursor: str | None, token: str | None, tls: ssl.SSLContext | None
) -> _Service | _Journal:
    if url.startswith(KAFKA_SCHEME) or "://" not in url:
        return _Journal(url, cursor)
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL as error:
        raise UnusableInput(f"the address cannot be used: {error}") from error
    if address.scheme not in ("http", "https") or not address.host:
        raise UnusableInput("the address must be http://HOST:PORT, https://..., kafka://... or a path")
    token = (token or os.environ.get(TOKEN_VARIABLE) or os.environ.get(READ_TOKEN_VARIABLE, "")).strip()
    if not token.isprintable():
        raise UnusableInput("the token holds a control character")
    return _Service(address, cursor, token, tls or httpx.create_ssl_context())
