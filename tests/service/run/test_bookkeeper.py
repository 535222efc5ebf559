"""Openings, limits, adjustments and marks through a running service."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.http.harness import BEARER, TOKEN, recording
from tests.support.ouch import accepted, executed, trade
from tests.support.processes import ordertrail, rows, wait_until

WHO = {"session": "port", "by": "ann", "reason": "a call"}
FILL = WHO | {"kind": "fill", "exec_id": "7", "symbol": "ABCD", "side": "buy", "quantity": 50, "price": "11"}


def post(service, path, body):
    return service.http.post(path, json=body, headers=BEARER)


def test_a_missing_opening_file_is_an_alert_and_incomplete_until_it_is_loaded(tmp_path):
    with recording(tmp_path, opening_positions="opening-{day}.csv") as service:
        service.say(*trade("A", "S", 100, "45", 1, symbol="BF.B"))
        (alert,) = wait_until(lambda: service.get("/v1/alerts"), "the alert")
        assert alert["kind"] == "opening_positions_missing"
        assert [row["complete"] for row in service.get("/v1/positions")] == [False]
        assert service.metric("ordertrail_alerts_total", kind=alert["kind"], severity="critical") == 1
        assert service.metric("ordertrail_alerts_total", kind="alert", severity="critical") == 0
        (tmp_path / f"opening-{alert['day']}.csv").write_text("firm,symbol,net,avg_cost\nfirm,BF B,300,40\n")
        service.process.send_signal(signal.SIGHUP)
        (row,) = wait_until(lambda: [r for r in service.get("/v1/positions") if r["complete"]], "the file")
        assert (row["symbol"], row["net"], row["realized"]) == ("BF.B", 200, "500.0000")


def test_a_breach_is_logged_behind_any_number_of_routine_alerts_whatever_the_firms_case(tmp_path):
    limits = {"abcd": {"buy": 100_000_000}}
    with recording(tmp_path, session={"firm": "abcd"}, limits=limits) as service:
        service.say(*(m for n in range(50) for m in trade(f"T{n}", "B", 200_000, "10", n, firm="")))
        wait_until(lambda: service.metric("ordertrail_alerts_total", kind="alert") == 1, "the breach")
        assert service.metric("ordertrail_alerts_total", kind="blockbuster") == 50
        logged = [line["kind"] for line in service.logged() if line["event"] == "alert"]
        assert "alert" in logged
        assert "firm_without_limits" not in logged


def check_entries(service, tmp_path):
    service.say(accepted("A", shares=500), executed("A", 100, "10", 1))
    with service.events() as take, ThreadPoolExecutor() as pool:
        answers = list(pool.map(lambda _: post(service, "/v1/adjustments", FILL), range(4)))
        assert sorted((each.status_code, each.json()["repeated"]) for each in answers)[:2] == [
            (202, False),
            (202, True),
        ]
        assert take(1)[0]["execution"]["source"] == "manual"
    who = ("--session", "port", "--by", "bob", "--reason", "=1+1", "--url", service.url)
    env = {"ORDERTRAIL_TOKEN": TOKEN}
    ordertrail("adjust", "correct", "--exec-id", 1, "--price", "9", *who, env=env)
    assert "newest are" in ordertrail("adjust", "break", "--exec-id", 5, *who, env=env, status=2).stderr
    assert post(service, "/v1/marks", {"marks": {"abcd": "12"}}).status_code == 202
    for bad in (
        {"quantity": 0},
        {"price": "-1"},
        {"by": " "},
        {"session": "none"},
        {"day": "2026-02-30"},
        {"x": 1},
    ):
        assert post(service, "/v1/adjustments", FILL | {"exec_id": "8"} | bad).status_code == 400
    assert post(service, "/v1/marks", {"marks": {"ABCD": "0"}}).status_code == 400
    assert service.http.post("/v1/adjustments", json=FILL).status_code == 401
    assert [event["type"] for event in service.get("/v1/story", token="A")][-1] == "trade_corrected"
    positions, listed = service.get("/v1/positions"), service.get("/v1/adjustments")
    assert [(row["net"], row["unrealized"]) for row in positions] == [(150, "350.0000")]
    assert [(row["kind"], row["by"]) for row in listed] == [("fill", "ann"), ("correct", "bob")]
    service.kill()
    ordertrail("copy", service.journal, tmp_path / "copy.db")
    for journal in (service.journal, tmp_path / "copy.db"):
        assert (rows("positions", journal), rows("adjustments", journal)) == (positions, listed)


def test_adjustments_and_marks_are_durable_and_count_once(tmp_path):
    with recording(tmp_path) as service:
        flags = (
            "--session",
            "port",
            "--exec-id",
            1,
            "--by",
            "a",
            "--reason",
            "b",
            "--journal",
            service.journal,
        )
        assert "use --url" in ordertrail("adjust", "break", *flags, status=2).stderr
        check_entries(service, tmp_path)


@pytest.mark.kafka
def test_adjustments_and_marks_on_kafka(tmp_path, kafka_location):
    with recording(tmp_path, journal=kafka_location) as service:
        service.wait_for_link("connected")
        check_entries(service, tmp_path)
