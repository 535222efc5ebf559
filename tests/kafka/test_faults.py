"""Recording through faults of a cluster that leave the brokers up. The stories run side by side."""

import os
import subprocess
import time
import uuid
from contextlib import closing

import pytest
from aiokafka.admin import NewPartitions

from ordertrail.service.simulator.soup import PASSWORD_VARIABLE
from tests.service.importing.wire import Talk, day_of, pcap
from tests.support.processes import wait_until

from .fixtures import require_kafka
from .journals import (
    Chain,
    administer,
    change_topic,
    committed_records,
    create_topic,
    mirrored,
    persist,
    published_events,
    send_records,
    servers_of,
    topic_of,
    topic_settings,
)
from .launcher import java
from .relay import END_TRANSACTION, FETCH, PRODUCE
from .sites import CANNOT_WRITE, RECORDING, SideBySide

pytestmark = pytest.mark.kafka

QUICK = {"request_timeout": 3}
STORIES = []
"""They start in this order, so the longest come first."""


def story(function):
    STORIES.append(function)
    return function


def allow_one_login(venue):
    """A second is refused as a wrong password is. Returns a list of the refusals."""
    server, refusals = venue._server, []
    connect = server.connect

    def guarded(mirror, now):
        connection = connect(mirror, now)
        log_in = connection._log_in

        def log_in_alone(request):
            if any(line._connection._market for line in server.lines):
                refusals.append(request)
                request = "?" + request[1:]
            log_in(request)

        connection._log_in = log_in_alone
        return connection

    server.connect = guarded
    return refusals


@story
def a_primary_that_is_cut_off_releases_the_only_login(site):
    refusals, line = allow_one_login(site.venue), site.relay()
    primary = site.start("primary", line, release_after=10, **QUICK).says(RECORDING)
    standby = site.start("standby", release_after=10).says("standing by")
    site.record(100)

    line.silent = True
    site.record(100)
    assert primary.said("release_after")
    assert len(refusals) <= 2
    assert not standby.said("password")
    line.silent = False
    primary.says("another process has taken over").becomes_ready("standby")
    site.record(100)
    assert len(site.venue.logins) == 2 + len(refusals)
    site.assert_recorded_exactly_once()


@story
def a_successor_with_a_wrong_password_does_not_hammer_the_port(site):
    primary = site.start("primary").says(RECORDING)
    standby = site.start("standby", env={PASSWORD_VARIABLE: "wrong"}).says("standing by")
    site.record(10)
    primary.stop()
    standby.says("check the username and password")
    assert len(site.venue.logins) <= 1 + 3


@story
def a_standby_that_cannot_read_says_so_and_gives_way(site):
    line = site.relay()
    primary = site.start("primary").says(RECORDING)
    site.record(100)
    # Started last, it would win a tie.
    healthy = site.start("healthy").says("standing by")
    sick = site.start("sick", line, **QUICK).says("standing by")

    line.withheld = {FETCH}
    wait_until(lambda: not sick.readiness()["ready"], "the standby to notice, with nothing being written")
    for _ in range(30):
        assert "Kafka at" in sick.readiness()["problem"]
        time.sleep(0.1)
    primary.process.kill()
    healthy.says(RECORDING)
    site.record(100)
    assert not sick.said(RECORDING)

    line.withheld = set()
    sick.becomes_ready("standby")
    site.assert_recorded_exactly_once()


def resigns(site, withheld):
    line = site.relay()
    primary = site.start("primary", line, **QUICK).says(RECORDING)
    standby = site.start("standby").says("standing by")
    site.record(100)

    line.withheld = {withheld}
    site.record(100)
    primary.says("another process has taken over").becomes_ready("standby")
    line.withheld = set()
    site.record(100)
    assert (primary.said(RECORDING), standby.said(RECORDING)) == (1, 1)

    standby.stop()
    site.record(100)
    site.assert_recorded_exactly_once()


@story
def a_primary_whose_writes_get_no_answer_resigns(site):
    resigns(site, PRODUCE)


@story
def a_primary_whose_commits_get_no_answer_resigns(site):
    resigns(site, END_TRANSACTION)


@story
def a_primary_that_cannot_write_keeps_trying_while_it_is_alone(site):
    line = site.relay()
    primary = site.start("primary", line, **QUICK).says(RECORDING)
    site.record(100)
    line.withheld = {PRODUCE}
    site.venue.release(100)
    primary.says(CANNOT_WRITE)
    # Past the point at which it would give way.
    time.sleep(3 * QUICK["request_timeout"])
    assert (primary.readiness()["role"], primary.readiness()["ready"]) == ("primary", False)
    line.withheld = set()
    site.record(100)
    assert len(site.venue.logins) == 1
    site.assert_recorded_exactly_once()


