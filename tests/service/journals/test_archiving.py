"""`ordertrail archive`, on both back ends."""

import asyncio
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import RecordsToDelete
from httpx_sse import connect_sse

from ordertrail.events.fold import views
from ordertrail.events.journal import records
from ordertrail.events.journal.batches import JournalDamaged
from ordertrail.events.journal.records import HaltSet
from ordertrail.recovery.cuts import Cutter, NoCut
from ordertrail.recovery.journal import Elsewhere
from ordertrail.recovery.replay import UnknownCursor, load_day, resume
from ordertrail.recovery.verify import verify_journal
from ordertrail.service.cli import archive as cli
from ordertrail.service.client import subscribe
from ordertrail.service.errors import UnusableInput
from ordertrail.service.journals import archiving, open_journal
from ordertrail.service.journals.committing import writing as recording
from ordertrail.service.journals.copying import copy_journal
from ordertrail.service.journals.snapshots import SnapshotFolder
from tests.events.protocols import support
from tests.kafka.journals import administer, committed_records, mirrored, topic_of, topic_records
from tests.service.http.harness import first_ids
from tests.support.desk import Desk
from tests.support.ouch import accepted, trade
from tests.support.processes import ordertrail, rows, running, wait_until
from tests.support.serving import serving
from tests.support.venue import Venue

DAYS = MON, TUE, WED, THU, FRI = [f"2020-03-{day:02}" for day in range(2, 7)]
ON_BOTH = ["sqlite", pytest.param("kafka", marks=pytest.mark.kafka)]


@contextmanager
def writing(location):
    with open_journal(str(location), write=True) as journal:
        journal.acquire()
        yield journal


def record(location, days, ports=("a", "b"), trades=1):
    """The ports begin each day by turns, so each day overlaps the next, as under `run`."""
    with writing(location) as journal:
        for day in days:
            for port in ports:
                desk = Desk(journal=journal, session=port, day=day, venue_session=day)
                fills = (message for n in range(trades) for message in trade(f"T{n}", "B", 100, "10", n + 1))
                desk.receive(*fills, accepted("LEFT"))
                desk.record(records.Ended)
    return str(location)


def contents(location):
    """For each day its orders, its positions and its events. The journal must verify."""
    with open_journal(str(location)) as journal:
        assert verify_journal(journal, SnapshotFolder(journal.snapshot_folder)).findings == []
        catalog = journal.catalog()
        fold, _ = resume(journal, None, None)
        events = [event for batch in fold.events(catalog.head) for event in batch]
        assert {event.day for event in events} == catalog.days.keys()
        days = (load_day(journal, catalog, day) for day in catalog.days)
        return {
            day.day: (
                [*views.order_rows(day), *views.position_rows(day)],
                [e for e in events if e.day == day.day],
            )
            for day in days
        }


def part(whole, days):
    return {day: whole[day] for day in days}


def archive(journal, before, to, *more, status=0):
    return ordertrail(
        "archive", "--before", before, "--to", to, "--journal", journal, *more, status=status
    ).stderr


def archive_here(location, before, to):
    with writing(location) as journal, writing(to) as target:
        archiving.archive_days(
            journal, target, Cutter(journal, None, "2021-01-01").cut(before), lambda *_: None
        )


def copy_here(location, to):
    with open_journal(str(location)) as journal, open_journal(str(to), write=True) as target:
        copy_journal(journal, target, lambda *_: None)
    return str(to)


@pytest.fixture(params=ON_BOTH)
def location(request, tmp_path):
    return (
        request.getfixturevalue("kafka_location") if request.param == "kafka" else str(tmp_path / "live.db")
    )


@pytest.fixture
def old(tmp_path):
    return str(tmp_path / "old.db")


@pytest.fixture
def live(tmp_path):
    return record(tmp_path / "live.db", DAYS)


