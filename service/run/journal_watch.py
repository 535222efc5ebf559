"""Acts on what can happen to the journal's storage while the service runs."""

import asyncio
from contextlib import suppress

from ..errors import JournalUnavailable, UnusableInput
from ..logs import log
from .live import LOST_TAIL_ALERT, Live, Recording
from .tap_link import TapLink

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


class PrimaryWatch:
    def __init__(self, live: Live) -> None:
        self._live = live
        self._told: Recording | None = None
        """The primary that has the lost tail's alert on its way. One that steps down may never commit it."""

    async def run(self) -> None:
        while True:
            await asyncio.sleep(WATCH_SECONDS)
            if (primary := self._live.primary) is None:
                self._told = None
                continue
            self.raise_alerts(primary)
            if self._live.journal.is_cut_off():
                _release_lines(primary)

    def raise_alerts(self, primary: Recording) -> None:
        live = self._live
        # An alert belongs to a day, so in an empty journal it waits for the first.
        if not primary.recorder.fold.catalog.days:
            return
        if loss := live.journal.take_event_loss():
            primary.raise_alert("events_lost", loss)
        if live.lost_tail and live.fold and live.lost_tail.is_told_in(live.fold):
            live.lost_tail = None
        elif live.lost_tail and self._told is not primary:
            self._told = primary
            primary.raise_alert(
                LOST_TAIL_ALERT,
                f"Kafka lost the end of the journal, which had reached batch {live.lost_tail.head}. "
                "The venue is asked for its messages again, and their events come again under other ids. "
                "Whatever else was recorded just before, such as an adjustment, must be entered again.",
            )


def _release_lines(primary: Recording) -> None:
    """A line connects again only once this process is surely the writer. A tap holds no login."""
    for link in primary.links.values():
        if not isinstance(link, TapLink) and link.machine.status().state in ("logging_in", "connected"):
            link.lost("closed for a successor: Kafka has been out of reach for release_after seconds")
