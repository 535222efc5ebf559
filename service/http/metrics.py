"""Prometheus metrics. Nothing but the commit time is counted for their sake: a scrape reads the rest."""

import asyncio
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...events.fold.day import DayBooks
from ...events.fold.views import limit_rows, session_rows
from ...events.rows import SessionRow
from ...recovery.steps import Steps
from ..errors import JournalUnavailable
from ..run.live import Live
from .books import Books
from .connections import Tally
from .feed import Feed

BOOKS_SECONDS = 2.0
"""A scrape matters most while the journal hangs, so after this it makes do with the last books seen."""

_COMMIT_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)

LimitUse = dict[tuple[str, ...], float]


class Metrics(Collector):
    def __init__(self, live: Live, books: Books, feed: Feed, tally: Tally) -> None:
        self._live = live
        self._books = books
        self._feed = feed
        self._tally = tally
        self._sessions: dict[str, list[SessionRow]] = {}
        self._limit_use: LimitUse = {}
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        commits = Histogram(
            "ordertrail_commit_seconds",
            "How long a commit took to become durable.",
            buckets=_COMMIT_BUCKETS,
            registry=self._registry,
        )
        live.commit_observers.append(commits.observe)

    async def scrape(self) -> bytes:
        with suppress(TimeoutError, JournalUnavailable):
            async with asyncio.timeout(BOOKS_SECONDS):
                await self._read_books()
        return generate_latest(self._registry)

    def collect(self) -> Iterable[Metric]:
        live = self._live
        roles = {role: role == live.role for role in ("starting", "standby", "primary", "reader")}
        yield _gauge("role", "1 for the role that this process has.", roles, "role")
        yield _gauge("journal_up", "0 while the journal cannot be written.", live.problem is None)
        yield _gauge("journal_head", "The last durable batch in the books.", live.head)
        yield _gauge(
            "lag_seconds", "How long the oldest record has waited to be durable.", live.lag_seconds()
        )
        yield _gauge("backlog_bytes", "Received, and waiting for a commit.", live.backlog_bytes())
        unsafe: dict[tuple[str, ...], float] = {
            (each.topic, each.setting): 1.0 for each in live.unsafe_settings
        }
        yield _gauge("topic_unsafe", "1 for each unsafe setting of a topic.", unsafe, "topic", "setting")
        yield _counter("alerts", "Alerts raised by this process.", live.alerts, "kind", "severity")
        yield from self._of_links()
        yield from self._of_books()
        yield _gauge("subscribers", "Open event streams.", self._feed.subscribers)
        yield _counter("http_dropped", "Clients dropped because they stopped reading.", self._tally.dropped)

    def _of_links(self) -> Iterator[Metric]:
        links = self._live.link_statuses()
        messages = {name: self._live.messages[name] for name in self._live.config.sessions}
        reconnects = {name: link.reconnects for name, link in links.items()}
        connected = {name: link.state == "connected" for name, link in links.items()}
        refused = {name: link.state == "login_refused" for name, link in links.items()}
        yield _counter("messages", "Venue messages journaled by this process.", messages, "session")
        yield _counter("reconnects", "Logins after the first.", reconnects, "session")
        yield _gauge("session_connected", "1 while logged in.", connected, "session")
        yield _gauge("session_login_refused", "1 while the venue refuses the login.", refused, "session")
        taps = {name: link for name, link in links.items() if link.capture_lag is not None}
        lags = {name: link.capture_lag or 0.0 for name, link in taps.items()}
        silent = {name: link.state == "silent" for name, link in taps.items()}
        yield _gauge("tap_lag_seconds", "How far a tap is behind its capture.", lags, "session")
        yield _gauge("tap_silent", "1 while a tap shows nothing in mid-session.", silent, "session")

    def _of_books(self) -> Iterator[Metric]:
        sessions = self._sessions.items()
        gaps: Counter[tuple[str, ...]] = Counter()
        for name, rows in sessions:
            for state, abandoned in (("open", False), ("abandoned", True)):
                gaps[name, state] = sum(gap.abandoned == abandoned for row in rows for gap in row.gaps)
        complete = {name: all(row.complete for row in rows) for name, rows in sessions}
        ended = {name: rows[-1].ended for name, rows in sessions}
        anomalies = {name: sum(row.anomalies for row in rows) for name, rows in sessions}
        unanswered = {name: rows[-1].unanswered for name, rows in sessions}
        yield _gauge("gaps", "Runs of missing messages in the day's books.", gaps, "session", "state")
        yield _gauge("session_complete", "0 while the day's books miss something.", complete, "session")
        yield _gauge("session_ended", "1 once the venue has ended its session.", ended, "session")
        yield _gauge("anomalies", "Anomalies in the day's books.", anomalies, "session")
        yield _gauge("unanswered", "Our messages that the venue has not answered.", unanswered, "session")
        labels = ("firm", "currency", "measure")
        yield _gauge("limit_use_ratio", "The used share of a limit.", self._limit_use, *labels)

    async def _read_books(self) -> None:
        async with self._live.books() as fold:
            recorded = {book.session for day in fold.days.values() for book in day.books}
            latest = {name: fold.catalog.latest_day(name) for name in self._live.config.sessions or recorded}
            days = [books for day, books in fold.days.items() if day in latest.values()]
            rows = [row for books in days for row in session_rows(books)]
        self._sessions = {}
        for row in rows:
            if row.day == latest.get(row.session):
                self._sessions.setdefault(row.session, []).append(row)
        use: LimitUse = {}
        for books in days:
            await self._books.in_slices(books, _add_limit_use(books, use))
        self._limit_use = use


def _add_limit_use(books: DayBooks, use: LimitUse) -> Steps[None]:
    """Of a firm's limits on net shares only the fullest counts, as a series for each symbol is too many."""
    for row in limit_rows(books):
        used, limit = Decimal(row.used), Decimal(row.limit)
        key = (row.firm, row.currency, row.measure)
        use[key] = max(use.get(key, 0), float(used / limit) if limit else float(used > 0))
        yield


Values = float | Mapping[str, float] | Mapping[tuple[str, ...], float]


def _gauge(name: str, text: str, values: Values, *labels: str) -> Metric:
    return _filled(GaugeMetricFamily(f"ordertrail_{name}", text, labels=labels), values)


def _counter(name: str, text: str, values: Values, *labels: str) -> Metric:
    return _filled(CounterMetricFamily(f"ordertrail_{name}", text, labels=labels), values)


def _filled(family: GaugeMetricFamily | CounterMetricFamily, values: Values) -> Metric:
    for key, value in values.items() if isinstance(values, Mapping) else [((), values)]:
        family.add_metric([key] if isinstance(key, str) else key, value)
    return family
