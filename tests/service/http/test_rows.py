import csv
import io
from decimal import Decimal

import jsonschema
import pytest

from ordertrail.events.journal import records
from ordertrail.service.journals import open_journal
from tests.support import ouch
from tests.support.desk import DAY, Desk
from tests.support.processes import ordertrail, rows

from .harness import recording

KINDS = ["orders", "executions", "positions", "sessions", "alerts", "anomalies", "limits"]
ODD_TOKEN = "a/b ?&=%+#\xe9"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """A scripted past day, and a live one of two venue sessions."""
    folder = tmp_path_factory.mktemp("rows")
    with open_journal(str(folder / "ordertrail.db"), write=True) as journal:
        journal.acquire()
        desk = Desk(journal=journal, session="earlier")
        desk.receive(
            ouch.accepted("OLD1"), ouch.executed("OLD1", 40, "10", 1, timestamp=ouch.TEN_O_CLOCK + 10**9)
        )
        desk.record(records.Ended)
    with recording(folder, limits={"SIMU": {"buy": 100_000, "net_shares": 500}}) as service:
        service.release(400)
        service.venue.end_session()
        service.venue.next_session()
        service.release(400)
        service.say(
            ouch.accepted(ODD_TOKEN, symbol="=1+1"),
            ouch.replaced(ODD_TOKEN, "Second", symbol="=1+1"),
            ouch.executed("Second", 30, "10", 7),
            ouch.broken("Second", 8),
        )
        yield service


@pytest.mark.parametrize("kind", KINDS)
def test_a_route_gives_the_rows_that_the_command_prints(service, kind):
    printed = rows(kind, service.journal)
    assert printed
    assert sorted(service.get(f"/v1/{kind}"), key=str) == sorted(printed, key=str)


@pytest.mark.parametrize("kind", ["orders", "executions", "positions"])
@pytest.mark.parametrize("limit", [3, 64])
def test_pages_add_up_to_the_whole_in_either_direction(service, kind, limit):
    whole = service.get(f"/v1/{kind}")
    forwards = list(service.pages(f"/v1/{kind}", limit=limit))
    backwards = list(service.pages(f"/v1/{kind}", limit=limit, reverse=True))
    assert [row for page in forwards for row in page] == whole
    assert [row for page in backwards for row in page] == whole[::-1]
    assert all(len(page) == limit for page in forwards[:-1])
    assert forwards[-1]


@pytest.mark.parametrize(
    ("kind", "wanted"),
    [
        ("orders", {"symbol": "AAPL", "status": "filled"}),
        ("orders", {"firm": "FIRM", "session": "port"}),
        ("executions", {"symbol": "MSFT", "status": "active"}),
        ("positions", {"firm": "SIMU", "symbol": "AAPL"}),
    ],
)
def test_filters_hold_across_pages(service, kind, wanted):
    whole = service.get(f"/v1/{kind}")
    expected = [row for row in whole if wanted.items() <= row.items()]
    assert 0 < len(expected) < len(whole)
    assert [row for page in service.pages(f"/v1/{kind}", limit=2, **wanted) for row in page] == expected


@pytest.mark.parametrize("severity", ["info", "warning", "critical"])
def test_alerts_of_one_severity_come_page_by_page_and_from_the_command(service, severity):
    expected = [row for row in service.get("/v1/alerts") if row["severity"] == severity]
    assert expected
    pages = service.pages("/v1/alerts", severity=severity, limit=2)
    assert [row for page in pages for row in page] == expected
    assert rows("alerts", service.journal, "--severity", severity) == expected


def test_the_command_refuses_a_severity_that_can_match_nothing(service):
    for command, cause in [("alerts", "one of info, warning, critical"), ("orders", "have no severity")]:
        refusal = ordertrail(command, "--journal", service.journal, "--severity", "grave", status=2)
        assert cause in refusal.stderr


@pytest.mark.parametrize("when", [{}, {"day": DAY}, {"day": DAY, "at": "10:00:00.5"}])
def test_history_ends_at_the_sum_of_the_positions(service, when):
    last, positions = service.get("/v1/history", **when)[-1], service.get("/v1/positions", **when)
    assert Decimal(last["gross"]) == sum(abs(Decimal(row["market_value"] or 0)) for row in positions)
    for name in ("realized", "unrealized"):
        assert Decimal(last[name]) == sum(Decimal(row[name] or 0) for row in positions)
    assert service.get("/v1/history", currency="SEK", **when) == []


def test_a_moment_of_a_live_day_keeps_up_with_the_journal(tmp_path):
    with recording(tmp_path) as service:
        for match in (1, 2):
            service.say(*ouch.trade(f"T{match}", "B", 100, "10", match))
            (position,) = service.get("/v1/positions", at="2200-01-01T00:00:00Z")
            assert position["net"] == 100 * match


