"""Single requests to the brokers, each retried until a deadline.

aiokafka's clients wait without end, hide why a login or a write failed, and may create a topic by
asking about it. So everything is built on its connections and request types.
"""

import asyncio
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from aiokafka import errors
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.fetch import FetchRequest
from aiokafka.protocol.metadata import MetadataRequest

from ...errors import JournalUnavailable
from .connection import Connection
from .failures import PASSING_ERRORS, cause_of, check, is_an_answer, is_worth_a_retry
from .target import Address, Target

RETRY_SECONDS = 0.1

_FIRST_RETRY_SECONDS = 0.002
_PROGRESS_BYTES = 16 * 1024
"""More than any answer that holds only an error."""

T = TypeVar("T")

_deadlines: ContextVar[tuple[tuple[asyncio.Timeout, float], ...]] = ContextVar("deadlines", default=())
"""Those that the running task is under, each with its length."""


@asynccontextmanager
async def deadline(seconds: float) -> AsyncIterator[None]:
    """A time-out that starts again while records arrive, and after a pause that a quota has imposed."""
    async with asyncio.timeout(seconds) as timeout:
        entry = _deadlines.set((*_deadlines.get(), (timeout, seconds)))
        try:
            yield
        finally:
            _deadlines.reset(entry)


class Cluster:
    """A broker answers one request at a time on a connection, so those who wait long have one each."""

    def __init__(self, target: Target, on_pause: Callable[[float], None] = lambda _: None) -> None:
        """`on_pause` hears for how many seconds a quota is about to hold up a request."""
        self.target = target
        self._on_pause = on_pause
        self._connections: dict[Address, Connection] = {}
        self._brokers: dict[int, Address] = {}
        self._nearest: Address | None = None
        self._leaders: dict[tuple[str, int], Address] = {}
        self._coordinators: dict[int, Address] = {}

    @property
    def connected(self) -> list[Address]:
        return list(filter(self._is_connected, self._connections))

    async def first_contact(self) -> None:
        """Tries once, and says plainly what is wrong with the address, TLS or the login."""
        try:
            async with deadline(self.target.request_timeout):
                await self.metadata()
        except (errors.KafkaConnectionError, ConnectionResetError, ssl.SSLError) as error:
            protocol = self.target.client_options["security_protocol"]
            raise JournalUnavailable(
                f"Kafka at {self.target.servers} hung up on a {protocol} client; "
                "check the TLS and SASL settings"
            ) from error
        except PASSING_ERRORS as error:
            raise self.failure(error) from error

    async def retrying(
        self, attempt: Callable[[], Awaitable[T]], seconds: float | None = None, verb: str | None = None
    ) -> T:
        cause: Exception = TimeoutError()
        pause = _FIRST_RETRY_SECONDS
        try:
            async with deadline(seconds or self.target.request_timeout):
                while True:
                    try:
                        return await attempt()
                    except PASSING_ERRORS as error:
                        cause = error
                    if not is_worth_a_retry(cause):
                        break
                    if not isinstance(cause, errors.ConcurrentTransactions):
                        self.forget_roles()
                    await asyncio.sleep(pause)
                    pause = min(2 * pause, RETRY_SECONDS)
        except TimeoutError:
            pass
        self.forget_roles()
        raise self.failure(cause, verb) from cause

    def failure(self, cause: Exception, verb: str | None = None) -> JournalUnavailable:
        verb = verb or ("read from" if is_an_answer(cause) else "reach")
        return JournalUnavailable(f"cannot {verb} Kafka at {self.target.servers}: {cause_of(cause)}")

    def forget_roles(self) -> None:
        self._leaders.clear()
        self._coordinators.clear()

    async def metadata(self, *topics: str) -> Any:
        response = await self.ask_any(MetadataRequest(list(topics), allow_auto_topic_creation=False))
        self._brokers = {node: (host, port) for node, host, port, _ in response.brokers}
        return response

    async def leader(self, topic: str, partition: int = 0) -> Address:
        if (topic, partition) not in self._leaders:
            ((code, _, _, partitions),) = (await self.metadata(topic)).topics
            check(code, f"the topic {topic}")
            for _, number, leader, *_ in partitions:
                if leader in self._brokers:
                    self._leaders[topic, number] = self._brokers[leader]
            if (topic, partition) not in self._leaders:
                raise errors.LeaderNotAvailableError(f"the topic {topic}")
        return self._leaders[topic, partition]

    async def coordinator(self, *, of_transactions: bool) -> Address:
        """Of the writer's transactions, or of the group that elects it."""
        kind, name = int(of_transactions), self.target.writer_id
        if kind not in self._coordinators:
            found = await self.ask_any(FindCoordinatorRequest(name, kind))
            check(found.error_code, f"the {'transactional id' if of_transactions else 'group'} {name}")
            self._coordinators[kind] = found.host, found.port
        return self._coordinators[kind]

    async def ask_leader(self, topic: str, request: Any) -> Any:
        """Asks the leader of the topic's first partition."""
        return await self.ask(await self.leader(topic), request)

    async def ask_any(self, request: Any) -> Any:
        if self._nearest is None or not self._is_connected(self._nearest):
            self._nearest = await self._first_to_answer()
        return await self.ask(self._nearest, request)

    async def ask(self, address: Address, request: Any) -> Any:
        """It has no deadline but the caller's."""
        connection = await self._connection(address)
        deadlines, received = _deadlines.get(), 0

        def heard(size: int) -> None:
            nonlocal received
            received += size
            if received >= _PROGRESS_BYTES and isinstance(request, FetchRequest):
                _restart(deadlines)

        if (pause := connection.muted_until - time.monotonic()) > 0:
            _restart(deadlines, pause)
            self._on_pause(pause)
            await asyncio.sleep(pause)
        connection.listeners.append(heard)
        try:
            response = await connection.send(request)
        except BaseException:
            # After a cancellation too: the next request would queue behind the unanswered one.
            connection.close()
            if self._connections.get(address) is connection:
                del self._connections[address]
            raise
        finally:
            connection.listeners.remove(heard)
        if throttle := getattr(response, "throttle_time_ms", 0):
            connection.muted_until = time.monotonic() + throttle / 1000
        return response

    async def close(self) -> None:
        while self._connections:
            self._connections.popitem()[1].close()

    async def _first_to_answer(self) -> Address:
        """All are tried at once, so that a silent broker costs no time."""

        async def reach(address: Address) -> Address:
            await self.ask(address, MetadataRequest([]))
            return address

        tasks = [
            asyncio.create_task(reach(each)) for each in {*self.target.addresses, *self._brokers.values()}
        ]
        failures = []
        try:
            for task in asyncio.as_completed(tasks):
                try:
                    return await task
                except PASSING_ERRORS as error:
                    failures.append(error)
            # A broker that answered has more to say than one that is down.
            raise min(failures, key=lambda error: isinstance(error, ConnectionRefusedError | TimeoutError))
        finally:
            for task in tasks:
                task.cancel()

    async def _connection(self, address: Address) -> Connection:
        if not self._is_connected(address):
            connection = Connection(self.target, address)
            await connection.open()
            if self._is_connected(address):
                connection.close()
            else:
                self._connections[address] = connection
        return self._connections[address]

    def _is_connected(self, address: Address) -> bool:
        return address in self._connections and self._connections[address].connected()


def _restart(deadlines: tuple[tuple[asyncio.Timeout, float], ...], pause: float = 0.0) -> None:
    now = asyncio.get_running_loop().time()
    for timeout, seconds in deadlines:
        if not timeout.expired():
            timeout.reschedule(now + pause + seconds)
