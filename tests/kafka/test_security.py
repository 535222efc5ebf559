"""TLS and SASL, against the broker's own."""

import pytest

from tests.support.processes import ordertrail, rows

from .journals import recorded_day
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
