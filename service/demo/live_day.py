"""`demo --serve`: every kind of port trading at once, for the console to show."""

import asyncio
import json
from contextlib import suppress

from ..simulator.ports import live_port
from ..simulator.rehearsal import keep_cutting, trade
from .narrator import Narrator
from .stage import JOURNAL, Stage

_PORTS = {
    "ouch-a": ("ouch-4.2", "ALFA"),
    "ouch-b": ("ouch-5.0", "ALFA"),
    "rash": ("rash-1.1", "BETA"),
    "ouch-old": ("ouch-2.0", "BETA"),
    "nordic": ("ouch-nordic-5", "NORD"),
    "nordic-old": ("ouch-nordic-4", "NORD"),
    "ctci": ("ctci", "GAMA"),
}
# A port trades about 8 million a side in 1,000 messages. BETA gets its pre-alert within a minute.
_LIMITS = {
    "ALFA": {"buy": 80_000_000, "sell": 250_000_000, "open_value": 6_000_000},
    "BETA": {"buy": 25_000_000, "sell": 120_000_000, "sizable": 400_000, "net_shares": 20_000},
    "NORD": {"currency": "SEK", "buy": 30_000_000, "sell": 60_000_000},
}
_HEAD_START = 800
_RATE = 8
_MESSAGES = 100_000
_SECONDS_BETWEEN_CUTS = 45


async def serve_live_day(stage: Stage, listen: str) -> None:
    for name, (protocol, firm) in _PORTS.items():
        venue = await stage.add_venue(name, live_port(protocol, stage.seed, firm, mirrors=2), mirrors=2)
        venue.release(_HEAD_START)
    stage.write_config(listen=listen, limits=_LIMITS)
    await stage.start_service()
    address = await stage.wait_for("the console", lambda: _console_address(stage))

    narrator = Narrator()
    narrator.title(
        "ordertrail demo",
        f"The real service is recording {len(_PORTS)} simulated ports, one of each protocol. Risk limits are"
        f" set so that alerts come, and a line is cut every {_SECONDS_BETWEEN_CUTS} s. Ctrl-C stops it.",
    )
    narrator.closing(
        f"The console is at http://{address}/",
        [
            (f"curl http://{address}/v1/positions", "the books"),
            (f"curl -N http://{address}/v1/events", "events as they happen"),
            (f"ordertrail alerts --journal {stage.folder / JOURNAL}", "any query command"),
        ],
    )
    cutting = keep_cutting(stage.venues[:1], _SECONDS_BETWEEN_CUTS, lambda text: None)
    await asyncio.gather(_trade_the_day(stage), cutting, _watch(stage))


async def _console_address(stage: Stage) -> str | None:
    """The log has it, since the port may have been given as 0."""
    books = await stage.books()
    for line in stage.log_lines() if books and books.executions else []:
        with suppress(ValueError):
            if (entry := json.loads(line)).get("event") == "listening":
                return str(entry["address"])
    return None


async def _trade_the_day(stage: Stage) -> None:
    await trade(stage.venues, _MESSAGES, _RATE)
    for venue in stage.venues:
        venue.end_session()


async def _watch(stage: Stage) -> None:
    while True:
        await asyncio.sleep(1)
        stage.check_service()
