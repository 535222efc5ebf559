"""Takes a user's message as far as the journal. The session machine takes it from there."""

import asyncio
from collections.abc import Callable, Mapping

from msgspec import Struct, structs

from ...events.journal.records import Sent
from ...events.protocols import protocol_named
from ...events.sequencing.fingerprints import fingerprint_of
from ...recovery.machine import CannotSend, SendConflict
from ...recovery.recorder import Recorder
from .link import Link, now

MAX_KEY_LENGTH = 255
MAX_IN_FLIGHT = 10_000
MAX_UNANSWERED = 100_000
"""Orders of one session with a message that the venue has not answered."""
JOURNAL_TIMEOUT_SECONDS = 10.0


class SendingDisabled(Exception):
    pass


class OutcomeUnknown(Exception):
    """The message may yet be journaled and sent. A retry with the same idempotency key tells."""


class Outgoing:
    def __init__(
        self, session: str, protocol: str, message: bytes, channel: int, key: str | None, force: bool
    ) -> None:
        if key is not None and not (0 < len(key) <= MAX_KEY_LENGTH and key.isascii() and key.isprintable()):
            raise ValueError(f"an idempotency key has 1 to {MAX_KEY_LENGTH} ASCII characters")
        protocol_named(protocol).inbound.check(message)
        self.session = session
        self.message = message
        self.channel = channel
        self.key = key
        self.force = force
        self.fingerprint = fingerprint_of(message)
        self.token = protocol_named(protocol).new_token(message)


class Receipt(Struct):
    session: str
    number: int
    """Among our messages of that venue session."""
    repeated: bool = False
    """It was journaled before, and is not sent again."""


class Sender:
    def __init__(
        self, recorder: Recorder, links: Mapping[str, Link], journal_problem: Callable[[], str | None]
    ) -> None:
        self._recorder = recorder
        self._links = links
        self._journal_problem = journal_problem
        self._in_flight: dict[tuple[str, str, int], tuple[Outgoing, asyncio.Future[Receipt | None]]] = {}
        self._claims: dict[tuple[str, str, str], tuple[Outgoing, asyncio.Future[Receipt | None]]] = {}
        """The keys and tokens of the messages in flight."""

    async def send(self, outgoing: Outgoing) -> Receipt:
        claimed = next((self._claims[name] for name in _names(outgoing) if name in self._claims), None)
        if claimed is not None:
            if claimed[0].message != outgoing.message:
                raise SendConflict("another message with this idempotency key or token is being sent")
            return structs.replace(await _journaled(claimed[1]), repeated=True)
        return self._earlier_receipt(outgoing) or await _journaled(self._submit(outgoing))

    def journaled(self, sent: Sent) -> None:
        entry = self._in_flight.pop((sent.session, sent.venue_session, sent.number), None)
        if entry is not None:
            outgoing, future = entry
            for name in _names(outgoing):
                del self._claims[name]
            future.set_result(Receipt(sent.session, sent.number))

    def give_up(self) -> None:
        for _, future in self._in_flight.values():
            future.set_result(None)
        self._in_flight.clear()
        self._claims.clear()

    def _earlier_receipt(self, outgoing: Outgoing) -> Receipt | None:
        book = self._recorder.book(outgoing.session)
        if book is None:
            return None
        outbox = book.outbox
        if outgoing.key is not None and outgoing.key in outbox.keys:
            number, fingerprint = outbox.keys[outgoing.key]
            problem = "this idempotency key was used for another message"
        elif outgoing.token is not None and (
            outgoing.token in book.tokens or outgoing.token in outbox.tokens
        ):
            number, fingerprint = outbox.tokens.get(outgoing.token, (0, -1))
            if fingerprint == outgoing.fingerprint and outbox.has_given_up(number):
                return None
            problem = f"the token {outgoing.token!r} is in use, so the venue would ignore this message"
        elif len(outbox.by_order) >= MAX_UNANSWERED:
            raise CannotSend(f"the venue has left {MAX_UNANSWERED} messages unanswered")
        else:
            return None
        if fingerprint != outgoing.fingerprint:
            raise SendConflict(problem)
        return Receipt(outgoing.session, number, repeated=True)

    def _submit(self, outgoing: Outgoing) -> asyncio.Future[Receipt | None]:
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
        entry = (outgoing, asyncio.get_running_loop().create_future())
        self._in_flight[sent.session, sent.venue_session, sent.number] = entry
        self._claims.update(dict.fromkeys(_names(outgoing), entry))
        return entry[1]


def _names(outgoing: Outgoing) -> list[tuple[str, str, str]]:
    names = (("key", outgoing.key), ("token", outgoing.token))
    return [(outgoing.session, kind, name) for kind, name in names if name is not None]


async def _journaled(future: asyncio.Future[Receipt | None]) -> Receipt:
    await asyncio.wait([future], timeout=JOURNAL_TIMEOUT_SECONDS)
    if not future.done() or (receipt := future.result()) is None:
        raise OutcomeUnknown("the journal did not confirm the message; retry with the same Idempotency-Key")
    return receipt
