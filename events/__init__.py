"""What happened: codecs, journal records and the fold. No I/O and no clock.

The names below are public. The modules of this package are not, and may change.
"""

from .rows import (
    AdjustmentRow,
    AlertRow,
    AnomalyRow,
    Event,
    ExecutionRow,
    GapRow,
    OrderRow,
    PositionRow,
    SessionRow,
)

__all__ = [
    "AdjustmentRow",
    "AlertRow",
    "AnomalyRow",
    "Event",
    "ExecutionRow",
    "GapRow",
    "OrderRow",
    "PositionRow",
    "SessionRow",
]
