"""Chooses the one process that may fence the others, through a Kafka group.

The election only keeps writers from fencing each other for ever. That no two of them write is the
work of the fence itself, so a late or wrong verdict here costs time and never a record.

Each member joins with a rank, and the highest wins. A writer that never lost its membership
outranks all others, so members come and go while it writes on.
"""

import asyncio
import os
import socket
import time
from contextlib import suppress
from enum import IntEnum
from typing import Any

import msgspec
from aiokafka import errors
from aiokafka.protocol.coordination import FindCoordinatorRequest
from aiokafka.protocol.group import HeartbeatRequest, JoinGroupRequest, LeaveGroupRequest, SyncGroupRequest

from ...errors import JournalUnavailable, UnusableInput
from .cluster import PASSING_ERRORS, RETRY_SECONDS, Cluster, cause_of, check
from .target import Address, Target

_PROTOCOL = "ordertrail"
_HEARTBEATS_PER_SESSION = 20
_LEAVE_SECONDS = 1.0


class Rank(IntEnum):
    ONE_OFF = 0
    """An import or a copy."""
    STANDBY = 1
    LAPSED_WRITER = 2
    WRITER = 3


class Candidate(msgspec.Struct, order=True, frozen=True):
    rank: Rank
    process: str
    member: str


def this_process() -> str:
    return f"process {os.getpid()} on {socket.gethostname()}"


class Election:
    """Made on the loop that runs it. Other threads may use `rival`, `tenure` and `doubt`."""

    def __init__(self, target: Target, *, as_standby: bool) -> None:
        self.rival: str | None = None
        """Who won, when that was not us."""
        self._target = target
        # A join is answered only when every other member has joined too, or has timed out.
        self._cluster = Cluster(target, target.session_timeout + target.request_timeout)
        self._group = target.writer_id
        self._rank = Rank.STANDBY if as_standby else Rank.ONE_OFF
        self._coordinator: Address | None = None
        self._member = ""
        self._generation: int | None = None
        self._won_as: str | None = None
        self._verdict_at = self._sure_until = float("-inf")
        self._trouble = "no answer in time"
        self._news = asyncio.Event()
        self._task = asyncio.create_task(self._take_part())

    @property
    def tenure(self) -> str | None:
        """Stays the same for as long as nobody else can have won. None unless we are the winner."""
        return self._won_as if self._won_as == self._member else None

    async def verdict(self, timeout: float) -> bool | None:
        """Whether we won, by an answer to a request made after this call. None when there is none in time."""
        asked = time.monotonic()
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while self._verdict_at < asked:
                    if self._task.done():
                        self._task.result()
                    self._news.clear()
                    await self._news.wait()
                return self.rival is None
        return None

    def call_incomplete(self) -> JournalUnavailable | None:
        """Why another writer may have been elected without our knowing, if one may."""
        return None if time.monotonic() < self._sure_until else self.undecided()

    def undecided(self) -> JournalUnavailable:
        return JournalUnavailable(
            f"cannot learn from Kafka at {self._target.servers} who the writer is: {self._trouble}"
        )

    async def leave(self) -> None:
        """Saves the others from waiting out our session."""
        self._task.cancel()
        await asyncio.wait([self._task])
        # On a new connection, since the old one may be waiting for a join, or have lost its reader.
        await self._cluster.close()
        if self._member:
            with suppress(*PASSING_ERRORS, UnusableInput):
                await asyncio.wait_for(
                    self._ask(LeaveGroupRequest(self._group, self._member)), _LEAVE_SECONDS
                )
        await self._cluster.close()

    async def _take_part(self) -> None:
        try:
            while True:
                await self._step()
                self._news.set()
        finally:
            self._news.set()

    async def _step(self) -> None:
        session = self._target.session_timeout
        started = time.monotonic()
        try:
            if self._generation is None:
                await self._join()
                started = time.monotonic()
            else:
                await asyncio.sleep(session / _HEARTBEATS_PER_SESSION)
                started = time.monotonic()
                request = HeartbeatRequest(self._group, self._generation, self._member)
                # Not `wait_for`, which on Python 3.11 can swallow the cancellation that ends this task.
                async with asyncio.timeout(session / 2):
                    self._check(await self._ask(request))
            self._verdict_at, self._sure_until = started, started + session
            self._trouble = "no answer in time"
        except (errors.RebalanceInProgressError, errors.IllegalGenerationError):
            self._generation = None
            if self.tenure:
                # The new round may wait a whole session for a member that has died.
                self._sure_until = started + 2 * session
        except errors.UnknownMemberIdError:
            self._member, self._generation, self._sure_until = "", None, float("-inf")
            self._trouble = "this process was silent for longer than session_timeout"
        except errors.MemberIdRequired:
            pass
        except PASSING_ERRORS as error:
            self._coordinator, self._trouble = None, cause_of(error)
            await asyncio.sleep(RETRY_SECONDS)

    async def _join(self) -> None:
        rank = self._rank
        if self._won_as is not None:
            rank = Rank.WRITER if self.tenure else Rank.LAPSED_WRITER
        ballot = msgspec.json.encode(Candidate(rank, this_process(), self._member))
        session_ms = int(1000 * self._target.session_timeout)
        joined = await self._ask(
            JoinGroupRequest(
                self._group, session_ms, session_ms, self._member, None, _PROTOCOL, [(_PROTOCOL, ballot)]
            )
        )
        if joined.error_code == errors.MemberIdRequired.errno:
            self._member = joined.member_id
        self._check(joined)
        # Only the member that Kafka made the group's leader is shown the ballots.
        ballots = {member: msgspec.json.decode(data, type=Candidate) for member, _, data in joined.members}
        results = [(member, msgspec.json.encode(max(ballots.values()))) for member in ballots]
        synced = await self._ask(
            SyncGroupRequest(self._group, joined.generation_id, self._member, None, results)
        )
        self._check(synced)
        winner = msgspec.json.decode(synced.member_assignment, type=Candidate)
        self._generation = joined.generation_id
        won = winner.member == self._member
        self._won_as, self.rival = (self._member, None) if won else (None, winner.process)

    async def _ask(self, request: Any) -> Any:
        if self._coordinator is None:
            async with asyncio.timeout(self._target.session_timeout / 2):
                found = await self._cluster.ask_any(FindCoordinatorRequest(self._group, 0))
            self._check(found)
            self._coordinator = found.host, found.port
        return await self._cluster.ask(self._coordinator, request)

    def _check(self, response: Any) -> None:
        if response.error_code == errors.InvalidSessionTimeoutError.errno:
            raise UnusableInput(
                f"Kafka refuses a session_timeout of {self._target.session_timeout:g} s; "
                "see the brokers' group.min.session.timeout.ms"
            )
        check(response.error_code, f"the group {self._group}")