@story
def a_backlog_on_a_slow_line_is_recorded_in_commits_that_shrink(site):
    line = site.relay()
    line.bytes_per_second = 384 * 1024
    # The first commit may take 256 KiB of it, as the reads fall. Several must be left to follow.
    site.venue.release(7_500)
    site.start("primary", line, **QUICK).says(RECORDING)
    site.record(0)
    # A commit's last batch has a header.
    sizes, size = [], 0
    for key, value, headers in committed_records(site.location):
        size += len(value) * key.isdigit()
        if headers:
            sizes, size = [*sizes, size], 0
    later = sizes[sizes.index(max(sizes)) + 1 :]
    assert len(later) >= 2
    assert max(later) < max(sizes) / 2
    site.assert_recorded_exactly_once()


@story
def a_gaps_release_on_a_slow_line_gets_the_time_that_it_needs(site):
    line = site.relay()
    primary = site.start("primary", line, **QUICK).says(RECORDING)
    standby = site.start("standby").says("standing by")
    site.record(10)
    site.venue.stop()
    site.venue.port.mirrors[0].rewinds_to = 20
    total = site.venue.release(4_200)
    site.venue.start()
    wait_until(
        lambda: primary.http.get("/metrics").text.count(f'{{session="port"}} {total - 8}.0'), "the rest"
    )

    line.bytes_per_second = 512 * 1024
    started, site.venue.port.mirrors[0].rewinds_to = time.monotonic(), 1
    site.record(0)
    assert time.monotonic() - started > 2 * QUICK["request_timeout"]
    assert not standby.said(RECORDING)
    site.assert_recorded_exactly_once()


@story
def a_quota_makes_a_commit_wait_but_never_fail(site):
    require_kafka()
    chain, client = Chain(), f"rationed-{uuid.uuid4().hex[:8]}"
    quota = ["--add-config", "producer_byte_rate=131072", "--entity-type", "clients", "--entity-name", client]
    command = java("org.apache.kafka.tools.ConfigCommand", "--bootstrap-server", servers_of(site.location))
    subprocess.run([*command, "--alter", *quota], check=True, capture_output=True, timeout=200)
    writer = site.open(write=True, request_timeout=4)
    # A quota for the usual name would slow every other test.
    writer._target.client_options["client_id"] = client
    persist(writer.acquire)

    # Brokers let ten seconds' worth through at once. The rest earns a pause longer than a time-out.
    started = time.monotonic()
    writer.append(*chain.commit(3, size=750_000))
    writer.append(*chain.commit())
    assert time.monotonic() - started > 4
    assert chain.is_held_by(site.open())


@story
def a_batch_that_takes_longer_than_a_time_out_is_written_and_read(site):
    chain, line = Chain(), site.relay()
    writer = site.open(line, write=True, request_timeout=2)
    persist(writer.acquire)
    line.bytes_per_second = 100_000
    assert persist(writer.append, *chain.commit(size=300_000)) >= 1
    reader = site.open(line, request_timeout=2)
    persist(reader.catalog)
    assert reader.catalog() == chain.catalog


@story
def a_tap_outlasts_the_release_of_the_lines(site):
    line, talk = site.relay(), Talk()
    (site.folder / "tapped.pcap").write_bytes(pcap(talk.login() + talk.each(day_of())))
    tap = {"protocol": "ouch-4.2", "tap": "tapped.pcap", "tap_port": 15000, "silence_timeout": 120}
    primary = site.start("primary", line, others={"tap": tap}, release_after=1, **QUICK).says(RECORDING)

    def states():
        return [port["state"] for port in primary.http.get("/v1/status").json()["sessions"]]

    wait_until(lambda: states() == ["connected", "connected"], "the line and the tap")
    line.silent = True
    primary.says("release_after")
    line.silent = False
    wait_until(lambda: states() == ["connected", "connected"], "the line to be taken again")
    primary.stop()


@story
def a_primary_that_released_its_line_takes_it_again_when_kafka_is_back(site):
    line = site.relay()
    primary = site.start("primary", line, release_after=1, **QUICK).says(RECORDING)
    site.record(100)
    line.silent = True
    site.venue.release(100)
    primary.says("release_after")
    line.silent = False
    site.record(100)
    site.assert_recorded_exactly_once()


