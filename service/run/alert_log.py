"""Logs and counts the alerts and anomalies that each commit raises."""

from collections import Counter
from collections.abc import Iterable

from ...events.fold.day import DayBooks
from ...events.rows import AlertRow, AnomalyRow
from ..logs import log

MOST_PER_COMMIT = 20
"""Of routine alerts, and of anomalies. The rest are in the books. Critical alerts have no cap."""


class AlertLog:
    def __init__(self, days: Iterable[DayBooks]) -> None:
        """Make it before a commit to these days is applied."""
        self._before = [
            (day, len(day.state.alerts), [book.state.anomalies for book in day.books]) for day in days
        ]

    def log_new(self, counts: Counter[tuple[str, ...]]) -> None:
        alerts: list[AlertRow] = []
        anomalies: list[AnomalyRow] = []
        for day, alerts_before, anomalies_before in self._before:
            alerts += day.state.alerts[alerts_before:]
            for book in day.books:
                before = anomalies_before[book.index] if book.index < len(anomalies_before) else 0
                if new := book.state.anomalies - before:
                    anomalies += book.state.recent_anomalies[-new:]
        routine = 0
        for alert in alerts:
            counts[alert.kind, alert.severity] += 1
            routine += alert.severity != "critical"
            if alert.severity == "critical" or routine <= MOST_PER_COMMIT:
                write = log.error if alert.severity == "critical" else log.warning
                about = {"firm": alert.firm, "session": alert.session, "text": alert.text}
                write("alert", kind=alert.kind, severity=alert.severity, **about)
        if routine > MOST_PER_COMMIT:
            log.warning("more alerts are in the books", count=routine - MOST_PER_COMMIT)
        for row in anomalies[:MOST_PER_COMMIT]:
            log.warning("anomaly", kind=row.kind, session=row.session, token=row.token, text=row.text)
