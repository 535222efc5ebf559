"""The real `run` process, on real Kafka, through each failure. Every test ends with the same proof."""

import signal
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from ordertrail.service.simulator.soup import SoupConnection
from tests.support.processes import ordertrail, rows, running, wait_until
from tests.support.venue import Venue

from .fixtures import require_kafka
from .journals import (
    administer,
    assert_events_equal_replay,
    change_topic,
    published_events,
    topic_of,
    topic_records,
    topic_settings,
)
from .launcher import PASSWORD, USERNAME, Brokers
from .sites import CANNOT_WRITE, Service

pytestmark = pytest.mark.kafka


@pytest.fixture
def venue():
    with Venue() as simulated:
        yield simulated


@pytest.fixture
def start(venue, tmp_path):
    with ExitStack() as stack:

        def service(name, location, env=None, **settings):
            config = venue.write_config(tmp_path, file_name=f"{name}.toml", journal=location, **settings)
            log = tmp_path / f"{name}.log"
            process = stack.enter_context(running("run", config, log=log, env=venue.env | (env or {})))
            return Service(process, log)

        yield service


def record(venue, location, count):
    venue.release(count)
    venue.wait_until_recorded(location)
    return len(venue.messages)


def assert_recorded_exactly_once(venue, location):
    venue.wait_until_recorded(location)
    assert venue.differences(location) == []
    assert_events_equal_replay(location)
    ordertrail("verify", "--journal", location)


def uncommitted_events(location):
    return len(topic_records(location, "events", "read_uncommitted")) - len(published_events(location))


@pytest.mark.parametrize("successor", ["standby", "restart"])
def test_sigkill_in_the_middle_of_a_transaction(venue, start, kafka_location, relay, successor):
    primary = start("primary", relay.location).says('"recording"')
    if successor == "standby":
        second = start("second", kafka_location).says("standing by")
    held = record(venue, kafka_location, 500)
    assert len(venue.logins) == 1

    relay.loses = "request"
    venue.release(300)
    assert relay.lost.wait(60)
    primary.process.kill()
    assert uncommitted_events(kafka_location) > 0
    if successor == "restart":
        assert rows("sessions", kafka_location)[0]["messages"] == held
        second = start("second", kafka_location)

    second.says('"recording"')
    venue.release(200)
    assert_recorded_exactly_once(venue, kafka_location)
    assert venue.logins[1:] == [(0, "DAY1", held + 1)]
    second.stop()


@pytest.mark.parametrize("line", ["kept", "dropped"])
def test_a_primary_frozen_past_takeover_wakes_as_the_standby_and_can_take_over_again(
    venue, start, kafka_location, line
):
    first = start("first", kafka_location).says('"recording"')
    second = start("second", kafka_location).says("standing by")
    record(venue, kafka_location, 300)

    first.process.send_signal(signal.SIGSTOP)
    # It wakes either with messages to write, or with a line to open again.
    if line == "dropped":
        venue.cut()
    venue.release(300)
    second.says('"recording"')
    record(venue, kafka_location, 100)
    written = len(topic_records(kafka_location, "journal", "read_uncommitted"))
    first.process.send_signal(signal.SIGCONT)
    first.says("another process has taken over")
    assert len(topic_records(kafka_location, "journal", "read_uncommitted")) == written

    record(venue, kafka_location, 100)
    assert len(venue.logins) == 2
    second.stop()
    first.says('"recording"', times=2)
    venue.release(100)
    assert_recorded_exactly_once(venue, kafka_location)
    first.stop()


def test_when_the_broker_refuses_the_events_nothing_commits(venue, start, kafka_location):
    service = start("service", kafka_location)
    held = record(venue, kafka_location, 50)
    before = rows("events", kafka_location)
    change_topic(kafka_location, "events", "max.message.bytes", "200")
    venue.release(200)
    service.says("MessageSizeTooLarge")

    batches = len(topic_records(kafka_location, "journal"))
    assert len(topic_records(kafka_location, "journal", "read_uncommitted")) > batches
    assert rows("sessions", kafka_location)[0]["messages"] == held
    assert published_events(kafka_location) == before

    change_topic(kafka_location, "events", "max.message.bytes", "1000000")
    assert_recorded_exactly_once(venue, kafka_location)
    service.stop()


@pytest.mark.parametrize("lost", ["request", "answer"])
def test_a_commit_whose_outcome_is_unknown(venue, start, kafka_location, relay, lost):
    service = start("service", relay.location, kafka={"request_timeout": 3})
    record(venue, kafka_location, 100)
    relay.loses = lost
    venue.release(100)
    service.says(CANNOT_WRITE).says("can be written again")
    venue.release(100)
    assert_recorded_exactly_once(venue, kafka_location)
    assert len(venue.logins) == 1
    service.stop()


