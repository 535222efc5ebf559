"""The real process against a CTCI switch, on real sockets."""

import base64
import time
import tomllib
from contextlib import contextmanager

import httpx
import msgspec
import pytest

from ordertrail.service.config.ctci import CtciSessionConfig
from ordertrail.service.config.sessions import ConfigError
from ordertrail.service.simulator.ctci_switch import Faults, Switch
from ordertrail.service.simulator.server import Server
from tests.support.ctci import fill, order
from tests.support.processes import free_port, ordertrail, rows, running, wait_until
from tests.support.venue import Venue, write_config

SESSION = {"protocol": "ctci", "logon_id": "ABCD", "firm": "ABCD", "stations": {"1": "ABCDN2"}}


class Exchange(Venue):
    """Keeps what the station is sent, and loses the inputs that `lose` names."""

    def __init__(self):
        self.switch = Switch(time.time_ns)
        self.station, self.market = self.switch.stations[1], self.switch.markets[1]
        self._server = Server(self.switch.connect, "127.0.0.1", [0])
        self.inputs = []
        self.lose = lambda text: False
        take = self.station.take
        self.station.take = lambda text: self.inputs.append(text) or self.lose(text) or take(text)

    def requests(self):
        return [text.split(b"\r\n")[4] for text in list(self.inputs) if b"\nSUPER" in text]

    def miss(self, count):
        """This many fills are lost, and one more comes."""
        for number in range(1, count + 2):
            self.station.queue.clear()
            self.station.emit(("HSW001", "R", fill(number)))


@pytest.fixture
def exchange():
    with Exchange() as exchange:
        yield exchange


@pytest.fixture
def service(exchange, tmp_path):
    @contextmanager
    def start():
        listen = f"127.0.0.1:{free_port()}"
        session = SESSION | {"addresses": exchange.addresses, "send": True, "resend_age": 600}
        config = write_config(tmp_path, {"c": session}, listen=listen, snapshot_every=10)
        with (
            running("run", config, log=tmp_path / "log", env={"ORDERTRAIL_TOKEN": "t" * 32}),
            httpx.Client(
                base_url=f"http://{listen}/v1",
                headers={"Authorization": f"Bearer {'t' * 32}"},
                timeout=60,
                trust_env=False,
            ) as client,
        ):
            wait_until(lambda: any(row["messages"] for row in get(client, "sessions")), "a message")
            yield client

    return start


def get(client, kind):
    try:
        response = client.get(kind)
    except httpx.ConnectError:
        return []
    return response.json() if response.is_success else []


def post(client, text):
    """Waits for the session to be connected."""
    body = {"raw": base64.b64encode(text).decode(), "channel": 1}
    wait_until(lambda: client.post("sessions/c/messages", json=body).status_code == 202, "a 202")


def test_sigkill_in_the_middle_of_retrieving_40_resumes_with_just_what_is_missing(
    exchange, service, tmp_path
):
    exchange.lose = lambda text: b"RTVL" in text and len(exchange.requests()) > 1
    with service() as client:
        first = exchange.do(lambda: exchange.miss(40) or exchange.station.retrieval - 40)
        wait_until(lambda: len(get(client, "executions")) == 15, "the first 15")
        refused = client.post("sessions/c/messages", json={"type": "super", "function": "good_night"})
        assert (refused.status_code, "gap is open" in refused.text) == (409, True)
    wait_until(lambda: not exchange._server.lines, "the line to close")
    exchange.inputs, exchange.lose = [], lambda text: False
    with service() as client:
        wait_until(lambda: len(get(client, "executions")) == 41, "all 41")
    assert b"\nADMIN ABCDN2" in exchange.inputs[0]
    assert set(exchange.requests()) == {
        b"RTVL OUT %05d 15" % (first + 15),
        b"RTVL OUT %05d 10" % (first + 30),
    }
    journal = tmp_path / "ordertrail.db"
    assert [int(row["exec_id"]) for row in rows("executions", journal)] == list(range(1, 42))
    ordertrail("verify", "--journal", journal)


def test_orders_lost_around_a_sigkill_each_reach_the_market_once(exchange, service):
    with service() as client:
        exchange.switch.faults = Faults(lose_input=1)
        for number in range(1, 21):
            post(client, order(number))
    exchange.switch.faults = Faults()
    with service() as client:
        post(client, order(21))
        wait_until(
            lambda: [row["status"] for row in get(client, "orders")] == ["open"] * 21, "21 open orders"
        )
    assert len(exchange.market.entered) == len(set(exchange.market.entered)) == 21


def session_config(text):
    config = msgspec.convert(SESSION | {"addresses": ["h:1"]} | tomllib.loads(text), CtciSessionConfig)
    config.check()
    return config


def test_a_profile_is_read_from_the_config():
    text = 'profiles.ABCDN2 = {header = ["type", "sequence"], type_codes = {report = "X"}, address = "SELF"}'
    station = session_config(text).settings("c").stations[1]
    assert (station.address, station.profile.header) == ("SELF", ("type", "sequence"))
    assert station.profile.type_codes == {"report": "X"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("stations = {}", "stations: is empty"),
        ('stations = {64 = "A"}', "use 1 to 63"),
        ('stations = {1 = "TOOLONG"}', "stations.1"),
        ('stations = {1 = "A", 2 = "A"}', "two channels"),
        ('logon_id = "ELEVENCHARS"', "logon_id"),
        ('addresses = ["a:1", "b:1", "c:1", "d:1", "e:1"]', "at most four"),
        ("profiles.OTHER = {}", "names no station"),
        ("profiles.ABCDN2 = {header = [], trailer = []}", "could not be seen"),
        ('profiles.ABCDN2 = {header = ["type", "type"]}', "twice"),
    ],
)
def test_a_bad_session_is_refused_by_its_key(text, cause):
    with pytest.raises(ConfigError, match=cause):
        session_config(text)
