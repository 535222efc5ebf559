"""`run` with a tap, as a firm would use it."""

import json
import re
import shutil
import socket
import subprocess
import tomllib
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress

import pytest

from ordertrail.recovery.soup.packets import Deframer
from ordertrail.service.config.loading import load_config
from ordertrail.service.errors import UnusableInput
from ordertrail.service.simulator.soup import PASSWORD, USERNAME
from tests.service.importing.wire import DAY, Talk, day_of, packet, pcap
from tests.support.processes import free_port, ordertrail, rows, running, wait_until
from tests.support.venue import Venue, write_config

TAP = {"protocol": "ouch-4.2", "tap": "ring/*", "tap_port": 15000}


def get(port, path):
    try:
        with urllib.request.urlopen(f"http://127.0.0.1:{port}{path}") as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return None, ""


def sessions(port):
    status, body = get(port, "/v1/sessions")
    return [(row["messages"], row["complete"]) for row in json.loads(body)] if status == 200 else []


@contextmanager
def dumpcap(folder, port):
    if not shutil.which("dumpcap"):
        pytest.skip("dumpcap is not installed")
    folder.mkdir()
    command = [
        "dumpcap",
        "-q",
        "-i",
        "lo",
        "-f",
        f"tcp port {port}",
        "-b",
        "filesize:4",
        "-w",
        folder / "ouch.pcapng",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: process.poll() is not None or any(folder.iterdir()), "dumpcap to start")
            if process.poll() is not None:
                pytest.skip(f"capturing is not permitted here: {process.stderr.read().strip()}")
            yield
        finally:
            process.terminate()


