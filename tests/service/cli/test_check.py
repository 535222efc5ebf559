import gzip
import os
import socket
import struct

import pytest
import trustme

from ordertrail.service.config.checking import check_config
from ordertrail.service.config.loading import load_config
from ordertrail.service.errors import UnusableInput
from tests.support.processes import ordertrail
from tests.support.venue import write_config

ENVIRONMENT = {"PORT_PASSWORD": "secret"}
KAFKA = "kafka://127.0.0.1:{port}/desk"
FAR_OFF = "2200-01-02"


@pytest.fixture
def check(tmp_path, monkeypatch):
    """The venue and the broker are one listener, which must hear nothing. No status means no process."""

    def run(status, session=None, env=ENVIRONMENT, journal="ordertrail.db", **top):
        port = listener.getsockname()[1]
        settings = {"protocol": "ouch-nordic-4", "addresses": [f"127.0.0.1:{port}"], "username": "USER"}
        sessions = {"a": settings | {"password_env": "PORT_PASSWORD"} | (session or {})}
        config = write_config(tmp_path, sessions, journal=journal.format(port=port), **top)
        if status is not None:
            return ordertrail("check", config, status=status, env=env)
        for name, value in env.items():
            monkeypatch.setenv(name, value)
        return check_config(load_config(config))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield run
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_a_secret_that_is_not_set_is_a_remark(check):
    assert "sessions.a.password_env" in check(None, env={})[-1]


def test_a_good_config_passes_and_leaves_nothing_behind(check, tmp_path):
    (tmp_path / "books.csv").write_text("order book id,symbol\n1,ABC\n")
    (tmp_path / f"open-{FAR_OFF}.csv").write_text("symbol,net,avg_cost\nABC,5,10\n")
    (tmp_path / "open-2001-01-02.csv").write_text("of no more use")
    before = set(tmp_path.iterdir())
    result = check(0, {"instruments": "books.csv"}, opening_positions="open-{day}.csv")
    assert "is ok: it records 1 session" in result.stdout
    assert "for today" in result.stderr
    assert f"{FAR_OFF} opens with 1 position\n" in result.stderr
    assert set(tmp_path.iterdir()) - before == {tmp_path / "ordertrail.toml"}


def test_a_good_kafka_config_passes(check, tmp_path):
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    check(0, journal=KAFKA, kafka={"ca_file": "ca.pem"})


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"session": {"usename": "A"}}, "sessions.a.usename"),
        ({"session": {"instruments": "absent.csv"}}, "sessions.a.instruments"),
        ({"session": {"instruments": f"{FAR_OFF}.csv"}}, "sessions.a.instruments"),
        ({"opening_positions": "{day}.csv"}, "opening_positions"),
        ({"journal": "absent/ordertrail.db"}, "journal"),
        ({"journal": f"{FAR_OFF}.csv"}, "journal"),
        ({"journal": "kafak://127.0.0.1:1/desk"}, "journal"),
        ({"journal": "kafka://127.0.0.1/desk"}, "journal"),
        ({"journal": KAFKA, "kafka": {"ca_file": "absent.pem"}}, "kafka.ca_file"),
        ({"journal": KAFKA, "kafka": {"ca_file": f"{FAR_OFF}.csv"}}, "kafka.ca_file"),
        ({"journal": KAFKA, "kafka": {"username": "me"}}, "kafka"),
    ],
)
def test_a_fault_is_named_by_its_key(check, tmp_path, options, key):
    (tmp_path / f"{FAR_OFF}.csv").write_text("symbol,net,avg_cost\nABC,five,10\n")
    with pytest.raises(UnusableInput, match=f"ordertrail.toml: {key}: "):
        check(None, **options)


def test_a_fault_exits_2(check):
    assert "ordertrail.toml: listen: " in check(2, listen="8470").stderr


def test_a_taps_files_are_checked_and_its_fifo_is_left_alone(tmp_path):
    config = write_config(tmp_path, {"a": {"protocol": "ouch-5.0", "tap": "ring*", "tap_port": 15000}})
    assert "sessions.a.tap: no file matches" in ordertrail("check", config).stderr
    os.mkfifo(tmp_path / "ring.fifo")
    (tmp_path / "ring0").write_bytes(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
    (tmp_path / "ring1").touch()
    assert check_config(load_config(config)) == []
    (tmp_path / "ring2").write_bytes(gzip.compress(bytes(range(100))))
    with pytest.raises(UnusableInput, match=r"sessions\.a\.tap: .*ring2 is no pcap"):
        check_config(load_config(config))
