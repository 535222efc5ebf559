"""The real `run` behind a venue on loopback: first flat out, then at a steady rate with a subscriber."""

import asyncio
import json
import os
import re
import time
import urllib.request
from contextlib import suppress

from tests.support.processes import free_port, running
from tests.support.venue import write_config

from .day import framed, login_accepted
from .dialects import LIMITS, MAIN

RATE = 5_000
SEQUENCE = re.compile(rb'"sequence":(\d+)')


async def record(folder, journal, rewind, steady, rate=RATE, weigh=lambda: None):
    """Returns the seconds until `rewind` is in the durable books, and each steady message's latency.

    `weigh` is called before and after the steady messages.
    """
    lines = asyncio.Queue()
    http_port = free_port()
    async with await asyncio.start_server(lambda *line: lines.put_nowait(line), "127.0.0.1", 0) as server:
        address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
        session = {
            "protocol": MAIN,
            "addresses": [address],
            "username": "BENCH",
            "password_env": "BENCH_WORD",
        }
        # Often enough that snapshots are being written while the latency is measured.
        options = {
            "listen": f"127.0.0.1:{http_port}",
            "snapshot_every": 10 * RATE,
            "limits": {"FIRM": LIMITS},
        }
        config = write_config(
            folder, {"bench": session | {"silence_timeout": 600}}, journal=journal, **options
        )
        with running("run", config, log=folder / "run.log", env={"BENCH_WORD": "x"}) as service:
            _, line = await lines.get()
            await _until_recorded(http_port, 0)
            data = login_accepted() + framed(rewind)
            started = time.perf_counter()
            line.write(data)
            await _until_recorded(http_port, len(rewind))
            seconds = time.perf_counter() - started
            weigh()
            latencies = await _latencies(line, http_port, len(rewind) + 1, steady, rate) if steady else []
            weigh()
            service.terminate()
            await asyncio.to_thread(service.wait)
            line.close()
    return seconds, latencies


def disk_latencies(folder, messages):
    """What the disk alone costs: append the messages that are due, sync, and repeat."""
    latencies, started = [], time.perf_counter()
    with (folder / "synced").open("wb", buffering=0) as file:
        while len(latencies) < len(messages):
            due = range(len(latencies), min(len(messages), int((time.perf_counter() - started) * RATE)))
            file.write(framed(messages[due.start : due.stop]))
            os.fdatasync(file.fileno())
            now = time.perf_counter() - started
            latencies += [now - index / RATE for index in due]
    return sorted(latencies)


async def _until_recorded(port, count):
    def recorded():
        with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}/v1/sessions") as response:
            return sum(row["messages"] for row in json.load(response)) == count
        return False

    while not await asyncio.to_thread(recorded):
        await asyncio.sleep(0.05)


async def _latencies(line, port, first, messages, rate=RATE):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(b"GET /v1/events HTTP/1.1\r\nHost: 127.0.0.1:%d\r\n\r\n" % port)
    await reader.readuntil(b"\r\n\r\n")
    written, latencies = [], {}

    async def write():
        started = time.perf_counter()
        while len(written) < len(messages):
            due = messages[len(written) : int((time.perf_counter() - started) * rate)]
            written.extend([time.perf_counter()] * len(due))
            line.write(framed(due))
            await asyncio.sleep(0.001)

    writing, unfinished = asyncio.create_task(write()), b""
    while len(messages) - 1 not in latencies:
        chunk_size = int(await reader.readline(), 16)
        data = (await reader.readexactly(chunk_size + 2))[:-2]
        now = time.perf_counter()
        whole, _, unfinished = (unfinished + data).rpartition(b"\n\n")
        for index in (int(number) - first for number in SEQUENCE.findall(whole)):
            latencies.setdefault(index, now - written[index])
    await writing
    writer.close()
    return sorted(latencies.values())
