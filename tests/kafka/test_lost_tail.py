"""A broker that loses the end of a topic, as a lone one does with its power. One restart serves all."""

import struct
from contextlib import ExitStack

import pytest

from tests.support.processes import running, wait_until

from .journals import published_events, topic_of
from .sites import RECORDING, Site

pytestmark = pytest.mark.kafka

_CONTROL = 0x20


def cut_segment(broker, site, commits, with_marker=True):
    """Keeps this many transactions of the journal topic, the writer's claim being the first."""
    (segment,) = (broker.nodes[0].folder / "data" / f"{topic_of(site.location, 'journal')}-0").glob("*.log")
    data, at, ends = segment.read_bytes(), 0, [0]
    while at < len(data):
        length, attributes = struct.unpack_from(">8xi9xh", data, at)
        if attributes & _CONTROL:
            ends.append(at + 12 + length if with_marker else at)
        at += 12 + length
    segment.write_bytes(data[: ends[commits]])


def snapshots(site, name):
    return sorted((site.folder / f"{name}-snapshots").glob("*/*.snapshot"))


def test_the_books_go_back_with_an_alert_and_the_venues_rewind_makes_them_whole(own_broker, tmp_path):
    with ExitStack() as stack:
        sites = {}
        for name in ("pair", "torn", "emptied", "restarted"):
            (tmp_path / name).mkdir()
            sites[name] = stack.enter_context(Site(own_broker.servers, tmp_path / name))
        pair, torn, emptied, restarted = sites.values()
        primaries = {site: site.start("primary", top={"snapshot_every": 300}) for site in sites.values()}
        primaries[pair].says(RECORDING)
        standby = pair.start("standby").says("standing by")
        for site in sites.values():
            for _ in range(4):
                site.record(100)
        for site in sites.values():
            primaries[site].says("snapshot written")
        before = {site: site.events() for site in sites.values()}
        stale = [path for site in sites.values() for path in snapshots(site, "primary")]
        stale_bytes = {path: path.read_bytes() for path in stale}
        follow = ["events", "--follow", "--after", "start", "--format", "jsonl", "--journal", pair.location]
        follower = stack.enter_context(running(*follow, log=tmp_path / "follow.log"))
        last_id = before[pair][-1]["id"]
        wait_until(lambda: last_id in (tmp_path / "follow.log").read_text(), "the follower to catch up")
        stream = stack.enter_context(primaries[pair].http.stream("GET", "/v1/events"))
        primaries[restarted].stop()

        own_broker.kill()
        cut_segment(own_broker, pair, 3)
        cut_segment(own_broker, torn, 3, with_marker=False)
        cut_segment(own_broker, emptied, 0)
        cut_segment(own_broker, restarted, 3)
        # One has something to write when the broker is back, and the others are at rest.
        emptied.venue.release(50)
        own_broker.start()
        primaries[restarted] = restarted.start("primary")

        for site in sites.values():
            wait_until(lambda site=site: site.alerts("journal_tail_lost"), f"the alert in {site.folder}")
            site.record(100)
            site.assert_books_are_the_venues()
            assert primaries[site].readiness()["ready"]
            # Consumers keep the lost batches' events, and get every event of the journal as it is.
            events = site.events()
            wait_until(lambda s=site, e=events: published_events(s.location)[-1] == e[-1], "the last event")
            kept = [event for event in events if event not in before[site]]
            assert published_events(site.location) == before[site] + kept
            assert site is emptied or kept[0]["alert"]["kind"] == "journal_tail_lost"
        assert not any(path.exists() and path.read_bytes() == stale_bytes[path] for path in stale)

        assert follower.wait(90) == 2
        assert "has lost its tail" in (tmp_path / "follow.log").read_text()
        stream.read()
        refusal = primaries[pair].http.get("/v1/events", headers={"Last-Event-ID": last_id})
        assert "has no event with the id" in refusal.text

        orders = len(pair.rows("order"))
        for service in (primaries[pair], standby):
            wait_until(lambda s=service: s.readiness()["ready"], "both to be ready")
            path = "/v1/orders?limit=1000"
            wait_until(
                lambda s=service, p=path: s.http.get(p).text.count('"order_id"') == orders, "its books"
            )
        writer, other = sorted([primaries[pair], standby], key=lambda each: each.readiness()["role"])
        writer.stop()
        other.becomes_ready("primary")
        pair.record(100)
        for site in sites.values():
            (alert,) = site.alerts("journal_tail_lost")
            assert alert["severity"] == "critical"