def test_days_move_in_instalments_and_recording_goes_on(location, old, tmp_path):
    whole = contents(record(location, DAYS))
    told = archive(location, TUE, old)
    assert all(words in told for words in ("Copying", "Verifying", "Archived 1 day", "keeps 4 days"))
    assert (contents(old), contents(location)) == (part(whole, [MON]), part(whole, DAYS[1:]))
    archive(location, THU, old)
    assert (contents(old), contents(location)) == (part(whole, DAYS[:3]), part(whole, DAYS[3:]))
    assert "Nothing to archive" in archive(location, THU, old)

    with Venue(name="a") as venue:
        venue.release(20)
        config = venue.write_config(tmp_path, journal=location)
        with running("run", config, log=tmp_path / "log", env=venue.env) as service:
            venue.wait_until_recorded(location)
            assert "another process is writing" in archive(location, FRI, old, status=2)
            service.terminate()
            service.wait()
    assert len(contents(location)) == 3
    archive_here(location, FRI, old)
    assert contents(old) == part(whole, DAYS[:4])


def test_what_was_archived_is_refused_with_the_archives_name(live, old, tmp_path):
    whole = contents(live)
    archive_here(live, WED, old)
    with Venue() as venue:
        stream = venue.write_stream(tmp_path / "day.stream")
    (tmp_path / "opening.csv").write_text("symbol,net,avg_cost\nABCD,1,10\n")
    for command in (
        ("positions", "--day", TUE),
        ("events", "--day", MON),
        ("events", "--after", whole[MON][1][0].id),
        ("events", "--after", whole[TUE][1][-1].id),
        ("import", stream, "--protocol", "ouch-4.2", "--session", "c", "--day", TUE),
        ("load-positions", tmp_path / "opening.csv", "--day", "2020-02-28"),
        ("orders", "--day", TUE, "--journal", record(tmp_path / "other.db", [TUE], ["c"])),
    ):
        assert f"archived to {old}" in ordertrail(*command, "--journal", live, status=2).stderr
    assert len(rows("orders", live, "--journal", old, "--day", TUE)) == 4
    assert live in ordertrail("orders", "--journal", old, "--day", WED, status=2).stderr
    late = ("import", stream, "--protocol", "ouch-4.2", "--session", "c", "--day", TUE, "--journal", old)
    assert "is an archive" in ordertrail(*late, status=2).stderr
    assert contents(old) | contents(live) == whole


def test_every_cursor_resumes_on_its_own_side_and_is_refused_on_the_other(live, old):
    archive_here(live, WED, old)
    for here, there in ((live, old), (old, live)):
        ids = [event["id"] for event in rows("events", here)]
        with open_journal(here) as journal, open_journal(there) as other:
            for at, cursor in enumerate(ids):
                fold, rest = resume(journal, None, cursor)
                rest += [event for batch in fold.events(fold.catalog.head) for event in batch]
                assert [event.id for event in rest] == ids[at + 1 :]
                with pytest.raises(UnknownCursor, match=here):
                    resume(other, None, cursor)


def test_a_service_that_reads_meanwhile_follows_the_change(location, old, tmp_path):
    whole = contents(record(location, DAYS[:3]))
    with serving(location, tmp_path) as (_, http):
        assert len(http.get("/v1/orders", params={"day": MON}).json()) == 4
        archive_here(location, TUE, old)
        wait_until(lambda: http.get("/v1/status").json()["days"] == [TUE, WED], "the days to change")
        refused = http.get("/v1/orders", params={"day": MON})
        assert (refused.status_code, old in refused.json()["detail"]) == (404, True)
        assert len(http.get("/v1/story", params={"day": TUE, "token": "T0"}).json()) == 4
        record(location, [THU])
        ids = [event["id"] for event in rows("events", location)]
        with connect_sse(http, "GET", "/v1/events?after=start") as source:
            frames = source.iter_sse()
            assert [next(frames).id for _ in ids] == ids
            start = source.response.headers["ordertrail-cursor"]
        assert asyncio.run(first_ids(subscribe(str(http.base_url), start), 1)) == ids[:1]
        for event in (whole[MON][1][0], whole[MON][1][-1]):
            with pytest.raises(UnknownCursor, match=old):
                asyncio.run(first_ids(subscribe(str(http.base_url), event.id), 1))