@story
def what_others_do_to_the_topics_is_named_and_recording_goes_on_through_a_takeover(site):
    services = [site.start("primary").says(RECORDING), site.start("standby").says("standing by")]
    site.record(100)
    send_records(site.location, [(b"2", b"a test", [])])
    change_topic(site.location, "journal", "retention.ms", "604800000")
    more = {topic_of(site.location, kind): NewPartitions(3) for kind in ("journal", "events")}
    administer(site.location, lambda admin: admin.create_partitions(more))

    unsafe = [("journal", "retention.ms"), ("journal", "partitions"), ("events", "partitions")]
    for service in services:
        service.says("a single replica").says("not written by ordertrail").says("retention.ms is 604800000")
        service.says("it has 3 partitions", times=2)
        metrics = service.http.get("/metrics").text
        for kind, name in unsafe:
            assert f'topic_unsafe{{setting="{name}",topic="{topic_of(site.location, kind)}"}} 1' in metrics
    site.record(100)
    services[0].stop()
    site.record(100)
    site.assert_recorded_exactly_once()

    late = site.start("late")
    assert late.process.wait(90) == 2
    assert late.said("is not safe to write to")
    change_topic(site.location, "journal", "retention.ms", "-1")
    wait_until(lambda: "retention.ms" not in services[1].http.get("/metrics").text, "the metric to go")


def delete_events_topic(site):
    administer(site.location, lambda admin: admin.delete_topics([topic_of(site.location, "events")]))


def assert_later_events_are_published(site):
    site.record(100)
    events = site.events()
    wait_until(lambda: published_events(site.location)[-1:] == events[-1:], "the last events")
    published = published_events(site.location)
    assert 100 <= len(published) < len(events)
    assert published == events[-len(published) :]
    return published


@story
def a_deleted_events_topic_is_created_again_with_an_alert(site):
    primary = site.start("primary").says(RECORDING)
    site.record(100)
    delete_events_topic(site)
    (alert,) = wait_until(lambda: site.alerts("events_lost"), "the alert, with nothing being written")
    assert topic_of(site.location, "events") in alert["text"]
    assert assert_later_events_are_published(site)[0]["alert"]["kind"] == "events_lost"
    assert topic_settings(site.location, "events")["max.message.bytes"] == str(8 * 1024 * 1024)

    # While no process runs.
    primary.stop()
    delete_events_topic(site)
    site.start("restarted")
    wait_until(lambda: len(site.alerts("events_lost")) == 2, "the second alert")
    assert_later_events_are_published(site)
    site.assert_books_are_the_venues()


@story
def an_events_topic_that_someone_else_creates_again_raises_the_alert_too(site):
    line = site.relay()
    site.start("primary", line).says(RECORDING)
    site.record(100)
    line.silent = True
    delete_events_topic(site)
    create_topic(site.location, "events", {})
    line.silent = False
    site.record(100)
    (alert,) = wait_until(lambda: site.alerts("events_lost"), "the alert")
    assert "went back to offset 0" in alert["text"]
    assert_later_events_are_published(site)


@story
def a_second_site_takes_over_from_a_mirror(site):
    first = site.start("first").says(RECORDING)
    site.record(100)
    site.record(100)
    first.stop()
    events = site.events()
    site.move_to(mirrored(site.location, committed_records(site.location)))
    assert site.events() == events
    second = site.start("primary").says(RECORDING)
    site.record(100)
    assert site.venue.logins[-1] == (0, "DAY1", 202)
    assert site.events()[: len(events)] == events
    assert second.readiness()["ready"]
    site.assert_books_are_the_venues()


@pytest.fixture(scope="module")
def stories(request, tmp_path_factory):
    servers = os.environ.get("ORDERTRAIL_TEST_KAFKA")
    if not servers:
        brokers = request.getfixturevalue("launched_broker")
        brokers.start()
        servers = brokers.servers
    if "," in servers:
        pytest.skip("a relay serves a cluster of one broker")
    chosen = [
        item.callspec.params["each"]
        for item in request.session.items
        if getattr(item, "function", None) is test_that
    ]
    with closing(SideBySide(chosen, servers, lambda name: tmp_path_factory.mktemp(name[:40]))) as running:
        yield running


@pytest.mark.parametrize("each", STORIES)
def test_that(stories, each):
    stories.wait_for(each)
