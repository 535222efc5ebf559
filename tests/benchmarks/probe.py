"""Measures one piece of work in a process of its own, so that its memory is its own."""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path


def resident_bytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def report(work):
    """Prints what `work` cost. It returns a count, and whatever must stay in memory to be weighed."""
    before, started = resident_bytes(), time.perf_counter()
    count, _kept = work()
    print(
        json.dumps(
            {"seconds": time.perf_counter() - started, "bytes": resident_bytes() - before, "count": count}
        )
    )
    sys.stdout.flush()
    os._exit(0)


def measured(module, *arguments, python=sys.executable):
    command = [python, "-m", f"tests.benchmarks.{module}", *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
