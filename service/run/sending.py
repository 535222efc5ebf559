"""Takes a user's message past the guard and as far as the journal. The session machine takes it from there.

Nothing is awaited between a message's checks and its submission, and the checks count the messages on
their way into the journal. So concurrent requests cannot pass a limit together.
"""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from msgspec import Struct, structs

from ...events.journal.records import (
    HaltSet,
    Limit,
    Noted,
    Opened,
    OpeningPositionsMissing,
    OpeningPositionsSet,
    PositionsCarried,
    Record,
    Sent,
)
from ...events.protocols import protocol_named
from ...events.protocols.common.intent import Intent, is_cancel
from ...events.protocols.common.session import SessionBook
from ...events.protocols.common.user_refs import is_from_earlier_day
from ...events.sequencing.fingerprints import fingerprint_of
from ...recovery.guard import halts
from ...recovery.guard.limits import LimitGuard, Unbooked
from ...recovery.guard.user_refs import UserRefs
from ...recovery.machine import CannotSend, SendConflict
from ...recovery.recorder import FILE_BEING_READ, Recorder
from ...recovery.soup.session import SoupMachine
from .link import Link, now

MAX_KEY_LENGTH = 255
MAX_IN_FLIGHT = 10_000
MAX_UNANSWERED = 100_000
"""Orders of one session with a message that the venue has not answered."""
JOURNAL_TIMEOUT_SECONDS = 10.0

_OPENINGS = (OpeningPositionsSet, OpeningPositionsMissing, PositionsCarried)


class SendingDisabled(Exception):
    pass


class OutcomeUnknown(Exception):
    """The request may yet be journaled. A retry, with the same idempotency key if it had one, tells."""


class Outgoing:
    def __init__(
        self, session: str, protocol: str, message: bytes, channel: int, key: str | None, force: bool
    ) -> None:
        if key is not None and not (0 < len(key) <= MAX_KEY_LENGTH and key.isascii() and key.isprintable()):
            raise ValueError(f"an idempotency key has 1 to {MAX_KEY_LENGTH} ASCII characters")
        self.protocol = protocol_named(protocol)
        self.protocol.inbound.check(message)
        self.session = session
        self.message = message
        self.channel = channel
        self.key = key
        self.force = force
        self.fingerprint = fingerprint_of(message)
        self.token = self.protocol.new_token(message)
        self.is_cancel = is_cancel(self.protocol, message)


class Receipt(Struct):
    session: str
    number: int
    """Among our messages of that venue session."""
    repeated: bool = False
    """It was journaled before, and is not sent again."""


class _InFlight(NamedTuple):
    outgoing: Outgoing
    intent: Intent | None
    receipt: asyncio.Future[Receipt | None]


