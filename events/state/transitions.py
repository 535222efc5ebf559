"""For each thing that can happen to an order, and each status: the next status, and the anomaly if any.

The rules take every change of status from here, and the manual's table is checked against it.
"""

from .model import Status

Transitions = dict[Status, tuple[Status, str | None]]

_CLOSED: tuple[Status, ...] = ("filled", "canceled", "rejected", "expired")


def _live(pending: Status, open: Status, partially_filled: Status) -> Transitions:
    return {"pending": (pending, None), "open": (open, None), "partially_filled": (partially_filled, None)}


def _unmoved(anomaly: str, *statuses: Status) -> Transitions:
    return {status: (status, anomaly) for status in statuses}


def _revived(to: Status, anomaly: str | None) -> Transitions:
    return dict.fromkeys(_CLOSED, (to, anomaly))


ACCEPTED: Transitions = {
    "pending": ("open", None),
    **_unmoved("repeated_accept", "open", "partially_filled", "filled", "canceled", "expired"),
    # The venue would not take up what it has refused, so this is another order under the same token.
    **_unmoved("reused_token", "rejected"),
}

# A pending order can be told of first by a later message, when its Accepted lies in a gap.
# A Replaced is believed even of a closed order: the venue says that shares are open, and may fill them.
RESIZED = _live("open", "open", "partially_filled") | _revived("open", "closed_order")

# Accepted or replaced as dead, or modified down to nothing. No Canceled will follow.
RESIZED_TO_NOTHING = _live("canceled", "canceled", "canceled") | _revived("canceled", "closed_order")

# A new price, or a cancel of some of the shares.
AMENDED = _live("pending", "open", "partially_filled") | _unmoved("closed_order", *_CLOSED)

# A fill can cross a cancel. It is booked whatever the status, as the venue is right about fills.
# A break is in no row: it reopens nothing, so an order whose only fill is broken stays `filled`.
PARTLY_FILLED = _live("partially_filled", "partially_filled", "partially_filled") | _unmoved(
    "fill_on_closed_order", *_CLOSED
)
FILLED = _live("filled", "filled", "filled") | _unmoved("fill_on_closed_order", *_CLOSED)

# Also after a part fill: the status tells what took the last share.
CANCELED = _live("canceled", "canceled", "canceled") | _unmoved("closed_order", *_CLOSED)

# A reject of a later request names the order too, and must not end it.
REJECTED: Transitions = {
    "pending": ("rejected", None),
    **_unmoved("reject_of_known_order", "open", "partially_filled", *_CLOSED),
}

# CTCI and ACES can turn down an order that they have acknowledged, as when its delivery times out.
WITHDRAWN = _live("rejected", "rejected", "rejected") | _unmoved("closed_order", *_CLOSED)

# Its venue session is over, and it was not good till canceled.
EXPIRED = _live("expired", "expired", "expired") | _unmoved("closed_order", *_CLOSED)

TABLE: dict[str, Transitions] = {
    "accepted": ACCEPTED,
    "resized": RESIZED,
    "resized to nothing": RESIZED_TO_NOTHING,
    "amended": AMENDED,
    "partly filled": PARTLY_FILLED,
    "filled": FILLED,
    "canceled": CANCELED,
    "rejected": REJECTED,
    "withdrawn": WITHDRAWN,
    "expired": EXPIRED,
}
ENDINGS: dict[Status, Transitions] = {
    "filled": FILLED,
    "canceled": CANCELED,
    "rejected": WITHDRAWN,
    "expired": EXPIRED,
}
"""By the status that each ends a live order with."""
