"""Logs the alerts and anomalies that the fold has found."""

from ...events.protocols.common.session import SessionBook
from ...recovery.replay import Fold
from ..logs import log

MOST_PER_COMMIT = 20
"""Of each kind. The rest are in the events and the books."""


class AlertLog:
    def __init__(self, fold: Fold) -> None:
        self._fold = fold
        self._alerts = {day: len(books.state.alerts) for day, books in fold.days.items()}
        self._anomalies = {
            _key(book): book.state.anomalies for books in fold.days.values() for book in books.books
        }

    def log_new(self) -> None:
        for day, books in self._fold.days.items():
            for alert in books.state.alerts[self._alerts.get(day, 0) :][:MOST_PER_COMMIT]:
                log.warning("alert", kind=alert.kind, firm=alert.firm, session=alert.session, text=alert.text)
            self._alerts[day] = len(books.state.alerts)
            for book in books.books:
                new = book.state.anomalies - self._anomalies.get(_key(book), 0)
                if new:
                    for row in book.state.recent_anomalies[-new:][:MOST_PER_COMMIT]:
                        log.warning(
                            "anomaly", kind=row.kind, session=row.session, token=row.token, text=row.text
                        )
                    self._anomalies[_key(book)] = book.state.anomalies


def _key(book: SessionBook) -> tuple[str, int]:
    return book.day.day, book.index