def test_a_reader_that_is_left_behind_is_told_of_the_archive(location, old):
    with open_journal(record(location, DAYS[:2])) as reader:
        catalog = reader.catalog()
        archive_here(location, TUE, old)
        with pytest.raises(Elsewhere, match=old):
            load_day(reader, catalog, MON)
        assert len(list(views.order_rows(load_day(reader, catalog, TUE)))) == 4


def test_space_and_snapshots_are_freed(old, tmp_path):
    live = record(tmp_path / "live.db", DAYS, ["a"], trades=1_000)
    size = os.path.getsize(live)
    with open_journal(live) as journal:
        snapshots = SnapshotFolder(journal.snapshot_folder)
        for day in (THU, FRI):
            snapshots.save(load_day(journal, journal.catalog(), day))
        archive_here(live, FRI, old)
        assert os.path.getsize(live) + os.path.getsize(f"{live}-wal") < size / 3
    assert [day for day, _ in snapshots.listing()] == [FRI]
    assert "1 day and 1 snapshot" in ordertrail("verify", "--journal", live).stdout


def test_an_archive_is_read_without_writing_beside_it(live, old):
    for before in (TUE, WED):
        archive_here(live, before, old)
        with open_journal(old) as reader:
            assert max(reader.catalog().days) < before
            assert not Path(f"{old}-shm").exists()


def test_a_late_import_is_answered_with_days_that_work(old, tmp_path):
    live = record(tmp_path / "live.db", [MON, TUE, WED, THU], ["a"])
    record(live, [TUE], ["late"])
    whole = contents(record(live, [FRI], ["a"]))
    for day in (WED, THU):
        assert f"--before {TUE} or --before {FRI} would work" in archive(live, day, old, status=2)
    assert not Path(old).exists()
    archive(live, FRI, old)
    assert contents(old) | contents(live) == whole


def test_the_newest_day_and_a_ports_lasting_orders_stay(live, old):
    assert f"newest day must stay, as the next one inherits from it; --before {FRI}" in archive(
        live, "2020-04-01", old, status=2
    )
    with writing(live) as journal:
        Desk("rash-1.1", journal, "rash", day=FRI).receive(support.accepted(time_in_force=99_964))
    record(live, ["2020-03-09"])
    assert "1 good-till-cancel order (add --retire rash" in archive(live, "2020-03-09", old, status=2)
    archive(live, "2020-03-09", old, "--retire", "rash")


def test_marks_that_were_loaded_ahead_do_not_let_the_last_close_leave(live, old):
    with recording(live, "") as recorder:
        recorder.set_marks("2020-03-09", {"ABCD": 1}, 0)
    assert f"--before {FRI} would work" in archive(live, "2020-03-09", old, status=2)


def test_a_day_cannot_begin_to_carry_from_an_archived_one_and_says_so(live, old):
    archive_here(live, FRI, old)
    with recording(live, "") as recorder:
        recorder.carry_into(FRI, 0)
    reasons = {reason for row in rows("sessions", live) for reason in row["incomplete_because"]}
    assert reasons == {
        "the day before is archived, so its positions cannot be carried; load them from a file"
    }


def test_a_day_that_carried_from_an_archived_one_still_needs_no_opening_file(live, old):
    with recording(live, "") as recorder:
        recorder.carry_into(FRI, 0)
        recorder.submit(FRI, records.OpeningPositionsMissing(0, "the file is being read", is_fault=False))
    archive_here(live, FRI, old)
    with recording(live, "") as recorder:
        recorder.lack_opening_file(FRI, "no such file", 0, is_absent=True)
    assert [(row["net"], row["complete"]) for row in rows("positions", live)] == [(400, True)]


