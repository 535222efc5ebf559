"""A Soup port and the server's side of its connections: bytes and time in, bytes out."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

from ...events.times import SECOND, day_of
from ...recovery.soup.packets import CLIENT_TYPES, TRANSPORTS, Deframer, FramingError, Packet
from .answers import Malformed, answer
from .books import Books, Row
from .clocks import Clock
from .dialects import DIALECTS
from .flow import Flow
from .market import Market

USERNAME, PASSWORD = "SIM001", "rehearsal"
PASSWORD_VARIABLE = "SIMULATOR_PASSWORD"
_CLIENT_SILENCE = 15 * SECOND
_MESSAGES_PER_WRITE = 1000


@dataclass
class Mirror:
    """How one address falls short of the port. The defaults are those of a healthy one."""

    behind: int = 0
    """It has not yet seen this many of the newest messages."""
    rewinds_to: int = 1
    """It has lost the messages before this one."""
    repeats: int = 0
    """It starts this many messages before the one asked for."""
    stuck_on: Market | None = None
    """It still serves this earlier venue session."""


class SoupPort:
    """One account: its venue sessions, of which the newest is live, and its mirrors."""

    def __init__(
        self,
        protocol: str,
        session_id: str,
        clock: Clock,
        *,
        seed: int = 1,
        firm: str = "SIMU",
        mirrors: int = 1,
        transport: str | None = None,
        today: Callable[[], str] = lambda: day_of(time.time_ns(), "UTC"),
    ) -> None:
        """`today` gives the entry date of orders that outlast their session."""
        self._today = today
        self.dialect = DIALECTS[protocol]()
        self.transport = TRANSPORTS[transport or self.dialect.protocol.transport]
        self.firm = firm
        self.mirrors = [Mirror() for _ in range(mirrors)]
        self.markets: list[Market] = []
        self.received: list[bytes] = []
        """Every inbound message, repeats included."""
        self.logins: list[tuple[int, str, int]] = []
        """The mirror, session and sequence number that each login asked for."""
        self._random = Random(f"{protocol} {seed}")
        self.start_session(session_id, clock)

    @property
    def market(self) -> Market:
        return self.markets[-1]

    @property
    def books(self) -> Books:
        return self.market.books

    def start_session(self, session_id: str, clock: Clock) -> None:
        first_match = self._random.randint(1, 900) * 10**6
        market = Market(session_id, self.dialect, self.firm, clock, first_match, self._today())
        if self.markets:
            self.market.ended = True
            market.take_over(self.market)
        self.markets.append(market)
        self.session_id = session_id
        self._flow = Flow(market, self._random)

    def release(self, count: int) -> None:
        """The day goes on by this many messages, unless it is over."""
        for _ in range(0 if self.market.closed or self.market.ended else count):
            self._flow.step()

    def end_day(self) -> None:
        if not self.market.closed and not self.market.ended:
            self._flow.close()

    def end_session(self) -> None:
        self.end_day()
        self.market.ended = True

    def connect(self, mirror: int, now: int) -> "SoupConnection":
        return SoupConnection(self, mirror, now)

    def order_rows(self) -> list[Row]:
        return self.books.order_rows()

    def execution_rows(self) -> list[Row]:
        return self.books.execution_rows()

    def position_rows(self) -> list[Row]:
        return self.books.position_rows()

    def settings(self, addresses: list[str]) -> dict[str, Any]:
        settings: dict[str, Any] = {
            "protocol": self.dialect.name,
            "addresses": addresses,
            "username": USERNAME,
            "password_env": PASSWORD_VARIABLE,
            "firm": self.firm,
        }
        if self.transport.name != self.dialect.protocol.transport:
            settings["transport"] = self.transport.name
        if "rising_tokens" in self.dialect.features:
            settings["shared_user_refs"] = False
        if books := [listing for listing in self.dialect.listings if listing.order_book]:
            settings["instruments"] = {
                each.order_book: {"symbol": each.symbol, "currency": each.currency} for each in books
            }
        return settings


class SoupConnection:
    def __init__(self, port: SoupPort, mirror: int, now: int) -> None:
        self.closed: str | None = None
        """Why the venue hangs up, once the last output is written."""
        self._port = port
        self._mirror_number = mirror
        self._mirror = port.mirrors[mirror]
        self._deframer = Deframer(port.transport.binary, CLIENT_TYPES)
        self._market: Market | None = None
        self._next = 1
        self._answer = b""
        self._last_heard = self._last_written = now

    def received(self, data: bytes, now: int) -> None:
        self._last_heard = now
        try:
            for packet in self._deframer.feed(data):
                if self.closed is None:
                    self._on_packet(packet)
        except (FramingError, Malformed) as error:
            self.closed = f"malformed input: {error}"

    def output(self, now: int) -> bytes:
        """What is due now. Call it until it gives nothing."""
        data, self._answer = self._answer, b""
        if self.closed is None and now - self._last_heard > _CLIENT_SILENCE:
            self.closed = "the client was silent"
        if self.closed is None and self._market is not None:
            data += self._sequenced(self._market)
            if not data and now - self._last_written >= SECOND:
                data = self._port.transport.packet("H")
        if data:
            self._last_written = now
        return data

    def _sequenced(self, market: Market) -> bytes:
        transport = self._port.transport
        last = min(self._last_seen(market), self._next - 1 + _MESSAGES_PER_WRITE)
        messages = market.messages[self._next - 1 : last]
        self._next += len(messages)
        data = b"".join([transport.packet("S", message) for message in messages])
        if market.ended and self._next > len(market.messages):
            self.closed = "end of session"
            data += transport.end_of_session()
        return data

    def _last_seen(self, market: Market) -> int:
        return max(0, len(market.messages) - self._mirror.behind)

    def _on_packet(self, packet: Packet) -> None:
        if packet.kind == "O":
            self.closed = "logout"
        elif packet.kind == "L" and self._market is None:
            self._log_in(packet.payload.decode("latin-1"))
        elif packet.kind == "U" and self._market is not None:
            self._port.received.append(packet.payload)
            answer(self._market, packet.payload)
        elif packet.kind in "LU":
            raise Malformed("a login must come first, and only once")

    def _log_in(self, request: str) -> None:
        port, mirror = self._port, self._mirror
        digits = request[26 : 26 + port.transport.sequence_width]
        if len(digits) < port.transport.sequence_width or not (digits.strip() or "0").isdecimal():
            raise Malformed("a login has no sequence number")
        session, asked = request[16:26].strip(), int(digits.strip() or 0)
        port.logins.append((self._mirror_number, session, asked))
        market = mirror.stuck_on or port.market
        if request[:16].upper() != f"{USERNAME:<6}{PASSWORD:<10}".upper():
            self._answer, self.closed = port.transport.packet("J", b"A"), "wrong username or password"
        elif session not in ("", market.id):
            self._answer, self.closed = port.transport.packet("J", b"S"), "no such session"
        else:
            end = self._last_seen(market) + 1
            first = max(1, mirror.rewinds_to, asked - mirror.repeats) if asked else end
            # Asked past its end, SoupTCP waits in silence, and SoupBinTCP names its own number.
            self._next = first if first <= asked and not port.transport.binary else min(first, end)
            self._market, self._answer = market, port.transport.login_accepted(market.id, self._next)
