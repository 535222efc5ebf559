import socket
from contextlib import ExitStack

import pytest

from ordertrail.service.http.connections import MAX_CONNECTIONS
from ordertrail.service.http.guard import MAX_BODY_BYTES
from tests.support import ouch
from tests.support.processes import wait_until

from .harness import AS_IF_PUBLIC, BEARER, TOKEN, read_to_the_end, recording

SEND = "/v1/sessions/port/messages"
READS = ["/v1/orders", "/v1/story", "/v1/events", "/v1/status", "/schema/openapi.json", "/metrics", "/other"]
SMALL_LIMITS = "http.feed.MAX_SUBSCRIBERS = 3"


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with recording(tmp_path_factory.mktemp("local"), session={"send": True}, setup=SMALL_LIMITS) as service:
        yield service
        assert service.venue.received == []
        assert TOKEN not in service.log.read_text()


@pytest.fixture(scope="module")
def public(tmp_path_factory):
    with recording(tmp_path_factory.mktemp("public"), setup=AS_IF_PUBLIC) as service:
        yield service


@pytest.mark.parametrize(
    "given", [None, "Bearer", "Bearer wrong", f"Bearer {TOKEN}x", f"Basic {TOKEN}", b"Bearer \xe9"]
)
def test_sending_needs_the_token_even_on_loopback(local, given):
    response = local.http.post(SEND, json=ouch.enter("A"), headers={"Authorization": given} if given else {})
    assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")


@pytest.mark.parametrize("path", READS)
def test_beyond_loopback_every_read_needs_the_token(public, path):
    assert public.http.get(path).status_code == 401
    assert public.http.get(path, params={"token": TOKEN}).status_code == 401
    with public.http.stream("GET", path, headers=BEARER | {"Host": "ordertrail.example"}) as response:
        assert response.status_code not in (401, 403)


def test_probes_and_the_consoles_files_are_open_and_lead_nowhere_else(public):
    for path in ("/healthz", "/readyz", "/", "/console/main.js"):
        assert public.http.head(path).status_code == public.http.get(path).status_code == 200
    for path in (b"/console/../v1/orders", b"/console/..%2fguard.py", b"//v1/orders", b"/healthz/../metrics"):
        assert read_to_the_end(public.raw_request(b"GET %b HTTP/1.0\r\n\r\n" % path)).startswith(
            b"HTTP/1.1 401"
        )


def test_a_session_that_only_listens_refuses_to_send(public):
    response = public.send(ouch.enter("A"))
    assert response.status_code == 403
    assert "send = true" in response.json()["detail"]


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *((host, 200) for host in ("localhost", "LOCALHOST:9000", "127.0.0.1:1", "[::1]:8470")),
        *(
            (host, 403)
            for host in ("other.example", "localhost.example", "127.0.0.1.example:80", "[::1].example")
        ),
    ],
)
def test_on_loopback_a_foreign_host_is_refused(local, host, status):
    assert local.http.get("/v1/orders", headers={"Host": host}).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_a_cross_origin_write_is_refused_even_with_the_token(local, headers):
    response = local.http.post(SEND, json=ouch.enter("A"), headers=BEARER | headers)
    assert response.status_code == 403
    assert local.http.post(SEND, json={}, headers=BEARER | {"Origin": local.url}).status_code == 400


def test_other_origins_are_granted_nothing(local):
    headers = local.http.get("/", headers={"Origin": "https://other.example"}).headers
    assert "access-control-allow-origin" not in headers
    assert headers["content-security-policy"].startswith("default-src 'none'")


def test_a_body_over_the_limit_is_refused_before_it_has_come(local):
    head = f"POST {SEND} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {TOKEN}\r\n".encode()
    chunk = b"%x\r\n%b\r\n" % (MAX_BODY_BYTES + 1, b" " * (MAX_BODY_BYTES + 1))
    for rest in (b"Content-Length: 9000000000\r\n\r\n", b"Transfer-Encoding: chunked\r\n\r\n" + chunk):
        with local.raw_request(head + rest) as connection:
            assert connection.recv(12, socket.MSG_WAITALL) == b"HTTP/1.1 413"
    response = local.http.post(SEND, content=b" " * (MAX_BODY_BYTES + 1), headers=BEARER)
    assert str(MAX_BODY_BYTES) in response.json()["detail"]
    assert local.http.post(SEND, content=b"{}".ljust(MAX_BODY_BYTES), headers=BEARER).status_code == 400


def test_subscribers_over_the_limit_are_refused_until_one_leaves(local):
    with ExitStack() as stack:
        for _ in range(3):
            assert local.http.get("/v1/events?after=unknown").status_code == 400
            stack.enter_context(local.events())
        response = local.http.get("/v1/events")
        assert response.status_code == 503
        assert "limit of 3 subscribers" in response.json()["detail"]
    wait_until(lambda: local.metric("ordertrail_subscribers") == 0, "the subscribers to be gone")
    with local.events():
        assert local.metric("ordertrail_subscribers") == 1


def test_idle_connections_make_room_and_a_subscriber_keeps_its_own(local):
    with local.events() as take, ExitStack() as stack:
        idle = [
            stack.enter_context(local.raw_request(b"GET /he"[: n % 8])) for n in range(MAX_CONNECTIONS + 60)
        ]
        for path in (b"/healthz", b"/readyz", b"/v1/orders"):
            answer = read_to_the_end(local.raw_request(b"GET %b HTTP/1.0\r\n\r\n" % path))
            assert answer.startswith(b"HTTP/1.1 200")
        assert read_to_the_end(idle[0]) == b""
        local.release(1)
        assert take(1)


def test_probes_are_answered_while_other_requests_are_too_many(tmp_path):
    with (
        recording(tmp_path, setup="http.server.MAX_REQUESTS = 2") as service,
        service.events(),
        service.events(),
    ):
        refused = service.http.get("/v1/orders")
        assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
        assert "limit of 2 requests" in refused.json()["detail"]
        assert [service.http.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]


def test_without_a_token_nothing_is_sent_and_unfinished_requests_are_dropped(tmp_path):
    with recording(tmp_path, token="", setup="http.connections.STALL_SECONDS = 2") as service:
        response = service.http.post(SEND, json={}, headers={"Authorization": "Bearer"})
        assert response.status_code == 403
        assert "ORDERTRAIL_TOKEN" in response.json()["detail"]
        with service.events() as take:
            silent = [service.raw_request(start) for start in (b"", b"GET /v1/orders HTTP/1.1\r\nHost:")]
            assert [read_to_the_end(connection) for connection in silent] == [b"", b""]
            assert read_to_the_end(service.raw_request(b"\x16\x03\x01 nonsense\r\n\r\n")).startswith(
                b"HTTP/1.1 400"
            )
            service.release(1)
            assert take(1)
