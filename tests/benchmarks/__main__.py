"""`make bench`: ordertrail beside the floor and its peers, on one day, in one run."""

import argparse
import asyncio
import os
import shutil
import sqlite3
import tempfile
import time
import timeit
from contextlib import closing
from functools import partial
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from statistics import mean, median

from ordertrail.events.journal.records import LimitsSet
from ordertrail.service.journals.committing import writing
from tests.kafka.launcher import Brokers
from tests.support.processes import ordertrail

from . import day, dialects, tap
from .compression import compression_rows
from .dialects import MAIN
from .probe import measured
from .recording import RATE, disk_latencies, record

PARTS = ("reading", "protocols", "queries", "peers", "sqlite", "kafka", "compression", "tap", "growth")
STEADY_SECONDS = 20
QUIET_RATE = 20
RUNS = 3
LIVE_RUNS = 3


def timed(*arguments):
    started = time.perf_counter()
    ordertrail(*arguments, timeout=3600)
    return time.perf_counter() - started


def _database_bytes(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(
            "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        ).fetchone()[0]


class Run:
    def __init__(self, folder, count, peers_python):
        self.folder, self.count, self.peers_python = folder, count, peers_python
        messages = day.mixed_day(count + RATE * STEADY_SECONDS)
        self.messages, self.steady = messages[:count], messages[count:]
        self.stream = self.write("day", self.messages)
        self.frames = day.framed(self.messages)
        print(f"| Work, on {count:,} messages | Result | Ratio |\n|---|---|---|")
        self.row("The floor", f"{self.floor():,.0f} a second")
        self._days, self._journals = {"ouch-4.2": messages}, {}

    @property
    def journal(self):
        return self.journal_of(MAIN)

    def day_in(self, protocol):
        """The day, and then the messages for the steady rate."""
        if protocol not in self._days:
            self._days[protocol] = dialects.translated(self._days["ouch-4.2"], protocol)
        return self._days[protocol][: self.count], self._days[protocol][self.count :]

    def journal_of(self, protocol):
        """It has no snapshot."""
        if protocol not in self._journals:
            self._journals[protocol] = self.journal_with(self.day_in(protocol)[0], protocol)
            shutil.rmtree(f"{self._journals[protocol]}.snapshots", ignore_errors=True)
        return self._journals[protocol]

    def journal_with(self, messages, protocol):
        journal = self.new_journal()
        self.imported(self.write("part", messages, protocol), journal, protocol=protocol)
        return journal

    def floor(self):
        return self.count / median(timeit.repeat(lambda: day.floor(self.frames), number=1, repeat=3))

    def new_journal(self):
        return self.folder / f"{time.monotonic_ns()}.db"

    def write(self, name, messages, protocol="ouch-4.2"):
        (self.folder / name).write_bytes(dialects.stream_of(messages, protocol))
        return self.folder / name

    def imported(self, stream, journal, date="2026-03-17", protocol="ouch-4.2"):
        with writing(str(journal), "") as recorder:
            recorder.submit(date, LimitsSet(0, dialects.limits()))
        options = ("--protocol", protocol, "--session", "bench", "--day", date, "--journal", journal)
        return timed("import", stream, *options)

    def row(self, work, result, ratio=""):
        print(f"| {work} | {result} | {ratio} |", flush=True)

    def rate(self, work, seconds_of, runs=RUNS, count=None):
        """A shared machine's speed drifts, so each run is held to the floor just before and after it."""
        floors, rates = [self.floor()], []
        for _ in range(runs):
            rates.append((count or self.count) / seconds_of())
            floors.append(self.floor())
        ratios = [rate / mean(beside) for rate, beside in zip(rates, pairwise(floors), strict=True)]
        spread = f" ({min(ratios):.3f} to {max(ratios):.3f})" if runs > 1 else ""
        self.row(work, f"{median(rates):,.0f} a second", f"{median(ratios):.3f} of the floor{spread}")

    def read(self, how, journal=None):
        return measured("reading", how, journal or self.journal)

    def replays(self, protocol, journal, count=None, runs=RUNS):
        for how, work in (
            ("replay", "Replay without a snapshot"),
            ("json", "Replay with every event as JSON"),
        ):
            self.rate(f"{work}, {protocol}", lambda how=how: self.read(how, journal)["seconds"], runs, count)

    def reading(self):
        for protocol in (MAIN, "ouch-4.2"):
            self.replays(protocol, self.journal_of(protocol))
            self.memory(f"Memory after a replay, {protocol}", self.read("replay", self.journal_of(protocol)))
        stream = self.write("main", self.day_in(MAIN)[0], MAIN)
        self.rate(
            "Import into SQLite, the whole command",
            lambda: self.imported(stream, self.new_journal(), protocol=MAIN),
            LIVE_RUNS,
        )
        ordertrail("snapshot", "--journal", self.journal)
        pairs = [(self.read("replay")["seconds"], self.read("snapshot")["seconds"]) for _ in range(LIVE_RUNS)]
        lead = median(replay / restart for replay, restart in pairs)
        self.row(
            "Restart from a snapshot",
            f"{median(each for _, each in pairs):.2f} s",
            f"{lead:.1f} times replay",
        )

    def protocols(self):
        for protocol in ("ouch-nordic-5", "ouch-nordic-4", "rash-1.1", "ouch-2.0"):
            messages = dialects.translated(self.messages[: self.count // 5], protocol)
            self.replays(protocol, self.journal_with(messages, protocol), len(messages), LIVE_RUNS)

    def queries(self):
        """From the snapshot that `import` leaves. The order is the first that is filled past the middle."""
        seconds = []
        for messages in (self.messages, day.mixed_day(10 * self.count)):
            journal = self.journal_with(messages, "ouch-4.2")
            token = next(each[9:23] for each in messages[len(messages) // 2 :] if each[:1] == b"E").decode()
            commands = (("positions",), ("order", token))
            seconds.append(
                [median(timed(*each, "--journal", journal) for _ in range(RUNS)) for each in commands]
            )
        for name, small, large in zip(("positions", "order TOKEN"), *seconds, strict=True):
            self.row(
                f"`{name}` on ten times the day",
                f"{small:.2f} s and {large:.2f} s",
                f"{large / small:.1f} times as long",
            )

    def memory(self, work, result):
        self.row(work, f"{result['bytes'] / result['count']:,.0f} bytes an order")

    def peers(self):
        results = []

        def peer(name, *arguments):
            results.append(measured(f"peer_{name}", *arguments, python=self.peers_python))
            # nautilus_trader counts orders. The others count the messages that they were given time for.
            return results[-1]["seconds"] * (1 if name == "nautilus" else self.count / results[-1]["count"])

        self.rate("nasdaq-protocols, decoding alone", partial(peer, "nasdaq", self.stream), runs=1)
        self.rate("nautilus_trader, orders and positions", partial(peer, "nautilus", self.stream), runs=1)
        lead = results[-1]["seconds"] / median(self.read("replay")["seconds"] for _ in range(RUNS))
        self.row("Our replay against nautilus_trader", "", f"{lead:.1f} times as fast")
        self.memory("nautilus_trader, memory", results[-1])
        for work in ("record", "replay"):
            run = partial(peer, "eventsourcing", work, self.folder / "eventsourcing.db", self.stream)
            self.rate(f"eventsourcing on SQLite, {work}", run, runs=1)

    def sqlite(self):
        self.live("SQLite", "durable books", self.new_journal)
        self.latency("A bare append and sync", partial(disk_latencies, self.folder, self.steady))
        journal = self.new_journal()
        self.quiet_port("SQLite", journal, lambda: _database_bytes(journal))

    def kafka(self):
        os.environ["ORDERTRAIL_KAFKA_SNAPSHOT_FOLDER"] = str(self.folder / "snapshots")
        (self.folder / "kafka").mkdir()
        with Brokers(self.folder / "kafka") as brokers:

            def new_journal(name=None):
                return f"kafka://{brokers.servers}/{name or time.monotonic_ns()}"

            # A broker in service has compiled its hot code long ago.
            messages, _ = self.day_in(MAIN)
            asyncio.run(record(self.folder, new_journal(), messages[:200_000], messages[200_000:250_000]))
            self.live("Kafka", "committed journal and events", new_journal)
            logs = "*/data/*quiet.journal-*/*.log"
            self.quiet_port(
                "Kafka",
                new_journal("quiet"),
                lambda: sum(path.stat().st_size for path in (self.folder / "kafka").glob(logs)),
            )

    def quiet_port(self, name, journal, stored_bytes):
        """Each message is then a commit of its own. The first ones pay for what is stored only once."""
        messages, sizes = self.day_in(MAIN)[0][: 100 + QUIET_RATE * STEADY_SECONDS], []
        asyncio.run(
            record(
                self.folder,
                journal,
                messages[:100],
                messages[100:],
                QUIET_RATE,
                lambda: sizes.append(stored_bytes()),
            )
        )
        each = (sizes[1] - sizes[0]) / (len(messages) - 100)
        self.row(f"The journal at {QUIET_RATE} messages a second, {name}", f"{each:.0f} bytes a message")

    def compression(self):
        for row in compression_rows(self.journal, self.folder / "compression"):
            self.row(*row)

    def live(self, name, outcome, new_journal):
        def recorded(steady):
            return asyncio.run(record(self.folder, new_journal(), self.day_in(MAIN)[0], steady))

        self.rate(f"Socket to {outcome}, {name}", lambda: recorded([])[0], runs=LIVE_RUNS)
        self.latency(f"Venue write to subscriber, {name}", lambda: recorded(self.day_in(MAIN)[1])[1])

    def latency(self, work, latencies_of):
        runs = [latencies_of() for _ in range(LIVE_RUNS)]
        p50, p99, worst = (
            [latencies[int((len(latencies) - 1) * share)] * 1000 for latencies in runs]
            for share in (0.5, 0.99, 1)
        )
        self.row(
            f"{work}, at {RATE:,} a second",
            f"p50 {median(p50):.1f} ms, p99 {median(p99):.1f} ms ({min(p99):.1f} to {max(p99):.1f}), "
            f"worst {max(worst):.0f} ms",
        )

    def tap(self):
        tap.measure(self)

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
        journal = self.new_journal()
        for number in range(days):
            self.imported(self.write("part", messages), journal, f"2026-03-{16 + number}")
        return min((measured("reading", "events", journal) for _ in range(2)), key=itemgetter("seconds"))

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
