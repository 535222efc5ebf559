import pytest

from tests.support.ouch import cancel, enter
from tests.support.processes import wait_until
from tests.support.venue import Venue

from .journals import servers_of
from .sites import RECORDING, Site

pytestmark = pytest.mark.kafka

TOKEN = "a-token-for-tests"
LIMITS = {"limits": {"FIRM": {"open_value": 2_000, "enforce": True}}}


def post(service, verb, body=None):
    headers = {"Authorization": f"Bearer {TOKEN}"}
    return service.http.post(f"/v1/sessions/sends/{verb}", json=body, headers=headers).status_code


def port_of(service):
    return service.http.get("/v1/status").json()["sessions"][1]


def test_a_halt_and_what_a_limit_has_counted_hold_across_a_failover(kafka_location, tmp_path):
    with Site(servers_of(kafka_location), tmp_path) as site, Venue(name="sends", firm="FIRM") as venue:
        options = {"env": {"ORDERTRAIL_TOKEN": TOKEN}, "top": LIMITS}
        options["others"] = {"sends": venue.settings(send=True)}
        primary = site.start("primary", **options).says(RECORDING)
        standby = site.start("standby", **options).says("standing by")
        wait_until(lambda: port_of(primary)["state"] == "connected", "a login")
        assert [post(primary, "messages", enter(token)) for token in "ABC"] == [202, 202, 422]
        assert (post(standby, "halt"), post(primary, "halt")) == (503, 202)
        wait_until(lambda: port_of(standby)["halted"], "the standby to show the halt")

        primary.stop()
        wait_until(lambda: port_of(standby)["state"] == "connected", "the standby to take over")
        assert post(standby, "messages", enter("C", shares=1)) == 409
        assert post(standby, "messages", cancel("A", 50)) == 202
        assert post(standby, "resume") == 202
        wait_until(lambda: sum(row["open"] for row in site.rows("order")) == 150, "the cancel's answer")
        assert [post(standby, "messages", enter("C", shares=shares)) for shares in (51, 50)] == [422, 202]
