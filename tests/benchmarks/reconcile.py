"""Shows that reconciling takes linear time: `python -m tests.benchmarks.reconcile [EXECUTIONS]`.

Each shape of file is read and matched at a tenth of the size and at the whole. Linear time gives
a ratio near 1 between the two costs per execution; quadratic time would give 10.
"""

import sys
import tempfile
import time
from pathlib import Path

from ordertrail.events.money import SCALE, TICK, money_text
from ordertrail.events.reconcile.amendments import resolve
from ordertrail.events.reconcile.matching import match_trades
from ordertrail.events.reconcile.trades import Trade
from ordertrail.service.journals.queries import collector_paused
from ordertrail.service.reconcile.profile import Profile
from ordertrail.service.reconcile.reading import Context
from ordertrail.service.reconcile.sources import read_source


def varied(n):
    side = "buy" if n % 3 else "sell"
    return Trade(str(n + 1), f"S{n % 500}", side, 1 + n % 900, 10 * SCALE + n % 9973 * TICK, order_id=str(n))


def identical(n):
    return Trade(str(n + 1), "AAPL", "buy", 100, 10 * SCALE, order_id=str(n // 2))


def row(trade, exec_id="", times=1, status=""):
    return (
        f"{exec_id},{trade.symbol},{trade.side},{trade.quantity * times},{money_text(trade.price)},{status}\n"
    )


def rebooked(n, trade):
    return row(trade) + (row(trade, times=-1, status="Cancel") + row(trade) if n % 10 == 0 else "")


# For each shape: our execution, the file's rows for it, and how many breaks a hundred must give.
SHAPES = {
    "ids": (varied, lambda n, t: row(t, t.exec_id), 0),
    "ids, 1% differ": (varied, lambda n, t: row(t, t.exec_id, 1 if n % 100 else 2), 1),
    "identical, no ids, 1% missing": (identical, lambda n, t: row(t) if n % 100 else "", 1),
    "identical, no ids, 10% rebooked": (identical, rebooked, 0),
    "identical, averaged by order": (identical, lambda n, t: row(t, times=2) if n % 2 else "", 0),
}


def microseconds_each(shape, count, path):
    execution, rows, breaks_per_hundred = shape
    ours = [execution(n) for n in range(count)]
    with path.open("w") as file:
        file.write("Match,Symbol,Side,Qty,Price,Status\n")
        file.writelines(rows(n, trade) for n, trade in enumerate(ours))
    started = time.process_time()
    reading = read_source(str(path), Context("2026-03-17", [], ours, Profile()), positions=False)
    outcome = match_trades(ours, resolve(reading.trades, terms_must_agree=True).trades)
    spent = time.process_time() - started
    assert len(outcome.breaks) == breaks_per_hundred * count // 100
    return spent / count * 1e6


def main(count):
    print(f"{'CPU microseconds per execution':34}{count // 10:>10,}{count:>11,}  ratio")
    with tempfile.TemporaryDirectory() as folder, collector_paused():
        for name, shape in SHAPES.items():
            small, large = (
                microseconds_each(shape, n, Path(folder, "day.csv")) for n in (count // 10, count)
            )
            print(f"{name:34}{small:10.1f}{large:11.1f}{large / small:7.2f}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) // 1000 * 1000 if len(sys.argv) > 1 else 1_000_000)
