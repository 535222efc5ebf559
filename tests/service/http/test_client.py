import asyncio
import signal
import ssl
import subprocess
import sys
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import pytest
import trustme

from ordertrail.events import Event, OrderRow
from ordertrail.service.client import UnknownCursor, UnusableInput, subscribe
from tests.support import ouch
from tests.support.processes import rows, running, wait_until

from .harness import AS_IF_PUBLIC, PATIENCE, TOKEN, first_ids, recording


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with recording(tmp_path_factory.mktemp("client"), setup=AS_IF_PUBLIC) as service:
        service.say(ouch.accepted("FIRST", price="10.25"))
        service.release(50)
        yield service


@pytest.fixture(autouse=True)
def _token(monkeypatch):
    monkeypatch.setenv("ORDERTRAIL_TOKEN", TOKEN)


def journal_ids(service):
    return [event["id"] for event in rows("events", service.journal)]


async def test_events_are_typed(service):
    events = subscribe(f"{service.url}/v1/events", after="start")
    _, accepted = await anext(events), await anext(events)
    await events.aclose()
    assert isinstance(accepted, Event)
    assert isinstance(accepted.order, OrderRow)
    assert (accepted.type, accepted.order.order_id, accepted.order.price) == (
        "order_accepted",
        "FIRST",
        "10.2500",
    )


@pytest.mark.parametrize("source", ["url", "journal"])
async def test_a_known_cursor_resumes_and_an_unknown_one_raises(service, source):
    ids = journal_ids(service)
    assert await first_ids(subscribe(getattr(service, source), after=ids[19]), len(ids) - 20) == ids[20:]
    for cursor in ("1-00000000-0", "", "a b&c"):
        with pytest.raises(UnknownCursor):
            await first_ids(subscribe(getattr(service, source), after=cursor), 1)


async def test_what_waiting_cannot_mend_raises(service, tmp_path):
    for events, cause in (
        (subscribe(service.url, token="wrong"), "401"),
        (subscribe(f"{service.url}/elsewhere"), "404"),
        (subscribe("ftp://127.0.0.1"), "must be http"),
        (subscribe("http://127.0.0.1:port"), "cannot be used"),
        (subscribe(tmp_path / "absent.db"), "no journal"),
    ):
        with pytest.raises(UnusableInput, match=cause):
            await first_ids(events, 1)


async def relay(service, budget, client_reader, client_writer):
    """Passes one request on, and cuts the answer after `budget` bytes."""
    reader, writer = await asyncio.open_connection("127.0.0.1", service.port)
    with suppress(OSError, asyncio.CancelledError):
        writer.write(await client_reader.readuntil(b"\r\n\r\n"))
        while budget and (part := await reader.read(budget)):
            client_writer.write(part)
            budget -= len(part)
    writer.close()
    client_writer.close()


async def test_a_tls_line_that_keeps_breaking_mid_frame_gives_each_event_once(service):
    authority = trustme.CA()
    ours, theirs = ssl.create_default_context(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.configure_trust(ours)
    authority.issue_cert("127.0.0.1").configure_cert(theirs)
    proxy = await asyncio.start_server(partial(relay, service, 7_001), "127.0.0.1", 0, ssl=theirs)
    url = f"https://127.0.0.1:{proxy.sockets[0].getsockname()[1]}"
    ids = journal_ids(service)
    assert await first_ids(subscribe(url, after="start", tls=ours), len(ids)) == ids
    proxy.close()


async def test_a_handshake_that_cannot_succeed_raises(service):
    authority = trustme.CA()
    trusting = ssl.create_default_context()
    authority.configure_trust(trusting)
    for name, issued, tls, cause in (
        ("127.0.0.1", {}, None, "not trusted: unable to get local issuer"),
        ("other.example", {}, trusting, "not trusted: IP address mismatch"),
        ("127.0.0.1", {"not_after": datetime(2001, 1, 1, tzinfo=UTC)}, trusting, "has expired"),
    ):
        theirs = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(name, **issued).configure_cert(theirs)
        proxy = await asyncio.start_server(partial(relay, service, 7_001), "127.0.0.1", 0, ssl=theirs)
        with pytest.raises(UnusableInput, match=cause):
            await first_ids(subscribe(f"https://127.0.0.1:{proxy.sockets[0].getsockname()[1]}", tls=tls), 1)
        proxy.close()
    with pytest.raises(UnusableInput, match="does not speak TLS"):
        await first_ids(subscribe(service.url.replace("http", "https")), 1)


LEAVING = """
import asyncio, sys
from ordertrail.service import client

async def main(pause):
    events = client.subscribe(sys.argv[1], after="start")
    async for event in events:
        await asyncio.sleep(pause)
        break
    print(event.type)
    return events if pause > 0.1 else None

for client._EVENTS_AHEAD in (2, 1000):
    for pause in (0, 0.05, 0.15):
        asyncio.run(main(pause))
"""


@pytest.mark.parametrize("source", ["url", "journal"])
def test_leaving_with_break_is_quiet(service, source):
    command = [sys.executable, "-c", LEAVING, getattr(service, source)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert (result.returncode, result.stderr, len(result.stdout.split())) == (0, "", 6)


async def test_a_subscription_from_now_that_is_cut_before_its_first_event_misses_nothing(tmp_path):
    with recording(tmp_path) as service:
        before = len(journal_ids(service))
        events = subscribe(service.url)
        first = asyncio.create_task(anext(events))
        await asyncio.to_thread(
            wait_until, lambda: service.metric("ordertrail_subscribers"), "the subscriber"
        )
        # The test's event loop, and so the client, stands still until all of this is recorded.
        service.kill()
        service.start()
        service.release(30)
        expected = journal_ids(service)[before:]
        assert [
            (await asyncio.wait_for(first, PATIENCE)).id,
            *await first_ids(events, len(expected) - 1),
        ] == expected


@pytest.mark.kafka
async def test_a_kafka_journal_is_followed_without_http(tmp_path, kafka_location):
    with recording(tmp_path, journal=kafka_location) as service:
        events = subscribe(kafka_location, after="start")
        seen = [(await anext(events)).id]
        service.release(200)
        expected = journal_ids(service)
        assert seen + await first_ids(events, len(expected) - 1) == expected
        with pytest.raises(UnknownCursor):
            await first_ids(subscribe(kafka_location, after="1-00000000-0"), 1)


def test_the_events_command_follows_a_service(service, tmp_path):
    output, ids = tmp_path / "output", journal_ids(service)
    with running("events", "--follow", "--url", service.url, "--format", "jsonl", log=output) as process:
        wait_until(lambda: ids[-1] in output.read_text(), "the last event")
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert len(output.read_text().splitlines()) == len(ids)
