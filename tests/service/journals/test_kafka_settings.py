"""Locations and settings, and a broker that is not there. None of it needs Kafka."""

import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ordertrail.service.errors import JournalUnavailable, UnusableInput
from ordertrail.service.journals import open_journal
from ordertrail.service.journals.kafka.target import parse_target
from ordertrail.service.journals.kafka_settings import KafkaSettings
from tests.support.processes import free_port, ordertrail

LOCATION = "kafka://127.0.0.1:9092/desk"


def test_the_table_comes_first_and_the_environment_fills_in(monkeypatch):
    monkeypatch.setenv("ORDERTRAIL_KAFKA_REQUEST_TIMEOUT", "20")
    monkeypatch.setenv("ORDERTRAIL_KAFKA_SESSION_TIMEOUT", "7.5")
    target = parse_target(LOCATION, KafkaSettings(request_timeout=3))
    assert (target.request_timeout, target.session_timeout, target.event_partitions) == (3, 7.5, 1)


def test_a_child_process_gets_the_same_settings(monkeypatch):
    settings = KafkaSettings(tls=False, ca_file="ca.pem", password_env="SECRET", session_timeout=7.5)
    settings = settings.relative_to(Path("/etc/ordertrail"))
    assert settings.ca_file == "/etc/ordertrail/ca.pem"
    for name, value in settings.environment().items():
        monkeypatch.setenv(name, value)
    assert KafkaSettings().with_environment() == settings


def test_the_order_of_the_brokers_does_not_change_the_snapshot_folder():
    locations = ["kafka://a:1,[::1]:2/desk", "kafka://[::1]:2,a:1/desk", "kafka://b:1/desk"]
    first, reordered, elsewhere = (parse_target(location, None) for location in locations)
    assert first.addresses == [("a", 1), ("::1", 2)]
    assert first.snapshot_folder == reordered.snapshot_folder != elsewhere.snapshot_folder


@pytest.mark.parametrize(
    "rest", ["", "host/desk", "host:9092", "host:0/desk", "host:70000/desk", "a:1,/desk", "a..b:1/desk"]
)
def test_a_malformed_location_is_refused_with_the_form_to_use(rest):
    with pytest.raises(UnusableInput, match=r"kafka://HOST:PORT\[,HOST:PORT\]/NAME"):
        parse_target(f"kafka://{rest}", None)


@pytest.mark.parametrize("name", ["a/b", "..", "a b", "x" * 201])
def test_a_name_that_no_topic_can_have_is_refused(name):
    with pytest.raises(UnusableInput, match="up to 200 letters"):
        parse_target(f"kafka://host:9092/{name}", None)


def test_a_password_in_the_location_is_refused_without_being_repeated():
    with pytest.raises(UnusableInput, match="holds no login") as refusal:
        parse_target("kafka://user:hunter2@host:9092/desk", None)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"REQUEST_TIMEOUT": "soon"}, "ORDERTRAIL_KAFKA_REQUEST_TIMEOUT: Expected"),
        ({"SASL_MECHANISM": "GSSAPI"}, "ORDERTRAIL_KAFKA_SASL_MECHANISM: Invalid"),
        ({"USERNAME": "desk"}, "needs both sasl_mechanism and username"),
        ({"USERNAME": "desk", "SASL_MECHANISM": "PLAIN"}, "ORDERTRAIL_KAFKA_PASSWORD"),
        ({"SASL_MECHANISM": "OAUTHBEARER"}, "needs either token_file or token_command"),
        ({"SASL_MECHANISM": "OAUTHBEARER", "TOKEN_COMMAND": "get 'token"}, "cannot be split into words"),
        ({"SASL_MECHANISM": "OAUTHBEARER", "TOKEN_FILE": "t", "TOKEN_EXTENSIONS": "x"}, "NAME=VALUE"),
        ({"TOKEN_FILE": "token"}, 'needs sasl_mechanism = "OAUTHBEARER"'),
        ({"COMPRESSION": "brotli"}, "ORDERTRAIL_KAFKA_COMPRESSION: Invalid"),
        ({"RELEASE_AFTER": "0"}, "ORDERTRAIL_KAFKA_RELEASE_AFTER: Expected"),
        ({"CA_FILE": "absent.pem"}, "there is no file absent.pem"),
        ({"CA_FILE": __file__}, "PEM is needed"),
        ({"KEY_FILE": __file__}, "needs a cert_file"),
    ],
)
def test_a_bad_setting_is_named(variables, cause, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(f"ORDERTRAIL_KAFKA_{name}", value)
    with pytest.raises(UnusableInput, match=cause):
        parse_target(LOCATION, None)


@pytest.mark.parametrize("saved", [b"a.b.c", b"a.b.c\n", b"\xef\xbb\xbfa.b.c\r\n", b"Bearer a.b.c\n"])
def test_a_token_file_is_read_however_it_was_saved(tmp_path, saved):
    (tmp_path / "token").write_bytes(saved)
    settings = KafkaSettings(sasl_mechanism="OAUTHBEARER", token_file="token").relative_to(tmp_path)
    tokens = parse_target(LOCATION, settings).client_options["sasl_oauth_token_provider"]
    assert asyncio.run(tokens.token()) == "a.b.c"


def test_a_read_command_says_that_the_broker_is_down():
    server = f"127.0.0.1:{free_port()}"
    result = ordertrail("orders", "--journal", f"kafka://{server}/desk", status=2)
    assert result.stderr == f"ordertrail: cannot reach Kafka at {server}: Connection refused\n"


@pytest.fixture
def silent_server():
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server


def journal_at(server, timeout):
    location = f"kafka://127.0.0.1:{server.getsockname()[1]}/desk"
    return open_journal(location, kafka=KafkaSettings(request_timeout=timeout))


def test_a_silent_broker_is_given_up_on(silent_server):
    with (
        journal_at(silent_server, 0.5) as journal,
        pytest.raises(JournalUnavailable, match="no answer in time"),
    ):
        journal.catalog()


def test_closing_ends_a_call_that_waits_for_a_broker(silent_server):
    journal = journal_at(silent_server, 300)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(journal.catalog)
        with silent_server.accept()[0]:
            journal.close()
            with pytest.raises(JournalUnavailable, match="was closed"):
                waiting.result(60)
