"""What the journal can say about itself, with no file."""

import re
from collections.abc import Iterator

from msgspec import Struct

from ..protocols import protocol_named
from ..protocols.common.session import SessionBook
from ..rows import AdjustmentRow
from ..state.model import LIVE
from ..wording import counted

_EXAMPLES = 3
_TOLD_WITH_NUMBERS = re.compile("([0-9,]+|an unknown number of) messages? (is|are) missing")


class Finding(Struct):
    kind: str
    session: str
    text: str

    @property
    def is_gap(self) -> bool:
        """Whether it is a reason why the session is incomplete, which keeps the day from being clean."""
        return self.kind == "gap"


def check_session(book: SessionBook) -> list[Finding]:
    found = (*_gaps(book), *_loose_ends(book), *protocol_named(book.protocol.name).venue_totals(book))
    return [Finding(kind, book.session, text) for kind, text in found]


def adjustment_finding(row: AdjustmentRow) -> Finding:
    fill = f"{row.exec_id} ({row.side} {row.quantity:,} {row.symbol} at {row.price})"
    text = f"manual {row.kind} of {fill} by {row.by} at {row.time[:19]}Z: {row.reason}"
    return Finding("adjustment", row.session, text)


def _gaps(book: SessionBook) -> Iterator[tuple[str, str]]:
    """Every reason for which the session is incomplete. Those about missing messages get their numbers."""
    for channel, stream in book.state.streams.items():
        if stream.gaps:
            missing = counted(sum(gap.missing for gap in stream.gaps), "message")
            spans = _some([f"{gap.first} to {gap.last}" for gap in stream.gaps])
            yield "gap", f"{missing} missing{f' on channel {channel}' if channel else ''}: {spans}"
    if book.state.holes:
        yield "gap", f"an unknown number of messages missing from number {min(book.state.holes)} on"
    for reason in book.incomplete_because():
        if not _TOLD_WITH_NUMBERS.fullmatch(reason):
            yield "gap", reason


def _loose_ends(book: SessionBook) -> Iterator[tuple[str, str]]:
    state = book.state
    if not state.ended and protocol_named(book.protocol.name).has_end_of_day:
        yield "no_end_of_day", "never reached End of Day"
    resting = [
        order.order_id
        for order in book.orders
        if order.status in LIVE and order.status != "pending" and order.order_id not in book.good_till_cancel
    ]
    if resting:
        yield "open_orders", f"{counted(len(resting), 'day order')} still open: {_some(resting)}"
    if pending := [request.token for request in state.outbox.unanswered()]:
        yield "pending_sends", f"{counted(len(pending), 'pending send')} with no answer: {_some(pending)}"
    if state.anomalies:
        kinds = _some(list(dict.fromkeys(row.kind for row in state.recent_anomalies)))
        yield (
            "anomalies",
            f"{state.anomalies:,} {'anomaly' if state.anomalies == 1 else 'anomalies'}: {kinds}",
        )


def _some(names: list[str]) -> str:
    return ", ".join(names[:_EXAMPLES]) + (", ..." if len(names) > _EXAMPLES else "")
