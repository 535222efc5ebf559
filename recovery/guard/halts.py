"""Where a port's halt lives in the journal, and how it gets from one day into the next.

It lives in the day of the port's newest venue session. A port that has had none keeps it in the journal's
newest day, and each new day is given a copy.
"""

from collections.abc import Iterator

from ...events.journal.records import HaltSet, Opened
from ..replay import Fold


def is_halted(fold: Fold, session: str) -> bool:
    return session in fold.day(day).state.halted if (day := home_day(fold, session)) else False


def home_day(fold: Fold, session: str) -> str | None:
    """None only while the journal is empty."""
    return fold.catalog.latest_day(session) or _common_day(fold)


def inherited(fold: Fold, day: str, opened: Opened) -> Iterator[HaltSet]:
    """What must be written into `day` along with a venue session's first record."""
    catalog, held = fold.catalog, fold.day(day).state.halted
    wanted: dict[str, bool] = {}
    if (common := _common_day(fold)) is not None and common != day:
        has_moved = day > common or not catalog.days[common].sessions
        names = {*fold.day(common).state.halted, *held} if has_moved else set()
        wanted = {name: is_halted(fold, name) for name in names if not catalog.latest_day(name)}
    if (home := home_day(fold, opened.session)) is not None and (
        home < day or not catalog.latest_day(opened.session)
    ):
        wanted[opened.session] = is_halted(fold, opened.session)
    for name in sorted(wanted):
        if wanted[name] != (name in held):
            yield HaltSet(opened.time, name, wanted[name])


def _common_day(fold: Fold) -> str | None:
    """The newest day with a venue session. Before there is any, the day of the journal's first batch."""
    days = fold.catalog.days
    with_sessions = [day for day, entry in days.items() if entry.sessions]
    return max(with_sessions) if with_sessions else min(days, key=lambda day: days[day].first, default=None)
