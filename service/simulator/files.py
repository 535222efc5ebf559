"""The files that go with a simulated day."""

import csv
from collections.abc import Iterable
from pathlib import Path

from .books import Row
from .soup import SoupPort

CLEARING_COLUMNS = ("Trade ID", "Symbol", "Side", "Quantity", "Price", "Firm", "Order ID")
_CLEARING_FIELDS = ("exec_id", "symbol", "side", "quantity", "price", "firm", "order_id")


def stream_of(port: SoupPort) -> bytes:
    """What a client that logs in at 1 reads from its socket."""
    transport, market = port.transport, port.market
    packets = [transport.login_accepted(market.id, 1), *(transport.packet("S", m) for m in market.messages)]
    return b"".join(packets) + (transport.end_of_session() if market.ended else b"")


def write_clearing_file(path: Path, executions: Iterable[Row]) -> int:
    """The trades that stand, as corrected. Returns how many there are."""
    standing = [row for row in executions if row["status"] == "active"]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(CLEARING_COLUMNS)
        for row in standing:
            worded = row | {"side": row["side"].replace("_", " ").title()}
            writer.writerow(worded[name] for name in _CLEARING_FIELDS)
    return len(standing)