def test_any_token_of_a_chain_finds_it(service):
    for parameters in ({"token": ODD_TOKEN}, {"token": "Second"}, {"search": "ECON"}, {"search": "=1+1"}):
        assert [row["tokens"] for row in service.get("/v1/orders", **parameters)] == [[ODD_TOKEN, "Second"]]
        assert [row["exec_id"] for row in service.get("/v1/executions", **parameters)] == ["7"]
    fill = service.get("/v1/executions")[0]
    assert fill in service.get("/v1/executions", search=fill["exec_id"])
    assert service.get("/v1/orders", token="second") == []
    assert service.get("/v1/orders", session="another") == []


def test_live_stands_for_every_status_that_can_still_trade(service):
    statuses = {row["status"] for row in service.get("/v1/orders", status="live")}
    assert statuses == {"open", "partially_filled"}


def test_a_story_has_the_chains_events_with_their_raw_messages(service):
    story = service.get("/v1/story", token=ODD_TOKEN)
    assert [event["type"] for event in story] == [
        "order_accepted",
        "order_replaced",
        "order_executed",
        "anomaly",
    ]
    assert [bytes.fromhex(event["raw"]) for event in story] == service.venue.messages[-4:]
    assert [event for page in service.pages("/v1/story", token="Second", limit=3) for event in page] == story


def test_a_past_day_and_a_moment_in_it_are_read_from_the_journal(service):
    assert [row["executed"] for row in service.get("/v1/orders", day=DAY)] == [40]
    assert [row["executed"] for row in service.get("/v1/orders", day=DAY, at="10:00:00.5")] == [0]
    story = service.get("/v1/story", token="OLD1", day=DAY, at="10:00:00.5")
    assert [event["type"] for event in story] == ["order_accepted"]
    assert service.get("/v1/status")["days"][0] == DAY


def test_venue_text_cannot_become_a_formula_in_csv(service):
    response = service.http.get("/v1/orders", params={"format": "csv", "token": "Second"})
    (row,) = csv.DictReader(io.StringIO(response.text))
    assert response.headers["content-type"].startswith("text/csv")
    assert (row["symbol"], row["order_id"], row["executed"]) == ("'=1+1", ODD_TOKEN, "30")


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/orders?sybmol=AAPL", 400, "no parameter 'sybmol'"),
        ("/v1/positions?session=port", 400, "no parameter 'session'"),
        ("/v1/orders?firm=A&firm=B", 400, "given twice"),
        ("/v1/orders?limit=0", 400, "limit is not valid"),
        ("/v1/orders?limit=many", 400, "limit is not valid"),
        ("/v1/orders?page=-1.0", 400, "page is not valid"),
        ("/v1/orders?format=xml", 400, "format is not valid"),
        ("/v1/orders?status=done", 400, "status takes one of"),
        ("/v1/alerts?severity=grave", 400, "`info`, `warning` or `critical`"),
        ("/v1/orders?day=yesterday", 400, "YYYY-MM-DD"),
        ("/v1/orders?at=noon", 400, "'noon' is neither a time of day"),
        ("/v1/orders?at=2026-03-17T10:00:00", 400, "the time 2026-03-17T10:00:00 has a date but no offset"),
        ("/v1/orders?day=2001-01-01", 404, f"its days run from {DAY}"),
        ("/v1/story", 400, "?token="),
        ("/v1/story?token=NONE", 404, "no order with the token 'NONE'"),
        ("/console/nothing.js", 404, "no such file"),
        ("/v2/orders", 404, "Not Found"),
    ],
)
def test_a_bad_request_is_told_its_cause(service, path, status, cause):
    response = service.http.get(path)
    assert response.status_code == status
    assert cause in response.json()["detail"]


def test_answers_fit_the_openapi_document(service):
    document = service.get("/schema/openapi.json")
    for path, parameters in [
        *((f"/v1/{kind}", {}) for kind in [*KINDS, "history", "status"]),
        ("/v1/story", {"token": "Second"}),
    ]:
        schema = document["paths"][path]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        validator = jsonschema.Draft202012Validator(schema | {"components": document["components"]})
        validator.validate(service.get(path, **parameters))
        assert not validator.is_valid([{"unheard_of": 1}])
    assert {"symbol", "limit"} <= {
        each["name"] for each in document["paths"]["/v1/orders"]["get"]["parameters"]
    }
    assert "text/event-stream" in document["paths"]["/v1/events"]["get"]["responses"]["200"]["content"]
    assert "requestBody" in document["paths"]["/v1/sessions/{name}/messages"]["post"]
