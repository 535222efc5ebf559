"""A real `ordertrail run` with HTTP, recording a simulated venue."""

import asyncio
import json
import os
import socket
import subprocess
import sys
from contextlib import aclosing, contextmanager, suppress
from itertools import islice

import httpx
import pytest
from httpx_sse import connect_sse
from prometheus_client.parser import text_string_to_metric_families

from tests.support.processes import free_port, wait_until
from tests.support.venue import Venue

TOKEN = "a-token-for-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
PATIENCE = 90

# The service acts as it would on a public address, while the test stays on loopback.
AS_IF_PUBLIC = "http.server.is_loopback = lambda host: False"

_LAUNCH = """
import os, signal
import ordertrail.service.http.server
from ordertrail.service import cli, http
{setup}
cli.main()
"""


class Service:
    """`setup` is Python that runs first in the service's process, to shrink a limit or plant a fault."""

    def __init__(self, folder, venue, *, setup="", token=TOKEN, name="service", session=None, **top):
        self.venue = venue
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.journal = top.pop("journal", folder / "ordertrail.db")
        self.log = folder / f"{name}.log"
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE, trust_env=False)
        top |= {"listen": f"127.0.0.1:{self.port}", "journal": self.journal, "file_name": f"{name}.toml"}
        self._config = venue.write_config(folder, session={"silence_timeout": 300} | (session or {}), **top)
        self._setup = setup
        self._env = venue.env | {"ORDERTRAIL_TOKEN": token}

    def __enter__(self):
        try:
            self.start(self._setup)
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.kill()
        self.http.close()
        assert "Traceback" not in self.log.read_text()

    def start(self, setup=""):
        command = [sys.executable, "-c", _LAUNCH.format(setup=setup), "run", self._config]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | self._env)
        wait_until(self._is_up, "the service to answer")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def get(self, path, **parameters):
        response = self.http.get(path, params=parameters or None, headers=BEARER)
        assert response.status_code == 200, response.text
        return response.json()

    def pages(self, path, **parameters):
        response = self.http.get(path, params=parameters)
        while True:
            assert response.status_code == 200, response.text
            yield response.json()
            if "next" not in response.links:
                return
            response = self.http.get(response.links["next"]["url"])

    def send(self, body, key=None, session="port"):
        headers = BEARER | ({"Idempotency-Key": key} if key else {})
        return self.http.post(f"/v1/sessions/{session}/messages", json=body, headers=headers)

    def say(self, *messages):
        """The venue sends just these, and they are recorded."""
        self.venue.do(self.venue.messages.extend, messages)
        self.catch_up()

    def release(self, count):
        self.venue.release(count)
        self.catch_up()

    def catch_up(self):
        def recorded():
            wanted = (self.venue.port.market.id, len(self.venue.messages))
            return wanted in [(row["venue_session"], row["messages"]) for row in self.get("/v1/sessions")]

        wait_until(recorded, "the venue's messages to be recorded")

    def wait_for_link(self, state):
        wait_until(lambda: self.get("/v1/status")["sessions"][0]["state"] == state, f"the link to be {state}")

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.http.get("/metrics", headers=BEARER).text)
        samples = (sample for family in families for sample in family.samples)
        return next((s.value for s in samples if s.name == name and labels.items() <= s.labels.items()), None)

    @contextmanager
    def events(self, headers=None, **parameters):
        """Gives a function that reads so many more events."""

        def take(count):
            taken = list(islice(frames, count))
            assert all(frame.event == "message" and frame.id == frame.json()["id"] for frame in taken)
            return [frame.json() for frame in taken]

        with connect_sse(self.http, "GET", "/v1/events", params=parameters, headers=headers or {}) as source:
            assert source.response.status_code == 200
            frames = source.iter_sse()
            yield take

    def raw_request(self, request, receive_buffer=None):
        connection = socket.socket()
        if receive_buffer:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
        connection.settimeout(PATIENCE)
        connection.connect(("127.0.0.1", self.port))
        connection.sendall(request)
        return connection

    def logged(self):
        return [json.loads(line) for line in self.log.read_text().splitlines()]

    def _is_up(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(httpx.TransportError):
            return self.http.get("/readyz").json()["role"] != "starting"


@contextmanager
def recording(folder, **options):
    with Venue() as venue, Service(folder, venue, **options) as service:
        service.catch_up()
        yield service


def read_to_the_end(connection):
    parts = []
    with connection, suppress(ConnectionResetError):
        while part := connection.recv(1 << 20):
            parts.append(part)
    return b"".join(parts)


async def first_ids(events, count):
    async with asyncio.timeout(PATIENCE), aclosing(events):
        return [(await anext(events)).id for _ in range(count)]


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(
            f"{what} is not installed"
        )
