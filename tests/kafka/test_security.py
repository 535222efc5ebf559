"""TLS and SASL, against the broker's own."""

import base64
import json
import time

import pytest

from ordertrail.service.errors import JournalUnavailable, UnusableInput
from tests.support.processes import ordertrail, rows, wait_until

from .journals import Chain, recorded_day
from .launcher import PASSWORD, USERNAME

pytestmark = pytest.mark.kafka


@pytest.fixture
def location(own_broker, kafka_name):
    return f"kafka://{own_broker.secure_servers}/{kafka_name}"


@pytest.fixture
def login(own_broker):
    def variables(**changes):
        settings = {
            "ca_file": str(own_broker.ca_file),
            "sasl_mechanism": "SCRAM-SHA-512",
            "username": USERNAME,
            "password": PASSWORD,
        }
        return {f"ORDERTRAIL_KAFKA_{name.upper()}": value for name, value in (settings | changes).items()}

    return variables


@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"])
def test_a_login_over_tls_writes_and_reads(location, login, tmp_path, mechanism):
    source, env = recorded_day(tmp_path / "day.db", 100), login(sasl_mechanism=mechanism)
    ordertrail("copy", source, location, env=env)
    assert rows("orders", location, env=env) == rows("orders", source) != []


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"password": "not-the-password"}, "wrong username or password"),
        ({"password": "not-the-password", "sasl_mechanism": "PLAIN"}, "wrong username or password"),
        ({"ca_file": "", "tls": "true"}, "is not trusted"),
        ({"ca_file": ""}, "check the TLS and SASL settings"),
        ({"sasl_mechanism": "", "username": ""}, "check the TLS and SASL settings"),
    ],
)
def test_a_failed_login_says_why_in_one_line(location, login, changes, cause):
    (line,) = ordertrail("orders", "--journal", location, env=login(**changes), status=2).stderr.splitlines()
    assert cause in line
    assert "not-the-password" not in line
    assert PASSWORD not in line


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"ca_file": ""}, "does not offer a login with SCRAM-SHA-512"), ({}, "check the TLS and SASL settings")],
)
def test_a_login_to_a_plain_listener_says_so(own_broker, login, changes, cause):
    location = f"kafka://{own_broker.servers}/any"
    assert cause in ordertrail("orders", "--journal", location, env=login(**changes), status=2).stderr


def token(lifetime=3_600):
    """Unsigned, as the test broker's validator wants it."""
    parts = [{"alg": "none"}, {"sub": USERNAME, "iat": time.time() - 60, "exp": time.time() + lifetime}]
    return "".join(f"{base64.urlsafe_b64encode(json.dumps(p).encode()).decode().rstrip('=')}." for p in parts)


@pytest.fixture
def token_login(login, tmp_path):
    def variables(text, **changes):
        (tmp_path / "token").write_text(f"{text}\n")
        return login(
            sasl_mechanism="OAUTHBEARER", username="", **changes or {"token_file": f"{tmp_path}/token"}
        )

    return variables


def test_a_token_from_a_file_writes_and_one_from_a_command_reads(location, token_login, tmp_path):
    source = recorded_day(tmp_path / "day.db", 100)
    ordertrail("copy", source, location, env=token_login(token()))
    env = token_login(token(), token_command=f"cat '{tmp_path}/token'", token_extensions="cluster=lkc-1")
    assert rows("orders", location, env=env) == rows("orders", source) != []


@pytest.mark.parametrize(
    ("text", "changes", "cause"),
    [
        (token(-30), {}, "refused the token from the file .*invalid_token"),
        ("two words", {}, "gives no Kafka token"),
        ("unused", {"token_file": "absent"}, "cannot read the Kafka token from the file absent"),
        ("unused", {"token_command": "sh -c 'echo denied >&2; exit 3'"}, "the command sh: status 3: denied"),
        ("unused", {"token_command": "sleep 60", "request_timeout": "3"}, "did not end within 2.4 s"),
    ],
    ids=["expired", "malformed", "no file", "command fails", "command hangs"],
)
def test_a_token_that_does_not_serve_says_why(
    open_kafka, location, token_login, monkeypatch, text, changes, cause
):
    for name, value in token_login(text, **changes).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(UnusableInput, match=cause) as refusal:
        open_kafka(location).catalog()
    assert text not in str(refusal.value)


def test_a_writer_names_a_token_that_has_expired_and_goes_on_with_the_next(
    open_kafka, location, token_login, monkeypatch
):
    for name, value in token_login(token()).items():
        monkeypatch.setenv(name, value)
    chain, writer = Chain(), open_kafka(location, write=True)
    writer.acquire()
    writer.release()
    # The broker ends each connection when its token expires.
    token_login(token(6))
    writer.acquire()

    def failure(call, *arguments):
        try:
            call(*arguments)
        except JournalUnavailable as error:
            return str(error)
        return ""

    wait_until(lambda: "refused the token" in failure(writer.check_writer), "the token to expire")
    commit = chain.commit()
    assert "refused the token" in failure(writer.append, *commit)
    token_login(token())
    wait_until(lambda: not failure(writer.append, *commit), "the next token to serve")
    assert chain.is_held_by(writer)
