import os
import re
import selectors
import signal
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest

from tests.support.processes import rows, wait_until
from tests.support.venue import Venue

from .harness import PATIENCE, Service, read_to_the_end, recording

# Chunked framing would cut through frames, and HTTP/1.0 has none.
SUBSCRIBE = b"GET /v1/events HTTP/1.0\r\n\r\n"
SMALL_WINDOW = "http.feed.RECENT_BYTES = 200_000"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with recording(tmp_path_factory.mktemp("events"), setup=SMALL_WINDOW, snapshot_every=500) as service:
        service.release(1_000)
        yield service


def events_of(service, after="start"):
    return rows("events", service.journal, "--after", after)


def ids_in(stream):
    return [each.decode() for each in re.findall(rb"id: (\S+)\ndata: .*\n\n", stream)]


def test_a_stream_from_the_start_goes_on_into_live_events(service):
    with service.events(after="start") as take:
        seen = take(10)
        for _ in range(5):
            service.release(200)
            seen += take(100)
        service.release(1)
        expected = events_of(service)
        assert seen + take(len(expected) - len(seen)) == expected


def test_a_stream_from_now_has_only_what_comes_later(service):
    last = events_of(service)[-1]["id"]
    with service.events() as take:
        service.release(20)
        expected = events_of(service, last)
        assert take(len(expected)) == expected


def test_a_subscriber_that_falls_behind_the_recent_events_is_served_from_the_journal(service):
    last = events_of(service)[-1]["id"]
    with service.events() as take:
        for _ in range(4):
            service.release(1_500)
        expected = events_of(service, last)
        assert take(len(expected)) == expected


def test_every_event_of_a_batch_is_a_cursor_and_the_header_outranks_the_parameter(service):
    with service.events() as take:
        service.release(8)
        recent = take(8)
    for events in (recent, events_of(service)[500:505]):
        for index, event in enumerate(events[:-1], 1):
            with service.events({"Last-Event-ID": event["id"]}, after="start") as take:
                assert take(len(events) - index) == events[index:]


def test_an_unknown_cursor_is_a_400(service):
    with service.events() as take:
        service.release(1)
        recent = take(1)[0]["id"]
    cursors = ["", "nonsense", "1-2-3", "9" * 5_000, "0-00000000-0", "999999-00000000-0", "1-é-1"]
    for known in (recent, events_of(service)[0]["id"]):
        batch, checksum, _ = known.split("-")
        foreign = f"{int(checksum, 16) ^ 1:08x}"
        cursors += [
            f"{batch}-{checksum}-999999",
            f"{batch}-{foreign}-0",
            f"{batch}-{foreign}-end",
            f"0{known}",
        ]
    for cursor in cursors:
        with service.http.stream("GET", "/v1/events", params={"after": cursor}) as response:
            assert response.status_code == 400, cursor
            assert b"no event with the id" in response.read()


def test_a_cursor_resumes_across_sigkill_with_each_event_once(tmp_path):
    with recording(tmp_path, snapshot_every=700) as service:
        seen = []
        for count in (333, 1, 2_000):
            with service.events(after=seen[-1]["id"] if seen else "start") as take:
                service.venue.release(2_500)
                seen += take(count)
                service.venue.release(2_500)
                service.kill()
            service.start()
        service.catch_up()
        with service.events({"Last-Event-ID": seen[-1]["id"]}) as take:
            service.release(10)
            expected = events_of(service)
            assert seen + take(len(expected) - len(seen)) == expected
        assert service.venue.differences(service.journal) == []


@pytest.mark.kafka
def test_a_cursor_resumes_on_the_standby_and_through_its_takeover(tmp_path, kafka_location):
    with (
        Venue() as venue,
        Service(tmp_path, venue, journal=kafka_location, name="first") as first,
        Service(tmp_path, venue, journal=kafka_location, name="second", session={"send": True}) as second,
    ):
        with first.events(after="start") as take:
            first.release(500)
            seen = take(200)
        assert second.http.get("/readyz").status_code == 503
        assert second.get("/readyz", standby="ok")["role"] == "standby"
        assert second.send({"type": "cancel_order", "token": "A"}).status_code == 503
        with second.events(after=seen[-1]["id"]) as take:
            second.release(500)
            seen += take(600)
            venue.release(500)
            first.kill()
            venue.release(500)
            wait_until(lambda: second.http.get("/readyz").status_code == 200, "the takeover")
            second.catch_up()
            expected = events_of(second)
            assert seen + take(len(expected) - len(seen)) == expected


