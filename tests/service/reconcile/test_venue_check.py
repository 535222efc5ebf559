import pytest

from ordertrail.events.journal.records import Received
from ordertrail.service.errors import UnusableInput
from ordertrail.service.journals import open_journal
from ordertrail.service.reconcile import venue_check
from ordertrail.service.reconcile.venue_check import verify_against_venue
from tests.support.desk import Desk
from tests.support.processes import ordertrail
from tests.support.venue import Venue, write_config

CTCI = {"protocol": "ctci", "addresses": ["127.0.0.1:9"], "logon_id": "ABCD", "stations": {"1": "ABCDN2"}}


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setattr(venue_check, "CATCH_UP_SECONDS", 0)
    for name, value in Venue.env.items():
        monkeypatch.setenv(name, value)


def record(folder, runs, protocol="ouch-4.2"):
    desk = Desk(protocol)
    for first, messages in runs.items():
        desk.record(Received, first, messages)
    with open_journal(str(folder / "ordertrail.db"), write=True) as journal:
        journal.acquire()
        journal.append(desk.journal.batches, desk.journal.catalog())


@pytest.mark.parametrize("protocol", ["ouch-4.2", "ouch-2.0"])
def test_a_faithful_journal_passes_and_nothing_is_sent_or_written(tmp_path, protocol):
    with Venue(protocol, mirrors=2) as venue:
        total = venue.release(200)
        record(tmp_path, {1: venue.messages}, protocol)
        before = (tmp_path / "ordertrail.db").read_bytes()
        result = ordertrail("verify", "--against-venue", venue.write_config(tmp_path), env=venue.env)
        assert f"compared {total} messages" in result.stdout
        assert (venue.logins, venue.received) == ([(1, "DAY1", 1)], [])
        assert (tmp_path / "ordertrail.db").read_bytes() == before


def test_a_changed_byte_and_missing_messages_are_named(tmp_path):
    with Venue() as venue:
        venue.release(49)
        held = list(venue.messages)
        held[6] = held[6][:8] + bytes([held[6][8] ^ 1]) + held[6][9:]
        record(tmp_path, {1: held[:20], 24: held[23:49]})
        changed, lacking = verify_against_venue(venue.write_config(tmp_path))
    assert changed.startswith("port: message 7 differs from byte 8")
    assert lacking == "port: the journal lacks 4 messages: 21 to 23, 50"


def test_messages_that_no_mirror_has_are_named(tmp_path):
    with Venue() as venue:
        venue.release(9)
        record(tmp_path, {1: venue.messages + venue.messages[-2:]})
        assert verify_against_venue(venue.write_config(tmp_path)) == [
            "port: the venue lacks 2 messages: 11 to 12"
        ]


def test_a_dead_or_lagging_mirror_is_passed_over_and_ctci_is_said_to_be_unchecked(tmp_path, capsys):
    with Venue(mirrors=3) as venue:
        venue.release(30)
        venue.port.mirrors[1].behind = 5
        venue.stop(2)
        record(tmp_path, {1: venue.messages})
        config = write_config(tmp_path, {"port": venue.settings(), "switch": CTCI})
        assert verify_against_venue(config) == []
    assert "switch: not checked, as a CTCI session" in capsys.readouterr().out


def test_a_refused_login_is_not_tried_again_and_no_check_is_no_pass(tmp_path):
    with Venue(mirrors=2) as venue:
        record(tmp_path, {1: venue.messages})
        with pytest.raises(UnusableInput, match="refused the login"):
            verify_against_venue(venue.write_config(tmp_path, session={"username": "WRONG"}))
        config = venue.write_config(tmp_path)
        venue.stop()
        with pytest.raises(UnusableInput, match="port: not checked"):
            verify_against_venue(config)
    with pytest.raises(UnusableInput, match="CTCI sessions cannot be checked"):
        verify_against_venue(write_config(tmp_path, {"switch": CTCI}))