def test_a_halt_is_not_archived_away(live, old):
    with writing(live) as journal:
        Desk(journal=journal, session="stopped", day=FRI).submit(HaltSet(0, "stopped", True))
    record(live, ["2020-03-09"])
    assert "stopped must stay, as it is halted" in archive(live, "2020-03-09", old, status=2)


def test_a_session_that_the_venue_may_still_serve_stays(live):
    record(live, ["2020-03-09"], ["a"])
    with open_journal(live) as journal:
        with pytest.raises(NoCut, match="session of b must stay, as the venue may still serve it"):
            Cutter(journal, None, today="2020-03-09").cut("2020-03-09")
        assert FRI in Cutter(journal, None, today="2020-03-11").cut("2020-03-09").days


def test_a_wrong_destination_is_refused_and_nothing_changes(live, old, tmp_path):
    other = record(tmp_path / "other.db", DAYS[:2], ["c"])
    archive_here(other, TUE, tmp_path / "others.db")
    whole = contents(live)
    for to, cause in (
        (live, "the journal itself"),
        (other, "no archive"),
        (tmp_path / "others.db", "a different journal"),
        (tmp_path / "absent" / "old.db", "folder does not exist"),
    ):
        assert cause in archive(live, WED, to, status=2)
    assert "--before takes a date" in archive(live, "monday", old, status=2)
    assert contents(live) == whole


def test_a_second_archive_takes_over_and_copies_join_them_again(location, old, tmp_path):
    whole, newer = contents(record(location, DAYS)), str(tmp_path / "newer.db")
    archive_here(location, TUE, old)
    archive_here(location, THU, newer)
    assert contents(newer) == part(whole, [TUE, WED])
    with pytest.raises(UnusableInput, match=f"went to {newer}"):
        archive_here(location, FRI, old)
    with pytest.raises(UnusableInput, match="is the archive of"):
        copy_here(location, newer)
    assert contents(copy_here(location, tmp_path / "kept.db")) == part(whole, [THU, FRI])

    joined = copy_here(old, tmp_path / "joined.db")
    with pytest.raises(UnusableInput, match=f"copy {newer} to it first"):
        copy_here(location, joined)
    for each in (newer, location):
        copy_here(each, joined)
    assert contents(joined) == whole
    record(joined, ["2020-03-09"])


@pytest.mark.parametrize("damaged", ["source", "archive"])
def test_nothing_is_deleted_unless_the_copy_reads_back(live, old, damaged):
    def damage(step, *_):
        if step == "Copying":
            with closing(sqlite3.connect(live if damaged == "source" else old)) as database, database:
                database.execute("DELETE FROM batches WHERE number = 2")

    with writing(live) as journal, writing(old) as target:
        before = journal.catalog()
        with pytest.raises(JournalDamaged, match="nothing was deleted"):
            archiving.archive_days(journal, target, Cutter(journal, None, "2021-01-01").cut(WED), damage)
        assert (journal.catalog(), target.catalog().days) == (before, {})
        assert next(journal.read(0, 1)).number == 1


KILLED = """
import os, signal, sys
from ordertrail.service import cli
from ordertrail.service.journals import copying, sqlite

steps = int(sys.argv.pop(1))
copying.COMMIT_BYTES = 4_000

def step(statement="a step"):
    global steps
    if not statement.startswith(("SELECT", "PRAGMA", "ROLLBACK", "BEGIN", "INSERT OR", "--", "\\n")):
        steps -= 1
        if steps < 0:
            os.kill(os.getpid(), signal.SIGKILL)

def before(owner, name):
    method = getattr(owner, name)
    setattr(owner, name, lambda *arguments: step() or method(*arguments))

connect = sqlite.SqliteJournal._connect
def traced(*arguments):
    connection = connect(*arguments)
    connection.set_trace_callback(step)
    return connection

if any(argument.startswith("kafka://") for argument in sys.argv):
    from ordertrail.service.journals import kafka

    before(kafka.KafkaJournal, "set_catalog")
    before(kafka.KafkaJournal, "free_space")
else:
    sqlite.SqliteJournal._connect = traced
cli.main()
"""


