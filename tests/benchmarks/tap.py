"""A tap's two figures: a backlog against `import` of the same files, and a written packet to a subscriber."""

import asyncio
import resource
import shutil
import time
from contextlib import contextmanager
from random import Random
from statistics import median

from ordertrail.events.times import EASTERN, HOUR, midnight
from ordertrail.service.simulator.ring import RingWriter, ring_pattern
from ordertrail.service.simulator.wiretap import Wire
from tests.support.processes import free_port, ordertrail, running
from tests.support.venue import write_config

from .day import framed, login_accepted
from .recording import RATE, _latencies, _until_recorded

DAY = "2026-03-17"
TCP_PORT = 15_000
FILE_BYTES = 10_000_000
RUNS = 3
PACKINGS = (1, 20)
"""Messages to a packet: a live day's, and a rewind's."""


class Capture:
    """One connection's packets, each with its acknowledgement, at the pace of `RATE`."""

    def __init__(self, folder):
        shutil.rmtree(folder, ignore_errors=True)
        self.folder = folder
        self._ring = RingWriter(folder, FILE_BYTES, files=10_000)
        self._wire = Wire(TCP_PORT, 0, Random(1))
        self._time = midnight(DAY, EASTERN) + 20 * HOUR
        self._ring.write(self._time, self._wire.open() + self._wire.carry(True, login_accepted()))

    def write(self, data, messages=1):
        self._time += messages * 10**9 // RATE
        self._ring.write(self._time, self._wire.carry(True, data))


def measure(run):
    for per_packet in PACKINGS:
        capture = Capture(run.folder / "ring")
        for at in range(0, run.count, per_packet):
            capture.write(framed(run.messages[at : at + per_packet]), per_packet)
        pairs = [(_costs(_import, run, capture), _costs(_backlog, run, capture)) for _ in range(RUNS)]
        wall, cpu = (median(theirs[cost] / ours[cost] for theirs, ours in pairs) for cost in (0, 1))
        run.row(
            f"A tap's backlog into SQLite, {per_packet} to a packet",
            f"{run.count / median(ours[0] for _, ours in pairs):,.0f} a second",
            f"{wall:.2f} of import's rate ({cpu:.2f} by CPU time)",
        )
    run.latency("Capture file to subscriber, SQLite", lambda: asyncio.run(_follow(run)))


def _costs(work, run, capture):
    """The whole process: seconds until all is durable, and seconds of CPU."""

    def cpu():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    started, used = time.perf_counter(), cpu()
    return work(run, capture) - started, cpu() - used


def _import(run, capture):
    options = ("--protocol", "ouch-4.2", "--session", "bench", "--day", DAY, "--journal", run.new_journal())
    ordertrail("import", *capture.folder.iterdir(), *options, timeout=3600)
    return time.perf_counter()


def _backlog(run, capture):
    with _service(run, capture) as port:
        asyncio.run(_until_recorded(port, run.count))
        return time.perf_counter()


async def _follow(run):
    capture = Capture(run.folder / "ring")
    capture.write(framed(run.messages), run.count)
    with _service(run, capture) as port:
        await _until_recorded(port, run.count)
        return await _latencies(capture, port, run.count + 1, run.steady)


@contextmanager
def _service(run, capture):
    port = free_port()
    session = {"protocol": "ouch-4.2", "tap": ring_pattern(capture.folder), "tap_port": TCP_PORT}
    config = write_config(
        run.folder, {"bench": session}, journal=run.new_journal(), listen=f"127.0.0.1:{port}"
    )
    with running("run", config, log=run.folder / "run.log") as service:
        yield port
        # Stopped in good order, it takes along the child that writes its snapshot.
        service.terminate()
        service.wait()
