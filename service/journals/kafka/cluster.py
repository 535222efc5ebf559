"""Single requests to the brokers, each retried until a deadline.

aiokafka's consumer and admin client wait without end, hide why a login failed, and may create a
topic by asking about it. So all but the producer is built on its connections and request types.
"""

import asyncio
import ssl
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from aiokafka import errors
from aiokafka.conn import create_conn
from aiokafka.protocol.metadata import MetadataRequest

from ...errors import JournalUnavailable, UnusableInput
from .target import Address, Target

RETRY_SECONDS = 0.1
PASSING_ERRORS = (OSError, errors.KafkaError)
REFUSALS = (
    errors.ClusterAuthorizationFailedError,
    errors.GroupAuthorizationFailedError,
    errors.InconsistentGroupProtocolError,
    errors.InvalidConfigurationError,
    errors.InvalidReplicationFactorError,
    errors.InvalidTopicError,
    errors.InvalidTransactionTimeout,
    errors.PolicyViolationError,
    errors.TopicAuthorizationFailedError,
    errors.TransactionalIdAuthorizationFailed,
)
"""Answers that asking again will not change."""

T = TypeVar("T")


def check(code: int, subject: str) -> None:
    """Raises what a response's error code stands for."""
    kind = errors.for_code(code)
    if kind in REFUSALS:
        raise UnusableInput(f"Kafka refuses {subject}: {kind.message}")
    if code:
        raise kind(subject)


def cause_of(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, errors.ProducerFenced):
        return "this writer was fenced"
    if isinstance(error, OSError):
        return error.strerror or str(error) or type(error).__name__
    return str(error) or type(error).__name__


class Cluster:
    """A broker answers one request at a time on a connection, so those who wait long have one each."""

    def __init__(self, target: Target, request_timeout: float | None = None) -> None:
        self.target = target
        self._request_timeout = request_timeout or target.request_timeout
        self._connections: dict[Address, Any] = {}
        self._brokers: dict[int, Address] = {}
        self._nearest: Address | None = None
        self._leaders: dict[str, Address] = {}

    async def first_contact(self) -> None:
        """Tries once, and says plainly what is wrong with the address, TLS or the login."""
        where = f"Kafka at {self.target.servers}"
        try:
            async with asyncio.timeout(self._request_timeout):
                await self.metadata()
        except errors.SaslAuthenticationFailed as error:
            user = self.target.client_options["sasl_plain_username"]
            raise UnusableInput(f"{where} refused the login of {user}: wrong username or password") from error
        except (errors.UnsupportedSaslMechanismError, errors.IllegalSaslStateError) as error:
            mechanism = self.target.client_options["sasl_mechanism"]
            raise UnusableInput(f"{where} does not offer a login with {mechanism}") from error
        except ssl.SSLCertVerificationError as error:
            raise UnusableInput(
                f"the certificate of {where} is not trusted: {error.verify_message}"
            ) from error
        except (errors.KafkaConnectionError, ConnectionResetError, ssl.SSLError) as error:
            protocol = self.target.client_options["security_protocol"]
            raise JournalUnavailable(
                f"{where} hung up on a {protocol} client; check the TLS and SASL settings"
            ) from error
        except PASSING_ERRORS as error:
            raise JournalUnavailable(f"cannot reach {where}: {cause_of(error)}") from error

    async def retrying(self, attempt: Callable[[], Awaitable[T]]) -> T:
        cause: Exception = TimeoutError()
        try:
            async with asyncio.timeout(self._request_timeout):
                while True:
                    try:
                        return await attempt()
                    except PASSING_ERRORS as error:
                        cause = error
                        self._leaders.clear()
                    await asyncio.sleep(RETRY_SECONDS)
        except TimeoutError:
            self._leaders.clear()
            raise JournalUnavailable(
                f"cannot reach Kafka at {self.target.servers}: {cause_of(cause)}"
            ) from cause

    async def metadata(self, *topics: str) -> Any:
        response = await self.ask_any(MetadataRequest(list(topics), allow_auto_topic_creation=False))
        self._brokers = {node: (host, port) for node, host, port, _ in response.brokers}
        return response

    async def ask_leader(self, topic: str, request: Any) -> Any:
        """Asks the leader of the topic's first partition."""
        if topic not in self._leaders:
            ((code, _, _, partitions),) = (await self.metadata(topic)).topics
            check(code, f"the topic {topic}")
            leader = {number: leader for _, number, leader, *_ in partitions}.get(0)
            if leader not in self._brokers:
                raise errors.LeaderNotAvailableError(topic)
            self._leaders[topic] = self._brokers[leader]
        return await self.ask(self._leaders[topic], request)

    async def live_broker(self) -> Address:
        if self._nearest is None or not self._is_connected(self._nearest):
            self._nearest = await self._first_to_answer()
        return self._nearest

    async def ask_any(self, request: Any) -> Any:
        return await self.ask(await self.live_broker(), request)

    async def ask(self, address: Address, request: Any) -> Any:
        connection = await self._connection(address)
        try:
            return await connection.send(request)
        except BaseException:
            # After a cancellation too: the next request would queue behind the unanswered one.
            connection.close()
            if self._connections.get(address) is connection:
                del self._connections[address]
            raise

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

    async def _connection(self, address: Address) -> Any:
        if not self._is_connected(address):
            connection = await create_conn(
                *address, request_timeout_ms=1000 * self._request_timeout, **self.target.client_options
            )
            if self._is_connected(address):
                connection.close()
            else:
                self._connections[address] = connection
        return self._connections[address]

    def _is_connected(self, address: Address) -> bool:
        return address in self._connections and self._connections[address].connected()
