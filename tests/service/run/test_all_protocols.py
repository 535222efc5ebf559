"""One real service records every Soup protocol at once."""

import random
from contextlib import ExitStack

from ordertrail.service.simulator.dialects import DIALECTS
from tests.support.processes import ordertrail, rows, running, wait_until
from tests.support.venue import Venue, write_config


def test_every_protocol_through_line_cuts_and_a_sigkill(tmp_path):
    journal, log, luck = tmp_path / "ordertrail.db", tmp_path / "log", random.Random(4)

    def trade_through_cuts():
        for _ in range(3):
            logins = [len(venue.logins) for venue in venues]
            for venue in venues:
                venue.release(luck.randint(100, 300))
                venue.cut()
                venue.release(luck.randint(1, 50))
            wait_until(lambda before=logins: all(map(has_logged_in_since, venues, before)), "new logins")

    def has_logged_in_since(venue, before):
        return len(venue.logins) > before

    with ExitStack() as stack:
        venues = [
            stack.enter_context(Venue(protocol, name=protocol, firm=f"FRM{letter}", mirrors=2))
            for protocol, letter in zip(DIALECTS, "ABCDEF", strict=True)
        ]
        for venue in venues:
            venue.port.mirrors[1].repeats = 5
        config = write_config(tmp_path, {venue.name: venue.settings() for venue in venues})
        with running("run", config, log=log, env=Venue.env):
            trade_through_cuts()
            for venue in venues:
                venue.wait_until_recorded(journal)
            for venue in venues:
                venue.release(500)
        at_kill = [len(venue.logins) for venue in venues]
        for venue in venues:
            venue.release(200)
        with running("run", config, log=log, env=Venue.env):
            trade_through_cuts()
            for venue in venues:
                venue.end_session()
            for venue in venues:
                venue.wait_until_recorded(journal)

    for venue, logins in zip(venues, at_kill, strict=True):
        assert venue.logins[logins][2] > 300, "it started over, rather than resume"
        assert venue.differences(journal) == []
    sessions = rows("sessions", journal)
    assert [(row["complete"], row["ended"], row["anomalies"]) for row in sessions] == [(True, True, 0)] * len(
        venues
    )
    assert ordertrail("verify", "--journal", journal).stdout.endswith("ok\n")
