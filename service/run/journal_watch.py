"""Acts on what can happen to the journal's storage while the service runs."""

import asyncio
from contextlib import suppress

from ..errors import JournalUnavailable, UnusableInput
from ..logs import log
from .live import Live

INSPECT_SECONDS = 5.0
WATCH_SECONDS = 0.25


async def inspect_storage(live: Live) -> None:
    """Names each setting that has become unsafe. Recording goes on, as stopping would lose more."""
    unreplicated: list[str] = []
    while True:
        # Whoever reads or writes the journal reports these, and has opened it before we look.
        with suppress(JournalUnavailable, UnusableInput):
            if live.role != "starting":
                found = await asyncio.to_thread(live.journal.inspect)
                for each in set(found.unsafe) - set(live.unsafe_settings):
                    log.error("a topic is not safe; recording goes on", **each._asdict())
                for each in set(live.unsafe_settings) - set(found.unsafe):
                    log.info("a topic's setting has changed again", topic=each.topic, setting=each.setting)
                if topics := [topic for topic in found.unreplicated if topic not in unreplicated]:
                    log.warning("a single replica: its broker's failure can lose commits", topics=topics)
                live.unsafe_settings, unreplicated = found.unsafe, found.unreplicated
        await asyncio.sleep(WATCH_SECONDS if live.role == "starting" else INSPECT_SECONDS)


async def watch_primary(live: Live) -> None:
    while True:
        await asyncio.sleep(WATCH_SECONDS)
        _release_lines(live)


def _release_lines(live: Live) -> None:
    """A line connects again only once this process is surely the writer."""
    if live.primary is not None and live.journal.is_cut_off():
        for link in live.primary.links.values():
            if link.machine.status().state in ("logging_in", "connected"):
                link.lost("closed for a successor: Kafka has been out of reach for release_after seconds")