class Sender:
    def __init__(
        self,
        recorder: Recorder,
        links: Mapping[str, Link],
        journal_problem: Callable[[], str | None],
        submit: Callable[[str, Record], None],
        limits: Callable[[], list[Limit]],
    ) -> None:
        self._recorder = recorder
        self._links = links
        self._journal_problem = journal_problem
        self._submit_record = submit
        self._in_flight: dict[tuple[str, str, int], _InFlight] = {}
        self._claims: dict[tuple[str, str, str], _InFlight] = {}
        """The keys and tokens of the messages in flight."""
        self._committing: list[Record] = []
        self._committed = asyncio.Event()
        self._has_given_up = False
        self._limits, self._guard = limits, LimitGuard()
        self._user_refs: dict[str, UserRefs] = {}

    async def send(self, outgoing: Outgoing) -> Receipt:
        self._is_connected(outgoing.session)
        if not await self._wait_while(lambda: self._must_wait(outgoing)):
            raise CannotSend(self._journal_problem() or "the journal is behind")
        claimed = next((self._claims[name] for name in _names(outgoing) if name in self._claims), None)
        if claimed is not None and claimed.outgoing.message == outgoing.message:
            return structs.replace(await _journaled(claimed.receipt), repeated=True)
        book = self._recorder.book(outgoing.session)
        number, conflict = _earlier_use(outgoing, book)
        if number is not None and conflict is None and not _is_given_up(outgoing, book, number):
            return Receipt(outgoing.session, number, repeated=True)
        if claimed is not None:
            conflict = "another message with this idempotency key or token is being sent"
        intent = self._admit(outgoing, book, conflict, is_retry=number is not None and conflict is None)
        return await _journaled(self._submit(outgoing, intent))

    async def set_halt(self, session: str, halted: bool, today: str) -> None:
        """Returns once it is durable. A halt holds from this call on, and a resume from its return."""
        record = HaltSet(now().wall, session, halted)
        is_on_its_way = any(_is_halt_of(each, session) for each in self._not_durable())
        if is_on_its_way or halts.is_halted(self._recorder.fold, session) != halted:
            self._submit_record(today, record)
        if not await self._wait_while(lambda: any(each is record for each in self._not_durable())):
            raise OutcomeUnknown("the journal did not confirm it; make the request again")

    def is_halted(self, session: str) -> bool:
        on_its_way = any(_is_halt_of(each, session) for each in self._not_durable())
        return on_its_way or halts.is_halted(self._recorder.fold, session)

    def committing(self, records: list[Record]) -> None:
        self._committing = records

    def committed(self) -> None:
        """The commit is durable, and whatever follows from it has been submitted."""
        records, self._committing = self._committing, []
        for sent in (record for record in records if isinstance(record, Sent)):
            entry = self._in_flight.pop((sent.session, sent.venue_session, sent.number), None)
            if entry is not None:
                for name in _names(entry.outgoing):
                    del self._claims[name]
                entry.receipt.set_result(Receipt(sent.session, sent.number))
        self._wake()

    def give_up(self) -> None:
        for entry in self._in_flight.values():
            entry.receipt.set_result(None)
        self._in_flight.clear()
        self._claims.clear()
        self._has_given_up = True
        self._wake()

    def _admit(
        self, outgoing: Outgoing, book: SessionBook | None, conflict: str | None, is_retry: bool
    ) -> Intent | None:
        """Raises what keeps the message from being sent. A retry's order is in the books already."""
        session = outgoing.session
        if not outgoing.is_cancel and self.is_halted(session):
            raise SendConflict(f"session {session} is halted, and sends only cancels until it is resumed")
        # While the line is down, the books may be of a venue session that is over.
        is_connected = self._is_connected(session)
        if book is not None and is_connected and not is_retry:
            self._check_user_ref(outgoing, book)
        if conflict is not None:
            raise SendConflict(conflict)
        if book is None or not is_connected:
            raise CannotSend("the session is not connected")
        if outgoing.is_cancel:
            return None
        if len(book.outbox.by_order) >= MAX_UNANSWERED:
            raise CannotSend(f"the venue has left {MAX_UNANSWERED} messages unanswered")
        intent = outgoing.protocol.intent(book, outgoing.message, outgoing.channel, False)
        if intent is None or (is_retry and intent.kind == "enter"):
            return None
        unbooked = (
            Unbooked(name, number, entry.intent)
            for (name, _, number), entry in self._in_flight.items()
            if entry.intent is not None
        )
        ports = filter(None, map(self._recorder.book, self._links))
        self._guard.check(
            self._limits(), self._recorder.fold.day(book.day.day), book, intent, unbooked, ports
        )
        return intent

    def _check_user_ref(self, outgoing: Outgoing, book: SessionBook) -> None:
        if outgoing.protocol.has_user_refs and outgoing.token is not None:
            session = outgoing.session
            if session not in self._user_refs or self._user_refs[session].book is not book:
                machine = self._links[session].machine
                is_shared = not isinstance(machine, SoupMachine) or machine.shares_user_refs
                self._user_refs[session] = UserRefs(book, is_shared)
            others = (entry.outgoing for entry in reversed(self._in_flight.values()))
            tokens = (each.token for each in others if each.session == session and each.token)
            self._user_refs[session].check(outgoing.token, tokens)

    def _is_connected(self, session: str) -> bool:
        """It also opens a venue session that has told nothing yet."""
        link = self._links[session]
        if not isinstance(link.machine, SoupMachine):
            return link.machine.status().state == "connected"
        try:
            return link.machine.prepare_to_send(now())
        finally:
            link.tell(lambda _: None)

    def _submit(self, outgoing: Outgoing, intent: Intent | None) -> asyncio.Future[Receipt | None]:
        problem = self._journal_problem()
        if problem or self._recorder.full or len(self._in_flight) >= MAX_IN_FLIGHT:
            raise CannotSend(problem or "the journal is behind")
        link = self._links[outgoing.session]
        try:
            sent = link.machine.send(
                outgoing.message, now(), channel=outgoing.channel, key=outgoing.key, force=outgoing.force
            )
        finally:
            link.tell(lambda _: None)
        entry = _InFlight(outgoing, intent, asyncio.get_running_loop().create_future())
        self._in_flight[sent.session, sent.venue_session, sent.number] = entry
        self._claims.update(dict.fromkeys(_names(outgoing), entry))
        return entry.receipt

    def _not_durable(self) -> Iterator[Record]:
        yield from self._committing
        yield from self._recorder.waiting()

    def _must_wait(self, outgoing: Outgoing) -> bool:
        """As a day opens, its books are not yet those that the message must be judged by."""
        if any(_comes_first(record, outgoing) for record in self._not_durable()):
            return True
        is_judged = not outgoing.is_cancel and any(limit.enforce for limit in self._limits())
        book = self._recorder.book(outgoing.session) if is_judged else None
        return book is not None and book.day.state.opening.missing == FILE_BEING_READ

    async def _wait_while(self, holds: Callable[[], bool]) -> bool:
        """For what only a commit can end. Tells whether it has ended, and does not yield if it never held."""
        with suppress(TimeoutError):
            async with asyncio.timeout(JOURNAL_TIMEOUT_SECONDS):
                while holds():
                    if self._has_given_up:
                        return False
                    await self._committed.wait()
                return True
        return False

    def _wake(self) -> None:
        self._committed.set()
        self._committed = asyncio.Event()


