"""Runs the real command line."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

COMMAND = [sys.executable, "-m", "ordertrail.service"]


def ordertrail(*arguments, status=0, env=None, cwd=None, timeout=120):
    result = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        cwd=cwd,
        timeout=timeout,
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert status is None or result.returncode == status, result.stderr
    return result


def rows(command, journal, *arguments, env=None):
    result = ordertrail(command, "--journal", journal, "--format", "jsonl", *arguments, env=env)
    return [json.loads(line) for line in result.stdout.splitlines()]


@contextmanager
def running(*arguments, log, env=None, **options):
    """A background command whose output is added to the file `log`. It is killed on the way out."""
    with open(log, "ab") as output:
        process = subprocess.Popen(
            [*COMMAND, *map(str, arguments)],
            stdout=output,
            stderr=output,
            env=os.environ | (env or {}),
            **options,
        )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def wait_until(condition, what, timeout=90):
    """Returns the condition's first true value. The time-out only keeps a failure from hanging."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return value


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