class Client:
    """The firm's trading application."""

    def __init__(self, venue, first):
        self._venue, self._next, self._deframer = venue, first, Deframer(True)
        host, port = venue.addresses[0].split(":")
        self.socket = socket.create_connection((host, int(port)), timeout=60)
        self.socket.sendall(venue.port.transport.login(USERNAME, PASSWORD, "", first))

    def trade(self, count):
        """In small steps, so that the capture has many packets."""
        for _ in range(count // 10):
            self.read_through(self._venue.release(10))
        return self._next - 1

    def read_through(self, last):
        self.socket.sendall(packet(b"R"))
        while self._next <= last:
            data = self.socket.recv(65536)
            assert data, "the venue hung up"
            self._next += sum(len(each.messages) for each in self._deframer.feed(data))

    def beat(self):
        self.socket.sendall(packet(b"R"))


def test_a_day_from_dumpcaps_ring_through_kills_and_a_rewind(tmp_path):
    ring, http, log = tmp_path / "ring", free_port(), tmp_path / "run.log"
    with Venue() as venue, dumpcap(ring, port := int(venue.addresses[0].split(":")[1])):
        config = write_config(tmp_path, {"port": TAP | {"tap_port": port}}, listen=f"127.0.0.1:{http}")

        def recorded(*expected):
            wait_until(lambda: client.beat() or sessions(http) == [expected], f"{expected} in the books")

        client = Client(venue, 1)
        with running("run", config, log=log):
            recorded(client.trade(300), True)
        # The login leaves the ring while nothing runs.
        for path in sorted(ring.iterdir())[:-2]:
            path.unlink()
        assert not any(PASSWORD.encode() in path.read_bytes() for path in ring.iterdir())
        client.trade(200)
        with running("run", config, log=log):
            recorded(client.trade(100), True)
        # And now files leave it unread.
        read = set(ring.iterdir())
        total = client.trade(400)
        wait_until(lambda: len(set(ring.iterdir()) - read) > 4, "dumpcap to write")
        for path in sorted(set(ring.iterdir()) - read)[:2]:
            path.unlink()
        with running("run", config, log=log):
            wait_until(
                lambda: client.beat() or 700 < (sessions(http) or [(0,)])[0][0] < total,
                "what follows the gap",
            )
            assert sessions(http)[0][1] is False
        client.socket.close()
        client = Client(venue, 1)
        with running("run", config, log=log):
            recorded(client.trade(100), True)
            total = venue.end_session()
            client.read_through(total)
            wait_until(lambda: sessions(http) == [(total, True)], "the close")
        client.socket.close()
        # Average cost follows the order of booking, and the gap's fills came late.
        differences = venue.differences(tmp_path / "ordertrail.db")
        assert [each for each in differences if not re.search("avg_cost|realized", each)] == []
        assert len(venue.logins) == 2
    assert not any(
        PASSWORD.encode() in path.read_bytes()
        for path in [log, *tmp_path.glob("*.db"), *tmp_path.glob("*-wal")]
    )
    ordertrail("verify", "--journal", tmp_path / "ordertrail.db")


def test_a_silent_tap_shows_in_readyz_the_status_a_metric_and_an_alert(tmp_path):
    http, talk = free_port(), Talk()
    config = write_config(tmp_path, {"port": TAP | {"silence_timeout": 2}}, listen=f"127.0.0.1:{http}")
    with running("run", config, log=tmp_path / "run.log"):
        wait_until(lambda: "no file matches" in get(http, "/v1/status")[1], "the service to wait for a file")
        assert get(http, "/readyz")[0] == 200
        (tmp_path / "ring").mkdir()
        (tmp_path / "ring/1").write_bytes(pcap(talk.login() + talk.each(day_of())))
        wait_until(lambda: get(http, "/readyz")[0] == 503, "the silence to show")
        assert "the tap of port is silent" in get(http, "/readyz")[1]
        assert json.loads(get(http, "/v1/status")[1])["sessions"][0]["state"] == "silent"
        metrics = get(http, "/metrics")[1]
        assert 'ordertrail_tap_silent{session="port"} 1.0' in metrics
        assert 'ordertrail_tap_lag_seconds{session="port"} 0.0' in metrics
        wait_until(lambda: "tap_silent" in get(http, "/v1/alerts")[1], "the alert")
        (alert,) = json.loads(get(http, "/v1/alerts")[1])
        assert (alert["day"], alert["session"], alert["severity"]) == (DAY, "port", "critical")
        (tmp_path / "ring/2").write_bytes(pcap(talk.venue(packet(b"Z"))))
        wait_until(lambda: get(http, "/readyz")[0] == 200, "the tap to be heard again")
        assert sessions(http) == [(200, True)]


def test_simulate_writes_a_ring_and_the_config_that_records_it(tmp_path):
    options = [
        "--protocol",
        "rash-1.1",
        "--protocol",
        "ctci",
        "--port",
        "0",
        "--messages",
        "300",
        "--rate",
        "150",
    ]
    options += ["--mirrors", "2", "--cut-every", "1.5", "--tap", tmp_path / "ring [1]"]
    printed, clearing, journal = tmp_path / "printed", tmp_path / "clearing.csv", tmp_path / "ordertrail.db"
    with running("simulate", *options, "--clearing-file", clearing, log=printed):
        wait_until(lambda: "trading at" in printed.read_text(), "the config")
        text = re.split(r"^sim-", printed.read_text(), flags=re.MULTILINE)[0]
        (tmp_path / "sim.toml").write_text(text)
        http = int(tomllib.loads(text)["listen"].split(":")[1])
        with running("run", tmp_path / "sim.toml", log=tmp_path / "run.log"):
            wait_until(lambda: "wrote" in printed.read_text(), "the close")
            trades = len(clearing.read_text().splitlines()) - 1

            def has_every_trade():
                with suppress(ValueError):
                    fills = json.loads(get(http, "/v1/executions")[1])
                    return sum(row["status"] == "active" for row in fills) == trades > 20

            wait_until(
                lambda: '"ended":true' in get(http, "/v1/sessions")[1] and has_every_trade(), "every trade"
            )
    assert [row["complete"] for row in rows("sessions", journal)] == [True, True]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"send": True}, "send: a tap only listens"),
        ({"addresses": ["127.0.0.1:1"]}, "addresses: is for a session that logs in"),
        ({"tap_port": None}, "tap_port: is missing"),
        ({"tap": None}, "tap: is missing"),
        ({"tap_port": 0}, "tap_port: expected a whole number >= 1"),
        ({"tap": "."}, "tap: is a folder"),
        ({"tap_hosts": ["nasdaq"]}, "tap_hosts: 'nasdaq' is not an IP address"),
        ({"protocol": "ctci", "night": True}, "night: ctci has no night session"),
    ],
)
def test_a_config_error_names_the_key(tmp_path, change, error):
    table = {key: value for key, value in (TAP | change).items() if value is not None}
    with pytest.raises(UnusableInput, match=f"sessions.port.{error}"):
        load_config(write_config(tmp_path, {"port": table}))
