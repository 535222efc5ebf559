"""Real brokers for tests. Mark a test that uses one `kafka`."""

import os
import uuid
from contextlib import ExitStack

import pytest

from ordertrail.service.journals import open_journal
from ordertrail.service.journals.kafka_settings import KafkaSettings

from .launcher import Brokers, missing_tools
from .relay import Relay


def require_kafka():
    if missing := missing_tools():
        reason = f"Apache Kafka needs Java 17 and Maven; not found: {', '.join(missing)}"
        if os.environ.get("CI", "").lower() == "true":
            pytest.fail(reason)
        pytest.skip(reason)


@pytest.fixture(scope="session")
def launched_broker(tmp_path_factory):
    """One that the tests started, and so may kill and start again."""
    require_kafka()
    with Brokers(tmp_path_factory.mktemp("kafka")) as brokers:
        yield brokers


@pytest.fixture
def own_broker(launched_broker):
    launched_broker.start()
    return launched_broker


@pytest.fixture
def kafka_servers(request):
    return os.environ.get("ORDERTRAIL_TEST_KAFKA") or request.getfixturevalue("own_broker").servers


@pytest.fixture
def kafka_name(tmp_path, monkeypatch):
    """A new journal's name. Its snapshots go to the test's folder."""
    monkeypatch.setenv("ORDERTRAIL_KAFKA_SNAPSHOT_FOLDER", str(tmp_path / "snapshots"))
    return f"test-{uuid.uuid4().hex[:12]}"


@pytest.fixture
def kafka_location(kafka_servers, kafka_name):
    """Of a journal that does not exist yet."""
    return f"kafka://{kafka_servers}/{kafka_name}"


@pytest.fixture
def relay(kafka_location):
    if "," in kafka_location:
        pytest.skip("a relay serves a cluster of one broker")
    with Relay(kafka_location) as line:
        yield line


@pytest.fixture
def open_kafka():
    """Opens journals with the settings that it is given, and closes them after the test."""
    with ExitStack() as stack:

        def opened(location, write=False, **settings):
            return stack.enter_context(open_journal(location, write=write, kafka=KafkaSettings(**settings)))

        yield opened
