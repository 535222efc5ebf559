"""Chooses the one process that may fence the others, through a Kafka group.

The election only keeps writers from fencing each other for ever. That no two of them write is the
work of the fence itself, so a late or wrong verdict here costs time and never a record.

Each member joins with a rank, and the highest wins. A writer that never lost its membership
outranks all others, so members come and go while it writes on. One that cannot write or read joins
again with a low rank. So it gives way to a healthy one, and alone it stays the winner.
"""

import asyncio
import os
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from typing import Any

import msgspec
from aiokafka import errors
from aiokafka.protocol.group import HeartbeatRequest, JoinGroupRequest, LeaveGroupRequest, SyncGroupRequest

from ...errors import JournalUnavailable, UnusableInput
from .cluster import RETRY_SECONDS, Cluster, deadline
from .failures import PASSING_ERRORS, Refused, cause_of, check
from .health import Health
from .target import Target

_PROTOCOL = "ordertrail"
_HEARTBEATS_PER_SESSION = 20
_LEAVE_SECONDS = 1.0
_REFUSED_SECONDS = 1.0


class Rank(IntEnum):
    ONE_OFF = 0
    """An import or a copy; with `unfit_rank`, a service that cannot do its work."""
    STANDBY = 1
    LAPSED_WRITER = 2
    WRITER = 3


class Candidate(msgspec.Struct, order=True, frozen=True, kw_only=True):
    rank: Rank
    unfit_rank: Rank = Rank.ONE_OFF
    """What its rank would be. Earlier releases pass over a field, but cannot read another rank."""
    process: str
    member: str


def this_process() -> str:
    return f"process {os.getpid()} on {socket.gethostname()}"


class Election:
    """Made on the loop that runs it. Other threads may use all but its coroutines."""

    def __init__(
        self, target: Target, health: Health, on_defeat: Callable[[], None], *, as_standby: bool
    ) -> None:
        self.rival: str | None = None
        """Who won, when that was not us."""
        self.heard_at = time.monotonic()
        """When the group's coordinator last answered."""
        self._target = target
        self._health = health
        self._on_defeat = on_defeat
        self._cluster = Cluster(target)
        self._group = target.writer_id
        self._rank = Rank.STANDBY if as_standby else Rank.ONE_OFF
        self._joined_fit = True
        self._in_touch_since = time.monotonic()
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

    def uncertain_tenure(self) -> JournalUnavailable | None:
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
            if self._generation is None or self._is_fit() != self._joined_fit:
                # A join is answered only when every other member has joined too, or has timed out.
                async with deadline(session + self._target.request_timeout):
                    await self._join()
                started = time.monotonic()
            else:
                await asyncio.sleep(session / _HEARTBEATS_PER_SESSION)
                started = time.monotonic()
                request = HeartbeatRequest(self._group, self._generation, self._member)
                # Not `wait_for`, which on Python 3.11 can swallow the cancellation that ends this task.
                async with deadline(session / 2):
                    self._check(await self._ask(request))
            self._verdict_at, self._sure_until = started, started + session
            self.heard_at = time.monotonic()
            self._trouble = "no answer in time"
        except (errors.RebalanceInProgressError, errors.IllegalGenerationError):
            self._generation, self.heard_at = None, time.monotonic()
            if self.tenure:
                # The new round may wait a whole session for a member that has died.
                self._sure_until = started + 2 * session
        except errors.UnknownMemberIdError:
            self._member, self._generation, self._sure_until = "", None, float("-inf")
            self._trouble = "this process was silent for longer than session_timeout"
        except errors.MemberIdRequired:
            pass
        except (*PASSING_ERRORS, Refused) as error:
            # A login or a permission that has worked may be put right again.
            if isinstance(error, Refused) and self._verdict_at == float("-inf"):
                raise
            self._cluster.forget_roles()
            self._trouble, self._in_touch_since = cause_of(error), time.monotonic()
            await asyncio.sleep(_REFUSED_SECONDS if isinstance(error, Refused) else RETRY_SECONDS)

    def _is_fit(self) -> bool:
        return self._rank == Rank.ONE_OFF or self._health.is_fit(self._in_touch_since)

    async def _join(self) -> None:
        rank = self._rank
        if self._won_as is not None:
            rank = Rank.WRITER if self.tenure else Rank.LAPSED_WRITER
        self._generation, self._joined_fit = None, self._is_fit()
        rank, unfit_rank = (rank, Rank.ONE_OFF) if self._joined_fit else (Rank.ONE_OFF, rank)
        ballot = msgspec.json.encode(
            Candidate(rank=rank, unfit_rank=unfit_rank, process=this_process(), member=self._member)
        )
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
        won, had_won = winner.member == self._member, self._won_as is not None
        self._won_as, self.rival = (self._member, None) if won else (None, winner.process)
        if had_won and not won:
            self._health.give_way()
            self._on_defeat()

    async def _ask(self, request: Any) -> Any:
        async with deadline(self._target.session_timeout / 2):
            coordinator = await self._cluster.coordinator(of_transactions=False)
        return await self._cluster.ask(coordinator, request)

    def _check(self, response: Any) -> None:
        if response.error_code == errors.InvalidSessionTimeoutError.errno:
            raise UnusableInput(
                f"Kafka refuses a session_timeout of {self._target.session_timeout:g} s; "
                "see the brokers' group.min.session.timeout.ms"
            )
        check(response.error_code, f"the group {self._group}")