def test_a_stuck_subscriber_among_100_is_dropped_and_disturbs_nobody(tmp_path):
    with recording(tmp_path) as service, ExitStack() as stack, selectors.DefaultSelector() as selector:
        before = events_of(service)[-1]["id"]
        stuck = service.raw_request(SUBSCRIBE, receive_buffer=4096)
        readers = {stack.enter_context(service.raw_request(SUBSCRIBE)): bytearray() for _ in range(99)}
        for reader in readers:
            selector.register(reader, selectors.EVENT_READ)
        wait_until(lambda: service.metric("ordertrail_subscribers") == 100, "100 subscribers")

        service.venue.release(2_000)
        service.venue.end_day()
        service.venue.do(service.venue.messages.append, b"?")
        while selector.get_map():
            ready = selector.select(PATIENCE)
            assert ready
            for key, _ in ready:
                part = key.fileobj.recv(1 << 20)
                assert part
                readers[key.fileobj] += part
                if re.search(rb'"unreadable_messages".*}\n\n', readers[key.fileobj][-5_000:]):
                    selector.unregister(key.fileobj)

        expected = [event["id"] for event in events_of(service, before)]
        assert all(ids_in(stream) == expected for stream in readers.values())
        assert service.venue.differences(service.journal) == []
        assert len(service.venue.logins) == 1

        wait_until(
            lambda: service.metric("ordertrail_http_dropped_total") == 1, "the stuck one to be dropped"
        )
        wait_until(lambda: service.metric("ordertrail_subscribers") == 99, "its place to be freed")
        seen = ids_in(read_to_the_end(stuck))
        assert 0 < len(seen) < len(expected)
        with service.events(after=seen[-1]) as take:
            assert seen + [event["id"] for event in take(len(expected) - len(seen))] == expected


def children_of(service):
    stats = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        if stat := _stat(path):
            stats[int(path.parent.name)] = int(stat[1])
    return [child for child, parent in stats.items() if parent == service.process.pid]


def is_running(process_id):
    stat = _stat(Path(f"/proc/{process_id}/stat"))
    return bool(stat) and stat[0] != "Z"


def _stat(path):
    try:
        return path.read_text().rpartition(")")[2].split()
    except OSError:
        return None


needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="needs /proc")


@needs_proc
def test_replays_and_queries_that_never_end_hold_up_neither_recording_nor_live_readers(tmp_path):
    setup = "http.server.QUERY_WORKERS = http.server.MAX_QUERIES = 1"
    with recording(tmp_path, setup=setup) as service, service.events() as take:
        cursor = events_of(service)[-1]["id"]
        service.get("/v1/orders", at="23:00")
        assert service.http.get("/v1/events?after=1-00000000-end").status_code == 400
        workers = children_of(service)
        try:
            for worker in workers:
                os.kill(worker, signal.SIGSTOP)
            replay = service.raw_request(b"GET /v1/events?after=start HTTP/1.0\r\n\r\n")
            query = service.raw_request(b"GET /v1/orders?at=23:00 HTTP/1.0\r\n\r\n")
            service.release(100)
            expected = events_of(service, cursor)
            assert take(len(expected)) == expected
            assert service.get("/v1/orders")
            assert "too many requests" in service.http.get("/v1/orders?at=22:00").json()["detail"]
        finally:
            for worker in workers:
                os.kill(worker, signal.SIGCONT)
        assert read_to_the_end(query).startswith(b"HTTP/1.1 200")
        with replay, replay.makefile("rb") as lines:
            assert f"id: {expected[-1]['id']}\n".encode() in lines


@needs_proc
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_workers_are_replaced_when_they_die_and_end_with_the_service(tmp_path, ending):
    with recording(tmp_path) as service:
        service.release(50)
        orders = service.get("/v1/orders", at="23:00")
        (worker,) = children_of(service)
        os.kill(worker, signal.SIGKILL)
        wait_until(lambda: worker not in children_of(service), "the worker to be reaped")
        wait_until(lambda: service.http.get("/v1/orders?at=23:00").json() == orders, "a new worker's answer")

        with service.events(after="start") as take, service.raw_request(b"GET /v1/orders HT"):
            take(1)
            workers = children_of(service)
            service.process.send_signal(ending)
            assert service.process.wait(PATIENCE) == (0 if ending == signal.SIGTERM else -ending)
        assert len(workers) == 2
        wait_until(lambda: not any(map(is_running, workers)), "the workers to end")
        assert all(entry["level"] != "error" for entry in service.logged())
        with pytest.raises(httpx.TransportError):
            service.http.get("/healthz")
