import pytest

from ordertrail.events.times import HOUR
from ordertrail.recovery.soup.packets import TRANSPORTS
from ordertrail.service.journals.queries import open_days
from tests.support.ouch import accepted, executed, system
from tests.support.processes import ordertrail, rows

SOUP = TRANSPORTS["soupbintcp"]
DAY = "2026-03-17"


def stream(path, start, *fill_hours):
    said = [system("S", timestamp=start * HOUR), accepted("A", timestamp=start * HOUR)]
    said += [executed("A", 10, "10", hour, timestamp=hour * HOUR) for hour in fill_hours]
    path.write_bytes(SOUP.login_accepted("S1", 1) + b"".join(SOUP.packet("S", each) for each in said))
    return path


def load(path, journal, *more, protocol="ouch-4.2", status=0):
    options = ("--protocol", protocol, "--session", path.stem, "--day", DAY, "--journal", journal)
    return ordertrail("import", path, *options, *more, status=status).stderr


def bought_by(journal, at):
    with open_days([str(journal)], DAY, at) as (day,):
        return sum(position.bought for position in day.books.positions)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "journal.db"


def test_a_night_is_imported_under_the_date_on_which_it_ends_and_read_at_any_of_its_times(tmp_path, journal):
    night = stream(tmp_path / "night.stream", 21, 22, 2)
    load(night, journal, "--night")
    assert [row["time"][:16] for row in rows("executions", journal)] == [f"{DAY}T02:00", f"{DAY}T06:00"]
    times = ("20:00", "21:59", "22:00", "00:00", "02:00", "19:59", f"{DAY}T02:00:00Z")
    assert [bought_by(journal, at) for at in times] == [0, 0, 10, 10, 20, 20, 10]
    assert "import it with --night" in load(night, journal, status=2)

    load(stream(tmp_path / "day.stream", 4, 10), journal)
    assert [bought_by(journal, at) for at in ("22:00", "09:00", "20:00")] == [10, 20, 30]


def test_only_a_us_soup_port_has_a_night(tmp_path, journal):
    night = stream(tmp_path / "night.stream", 21)
    assert "ctci has no night session" in load(night, journal, "--night", protocol="ctci", status=2)