def is_killed(after_steps, journal, to):
    arguments = [after_steps, "archive", "--before", WED, "--to", to, "--journal", journal]
    env = os.environ | {"ORDERTRAIL_KAFKA_SESSION_TIMEOUT": "1"}
    result = subprocess.run(
        [sys.executable, "-c", KILLED, *map(str, arguments)], env=env, capture_output=True
    )
    assert result.returncode in (0, -signal.SIGKILL), result.stderr
    return result.returncode != 0


def assert_no_day_is_lost_or_partial(whole, live, old):
    kept, moved = contents(live), {}
    with suppress(UnusableInput):
        moved = contents(old)
    assert moved | kept == kept | moved == whole


def test_a_kill_before_any_write_is_finished_by_running_again(live, tmp_path):
    whole = contents(live)
    for steps in count():
        journal, old = copy_here(live, tmp_path / f"live-{steps}.db"), tmp_path / f"old-{steps}.db"
        if not is_killed(steps, journal, old):
            break
        assert_no_day_is_lost_or_partial(whole, journal, old)
        cli.archive(WED, str(old), journal)
        assert (contents(old), contents(journal)) == (part(whole, DAYS[:2]), part(whole, DAYS[2:]))
        with closing(sqlite3.connect(journal)) as database:
            assert database.execute("SELECT count(*) FROM batches WHERE day = ?", [MON]).fetchone() == (0,)
            assert database.execute("PRAGMA freelist_count").fetchone() == (0,)
    assert steps > 12


@pytest.mark.kafka
def test_kills_between_two_kafka_journals(live, kafka_location):
    whole, journal, old = contents(live), copy_here(live, kafka_location), f"{kafka_location}-old"
    # Each run gets one step further: to the archive's catalog, the journal's, and the freeing.
    for steps in (1, 1, 2):
        assert is_killed(steps, journal, old)
        assert_no_day_is_lost_or_partial(whole, journal, old)
    assert b"1" in [key for key, _, _ in committed_records(journal)]
    assert "nothing was freed" in archive(journal, WED, record(f"{live}-other", [MON], ["c"]), status=2)
    archive(journal, WED, old)
    assert b"1" not in [key for key, _, _ in committed_records(journal)]
    assert (contents(old), contents(journal)) == (part(whole, DAYS[:2]), part(whole, DAYS[2:]))
    assert contents(mirrored(journal, committed_records(journal))) == part(whole, DAYS[2:])


@pytest.mark.kafka
def test_records_lost_to_retention_are_not_taken_for_archived(live, old, kafka_location):
    archive_here(copy_here(live, kafka_location), WED, old)
    offset = topic_records(kafka_location, "journal")[1].offset
    doomed = {TopicPartition(topic_of(kafka_location, "journal"), 0): RecordsToDelete(offset)}
    administer(kafka_location, lambda admin: admin.delete_records(doomed))
    with pytest.raises(UnusableInput, match="start of the journal is gone"):
        contents(kafka_location)


@pytest.mark.kafka
def test_a_standby_that_waited_through_an_archiving_records_on(live, old, kafka_location, tmp_path):
    copy_here(live, kafka_location)
    with Venue(name="a") as venue, writing(kafka_location) as journal, writing(old) as target:
        log, config = tmp_path / "log", venue.write_config(tmp_path, journal=kafka_location)
        with running("run", config, log=log, env=venue.env):
            wait_until(lambda: "standing by" in log.read_text(), "the standby")
            archiving.archive_days(
                journal, target, Cutter(journal, None, "2021-01-01").cut(THU), lambda *_: None
            )
            journal.release()
            venue.release(20)
            venue.wait_until_recorded(kafka_location)
    assert sorted(contents(kafka_location))[:-1] == [THU, FRI]
    assert "Traceback" not in log.read_text()
