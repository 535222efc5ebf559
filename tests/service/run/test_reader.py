"""`ordertrail serve`."""

import signal
import socket

import pytest
from httpx_sse import connect_sse

from ordertrail.service.journals import open_journal
from tests.support.desk import Desk
from tests.support.ouch import accepted, enter, trade
from tests.support.processes import ordertrail, rows, wait_until
from tests.support.serving import serving


@pytest.fixture(params=["sqlite", pytest.param("kafka", marks=pytest.mark.kafka)])
def location(request, tmp_path):
    return request.getfixturevalue("kafka_location") if request.param == "kafka" else str(tmp_path / "a.db")


def test_it_serves_a_journal_and_follows_its_writer_into_the_next_day(location, tmp_path):
    with open_journal(location, write=True) as journal:
        journal.catalog()
        with serving(location, tmp_path, env={"ORDERTRAIL_TOKEN": "t"}) as (process, http):
            assert http.get("/v1/orders").json() == []
            assert http.get("/readyz").json() == {"ready": True, "role": "reader", "problem": None}
            assert "<html" in http.get("/").text
            with connect_sse(http, "GET", "/v1/events") as source:
                journal.acquire()
                desk = Desk(journal=journal)
                desk.receive(*trade("A", "B", 100, "10", 1))
                desk.open("DAY2", "2026-03-18")
                desk.receive(accepted("B"))
                frames = source.iter_sse()
                assert [next(frames).id for _ in desk.events] == [event["id"] for event in desk.events]
            wait_until(lambda: http.get("/v1/orders").json() == rows("orders", location), "the orders")
            assert http.get("/v1/positions?day=2026-03-17").json()[0]["net"] == 100
            assert len(http.get("/v1/story?token=B").json()) == 1
            assert 'ordertrail_session_complete{session="port"} 1' in http.get("/metrics").text

            sent = http.post(
                "/v1/sessions/port/messages", json=enter("C"), headers={"Authorization": "Bearer t"}
            )
            assert sent.status_code == 404
            paths = http.get("/schema/openapi.json").json()["paths"]
            assert {method for operations in paths.values() for method in operations} == {"get"}
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0


def test_what_cannot_be_served_is_refused(tmp_path):
    def refusal(listen):
        arguments = ("serve", "--journal", tmp_path / "a.db", "--listen", listen)
        return ordertrail(*arguments, status=2, env={"ORDERTRAIL_TOKEN": ""}).stderr

    assert "there is no journal" in refusal("127.0.0.1:0")
    assert "write HOST:PORT" in refusal("8470")
    assert "needs a token" in refusal("0.0.0.0:0")
    open_journal(str(tmp_path / "a.db"), write=True).close()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen" in refusal(f"127.0.0.1:{taken.getsockname()[1]}")
