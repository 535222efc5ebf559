"""Carries out what `simulate` was asked for: a live day, or its files."""

import asyncio
import math
import os
import socket
import sys
import time
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path

from ...events.protocols import protocol_named
from ...events.times import day_of
from ...events.wording import counted
from ...recovery.soup.packets import TRANSPORTS
from ..errors import UnusableInput
from .books import Row
from .config import config_text
from .files import write_clearing_file
from .ports import live_port, recorded_day
from .rehearsal import Venue, keep_cutting, keep_restarting, run_until_signal, trade
from .ring import keep_capturing, open_ring, tap_settings
from .soup import PASSWORD, PASSWORD_VARIABLE

PAUSE_SECONDS = 10.0
"""Between sessions, so that a client can fetch the end of one before it is gone."""
CONSOLE_PORT = 8470
_EVERY_INTERFACE = ("", "0.0.0.0", "::")


@dataclass(frozen=True, kw_only=True)
class Plan:
    protocols: list[str]
    seed: int
    messages: int
    rate: float
    sessions: int
    host: str
    port: int
    mirrors: int
    lag: int
    cut_every: float | None
    restart_every: float | None
    transport: str | None
    firm: str
    clearing_file: Path | None
    tap: Path | None = None

    def check(self) -> None:
        if not all(math.isfinite(each or 0) for each in (self.cut_every, self.restart_every)):
            raise UnusableInput("--cut-every and --restart-every take ordinary numbers")
        if self.transport is not None and self.transport not in TRANSPORTS:
            raise UnusableInput(f"--transport takes one of {', '.join(TRANSPORTS)}, not {self.transport!r}")
        if "ctci" in self.protocols and (self.transport or self.lag):
            raise UnusableInput("--transport and --lag are for Soup ports, which ctci is not")
        for name in self.protocols:
            binary = protocol_named(name).transport == "soupbintcp"
            if binary and self.transport not in (None, "soupbintcp"):
                raise UnusableInput(
                    f"{self.transport} ends a packet at a line feed, so it cannot carry {name}"
                )
        if self.clearing_file is not None and not self.clearing_file.parent.is_dir():
            raise UnusableInput(f"--clearing-file: there is no folder {self.clearing_file.parent}")


def write_day(plan: Plan, path: Path) -> None:
    if len(plan.protocols) > 1:
        raise UnusableInput("a stream holds one protocol; give --protocol once")
    (protocol,) = plan.protocols
    stream, executions = recorded_day(protocol, plan.messages, plan.seed, plan.firm, plan.transport)
    path.write_bytes(stream)
    _tell(f"wrote {len(stream):,} bytes to {path}. To import them:")
    _tell(f"  ordertrail import {path} --protocol {protocol} --session sim --day {_today(protocol)}")
    _write_clearing_file(plan, executions)


def serve(plan: Plan) -> None:
    run_until_signal(_serve(plan))


async def _serve(plan: Plan) -> None:
    venues = [await _open(plan, number) for number in range(len(plan.protocols))]
    ring = open_ring(plan.tap) if plan.tap else None
    _print_config(plan, venues)
    work = [_trade_sessions(plan, venues)]
    if ring is not None:
        work.append(keep_capturing(venues, ring, plan.cut_every))
    if plan.cut_every:
        work.append(keep_cutting(venues, plan.cut_every, _tell))
    if plan.restart_every:
        work.append(keep_restarting(venues, plan.restart_every, _tell))
    try:
        await asyncio.gather(*work, asyncio.Event().wait())
    finally:
        for venue in venues:
            venue.server.stop()


async def _open(plan: Plan, number: int) -> Venue:
    protocol = plan.protocols[number]
    port = live_port(protocol, plan.seed, plan.firm, plan.mirrors, plan.lag, plan.transport)
    first = plan.port + number * plan.mirrors
    ports = [first + mirror if plan.port else 0 for mirror in range(plan.mirrors)]
    try:
        return await Venue.open(f"sim-{protocol.replace('.', '')}", port, plan.host, ports, _tell)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None) or 0
        reason = os.strerror(code) if code > 0 else error
        raise UnusableInput(
            f"cannot listen on {plan.host}:{first}: {reason}; see --host and --port"
        ) from error


def _print_config(plan: Plan, venues: list[Venue]) -> None:
    host = socket.gethostname() if plan.host in _EVERY_INTERFACE else plan.host
    sessions = {venue.name: venue.port.settings(venue.server.addresses(host)) for venue in venues}
    tapped = {venue.name: tap_settings(venue, plan.tap) for venue in venues} if plan.tap else None
    secret = "" if tapped else f"{PASSWORD_VARIABLE}={PASSWORD} "
    print(f"# Save this as sim.toml, then: {secret}ordertrail run sim.toml")
    listen = f"127.0.0.1:{_free_port(CONSOLE_PORT if plan.port else 0)}"
    print(f"# The console is then at http://{listen}/")
    print(
        config_text({"journal": "ordertrail.db", "listen": listen, "sessions": tapped or sessions}),
        flush=True,
    )
    for name, settings in sessions.items():
        _tell(f"{name} is on {', '.join(settings['addresses'])}")
    rate = "1 message" if plan.rate == 1 else f"{plan.rate:g} messages"
    _tell(f"trading at {rate} a second; the password is {PASSWORD}; Ctrl-C stops")


def _free_port(preferred: int) -> int:
    try:
        probe = socket.create_server(("127.0.0.1", preferred))
    except OSError:
        probe = socket.create_server(("127.0.0.1", 0))
    with probe:
        return int(probe.getsockname()[1])


async def _trade_sessions(plan: Plan, venues: list[Venue]) -> None:
    def days() -> list[str]:
        return [_today(protocol) for protocol in plan.protocols]

    def days_differ(began: list[str]) -> bool:
        return days() != began

    cleared: dict[tuple[str, str], list[Row]] = {}
    for number in count(1):
        began = days()
        try:
            await trade(venues, plan.messages, plan.rate, until=partial(days_differ, began))
            for venue in venues:
                venue.end_session()
        finally:
            if plan.clearing_file is not None:
                cleared |= {
                    (venue.name, venue.port.session_id): venue.port.execution_rows() for venue in venues
                }
                _write_clearing_file(plan, [row for rows in cleared.values() for row in rows])
        _tell("the session is over, and can still be rewound")
        if number == plan.sessions:
            return
        await asyncio.sleep(PAUSE_SECONDS)
        cleared = {} if days_differ(began) else cleared
        for venue in venues:
            venue.port.next_session()
        _tell("a new session has begun")


def _write_clearing_file(plan: Plan, executions: list[Row]) -> None:
    if plan.clearing_file is not None:
        trades = write_clearing_file(plan.clearing_file, executions)
        _tell(f"wrote {counted(trades, 'trade')} to {plan.clearing_file}")


def _today(protocol: str) -> str:
    return day_of(time.time_ns(), protocol_named(protocol).zone)


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
