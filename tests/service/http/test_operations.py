import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from tests.support import ouch
from tests.support.processes import wait_until

from .harness import recording

ROOT = Path(__file__).parents[3]
NAME = re.compile(r"ordertrail_[a-z_]+")


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    limits = {"FIRM": {"buy": 1_000, "net_shares": 100}}
    with recording(tmp_path_factory.mktemp("operations"), limits=limits) as service:
        service.say(*ouch.trade("A", "B", 75, "10", 1), *ouch.trade("B", "S", 20, "10", 2, symbol="WXYZ"))
        yield service


def test_metrics_follow_the_books_and_the_line(service):
    assert service.metric("ordertrail_messages_total", session="port") == len(service.venue.messages)
    assert service.metric("ordertrail_role", role="primary") == 1
    assert service.metric("ordertrail_commit_seconds_count") > 0
    assert service.metric("ordertrail_limit_use_ratio", firm="FIRM", measure="buy") == 0.75
    assert service.metric("ordertrail_limit_use_ratio", firm="FIRM", measure="net_shares") == 0.75
    assert service.metric("ordertrail_gaps", session="port", state="open") == 0

    venue = service.venue
    venue.stop()
    venue.port.mirrors[0].rewinds_to = venue.release(10) - 2
    venue.start()
    wait_until(lambda: service.metric("ordertrail_gaps", session="port", state="open") == 1, "the gap")
    assert service.metric("ordertrail_session_complete", session="port") == 0
    assert service.metric("ordertrail_reconnects_total", session="port") >= 1
    venue.port.mirrors[0].rewinds_to = 1
    venue.cut()
    wait_until(lambda: service.metric("ordertrail_session_complete", session="port") == 1, "the gap to close")


def test_readiness_fails_while_the_journal_cannot_be_written(service):
    assert service.get("/readyz") == {"ready": True, "role": "primary", "problem": None}
    with closing(sqlite3.connect(service.journal, isolation_level=None, timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        service.venue.release(5)
        wait_until(lambda: service.http.get("/readyz").status_code == 503, "readiness to fail")
        assert service.http.get("/healthz").status_code == 200
        assert service.metric("ordertrail_journal_up") == 0
        assert service.metric("ordertrail_lag_seconds") > 0
        assert service.get("/v1/status")["problem"]
        assert service.get("/v1/sessions")[0]["messages"] == len(service.venue.messages) - 5
    wait_until(lambda: service.http.get("/readyz").status_code == 200, "readiness to return")
    service.catch_up()


def test_the_alert_rules_and_the_manual_name_the_metrics_that_exist(service):
    exposed = set(re.findall(rf"# TYPE ({NAME.pattern})", service.http.get("/metrics").text))
    exposed = {name for name in exposed if not name.endswith("_created")}
    groups = yaml.safe_load((ROOT / "deploy/prometheus-alerts.yml").read_text())["groups"]
    rules = [rule for group in groups for rule in group["rules"]]
    manual = (ROOT / "docs/metrics.md").read_text()
    assert {name.removesuffix("_bucket") for rule in rules for name in NAME.findall(rule["expr"])} <= exposed
    assert set(NAME.findall(manual)) == exposed
    assert set(re.findall(r"Ordertrail[A-Z]\w+", manual)) == {rule["alert"] for rule in rules}
