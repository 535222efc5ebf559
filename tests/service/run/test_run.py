"""The real process, on real sockets."""

import random
import resource
import signal
import time

import pytest

from ordertrail.events.journal.records import Received
from ordertrail.service.errors import UnusableInput
from ordertrail.service.journals import open_journal
from tests.support.processes import ordertrail, rows, running, wait_until
from tests.support.venue import Venue


def journaled(path):
    """Each venue message with its number, in the journal's order."""
    try:
        with open_journal(str(path)) as journal:
            runs = [
                r
                for b in journal.read(0, journal.catalog().head)
                for r in b.records()
                if isinstance(r, Received)
            ]
    except UnusableInput:
        return []
    return [numbered for run in runs for numbered in enumerate(run.messages, run.first)]


def without_ids(journal):
    return [{**event, "id": None} for event in rows("events", journal)]


@pytest.fixture
def venue():
    with Venue(mirrors=2) as venue:
        yield venue


@pytest.fixture
def service(venue, tmp_path):
    def start(**config):
        return running("run", venue.write_config(tmp_path, **config), log=tmp_path / "log", env=venue.env)

    return start


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "ordertrail.db"


def test_twenty_five_sigkills_at_random_moments_lose_and_double_nothing(venue, service, journal, tmp_path):
    chance = random.Random(2)
    for _ in range(25):
        logins = len(venue.logins)
        with service(snapshot_every=2_000):
            if chance.random() < 0.9:
                wait_until(lambda: len(venue.logins) > logins, "a login")  # noqa: B023
            for _ in range(chance.randrange(1, 12)):
                venue.release(chance.randrange(1, 120))
                time.sleep(chance.random() / 200)
    venue.end_day()
    for each in (journal, tmp_path / "undisturbed.db"):
        with service(journal=each):
            venue.wait_until_recorded(each)
    assert len({sequence for _, _, sequence in venue.logins}) >= 10
    assert journaled(journal) == journaled(tmp_path / "undisturbed.db") == list(enumerate(venue.messages, 1))
    assert without_ids(journal) == without_ids(tmp_path / "undisturbed.db")
    assert venue.differences(journal) == []
    ordertrail("verify", "--journal", journal)


def test_it_runs_across_end_of_session_keeps_the_password_out_and_stops_with_zero(
    venue, service, journal, tmp_path
):
    with service() as process:
        venue.release(200)
        venue.wait_until_recorded(journal)
        venue.end_session()
        wait_until(lambda: "ended the session" in (tmp_path / "log").read_text(), "End of Session")
        venue.next_session()
        venue.release(50)
        venue.wait_until_recorded(journal)
        process.terminate()
        assert process.wait() == 0
    assert [(row["venue_session"], row["complete"]) for row in rows("sessions", journal)] == [
        ("DAY1", True),
        ("DAY2", True),
    ]
    (password,) = venue.env.values()
    assert not [
        path for path in tmp_path.iterdir() if path.is_file() and password.encode() in path.read_bytes()
    ]


def test_a_gap_is_filled_from_the_mirror(venue, service, journal):
    venue.release(99)
    with service():
        venue.wait_until_recorded(journal)
    venue.release(50)
    venue.port.mirrors[0].rewinds_to = 110
    with service():
        venue.wait_until_recorded(journal)
    gaps = [
        (event["type"], event["gap"]["first"], event["gap"]["last"])
        for event in rows("events", journal)
        if "gap" in event
    ]
    assert gaps == [("gap_opened", 101, 109), ("gap_closed", 101, 109)]
    assert venue.differences(journal) == []


def test_a_second_writer_is_refused(venue, service, journal, tmp_path):
    with service():
        venue.wait_until_recorded(journal)
        assert "one writer" in ordertrail("run", tmp_path / "ordertrail.toml", env=venue.env, status=2).stderr
    assert len(venue.logins) == 1


def test_a_full_disk_shows_nothing_unwritten_and_recording_resumes_by_itself(
    venue, service, journal, tmp_path
):
    with service() as process:
        venue.release(500)
        venue.wait_until_recorded(journal)
        # The kernel now refuses to let any of the process's files grow, as on a full disk.
        size = journal.with_name("ordertrail.db-wal").stat().st_size
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
        venue.release(500)
        wait_until(lambda: "the journal cannot be written" in (tmp_path / "log").read_text(), "the complaint")
        assert rows("sessions", journal)[0]["messages"] == 501
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        venue.wait_until_recorded(journal)
    assert len(venue.logins) == 1
    assert venue.differences(journal) == []


def test_sighup_reloads_limits_and_opening_positions_and_survives_a_bad_file(
    venue, service, journal, tmp_path
):
    def kinds():
        return [row["kind"] for row in rows("alerts", journal) if row["kind"].endswith(("alert", "fallback"))]

    def settings(buy):
        return {"limits": {"SIMU": {"buy": buy}}, "opening_positions": "opening-{day}.csv"}

    venue.release(300)
    with service(**settings(1)) as process:
        venue.wait_until_recorded(journal)
        assert kinds() == ["pre_alert", "alert"]
        (tmp_path / "ordertrail.toml").write_text("not toml")
        process.send_signal(signal.SIGHUP)
        wait_until(lambda: "not reloaded" in (tmp_path / "log").read_text(), "the refusal")
        day = rows("sessions", journal)[0]["day"]
        (tmp_path / f"opening-{day}.csv").write_text("firm,symbol,net,avg_cost\nSIMU,HELD,-70,3.25\n")
        venue.write_config(tmp_path, **settings(10**12))
        process.send_signal(signal.SIGHUP)
        wait_until(lambda: rows("positions", journal, "--symbol", "HELD"), "the opening position")
    assert kinds()[2:] == ["alert_fallback", "pre_alert_fallback"]
    assert rows("alerts", journal) == rows("alerts", journal, "--no-snapshot")


def test_it_writes_snapshots_that_verify_and_restarts_from_them(venue, service, journal, tmp_path):
    venue.release(1_000)
    with service(snapshot_every=500):
        wait_until(lambda: "snapshot written" in (tmp_path / "log").read_text(), "a snapshot")
    venue.release(100)
    with service():
        venue.wait_until_recorded(journal)
    assert "1 snapshot" in ordertrail("verify", "--journal", journal).stdout
    assert venue.differences(journal) == []