def _comes_first(record: Record, outgoing: Outgoing) -> bool:
    """Whether the message can be judged only by books that hold this record."""
    if isinstance(record, Opened | Noted):
        return record.session == outgoing.session
    return not outgoing.is_cancel and isinstance(record, _OPENINGS)


def _is_halt_of(record: Record, session: str) -> bool:
    return isinstance(record, HaltSet) and record.session == session


def _earlier_use(outgoing: Outgoing, book: SessionBook | None) -> tuple[int | None, str | None]:
    """The number of the message that had this key or token, and why it conflicts unless it is the same."""
    key, token = outgoing.key, outgoing.token
    if book is None:
        return None, None
    if key is not None and key in book.outbox.keys:
        number, fingerprint = book.outbox.keys[key]
        conflict = "this idempotency key was used for another message"
    elif token is None or (outgoing.protocol.has_user_refs and is_from_earlier_day(book, token)):
        return None, None
    elif token in book.tokens or token in book.outbox.tokens:
        number, fingerprint = book.outbox.tokens.get(token, (0, -1))
        conflict = f"the token {token!r} is in use, so the venue would ignore this message"
    else:
        return None, None
    return number, None if fingerprint == outgoing.fingerprint else conflict


def _is_given_up(outgoing: Outgoing, book: SessionBook | None, number: int) -> bool:
    """Such a message may be sent anew, though not under its old key."""
    return book is not None and outgoing.key not in book.outbox.keys and book.outbox.has_given_up(number)


def _names(outgoing: Outgoing) -> Iterable[tuple[str, str, str]]:
    names = (("key", outgoing.key), ("token", outgoing.token))
    return [(outgoing.session, kind, name) for kind, name in names if name is not None]


async def _journaled(future: asyncio.Future[Receipt | None]) -> Receipt:
    await asyncio.wait([future], timeout=JOURNAL_TIMEOUT_SECONDS)
    if not future.done() or (receipt := future.result()) is None:
        raise OutcomeUnknown("the journal did not confirm the message; retry with the same Idempotency-Key")
    return receipt
