import base64
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from ordertrail.events.protocols import protocol_named
from ordertrail.service.simulator.ctci import CtciPort
from ordertrail.service.simulator.server import Server
from tests.support import ouch
from tests.support.ctci import fill, super_message
from tests.support.processes import rows, wait_until
from tests.support.venue import Venue

from .harness import BEARER, PATIENCE, Service, recording

INBOUND = protocol_named("ouch-4.2").inbound
SENDING = {"send": True, "resend_age": 600}
DIE_ONCE_JOURNALED = """
from ordertrail.events.journal.records import Sent
from ordertrail.service.journals.sqlite import SqliteJournal
append = SqliteJournal.append
def append_and_die(self, batches, *more):
    append(self, batches, *more)
    if any(isinstance(record, Sent) for batch in batches for record in batch.records()):
        os.kill(os.getpid(), signal.SIGKILL)
SqliteJournal.append = append_and_die
"""
STALL_WHILE_FILE_EXISTS = """
import time
from ordertrail.service.journals.sqlite import SqliteJournal
from ordertrail.service.run import sending
sending.JOURNAL_TIMEOUT_SECONDS = 0.2
append = SqliteJournal.append
def stall_and_append(*arguments):
    while os.path.exists({path!r}):
        time.sleep(0.01)
    append(*arguments)
SqliteJournal.append = stall_and_append
"""


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with recording(tmp_path_factory.mktemp("sending"), session=SENDING) as service:
        yield service


def raw(message):
    return {"raw": base64.b64encode(message).decode()}


def wait_for_status(service, token, status):
    wait_until(lambda: service.get("/v1/orders", token=token, status=status), f"{token} to be {status}")


def assert_one_order_at_the_venue(service, token):
    wait_for_status(service, token, "open")
    retry = service.send(ouch.enter(token, firm="SIMU"), key="the-key")
    assert (retry.status_code, retry.json()["repeated"]) == (202, True)
    assert [(row["order_id"], row["open"]) for row in service.venue.books.order_rows()] == [(token, 100)]
    assert service.venue.differences(service.journal) == []
    assert [event["type"] for event in service.get("/v1/story", token=token)] == [
        "order_sent",
        "order_accepted",
    ]


def test_an_order_is_entered_replaced_and_canceled_typed_or_raw(service):
    messages = [ouch.enter("A1"), ouch.replace("A1", "A2", 300, "10.5"), ouch.cancel("A2")]
    for body in (messages[0], raw(INBOUND.encode(messages[1])), messages[2]):
        assert service.send(body).status_code == 202
    wait_for_status(service, "A2", "canceled")
    assert service.venue.received[-3:] == [INBOUND.encode(message) for message in messages]


def test_retries_with_one_key_send_one_message(service):
    with ThreadPoolExecutor(8) as pool:
        receipts = [r.json() for r in pool.map(lambda _: service.send(ouch.enter("B1"), key="b"), range(8))]
    assert sorted(receipt["repeated"] for receipt in receipts) == [False] + 7 * [True]
    assert len({receipt["number"] for receipt in receipts}) == 1
    wait_for_status(service, "B1", "open")
    assert service.venue.received.count(INBOUND.encode(ouch.enter("B1"))) == 1
    assert service.send(ouch.enter("B2"), key="b").status_code == 409
    assert service.send(ouch.enter("B1", shares=7)).status_code == 409


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (ouch.enter("C1", shares=0), "shares must be"),
        (ouch.enter("C1", price=10.5), "decimal string"),
        (ouch.enter("C1", side="X"), "side must be"),
        (ouch.enter("C1") | {"colour": "red"}, "no field 'colour'"),
        (ouch.enter("C1") | {"channel": 1}, "CTCI"),
        ({"type": ["enter_order"]}, "type must be one of"),
        ({}, "type must be one of"),
        ([], "JSON object"),
        ({"raw": "not base64!"}, "base64"),
        ({"raw": ""}, "unknown message type"),
        (raw(b"Oshort"), "bytes"),
        (raw(INBOUND.encode(ouch.enter("C1"))) | {"shares": 5}, "no field 'shares'"),
        (b"{", "JSON object"),
        (b'{"type": "\xff"}', "UTF-8"),
        pytest.param(b'{"a":' + b"[" * 50_000, "JSON object", id="deep"),
    ],
)
def test_a_malformed_message_is_refused_before_the_journal(service, body, cause):
    service.catch_up()
    before = service.metric("ordertrail_journal_head")
    given = {"content" if isinstance(body, bytes) else "json": body}
    response = service.http.post("/v1/sessions/port/messages", headers=BEARER, **given)
    assert response.status_code == 400
    assert cause in response.json()["detail"]
    assert service.metric("ordertrail_journal_head") == before


