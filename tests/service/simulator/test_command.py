"""`ordertrail simulate`, as a user runs it."""

import csv
import json
import signal
import socket
import subprocess
import tomllib

import httpx
import pytest

from ordertrail.events.protocols import PROTOCOL_NAMES
from ordertrail.service.simulator.config import ENVIRONMENT
from tests.support.processes import COMMAND, ordertrail, rows, running, wait_until


def trades_in(clearing_file):
    with clearing_file.open(newline="") as file:
        return sorted((row["Trade ID"], int(row["Quantity"]), row["Price"]) for row in csv.DictReader(file))


def trades_of(journal):
    standing = rows("executions", journal, "--status", "active")
    return sorted((row["exec_id"], row["quantity"], row["price"]) for row in standing)


@pytest.mark.parametrize("protocol", PROTOCOL_NAMES)
def test_a_written_day_imports_to_the_trades_of_its_clearing_file(tmp_path, protocol):
    stream, clearing, journal = tmp_path / "day.stream", tmp_path / "clearing.csv", tmp_path / "j.db"
    day = ("--protocol", protocol, "--messages", 400)
    told = ordertrail("simulate", *day, "--stream", stream, "--clearing-file", clearing).stderr
    (suggested,) = [line.split()[1:] for line in told.splitlines() if "ordertrail import" in line]
    ordertrail(*suggested, "--journal", journal)
    assert trades_of(journal) == trades_in(clearing) != []


def test_the_printed_config_records_the_day_through_cuts_and_restarts(tmp_path):
    config, clearing, journal = tmp_path / "sim.toml", tmp_path / "clearing.csv", tmp_path / "ordertrail.db"
    told = tmp_path / "told"
    arguments = "--protocol ouch-nordic-4 --protocol ctci --port 0 --mirrors 2 --messages 600 --rate 150"
    faults = "--cut-every 0.7 --restart-every 4"

    def is_recorded():
        result = ordertrail("sessions", "--journal", journal, "--format", "jsonl", status=None)
        sessions = [json.loads(line) for line in result.stdout.splitlines()]
        return len(sessions) == 2 and trades_of(journal) == trades_in(clearing)

    with config.open("w") as output, told.open("w") as errors:
        command = [*COMMAND, "simulate", *arguments.split(), *faults.split(), "--clearing-file", clearing]
        venue = subprocess.Popen(command, stdout=output, stderr=errors)
    try:
        wait_until(lambda: "trading at" in told.read_text(), "the venue")
        with running("run", config, log=tmp_path / "log", env=ENVIRONMENT):
            for words in ("the session is over", "cut ", "restarting"):
                wait_until(lambda words=words: words in told.read_text(), words)
            wait_until(is_recorded, "the whole day")
            listen = tomllib.loads(config.read_text())["listen"]
            assert len(httpx.get(f"http://{listen}/v1/sessions", trust_env=False, timeout=90).json()) == 2
    finally:
        venue.send_signal(signal.SIGTERM)
        status = venue.wait(60)
    assert status == 0
    assert {row["currency"] for row in rows("positions", journal)} == {"SEK", "EUR", "USD"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--protocol fix", "--protocol takes one of"),
        ("--transport souptcp", "cannot carry ouch-4.2"),
        ("--lag 5", "add --mirrors 2"),
        ("--firm toolong", "four capital letters"),
        ("--cut-every inf", "ordinary numbers"),
        ("--clearing-file missing/c.csv", "there is no folder missing"),
        ("--stream s --protocol ctci --protocol ouch-2.0", "one protocol"),
    ],
)
def test_bad_usage_names_its_cause(tmp_path, arguments, cause):
    assert cause in ordertrail("simulate", "--port", 0, *arguments.split(), status=2, cwd=tmp_path).stderr


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot listen on 127.0.0.1:{port}" in ordertrail("simulate", "--port", port, status=2).stderr


def test_the_printed_config_lets_a_client_send_low_user_ref_nums_amid_the_flow(tmp_path):
    config, told = tmp_path / "sim.toml", tmp_path / "told"
    with config.open("w") as output, told.open("w") as errors:
        command = [
            *COMMAND,
            "simulate",
            "--protocol",
            "ouch-5.0",
            "--protocol",
            "ouch-nordic-5",
            "--port",
            "0",
        ]
        venue = subprocess.Popen(command, stdout=output, stderr=errors)
    try:
        wait_until(lambda: "trading at" in told.read_text(), "the venue")
        config.write_text(config.read_text().replace("\nprotocol =", "\nsend = true\nprotocol ="))
        settings = tomllib.loads(config.read_text())
        client = httpx.Client(base_url=f"http://{settings['listen']}/v1", trust_env=False, timeout=90)
        token = "a-token-for-rehearsing-only"
        client.headers["Authorization"] = f"Bearer {token}"
        with (
            running("run", config, log=tmp_path / "log", env=ENVIRONMENT | {"ORDERTRAIL_TOKEN": token}),
            client,
        ):
            wait_until(lambda: "listening" in (tmp_path / "log").read_text(), "the service")
            for name, session in settings["sessions"].items():
                symbol = next(iter(session.get("instruments", ["AAPL"])))
                order = {"type": "enter_order", "side": "B", "shares": 1, "symbol": symbol, "price": "1"}

                def answered(name=name):
                    found = client.get("/orders", params={"session": name})
                    orders = found.json() if found.is_success else []
                    return {row["order_id"] for row in orders if row["status"] not in ("pending", "rejected")}

                wait_until(answered, "the flow's orders")
                answers = [client.post(f"/sessions/{name}/messages", json=order | {"token": n}) for n in "53"]
                assert [each.status_code for each in answers] == [202, 409]
                assert answers[1].json()["detail"].endswith("the next usable one is 6")
                wait_until(lambda: "5" in answered(), "the venue's answer")
    finally:
        venue.send_signal(signal.SIGTERM)
        venue.wait(60)
