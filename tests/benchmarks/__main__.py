"""`make bench`: ordertrail beside the floor and its peers, on one day, in one run."""

import argparse
import asyncio
import os
import tempfile
import time
import timeit
from pathlib import Path

from tests.kafka.launcher import Brokers
from tests.support.processes import ordertrail

from . import day
from .probe import measured
from .recording import RATE, record

PARTS = ("reading", "peers", "sqlite", "kafka", "growth")
STEADY_SECONDS = 30


class Run:
    def __init__(self, folder, count, peers_python):
        self.folder, self.count, self.peers_python = folder, count, peers_python
        messages = day.mixed_day(count + RATE * STEADY_SECONDS)
        self.messages, self.steady = messages[:count], messages[count:]
        self.stream = self.write("day", self.messages)
        data = day.framed(self.messages)
        self.floor = count / min(timeit.repeat(lambda: day.floor(data), number=1, repeat=5))
        print(f"| Work, on {count:,} messages | Result | Ratio |\n|---|---|---|")
        self.rate("The floor", self.floor)
        self.import_seconds = min(self.imported(self.stream, f"day{run}.db") for run in range(3))
        self.journal = folder / "day0.db"
        self.replay = measured("reading", "replay", self.journal)

    def write(self, name, messages):
        (self.folder / name).write_bytes(day.login_accepted() + day.framed(messages))
        return self.folder / name

    def imported(self, stream, name, date="2026-03-17"):
        started = time.perf_counter()
        options = (
            "--protocol",
            "ouch-4.2",
            "--session",
            "bench",
            "--day",
            date,
            "--journal",
            self.folder / name,
        )
        ordertrail("import", stream, *options, timeout=3600)
        return time.perf_counter() - started

    def row(self, work, result, ratio=""):
        print(f"| {work} | {result} | {ratio} |", flush=True)

    def rate(self, work, per_second, more=""):
        self.row(work, f"{per_second:,.0f} a second", f"{per_second / self.floor:.3f} of the floor{more}")

    def reading(self):
        self.rate("Replay without a snapshot", self.count / self.replay["seconds"])
        self.rate("Import into SQLite, the whole command", self.count / self.import_seconds)
        self.row(
            "Memory after a replay", f"{self.replay['bytes'] / self.replay['count']:,.0f} bytes an order"
        )
        ordertrail("snapshot", "--journal", self.journal)
        restart = measured("reading", "snapshot", self.journal)["seconds"]
        self.row(
            "Restart from a snapshot",
            f"{restart:.2f} s",
            f"{self.replay['seconds'] / restart:.1f} times replay",
        )

    def peers(self):
        def peer(name, *arguments):
            return measured(f"peer_{name}", *arguments, python=self.peers_python, runs=1)

        decoded = peer("nasdaq", self.stream)
        self.rate("nasdaq-protocols, decoding alone", decoded["count"] / decoded["seconds"])
        applied = peer("nautilus", self.stream)
        lead = f"; our replay is {applied['seconds'] / self.replay['seconds']:.1f} times as fast"
        self.rate("nautilus_trader, orders and positions", self.count / applied["seconds"], lead)
        self.row("nautilus_trader, memory", f"{applied['bytes'] / applied['count']:,.0f} bytes an order")
        for work in ("record", "replay"):
            result = peer("eventsourcing", work, self.folder / "eventsourcing.db", self.stream)
            self.rate(f"eventsourcing on SQLite, {work}", result["count"] / result["seconds"])

    def sqlite(self):
        self.live("SQLite", "durable books", self.folder / "live.db")

    def kafka(self):
        os.environ["ORDERTRAIL_KAFKA_SNAPSHOT_FOLDER"] = str(self.folder / "snapshots")
        (self.folder / "kafka").mkdir()
        with Brokers(self.folder / "kafka") as brokers:
            # A broker in service has compiled its hot code long ago.
            asyncio.run(
                record(
                    self.folder,
                    f"kafka://{brokers.servers}/warm",
                    self.messages[:200_000],
                    self.messages[200_000:250_000],
                )
            )
            self.live("Kafka", "committed journal and events", f"kafka://{brokers.servers}/bench")

    def live(self, name, outcome, journal):
        seconds, latencies = asyncio.run(record(self.folder, journal, self.messages, self.steady))
        self.rate(f"Socket to {outcome}, {name}", self.count / seconds)
        p50, p99, worst = (latencies[int((len(latencies) - 1) * share)] * 1000 for share in (0.5, 0.99, 1))
        result = f"p50 {p50:.1f} ms, p99 {p99:.1f} ms, worst {worst:.0f} ms"
        self.row(f"Venue write to subscriber at {RATE:,} a second, {name}", result)

    def growth(self):
        for name, make, size in (
            ("messages", day.mixed_day, self.count),
            ("breaks in one symbol", day.day_of_breaks, 10_000),
            ("replaces in one chain", day.day_of_replaces, 100_000),
        ):
            small, large = (self.all_events(make(each)) for each in (size // 10, size))
            self.grew(f"{size:,} {name}, against a tenth of them", small, large)
        messages = self.messages[: self.count // 5]
        self.grew("Five days, against one", self.all_events(messages), self.all_events(messages, days=5))

    def all_events(self, messages, days=1):
        name = f"growth-{time.monotonic_ns()}.db"
        for number in range(days):
            self.imported(self.write("part", messages), name, f"2026-03-{16 + number}")
        return measured("reading", "events", self.folder / name, runs=2)

    def grew(self, work, small, large):
        ratios = [large[cost] / small[cost] for cost in ("seconds", "bytes")]
        self.row(
            work,
            f"{large['seconds']:.2f} s",
            "{:.1f} times the time, {:.1f} times the memory".format(*ratios),
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--messages", type=int, default=1_000_000)
    parser.add_argument("--peers-python", default=".venv-peers/bin/python")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        run = Run(Path(scratch), arguments.messages, arguments.peers_python)
        for part in arguments.only:
            getattr(run, part)()
