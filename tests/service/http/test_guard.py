"""Enforced limits, UserRefNums, halts and the read token, through the real service."""

import asyncio
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from ordertrail.events.protocols import protocol_named
from ordertrail.service.client import subscribe
from tests.support.ouch import cancel, enter, replace
from tests.support.processes import ordertrail, rows, wait_until
from tests.support.venue import Venue

from .harness import AS_IF_PUBLIC, BEARER, Service, first_ids
from .test_sending import SENDING, raw

READER = {"Authorization": "Bearer only-reads"}
LIMITS = {"SIMU": {"order_value": 5_000, "open_value": 10_000, "enforce": True}}


def order(token, shares=100, price="10"):
    return enter(str(token), shares=shares, price=price, firm="SIMU")


def switch(service, verb, session="port"):
    return service.http.post(f"/v1/sessions/{session}/{verb}", headers=BEARER)


def wait_for_open(service, count):
    wait_until(lambda: len(service.get("/v1/orders", status="open")) == count, f"{count} open orders")


def refusal(response):
    return response.status_code, response.json()["detail"]


@pytest.fixture
def service(tmp_path):
    with Venue("ouch-5.0") as venue:
        venue.env = venue.env | {"ORDERTRAIL_READ_TOKEN": "only-reads"}
        with Service(tmp_path, venue, session=SENDING, limits=LIMITS, setup=AS_IF_PUBLIC) as service:
            service.catch_up()
            yield service


def test_limits_refuse_typed_and_raw_orders_and_concurrent_ones_cannot_pass_together(service):
    too_large = order(1, 501)
    for body in (too_large, raw(protocol_named("ouch-5.0").inbound.encode(too_large))):
        assert refusal(service.send(body)) == (
            422,
            "the order would pass SIMU's order_value limit of 5000.0000 USD: it is worth 5010.0000",
        )
    assert service.send(order(1, price=None)).status_code == 422
    assert service.venue.received == []

    with ThreadPoolExecutor(30) as pool:
        answers = list(pool.map(lambda index: service.send(order(f"{index}:1")), range(1, 31)))
    assert sorted(answer.status_code for answer in answers) == [202] * 10 + [422] * 20
    wait_for_open(service, 10)
    tokens = [row["order_id"] for row in service.get("/v1/orders")]
    assert "open_value" in refusal(service.send(replace(tokens[0], tokens[0] + "0", 101)))[1]
    assert service.send(order(tokens[0])).json()["repeated"]
    assert {service.send(cancel(token)).status_code for token in tokens} == {202}
    wait_for_open(service, 0)


def test_a_user_ref_that_does_not_rise_is_refused_with_the_next_and_a_retry_is_not(service):
    assert service.send(order(500)).status_code == 202
    for body in (order(499), order(500, shares=1), replace("500", "7")):
        status, text = refusal(service.send(body))
        assert (status, text.rpartition("; ")[2]) == (409, "the next usable one is 501")
    assert service.send(order(501)).status_code == 202
    assert service.send(order(500)).json()["repeated"]
    wait_for_open(service, 2)


def test_the_read_token_reads_every_route_and_changes_nothing(service):
    paths = service.get("/schema/openapi.json")["paths"]
    posts = [path.replace("{name}", "port") for path, methods in paths.items() if "post" in methods]
    assert {"/v1/sessions/port/messages", "/v1/sessions/port/halt"} <= set(posts)
    for path in posts:
        for method in ("POST", "PUT", "DELETE"):
            assert service.http.request(method, path, json=order(600), headers=READER).status_code == 403
    for path in ("/v1/orders", "/v1/status", "/metrics", "/v1/positions?at=23:59"):
        assert [service.http.get(path, headers=each).status_code for each in (READER, {})] == [200, 401]
    tasks = Path(f"/proc/{service.process.pid}/task")
    children = [pid for task in tasks.iterdir() for pid in (task / "children").read_text().split()]
    assert children
    assert not any(b"only-reads" in Path(f"/proc/{pid}/environ").read_bytes() for pid in children)


def test_the_python_client_takes_the_read_token_from_the_environment(service, monkeypatch):
    assert service.send(order(1)).status_code == 202
    monkeypatch.delenv("ORDERTRAIL_TOKEN", raising=False)
    monkeypatch.setenv("ORDERTRAIL_READ_TOKEN", "only-reads")
    assert len(set(asyncio.run(first_ids(subscribe(service.url, after="start"), 3)))) == 3


def test_a_halt_holds_through_a_crash_and_the_next_venue_session_and_cancels_pass(service):
    assert [service.send(order(token)).status_code for token in (500, 501)] == [202, 202]
    wait_for_open(service, 2)
    assert switch(service, "halt", "other").status_code == 404
    for _ in range(2):
        assert switch(service, "halt").json() == {"session": "port", "halted": True}
    os.kill(service.process.pid, signal.SIGKILL)
    service.process.wait()
    assert [row["halted"] for row in rows("sessions", service.journal)] == [True]
    service.start(AS_IF_PUBLIC)
    service.wait_for_link("connected")
    assert service.get("/v1/status")["sessions"][0]["halted"]
    for body in (order(502), replace("501", "502", 1)):
        status, text = refusal(service.send(body))
        assert (status, "halted" in text) == (409, True)
    assert service.send(cancel("500")).status_code == 202
    wait_for_open(service, 1)

    assert switch(service, "resume").status_code == 202
    assert refusal(service.send(order(3)))[1].endswith("is 502"), "the numbers are known after the restart"
    switch(service, "halt")
    service.venue.end_session()
    service.venue.next_session()
    service.catch_up()
    assert service.send(order(1)).status_code == 409
    assert switch(service, "resume").json() == {"session": "port", "halted": False}
    assert service.send(order(1)).status_code == 202


def test_a_read_token_that_could_send_is_refused(tmp_path):
    with Venue() as venue:
        same = {"ORDERTRAIL_TOKEN": "same", "ORDERTRAIL_READ_TOKEN": "same"}
        result = ordertrail("run", venue.write_config(tmp_path), env=venue.env | same, status=2)
    assert "ORDERTRAIL_READ_TOKEN equals ORDERTRAIL_TOKEN" in result.stderr


def test_a_halt_before_the_first_login_holds_and_the_first_order_meets_the_opening_position(tmp_path):
    with Venue() as venue:
        venue.stop()
        for days in (-1, 0, 1):
            day = datetime.now(UTC).date() + timedelta(days)
            (tmp_path / f"opening-{day}.csv").write_text("firm,symbol,quantity,avg_cost\nSIMU,ABCD,900,10\n")
        limits = {"SIMU": {"net_shares": 1_000, "enforce": True}}
        top = {"limits": limits, "opening_positions": "opening-{day}.csv"}
        with Service(tmp_path, venue, session=SENDING, **top) as service:
            assert switch(service, "halt").status_code == 202
            service.kill()
            venue.do(venue.messages.clear)
            venue.start()
            service.start()
            service.wait_for_link("connected")
            assert service.get("/v1/status")["sessions"][0]["halted"]
            assert switch(service, "resume").status_code == 202
            assert refusal(service.send(order("A", 101)))[1].endswith("it could make the position 1001")
            assert service.send(order("A", 100)).status_code == 202