def test_an_unknown_session_is_a_404(service):
    response = service.send(ouch.enter("D1"), session="other")
    assert (response.status_code, response.json()["detail"]) == (
        404,
        "there is no session 'other'; there are port",
    )


def test_a_session_that_is_not_connected_refuses_with_503(service):
    service.venue.stop()
    wait_until(lambda: service.metric("ordertrail_session_connected") == 0, "the line to drop")
    response = service.send(ouch.enter("E1"))
    service.venue.start()
    service.wait_for_link("connected")
    assert response.status_code == 503
    assert service.get("/v1/orders", token="E1") == []


class CtciVenue(Venue):
    def __init__(self):
        self.name = "port"
        self.port = CtciPort(time.time_ns, seed=1, firm="ABCD")
        self._server = Server(self.port.connect, "127.0.0.1", [0])

    def settings(self, **_):
        return super().settings(send=True)

    def open_a_lasting_gap(self):
        """The second of three fills is lost, and so is every request to retrieve it."""
        self.port.switch.faults.lose_input = 1.0
        station = self.port.switch.stations[1]
        for number in (1, 2, 3):
            station.emit(("HSW001", "R", fill(number)))
        del station.queue[-2]


def test_a_ctci_order_goes_out_on_its_channel_typed_or_raw(tmp_path):
    order = {
        "type": "enter_order",
        "branch": "AZ",
        "side": "buy",
        "shares": 100,
        "symbol": "CNET",
        "price": "1",
        "time_in_force": "DAY",
    }
    text = raw(protocol_named("ctci").inbound.encode(order | {"branch_sequence": 2}))
    with CtciVenue() as venue, Service(tmp_path, venue) as service:
        service.wait_for_link("connected")
        assert service.send(text | {"channel": 9}).status_code == 400
        assert service.send(order | {"branch_sequence": 1}).status_code == 202
        receipts = [service.send(text | {"channel": 1}, key="k").json() for _ in range(2)]
        assert [receipt["repeated"] for receipt in receipts] == [False, True]
        wait_until(lambda: len(service.get("/v1/orders", status="open")) == 2, "both to be accepted")
        assert len(venue.port.order_rows()) == 2


def test_a_ctci_command_that_would_lose_a_gaps_messages_is_a_409_unless_forced(tmp_path):
    good_night = raw(super_message("GOOD NIGHT"))
    with CtciVenue() as venue, Service(tmp_path, venue) as service:
        service.wait_for_link("connected")
        venue.do(venue.open_a_lasting_gap)
        wait_until(lambda: any(row["gaps"] for row in service.get("/v1/sessions")), "the gap to open")
        refusal = service.send(good_night)
        assert refusal.status_code == 409
        assert "GOOD NIGHT would lose messages while a gap is open" in refusal.json()["detail"]
        assert service.send(good_night | {"force": True}).status_code == 202


def test_a_send_that_the_journal_does_not_confirm_is_a_504_and_its_retry_is_harmless(tmp_path):
    stall = tmp_path / "stall"
    setup = STALL_WHILE_FILE_EXISTS.format(path=str(stall))
    with recording(tmp_path, session=SENDING, setup=setup) as service:
        stall.touch()
        for _ in range(2):
            response = service.send(ouch.enter("ONCE", firm="SIMU"), key="the-key")
            assert response.status_code == 504
            assert "retry with the same Idempotency-Key" in response.json()["detail"]
        assert service.venue.received == []
        stall.unlink()
        assert_one_order_at_the_venue(service, "ONCE")
        assert len(service.venue.received) == 1


def test_a_kill_between_journaling_and_sending_ends_in_one_order(tmp_path):
    with recording(tmp_path, session=SENDING, setup=DIE_ONCE_JOURNALED) as service:
        with pytest.raises(httpx.TransportError):
            service.send(ouch.enter("ONCE", firm="SIMU"), key="the-key")
        assert service.process.wait(PATIENCE) == -signal.SIGKILL
        assert [row["status"] for row in rows("orders", service.journal)] == ["pending"]
        assert service.venue.received == []
        service.start()
        assert_one_order_at_the_venue(service, "ONCE")
        assert len(service.venue.received) == 1


def test_a_kill_between_sending_and_the_answer_ends_in_one_order(tmp_path):
    with recording(tmp_path, session=SENDING) as service:
        mirror = service.venue.port.mirrors[0]
        mirror.behind = 1
        assert service.send(ouch.enter("ONCE", firm="SIMU"), key="the-key").status_code == 202
        wait_until(lambda: service.venue.received, "the order to reach the venue")
        assert service.get("/v1/positions")[0]["open_buy"] == 100
        service.kill()
        assert [row["status"] for row in rows("orders", service.journal)] == ["pending"]
        service.start()
        wait_until(lambda: len(service.venue.received) == 2, "the benign resend")
        mirror.behind = 0
        assert_one_order_at_the_venue(service, "ONCE")