def test_an_import_is_refused_and_the_primary_goes_on(venue, start, kafka_location, tmp_path):
    service = start("service", kafka_location)
    record(venue, kafka_location, 100)
    stream = venue.write_stream(tmp_path / "day.stream")
    options = [
        "--protocol",
        "ouch-4.2",
        "--session",
        "other",
        "--day",
        "2026-03-17",
        "--journal",
        kafka_location,
    ]
    refusal = ordertrail("import", stream, *options, status=2).stderr
    assert f"another process is writing to {kafka_location} (process {service.process.pid} on" in refusal
    venue.release(100)
    assert_recorded_exactly_once(venue, kafka_location)
    assert CANNOT_WRITE not in service.log.read_text()

    service.stop()
    ordertrail("import", stream, *options)
    assert_events_equal_replay(kafka_location)


def test_the_configs_login_serves_the_recorder_and_its_snapshots(
    venue, start, own_broker, kafka_name, tmp_path
):
    secure, plain = (f"kafka://{s}/{kafka_name}" for s in (own_broker.secure_servers, own_broker.servers))
    (tmp_path / "ca.pem").write_bytes(own_broker.ca_file.read_bytes())
    table = {
        "ca_file": "ca.pem",
        "sasl_mechanism": "SCRAM-SHA-256",
        "username": USERNAME,
        "password_env": "SECRET",
    }

    wrong = start("wrong", secure, env={"SECRET": "not-the-password"}, kafka=table)
    assert wrong.process.wait(90) == 2
    assert "wrong username or password" in wrong.log.read_text()

    service = start("service", secure, env={"SECRET": PASSWORD}, kafka=table, snapshot_every=100)
    record(venue, plain, 300)
    service.says("snapshot written").stop()
    assert PASSWORD not in service.log.read_text()
    assert_recorded_exactly_once(venue, plain)


def test_a_spoiled_snapshot_is_passed_over(venue, start, kafka_location):
    service = start("first", kafka_location)
    record(venue, kafka_location, 300)
    snapshot = Path(ordertrail("snapshot", "--journal", kafka_location).stdout.strip())
    record(venue, kafka_location, 100)
    service.stop()
    sound, replayed = snapshot.read_bytes(), rows("orders", kafka_location, "--no-snapshot")

    # Zeroed, cut short, and of format 0.
    for spoiled in [bytes(len(sound)), sound[: len(sound) // 2], sound[:3] + b"\0" + sound[4:]]:
        snapshot.write_bytes(spoiled)
        assert "passing over the snapshot" in ordertrail("orders", "--journal", kafka_location).stderr
        assert rows("orders", kafka_location) == replayed
    service = start("second", kafka_location).says("passing over")
    venue.release(100)
    venue.wait_until_recorded(kafka_location)
    snapshot.unlink()
    assert_recorded_exactly_once(venue, kafka_location)


def test_through_a_broker_outage_heartbeats_go_on_and_recording_resumes(
    venue, start, own_broker, kafka_name, monkeypatch
):
    heard, received = [], SoupConnection.received
    monkeypatch.setattr(SoupConnection, "received", lambda *call: (heard.append(call), received(*call)))

    def heartbeats(count):
        enough = len(heard) + count
        wait_until(lambda: len(heard) >= enough, "heartbeats at the venue")

    location = f"kafka://{own_broker.servers}/{kafka_name}"
    service = start("service", location, kafka={"request_timeout": 3})
    record(venue, location, 200)

    own_broker.kill()
    venue.release(2_000)
    service.says(CANNOT_WRITE)
    heartbeats(6)
    assert "cannot reach Kafka at" in ordertrail("orders", "--journal", location, status=2).stderr
    late = start("late", location).says("cannot be reached")
    late.stop()
    own_broker.start()
    assert_recorded_exactly_once(venue, location)

    own_broker.kill()
    before = service.megabytes()
    # Over 200 MB on the wire, none of which may pile up.
    venue.do(venue.messages.extend, [max(venue.messages, key=len)] * 3_000_000)
    heartbeats(8)
    assert service.megabytes() - before < 120
    assert len(venue.logins) == 1
    service.stop()


@pytest.mark.timeout(600)
def test_three_brokers_with_the_journals_leader_killed_under_load(venue, start, kafka_name, tmp_path):
    require_kafka()
    with Brokers(tmp_path / "kafka", 3) as brokers:
        location = f"kafka://{brokers.servers}/{kafka_name}"
        services = [
            start("primary", location).says('"recording"'),
            start("standby", location).says("standing by"),
        ]
        record(venue, location, 100)
        assert topic_settings(location, "journal")["min.insync.replicas"] == "2"

        def partition():
            (topic,) = administer(
                location, lambda admin: admin.describe_topics([topic_of(location, "journal")])
            )
            return topic["partitions"][0]

        wait_until(lambda: len(partition()["isr"]) == 3, "three replicas in sync")
        leader = brokers.nodes[partition()["leader"] - 1]
        for step in range(300):
            venue.release(20)
            time.sleep(0.01)  # A steady flow, so that the kill lands among commits.
            if step == 150:
                leader.kill()
        assert_recorded_exactly_once(venue, location)
        for service in reversed(services):
            service.stop()
